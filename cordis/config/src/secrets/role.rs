//! Which values are the loader's own, and so may be shown.

use super::{HIDDEN, code, is_name};
use crate::{
    document::{Field, Kind, Node},
    records::{GROUP_NAMES, INCLUDE_NAMES},
};

/// What a node is to the loader.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// A list of entries or patches.
    Entries,
    Entry,
    /// The config of an include.
    Include,
    /// `restart` or `timeout`.
    Policy,
    /// `isolate` or `instance`.
    Realms,
    /// The name of a component.
    Name,
    /// A scalar that may be shown, or a list of them.
    Public,
    Private,
}

impl Role {
    pub(super) fn of_item(self) -> Self {
        match self {
            Self::Entries => Self::Entry,
            Self::Public => Self::Public,
            _ => Self::Private,
        }
    }

    /// `name` is the value of `name` in the same map.
    pub(super) fn of_field(self, name: &str, key: &str) -> Self {
        match (self, key) {
            (Self::Entry, "config") if GROUP_NAMES.contains(&name) => Self::Entries,
            (Self::Entry, "config") if INCLUDE_NAMES.contains(&name) => Self::Include,
            (Self::Entry, "insert") | (Self::Include, "patches" | "initial") => Self::Entries,
            (Self::Entry, "restart" | "timeout") => Self::Policy,
            (Self::Entry, "name") => Self::Name,
            (Self::Entry, "isolate" | "instance") => Self::Realms,
            (Self::Entry, "id" | "disabled" | "group" | "inject" | "required")
            | (Self::Policy, "delay" | "max_delay" | "reset_after" | "attempts" | "jitter")
            | (Self::Policy, "load" | "unload")
            | (Self::Include, "path")
            | (Self::Realms, _) => Self::Public,
            _ => Self::Private,
        }
    }

    pub(super) fn is_public(self) -> bool {
        matches!(self, Self::Name | Self::Public | Self::Policy | Self::Realms)
    }

    /// Whether a scalar may be shown. No component has a space in its name, so what follows one
    /// was meant for something else.
    pub(super) fn shows(self, text: &str) -> bool {
        let is_overlong = self == Self::Name && text.contains(char::is_whitespace);
        self.is_public() && is_name(text) && !is_overlong
    }
}

pub(super) fn name_in(map: &Node) -> &str {
    map.get("name").and_then(Node::text).unwrap_or_default()
}

/// Whether a key may be part of a value, as `b` is in `{ password: a,b }`.
pub fn is_stray(field: &Field) -> bool {
    let place = &field.key_place;
    let after = place.source.text.get(place.range.end..).unwrap_or_default();
    let has_colon = after.trim_start_matches([' ', '\t']).starts_with(':');
    !is_name(&field.key) || (field.value.kind == Kind::Null && !has_colon)
}

pub(crate) fn shown_key(field: &Field) -> &str {
    if is_stray(field) { HIDDEN } else { &field.key }
}

/// A field of an entry of the component `name`, with `***` for all that may be a secret.
pub fn redacted(name: &str, field: &Field) -> Field {
    redact_field(Role::Entry, name, field)
}

fn redact_field(holder: Role, name: &str, field: &Field) -> Field {
    Field {
        key: shown_key(field).into(),
        key_place: field.key_place.clone(),
        value: redact(holder.of_field(name, &field.key), &field.value),
    }
}

fn redact(role: Role, node: &Node) -> Node {
    let kind = match &node.kind {
        Kind::List(items) => {
            Kind::List(items.iter().map(|item| redact(role.of_item(), item)).collect())
        }
        Kind::Map(fields) => {
            let name = name_in(node);
            Kind::Map(fields.iter().map(|field| redact_field(role, name, field)).collect())
        }
        Kind::Expression(code) => Kind::Expression(code::redacted(code).into()),
        Kind::Null | Kind::Bool(_) => node.kind.clone(),
        _ if role.shows(node.text().unwrap_or_default()) => node.kind.clone(),
        _ => Kind::Text(HIDDEN.into()),
    };
    Node { kind, ..node.clone() }
}
