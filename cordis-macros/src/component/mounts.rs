//! `#[mounts(..)]`: the children that a component says it may mount.

use proc_macro2::TokenStream;
use syn::Type;

use crate::{
    app::parse::{self, Entry, Kind, Layer},
    support::{
        errors::Errors,
        parts::{Parts, cfg_of},
        types::{is_named, written},
    },
};

/// Parses the list as that of an `app!`, and reports what only an app can have.
pub(super) fn parse(arguments: TokenStream, errors: &mut Errors) -> Vec<Entry> {
    let entries = parse::entries(arguments, errors);
    validate(&entries, errors);
    entries
}

fn validate(entries: &[Entry], errors: &mut Errors) {
    for entry in entries {
        match &entry.kind {
            Kind::Member { component, config: Some(config) } => {
                let name = written(component);
                let help = format!(
                    "write just `{name}`, and call `ctx.mount::<{name}>(config)` in the body"
                );
                errors.at(
                    config,
                    format!(
                        "`#[mounts]` only declares a child, so it takes no config\nhelp: {help}"
                    ),
                );
            }
            Kind::Member { .. } => {}
            Kind::Extern { key, .. } => {
                let help = "put it in the `app!` or `check_config!` that lists this component";
                errors.at(key, format!("`#[mounts]` takes no `extern`\nhelp: {help}"));
            }
            Kind::Block { word, entries, .. } => {
                if word != "isolate" && word != "instance" {
                    let message = format!("`{word}` does not change who provides what");
                    errors
                        .at(word, format!("{message}\nhelp: list its children without the block"));
                }
                validate(entries, errors);
            }
        }
    }
}

/// `parent` is the component's own type.
pub(super) fn add(
    parts: &mut Parts<'_>,
    parent: &Type,
    entries: &[Entry],
    outer_cfgs: &[TokenStream],
) {
    for Entry { cfgs, kind } in entries {
        let cfgs = [outer_cfgs, cfgs].concat();
        parts.cfg = cfg_of(&cfgs);
        match kind {
            // A manifest cannot contain itself, and such a child needs nothing that its parent does not.
            Kind::Member { component, .. }
                if is_named(component, "Self") || written(component) == written(parent) => {}
            Kind::Member { component, .. } => drop(parts.member(component)),
            Kind::Extern { .. } => {}
            Kind::Block { layers, entries, .. } => {
                let mut opened = 0;
                for layer in layers {
                    match layer {
                        Layer::Isolate { key, label } => parts.isolate(key, label.as_ref()),
                        Layer::Instance { key, name } => parts.instance(key, name),
                        Layer::Intercept { .. } | Layer::Supervise(_) => continue,
                    };
                    opened += 1;
                }
                add(parts, parent, entries, &cfgs);
                parts.cfg = cfg_of(&cfgs);
                for _ in 0..opened {
                    parts.end_block();
                }
            }
        }
    }
}
