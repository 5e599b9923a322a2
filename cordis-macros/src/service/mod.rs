//! `#[service]`, on a trait, a struct or enum, or an impl block.

mod asyncs;
mod broker;
mod client;
pub(crate) mod expand;
mod forward;
mod remote;
mod transparent;
mod validate;

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{DeriveInput, Item, parse_quote};

use crate::{
    alias,
    support::{
        attrs,
        errors::Errors,
        options::Options,
        paths::{Check, Cordis},
    },
};

pub(crate) const OPTIONS: &[&str] = &["name", "meta"];
const DATA_OPTIONS: &[&str] = &["name", "meta", "transparent"];
const TRAIT_OPTIONS: &[&str] = &["name", "meta", "broker", "remote"];

pub(crate) fn expand(args: TokenStream, input: TokenStream) -> TokenStream {
    if attrs::is_acknowledgement(&args) {
        return TokenStream::new();
    }
    // The compiler reports a syntax error itself.
    let Ok(item) = syn::parse2::<Item>(input.clone()) else { return input };
    let (cordis, mut errors) = (Cordis::find(), Errors::default());
    let code = match item {
        Item::Trait(mut item) => {
            let options = Options::parse(args, "service", TRAIT_OPTIONS, &mut errors);
            validate::object(&mut item, &mut errors);
            let warnings = validate::unreachable_methods(&item);
            let code = expand::object(&cordis, item, &options, &mut errors);
            quote!(#warnings #code)
        }
        Item::Struct(_) | Item::Enum(_) => {
            let Ok(mut item) = syn::parse2::<DeriveInput>(input.clone()) else { return input };
            if attrs::defer_to_component(parse_quote!(#[#cordis::service(#args)]), &mut item.attrs)
            {
                return item.into_token_stream();
            }
            let input = if validate::takes_injections(&mut item, &mut errors) {
                item.to_token_stream()
            } else {
                input
            };
            let options = Options::parse(args, "service", DATA_OPTIONS, &mut errors);
            let key = validate::no_lifetimes(&item.ident, &item.generics, "service", &mut errors)
                .then(|| expand::data(&cordis, &item, &options, None));
            let wrapper = options.transparent.as_ref().filter(|_| key.is_some());
            let wrapper =
                wrapper.map(|option| transparent::expand(&cordis, &item, option, &mut errors));
            quote!(#input #key #wrapper)
        }
        Item::Impl(item) => {
            Options::parse(args, "service", &[], &mut errors);
            expand::implementation(&cordis, item, &mut errors)
        }
        Item::Type(item) => {
            Options::parse(args, "service", &[], &mut errors);
            alias::expand(&cordis, &item, Check::Service, &mut errors)
        }
        other => {
            let help = match other {
                Item::Fn(_) => "for a function that provides a service, use `#[component]`",
                _ => {
                    "to use a type of another crate, wrap it: `#[service(transparent)] struct Name(Type);`"
                }
            };
            let message = "`#[service]` goes on a trait, a struct, an enum or an impl block";
            errors.at(quote!(#[service]), format!("{message}\nhelp: {help}"));
            input
        }
    };
    errors.with(code)
}

pub(crate) use validate::no_lifetimes;
