//! The fields of a struct component: what their attributes declare, and their first values.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::{Attribute, Expr, Field, ItemStruct, LitStr, Meta, Token, Type, spanned::Spanned};

use super::{
    interface::{Injection, Interface, Key},
    validate, view,
};
use crate::support::{
    attrs,
    errors::Errors,
    options::{Options, each_entry, instance_name},
    paths::{Cordis, local},
    types::{bare, call_at, depends_on, inside, is_named, mentions, written},
};

/// Where a field's first value comes from.
pub(super) enum Source {
    Injection(usize),
    Config,
    Init(Box<Expr>),
    Default,
    /// It has been reported.
    Mistake,
}

/// Takes our attributes off a field, and notes what they declare.
pub(super) fn source(
    cordis: &Cordis,
    component: &Ident,
    field: &mut Field,
    interface: &mut Interface,
    config: &mut Option<Type>,
    errors: &mut Errors,
) -> Source {
    let injects = attrs::take(&mut field.attrs, "inject");
    let configs = attrs::take(&mut field.attrs, "config");
    let inits = attrs::take(&mut field.attrs, "init");
    let name = field.ident.as_ref().map_or("this field".to_owned(), |name| format!("`{name}`"));
    if let Some(extra) = injects.iter().chain(&configs).chain(&inits).nth(1) {
        errors.at(
            extra,
            format!("{name} can have only one `#[inject]`, `#[config]` or `#[init]`\nhelp: remove this one"),
        );
    }
    let handle = inside(&field.ty, "Option").unwrap_or(&field.ty);
    let optional = is_named(&field.ty, "Option");
    if let Some(attr) = injects.first() {
        let (instance, meta) = field_options(attr, errors);
        if is_named(handle, "Vec") {
            errors.at(&field.ty, validate::NO_LIST);
            field.ty = syn::parse_quote!(::std::vec::Vec<()>);
            return Source::Mistake;
        }
        let Some(key) = inside(handle, "Service") else {
            let inner = ["Arc", "Box"].iter().find_map(|it| inside(handle, it)).unwrap_or(handle);
            let inner = match bare(inner) {
                Type::Reference(it) => &it.elem,
                other => other,
            };
            let right = format!("Service<{}>", written(inner));
            let right = if optional { format!("Option<{right}>") } else { right };
            let message = format!(
                "an injected field must be a `Service`\nhelp: change the type of {name} to `{right}`"
            );
            errors.at(&field.ty, message);
            let handle = quote!(#cordis::Service<#inner>);
            field.ty = Type::Verbatim(if optional {
                quote!(::core::option::Option<#handle>)
            } else {
                handle
            });
            return Source::Mistake;
        };
        let index = interface.injections.len();
        let name = field
            .ident
            .clone()
            .unwrap_or_else(|| format_ident!("field{index}", span = attr.span()));
        let mut injection = Injection::new(name, Key::new(key.clone()), optional, meta);
        injection.instance = instance;
        injection.is_field = true;
        injection.accessor.clone_from(&field.ident);
        interface.injections.push(injection);
        Source::Injection(index)
    } else if let Some(attr) = configs.first() {
        Options::parse(attrs::arguments(attr), "config", &[], errors);
        if config.is_some() {
            let help = "gather the settings in one struct, and mark one field of that type";
            errors.at(
                attr,
                format!("`{component}` has more than one `#[config]` field\nhelp: {help}"),
            );
            return Source::Mistake;
        }
        *config = Some(field.ty.clone());
        Source::Config
    } else if let Some(attr) = inits.first() {
        initial_value(attr, errors)
    } else if inside(handle, "Service").is_some_and(|key| matches!(bare(key), Type::TraitObject(_)))
    {
        // As an `Option` it would compile, and quietly stay `None`.
        errors.at(
            &field.ty,
            format!("{name} is a service that nothing fills in\nhelp: put `#[inject]` on it"),
        );
        Source::Mistake
    } else {
        Source::Default
    }
}

/// The name and the value in `#[inject(as "name", meta = value)]`.
fn field_options(attr: &Attribute, errors: &mut Errors) -> (Option<LitStr>, Option<Expr>) {
    let mut instance = None;
    let mut meta = None;
    let arguments = attrs::arguments(attr);
    let help = "write `#[inject]`, `#[inject(as \"name\")]` for a named instance, \
        or `#[inject(meta = value)]` to declare metadata";
    let unknown = format!("the field's own name and type say what is injected\nhelp: {help}");
    let mut mistakes = Errors::default();
    each_entry(arguments.clone(), &mut mistakes, |input| {
        if input.peek(Token![as]) {
            instance = instance_name(input)?;
        } else if input.parse::<Ident>().is_ok_and(|key| key == "meta")
            && input.parse::<Token![=]>().is_ok()
        {
            meta = Some(input.parse()?);
        } else {
            return Err(syn::Error::new_spanned(&arguments, &unknown));
        }
        Ok(())
    });
    errors.append(mistakes);
    (instance, meta)
}

/// The expression in `#[init(..)]`.
fn initial_value(attr: &Attribute, errors: &mut Errors) -> Source {
    let is_list = matches!(attr.meta, Meta::List(_));
    let arguments = attrs::arguments(attr);
    let value = match syn::parse2::<Expr>(arguments.clone()) {
        Ok(value) if is_list => value,
        _ => {
            errors.at(attr, "expected the field's first value\nhelp: write, for example, `#[init(Instant::now())]`");
            return Source::Mistake;
        }
    };
    if written(&value).contains("self.") && mentions(&value, &|word| word == "self") {
        let help = "name an `#[inject]`, `#[config]` or earlier field without `self.`";
        errors.at(arguments, format!("there is no `self` yet in an `#[init]`\nhelp: {help}"));
        return Source::Mistake;
    }
    let is_in_block = mentions(&value, &|word| word == "async");
    if mentions(&value, &|word| word == "await") && !is_in_block {
        let help = "build the struct in an async fn component, and return it";
        errors.at(arguments, format!("`#[init]` cannot wait\nhelp: {help}"));
        return Source::Mistake;
    }
    Source::Init(Box::new(value))
}

/// The struct's first value. It is for an async block with the variables `ctx`, `config` and `frame`.
pub(super) fn value(cordis: &Cordis, item: &ItemStruct, sources: &[Source]) -> TokenStream {
    let private = cordis.private();
    let variables = Vec::from_iter((0..sources.len()).map(|index| local(&format!("field{index}"))));
    // What the runtime gives comes first, so that each `#[init]` can use it.
    let mut order = Vec::from_iter(item.fields.iter().zip(sources).zip(&variables));
    order.sort_by_key(|((_, source), _)| !matches!(source, Source::Injection(_) | Source::Config));

    let mut statements = TokenStream::new();
    let mut earlier = Vec::new();
    for ((field, source), variable) in order {
        let ty = &field.ty;
        let value = match source {
            Source::Injection(index) => {
                let (ctx, field) = (local("ctx"), view::field(*index));
                quote!(::core::clone::Clone::clone(&#ctx.#field))
            }
            Source::Config => local("config").into_token_stream(),
            Source::Init(value) => {
                let named =
                    earlier.iter().filter(|(name, _)| mentions(value, &|word| word == *name));
                let bindings = named
                    .map(|(name, other)| quote!(#[allow(unused_variables)] let #name = &#other;));
                quote!({ #(#bindings)* let #variable: #ty = #value; #variable })
            }
            Source::Default => {
                statements.extend(warn_of_private_service(cordis, item, ty));
                quote!(<#ty as #cordis::expects::DefaultField<Self>>::initial())
            }
            Source::Mistake => quote!(#private::placeholder()),
        };
        statements.extend(quote!(let #variable = #value;));
        earlier.extend(field.ident.as_ref().map(|name| (name, variable)));
    }
    let members = item.fields.members();
    let value = quote!({ #statements Self { #(#members: #variables),* } });
    if !sources.iter().any(|source| matches!(source, Source::Init(_))) {
        return value;
    }
    let [frame, made, error] = ["frame", "made", "error"].map(local);
    quote! {
        match #private::attempt(|| ::core::result::Result::Ok(#value)) {
            ::core::result::Result::Ok(#made) => #made,
            ::core::result::Result::Err(#error) => return #private::fail_to_start(#frame, #error).await,
        }
    }
}

/// A statement that warns if a field that starts from `Default` holds a service.
fn warn_of_private_service(
    cordis: &Cordis,
    item: &ItemStruct,
    field: &Type,
) -> Option<TokenStream> {
    let mut held = field;
    while let Some(inner) = ["Option", "Arc", "Service"].iter().find_map(|it| inside(held, it)) {
        held = inner;
    }
    let is_own = mentions(held, &|word| word == "Self" || *word == item.ident);
    if is_own || depends_on(held, &item.generics) {
        return None;
    }
    let private = cordis.private();
    let probe = call_at(field, quote!(#cordis::expects::Field::<#held>::not_injected), quote!());
    Some(quote!({ #[allow(unused_imports)] use #private::NoWarning as _; #probe; }))
}
