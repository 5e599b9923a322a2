//! Values that a tool has not been shown, and sends back unread.

use std::sync::Arc;

use cordis_config::{
    Diagnostic,
    document::{Field, Kind, Node, Step},
};

/// `{ "__hidden": "/users/0/password" }` stands for the value at that JSON pointer in the config.
pub(crate) const HIDDEN_KEY: &str = "__hidden";

/// `new`, with each stand-in replaced by what it stands for in `old`.
pub(crate) fn restored(new: &Node, old: Option<&Node>) -> Result<Node, Diagnostic> {
    restore(new, old, &mut Vec::new())
}

fn restore(node: &Node, old: Option<&Node>, path: &mut Vec<Step>) -> Result<Node, Diagnostic> {
    if let Some(pointer) = node.get(HIDDEN_KEY).and_then(Node::text) {
        return old.and_then(|old| find(old, pointer, path)).cloned().ok_or_else(|| {
            Diagnostic::error(format!("there is no hidden value `{pointer}` for this field"))
                .help("one can move within a list, but not to another field; type it again")
        });
    }
    let mut child = |step, value: &Node| {
        path.push(step);
        let restored = restore(value, old, path);
        path.pop();
        restored
    };
    let kind = match &node.kind {
        Kind::List(items) => {
            let items = items.iter().enumerate().map(|(index, it)| child(Step::Index(index), it));
            Kind::List(items.collect::<Result<_, _>>()?)
        }
        Kind::Map(fields) => {
            let fields = fields.iter().map(|field| {
                let value = child(Step::Key(Arc::clone(&field.key)), &field.value)?;
                Ok(Field { value, ..field.clone() })
            });
            Kind::Map(fields.collect::<Result<_, Diagnostic>>()?)
        }
        other => other.clone(),
    };
    Ok(Node { kind, ..node.clone() })
}

/// Only if `pointer` has the keys of `path`. Moved to another field, a secret could be read there.
fn find<'a>(config: &'a Node, pointer: &str, path: &[Step]) -> Option<&'a Node> {
    let tokens = Vec::from_iter(pointer.split('/').skip(1));
    if tokens.len() != path.len() {
        return None;
    }
    tokens.into_iter().zip(path).try_fold(config, |node, (token, step)| match step {
        Step::Key(key) => node.child(step).filter(|_| escaped(key) == token),
        Step::Index(_) => node.items()?.get(token.parse::<usize>().ok()?),
    })
}

/// A key as a part of a JSON pointer.
pub(crate) fn escaped(key: &str) -> String {
    key.replace('~', "~0").replace('/', "~1")
}
