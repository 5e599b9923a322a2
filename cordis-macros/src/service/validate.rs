//! Rejects what cannot be a key, and mends it so that the rest of the crate still compiles.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::{
    Data, DeriveInput, Field, FnArg, Generics, ItemTrait, ReceiverKind, Signature, TraitItem, Type,
    TypeParamBound, WherePredicate, parse_quote,
    visit_mut::{self, VisitMut},
};

use crate::support::{
    attrs,
    errors::{Errors, warning},
    function::{return_type, typed_params},
    types::{is_named, mentions, parameters},
};

/// Supertraits from the standard library that rule out `dyn`.
const SIZED_TRAITS: [&str; 9] =
    ["Sized", "Clone", "Copy", "Default", "PartialEq", "Eq", "PartialOrd", "Ord", "Hash"];

/// Returns whether there are none.
pub(crate) fn no_lifetimes(
    name: &Ident,
    generics: &Generics,
    what: &str,
    errors: &mut Errors,
) -> bool {
    let Some(lifetime) = generics.lifetimes().next() else { return true };
    let message = format!(
        "{what} `{name}` cannot have a lifetime parameter: it lives as long as it is loaded"
    );
    errors.at(lifetime, format!("{message}\nhelp: own the data, or share it with an `Arc`"));
    false
}

/// Checks that a trait can be used as `dyn Trait`.
pub(super) fn object(item: &mut ItemTrait, errors: &mut Errors) {
    let service = item.ident.clone();
    let mut reject = |place: &dyn ToTokens, because: String, help: &str| {
        let message = format!("service `{service}` cannot be used as `dyn {service}`");
        errors.at(place, format!("{message}, because {because}\nhelp: {help}"));
    };
    let supertraits = std::mem::take(&mut item.supertraits).into_iter().filter(|bound| {
        let TypeParamBound::Trait(bound) = bound else { return true };
        let Some(last) = bound.path.segments.last() else { return true };
        let sized = last.arguments.is_empty() && SIZED_TRAITS.iter().any(|name| last.ident == name);
        if sized {
            let help = "remove this bound; consumers share one value through a `Service` handle";
            reject(bound, format!("it requires `{}`", last.ident), help);
        }
        !sized
    });
    item.supertraits = supertraits.collect();

    let mut has_constant = false;
    for member in &mut item.items {
        match member {
            TraitItem::Const(constant) => {
                let because = format!("it has the constant `{}`", constant.ident);
                reject(&constant.ident, because, "make it a method that takes `&self`");
                has_constant = true;
            }
            TraitItem::Fn(method) if !requires_sized(&method.sig.generics) => {
                if let Some((because, help)) = obstacle(&method.sig) {
                    let (name, or) =
                        (&method.sig.ident, "or add `where Self: Sized` to keep it from consumers");
                    reject(name, format!("`{name}` {because}"), &format!("{help},\n      {or}"));
                    let clause = method.sig.generics.make_where_clause();
                    clause.predicates.push(parse_quote!(Self: ::core::marker::Sized));
                }
            }
            _ => {}
        }
    }
    if has_constant {
        item.items.retain(|member| !matches!(member, TraitItem::Const(_)));
    }
}

/// Takes `#[inject]` off the fields of a struct that is no component, and returns whether it had any.
pub(super) fn takes_injections(item: &mut DeriveInput, errors: &mut Errors) -> bool {
    let Data::Struct(data) = &mut item.data else { return false };
    let is_ours = |field: &&mut Field| mentions(&field.ty, &|word| word == "Service");
    let fields = data.fields.iter_mut().filter(is_ours);
    let injects = Vec::from_iter(fields.flat_map(|field| attrs::take(&mut field.attrs, "inject")));
    let Some(first) = injects.first() else { return false };
    let help = format!(
        "replace the `#[service]` on `{}` with `#[component]` and `#[provide(Self)]`",
        item.ident
    );
    errors.at(first, format!("only a component can inject\nhelp: {help}"));
    true
}

/// Warns of each method that takes `&mut self`. It is no error, since the provider can call it.
pub(super) fn unreachable_methods(item: &ItemTrait) -> TokenStream {
    let warnings = item.items.iter().filter_map(|member| {
        let TraitItem::Fn(method) = member else { return None };
        let receiver = method.sig.receiver().filter(|_| !requires_sized(&method.sig.generics))?;
        let message = format!(
            "consumers share a service, so none can call `{}`, which takes `&mut self`\n\
             help: take `&self`, and keep what changes in a `Mutex` or an atomic",
            method.sig.ident
        );
        let is_exclusive = matches!(receiver.kind, ReceiverKind::Reference(_, _, Some(_)));
        let lints = [&item.attrs, &method.attrs].map(|attrs| attrs::lint_levels(attrs)).concat();
        let cfgs = method.attrs.iter().filter(|attr| attrs::is(attr, "cfg"));
        let warning = is_exclusive.then(|| warning(receiver, "mutable_method", &message))?;
        Some(quote!(#(#cfgs)* #(#lints)* #warning))
    });
    warnings.collect()
}

pub(super) fn requires_sized(generics: &Generics) -> bool {
    let mut predicates = generics.where_clause.iter().flat_map(|clause| &clause.predicates);
    predicates.any(|predicate| {
        matches!(predicate, WherePredicate::Type(it)
            if is_named(&it.bounded_ty, "Self") && mentions(&it.bounds, &|name| name == "Sized"))
    })
}

/// Why a method cannot be called on a trait object, and what to do about it.
fn obstacle(sig: &Signature) -> Option<(&'static str, &'static str)> {
    let inputs = Found::in_types(typed_params(sig).map(|param| (*param.ty).clone()));
    let output = Found::in_types([return_type(sig)]);
    Some(if !matches!(sig.inputs.first(), Some(FnArg::Receiver(_))) {
        ("has no `self` parameter", "add `&self`")
    } else if parameters(&sig.generics).next().is_some() || inputs.impl_trait {
        ("is generic", "take a concrete type or a `&dyn Trait`")
    } else if output.impl_trait {
        ("returns `impl Trait`", "return a `Box<dyn Trait>`, or make it an `async fn`")
    } else if inputs.bare_self || output.bare_self {
        ("uses the type `Self`", "name a concrete type")
    } else {
        return None;
    })
}

#[derive(Default)]
struct Found {
    impl_trait: bool,
    bare_self: bool,
}

impl Found {
    fn in_types(types: impl IntoIterator<Item = Type>) -> Self {
        let mut found = Self::default();
        types.into_iter().for_each(|mut ty| found.visit_type_mut(&mut ty));
        found
    }
}

impl VisitMut for Found {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        match ty {
            Type::ImplTrait(_) => self.impl_trait = true,
            // `<Self as Trait>::Item` is as good as `Self::Item`.
            Type::Path(path) if path.qself.is_some() => {}
            Type::Path(path) if path.path.is_ident("Self") => self.bare_self = true,
            _ => visit_mut::visit_type_mut(self, ty),
        }
    }
}
