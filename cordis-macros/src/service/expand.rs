//! Generates the key of a service.

use heck::{ToKebabCase, ToSnakeCase};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::{
    DeriveInput, Generics, ImplItem, ItemImpl, ItemTrait, LitStr, TraitItem, Type, Visibility,
    ext::IdentExt,
    parse_quote, parse_quote_spanned,
    visit_mut::{self, VisitMut},
};

use super::{
    asyncs::box_future,
    client,
    forward::{self, Subject},
    validate,
};
use crate::support::{
    attrs,
    errors::Errors,
    options::Options,
    paths::Cordis,
    types::{ReplaceSelf, bare, call_at, ends, parameters, with_static_bounds},
};

/// What the `ServiceKey` impls of traits and of structs differ in.
struct Key<'a> {
    ident: &'a Ident,
    ty: &'a Type,
    generics: &'a Generics,
    /// The clause that the type needs to exist at all.
    unbounded: Option<&'a syn::WhereClause>,
    options: &'a Options,
    /// The trait whose `dyn` has the methods that fill in the caller.
    client: Option<TokenStream>,
    takes_caller: TokenStream,
    /// A static that holds the manifest of the component that this service is.
    provider: Option<&'a Ident>,
}

impl Key<'_> {
    fn expand(self, cordis: &Cordis) -> TokenStream {
        let Self { ident, ty, generics, unbounded, options, client, takes_caller, provider } = self;
        let (private, plain) = (cordis.private(), ident.unraw().to_string());
        let name =
            if matches!(ty, Type::TraitObject(_)) { format!("dyn {plain}") } else { plain.clone() };
        let short_name = short_name(ident, options);
        let file_name = short_name.to_kebab_case();
        let meta = options.meta.clone().unwrap_or_else(|| parse_quote!(()));
        let generic = !generics.params.is_empty();
        let provider = match provider {
            Some(manifest) => quote!(::core::option::Option::Some(#private::Link::new(&#manifest))),
            None => quote!(::core::option::Option::None),
        };
        let declaration = quote!(#private::Declaration {
            name: #name,
            short_name: #short_name,
            file_name: #file_name,
            module: ::core::module_path!(),
            version: ::core::option_env!("CARGO_PKG_VERSION"),
            generic: #generic,
            provider: #provider,
        });
        let at = ident.span();
        let service = Ident::new("service", at);
        let (methods, lend) = match client {
            Some(client) => (quote!(dyn #client), quote!(#service)),
            None => (
                quote_spanned!(at=> Self),
                quote_spanned!(at=> ::core::convert::AsRef::as_ref(#service)),
            ),
        };
        let usable = (!generic && !matches!(ty, Type::TraitObject(_))).then(
            || quote!(const USABLE: bool = <#ty as #cordis::expects::ThreadSafe>::IMPLEMENTED;),
        );
        let key = call_at(ident, quote!(#private::key::<Self>), declaration);
        let (impl_generics, _, where_clause) = generics.split_for_impl();
        let described = if generic {
            quote!(#private::describe_generic!(Service, #name, #file_name);)
        } else {
            quote!(#private::describe_service!(#ty);)
        };
        let cordis = cordis.at(at);
        quote_spanned! {at=>
            #described

            #[doc(hidden)]
            #[diagnostic::do_not_recommend]
            impl #impl_generics #cordis::expects::ServiceAttribute for #ty #unbounded { #usable }

            #[diagnostic::do_not_recommend]
            impl #impl_generics #cordis::ServiceKey for #ty #where_clause {
                type Meta = #meta;
                type Methods = #methods;
                const KEY: &'static #cordis::inspect::Key = &#key;
                const TAKES_CALLER: bool = #takes_caller;

                #[inline]
                fn methods(#service: &#cordis::Service<Self>) -> &Self::Methods {
                    #lend
                }
            }
        }
    }
}

fn short_name(ident: &Ident, options: &Options) -> String {
    options.name.as_ref().map_or_else(|| ident.unraw().to_string().to_snake_case(), LitStr::value)
}

pub(super) fn object(
    cordis: &Cordis,
    mut item: ItemTrait,
    options: &Options,
    errors: &mut Errors,
) -> TokenStream {
    let ident = item.ident.clone();
    let (generics, bound, associated) = object_type(&item);
    // All on one token, so that the compiler's errors about this type are identical and print once.
    let ty: Type = parse_quote_spanned!(ident.span()=> dyn #bound);

    let subject = Subject {
        item: &item,
        ty: &ty,
        generics: &forward::thread_safe(&generics),
        associated: &associated,
        short_name: short_name(&ident, options),
    };
    let stand_ins = forward::expand(cordis, &subject, options, errors);

    let mut methods = Vec::new();
    for member in &mut item.items {
        let TraitItem::Fn(method) = member else { continue };
        if !validate::requires_sized(&method.sig.generics) {
            let mut sig = method.sig.clone();
            NameAssociated(&associated).visit_signature_mut(&mut sig);
            methods.extend(client::method(cordis, &method.attrs, &parse_quote!(pub), &sig, errors));
        }
        box_future(cordis, &mut method.sig, method.default.as_mut());
    }
    if !item.attrs.iter().any(|attr| attrs::is(attr, "on_unimplemented")) {
        let note = format!("a `Service` handle gives its `&dyn {ident}` with `.as_ref()`");
        item.attrs.push(parse_quote!(#[diagnostic::on_unimplemented(note = #note)]));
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
        let bounds = generics.where_clause.as_ref();
        let definition = client::definition(cordis, &item.vis, &name, &ty, &generics, bounds);
        let items = quote!(#definition impl #impl_generics dyn #name #type_generics #where_clause { #(#methods)* });
        (Some(quote!(#name #type_generics)), items)
    } else {
        (None, quote!())
    };
    let takes_caller = takes_caller.into_token_stream();
    let key = Key {
        ident: &ident,
        ty: &ty,
        generics: &generics,
        unbounded: where_clause,
        options,
        client,
        takes_caller,
        provider: None,
    };
    let key = key.expand(cordis);

    let mut with_value = generics.clone();
    with_value.params.push(parse_quote!(__Value: #bound));
    let upcast = upcast(cordis, &with_value, &parse_quote!(__Value), &ty);
    let marker = cordis.private_at(ident.span());
    let object = quote_spanned!(ident.span()=> #[doc(hidden)] impl #impl_generics #marker::Object for #ty #where_clause {});
    let lints = attrs::lint_levels(&item.attrs);
    quote! {
        #item

        #(#lints)*
        const _: () = {
            #key
            #upcast
            #client_items
            #object
            #stand_ins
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
    let generics = when_thread_safe(&item.generics, &ty);

    let (private, lints) = (cordis.private(), attrs::lint_levels(&item.attrs));
    let takes_caller = quote!({
        // A `#[service] impl` hides this with an inherent constant.
        #[allow(unused_imports)]
        use #private::NoCallerMethods as _;
        Self::ONLY_ONE_SERVICE_IMPL_MAY_TAKE_THE_CALLER
    });
    let client = Some(quote!(#name #type_generics));
    let key = Key {
        ident,
        ty: &ty,
        generics: &generics,
        unbounded: item.generics.where_clause.as_ref(),
        options,
        client,
        takes_caller,
        provider,
    };
    let key = key.expand(cordis);
    let plain = with_static_bounds(&item.generics);
    let bounds = generics.where_clause.as_ref();
    let client = client::definition(cordis, &item.vis, &name, &ty, &plain, bounds);
    quote! {
        #client
        #(#lints)*
        const _: () = { #key };
    }
}

/// With `for<..>` a false bound is no error by itself, so one check can report it for all impls.
fn when_thread_safe(generics: &Generics, ty: &Type) -> Generics {
    let mut generics = with_static_bounds(generics);
    let bound = parse_quote!(for<'any> #ty: ::core::marker::Send + ::core::marker::Sync);
    generics.make_where_clause().predicates.push(bound);
    generics
}

fn upcast(cordis: &Cordis, generics: &Generics, from: &Type, to: &Type) -> TokenStream {
    let at = ends(to).0;
    let value = Ident::new("value", at);
    let (private, (impl_generics, _, where_clause)) =
        (cordis.private_at(at), generics.split_for_impl());
    quote_spanned! {at=>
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
            methods.extend(client::method(cordis, &method.attrs, &method.vis, &sig, errors));
        }
    }
    let (Type::Path(client), false) = (bare(&this), methods.is_empty()) else {
        return item.into_token_stream();
    };
    let mut client = client.clone();
    if let Some(last) = client.path.segments.last_mut() {
        last.ident = client::name(&last.ident);
    }
    let generics = when_thread_safe(&item.generics, &this);
    let (impl_generics, _, where_clause) = generics.split_for_impl();
    let vis: Visibility = parse_quote!(pub(crate));
    item.items.push(parse_quote!(#[doc(hidden)] #vis const ONLY_ONE_SERVICE_IMPL_MAY_TAKE_THE_CALLER: bool = true;));
    quote! {
        #item
        impl #impl_generics dyn #client #where_clause { #(#methods)* }
    }
}
