//! Sorting the attributes of the user's item.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Attribute, Expr, ExprLit, Lit, Meta, parse_quote};

/// Whether the attribute's path ends in `name`.
pub(crate) fn is(attr: &Attribute, name: &str) -> bool {
    attr.path().segments.last().is_some_and(|segment| segment.ident == name)
}

/// What is between the attribute's parentheses.
pub(crate) fn arguments(attr: &Attribute) -> TokenStream {
    match &attr.meta {
        Meta::Path(_) => TokenStream::new(),
        Meta::List(list) => list.tokens.clone(),
        Meta::NameValue(pair) => pair.value.to_token_stream(),
    }
}

pub(crate) fn take(attrs: &mut Vec<Attribute>, name: &str) -> Vec<Attribute> {
    attrs.extract_if(.., |attr| is(attr, name)).collect()
}

/// The predicates of the `cfg` attributes.
pub(crate) fn cfgs(attrs: &[Attribute]) -> impl Iterator<Item = TokenStream> {
    attrs.iter().filter(|attr| is(attr, "cfg")).map(arguments)
}

/// The attributes that set lint levels, made fit for a second item: there `expect` is `allow`.
pub(crate) fn lint_levels(attrs: &[Attribute]) -> Vec<Attribute> {
    let copy = |attr: &Attribute| {
        let lints = arguments(attr);
        if is(attr, "expect") {
            Some(parse_quote!(#[allow(#lints)]))
        } else if is(attr, "deprecated") {
            Some(parse_quote!(#[allow(deprecated)]))
        } else {
            ["allow", "warn", "deny", "forbid"]
                .iter()
                .any(|level| is(attr, level))
                .then(|| attr.clone())
        }
    };
    attrs.iter().filter_map(copy).collect()
}

/// The doc comment as one string expression.
pub(crate) fn doc(attrs: &[Attribute]) -> TokenStream {
    let lines = attrs.iter().filter_map(|attr| match &attr.meta {
        Meta::NameValue(pair) if is(attr, "doc") => Some(match &pair.value {
            Expr::Lit(ExprLit { lit: Lit::Str(line), .. }) => {
                let line = line.value();
                line.strip_prefix(' ').unwrap_or(&line).to_token_stream()
            }
            computed => computed.to_token_stream(),
        }),
        _ => None,
    });
    let lines: Vec<_> = lines.collect();
    match lines.split_first() {
        None => quote!(""),
        Some((first, rest)) => quote!(::core::concat!(#first #(, "\n", #rest)*)),
    }
}

/// Uses the macro that `attr` names, which we have expanded in its place. Otherwise the user's
/// import of it would be reported as unused.
pub(crate) fn acknowledge(attr: &Attribute) -> TokenStream {
    let path = attr.path();
    quote!(#[#path(@acknowledged)] const _: () = ();)
}

pub(crate) fn is_acknowledgement(arguments: &TokenStream) -> bool {
    arguments.to_string().replace(' ', "") == "@acknowledged"
}

/// Puts `attr` after the `#[component]` among `attrs`, which then expands it. Returns whether there
/// is one.
///
/// Those between the two move as well, so that their order is kept.
pub(crate) fn defer_to_component(attr: Attribute, attrs: &mut Vec<Attribute>) -> bool {
    let Some(position) = attrs.iter().position(|attr| is(attr, "component")) else { return false };
    let component = attrs.remove(position);
    attrs.splice(0..0, [component, attr]);
    true
}
