//! The type that holds the future of any one `defer!` of a body: a tree of `Either`s.
//!
//! A site is rewritten before it is known how many follow, so its place must not depend on that. The
//! first is on the left. On the right, in a list, are full trees of 2, 4, 8 sites and so on.
//! A body that names `defer` only once needs no tree, and is quicker to check without one.

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;

use crate::support::paths::Cordis;

/// How the futures of one body are told apart.
#[derive(Clone, Copy)]
pub(super) enum Shape {
    AtMostOne,
    Tree,
}

impl Shape {
    pub(super) fn of(body: TokenStream) -> Self {
        if count_defers(body) <= 1 { Self::AtMostOne } else { Self::Tree }
    }

    /// `future` as the variant for site number `site`.
    pub(super) fn variant(self, cordis: &Cordis, site: usize, future: TokenStream) -> TokenStream {
        match self {
            Self::AtMostOne => future,
            Self::Tree => leaf(cordis, site, future),
        }
    }

    /// The type for `count` sites. Their own types are inferred, and the spare places hold `NoInverse`.
    pub(super) fn inverse_type(self, cordis: &Cordis, count: usize) -> TokenStream {
        match self {
            Self::AtMostOne => tree(cordis, 0, count),
            Self::Tree => trees_from(cordis, 0, count),
        }
    }
}

fn count_defers(tokens: TokenStream) -> usize {
    let counts = tokens.into_iter().map(|token| match token {
        TokenTree::Ident(word) => usize::from(word == "defer"),
        TokenTree::Group(group) => count_defers(group.stream()),
        _ => 0,
    });
    counts.sum()
}

fn leaf(cordis: &Cordis, site: usize, future: TokenStream) -> TokenStream {
    let wrap = |is_right: bool, inner| {
        let side = if is_right { quote!(Right) } else { quote!(Left) };
        quote!(#cordis::inverses::Either::#side(#inner))
    };
    let tree = (site + 1).ilog2();
    let leaf = site + 1 - (1 << tree);
    let in_tree = (0..tree).fold(future, |inner, bit| wrap(leaf >> bit & 1 == 1, inner));
    (0..tree).fold(wrap(false, in_tree), |inner, _| wrap(true, inner))
}

/// The list of trees that starts with the one of height `height`, and has `count` sites.
fn trees_from(cordis: &Cordis, height: u32, count: usize) -> TokenStream {
    if count == 0 {
        return quote!(#cordis::inverses::NoInverse);
    }
    let first = tree(cordis, height, count);
    let rest = trees_from(cordis, height + 1, count.saturating_sub(1 << height));
    quote!(#cordis::inverses::Either<#first, #rest>)
}

fn tree(cordis: &Cordis, height: u32, count: usize) -> TokenStream {
    if count == 0 {
        return quote!(#cordis::inverses::NoInverse);
    }
    let Some(below) = height.checked_sub(1) else { return quote!(_) };
    let left = tree(cordis, below, count);
    let right = tree(cordis, below, count.saturating_sub(1 << below));
    quote!(#cordis::inverses::Either<#left, #right>)
}
