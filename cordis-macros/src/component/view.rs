//! Generates the committed view: a struct with a field and an accessor for each dependency.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::{Generics, Type};

use super::interface::{Injection, suggested_name};
use crate::support::{
    paths::{Cordis, local},
    types::{depends_on, ends, last_segment, parameters, phantom, respan, without_self},
};

/// The view's type, and the items that define it.
pub(super) fn expand(
    cordis: &Cordis,
    this: &Type,
    generics: &Generics,
    injections: &[Injection],
) -> (TokenStream, TokenStream) {
    let private = cordis.private();
    if injections.is_empty() {
        return (quote!(#private::NoServices), quote!());
    }
    let (impl_generics, type_generics, where_clause) = generics.split_for_impl();
    let [scope, services, service] = ["scope", "services", "service"].map(local);
    let fields: Vec<_> = (0..injections.len()).map(field).collect();
    let (mut types, mut binds, mut rebinds, mut accessors, mut impls) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new(), Vec::new());

    for (index, (injection, field)) in injections.iter().zip(&fields).enumerate() {
        let key = &injection.key.path;
        let handle = quote!(#cordis::Service<#key>);
        let meta = match &injection.meta {
            Some(meta) => {
                let meta = cordis.metadata(key, meta);
                quote!(::core::option::Option::Some(#meta))
            }
            None => quote!(::core::option::Option::None),
        };
        let (borrowed, borrow, bound) = if injection.optional {
            types.push(quote!(::core::option::Option<#handle>));
            binds.push(quote!(#services.optional::<#key>(#index, &#scope, #meta)));
            rebinds.push(
                quote!(self.#field.as_ref().map(|#service| #private::rebind(#service, &#scope))),
            );
            (
                quote!(::core::option::Option<&#handle>),
                quote!(::core::option::Option::as_ref),
                "InjectsOptional",
            )
        } else {
            binds.push(quote!(#services.required::<#key>(#index, &#scope, #meta)));
            rebinds.push(quote!(#private::rebind(&self.#field, &#scope)));
            types.push(handle.clone());
            (quote!(&#handle), quote!(), "Injects")
        };
        if let Some(name) = &injection.accessor {
            let doc = format!("The injected `{}`.", injection.key.written());
            accessors.push(quote! {
                #[doc = #doc]
                #[inline]
                pub fn #name(&self) -> #borrowed {
                    #borrow(&self.#field)
                }
            });
        }
        if !injection.redundant
            && injection.instance.is_none()
            && injection.key.error.is_none()
            && !may_overlap(index, injections, generics)
        {
            // On the user's type, for when an alias makes two of these conflict.
            let (first, last) = ends(&injection.key.ty);
            let (root, bound) = (cordis.at(first), Ident::new(bound, first));
            // Coherence cannot see through the checked alias for a key of another crate. A plain
            // one still keeps the compiler from reporting an unknown name a second way.
            let plain = without_self(&injection.key.ty, this);
            let (alias, key) = match depends_on(&plain, generics) {
                true => (quote!(), quote!(#plain)),
                false => {
                    let alias = format_ident!("__Key{index}");
                    (quote!(type #alias = #plain;), quote!(#alias))
                }
            };
            let (this, view) = (respan(this, last), local("view"));
            let head = quote_spanned!(first=> impl #impl_generics #root::#bound<#key> for #this #where_clause);
            let read = quote!(#[inline] fn read(#view: &Self::View) -> #borrowed { #borrow(&#view.#field) });
            let item = quote_spanned!(last=> #[doc(hidden)] #[diagnostic::do_not_recommend] #head { #read });
            impls.push(quote!(#alias #item));
        }
    }

    // With a single impl, inference would turn a missing declaration into a type mismatch.
    for (bound, optional) in [(quote!(Injects), false), (quote!(InjectsOptional), true)] {
        let mut alike =
            injections.iter().filter(|it| it.optional == optional && it.instance.is_none());
        if alike.clone().next().is_some() && !alike.any(|it| is_parameter(&it.key.ty, generics)) {
            impls.push(quote! {
                #[doc(hidden)]
                #[diagnostic::do_not_recommend]
                impl #impl_generics #cordis::#bound<#private::NoService> for #this #where_clause {}
            });
        }
    }

    let view = quote!(__View #type_generics);
    let phantom = (!generics.params.is_empty()).then(|| phantom(generics));
    let parameters = phantom.as_ref().map(|_| quote!(__parameters: ::core::marker::PhantomData));
    let phantom = phantom.map(|ty| quote!(__parameters: #ty));
    let items = quote! {
        #[allow(unreachable_pub, missing_docs, missing_debug_implementations)]
        pub struct __View #impl_generics #where_clause {
            #(#fields: #types,)*
            __scope: #cordis::Scope,
            #phantom
        }

        #[allow(dead_code, unreachable_pub, private_interfaces, non_snake_case, clippy::all, clippy::pedantic)]
        impl #impl_generics #view #where_clause {
            #(#accessors)*
        }

        impl #impl_generics ::core::ops::Deref for #view #where_clause {
            type Target = #cordis::Scope;

            #[inline]
            fn deref(&self) -> &#cordis::Scope {
                &self.__scope
            }
        }

        impl #impl_generics #private::View for #view #where_clause {
            fn bind(#scope: #cordis::Scope, #services: #private::Committed<'_>) -> Self {
                Self { #(#fields: #binds,)* __scope: #scope, #parameters }
            }

            fn rebind(&self, #scope: #cordis::Scope) -> Self {
                Self { #(#fields: #rebinds,)* __scope: #scope, #parameters }
            }
        }

        #(#impls)*
    };
    (view, items)
}

pub(super) fn field(index: usize) -> Ident {
    format_ident!("__service{index}")
}

/// Whether some choice of generic parameters makes this key the same as another. Lookup by type
/// would then be ambiguous, so such a key has only its accessor.
fn may_overlap(index: usize, injections: &[Injection], generics: &Generics) -> bool {
    let this = &injections[index].key.ty;
    let others = injections
        .iter()
        .enumerate()
        .filter(|(other, it)| *other != index && it.instance.is_none());
    others.map(|(_, other)| &other.key.ty).any(|other| {
        let related = suggested_name(this) == suggested_name(other);
        is_parameter(this, generics)
            || (related && (depends_on(this, generics) || depends_on(other, generics)))
    })
}

fn is_parameter(ty: &Type, generics: &Generics) -> bool {
    last_segment(ty).is_some_and(|last| parameters(generics).any(|param| *param == last.ident))
}
