//! `#[component]`, with `#[inject]`, `#[provide]` and `#[mounts]`.
//!
//! `interface` reads what a component declares and `validate` checks it. `function`, `structure`
//! and `activate` each handle one kind of item, and `expand` writes what they have in common.

mod activate;
mod conditional;
mod context;
pub(crate) mod expand;
mod fields;
pub(crate) mod function;
mod hooks;
pub(crate) mod interface;
mod mounts;
mod provisions;
mod structure;
mod validate;
mod view;

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::{
    Attribute, ItemStruct, ItemType,
    parse::{ParseStream, Parser},
    parse_quote,
};

use crate::{
    alias,
    support::{
        attrs,
        errors::Errors,
        function::Function,
        options::Options,
        paths::{Check, Cordis},
    },
};

const OPTIONS: &[&str] = &["name", "supervise"];

pub(crate) fn expand(args: TokenStream, input: TokenStream) -> TokenStream {
    let (cordis, mut errors) = (Cordis::find(), Errors::default());
    let code = if let Ok(item) = syn::parse2::<Function>(input.clone()) {
        let options = Options::parse(args, "component", OPTIONS, &mut errors);
        function::expand(&cordis, item, &options, &mut errors)
    } else if let Ok(item) = syn::parse2::<ItemStruct>(input.clone()) {
        if let Some(both_ways) = conditional::split(&cordis, &args, &item) {
            return both_ways;
        }
        let options = Options::parse(args, "component", OPTIONS, &mut errors);
        structure::expand(&cordis, item, &options, &mut errors)
    } else if let Ok(item) = syn::parse2::<activate::Impl>(input.clone()) {
        Options::parse(args, "component", &[], &mut errors);
        activate::expand(&cordis, item, &mut errors)
    } else if let Ok(item) = syn::parse2::<ItemType>(input.clone()) {
        Options::parse(args, "component", &[], &mut errors);
        alias::expand(&cordis, &item, Check::Component, &mut errors)
    } else {
        // What does not parse at all is a syntax error, which the compiler reports itself.
        if syn::parse2::<syn::Item>(input.clone()).is_ok() {
            let message =
                "`#[component]` goes on an async fn, a struct, or that struct's impl block";
            errors.at(quote!(#[component]), message);
        }
        let (mut attrs, rest) = split_attributes(input);
        attrs.retain(|attr| !is_declaration(attr));
        quote!(#(#attrs)* #rest)
    };
    errors.with(code)
}

/// `#[inject]`, `#[provide]` or `#[mounts]` that the compiler reached before any `#[component]`.
pub(crate) fn expand_declaration(name: &str, args: TokenStream, input: TokenStream) -> TokenStream {
    if attrs::is_acknowledgement(&args) {
        return TokenStream::new();
    }
    let (cordis, mut errors) = (Cordis::find(), Errors::default());
    let (mut attrs, rest) = split_attributes(input);
    let name = Ident::new(name, Span::call_site());
    let this: Attribute = parse_quote!(#[#cordis::#name(#args)]);
    if !attrs::defer_to_component(this.clone(), &mut attrs) {
        let message =
            format!("`#[{name}]` only works on a component\nhelp: add `#[component]` to this item");
        errors.at(&name, message);
        // Supplying it keeps the body's accessors and `defer!`s from failing as well.
        let is_candidate = syn::parse2::<Function>(rest.clone())
            .is_ok_and(|it| it.sig.receiver().is_none())
            || syn::parse2::<ItemStruct>(rest.clone()).is_ok();
        match is_candidate {
            true => drop(attrs.splice(0..0, [parse_quote!(#[#cordis::component]), this])),
            false => attrs.retain(|attr| !is_declaration(attr)),
        }
    }
    errors.with(quote!(#(#attrs)* #rest))
}

fn is_declaration(attr: &Attribute) -> bool {
    ["inject", "provide", "mounts"].iter().any(|name| attrs::is(attr, name))
}

fn split_attributes(item: TokenStream) -> (Vec<Attribute>, TokenStream) {
    let split = |input: ParseStream| Ok((Attribute::parse_outer(input)?, input.parse()?));
    split.parse2(item.clone()).unwrap_or((Vec::new(), item))
}
