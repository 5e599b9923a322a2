use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::{Type, ext::IdentExt, parse_quote};

use super::validate::Context;
use crate::{
    body::{Body, Finish, context::ContextNames},
    support::{
        errors::Errors,
        function::{Function, bind, name_of, name_params, return_type},
        paths::{Cordis, local},
        types::{first_argument, last_segment},
    },
};

/// A plain function that starts the effect and returns its `Setup`.
pub(super) fn function(
    cordis: &Cordis,
    function: Function,
    context: Option<Context>,
    errors: &mut Errors,
) -> TokenStream {
    let Function { attrs, vis, mut sig, body } = function;
    let (private, output) = (cordis.private(), return_type(&sig));
    let value = success_type(&output);
    (sig.asyncness, sig.output) = (None, parse_quote!(-> #cordis::effects::Setup<#value>));
    let mut params = name_params(&mut sig).into_iter();
    let (Some(context), Some((ctx_pattern, outer))) = (context, params.next()) else {
        return quote!(#(#attrs)* #[allow(unused_variables)] #vis #sig { #private::placeholder() });
    };

    let [scope, frame, value] = ["scope", "frame", "value"].map(local);
    // Named and placed like the parameter, for errors about borrowing it.
    let ctx = &outer;
    let inner = match context {
        Context::Ctx => quote!(#private::narrow(#outer, #scope)),
        Context::Scope => quote!(#scope),
    };
    let bindings = params.map(|(pattern, name)| bind(&pattern, &name));
    let prologue = quote!(let #ctx_pattern = &#ctx; #(#bindings)*);
    let names = ContextNames::new(name_of(&ctx_pattern), None, &body);
    let lowered = Body {
        block: &body,
        names: &names,
        output: &output,
        prologue,
        finish: Finish::Expression(quote!(#value)),
        is_effect: true,
    };
    let lowered = lowered.lower(cordis, errors);
    let run = quote_spanned!(sig.ident.span()=> async move { #lowered });
    let name = sig.ident.unraw().to_string();
    quote! {
        #(#attrs)*
        #[track_caller]
        #[allow(clippy::used_underscore_binding)]
        #vis #sig {
            #private::start(#outer, || #name, move |#scope, #frame| {
                let #ctx = #inner;
                #run
            })
        }
    }
}

/// The `T` of `Result<T>`, of `io::Result<T>` and of any other alias whose name ends so.
fn success_type(output: &Type) -> Type {
    match last_segment(output) {
        Some(last) if last.ident.to_string().ends_with("Result") => {
            first_argument(output).cloned().unwrap_or_else(|| parse_quote!(()))
        }
        _ => output.clone(),
    }
}
