//! The macros of Cordis. Programs depend on the `cordis` crate, which re-exports them.
//!
//! Each macro parses, validates and expands. A mistake is reported and mended rather than fatal, so
//! one run shows all of them and the rest of the crate still compiles.

mod app;
mod body;
mod component;
mod effect;
#[cfg(test)]
mod robustness;
mod service;
#[cfg(test)]
mod shown;
mod support;

use proc_macro::TokenStream;

#[doc = include_str!("docs/service.md")]
#[proc_macro_attribute]
pub fn service(args: TokenStream, item: TokenStream) -> TokenStream {
    service::expand(args.into(), item.into()).into()
}

#[doc = include_str!("docs/component.md")]
#[proc_macro_attribute]
pub fn component(args: TokenStream, item: TokenStream) -> TokenStream {
    component::expand(args.into(), item.into()).into()
}

#[doc = include_str!("docs/inject.md")]
#[proc_macro_attribute]
pub fn inject(args: TokenStream, item: TokenStream) -> TokenStream {
    component::expand_declaration("inject", args.into(), item.into()).into()
}

#[doc = include_str!("docs/provide.md")]
#[proc_macro_attribute]
pub fn provide(args: TokenStream, item: TokenStream) -> TokenStream {
    component::expand_declaration("provide", args.into(), item.into()).into()
}

#[doc = include_str!("docs/effect.md")]
#[proc_macro_attribute]
pub fn effect(args: TokenStream, item: TokenStream) -> TokenStream {
    effect::expand(args.into(), item.into()).into()
}

#[doc = include_str!("docs/defer.md")]
#[proc_macro]
pub fn defer(inverse: TokenStream) -> TokenStream {
    body::defer::expand(inverse.into()).into()
}

#[doc = include_str!("docs/app.md")]
#[proc_macro]
pub fn app(composition: TokenStream) -> TokenStream {
    app::expand(composition.into()).into()
}
