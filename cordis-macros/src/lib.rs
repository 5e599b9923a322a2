//! The macros of Cordis. Programs depend on the `cordis` crate, which re-exports them.
//!
//! Each macro parses, validates and expands. A mistake is reported and mended rather than fatal, so
//! one run shows all of them and the rest of the crate still compiles.

mod alias;
mod app;
mod body;
#[cfg(feature = "loader")]
mod check_config;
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

#[doc = include_str!("docs/mounts.md")]
#[proc_macro_attribute]
pub fn mounts(args: TokenStream, item: TokenStream) -> TokenStream {
    component::expand_declaration("mounts", args.into(), item.into()).into()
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

#[cfg_attr(feature = "loader", doc = include_str!("docs/check_config.md"))]
#[cfg_attr(not(feature = "loader"), doc = "Checks a config file. It needs the feature `loader`.")]
#[proc_macro]
pub fn check_config(list: TokenStream) -> TokenStream {
    cfg_select! {
        feature = "loader" => check_config::expand(list.into()).into(),
        _ => {
            let message = "`check_config!` needs the feature `loader`\n\
                help: run `cargo add cordis --features loader`";
            let file = proc_macro2::TokenStream::from(list).into_iter().next();
            syn::Error::new_spanned(file, message).into_compile_error().into()
        }
    }
}
