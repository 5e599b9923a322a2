//! `#[component]` on a struct.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::{Attribute, ItemStruct, ext::IdentExt, visit_mut::VisitMut};

use super::{
    activate,
    expand::{Component, Form, own_type},
    fields::{self, Source},
    interface::{Interface, Key},
    provisions, validate,
};
use crate::{
    service,
    support::{
        attrs,
        errors::Errors,
        options::Options,
        paths::{Check, Cordis, local},
        types::{Replace, call_at, depends_on, without_self, written},
    },
};

pub(super) fn expand(
    cordis: &Cordis,
    mut item: ItemStruct,
    options: &Options,
    errors: &mut Errors,
) -> TokenStream {
    let (ident, generics) = (item.ident.clone(), item.generics.clone());
    let mut interface = Interface::take(&mut item.attrs, errors);
    let service_attrs = attrs::take(&mut item.attrs, "service");
    let mut config = None;
    let sources: Vec<_> = (item.fields.iter_mut())
        .map(|field| fields::source(cordis, &ident, field, &mut interface, &mut config, errors))
        .collect();
    if !service::no_lifetimes(&ident, &generics, "component", errors) {
        return item.into_token_stream();
    }
    validate::interface(&ident, &own_type(&ident, &generics), &mut interface, errors);
    let mut aliases = interface.alias_keys(cordis, &ident, &generics);
    // In error if the struct is not `Send + Sync`, which silences all that follows from that.
    let sound = generics.params.is_empty().then(|| {
        let alias = format_ident!("__{}_checked", ident.unraw(), span = Span::call_site());
        let checked = cordis.checked(&own_type(&ident, &generics), Check::Component);
        aliases.extend(quote!(#[allow(non_camel_case_types, deprecated)] type #alias = #checked;));
        quote!(#alias)
    });
    let sound = sound.unwrap_or_else(|| own_type(&ident, &generics).into_token_stream());
    let mut provides_self = false;
    for key in interface.provisions.iter_mut().filter(|key| is_own(key, &item)) {
        (key.path, provides_self) = (sound.clone(), true);
    }

    let [ctx, frame, this] = ["ctx", "frame", "this"].map(local);
    let private = cordis.private();
    for (field, source) in item.fields.iter_mut().zip(&sources) {
        if let Source::Injection(index) = *source {
            let key = &interface.injections[index].key;
            let ty = without_self(&key.ty, &own_type(&ident, &generics));
            if !depends_on(&ty, &generics) {
                let alias =
                    format_ident!("__{}_field{index}", ident.unraw(), span = Span::call_site());
                let checked = cordis.checked(&ty, Check::ServiceInField);
                aliases.extend(quote!(#[allow(non_camel_case_types)] type #alias = #checked;));
                Replace { written: key.written(), with: &quote!(#alias) }
                    .visit_type_mut(&mut field.ty);
            }
        }
    }
    let value = fields::value(cordis, &item, &sources);
    let provisions = provisions::shared(cordis, &ident, &interface.provisions);
    let probe = activate::probe(cordis, &ident, &generics);
    let run = quote_spanned! {ident.span()=>
        ::std::boxed::Box::pin(async move {
            #[allow(unused_imports)]
            use #private::NoActivateMethod as _;
            #probe
            #[allow(clippy::init_numbered_fields)]
            let #this: ::std::sync::Arc<#sound> = ::std::sync::Arc::new(#value);
            #this.__activate(&#ctx, #provisions, #frame).await
        })
    };
    let component = Component {
        ident: &ident,
        generics: &generics,
        attrs: &item.attrs,
        name: options.name.as_ref(),
        supervise: options.supervise.as_ref(),
        interface: &interface,
        config: config.as_ref(),
        form: Form::Struct,
        run,
    };
    let component = component.expand(cordis);
    let own_key = provides_self.then_some(&sound);
    let key = as_service(cordis, &item, &interface, own_key, &service_attrs, errors);
    quote!(#item #aliases #component #key)
}

fn is_own(key: &Key, item: &ItemStruct) -> bool {
    let own_names = ["Self".to_owned(), written(own_type(&item.ident, &item.generics))];
    key.error.is_none() && own_names.contains(&key.written())
}

/// The struct's own key, if it provides itself or is marked `#[service]`.
fn as_service(
    cordis: &Cordis,
    item: &ItemStruct,
    interface: &Interface,
    provided: Option<&TokenStream>,
    service_attrs: &[Attribute],
    errors: &mut Errors,
) -> TokenStream {
    let (ident, private) = (&item.ident, cordis.private());
    if provided.is_none() && service_attrs.is_empty() {
        return quote!();
    }
    let arguments = service_attrs.first().map(attrs::arguments).unwrap_or_default();
    let options = Options::parse(arguments, "service", service::OPTIONS, errors);
    let mut code: TokenStream = service_attrs.iter().map(attrs::acknowledge).collect();

    let linked = (provided.is_some() && item.generics.params.is_empty())
        .then(|| format_ident!("__{}_MANIFEST", ident.unraw(), span = Span::call_site()));
    if let Some(linked) = &linked {
        let injections = interface.injections.iter().filter(|injection| !injection.redundant);
        let checks = injections.enumerate().map(|(index, injection)| {
            let arguments = quote!(<#provided as #cordis::ServiceKey>::KEY, #index);
            call_at(&injection.key.ty, quote!(#private::check_own_cycle), arguments)
        });
        code.extend(quote! {
            #[allow(non_upper_case_globals, deprecated)]
            static #linked: &#cordis::inspect::Manifest = <#ident as #cordis::Component>::MANIFEST;
            #(#[allow(deprecated)] const _: () = #checks;)*
        });
    }
    code.extend(service::expand::data(cordis, &item.clone().into(), &options, linked.as_ref()));
    code
}
