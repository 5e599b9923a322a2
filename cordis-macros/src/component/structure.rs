//! `#[component]` on a struct.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::{
    Attribute, Expr, Field, ItemStruct, LitStr, Token, Type, ext::IdentExt, spanned::Spanned,
    visit_mut::VisitMut,
};

use super::{
    activate,
    expand::{Component, Form, own_type},
    interface::{Injection, Interface, Key},
    provisions, validate, view,
};
use crate::{
    service,
    support::{
        attrs,
        errors::Errors,
        options::{Options, each_entry, instance_name},
        paths::{Check, Cordis, local},
        types::{Replace, bare, call_at, depends_on, inside, is_named, without_self, written},
    },
};

/// Where a field's first value comes from.
enum Source {
    Injection(usize),
    Config,
    Default,
    /// It has been reported.
    Mistake,
}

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
        .map(|field| source(cordis, &ident, field, &mut interface, &mut config, errors))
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
    let members: Vec<_> = item.fields.members().collect();
    let values = item.fields.iter_mut().zip(sources).map(|(field, source)| match source {
        Source::Injection(index) => {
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
            let field = view::field(index);
            quote!(::core::clone::Clone::clone(&#ctx.#field))
        }
        Source::Config => local("config").into_token_stream(),
        Source::Default => {
            let ty = &field.ty;
            quote!(<#ty as #cordis::expects::DefaultField<Self>>::initial())
        }
        Source::Mistake => quote!(#private::placeholder()),
    });
    let values: Vec<_> = values.collect();
    let provisions = provisions::shared(cordis, &ident, &interface.provisions);
    let probe = activate::probe(cordis, &ident, &generics);
    let run = quote_spanned! {ident.span()=>
        async move {
            #[allow(unused_imports)]
            use #private::NoActivateMethod as _;
            #probe
            #[allow(clippy::init_numbered_fields)]
            let #this: ::std::sync::Arc<#sound> = ::std::sync::Arc::new(Self { #(#members: #values),* });
            #this.__activate(&#ctx, #provisions, #frame).await
        }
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

/// Takes our attributes off a field, and notes what they declare.
fn source(
    cordis: &Cordis,
    component: &Ident,
    field: &mut Field,
    interface: &mut Interface,
    config: &mut Option<Type>,
    errors: &mut Errors,
) -> Source {
    let injects = attrs::take(&mut field.attrs, "inject");
    let configs = attrs::take(&mut field.attrs, "config");
    let name = field.ident.as_ref().map_or("this field".to_owned(), |name| format!("`{name}`"));
    if let Some(extra) = injects.iter().chain(&configs).nth(1) {
        errors.at(
            extra,
            format!("{name} can have only one `#[inject]` or `#[config]`\nhelp: remove this one"),
        );
    }
    let handle = inside(&field.ty, "Option").unwrap_or(&field.ty);
    let optional = is_named(&field.ty, "Option");
    if let Some(attr) = injects.first() {
        let (instance, meta) = field_options(attr, errors);
        let Some(key) = inside(handle, "Service") else {
            let inner = ["Arc", "Box"].iter().find_map(|it| inside(handle, it)).unwrap_or(handle);
            let inner = match bare(inner) {
                Type::Reference(it) => &it.elem,
                other => other,
            };
            let right = format!("Service<{}>", written(inner));
            let right = if optional { format!("Option<{right}>") } else { right };
            let message = format!(
                "an injected field must be a `Service`\nhelp: change the type of {name} to `{right}`"
            );
            errors.at(&field.ty, message);
            let handle = quote!(#cordis::Service<#inner>);
            field.ty = Type::Verbatim(if optional {
                quote!(::core::option::Option<#handle>)
            } else {
                handle
            });
            return Source::Mistake;
        };
        let index = interface.injections.len();
        let name = field
            .ident
            .clone()
            .unwrap_or_else(|| format_ident!("field{index}", span = attr.span()));
        let mut injection = Injection::new(name, Key::new(key.clone()), optional, meta);
        injection.instance = instance;
        injection.is_field = true;
        injection.accessor.clone_from(&field.ident);
        interface.injections.push(injection);
        Source::Injection(index)
    } else if let Some(attr) = configs.first() {
        Options::parse(attrs::arguments(attr), "config", &[], errors);
        if config.is_some() {
            let help = "gather the settings in one struct, and mark one field of that type";
            errors.at(
                attr,
                format!("`{component}` has more than one `#[config]` field\nhelp: {help}"),
            );
            return Source::Mistake;
        }
        *config = Some(field.ty.clone());
        Source::Config
    } else if inside(handle, "Service").is_some_and(|key| matches!(bare(key), Type::TraitObject(_)))
    {
        // As an `Option` it would compile, and quietly stay `None`.
        errors.at(
            &field.ty,
            format!("{name} is a service that nothing fills in\nhelp: put `#[inject]` on it"),
        );
        Source::Mistake
    } else {
        Source::Default
    }
}

/// The name and the value in `#[inject(as "name", meta = value)]`.
fn field_options(attr: &Attribute, errors: &mut Errors) -> (Option<LitStr>, Option<Expr>) {
    let mut instance = None;
    let mut meta = None;
    let arguments = attrs::arguments(attr);
    let help = "write `#[inject]`, `#[inject(as \"name\")]` for a named instance, \
        or `#[inject(meta = value)]` to declare metadata";
    let unknown = format!("the field's own name and type say what is injected\nhelp: {help}");
    let mut mistakes = Errors::default();
    each_entry(arguments.clone(), &mut mistakes, |input| {
        if input.peek(Token![as]) {
            instance = instance_name(input)?;
        } else if input.parse::<Ident>().is_ok_and(|key| key == "meta")
            && input.parse::<Token![=]>().is_ok()
        {
            meta = Some(input.parse()?);
        } else {
            return Err(syn::Error::new_spanned(&arguments, &unknown));
        }
        Ok(())
    });
    errors.append(mistakes);
    (instance, meta)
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
