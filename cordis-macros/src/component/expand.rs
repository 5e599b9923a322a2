//! Generates what every component has: its manifest, its checks and its `Component` impl.

use heck::ToKebabCase;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};
use syn::{Attribute, Expr, Generics, LitStr, Type, ext::IdentExt, parse_quote};

use super::{interface::Interface, mounts, view};
use crate::support::{
    attrs,
    parts::{self, Parts},
    paths::{Check, Cordis, local},
    types::{call_at, depends_on, with_static_bounds, without_self},
};

pub(crate) struct Component<'a> {
    pub(crate) ident: &'a Ident,
    pub(crate) generics: &'a Generics,
    pub(crate) attrs: &'a [Attribute],
    /// From `#[component(name = "..")]`.
    pub(crate) name: Option<&'a LitStr>,
    /// From `#[component(supervise = ..)]`.
    pub(crate) supervise: Option<&'a Expr>,
    pub(crate) interface: &'a Interface,
    pub(crate) config: Option<&'a Type>,
    pub(crate) form: Form<'a>,
    /// A `Machine` that uses the variables `ctx`, `config` and `frame`.
    pub(crate) run: TokenStream,
}

pub(crate) enum Form<'a> {
    Function,
    Struct,
    App(Box<Parts<'a>>),
}

pub(crate) fn own_type(ident: &Ident, generics: &Generics) -> Type {
    let (_, type_generics, _) = generics.split_for_impl();
    parse_quote!(#ident #type_generics)
}

impl Component<'_> {
    pub(crate) fn expand(self, cordis: &Cordis) -> TokenStream {
        let (private, this) = (cordis.private(), own_type(self.ident, self.generics));
        let generics = with_static_bounds(self.generics);
        let (impl_generics, _, where_clause) = generics.split_for_impl();
        let (view, view_items) = view::expand(cordis, &this, &generics, &self.interface.injections);
        let config_type = self.config.cloned().unwrap_or_else(|| parse_quote!(()));
        let declared = self.declared_parts(cordis);
        let parts = if let Form::App(parts) = &self.form { parts } else { &declared };
        let manifest = self.manifest(cordis, &parts.parts);
        let part_items = &parts.items;
        let thread_safe = (matches!(self.form, Form::Struct) && generics.params.is_empty())
            .then(|| quote!(const IMPLEMENTED: bool = <#this as #cordis::expects::ThreadSafe>::IMPLEMENTED;));
        let once_types_are_known = if generics.params.is_empty() {
            let checks = self.checks(cordis);
            quote! {
                #checks
                #private::submit!(#private::Registration(<#this as #cordis::Component>::MANIFEST));
                #private::describe_component!(#this);
            }
        } else {
            let ident = self.ident.unraw().to_string();
            let file_name = self.name().to_kebab_case();
            quote!(#private::describe_generic!(Component, #ident, #file_name);)
        };
        let [ctx, config, frame] = ["ctx", "config", "frame"].map(local);
        let [old, new] = ["old", "new"].map(local);
        let comparison = self.config.map(|_| {
            quote! {
                fn __is_same_config(#old: &Self::Config, #new: &Self::Config) -> ::core::option::Option<bool> {
                    #[allow(unused_imports)]
                    use #private::NotComparable as _;
                    #private::Configs(#old, #new).are_same()
                }
            }
        });
        let Self { run, interface: Interface { acknowledgements, .. }, .. } = &self;
        let lints = attrs::lint_levels(self.attrs);
        quote! {
            #(#lints)*
            const _: () = {
                #acknowledgements
                #view_items
                #part_items

                #[diagnostic::do_not_recommend]
                impl #impl_generics #cordis::Component for #this #where_clause {
                    type Config = #config_type;
                    type View = #view;

                    #thread_safe
                    const MANIFEST: &'static #cordis::inspect::Manifest = &#manifest;

                    fn run(
                        #ctx: #cordis::Ctx<Self>,
                        #config: Self::Config,
                        #frame: #cordis::effects::Frame<#private::Provisions>,
                    ) -> #private::Machine {
                        #run
                    }

                    #comparison
                }

                #once_types_are_known
            };
        }
    }

    fn name(&self) -> String {
        self.name.map_or_else(|| self.ident.unraw().to_string(), LitStr::value)
    }

    /// Its children. Its own services come first among the positions, as in the manifest.
    fn declared_parts<'a>(&self, cordis: &'a Cordis) -> Parts<'a> {
        let this = own_type(self.ident, self.generics);
        let mut parts = Parts::new(cordis, this.clone(), self.generics);
        let injections = self.interface.injections.iter().filter(|it| !it.redundant);
        for key in injections.map(|it| &it.key).chain(&self.interface.provisions) {
            parts.place_key(&key.path);
        }
        mounts::add(&mut parts, &this, &self.interface.children, &[]);
        if self.interface.has_unread_children {
            parts.mark_incomplete();
        }
        parts
    }

    fn manifest(&self, cordis: &Cordis, parts: &[TokenStream]) -> TokenStream {
        let private = cordis.private();
        let name = self.name();
        let is_generic = !self.generics.params.is_empty();
        let file_name = match &*name {
            _ if is_generic => String::new(),
            "cordis:http" | "cordis:health" | "cordis:console" => name.clone(),
            _ => name.to_kebab_case(),
        };
        let injections =
            self.interface.injections.iter().filter(|it| !it.redundant).map(|injection| {
                let (accessor, optional) = (injection.name.unraw().to_string(), injection.optional);
                let (key, written) = (&injection.key.path, injection.key.written());
                let instance = parts::optional(injection.instance.as_ref());
                let arguments =
                    quote!(#accessor, <#key as #cordis::ServiceKey>::KEY, #written, #instance, #optional);
                call_at(&injection.name, quote!(#private::injection), arguments)
            });
        let provisions = self.interface.provisions.iter().map(|provision| {
            let key = &provision.path;
            let written = provision.written().replace("Self", &self.ident.to_string());
            quote!(#private::provision(<#key as #cordis::ServiceKey>::KEY, #written))
        });
        let doc = attrs::doc(self.attrs);
        let lists = [quote!(#(#injections),*), quote!(#(#provisions),*), quote!(#(#parts),*)];
        let arguments = quote!([#name, #file_name], ::core::module_path!(), #doc, #(&[#lists]),*);
        let manifest = call_at(self.ident, quote!(#private::manifest), arguments);
        match self.supervise {
            _ if matches!(self.form, Form::App(_)) => quote!(#private::app(#manifest)),
            Some(policy) => quote!(#private::supervised(#manifest, || #policy)),
            None => manifest,
        }
    }

    /// What `validate` checks, again, now that aliases have been resolved.
    fn checks(&self, cordis: &Cordis) -> TokenStream {
        let (private, ident, name) = (cordis.private(), self.ident, self.ident.to_string());
        let Interface { injections, provisions, .. } = self.interface;
        let is_mixed = injections.windows(2).any(|pair| pair[0].optional != pair[1].optional);
        let injected =
            injections.iter().filter(|it| !it.redundant && (is_mixed || !provisions.is_empty()));
        let injected =
            injected.map(|it| &it.key).enumerate().map(|it| (quote!(check_injection), it));
        let provided =
            provisions.iter().enumerate().skip(1).map(|it| (quote!(check_provision), it));
        let checks = injected.chain(provided).map(|(check, (index, key))| {
            let arguments = quote!(<#ident as #cordis::Component>::MANIFEST, #name, #index);
            call_at(&key.ty, quote!(#private::#check), arguments)
        });
        quote!(#(const _: () = #checks;)*)
    }
}

impl Interface {
    /// Gives each key a type alias that checks that it is a service, and returns the aliases.
    ///
    /// Generated code names a key many times. Through the alias, a mistake in it is reported once.
    pub(super) fn alias_keys(
        &mut self,
        cordis: &Cordis,
        ident: &Ident,
        generics: &Generics,
    ) -> TokenStream {
        let this = own_type(ident, generics);
        let keys = self.injections.iter_mut().map(|it| &mut it.key).chain(&mut self.provisions);
        let aliases = keys.enumerate().filter_map(|(index, key)| {
            let ty = without_self(&key.ty, &this);
            let definition = match &key.error {
                Some(error) => cordis.error_type(error),
                None if depends_on(&ty, generics) => {
                    key.path = quote!(#ty);
                    return None;
                }
                None => cordis.checked(&ty, Check::Service),
            };
            let alias = format_ident!("__{}_key{index}", ident.unraw(), span = Span::call_site());
            key.path = quote!(#alias);
            Some(quote!(#[allow(dead_code, non_camel_case_types)] type #alias = #definition;))
        });
        aliases.collect()
    }
}
