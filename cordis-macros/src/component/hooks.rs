//! Constructors and lifecycle hooks of other frameworks, in the impl block of a component.

use proc_macro2::{Ident, TokenStream};
use syn::{FnArg, Visibility};

use crate::support::{
    attrs,
    errors::{Errors, warning},
    function::Function,
    types::mentions,
};

const UNLOAD_HOOKS: [&str; 5] = ["deactivate", "dispose", "destroy", "on_destroy", "pre_destroy"];

/// Takes out the attributes that belong on fields, and returns whether there were any.
pub(super) fn reject_attributes(
    component: &Ident,
    functions: &mut [Function],
    errors: &mut Errors,
) -> bool {
    let mut has_mistake = false;
    for Function { attrs, sig, .. } in functions {
        let name = &sig.ident;
        if let Some(attr) = attrs::take(attrs, "init").first() {
            let help =
                format!("remove it, and rename `{name}` to `activate`, which runs at each load");
            errors.at(attr, format!("`#[init]` goes on a field\nhelp: {help}"));
            has_mistake = true;
        }
        let mut injects = attrs::take(attrs, "inject");
        for param in &mut sig.inputs {
            if let FnArg::Typed(param) = param {
                injects.extend(attrs::take(&mut param.attrs, "inject"));
            }
        }
        if let Some(attr) = injects.first() {
            let message = format!(
                "services are injected into the fields of `{component}`, not into `{name}`"
            );
            let help = "put `#[inject]` on a field of type `Service<..>`, and `#[init(..)]` on any that has no default";
            errors.at(attr, format!("{message}\nhelp: {help}"));
            has_mistake = true;
        }
    }
    has_mistake
}

/// Warns of each private method that is named like a hook, and that the block does not call.
pub(super) fn warnings(functions: &[Function], activates: &[Function]) -> TokenStream {
    let is_called = |name: &Ident| {
        functions.iter().chain(activates).any(|it| mentions(&it.body, &|word| word == name))
    };
    let hooks = functions.iter().filter(|Function { vis, sig, .. }| {
        matches!(vis, Visibility::Inherited)
            && UNLOAD_HOOKS.iter().any(|it| sig.ident == it)
            && !is_called(&sig.ident)
    });
    let warnings = hooks.map(|Function { sig, .. }| {
        let name = &sig.ident;
        let wait = if sig.asyncness.is_some() { ".await" } else { "" };
        let message = format!("Cordis does not call `{name}`\nhelp: write `defer!(self.{name}(){wait});` in `activate`");
        warning(name, "unused_hook", &message)
    });
    warnings.collect()
}
