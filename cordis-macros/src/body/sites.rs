//! The type that holds the future of any one `defer!` of a body: a tree of `Either`s.
//!
//! A site is rewritten before it is known how many follow, so its place must not depend on that. The
//! first is on the left. On the right, in a list, are full trees of 2, 4, 8 sites and so on.

use proc_macro2::TokenStream;
use quote::quote;

use crate::support::paths::Cordis;

/// `future` as the variant for site number `site`.
pub(super) fn variant(cordis: &Cordis, site: usize, future: TokenStream) -> TokenStream {
    let wrap = |is_right: bool, inner| {
        let side = if is_right { quote!(Right) } else { quote!(Left) };
        quote!(#cordis::inverses::Either::#side(#inner))
    };
    let tree = (site + 1).ilog2();
    let leaf = site + 1 - (1 << tree);
    let in_tree = (0..tree).fold(future, |inner, bit| wrap(leaf >> bit & 1 == 1, inner));
    (0..tree).fold(wrap(false, in_tree), |inner, _| wrap(true, inner))
}

/// The type for `count` sites. Their own types are inferred, and the spare places hold `NoInverse`.
pub(super) fn inverse_type(cordis: &Cordis, count: usize) -> TokenStream {
    trees_from(cordis, 0, count)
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
