//! What a file should say once a component has changed its own config.
//!
//! Only what the component changed is written: defaults stay out, and expressions stay in. A config's
//! type may read the file in its own way, with aliases, defaults and short forms, so each candidate is
//! read back with that type before it is believed.

mod read_back;

use std::{collections::HashMap, sync::Arc};

use cordis_config::{
    document::{Field, Kind, Node, Place, Step},
    expression::Globals,
};

use self::read_back::{Reader, as_duration, expected, is_alike, with_nulls};
use crate::{
    resolve::catalogue::ComponentInfo,
    write::edit::diff::{by_key, field, origins},
};

/// Why a config is not saved.
type Refusal = &'static str;

/// A config in its three versions.
pub(super) struct OwnConfig<'a> {
    /// As the file has it now.
    pub(super) written: Option<&'a Node>,
    /// As the component got it, and as it set it. Both are serialised.
    pub(super) given: &'a Node,
    pub(super) set: &'a Node,
    pub(super) secrets: &'a [String],
    /// Whether the file's format has a null.
    pub(super) has_null: bool,
    pub(super) component: &'a ComponentInfo,
    pub(super) globals: &'a Globals,
}

/// How much is written, from the least. The first that reads back right is saved.
#[derive(Clone, Copy, PartialEq)]
enum Style {
    /// What changed. A duration that was text stays text.
    Sparse,
    /// What changed, as it serialises.
    Plain,
    /// A changed list, or a changed value that the file lacks, as a whole.
    Whole,
    /// Also the defaults beside what changed.
    Defaults,
}

impl OwnConfig<'_> {
    /// The new value of `config`. `None` leaves the key out.
    pub(super) fn rewritten(&self) -> Result<Option<Node>, Refusal> {
        let mut merger = Merger {
            config: self,
            style: Style::Sparse,
            has_null: self.has_null,
            path: Vec::new(),
            reader: Reader::new(self),
            aliases: HashMap::new(),
        };
        // Through the type once more, because it may not read all that it writes.
        let mut set = self.set.clone();
        let mut reread = merger.reader.read(Some(&set));
        if let Some(explicit) = reread.as_ref().map(|reread| with_nulls(&set, reread))
            && explicit != set
            && let Some(better) = merger.reader.read(Some(&explicit))
        {
            set = explicit;
            reread = Some(better);
        }
        let before = merger.reader.read(self.written);
        let expected = before.zip(reread).map(|(now, set)| expected(&now, self.given, &set));

        if let Some(found) = merger.search(&set, expected.as_ref())? {
            return Ok(found);
        }
        if !self.has_null {
            merger.has_null = true;
            if merger.search(&set, expected.as_ref())?.is_some() {
                return Err("TOML has no null, and a value that is left out gets its default");
            }
            merger.has_null = false;
        }
        // Nothing reads back exactly. The check of the whole file decides whether the nearest will do.
        merger.style = Style::Plain;
        merger.merge(self.written, Some(self.given), &set)
    }
}

struct Merger<'a> {
    config: &'a OwnConfig<'a>,
    reader: Reader<'a>,
    style: Style,
    has_null: bool,
    /// From the written config to the value at hand.
    path: Vec<Step>,
    /// Finding an alias reads the whole config, so values of one shape share the answer.
    aliases: HashMap<Shape, Option<Arc<str>>>,
}

/// A depth, the keys there that the type does not write, and a field that one of them may stand for.
type Shape = (usize, Vec<Arc<str>>, Arc<str>);

impl Merger<'_> {
    /// The least that has to be written for the config to read back, and as `expected` if that is known.
    fn search(
        &mut self,
        set: &Node,
        expected: Option<&Node>,
    ) -> Result<Option<Option<Node>>, Refusal> {
        for style in [Style::Sparse, Style::Plain, Style::Whole, Style::Defaults] {
            self.style = style;
            let candidate = self.merge(self.config.written, Some(self.config.given), set)?;
            if let Some(after) = self.reader.read(candidate.as_ref())
                && expected.is_none_or(|expected| is_alike(expected, &after))
            {
                return Ok(Some(candidate));
            }
        }
        Ok(None)
    }

    /// `written`, changed as `given` was changed to `set`.
    fn merge(
        &mut self,
        written: Option<&Node>,
        given: Option<&Node>,
        set: &Node,
    ) -> Result<Option<Node>, Refusal> {
        if given == Some(set) {
            return Ok(written.cloned());
        }
        if set.kind == Kind::Null && !self.has_null {
            return Ok(None);
        }
        let kind = written.map_or(&Kind::Null, |written| &written.kind);
        let is_whole = matches!(self.style, Style::Whole | Style::Defaults);
        if let Some(duration) = as_duration(set) {
            if matches!(kind, Kind::Text(_)) && self.style == Style::Sparse {
                let text = humantime::format_duration(duration).to_string();
                return Ok(Some(Node::from_value(&text.into())));
            }
            return self.fresh(set).map(Some);
        }
        let merged = match (kind, given.map(|given| &given.kind), &set.kind) {
            (Kind::Expression(_), Some(Kind::Map(_)), Kind::Map(_))
            | (Kind::Expression(_), Some(Kind::List(_)), Kind::List(_)) => {
                return Err("it changes part of what an expression gives");
            }
            (Kind::Map(written), Some(Kind::Map(given)), Kind::Map(set)) => {
                self.merge_fields(written, given, set)?
            }
            (Kind::Null, Some(Kind::Map(given)), Kind::Map(set)) if !is_whole => {
                self.merge_fields(&[], given, set)?
            }
            (Kind::List(items), Some(Kind::List(given)), Kind::List(set))
                if items.len() == given.len()
                    && (!is_whole
                        || items.iter().any(|it| it.fields().is_some())
                        || items.iter().any(Node::has_expression)) =>
            {
                self.merge_items(items, given, set)?
            }
            _ => return self.fresh(set).map(Some),
        };
        Ok(Some(Node::new(merged, Place::nowhere())))
    }

    fn merge_fields(
        &mut self,
        written: &[Field],
        given: &[Field],
        set: &[Field],
    ) -> Result<Kind, Refusal> {
        let in_file = by_key(written);
        let before = by_key(given);
        let after = by_key(set);
        let is_foreign =
            |key: &&Arc<str>| !before.contains_key(&***key) && !after.contains_key(&***key);
        let foreign = Vec::from_iter(written.iter().map(|it| &it.key).filter(is_foreign).cloned());

        let mut changes = HashMap::new();
        let mut added = Vec::new();
        let cleared = given.iter().filter(|field| !after.contains_key(&*field.key));
        for Field { key, value, .. } in set.iter().chain(cleared) {
            let old = before.get(&**key).copied();
            let new = after.get(&**key).copied();
            if old == new && self.style != Style::Defaults {
                continue;
            }
            let mut spelling = Arc::clone(key);
            if !in_file.contains_key(&**key) {
                spelling =
                    self.alias(written, &foreign, key, old.unwrap_or(value)).unwrap_or(spelling);
            }
            let current = in_file.get(&*spelling).copied();
            self.path.push(Step::Key(Arc::clone(&spelling)));
            // A default that is to be written counts as new.
            let old = old.filter(|_| old != new || current.is_some());
            let merged = new.map_or(Ok(None), |new| self.merge(current, old, new));
            self.path.pop();
            match (current, merged?) {
                (Some(_), merged) => _ = changes.insert(spelling, merged),
                (None, Some(merged)) => {
                    self.check_text(key)?;
                    added.push(field(key, merged));
                }
                (None, None) => {}
            }
        }
        let kept = written.iter().filter_map(|old| match changes.remove(&old.key) {
            Some(value) => Some(field(&old.key, value?)),
            None => Some(old.clone()),
        });
        Ok(Kind::Map(kept.chain(added).collect()))
    }

    fn merge_items(
        &mut self,
        written: &[Node],
        given: &[Node],
        set: &[Node],
    ) -> Result<Kind, Refusal> {
        let mut items = Vec::new();
        for (item, origin) in set.iter().zip(origins(given, set)) {
            let Some(index) = origin else {
                items.push(self.fresh(item)?);
                continue;
            };
            self.path.push(Step::Index(index));
            let merged = self.merge(Some(&written[index]), Some(&given[index]), item);
            self.path.pop();
            items.push(merged?.unwrap_or_else(|| item.clone()));
        }
        Ok(Kind::List(items.into()))
    }

    /// A value of the component's, as the file can hold it.
    fn fresh(&self, node: &Node) -> Result<Node, Refusal> {
        let kind = match &node.kind {
            Kind::Expression(_) => return Err("it would be read back as an expression"),
            Kind::Text(text) => return self.check_text(text).map(|()| node.clone()),
            Kind::List(items) => {
                Kind::List(items.iter().map(|item| self.fresh(item)).collect::<Result<_, _>>()?)
            }
            Kind::Map(fields) => {
                let mut kept = Vec::new();
                for Field { key, value, .. } in fields.iter() {
                    self.check_text(key)?;
                    if value.kind != Kind::Null || self.has_null {
                        kept.push(field(key, self.fresh(value)?));
                    }
                }
                Kind::Map(kept.into())
            }
            _ => return Ok(node.clone()),
        };
        Ok(Node { kind, ..node.clone() })
    }

    fn check_text(&self, text: &str) -> Result<(), Refusal> {
        if self.config.secrets.iter().any(|secret| secret.len() >= 4 && text.contains(secret)) {
            return Err("it holds the result of an expression, which may be a secret");
        }
        Ok(())
    }

    /// Which of the `foreign` keys of the map at hand stands for `key`. Serde refuses a field that is
    /// given twice, so it is the one that `key` cannot be written beside.
    fn alias(
        &mut self,
        written: &[Field],
        foreign: &[Arc<str>],
        key: &Arc<str>,
        sample: &Node,
    ) -> Option<Arc<str>> {
        if foreign.is_empty() {
            return None;
        }
        let shape = (self.path.len(), foreign.to_vec(), Arc::clone(key));
        if let Some(known) = self.aliases.get(&shape) {
            return known.clone();
        }
        let config = self.config.written?;
        let reads_with = |value: &Node, without: Option<&Arc<str>>| {
            let others = written.iter().filter(|field| Some(&field.key) != without).cloned();
            let map = Kind::Map(others.chain([field(key, value.clone())]).collect());
            self.reader.read(Some(&replaced(config, &self.path, map))).is_some()
        };
        let mut found = None;
        if !reads_with(sample, None) {
            found = foreign.iter().find(|other| reads_with(sample, Some(other))).cloned();
        }
        self.aliases.insert(shape, found.clone());
        found
    }
}

/// `root`, with `kind` at the end of `path`.
fn replaced(root: &Node, path: &[Step], kind: Kind) -> Node {
    let kind = match (path.split_first(), &root.kind) {
        (Some((Step::Index(index), rest)), Kind::List(items)) => {
            let mut items = items.to_vec();
            items[*index] = replaced(&items[*index], rest, kind);
            Kind::List(items.into())
        }
        (Some((Step::Key(key), rest)), Kind::Map(fields)) => {
            let mut fields = fields.to_vec();
            if let Some(field) = fields.iter_mut().find(|field| field.key == *key) {
                field.value = replaced(&field.value, rest, kind);
            }
            Kind::Map(fields.into())
        }
        _ => kind,
    };
    Node { kind, ..root.clone() }
}
