//! The wording of composition errors, shared by the compiler's checks and the runtime's.

use std::fmt;

use crate::model::{manifest::Injection, text::Text};

pub(crate) const DEFAULT_REALM: &str = "the default realm";

pub(crate) const CYCLE: &str = "dependency cycle: each of these waits for the next";

pub(crate) const CYCLE_HELP: &str = "\nhelp: split one of them: let it provide its service without \
    the dependency,\n      and move the code that needs both into a new component that injects both";

pub(crate) const UNDECLARED_HELP: &str = "\nnote: a component counts as its provider only with `#[provide(..)]`,\n      \
    and a child only if its parent lists it in `#[mounts(..)]`";

/// Writes what `write` says to a formatter.
pub(crate) fn display(f: &mut fmt::Formatter<'_>, write: impl FnOnce(&mut Text)) -> fmt::Result {
    let mut buffer = [0; 4096];
    let mut text = Text::new(&mut buffer);
    write(&mut text);
    f.write_str(text.as_str())
}

/// A dependency, with the name to give its service.
pub(crate) type Named<'a> = (&'a Injection, &'a str);

pub(crate) const fn injects(text: &mut Text, consumer: &str, (injection, service): Named<'_>) {
    let how = if injection.optional { "` optionally injects `" } else { "` injects `" };
    text.push(&["`", consumer, how, service, "` at "]);
    text.push_location(injection.location);
}

pub(crate) const fn cycle_edge(text: &mut Text, from: &str, injection: Named<'_>, to: &str) {
    text.push(&["\n  "]);
    injects(text, from, injection);
    provided_by(text, to);
}

pub(crate) const fn provided_by(text: &mut Text, provider: &str) {
    text.push(&[", provided by `", provider, "`"]);
}

pub(crate) const fn parent_edge(text: &mut Text, child: &str, parent: &str) {
    text.push(&["\n  `", child, "` is a child of `", parent, "`"]);
}

/// `place` is, say, "in the default realm".
pub(crate) const fn nothing_provides(text: &mut Text, place: &str) {
    text.push(&[", but nothing provides it ", place]);
}

pub(crate) const fn isolated_provider(text: &mut Text, provider: &str, consumer: &str) {
    text.push(&["\nnote: `", provider, "` provides it in another realm, isolated from `"]);
    text.push(&[consumer, "`"]);
}

pub(crate) const fn second_provider(
    text: &mut Text,
    component: &str,
    service: &str,
    place: &str,
    holder: &str,
) {
    text.push(&["`", component, "` provides `", service, "`, which `", holder]);
    text.push(&["` already provides ", place]);
}
