//! `#[service(remote)]`: a stand-in that sends each call, and the dispatch that receives it.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::{GenericArgument, PathArguments, Type, ext::IdentExt, parse_quote, visit_mut::VisitMut};

use super::{
    client::is_caller,
    forward::{Method, Subject},
};
use crate::support::{
    errors::Errors,
    function::typed_params,
    paths::{Cordis, local},
    types::{bare, borrowed, call_at, is_named, last_segment},
};

pub(super) fn validate(
    subject: &Subject<'_>,
    option: &Ident,
    methods: &[Method],
    errors: &mut Errors,
) {
    let service = format!("the remote service `{}`", subject.item.ident);
    if !cfg!(feature = "remote") {
        let help = "add `features = [\"remote\"]` to the dependency on `cordis`";
        errors.at(option, format!("{service} needs the feature `remote`\nhelp: {help}"));
    }
    if !subject.generics.params.is_empty() {
        let why = "both ends must agree on every type";
        let message =
            format!("{service} cannot have parameters or associated types, because {why}");
        errors.at(&subject.item.ident, format!("{message}\nhelp: name concrete types"));
    }
    for Method { sig, output, .. } in methods {
        let name = &sig.ident;
        for param in typed_params(sig) {
            if is_caller(param) {
                let message = format!(
                    "`{name}` of {service} cannot take the caller, which is in another process"
                );
                errors.at(
                    param,
                    format!("{message}\nhelp: pass what the provider needs as an argument"),
                );
            } else if borrows(borrowed(&param.ty).unwrap_or(&param.ty)) {
                let message = format!(
                    "this argument of {service} is copied to another process, so it cannot borrow like this"
                );
                errors.at(
                    &param.ty,
                    format!("{message}\nhelp: take an owned type, or a plain `&` of one"),
                );
            }
        }
        if borrows(output) {
            let message = format!(
                "the result of {service} is copied from another process, so it cannot borrow"
            );
            errors.at(output, format!("{message}\nhelp: return an owned type"));
        }
    }
}

fn borrows(ty: &Type) -> bool {
    struct Found(bool);

    impl VisitMut for Found {
        fn visit_type_reference_mut(&mut self, _: &mut syn::TypeReference) {
            self.0 = true;
        }

        fn visit_lifetime_mut(&mut self, lifetime: &mut syn::Lifetime) {
            self.0 |= lifetime.ident != "static";
        }
    }

    let mut found = Found(false);
    found.visit_type_mut(&mut ty.clone());
    found.0
}

/// An argument's type as the sender has it, and as the receiver reads it.
fn sent_and_read(ty: &Type) -> (&Type, Type) {
    let sent = borrowed(ty).unwrap_or(ty);
    let read = match bare(sent) {
        Type::Slice(syn::TypeSlice { elem, .. }) => parse_quote!(::std::vec::Vec<#elem>),
        text if is_named(text, "str") => parse_quote!(::std::string::String),
        path if borrowed(ty).is_some() && is_named(path, "Path") => {
            parse_quote!(::std::path::PathBuf)
        }
        _ => sent.clone(),
    };
    (sent, read)
}

pub(super) fn expand(cordis: &Cordis, subject: &Subject<'_>, methods: &[Method]) -> TokenStream {
    let (private, ty) = (cordis.private(), subject.ty);
    let remote = quote!(#private::remote);
    // Only these constants have bounds, so a type that is not serde is reported once.
    let argument_codec = |method: usize, at: usize| format_ident!("ARGUMENT_{method}_{at}");
    let result_codec = |method: usize| format_ident!("RESULT_{method}");
    let codecs = methods.iter().enumerate().map(|(index, Method { sig, cfgs, output, .. })| {
        let arguments = typed_params(sig).enumerate().map(|(at, param)| {
            let (name, (sent, read)) = (argument_codec(index, at), sent_and_read(&param.ty));
            let codec = call_at(sent, quote!(#cordis::remote::expects::argument), quote!());
            quote!(#(#cfgs)* const #name: #remote::Argument<#sent, #read> = #codec;)
        });
        let (name, codec) = (
            result_codec(index),
            call_at(output, quote!(#cordis::remote::expects::returned), quote!()),
        );
        quote!(#(#arguments)* #(#cfgs)* const #name: #remote::Returned<#output> = #codec;)
    });

    let stub = quote!(#remote::Stub<#ty>);
    let sending =
        subject.implement(cordis, &stub, methods, |index, Method { sig, arguments, .. }| {
            let (name, this) =
                (sig.ident.unraw().to_string(), sig.receiver().map(|it| it.self_token));
            let written = arguments.iter().enumerate().map(|(at, argument)| {
                let codec = argument_codec(index, at);
                quote!(.with(&#codec, &#argument))
            });
            let codec = result_codec(index);
            let request = local("request");
            quote! {
                let #request = #remote::Request::default() #(#written)*;
                #remote::call(#this, #name, #request, &#codec).await
            }
        });

    let (method, payload, given) = (local("method"), local("payload"), local("given"));
    let arms = methods.iter().enumerate().map(|(index, Method { sig, cfgs, arguments, .. })| {
        let (ident, name, count) = (&sig.ident, sig.ident.unraw().to_string(), arguments.len());
        let read = typed_params(sig).enumerate().map(|(at, param)| {
            let (codec, lend) = (argument_codec(index, at), borrowed(&param.ty).map(|_| quote!(&)));
            quote!(#lend #codec.read(&#given, #at)?)
        });
        let codec = result_codec(index);
        quote! {
            #(#cfgs)*
            #name => {
                let #given = #remote::split::<#count>(#payload)?;
                #codec.write(<#ty>::#ident(self, #(#read),*).await)
            }
        }
    });
    let signatures = methods.iter().map(|method| {
        let (cfgs, signature) = (&method.cfgs, signature(method));
        quote!(#(#cfgs)* #signature)
    });
    let components =
        [(quote!(#cordis::remote::export), "export"), (quote!(#cordis::remote::import), "import")];
    let components = subject.describe(cordis, components);
    quote! {
        #(#codecs)*
        #sending
        #components

        #[diagnostic::do_not_recommend]
        #[allow(deprecated, unused_variables, clippy::all, clippy::pedantic)]
        impl #cordis::remote::Remote for #ty {
            const SIGNATURES: &'static [&'static str] = &[#(#signatures),*];

            fn stand_in(stub: #stub) -> ::std::sync::Arc<Self> {
                ::std::sync::Arc::new(stub)
            }

            fn serve<'call>(&'call self, #method: &'call str, #payload: &'call [u8]) -> #remote::Serving<'call> {
                ::std::boxed::Box::pin(async move {
                    match #method {
                        #(#arms)*
                        _ => ::core::result::Result::Err(#remote::unknown(#method)),
                    }
                })
            }
        }
    }
}

/// The method as both ends compare it. Other programs depend on this text, so it must not change.
fn signature(Method { sig, output, .. }: &Method) -> String {
    let inputs =
        Vec::from_iter(typed_params(sig).map(|param| spelled(&sent_and_read(&param.ty).1)));
    format!("{}({}) -> {}", sig.ident.unraw(), inputs.join(", "), spelled(output))
}

/// A type without its paths, and with spacing that does not depend on the compiler.
fn spelled(ty: &Type) -> String {
    let list = |types: Vec<String>| types.join(", ");
    let squeezed = |tokens: TokenStream| tokens.to_string().split_whitespace().collect::<String>();
    match bare(ty) {
        ty if let Some(last) = last_segment(ty) => {
            let PathArguments::AngleBracketed(given) = &last.arguments else {
                return last.ident.unraw().to_string();
            };
            let given = given.args.iter().map(|argument| match argument {
                GenericArgument::Type(ty) => spelled(ty),
                other => squeezed(other.to_token_stream()),
            });
            format!("{}<{}>", last.ident.unraw(), list(given.collect()))
        }
        Type::Tuple(tuple) => {
            let comma = if tuple.elems.len() == 1 { "," } else { "" };
            format!("({}{comma})", list(tuple.elems.iter().map(spelled).collect()))
        }
        Type::Array(array) => {
            format!("[{}; {}]", spelled(&array.elem), squeezed(array.len.to_token_stream()))
        }
        Type::Slice(slice) => format!("[{}]", spelled(&slice.elem)),
        other => squeezed(other.to_token_stream()),
    }
}
