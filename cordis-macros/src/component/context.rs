//! The context parameter of a function or of `activate`.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::{PatType, Type, visit_mut::VisitMut};

use crate::{
    body::activation,
    support::{
        errors::Errors,
        paths::Cordis,
        types::{Replace, bare, borrowed, inside, is_named, written},
    },
};

pub(super) fn is_context(ty: &Type) -> bool {
    match bare(ty) {
        Type::Reference(reference) => {
            is_named(&reference.elem, "Ctx") || is_named(&reference.elem, "Scope")
        }
        ty => is_named(ty, "Ctx"),
    }
}

/// The parameter of the lowered method that stands for `param`, with `this` as the component.
pub(super) fn parameter(
    cordis: &Cordis,
    param: Option<&PatType>,
    component: &Ident,
    this: &TokenStream,
    at: Span,
    errors: &mut Errors,
) -> TokenStream {
    let lifetime = activation(at);
    let Some(PatType { attrs, pat, ty, .. }) = param else {
        return quote!(_: &#lifetime #cordis::Ctx<#this>,);
    };
    let is_own = |of: &&Type| is_named(of, "Self") || is_named(of, &component.to_string());
    let referent = match borrowed(ty)
        .map(|referent| (referent, inside(referent, "Ctx").filter(is_own)))
    {
        Some((scope, _)) if is_named(scope, "Scope") => quote!(#scope),
        // Spelled their way, so that their import of `Ctx` is used.
        Some((ctx, Some(own))) => {
            let mut ctx = ctx.clone();
            Replace { written: written(own), with: this }.visit_type_mut(&mut ctx);
            quote!(#ctx)
        }
        _ => {
            let help = format!("write `{}: &Ctx<Self>`", written(pat));
            errors
                .at(ty, format!("the context of `{component}` must be `&Ctx<Self>`\nhelp: {help}"));
            quote!(#cordis::Ctx<#this>)
        }
    };
    quote!(#(#attrs)* #pat: &#lifetime #referent,)
}
