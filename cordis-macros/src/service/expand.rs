//! Generates the key of a service.

use heck::ToSnakeCase;
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::{
    DeriveInput, Generics, ImplItem, ItemImpl, ItemTrait, LitStr, TraitItem, Type, Visibility,
    ext::IdentExt,
    parse_quote,
    visit_mut::{self, VisitMut},
};

use super::{asyncs::box_future, client, validate};
use crate::support::{
    attrs,
    errors::Errors,
    options::Options,
    paths::{Cordis, local},
    types::{ReplaceSelf, bare, call_at, parameters, with_static_bounds},
};

/// What the `ServiceKey` impls of traits and of structs differ in.
struct Key<'a> {
    ident: &'a Ident,
    ty: &'a Type,
    generics: &'a Generics,
    options: &'a Options,
    client: TokenStream,
    takes_caller: TokenStream,
    /// A static that holds the manifest of the component that this service is.
    provider: Option<&'a Ident>,
}

impl Key<'_> {
    fn expand(self, cordis: &Cordis) -> TokenStream {
        let Self { ident, ty, generics, options, client, takes_caller, provider } = self;
        let (private, plain) = (cordis.private(), ident.unraw().to_string());
        let name =
            if matches!(ty, Type::TraitObject(_)) { format!("dyn {plain}") } else { plain.clone() };
        let short_name = options.name.as_ref().map_or_else(|| plain.to_snake_case(), LitStr::value);
        let meta = options.meta.clone().unwrap_or_else(|| parse_quote!(()));
        let generic = !generics.params.is_empty();
        let provider = match provider {
            Some(manifest) => quote!(::core::option::Option::Some(#private::Link::new(&#manifest))),
            None => quote!(::core::option::Option::None),
        };
        let declaration = quote!(#private::Declaration {
            name: #name,
            short_name: #short_name,
            module: ::core::module_path!(),
            version: ::core::option_env!("CARGO_PKG_VERSION"),
            generic: #generic,
            provider: #provider,
        });
        let key = call_at(ident, quote!(#private::key::<Self>), declaration);
        let (impl_generics, _, where_clause) = generics.split_for_impl();
        quote! {
            impl #impl_generics #cordis::ServiceKey for #ty #where_clause {
                type Meta = #meta;
                type Client = #client;
                const KEY: &'static #cordis::Key = &#key;
                const TAKES_CALLER: bool = #takes_caller;
            }
        }
    }
}

pub(super) fn object(
    cordis: &Cordis,
    mut item: ItemTrait,
    options: &Options,
    errors: &mut Errors,
) -> TokenStream {
    let (ident, private) = (item.ident.clone(), cordis.private());
    let (generics, bound, associated) = object_type(&item);
    let ty: Type = parse_quote!(dyn #bound);

    let mut methods = Vec::new();
    for member in &mut item.items {
        let TraitItem::Fn(method) = member else { continue };
        if !validate::requires_sized(&method.sig.generics) {
            let mut sig = method.sig.clone();
            NameAssociated(&associated).visit_signature_mut(&mut sig);
            methods.extend(client::method(&method.attrs, &parse_quote!(pub), &sig, errors));
        }
        box_future(cordis, &mut method.sig, method.default.as_mut());
    }
    item.colon_token.get_or_insert_default();
    let bounds: [syn::TypeParamBound; 3] = [
        parse_quote!(::core::marker::Send),
        parse_quote!(::core::marker::Sync),
        parse_quote!('static),
    ];
    item.supertraits.extend(bounds);
    if !validate::no_lifetimes(&ident, &item.generics, "service", errors) {
        return item.into_token_stream();
    }
    // An async default method holds values of these types.
    item.generics = with_static_bounds(&item.generics);

    let (impl_generics, type_generics, where_clause) = generics.split_for_impl();
    let takes_caller = !methods.is_empty();
    let (client, client_items) = if takes_caller {
        let name = client::name(&ident);
        let definition = client::definition(cordis, &item.vis, &name, &ty, &generics);
        let items = quote!(#definition impl #impl_generics #name #type_generics #where_clause { #(#methods)* });
        (quote!(#name #type_generics), items)
    } else {
        (quote!(#private::Binding<Self>), quote!())
    };
    let takes_caller = takes_caller.into_token_stream();
    let key = Key {
        ident: &ident,
        ty: &ty,
        generics: &generics,
        options,
        client,
        takes_caller,
        provider: None,
    };
    let key = key.expand(cordis);

    let mut with_value = generics.clone();
    with_value.params.push(parse_quote!(__Value: #bound));
    let upcast = upcast(cordis, &with_value, &parse_quote!(__Value), &ty);
    let lints = attrs::lint_levels(&item.attrs);
    quote! {
        #item

        #(#lints)*
        const _: () = {
            #key
            #upcast
            #client_items
            #[doc(hidden)]
            impl #impl_generics #private::Object for #ty #where_clause {}
        };
    }
}

/// The parameters of `dyn Trait<..>`, the `Trait<..>` itself, and its associated types, each of
/// which becomes one more parameter.
fn object_type(item: &ItemTrait) -> (Generics, TokenStream, Vec<Ident>) {
    let mut generics = item.generics.clone();
    let mut arguments: Vec<_> = parameters(&generics).map(ToTokens::to_token_stream).collect();
    let mut associated = Vec::new();
    for member in &item.items {
        if let TraitItem::Type(syn::TraitItemType { ident, bounds, generics: own, .. }) = member
            && !validate::requires_sized(own)
        {
            generics.params.push(parse_quote!(#ident: #bounds));
            arguments.push(quote!(#ident = #ident));
            associated.push(ident.clone());
        }
    }
    NameAssociated(&associated).visit_generics_mut(&mut generics);
    let ident = &item.ident;
    let bound = if arguments.is_empty() { quote!(#ident) } else { quote!(#ident<#(#arguments),*>) };
    (with_static_bounds(&generics), bound, associated)
}

/// Rewrites `Self::Item` to the parameter `Item`.
struct NameAssociated<'a>(&'a [Ident]);

impl VisitMut for NameAssociated<'_> {
    fn visit_path_mut(&mut self, path: &mut syn::Path) {
        let segments = &path.segments;
        if segments.len() > 1 && segments[0].ident == "Self" && self.0.contains(&segments[1].ident)
        {
            path.segments = segments.iter().skip(1).cloned().collect();
        }
        visit_mut::visit_path_mut(self, path);
    }
}

/// The key of a struct or an enum.
pub(crate) fn data(
    cordis: &Cordis,
    item: &DeriveInput,
    options: &Options,
    provider: Option<&Ident>,
) -> TokenStream {
    let (ident, name) = (&item.ident, client::name(&item.ident));
    let (_, type_generics, _) = item.generics.split_for_impl();
    let ty: Type = parse_quote!(#ident #type_generics);
    let mut generics = with_static_bounds(&item.generics);
    if !generics.params.is_empty() {
        let thread_safe = parse_quote!(#ty: ::core::marker::Send + ::core::marker::Sync);
        generics.make_where_clause().predicates.push(thread_safe);
    }
    let (private, lints) = (cordis.private(), attrs::lint_levels(&item.attrs));
    let takes_caller = quote!({
        // A `#[service] impl` hides this with an inherent constant.
        #[allow(unused_imports)]
        use #private::NoCallerMethods as _;
        Self::__TAKES_CALLER
    });
    let client = quote!(#name #type_generics);
    let key = Key { ident, ty: &ty, generics: &generics, options, client, takes_caller, provider };
    let (key, upcast) = (key.expand(cordis), upcast(cordis, &generics, &ty, &ty));
    let client = client::definition(cordis, &item.vis, &name, &ty, &generics);
    quote! {
        #client
        #(#lints)*
        const _: () = { #key #upcast };
    }
}

fn upcast(cordis: &Cordis, generics: &Generics, from: &Type, to: &Type) -> TokenStream {
    let (private, value) = (cordis.private(), local("value"));
    let (impl_generics, _, where_clause) = generics.split_for_impl();
    quote! {
        #[doc(hidden)]
        #[diagnostic::do_not_recommend]
        impl #impl_generics #private::Upcast<#from> for #to #where_clause {
            fn upcast(#value: ::std::sync::Arc<#from>) -> ::std::sync::Arc<Self> {
                #value
            }
        }
    }
}

/// An impl of a service trait gets boxed futures, and an inherent impl gets client methods.
pub(super) fn implementation(
    cordis: &Cordis,
    mut item: ItemImpl,
    errors: &mut Errors,
) -> TokenStream {
    let (this, of_trait) = ((*item.self_ty).clone(), item.trait_.is_some());
    let mut methods = Vec::new();
    for member in &mut item.items {
        let ImplItem::Fn(method) = member else { continue };
        if of_trait {
            box_future(cordis, &mut method.sig, Some(&mut method.block));
        } else {
            let mut sig = method.sig.clone();
            ReplaceSelf(&this).visit_signature_mut(&mut sig);
            methods.extend(client::method(&method.attrs, &method.vis, &sig, errors));
        }
    }
    let (Type::Path(client), false) = (bare(&this), methods.is_empty()) else {
        return item.into_token_stream();
    };
    let mut client = client.clone();
    if let Some(last) = client.path.segments.last_mut() {
        last.ident = client::name(&last.ident);
    }
    let mut generics = with_static_bounds(&item.generics);
    if !generics.params.is_empty() {
        let thread_safe = parse_quote!(#this: ::core::marker::Send + ::core::marker::Sync);
        generics.make_where_clause().predicates.push(thread_safe);
    }
    let (impl_generics, _, where_clause) = generics.split_for_impl();
    let vis: Visibility = parse_quote!(pub(crate));
    item.items.push(parse_quote!(#[doc(hidden)] #vis const __TAKES_CALLER: bool = true;));
    quote! {
        #item
        impl #impl_generics #client #where_clause { #(#methods)* }
    }
}
