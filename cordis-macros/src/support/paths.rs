//! Names in generated code.

use proc_macro_crate::{FoundCrate, crate_name};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};

use super::types::call_at;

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

    /// The type `ty`, or the compiler's error type if it fails `check`.
    pub(crate) fn checked(&self, ty: &syn::Type, check: Check) -> TokenStream {
        let constant = match check {
            Check::Component => quote!(<#ty as #self::Component>::IMPLEMENTED),
            Check::Service => quote!(<#ty as #self::expects::ServiceAttribute>::USABLE),
            Check::ServiceInField => quote!(<#ty as #self::expects::ServiceAttribute>::IMPLEMENTED),
        };
        self.unless(&constant, &quote!(#ty))
    }

    /// `value` as the metadata of `key`.
    pub(crate) fn metadata(&self, key: &TokenStream, value: &syn::Expr) -> TokenStream {
        let meta = quote!(<#key as #self::ServiceKey>::Meta);
        call_at(value, quote!(#self::expects::MetadataOf::<#key, #meta>::into_meta), quote!(#value))
    }

    /// The compiler's error type, by way of raising `error`.
    pub(crate) fn error_type(&self, error: &syn::Error) -> TokenStream {
        self.unless(&error.to_compile_error(), &quote!(()))
    }

    fn unless(&self, fails: &TokenStream, ty: &TokenStream) -> TokenStream {
        let private = self.private();
        quote!(<#private::Checked<{ #fails }> as #private::Then<(#ty)>>::Type)
    }

    /// Whether `path` names our macro `name`, bare or through this crate.
    pub(crate) fn names(&self, path: &syn::Path, name: &str) -> bool {
        let (Some(first), Some(last)) = (path.segments.first(), path.segments.last()) else {
            return false;
        };
        last.ident == name && (path.segments.len() == 1 || first.ident == self.0)
    }
}

/// What a type has to be.
#[derive(Clone, Copy)]
pub(crate) enum Check {
    Component,
    Service,
    /// Leaves out `Send + Sync`: proving that may need the very field that is being checked.
    ServiceInField,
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
