//! `#[component]` or `#[service]` on a type alias, which names a generic one for config files.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{ItemType, ext::IdentExt};

use crate::support::{
    errors::Errors,
    paths::{Check, Cordis},
    types::written,
};

pub(crate) fn expand(
    cordis: &Cordis,
    item: &ItemType,
    check: Check,
    errors: &mut Errors,
) -> TokenStream {
    let ItemType { ident, generics, ty, .. } = item;
    let (kind, describe) = match check {
        Check::Component => ("component", quote!(describe_component)),
        Check::Service | Check::ServiceInField => ("service", quote!(describe_service)),
    };
    if !generics.params.is_empty() {
        let help = "write one alias for each set of arguments that a config file needs";
        errors.at(generics, format!("a named {kind} cannot have parameters\nhelp: {help}"));
        return quote!(#item);
    }
    let target = written(ty);
    if !target.contains('<') {
        let help = match check {
            Check::Component => {
                "to rename it, put `#[component(name = \"..\")]` on the component".to_owned()
            }
            _ => format!(
                "to use a type of another crate, write `#[service(transparent)] struct {ident}({target});`"
            ),
        };
        errors.at(
            ty,
            format!("`#[{kind}]` on an alias is only for naming a generic {kind}\nhelp: {help}"),
        );
        return quote!(#item);
    }
    let private = cordis.private();
    let name = ident.unraw().to_string();
    let checked = cordis.checked(ty, check);
    quote! {
        #[allow(dead_code)]
        #item
        const _: () = {
            #[allow(dead_code)]
            type __Named = #checked;
            #private::#describe!(__Named, #name);
        };
    }
}
