//! `#[component]` on an async fn.

use proc_macro2::{Group, Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::{
    Attribute, FnArg, Generics, PatType, Signature, Token, Type, Visibility, punctuated::Punctuated,
};

use super::{
    context::{self, is_context},
    expand::{Component, Form, own_type},
    interface::Interface,
    provisions, validate,
};
use crate::{
    body::{self, Body, context::ContextNames, undeclared},
    service::no_lifetimes,
    support::{
        attrs,
        errors::Errors,
        function::{Function, name_of, reject_instrument, require_async, return_type},
        options::Options,
        paths::{Cordis, local},
        types::{bare, borrowed, inside, is_named, phantom, with_static_bounds, written},
    },
};

pub(super) fn expand(
    cordis: &Cordis,
    mut item: Function,
    options: &Options,
    errors: &mut Errors,
) -> TokenStream {
    let mut interface = Interface::take(&mut item.attrs, errors);
    reject_instrument(&mut item.attrs, errors);
    let (ident, generics) = (&item.sig.ident, &item.sig.generics);
    if let Some(receiver) = item.sig.receiver() {
        let help = if interface.provisions.is_empty() {
            "put `#[component]` on the struct and on its `impl` block, and name this method `activate`"
        } else {
            "move it out of the `impl` block, as an async fn without `self`"
        };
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

    if let Some(context) = misnamed_context(&mut item.sig.inputs, &item.body, &interface) {
        errors.at(&context, "the type of the context is `&Ctx<Self>`\nhelp: write that here");
        *context = syn::parse_quote!(&#cordis::Ctx<Self>);
    }
    let params = Params::sort(cordis, &item.sig, errors);
    if !interface.children.is_empty() && params.ctx.is_none() {
        let help = "take `ctx: &Ctx<Self>`, and call `ctx.mount::<child>(config)?` for each";
        errors.at(
            ident,
            format!("`#[mounts]` only declares children, and `{ident}` mounts none\nhelp: {help}"),
        );
    }
    let (mut block, mut prologue) = (item.body.clone(), params.bindings);
    let ctx_name = params.ctx.and_then(|param| name_of(&param.pat));
    let names = ContextNames::new(ctx_name, None, &block);
    if ctx_name.is_some() {
        block = follow_renames(&block, &names, &interface);
        let declared = interface.accessor_names();
        prologue.extend(undeclared::fallbacks(cordis, ident, Some(&declared), &names, &block));
    }
    let output = return_type(&item.sig);
    let finish = provisions::finish(cordis, ident, &output, &interface.provisions, errors);
    let lowered =
        Body { block: &block, names: &names, output: &output, prologue, finish, is_effect: false }
            .lower(cordis, errors);

    let [ctx, config, frame] = ["ctx", "config", "frame"].map(local);
    let config_type = params.config.as_ref().map_or(quote!(()), ToTokens::to_token_stream);
    let ctx_param =
        context::parameter(cordis, params.ctx, ident, &quote!(Self), ident.span(), errors);
    let parameters = quote!(#ctx_param #config: #config_type,);
    let method = body::method(cordis, "__run", ident.span(), &parameters, &lowered);
    let (for_type, for_code): (_, Vec<_>) = item.attrs.iter().cloned().partition(belongs_on_type);
    let marker = marker(for_type, &item.attrs, &item.vis, ident, &generics);
    let (this, bounded) = (own_type(ident, &generics), with_static_bounds(&generics));
    let (impl_generics, _, where_clause) = bounded.split_for_impl();
    let lints = attrs::lint_levels(&item.attrs);
    let private = cordis.private();
    let component = Component {
        ident,
        generics: &generics,
        attrs: &item.attrs,
        name: options.name.as_ref(),
        supervise: options.supervise.as_ref(),
        interface: &interface,
        config: params.config.as_ref(),
        form: Form::Function,
        run: quote!(#private::run_function(#ctx, #config, #frame, Self::__run)),
    };
    let component = component.expand(cordis);
    quote! {
        #marker
        #aliases
        #(#lints)*
        impl #impl_generics #this #where_clause {
            #(#for_code)*
            #method
        }
        #component
    }
}

/// The type that stands for the function. It has no values, so the name is free for a variable.
pub(crate) fn marker(
    own: Vec<Attribute>,
    all: &[Attribute],
    vis: &Visibility,
    ident: &Ident,
    generics: &Generics,
) -> TokenStream {
    let (phantom, where_clause) = (phantom(generics), &generics.where_clause);
    let lints = attrs::lint_levels(all);
    let definition = match generics.params.is_empty() {
        true => quote!(enum #ident {}),
        false => quote!(struct #ident #generics #where_clause { _only_a_type: #phantom }),
    };
    quote! {
        #(#lints)*
        #(#own)*
        #[allow(non_camel_case_types, dead_code, missing_debug_implementations, clippy::empty_enums)]
        #vis #definition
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

struct Params<'a> {
    ctx: Option<&'a PatType>,
    config: Option<Type>,
    /// A `let` for each parameter but the context.
    bindings: TokenStream,
}

impl<'a> Params<'a> {
    fn sort(cordis: &Cordis, sig: &'a Signature, errors: &mut Errors) -> Self {
        let (component, private) = (&sig.ident, cordis.private());
        let mut this = Self { ctx: None, config: None, bindings: quote!() };
        for param in &sig.inputs {
            let FnArg::Typed(param @ PatType { attrs, pat, ty, .. }) = param else { continue };
            let mut reject = |message: String| {
                errors.at(param, message);
                quote!(: #ty = #private::placeholder())
            };
            let is_static = matches!(bare(ty), Type::Reference(it) if it.lifetime.as_ref().is_some_and(|it| it.ident == "static"));
            let name = written(pat);
            let binding = if is_context(ty) && this.ctx.is_none() {
                this.ctx = Some(param);
                continue;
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

/// The type of a `ctx: Context` that the body uses as a context. Otherwise it may be a config.
fn misnamed_context<'a>(
    inputs: &'a mut Punctuated<FnArg, Token![,]>,
    body: &Group,
    interface: &Interface,
) -> Option<&'a mut Type> {
    let is_ours = |param: &FnArg| matches!(param, FnArg::Typed(param) if is_context(&param.ty));
    if inputs.iter().any(is_ours) {
        return None;
    }
    let mut methods = interface.accessor_names();
    methods.extend(["on", "on_async", "on_bail", "mount"].map(String::from));
    inputs.iter_mut().find_map(|param| {
        let FnArg::Typed(PatType { pat, ty, .. }) = param else { return None };
        is_named(borrowed(ty).unwrap_or(ty), "Context").then_some(())?;
        let name = name_of(pat)?;
        let text = written(body);
        let is_called = |method| {
            text.contains(&format!("{name}.{method}("))
                || text.contains(&format!("{name}.{method}::"))
        };
        methods.iter().any(is_called).then_some(&mut **ty)
    })
}

/// The `dyn Store` of a parameter such as `Service<dyn Store>` or `&dyn Store`.
fn requested_service(ty: &Type) -> Option<&Type> {
    let inner = borrowed(ty).filter(|_| !written(ty).contains("'static"));
    inside(inner.unwrap_or(ty), "Service")
        .or(inner.filter(|it| matches!(bare(it), Type::TraitObject(_))))
}

/// Points the body's calls at accessors that `validate` had to rename.
fn follow_renames(body: &Group, names: &ContextNames, interface: &Interface) -> Group {
    let statements = undeclared::each_access(body.stream(), names, &mut |name| {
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
