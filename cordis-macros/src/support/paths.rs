//! Names in generated code.

use proc_macro_crate::{FoundCrate, crate_name};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};

/// The `cordis` crate, under whatever name the user's manifest gives it.
pub(crate) struct Cordis(String);

impl Cordis {
    pub(crate) fn find() -> Self {
        match crate_name("cordis") {
            Ok(FoundCrate::Name(name)) => Self(name),
            Ok(FoundCrate::Itself) | Err(_) => Self("cordis".to_owned()),
        }
    }

    /// The crate's path, placed at `span` so that errors and `Location`s point there.
    pub(crate) fn at(&self, span: Span) -> TokenStream {
        let name = Ident::new(&self.0, span);
        quote_spanned!(span=> ::#name)
    }

    pub(crate) fn private_at(&self, span: Span) -> TokenStream {
        let cordis = self.at(span);
        quote_spanned!(span=> #cordis::__private)
    }

    pub(crate) fn private(&self) -> TokenStream {
        self.private_at(Span::call_site())
    }

    /// The type `ty`, or the compiler's error type if it does not implement `bound`, which is
    /// `ServiceKey` or `Component`.
    pub(crate) fn checked(&self, ty: &syn::Type, bound: &TokenStream) -> TokenStream {
        let private = self.private();
        quote!(<#private::Checked<{ <#ty as #bound>::IMPLEMENTED }> as #private::Then<#ty>>::Type)
    }

    /// Whether `path` names our macro `name`, bare or through this crate.
    pub(crate) fn names(&self, path: &syn::Path, name: &str) -> bool {
        let (Some(first), Some(last)) = (path.segments.first(), path.segments.last()) else {
            return false;
        };
        last.ident == name && (path.segments.len() == 1 || first.ident == self.0)
    }
}

impl ToTokens for Cordis {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(self.at(Span::call_site()));
    }
}

/// A variable that the user's code can neither see nor shadow.
pub(crate) fn local(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}
