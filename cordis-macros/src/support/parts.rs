//! Writes the `Part`s of a manifest, for `app!`, `#[mounts]` and `check_config!`.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use syn::{GenericParam, Generics, LitStr, Type, TypeParam, TypeParamBound, parse_quote};

use super::{
    paths::{Check, Cordis},
    types::{depends_on, with_static_bounds, without_self, written},
};

pub(crate) struct Parts<'a> {
    cordis: &'a Cordis,
    /// The type that has the parts.
    owner: Type,
    generics: Generics,
    next_position: usize,
    /// The `#[cfg(..)]` of what is added next.
    pub(crate) cfg: Option<TokenStream>,
    /// The elements of the array.
    pub(crate) parts: Vec<TokenStream>,
    /// The aliases and impls that go with them.
    pub(crate) items: TokenStream,
    alias_count: usize,
}

impl<'a> Parts<'a> {
    pub(crate) fn new(cordis: &'a Cordis, owner: Type, generics: &Generics) -> Self {
        Self {
            cordis,
            owner,
            generics: with_static_bounds(generics),
            next_position: 0,
            cfg: None,
            parts: Vec::new(),
            items: quote!(),
            alias_count: 0,
        }
    }

    /// Adds a component, and returns how to name it.
    pub(crate) fn member(&mut self, written_as: &Type) -> TokenStream {
        let cordis = self.cordis;
        let private = cordis.private();
        let name = written(written_as);
        let component = self.alias(written_as, Check::Component);
        let position = self.take_position();
        self.push(quote!(Member {
            manifest: <#component as #cordis::Component>::MANIFEST,
            name: #name,
            position: #position,
        }));

        let mut generics = self.generics.clone();
        generics.params.push(parse_quote!(__Test));
        let rest = ["__B", "__C", "__D"].map(|name| format_ident!("{name}"));
        generics.params.extend::<[syn::GenericParam; 3]>(
            rest.clone().map(|it| parse_quote!(const #it: usize)),
        );
        let inner = parse_quote!(#component: #private::generics::KeyAt<#private::generics::At<#(#rest),*>, __Test>);
        generics.make_where_clause().predicates.push(inner);
        self.implement_key_at(&generics, &quote!(#position, #(#rest),*));
        component
    }

    /// Adds an `extern`.
    pub(crate) fn external(&mut self, key: &Type, instance: Option<&LitStr>) {
        let (_, used) = self.key_use(key);
        let instance = optional(instance);
        self.push(quote!(Extern(#used, #instance)));
    }

    /// Adds a service that is only named.
    #[cfg(feature = "loader")]
    pub(crate) fn mention(&mut self, key: &Type) {
        let (_, used) = self.key_use(key);
        self.push(quote!(Mention(#used)));
    }

    /// Opens an `isolate` block, and returns how to name its service.
    pub(crate) fn isolate(&mut self, key: &Type, label: Option<&LitStr>) -> TokenStream {
        let (key, used) = self.key_use(key);
        let label = optional(label);
        self.push(quote!(Isolate(#used, #label)));
        key
    }

    /// Opens an `instance` block, and returns how to name its service.
    pub(crate) fn instance(&mut self, key: &Type, name: &LitStr) -> TokenStream {
        let (key, used) = self.key_use(key);
        self.push(quote!(Instance(#used, #name)));
        key
    }

    pub(crate) fn end_block(&mut self) {
        self.push(quote!(End));
    }

    /// Notes that some entries could not be read.
    pub(crate) fn mark_incomplete(&mut self) {
        self.cfg = None;
        self.push(quote!(Unparsed));
    }

    /// Lets the checks ask which type the owner names at the next position, which is returned.
    pub(crate) fn place_key(&mut self, key: &TokenStream) -> usize {
        let private = self.cordis.private();
        let position = self.take_position();
        let mut generics = self.generics.clone();
        let mut test = TypeParam::from(format_ident!("__Test"));
        // Left unparsed, since this runs for every service that any component names.
        test.bounds.push(TypeParamBound::Verbatim(quote!(#private::generics::Test<#key>)));
        generics.params.push(GenericParam::Type(test));
        self.implement_key_at(&generics, &quote!(#position));
        position
    }

    /// Names `ty` through an alias that checks it, so a mistake is reported once.
    pub(crate) fn alias(&mut self, ty: &Type, check: Check) -> TokenStream {
        let ty = without_self(ty, &self.owner);
        if depends_on(&ty, &self.generics) {
            return ty.into_token_stream();
        }
        let alias = format_ident!("__Entry{}", self.alias_count);
        self.alias_count += 1;
        let checked = self.cordis.checked(&ty, check);
        let cfg = &self.cfg;
        self.items.extend(quote!(#cfg type #alias = #checked;));
        quote!(#alias)
    }

    /// Returns how to name the service, and its `KeyUse`.
    fn key_use(&mut self, key: &Type) -> (TokenStream, TokenStream) {
        let cordis = self.cordis;
        let private = cordis.private();
        let key = self.alias(key, Check::Service);
        let position = self.place_key(&key);
        let used = quote!(#private::KeyUse { key: <#key as #cordis::ServiceKey>::KEY, position: #position });
        (key, used)
    }

    fn implement_key_at(&mut self, generics: &Generics, place: &TokenStream) {
        let private = self.cordis.private();
        let (impl_generics, _, where_clause) = generics.split_for_impl();
        let Self { cfg, owner, .. } = &self;
        let key_at = quote!(#private::generics::KeyAt<#private::generics::At<#place>, __Test>);
        self.items.extend(
            quote!(#cfg #[doc(hidden)] impl #impl_generics #key_at for #owner #where_clause {}),
        );
    }

    fn take_position(&mut self) -> usize {
        self.next_position += 1;
        self.next_position - 1
    }

    fn push(&mut self, variant: TokenStream) {
        let (private, cfg) = (self.cordis.private(), &self.cfg);
        self.parts.push(quote!(#cfg #private::Part::#variant));
    }
}

/// `value` as an `Option` expression.
pub(crate) fn optional(value: Option<impl ToTokens>) -> TokenStream {
    match value {
        Some(value) => quote!(::core::option::Option::Some(#value)),
        None => quote!(::core::option::Option::None),
    }
}

/// The attribute that holds where all of `predicates` do.
pub(crate) fn cfg_of(predicates: &[TokenStream]) -> Option<TokenStream> {
    (!predicates.is_empty()).then(|| quote!(#[cfg(all(#(#predicates),*))]))
}
