//! Fields under `cfg`, which reach an attribute macro unevaluated.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Attribute, Field, Fields, ItemStruct, Meta, Token, parse_quote, punctuated::Punctuated};

use crate::support::{attrs, paths::Cordis};

/// If a field that we act on has a condition, emits the struct twice, with the condition taken as
/// true and as false. The compiler keeps one and expands it again.
pub(super) fn split(cordis: &Cordis, args: &TokenStream, item: &ItemStruct) -> Option<TokenStream> {
    let predicate = item.fields.iter().flat_map(|field| &field.attrs).find_map(condition)?.0;
    let [when_true, when_false] = [true, false].map(|holds| {
        let mut item = item.clone();
        let fields = match &mut item.fields {
            Fields::Named(fields) => &mut fields.named,
            Fields::Unnamed(fields) => &mut fields.unnamed,
            Fields::Unit => return item,
        };
        let resolved = std::mem::take(fields).into_iter();
        *fields = resolved.filter_map(|field| resolve(field, &predicate, holds)).collect();
        item
    });
    Some(quote! {
        #[cfg(#predicate)]
        #[#cordis::component(#args)]
        #when_true

        #[cfg(not(#predicate))]
        #[#cordis::component(#args)]
        #when_false
    })
}

/// The predicate of a `cfg`, or of a `cfg_attr` with its attributes if one of them is ours.
fn condition(attr: &Attribute) -> Option<(TokenStream, Option<Vec<Attribute>>)> {
    if attrs::is(attr, "cfg") {
        return Some((attrs::arguments(attr), None));
    }
    let metas = attr.parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated).ok();
    let mut metas = metas.filter(|_| attrs::is(attr, "cfg_attr"))?.into_iter();
    let predicate = metas.next()?;
    let applied: Vec<Attribute> = metas.map(|meta| parse_quote!(#[#meta])).collect();
    let is_ours = applied
        .iter()
        .any(|attr| ["inject", "config", "init"].iter().any(|name| attrs::is(attr, name)));
    is_ours.then(|| (quote!(#predicate), Some(applied)))
}

fn resolve(mut field: Field, predicate: &TokenStream, holds: bool) -> Option<Field> {
    for attr in std::mem::take(&mut field.attrs) {
        match condition(&attr).filter(|(other, _)| other.to_string() == predicate.to_string()) {
            None => field.attrs.push(attr),
            Some((_, None)) if !holds => return None,
            Some((_, applied)) => {
                field.attrs.extend(applied.filter(|_| holds).into_iter().flatten())
            }
        }
    }
    Some(field)
}
