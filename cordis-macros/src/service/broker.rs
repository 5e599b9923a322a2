//! `#[service(broker)]`: a stand-in that picks a provider for each call.

use proc_macro2::TokenStream;
use quote::quote;

use super::forward::{Method, Subject};
use crate::support::{
    paths::{Cordis, local},
    types::call_at,
};

pub(super) fn expand(cordis: &Cordis, subject: &Subject<'_>, methods: &[Method]) -> TokenStream {
    let (private, Subject { ty, generics, short_name, .. }) = (cordis.private(), subject);
    let (provider, error) = (local("provider"), local("error"));
    let route = quote!(#private::broker::Route<#ty>);
    let forwarding = subject.implement(cordis, &route, methods, |_, method| {
        let Method { sig, arguments, output, .. } = method;
        let (name, this) = (&sig.ident, sig.receiver().map(|receiver| receiver.self_token));
        let wait = sig.asyncness.map(|_| quote!(.await));
        let refusal = call_at(output, quote!(#cordis::broker::expects::refuse), quote!(#error));
        quote! {
            match #private::broker::pick(#this) {
                ::core::result::Result::Ok(#provider) => <#ty>::#name(&*#provider, #(#arguments),*) #wait,
                ::core::result::Result::Err(#error) => #refusal,
            }
        }
    });
    let components = [
        (quote!(#cordis::broker::broker), "broker"),
        (quote!(#cordis::broker::backend), "backend"),
    ];
    let (components, name) = (subject.describe(cordis, components), format!("{short_name}_broker"));
    let service = generics
        .params
        .is_empty()
        .then(|| quote!(#private::describe_service!(#cordis::broker::Broker<#ty>, #name);));
    let (impl_generics, _, where_clause) = generics.split_for_impl();
    quote! {
        #forwarding
        #components
        #service

        #[diagnostic::do_not_recommend]
        impl #impl_generics #cordis::broker::Brokered for #ty #where_clause {
            fn stand_in(route: #route) -> ::std::sync::Arc<Self> {
                ::std::sync::Arc::new(route)
            }
        }
    }
}
