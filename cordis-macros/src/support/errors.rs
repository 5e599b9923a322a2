//! Collects errors, so that one run reports every mistake and still emits code.

use std::fmt::Display;

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote, quote_spanned};

use super::types::ends;

#[derive(Default)]
pub(crate) struct Errors(Vec<syn::Error>);

impl Errors {
    /// Reports `message` with `tokens` underlined.
    pub(crate) fn at(&mut self, tokens: impl ToTokens, message: impl Display) {
        self.push(syn::Error::new_spanned(tokens, message));
    }

    pub(crate) fn push(&mut self, error: syn::Error) {
        self.0.push(error);
    }

    pub(crate) fn append(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    pub(crate) fn ok<T>(&mut self, result: syn::Result<T>) -> Option<T> {
        result.map_err(|error| self.push(error)).ok()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The errors followed by `code`.
    pub(crate) fn with(self, code: impl ToTokens) -> TokenStream {
        let errors = self.0.into_iter().map(syn::Error::into_compile_error);
        errors.chain([code.into_token_stream()]).collect()
    }
}

/// An item that warns with `place` underlined. The compiler prints `topic` before the message.
///
/// Stable Rust has no other way for a macro to warn than the use of a deprecated item.
pub(crate) fn warning(place: impl ToTokens, topic: &str, message: &str) -> TokenStream {
    let topic = Ident::new(topic, ends(&place).0);
    let used = quote_spanned!(topic.span()=> #topic!(););
    // The compiler prints the whole path of a function, and only the name of a macro.
    quote!(const _: () = { #[deprecated = #message] macro_rules! #topic { () => {}; } #used };)
}

/// The candidate that `word` is most likely a typo of.
pub(crate) fn near_miss<S: AsRef<str>>(
    word: &str,
    candidates: impl IntoIterator<Item = S>,
) -> Option<S> {
    let scored =
        candidates.into_iter().map(|it| (strsim::damerau_levenshtein(word, it.as_ref()), it));
    let close = scored.filter(|(distance, _)| *distance <= word.len().max(3) / 3);
    close.min_by_key(|(distance, _)| *distance).map(|(_, candidate)| candidate)
}

/// Names in backticks, separated by commas.
pub(crate) fn listed(names: impl IntoIterator<Item = impl Display>) -> String {
    names.into_iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}
