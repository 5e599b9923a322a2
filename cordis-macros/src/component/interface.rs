//! Parses what a component injects, provides and mounts.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::{
    Attribute, Expr, LitStr, Token, Type,
    ext::IdentExt,
    parse::{ParseStream, discouraged::Speculative},
};

use super::mounts;
use crate::{
    app::parse::Entry,
    support::{
        attrs,
        errors::Errors,
        options::{each_entry, instance_name},
        types::{inside, last_segment, written},
    },
};

#[derive(Default)]
pub(crate) struct Interface {
    pub(super) injections: Vec<Injection>,
    pub(super) provisions: Vec<Key>,
    pub(super) children: Vec<Entry>,
    /// Its `#[mounts]` has a mistake.
    pub(super) has_unread_children: bool,
    /// Keeps the user's imports of the attributes in use.
    pub(super) acknowledgements: TokenStream,
}

pub(super) struct Injection {
    pub(super) name: Ident,
    /// The method on `ctx`. Usually `name`, and none for a field that shares a method's name.
    pub(super) accessor: Option<Ident>,
    pub(super) key: Key,
    /// From `as "replica"`.
    pub(super) instance: Option<LitStr>,
    pub(super) optional: bool,
    pub(super) meta: Option<Expr>,
    pub(super) is_field: bool,
    /// It repeats a key and has been reported, so it only keeps its accessor.
    pub(super) redundant: bool,
}

pub(super) struct Key {
    /// As the user wrote it.
    pub(super) ty: Type,
    /// How generated code refers to it.
    pub(super) path: TokenStream,
    /// Why it is unusable. Raised once more in the type's place, which silences all that follows
    /// from it; the compiler prints identical errors once.
    pub(super) error: Option<syn::Error>,
}

impl Key {
    pub(super) fn new(ty: Type) -> Self {
        Self { path: ty.to_token_stream(), ty, error: None }
    }

    pub(super) fn broken(error: syn::Error) -> Self {
        Self { error: Some(error), ..Self::new(Type::Verbatim(quote!(_))) }
    }

    pub(super) fn is_written_as(&self, ty: &Type) -> bool {
        self.error.is_none() && self.written() == written(ty)
    }

    pub(super) fn written(&self) -> String {
        written(&self.ty)
    }
}

impl Injection {
    pub(super) fn instance_name(&self) -> Option<String> {
        self.instance.as_ref().map(LitStr::value)
    }

    pub(super) fn new(name: Ident, key: Key, optional: bool, meta: Option<Expr>) -> Self {
        let accessor = Some(name.clone());
        Self {
            name,
            accessor,
            key,
            instance: None,
            optional,
            meta,
            is_field: false,
            redundant: false,
        }
    }
}

impl Interface {
    /// Takes the `#[inject]`, `#[provide]` and `#[mounts]` attributes out of `attrs`.
    pub(super) fn take(attrs: &mut Vec<Attribute>, errors: &mut Errors) -> Self {
        let mut this = Self::default();
        for attr in attrs::take(attrs, "inject") {
            let arguments = this.arguments(&attr, "#[inject(store: dyn Store)]", errors);
            each_entry(arguments, errors, |input| this.parse_injection(input));
        }
        for attr in attrs::take(attrs, "provide") {
            let arguments = this.arguments(&attr, "#[provide(dyn Store)]", errors);
            if arguments.is_empty() {
                // Something is meant to be provided, so the returned value is no second mistake.
                this.provisions.push(Key::broken(empty(&attr, "#[provide(dyn Store)]")));
            }
            each_entry(arguments, errors, |input| this.parse_provision(input));
        }
        for attr in attrs::take(attrs, "mounts") {
            this.acknowledgements.extend(attrs::acknowledge(&attr));
            let mut mistakes = Errors::default();
            this.children.extend(mounts::parse(attrs::arguments(&attr), &mut mistakes));
            if attrs::arguments(&attr).is_empty() {
                let help = "write, for example, `#[mounts(worker)]`";
                mistakes.at(attr, format!("this attribute names no component\nhelp: {help}"));
            }
            this.has_unread_children |= !mistakes.is_empty();
            errors.append(mistakes);
        }
        this
    }

    fn arguments(&mut self, attr: &Attribute, example: &str, errors: &mut Errors) -> TokenStream {
        self.acknowledgements.extend(attrs::acknowledge(attr));
        let arguments = attrs::arguments(attr);
        if arguments.is_empty() {
            errors.push(empty(attr, example));
        }
        arguments
    }

    fn parse_injection(&mut self, input: ParseStream) -> syn::Result<()> {
        if input.peek(syn::Ident) && input.peek2(Token![?]) {
            return self.parse_question_mark(input);
        }
        let is_named = input.peek(syn::Ident) && input.peek2(Token![:]) && !input.peek2(Token![::]);
        if !is_named {
            return self.parse_unnamed_injection(input);
        }
        let (name, colon): (Ident, Token![:]) = (input.parse()?, input.parse()?);
        let ahead = input.fork();
        let Ok(ty) = input.parse::<Type>() else {
            let message = if ahead.parse::<Ident>().is_ok_and(|it| it == "Option")
                && input.peek(Token![as])
            {
                format!(
                    "the instance's name goes after the `Option`\nhelp: write `{name}: Option<..> as \"..\"`"
                )
            } else {
                format!(
                    "expected a service after `{name}:`\nhelp: write `{name}: dyn Trait` or `{name}: Struct`"
                )
            };
            let error = syn::Error::new_spanned(quote!(#name #colon), message);
            self.injections.push(Injection::new(name, Key::broken(error.clone()), false, None));
            return Err(error);
        };
        self.push_injection(name, &ty);
        let last = self.injections.len() - 1;
        // With a mistake in its name it is still not the usual instance, and so no duplicate of that.
        self.injections[last].instance =
            input.peek(Token![as]).then(|| LitStr::new("?", colon.span));
        self.injections[last].instance = instance_name(input)?;
        if input.parse::<Option<Token![=]>>()?.is_some() {
            self.injections[last].meta = Some(input.parse()?);
        }
        Ok(())
    }

    /// `#[inject(log?: dyn Log)]`: reports it, and goes on with an optional dependency.
    fn parse_question_mark(&mut self, input: ParseStream) -> syn::Result<()> {
        let name: Ident = input.parse()?;
        let mark: Token![?] = input.parse()?;
        input.parse::<Token![:]>()?;
        let ty: Type = input.parse()?;
        let help = format!("write `{name}: Option<{}>`", written(&ty));
        self.injections.push(Injection::new(name, Key::new(ty), true, None));
        Err(syn::Error::new(
            mark.span,
            format!("an optional dependency is an `Option`\nhelp: {help}"),
        ))
    }

    /// `#[inject(dyn Store)]` or `#[inject(store)]`: reports the half that is missing.
    fn parse_unnamed_injection(&mut self, input: ParseStream) -> syn::Result<()> {
        let ahead = input.fork();
        let Ok(ty) = ahead.parse::<Type>() else {
            return Err(
                input.error("expected `name: Service`, as in `#[inject(store: dyn Store)]`")
            );
        };
        input.advance_to(&ahead);
        let (text, name) = (written(&ty), suggested_name(&ty));
        if text == name {
            let error = syn::Error::new_spanned(
                &ty,
                format!(
                    "`{name}` needs the type of its service\nhelp: write `{name}: dyn Trait` or `{name}: Struct`"
                ),
            );
            let key = Key::broken(error.clone());
            self.injections
                .extend(syn::parse_str(&name).map(|name| Injection::new(name, key, false, None)));
            return Err(error);
        }
        if let Ok(name) = syn::parse_str(&name) {
            self.push_injection(name, &ty);
        }
        let message =
            format!("`{text}` needs a name for its accessor\nhelp: write `{name}: {text}`");
        Err(syn::Error::new_spanned(ty, message))
    }

    fn push_injection(&mut self, name: Ident, ty: &Type) {
        let optional = inside(ty, "Option");
        let key = Key::new(optional.unwrap_or(ty).clone());
        self.injections.push(Injection::new(name, key, optional.is_some(), None));
    }

    fn parse_provision(&mut self, input: ParseStream) -> syn::Result<()> {
        let name = (input.peek(syn::Ident) && input.peek2(Token![:]) && !input.peek2(Token![::]))
            .then(|| Ok::<_, syn::Error>((input.parse::<Ident>()?, input.parse::<Token![:]>()?)))
            .transpose()?;
        let parsed = input.parse::<Type>().map_err(|error| {
            syn::Error::new(error.span(), "expected a service, as in `#[provide(dyn Store)]`")
        });
        self.provisions.push(parsed.clone().map_or_else(Key::broken, Key::new));
        let text = written(parsed?);
        if input.peek(Token![as]) {
            let help =
                format!("remove this, and mount it through `scope.instance::<{text}>(\"name\")`");
            return Err(
                input.error(format!("whoever mounts a provider names its instance\nhelp: {help}"))
            );
        }
        match name {
            Some((name, _)) => {
                let message = format!("a provision has no name\nhelp: write `#[provide({text})]`");
                Err(syn::Error::new(name.span(), message))
            }
            None => Ok(()),
        }
    }

    /// The names of the accessors, as a body would call them.
    pub(super) fn accessor_names(&self) -> Vec<String> {
        let accessors = self.injections.iter().filter_map(|injection| injection.accessor.as_ref());
        accessors.map(|name| name.unraw().to_string()).collect()
    }
}

fn empty(attr: &Attribute, example: &str) -> syn::Error {
    syn::Error::new_spanned(
        attr,
        format!("this attribute names no service\nhelp: write, for example, `{example}`"),
    )
}

/// `store` for `dyn Store` and for `Option<Store>`.
pub(super) fn suggested_name(ty: &Type) -> String {
    let ty = inside(ty, "Option").unwrap_or(ty);
    let name = match ty {
        Type::TraitObject(object) => object.bounds.iter().find_map(|bound| match bound {
            syn::TypeParamBound::Trait(bound) => bound.path.segments.last(),
            _ => None,
        }),
        ty => last_segment(ty),
    };
    name.map_or("service".to_owned(), |last| {
        heck::AsSnakeCase(last.ident.unraw().to_string()).to_string()
    })
}
