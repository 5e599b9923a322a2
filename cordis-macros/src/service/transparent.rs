//! `#[service(transparent)]`: a struct that makes a service of another crate's type.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Data, DeriveInput};

use crate::support::{attrs, errors::Errors, paths::Cordis};

pub(super) fn expand(
    cordis: &Cordis,
    item: &DeriveInput,
    option: &Ident,
    errors: &mut Errors,
) -> TokenStream {
    let ident = &item.ident;
    let only_field = match &item.data {
        Data::Struct(data) if data.fields.len() == 1 => {
            data.fields.iter().zip(data.fields.members()).next()
        }
        _ => None,
    };
    let Some((field, member)) = only_field else {
        let help = format!("write `struct {ident}(Type);`, or remove `transparent`");
        errors.at(option, format!("`transparent` needs a struct with one field\nhelp: {help}"));
        return quote!();
    };
    let private = cordis.private();
    let inner = &field.ty;
    let (impl_generics, type_generics, where_clause) = item.generics.split_for_impl();
    let lints = attrs::lint_levels(&item.attrs);
    quote! {
        #(#lints)*
        const _: () = {
            impl #impl_generics ::core::ops::Deref for #ident #type_generics #where_clause {
                type Target = #inner;

                fn deref(&self) -> &#inner {
                    &self.#member
                }
            }

            #[doc(hidden)]
            impl #impl_generics #private::Wraps<#inner> for #ident #type_generics #where_clause {
                fn wrap(inner: #inner) -> Self {
                    Self { #member: inner }
                }
            }
        };
    }
}
