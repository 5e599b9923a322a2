//! The client: a stand-in for a service, whose methods fill in `caller`.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::{
    Attribute, FnArg, Generics, PatType, ReceiverKind, Signature, Type, Visibility, WhereClause,
    ext::IdentExt,
};

use crate::support::{
    attrs,
    errors::Errors,
    function::{name_params, typed_params},
    paths::{Cordis, local},
    types::{borrowed, first_argument, is_named, parameters},
};

/// For a struct this is a sibling item, where a `#[service] impl` can find it.
pub(super) fn name(service: &Ident) -> Ident {
    format_ident!("__{}Client", service.unraw())
}

/// Only the impl for the handle needs `when_thread_safe`, a bound that is slow to check.
pub(super) fn definition(
    cordis: &Cordis,
    vis: &Visibility,
    client: &Ident,
    key: &Type,
    generics: &Generics,
    when_thread_safe: Option<&WhereClause>,
) -> TokenStream {
    let private = cordis.private();
    let (impl_generics, type_generics, where_clause) = generics.split_for_impl();
    quote! {
        #[doc(hidden)]
        #[allow(dead_code, unreachable_pub, non_camel_case_types, deprecated)]
        #vis trait #client #impl_generics: #private::Client<#key> #where_clause {}

        #[allow(deprecated)]
        impl #impl_generics #client #type_generics for #cordis::Service<#key> #when_thread_safe {}

        #[allow(deprecated)]
        impl #impl_generics ::core::ops::Deref for dyn #client #type_generics #where_clause {
            type Target = #key;

            #[inline]
            fn deref(&self) -> &Self::Target {
                ::core::convert::AsRef::as_ref(self.__service())
            }
        }
    }
}

/// The client's version of a method, if that takes the caller.
pub(super) fn method(
    cordis: &Cordis,
    attrs: &[Attribute],
    vis: &Visibility,
    sig: &Signature,
    errors: &mut Errors,
) -> Option<TokenStream> {
    let (position, caller) = typed_params(sig).enumerate().find(|(_, param)| is_caller(param))?;
    let name = &sig.ident;
    let by_reference = matches!(sig.inputs.first(), Some(FnArg::Receiver(receiver))
        if matches!(receiver.kind, ReceiverKind::Reference(_, _, None)));
    let Some(caller_type) = borrowed(&caller.ty).filter(|_| by_reference) else {
        let help = format!("write `fn {name}(&self, caller: &Caller, ..)`");
        errors.at(caller, format!("`{name}` must borrow both `self` and the caller\nhelp: {help}"));
        return None;
    };
    if position > 0 {
        let help = "move it to just after `&self`";
        errors.at(
            caller,
            format!("the caller must be the first parameter of `{name}`\nhelp: {help}"),
        );
    }
    let (private, service) = (cordis.private(), local("service"));
    let caller = match first_argument(caller_type) {
        Some(_) => quote!(#private::caller_with_meta(#service)),
        None => quote!(#private::caller(#service)),
    };

    let mut sig = sig.clone();
    let names = name_params(&mut sig).into_iter().enumerate();
    let receiver = sig.receiver().map(|receiver| receiver.self_token);
    let arguments = names.map(|(index, (_, name))| match index == position {
        true => caller.clone(),
        false => quote!(#name),
    });
    let others = std::mem::take(&mut sig.inputs).into_iter().enumerate();
    sig.inputs = others.filter(|(index, _)| *index != position + 1).map(|(_, it)| it).collect();

    let (generics, wait) = (parameters(&sig.generics), sig.asyncness.map(|_| quote!(.await)));
    let track = sig.asyncness.is_none().then(|| quote!(#[track_caller]));
    // An async method cannot know its caller's line.
    let asking = track.as_ref().map(|_| {
        let guard = local("_asking");
        quote!(let #guard = #private::asking(#service);)
    });
    let kept = ["cfg", "doc", "must_use", "deprecated"];
    let kept = attrs.iter().filter(|attr| kept.iter().any(|name| attrs::is(attr, name)));
    Some(quote! {
        #(#kept)*
        #track
        #[allow(dead_code, unreachable_pub, deprecated, private_interfaces, clippy::all, clippy::pedantic)]
        #vis #sig {
            let #service = #receiver.__service();
            #asking
            ::core::convert::AsRef::as_ref(#service).#name::<#(#generics),*>(#(#arguments),*) #wait
        }
    })
}

pub(super) fn is_caller(param: &PatType) -> bool {
    match &*param.ty {
        Type::Reference(reference) => is_named(&reference.elem, "Caller"),
        ty => is_named(borrowed(ty).unwrap_or(ty), "Caller"),
    }
}
