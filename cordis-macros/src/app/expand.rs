//! Generates an app's component, and the constants that check it.

use std::collections::BTreeMap;

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Generics, Type};

use super::parse::{App, Entry, Kind, Layer};
use crate::{
    component::{
        expand::{Component, Form, own_type},
        function::{belongs_on_type, marker},
        interface::Interface,
    },
    support::{
        attrs,
        parts::{Parts, cfg_of},
        paths::{Check, Cordis, local},
        types::call_at,
    },
};

pub(super) fn app(cordis: &Cordis, app: &App, complete: bool) -> TokenStream {
    let App { attrs, vis, ident, config, entries } = app;
    let private = cordis.private();
    let generics = Generics::default();
    let parts = Parts::new(cordis, own_type(ident, &generics), &generics);
    let mut walk = Walk { cordis, parts, checks: quote!(), members: BTreeMap::new() };
    let mounts = walk.entries(entries, &[]);
    let Walk { mut parts, checks, .. } = walk;
    if !complete {
        parts.mark_incomplete();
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
        form: Form::App(Box::new(parts)),
        run: quote! {
            #private::run_app(#ctx, #frame, move |#scope| {
                #binding
                #mounts
                ::core::result::Result::Ok(())
            })
        },
    };
    let marker = marker(for_type, attrs, vis, ident, &generics);
    let component = component.expand(cordis);
    let checks = (!checks.is_empty()).then(|| {
        let lints = attrs::lint_levels(attrs);
        let manifest = quote!(<#ident as #cordis::Component>::MANIFEST);
        quote! {
            #(#lints)*
#[allow(long_running_const_eval, dead_code)]
            const _: () = {
#[allow(deprecated)]
                const __PLAN: &#private::Plan<{ #private::app_capacity(#manifest) }> = &#private::Plan::of_app(
                    #manifest,
                    #private::generics::of!(#ident, #private::app_parts(#manifest)),
                );
                #checks
            };
        }
    });
    quote!(#marker #component #checks)
}

struct Walk<'a> {
    cordis: &'a Cordis,
    parts: Parts<'a>,
    /// The constants for each member, at its name.
    checks: TokenStream,
    /// How many members have been seen under each `cfg` predicate.
    members: BTreeMap<String, (TokenStream, usize)>,
}

impl Walk<'_> {
    /// Returns the statements that mount `entries` in the variable `scope`.
    fn entries(&mut self, entries: &[Entry], outer_cfgs: &[TokenStream]) -> TokenStream {
        let cordis = self.cordis;
        let scope = local("scope");
        let statements = entries.iter().map(|Entry { cfgs, kind }| {
            let cfgs = [outer_cfgs, cfgs].concat();
            let cfg = cfg_of(&cfgs);
            self.parts.cfg.clone_from(&cfg);
            match kind {
                Kind::Extern { key, instance } => {
                    self.parts.external(key, instance.as_ref());
                    quote!()
                }
                Kind::Member { component: place, config } => {
                    let component = self.parts.member(place);
                    self.check(place, &cfgs);
                    let config = match config {
                        Some(config) => quote!(#config),
                        None => call_at(
                            place,
                            quote!(#cordis::expects::NoConfig::<#component>::unit),
                            quote!(),
                        ),
                    };
                    let mount = call_at(
                        place,
                        quote!(#cordis::Scope::mount::<#component>),
                        quote!(#scope, #config),
                    );
                    quote!(#cfg #mount?;)
                }
                Kind::Block { layers, entries, .. } => {
                    let derived: TokenStream = layers.iter().map(|it| self.layer(it)).collect();
                    let inner = self.entries(entries, &cfgs);
                    self.parts.cfg.clone_from(&cfg);
                    for layer in layers {
                        if let Layer::Isolate { .. } | Layer::Instance { .. } = layer {
                            self.parts.end_block();
                        }
                    }
                    quote!(#cfg { #derived #inner })
                }
            }
        });
        statements.collect()
    }

    /// Adds the constants that report on the next member, at `place`.
    fn check(&mut self, place: &Type, cfgs: &[TokenStream]) {
        let cordis = self.cordis;
        let private = cordis.private();
        let cfg = cfg_of(cfgs);
        let index = self.next_index(cfgs);
        let error = call_at(place, quote!(#private::Plan::check), quote!(__PLAN, #index));
        // In a constant of its own, so that the sum is not placed on the user's token for Clippy to see.
        let warning = quote!(#cordis::expects::GenericService::<__IS_MISSING>::missing);
        let warning = call_at(place, warning, quote!());
        let warning =
            quote!({ const __IS_MISSING: bool = __PLAN.lacks_instance(#index); #warning });
        self.checks.extend(quote! {
            #cfg const _: () = #error;
            #cfg const _: () = #warning;
        });
    }

    /// Returns the statement that derives a new `scope`.
    fn layer(&mut self, layer: &Layer) -> TokenStream {
        let cordis = self.cordis;
        let scope = local("scope");
        let derive = match layer {
            Layer::Supervise(policy) => quote!(supervise(#policy)),
            Layer::Intercept { key, meta } => {
                let key = self.parts.alias(key, Check::Service);
                let meta = cordis.metadata(&key, meta);
                quote!(intercept::<#key>(#meta))
            }
            Layer::Instance { key, name } => {
                let key = self.parts.instance(key, name);
                quote!(instance::<#key>(#name))
            }
            Layer::Isolate { key, label } => {
                let key = self.parts.isolate(key, label.as_ref());
                match label {
                    Some(label) => quote!(isolate_shared::<#key>(#label)),
                    None => quote!(isolate::<#key>()),
                }
            }
        };
        quote!(let #scope: &#cordis::Scope = &#scope.#derive;)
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
