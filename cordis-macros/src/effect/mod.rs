//! `#[effect]`.

mod expand;
mod validate;

use proc_macro2::TokenStream;
use quote::quote;

use crate::support::{
    errors::Errors,
    function::{Function, reject_instrument},
    options::Options,
    paths::Cordis,
};

pub(crate) fn expand(args: TokenStream, input: TokenStream) -> TokenStream {
    let mut errors = Errors::default();
    Options::parse(args, "effect", &[], &mut errors);
    let Ok(mut function) = syn::parse2::<Function>(input.clone()) else {
        errors.at(quote!(#[effect]), "`#[effect]` goes on an async fn with a body");
        return errors.with(input);
    };
    reject_instrument(&mut function.attrs, &mut errors);
    let context = validate::signature(&function.sig, &mut errors);
    let code = expand::function(&Cordis::find(), function, context, &mut errors);
    errors.with(code)
}
