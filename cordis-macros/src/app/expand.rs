use std::collections::BTreeMap;

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::{Generics, Type};

use super::parse::{App, Entry, Kind, Layer};
use crate::{
    component::{
        expand::Component,
        function::{belongs_on_type, marker},
        interface::Interface,
    },
    support::{
        paths::{Check, Cordis, local},
        types::{call_at, written},
    },
};

pub(super) fn app(cordis: &Cordis, app: &App, complete: bool) -> TokenStream {
    let App { attrs, vis, ident, config, entries } = app;
    let (private, generics) = (cordis.private(), Generics::default());
    let mut walk = Walk {
        cordis,
        parts: Vec::new(),
        checks: quote!(),
        aliases: Vec::new(),
        members: BTreeMap::new(),
    };
    let mounts = walk.entries(entries, &[]);
    let Walk { mut parts, checks, aliases, .. } = walk;
    if !complete {
        parts.push(quote!(#private::Part::Unparsed));
    }

    let [ctx, frame, scope, config_value] = ["ctx", "frame", "scope", "config"].map(local);
    let binding = config.as_ref().map(|(pattern, _)| quote!(let #pattern = #config_value;));
    let for_type = attrs.iter().filter(|attr| belongs_on_type(attr)).cloned().collect();
    let component = Component {
        ident,
        generics: &generics,
        attrs,
        name: None,
        supervise: None,
        interface: &Interface::default(),
        config: config.as_ref().map(|(_, ty)| ty),
        parts,
        is_struct: false,
        run: quote! {
            #private::run_app(#ctx, #frame, move |#scope| {
                #binding
                #mounts
                ::core::result::Result::Ok(())
            })
        },
    };
    let (marker, component) =
        (marker(for_type, attrs, vis, ident, &generics), component.expand(cordis));
    let checks = (!checks.is_empty()).then(|| {
        let manifest = quote!(<#ident as #cordis::Component>::MANIFEST);
        quote! {
            #[allow(long_running_const_eval, deprecated, dead_code)]
            const _: () = {
                const __PLAN: &#private::Plan<{ #private::capacity(#manifest) }> = &#private::Plan::new(#manifest);
                #checks
            };
        }
    });
    quote! {
        #marker
        const _: () = { #(#aliases)* #component };
        #checks
    }
}

struct Walk<'a> {
    cordis: &'a Cordis,
    parts: Vec<TokenStream>,
    /// One constant for each member, at its name.
    checks: TokenStream,
    aliases: Vec<TokenStream>,
    /// How many members have been seen under each `cfg` predicate.
    members: BTreeMap<String, (TokenStream, usize)>,
}

impl Walk<'_> {
    /// Returns the statements that mount `entries` in the variable `scope`.
    fn entries(&mut self, entries: &[Entry], outer_cfgs: &[TokenStream]) -> TokenStream {
        let (cordis, private, scope) = (self.cordis, self.cordis.private(), local("scope"));
        let statements = entries.iter().map(|Entry { cfgs, kind }| {
            let cfgs = [outer_cfgs, cfgs].concat();
            let cfg = (!cfgs.is_empty()).then(|| quote!(#[cfg(all(#(#cfgs),*))]));
            match kind {
                Kind::Extern(key) => {
                    let key = self.alias(key, Check::Service, cfg.as_ref());
                    self.parts.push(quote!(#cfg #private::Part::Extern(<#key as #cordis::ServiceKey>::KEY)));
                    quote!()
                }
                Kind::Member { component: place, config } => {
                    let (name, index) = (written(place), self.next_index(&cfgs));
                    let component = self.alias(place, Check::Component, cfg.as_ref());
                    self.parts.push(quote!(#cfg #private::Part::Member(<#component as #cordis::Component>::MANIFEST, #name)));
                    let check = call_at(place, quote!(#private::Plan::check), quote!(__PLAN, #index));
                    self.checks.extend(quote!(#cfg const _: () = #check;));
                    let config = match config {
                        Some(config) => quote!(#config),
                        None => call_at(place, quote!(#cordis::expects::NoConfig::<#component>::unit), quote!()),
                    };
                    let mount = call_at(place, quote!(#cordis::Scope::mount::<#component>), quote!(#scope, #config));
                    quote!(#cfg #mount?;)
                }
                Kind::Block { layers, entries } => {
                    let derived: TokenStream = layers.iter().map(|it| self.layer(it, cfg.as_ref())).collect();
                    let inner = self.entries(entries, &cfgs);
                    let isolations = layers.iter().filter(|it| matches!(it, Layer::Isolate { .. }));
                    self.parts.extend(isolations.map(|_| quote!(#cfg #private::Part::End)));
                    quote!(#cfg { #derived #inner })
                }
            }
        });
        statements.collect()
    }

    /// Returns the statement that derives a new `scope`.
    fn layer(&mut self, layer: &Layer, cfg: Option<&TokenStream>) -> TokenStream {
        let (cordis, private, scope) = (self.cordis, self.cordis.private(), local("scope"));
        let derive = match layer {
            Layer::Supervise(policy) => quote!(supervise(#policy)),
            Layer::Intercept { key, meta } => {
                let key = self.alias(key, Check::Service, cfg);
                let meta = cordis.metadata(&key, meta);
                quote!(intercept::<#key>(#meta))
            }
            Layer::Isolate { key, label } => {
                let key = self.alias(key, Check::Service, cfg);
                let (derive, label) = match label {
                    Some(label) => (quote!(isolate_shared::<#key>(#label)), quote!(Some(#label))),
                    None => (quote!(isolate::<#key>()), quote!(None)),
                };
                let key = quote!(<#key as #cordis::ServiceKey>::KEY);
                self.parts.push(
                    quote!(#cfg #private::Part::Isolate(#key, ::core::option::Option::#label)),
                );
                derive
            }
        };
        quote!(let #scope: &#cordis::Scope = &#scope.#derive;)
    }

    /// Names `ty` through an alias that checks it, so a mistake is reported once.
    fn alias(&mut self, ty: &Type, check: Check, cfg: Option<&TokenStream>) -> TokenStream {
        let (alias, checked) =
            (format_ident!("__Entry{}", self.aliases.len()), self.cordis.checked(ty, check));
        self.aliases.push(quote!(#cfg type #alias = #checked;));
        quote!(#alias)
    }

    /// The number of members so far that `cfg` leaves in, as an expression.
    fn next_index(&mut self, cfgs: &[TokenStream]) -> TokenStream {
        let terms = self.members.values().map(|(predicate, count)| match predicate.is_empty() {
            true => quote!(+ #count),
            false => quote!(+ #count * (::core::cfg!(all(#predicate)) as usize)),
        });
        let index = quote!(0 #(#terms)*);
        let predicate = quote!(#(#cfgs),*);
        self.members.entry(predicate.to_string()).or_insert((predicate, 0)).1 += 1;
        index
    }
}
