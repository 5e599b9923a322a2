//! What a written config means to its component, and what it ought to mean.

use std::{collections::HashMap, sync::Arc, time::Duration};

use cordis_config::{
    document::{Field, Kind, Node, Place},
    expression::Evaluator,
};
use serde_json::Value;

use super::OwnConfig;
use crate::{
    resolve::deserialize::read,
    write::edit::diff::{by_key, field, origins},
};

/// Reads versions of one config with its component's type.
pub(super) struct Reader<'a> {
    config: &'a OwnConfig<'a>,
    /// What each expression gives.
    results: HashMap<Arc<str>, Option<Node>>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(config: &'a OwnConfig<'a>) -> Self {
        let mut reader = Self { config, results: HashMap::new() };
        if let Some(written) = config.written {
            reader.evaluate(written, Some(config.given));
        }
        reader
    }

    /// Notes what the expressions in `written` give. Services are out of reach here, so what the
    /// component was given stands in for an expression that reads one.
    fn evaluate(&mut self, written: &Node, given: Option<&Node>) {
        match &written.kind {
            Kind::Expression(code) if !self.results.contains_key(code) => {
                let result = Evaluator::new(self.config.globals, None).resolve(written);
                self.results.insert(Arc::clone(code), result.unwrap_or_else(|_| given.cloned()));
            }
            Kind::List(items) => {
                for (index, item) in items.iter().enumerate() {
                    self.evaluate(item, given.and_then(|given| given.items()?.get(index)));
                }
            }
            Kind::Map(fields) => {
                let given = by_key(given.and_then(Node::fields).unwrap_or_default());
                for Field { key, value, .. } in fields.iter() {
                    self.evaluate(value, given.get(&**key).copied());
                }
            }
            _ => {}
        }
    }

    /// `None` if it is undefined.
    fn resolved(&self, node: &Node) -> Option<Node> {
        let kind = match &node.kind {
            Kind::Expression(code) => return self.results.get(code)?.clone(),
            Kind::List(items) => {
                let null = || Node::from_value(&Value::Null);
                Kind::List(items.iter().map(|it| self.resolved(it).unwrap_or_else(null)).collect())
            }
            Kind::Map(fields) => {
                let field =
                    |it: &Field| Some(Field { value: self.resolved(&it.value)?, ..it.clone() });
                Kind::Map(fields.iter().filter_map(field).collect())
            }
            _ => return Some(node.clone()),
        };
        Some(Node { kind, ..node.clone() })
    }

    /// What the component would get from `config`, serialised.
    pub(super) fn read(&self, config: Option<&Node>) -> Option<Node> {
        let config = config.and_then(|config| self.resolved(config));
        let config = config.unwrap_or_else(|| Node::from_value(&Value::Null));
        let component = self.config.component;
        let blueprint = read(&config, component.reader()?, &mut Vec::new()).ok()?;
        Some(Node::from_value(&component.writer()?(&blueprint)?))
    }
}

/// `set`, with a null for each field that it skips and that would come back as a default in `reread`.
pub(super) fn with_nulls(set: &Node, reread: &Node) -> Node {
    let kind = match (&set.kind, &reread.kind) {
        (Kind::List(items), Kind::List(others)) if items.len() == others.len() => {
            Kind::List(items.iter().zip(others.iter()).map(|(a, b)| with_nulls(a, b)).collect())
        }
        (Kind::Map(fields), Kind::Map(others)) => {
            let mut defaults = by_key(others);
            let mut fields = fields.to_vec();
            for field in &mut fields {
                if let Some(other) = defaults.remove(&*field.key) {
                    field.value = with_nulls(&field.value, other);
                }
            }
            let skipped = others.iter().filter(|it| defaults.contains_key(&*it.key));
            fields.extend(skipped.map(|it| field(&it.key, Node::from_value(&Value::Null))));
            Kind::Map(fields.into())
        }
        _ => return set.clone(),
    };
    Node { kind, ..set.clone() }
}

/// What the file should read as. It reads as `now`, which is `given` unless someone has edited it.
pub(super) fn expected(now: &Node, given: &Node, set: &Node) -> Node {
    let kind = match (&now.kind, &given.kind, &set.kind) {
        _ if given == set => return now.clone(),
        _ if is_alike(now, given) || as_duration(set).is_some() => return set.clone(),
        (Kind::Map(now), Kind::Map(given), Kind::Map(set)) => {
            let current = by_key(now);
            let before = by_key(given);
            let after = by_key(set);
            let ours = set.iter().filter_map(|Field { key, value, .. }| {
                match (current.get(&**key), before.get(&**key)) {
                    (Some(now), Some(given)) => Some(field(key, expected(now, given, value))),
                    (None, Some(given)) if *given == value => None,
                    _ => Some(field(key, value.clone())),
                }
            });
            let is_theirs =
                |it: &&Field| !before.contains_key(&*it.key) && !after.contains_key(&*it.key);
            Kind::Map(ours.chain(now.iter().filter(is_theirs).cloned()).collect())
        }
        (Kind::List(now), Kind::List(given), Kind::List(set)) if now.len() == given.len() => {
            let item = |(item, origin): (&Node, Option<usize>)| match origin {
                Some(index) => expected(&now[index], &given[index], item),
                None => item.clone(),
            };
            Kind::List(set.iter().zip(origins(given, set)).map(item).collect())
        }
        _ => return set.clone(),
    };
    Node::new(kind, Place::nowhere())
}

/// Equal but for the order of lists, because a hash set serialises in any order.
pub(super) fn is_alike(a: &Node, b: &Node) -> bool {
    a == b || sorted_text(a) == sorted_text(b)
}

fn sorted_text(node: &Node) -> String {
    let mut members = match &node.kind {
        Kind::List(items) => Vec::from_iter(items.iter().map(sorted_text)),
        Kind::Map(fields) => {
            fields.iter().map(|it| format!("{:?}:{}", it.key, sorted_text(&it.value))).collect()
        }
        scalar => return format!("{scalar:?}"),
    };
    members.sort_unstable();
    format!("[{}]", members.join(","))
}

/// Serde writes a `Duration` as a map, but it is one value.
pub(super) fn as_duration(node: &Node) -> Option<Duration> {
    node.fields().filter(|fields| fields.len() == 2)?;
    let (Kind::Integer(secs), Kind::Integer(nanos)) =
        (&node.get("secs")?.kind, &node.get("nanos")?.kind)
    else {
        return None;
    };
    let nanos = Duration::from_nanos(u64::try_from(*nanos).ok()?);
    Duration::from_secs(u64::try_from(*secs).ok()?).checked_add(nanos)
}
