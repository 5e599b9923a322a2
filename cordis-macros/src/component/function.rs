//! `#[component]` on an async fn.

use proc_macro2::{Group, Ident, TokenStream};
use quote::{quote, quote_spanned};
use syn::{Attribute, FnArg, Generics, PatType, Signature, Type, Visibility, spanned::Spanned};

use super::{
    expand::{Component, own_type},
    interface::{Interface, Key},
    validate,
};
use crate::{
    body::{Body, undeclared},
    service::no_lifetimes,
    support::{
        attrs,
        errors::Errors,
        function::{Function, name_of, require_async, return_type},
        options::Options,
        paths::{Cordis, local},
        types::{bare, borrowed, call_at, first_argument, inside, is_named, phantom, written},
    },
};

pub(super) fn expand(
    cordis: &Cordis,
    mut item: Function,
    options: &Options,
    errors: &mut Errors,
) -> TokenStream {
    let mut interface = Interface::take(&mut item.attrs, errors);
    let (ident, generics) = (&item.sig.ident, &item.sig.generics);
    if let Some(receiver) = item.sig.receiver() {
        let help = "put `#[component]` on the struct and on its `impl` block, and name this method `activate`";
        errors.at(receiver, format!("a method cannot be a component\nhelp: {help}"));
        let Function { attrs, vis, sig, .. } = &item;
        let private = cordis.private();
        return quote!(#(#attrs)* #[allow(unused)] #vis #sig { #private::placeholder() });
    }
    require_async(&item.sig, &format!("component `{ident}`"), errors);
    let mut generics = generics.clone();
    if !no_lifetimes(ident, &generics, "component", errors) {
        generics.params = generics
            .params
            .into_iter()
            .filter(|it| !matches!(it, syn::GenericParam::Lifetime(_)))
            .collect();
    }
    for key in interface.provisions.iter_mut().filter(|key| is_named(&key.ty, "Self")) {
        let help = "name the service that it returns, as in `#[provide(dyn Store)]`";
        let message = format!("`{ident}` is a function, so it cannot provide `Self`\nhelp: {help}");
        errors.push(key.error.insert(syn::Error::new_spanned(&key.ty, message)).clone());
    }
    validate::interface(ident, &own_type(ident, &generics), &mut interface, errors);
    let aliases = interface.alias_keys(cordis, ident, &generics);

    let params = Params::sort(cordis, &item.sig, errors);
    let (mut block, mut prologue) = (item.body.clone(), params.bindings);
    if let Some(ctx) = &params.ctx {
        block = follow_renames(&block, ctx, &interface);
        let declared = interface.accessor_names();
        prologue.extend(undeclared::fallbacks(
            cordis,
            &ident.to_string(),
            Some(&declared),
            ctx,
            &block,
        ));
    }
    let output = return_type(&item.sig);
    let finish = provisions(cordis, &item.sig, &interface.provisions, errors);
    let lowered = Body { block: &block, output: &output, prologue, finish }.lower(cordis, errors);
    let ctx = local("ctx");

    let (for_type, run_attrs) = item.attrs.iter().cloned().partition(belongs_on_type);
    let marker = marker(for_type, &item.attrs, &item.vis, ident, &generics);
    let component = Component {
        ident,
        generics: &generics,
        attrs: &item.attrs,
        name: options.name.as_ref(),
        interface: &interface,
        config: params.config.as_ref(),
        parts: Vec::new(),
        run_attrs,
        // The context holds the services, and they must outlive the inverses even if unused.
        run: quote_spanned!(ident.span()=> async move { let _ = &#ctx; #lowered }),
    };
    let component = component.expand(cordis);
    quote!(#marker #aliases #component)
}

/// The type that stands for the function. With braces it leaves the name free for a variable.
pub(crate) fn marker(
    own: Vec<Attribute>,
    all: &[Attribute],
    vis: &Visibility,
    ident: &Ident,
    generics: &Generics,
) -> TokenStream {
    let (phantom, where_clause) = (phantom(generics), &generics.where_clause);
    let lints = attrs::lint_levels(all);
    quote! {
        #(#lints)*
        #(#own)*
        #[allow(non_camel_case_types, dead_code, missing_debug_implementations)]
        #vis struct #ident #generics #where_clause {
            _parameters: #phantom,
        }
    }
}

/// Whether an attribute is about the item as others see it, rather than about its code.
pub(crate) fn belongs_on_type(attr: &Attribute) -> bool {
    let lints = attrs::arguments(attr).to_string();
    attrs::is(attr, "doc")
        || attrs::is(attr, "deprecated")
        || (attrs::is(attr, "expect")
            && ["missing_docs", "unreachable_pub"].iter().any(|it| lints.contains(it)))
}

struct Params {
    ctx: Option<Ident>,
    config: Option<Type>,
    /// A `let` for each parameter.
    bindings: TokenStream,
}

impl Params {
    fn sort(cordis: &Cordis, sig: &Signature, errors: &mut Errors) -> Self {
        let (component, private) = (&sig.ident, cordis.private());
        let mut this = Self { ctx: None, config: None, bindings: quote!() };
        let mut has_ctx = false;
        for param in &sig.inputs {
            let FnArg::Typed(param @ PatType { attrs, pat, ty, .. }) = param else { continue };
            let mut reject = |message: String| {
                errors.at(param, message);
                quote!(: #ty = #private::placeholder())
            };
            let is_static = matches!(bare(ty), Type::Reference(it) if it.lifetime.as_ref().is_some_and(|it| it.ident == "static"));
            let name = written(pat);
            let binding = if is_context(ty) && !has_ctx {
                (has_ctx, this.ctx) = (true, name_of(pat).cloned());
                let ctx = local("ctx");
                context_binding(param, component, quote!(&#ctx), errors)
            } else if let Some(service) = requested_service(ty) {
                let help = format!(
                    "remove it, add `#[inject({name}: {})]`, and use `ctx.{name}()`",
                    written(service)
                );
                reject(format!("a service cannot be a parameter of `{component}`\nhelp: {help}"))
            } else if this.config.is_some() || is_context(ty) {
                let help = "a component takes `ctx: &Ctx<Self>` and one config; put other values in the config's type";
                reject(format!("`{component}` has too many parameters\nhelp: {help}"))
            } else if let (Type::Reference(reference), false) = (bare(ty), is_static) {
                let owned = if is_named(&reference.elem, "str") {
                    syn::parse_quote!(String)
                } else {
                    (*reference.elem).clone()
                };
                let help = format!(
                    "write `{name}: {}`; each activation gets its own copy",
                    written(&owned)
                );
                this.config = Some(owned);
                reject(format!("`{component}` must take its config by value\nhelp: {help}"))
            } else {
                this.config = Some((**ty).clone());
                let config = local("config");
                quote!(= #config)
            };
            this.bindings.extend(quote!(#(#attrs)* let #pat #binding;));
        }
        this
    }
}

pub(super) fn is_context(ty: &Type) -> bool {
    let inner = match bare(ty) {
        Type::Reference(reference) => &reference.elem,
        ty => ty,
    };
    is_named(inner, "Ctx") || (is_named(inner, "Scope") && borrowed(ty).is_some())
}

/// What follows the pattern in the `let` that binds a context parameter.
pub(super) fn context_binding(
    param: &PatType,
    component: &Ident,
    ctx: TokenStream,
    errors: &mut Errors,
) -> TokenStream {
    let ty = &param.ty;
    let is_own = |of: &Type| is_named(of, "Self") || is_named(of, &component.to_string());
    if borrowed(ty).is_some_and(|it| is_named(it, "Scope") || inside(it, "Ctx").is_some_and(is_own))
    {
        return quote!(: #ty = #ctx);
    }
    let help = format!("write `{}: &Ctx<Self>`", written(&param.pat));
    errors.at(ty, format!("the context of `{component}` must be `&Ctx<Self>`\nhelp: {help}"));
    quote!(= #ctx)
}

/// The `dyn Store` of a parameter such as `Service<dyn Store>` or `&dyn Store`.
fn requested_service(ty: &Type) -> Option<&Type> {
    let inner = borrowed(ty).filter(|_| !written(ty).contains("'static"));
    inside(inner.unwrap_or(ty), "Service")
        .or(inner.filter(|it| matches!(bare(it), Type::TraitObject(_))))
}

/// Points the body's calls at accessors that `validate` had to rename.
fn follow_renames(body: &Group, ctx: &Ident, interface: &Interface) -> Group {
    let statements = undeclared::each_access(body.stream(), ctx, &mut |name| {
        let injection = interface.injections.iter().find(|injection| injection.name == *name);
        if let Some(accessor) =
            injection.and_then(|it| it.accessor.as_ref()).filter(|it| *it != name)
        {
            *name = Ident::new(&accessor.to_string(), name.span());
        }
    });
    let mut renamed = Group::new(body.delimiter(), statements);
    renamed.set_span(body.span());
    renamed
}

/// Turns the returned `value` into the provisions.
fn provisions(cordis: &Cordis, sig: &Signature, keys: &[Key], errors: &mut Errors) -> TokenStream {
    let (private, value, output) = (cordis.private(), local("value"), return_type(sig));
    let returned =
        first_argument(&output).filter(|_| is_named(&output, "Result")).unwrap_or(&output);
    let elements = match bare(returned) {
        Type::Tuple(tuple) => Some(Vec::from_iter(&tuple.elems)),
        _ => None,
    };
    if keys.is_empty() {
        return call_at(returned, quote!(#private::NoProvision::none), quote!(#value));
    }
    if elements.as_ref().is_some_and(|elements| elements.len() != keys.len()) {
        if keys.iter().all(|key| key.error.is_none()) {
            errors.push(wrong_count(sig, returned, keys, elements.map_or(0, |it| it.len())));
        }
        return quote!({ let _ = #value; #private::placeholder() });
    }
    let names: Vec<_> = (0..keys.len()).map(|index| local(&format!("value{index}"))).collect();
    let values = keys.iter().zip(&names).enumerate().map(|(index, (key, name))| {
        let place = elements.as_ref().map_or(returned, |elements| elements[index]);
        let (key, argument) = (&key.path, crate::support::types::relocate(name, place));
        let provides = call_at(place, quote!(#cordis::Provides::<#key, _>::into_service), argument);
        quote!(#private::Provided::erase::<#key>(#provides))
    });
    let pattern = match &names[..] {
        [name] if elements.is_none() => quote!(#name),
        names => quote_spanned!(returned.span()=> (#(#names,)*)),
    };
    quote!({
        let #pattern = #value;
        #private::Provisions::new([#(#values),*])
    })
}

fn wrong_count(sig: &Signature, returned: &Type, keys: &[Key], count: usize) -> syn::Error {
    let (component, declared) =
        (&sig.ident, crate::support::errors::listed(keys.iter().map(Key::written)));
    let found = match count {
        0 => "nothing".to_owned(),
        count => format!("a tuple of {count}"),
    };
    let help = match keys {
        [_] => {
            "a component provides a service by returning it: return the value, or an `Arc` of it"
        }
        _ => "return a tuple with one value for each, in the same order",
    };
    let message = format!(
        "`{component}` declares that it provides {declared}, but returns {found}\nhelp: {help}"
    );
    syn::Error::new_spanned(returned, message)
}
