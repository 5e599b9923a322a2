//! Rejects what the attributes alone show to be wrong, and mends it so that nothing else fails.
//!
//! Types are compared as written. `cordis_runtime::check` catches the same mistakes through aliases.

use proc_macro2::Ident;
use quote::format_ident;
use syn::{Type, TypeParamBound, ext::IdentExt};

use super::interface::{Injection, Interface, Key};
use crate::{
    body::undeclared::CTX_METHODS,
    support::{
        errors::Errors,
        types::{bare, inside, without_self, written},
    },
};

pub(super) const NO_LIST: &str = "a service has one provider at a time, so it cannot be injected as a list\n\
    help: for a fixed few, inject each as a named instance, with `as \"name\"`\n\
    help: for any number, let them add themselves to a service that holds a `cordis::Registry`";

/// `this` is the component's own type.
pub(super) fn interface(
    component: &Ident,
    this: &Type,
    interface: &mut Interface,
    errors: &mut Errors,
) {
    let Interface { injections, provisions, .. } = interface;
    let keys = injections.iter_mut().map(|injection| &mut injection.key);
    keys.chain(provisions.iter_mut()).for_each(|key| {
        reject_collection(key, errors);
        unwrap_pointer(key, errors);
        drop_extra_bounds(key, errors);
    });
    let identity = |key: &Key| key.error.is_none().then(|| written(without_self(&key.ty, this)));

    let mut provided = Vec::new();
    for key in provisions.iter_mut() {
        let Some(name) = identity(key) else { continue };
        let problem = if provided.contains(&name) {
            format!("`{component}` provides `{}` twice\nhelp: remove one", key.written())
        } else if let Some(inner) = inside(&key.ty, "Option") {
            let help =
                format!("provide `{}`, and return an error when there is none", written(inner));
            format!("a provision cannot be optional\nhelp: {help}")
        } else {
            provided.push(name);
            continue;
        };
        errors.push(key.error.insert(syn::Error::new_spanned(&key.ty, problem)).clone());
    }

    for index in 0..injections.len() {
        let (earlier, [injection, ..]) = injections.split_at_mut(index) else { continue };
        let (name, key, service) =
            (&injection.name, identity(&injection.key), injection.key.written());
        let instance = injection.instance_name();
        let same_key = earlier.iter().find(|other| {
            key.is_some() && identity(&other.key) == key && other.instance_name() == instance
        });
        let same_name = earlier.iter().any(|other| other.name.unraw() == name.unraw());
        if instance.is_none() && key.as_ref().is_some_and(|key| provided.contains(key)) {
            let message = format!(
                "`{component}` injects `{service}`, which it provides itself, so it could never start"
            );
            let help =
                "remove this `#[inject]`; a component can use the value it provides directly";
            errors.at(&injection.key.ty, format!("{message}\nhelp: {help}"));
            injection.redundant = true;
        } else if let Some(other) = same_key {
            let message = format!("`{component}` injects `{service}` twice");
            errors.at(
                &injection.key.ty,
                format!(
                    "{message}\nhelp: remove this one, and use `{}`\n\
                    help: for another instance of it, give this one a name: `{}`",
                    other.name,
                    named_example(injection)
                ),
            );
            injection.redundant = true;
        } else if same_name {
            errors.at(
                name,
                format!("`{component}` injects two services as `{name}`\nhelp: rename one of them"),
            );
        }

        if same_name {
            injection.accessor = None;
        } else if CTX_METHODS.contains(&name.unraw().to_string().as_str()) {
            // A field is reached through `self`, so it can do without an accessor.
            injection.accessor = (!injection.is_field).then(|| format_ident!("{}_service", name));
            if let Some(better) = &injection.accessor {
                let message = format!(
                    "`{name}` cannot name an accessor, because `ctx.{name}` is a method of `Ctx`"
                );
                errors.at(
                    name,
                    format!("{message}\nhelp: rename it, for example `{better}: {service}`"),
                );
            }
        }
    }
}

fn named_example(injection: &Injection) -> String {
    let name = injection.name.unraw();
    if injection.is_field {
        return format!("#[inject(as \"{name}\")]");
    }
    format!("{name}: {} as \"{name}\"", injection.key.written())
}

/// Reports `Vec<dyn Log>` and the like, which ask for every provider.
fn reject_collection(key: &mut Key, errors: &mut Errors) {
    if inside(&key.ty, "Vec").is_none() && !matches!(bare(&key.ty), Type::Slice(_)) {
        return;
    }
    errors.push(key.error.insert(syn::Error::new_spanned(&key.ty, NO_LIST)).clone());
}

/// Reports `Arc<dyn Store>`, `&dyn Store` and the like, and goes on with what is inside.
fn unwrap_pointer(key: &mut Key, errors: &mut Errors) {
    let inner = match bare(&key.ty) {
        Type::Reference(reference) => Some(&*reference.elem),
        ty => ["Arc", "Box", "Service"].iter().find_map(|pointer| inside(ty, pointer)),
    };
    // A user's own generic service may be called `Service` or `Box`, but hardly around a `dyn`.
    let is_pointer = |inner: &&Type| {
        matches!(bare(inner), Type::TraitObject(_))
            || inside(&key.ty, "Arc").is_some()
            || matches!(bare(&key.ty), Type::Reference(_))
    };
    if let Some(inner) = inner.filter(is_pointer).cloned() {
        let message = format!("name the service itself, not `{}`", key.written());
        errors.at(&key.ty, format!("{message}\nhelp: write `{}`", written(&inner)));
        *key = Key::new(inner);
    }
}

/// Reports `dyn Store + Send`, which is another type than the service `dyn Store`.
fn drop_extra_bounds(key: &mut Key, errors: &mut Errors) {
    let Type::TraitObject(object) = bare(&key.ty) else { return };
    let is_marker = |bound: &TypeParamBound| matches!(written(bound).as_str(), "Send" | "Sync");
    if object.bounds.iter().any(is_marker) && !object.bounds.iter().all(is_marker) {
        let mut object = object.clone();
        object.bounds = object.bounds.into_iter().filter(|bound| !is_marker(bound)).collect();
        errors.at(
            &key.ty,
            format!("a service is `Send + Sync` already\nhelp: write `{}`", written(&object)),
        );
        *key = Key::new(Type::TraitObject(object));
    }
}
