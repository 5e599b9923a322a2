//! Edits YAML and JSON text by the places that the parser found. JSON is YAML's bracketed style.
//!
//! The editing libraries cannot move an entry with its comments, or keep a `!!js`.

use std::ops::Range;

use cordis_config::document::{Document, Format, Node, Origin, Step};

use super::{Change, Edit, Item, Written, render};

/// `wanted` is the whole list as it should read afterwards.
pub(super) fn edit(
    document: &Document,
    Edit { path, change }: &Edit,
    wanted: &Node,
) -> Option<String> {
    let (last, parents) = path.split_last()?;
    let mut cursor = Cursor::root(document);
    for (depth, step) in parents.iter().enumerate() {
        cursor = cursor.child(step)?;
        // What is under an alias belongs to its anchor, so the alias gives way to a copy.
        if cursor.node.origin == Origin::Alias {
            return Some(cursor.replace(wanted.at(&path[..=depth])?));
        }
    }
    let after = wanted.at(parents)?;
    let changes_style =
        !render::is_nested(cursor.node) || (!render::is_nested(after) && !cursor.is_bracketed());
    match (change, cursor.position(last)) {
        (Change::Set(value), Some(_)) => Some(cursor.child(last)?.replace(value)),
        (Change::Insert(item), _) if changes_style && !cursor.in_brackets => {
            Some(cursor.replace_with_lines(&lines_of(item)))
        }
        _ if changes_style => Some(cursor.replace(after)),
        (Change::Remove, position) => cursor.remove(position?),
        (Change::Set(value), None) => cursor.add_field(last, value),
        (Change::Insert(item), position) => cursor.add_item(position, item),
    }
}

/// The lines of an item of an indented list.
pub(super) fn copy(document: &Document, path: &[Step]) -> Option<String> {
    let (last, parents) = path.split_last()?;
    let list = parents.iter().try_fold(Cursor::root(document), |cursor, step| {
        cursor.child(step).filter(|it| it.node.origin != Origin::Alias)
    })?;
    let position = list.position(last).filter(|_| !list.is_bracketed())?;
    let (column, lines) = (list.column(list.start_of(position)), list.lines_of(position)?);
    let dedent = |line: &str| {
        line[(line.len() - line.trim_start_matches(' ').len()).min(column)..].to_owned()
    };
    Some(list.text[lines].trim_end().split_inclusive('\n').map(dedent).collect())
}

fn lines_of(item: &Item) -> String {
    match &item.written {
        Some(Written::Yaml(lines)) => lines.clone(),
        _ => render::item(&item.node),
    }
}

/// A node, and what surrounds it in the text.
struct Cursor<'a> {
    text: &'a str,
    is_json: bool,
    node: &'a Node,
    /// Just after its colon or dash, or at its first token between brackets.
    lead: usize,
    holder: Holder,
    in_brackets: bool,
}

/// What a node is the value of, with that thing's column.
#[derive(Clone, Copy)]
enum Holder {
    File,
    Key(usize),
    Item(usize),
}

impl<'a> Cursor<'a> {
    fn root(document: &'a Document) -> Self {
        let (text, is_json) = (&document.source().text, document.format == Format::Json);
        Self {
            text,
            is_json,
            node: &document.list,
            lead: 0,
            holder: Holder::File,
            in_brackets: is_json,
        }
    }

    fn is_bracketed(&self) -> bool {
        self.in_brackets || self.node.origin == Origin::Bracketed
    }

    fn position(&self, step: &Step) -> Option<usize> {
        match step {
            Step::Key(key) => self.node.fields()?.iter().position(|field| field.key == *key),
            Step::Index(index) => self.node.items()?.get(*index).map(|_| *index),
        }
    }

    fn child(&self, step: &Step) -> Option<Self> {
        let (position, in_brackets) = (self.position(step)?, self.is_bracketed());
        let start = self.start_of(position);
        let (lead, holder) = match self.node.fields() {
            Some(fields) => (
                self.skip_blank(fields[position].key_place.range.end) + 1,
                Holder::Key(self.column(start)),
            ),
            None => (start + usize::from(!in_brackets), Holder::Item(self.column(start))),
        };
        Some(Self { node: self.node.child(step)?, lead, holder, in_brackets, ..*self })
    }

    /// Where a member starts: at its key, its dash, or its first token between brackets.
    fn start_of(&self, position: usize) -> usize {
        match (self.node.fields(), position.checked_sub(1), self.is_bracketed()) {
            (Some(fields), ..) => fields[position].key_place.range.start,
            (None, Some(previous), false) => self.skip_blank(self.end_of(previous)),
            (None, Some(previous), true) => {
                self.skip_blank(self.skip_blank(self.end_of(previous)) + 1)
            }
            (None, None, true) => self.skip_blank(self.node.place.range.start + 1),
            (None, None, false) => {
                let mut at = self.skip_blank(self.lead);
                // An anchor, a tag, or the start of the document.
                while ["&", "!", "---", "%"].iter().any(|it| self.text[at..].starts_with(it)) {
                    at = self.skip_blank(self.line_end(at));
                }
                at
            }
        }
    }

    fn end_of(&self, position: usize) -> usize {
        self.node.children().nth(position).map_or(self.lead, |child| child.place.range.end)
    }

    fn replace(&self, value: &Node) -> String {
        let keeps_brackets = self.node.origin == Origin::Bracketed && render::is_nested(self.node);
        let inline = match self.holder {
            _ if self.in_brackets || keeps_brackets => self.inline(value),
            _ if render::is_nested(value) => return self.replace_with_lines(&render::block(value)),
            _ => render::block(value),
        };
        let end = self.node.place.range.end.max(self.lead);
        match self.holder {
            Holder::File if self.is_bracketed() => {
                self.splice(self.node.place.range.clone(), &inline)
            }
            Holder::File => self.splice(self.start_of(0)..end, &inline),
            Holder::Item(_) if self.in_brackets => self.splice(self.lead..end, &inline),
            _ => self.splice(self.lead..end, &format!(" {inline}")),
        }
    }

    fn replace_with_lines(&self, lines: &str) -> String {
        let end = self.node.place.range.end.max(self.lead);
        match self.holder {
            Holder::File => self.splice(self.node.place.range.clone(), lines),
            Holder::Item(column) => {
                self.splice(self.lead..end, &render::indent(lines, column + 2)[column + 1..])
            }
            // A comment after the old value stays on the key's line.
            Holder::Key(column) => {
                let (rest, lines) =
                    (&self.text[end..self.line_end(end)], render::indent(lines, column + 2));
                self.splice(self.lead..self.line_end(end), &format!("{rest}\n{lines}"))
            }
        }
    }

    fn add_field(&self, key: &Step, value: &Node) -> Option<String> {
        let (Step::Key(key), Some(fields)) = (key, self.node.fields()) else { return None };
        if self.is_bracketed() {
            let key =
                if self.is_json { serde_json::to_string(&**key).ok()? } else { render::text(key) };
            return Some(self.add_in_brackets(None, &format!("{key}: {}", self.inline(value))));
        }
        // In an entry, a long `config` should not come between its name and its flags.
        let name =
            self.position(&Step::Key("name".into())).filter(|_| self.node.get("config").is_some());
        let after = self.line_end(self.end_of(name.unwrap_or(fields.len() - 1)));
        let lines = render::indent(&render::field(key, value), self.column(self.start_of(0)));
        Some(self.splice(after..after, &format!("\n{lines}")))
    }

    fn add_item(&self, before: Option<usize>, item: &Item) -> Option<String> {
        if self.is_bracketed() {
            return Some(self.add_in_brackets(before, &self.inline(&item.node)));
        }
        let column = self.column(self.start_of(0));
        let lines = render::indent(&lines_of(item), column);
        Some(match before.map(|position| (self.start_of(position), self.lines_of(position))) {
            Some((_, Some(next))) => self.splice(next.start..next.start, &format!("{lines}\n")),
            Some((start, None)) => {
                self.splice(start..start, &format!("{}\n{:column$}", &lines[column..], ""))
            }
            None => {
                let end = self.line_end(self.node.place.range.end);
                self.splice(end..end, &format!("\n{lines}"))
            }
        })
    }

    fn add_in_brackets(&self, before: Option<usize>, member: &str) -> String {
        let last = self.node.children().count() - 1;
        let start = self.start_of(before.unwrap_or(last));
        let gap = if self.starts_line(start) {
            format!("\n{}", &self.text[self.line_start(start)..start])
        } else {
            " ".to_owned()
        };
        if before.is_some() {
            return self.splice(start..start, &format!("{member},{gap}"));
        }
        let (end, close) = (self.end_of(last), self.node.place.range.end - 1);
        // A comment after the last member stays on its line.
        if gap == " " || self.line_end(end) > close || self.skip_blank(end) != close {
            return self.splice(end..end, &format!(",{gap}{member}"));
        }
        self.splice(
            end..self.line_end(end),
            &format!(",{}{gap}{member}", &self.text[end..self.line_end(end)]),
        )
    }

    fn remove(&self, position: usize) -> Option<String> {
        let (start, end) = (self.start_of(position), self.end_of(position));
        // An item takes its comments along, but one beside a field may be about the whole entry.
        let comment = self.text[end..self.line_end(end)].find(['#', '/']).map(|at| end + at);
        let comment = comment.filter(|_| self.node.fields().is_some());
        if !self.is_bracketed() {
            // With no line of its own it follows a dash, and the next member moves up.
            let lines = comment.map(|comment| start..comment).or(self.lines_of(position));
            return Some(
                self.splice(
                    lines.unwrap_or_else(|| start..self.skip_spaces(self.line_end(end))),
                    "",
                ),
            );
        }
        let after = self.skip_blank(end);
        let comma = match position.checked_sub(1) {
            _ if self.text[after..].starts_with(',') => after..after + 1,
            Some(previous) => {
                self.skip_blank(self.end_of(previous))..self.skip_blank(self.end_of(previous)) + 1
            }
            None => end..end,
        };
        let is_alone =
            self.starts_line(start) && self.skip_blank(end.max(comma.end)) > self.line_end(end);
        let member = match (is_alone, comma.start < start) {
            (true, _) if let Some(comment) = comment => start..comment,
            (true, _) => self.line_start(start)..self.line_end(end) + 1,
            (false, true) => self.text[..start].trim_end_matches(' ').len()..end,
            (false, false) => {
                start
                    ..comma.end + self.text[comma.end..].len()
                        - self.text[comma.end..].trim_start_matches(' ').len()
            }
        };
        let mut text = self.text.to_owned();
        if comma.start >= member.end {
            text.replace_range(comma.clone(), "");
        }
        text.replace_range(member.clone(), "");
        if comma.end <= member.start {
            text.replace_range(comma, "");
        }
        Some(text)
    }

    /// The whole lines of a member that starts a line. An item's include the comments right above it,
    /// unless those open the file.
    fn lines_of(&self, position: usize) -> Option<Range<usize>> {
        let start = self.start_of(position);
        let own = self.starts_line(start).then(|| self.line_start(start))?;
        let floor = position.checked_sub(1).map_or(self.lead, |previous| self.end_of(previous));
        let comment = format!("{}#", &self.text[own..start]);
        let above = self.text[floor..own]
            .split_inclusive('\n')
            .rev()
            .take_while(|line| line.starts_with(&comment));
        let first = own - above.map(str::len).sum::<usize>();
        let first = if self.node.items().is_some() && first > floor { first } else { own };
        let end = self.line_end(self.end_of(position));
        Some(first..self.text[end..].find('\n').map_or(end, |at| end + at + 1))
    }

    fn inline(&self, value: &Node) -> String {
        if self.is_json { render::json(value) } else { render::flow(value) }
    }

    fn splice(&self, range: Range<usize>, with: &str) -> String {
        let part = |range: Range<usize>| self.text.get(range).unwrap_or_default();
        [part(0..range.start), with, part(range.end..self.text.len())].concat()
    }

    /// Past white space and comments.
    fn skip_blank(&self, mut at: usize) -> usize {
        loop {
            at = self.skip_spaces(at);
            at = match &self.text[at..] {
                rest if rest.starts_with(if self.is_json { "//" } else { "#" }) => {
                    self.line_end(at)
                }
                rest if self.is_json && rest.starts_with("/*") => {
                    at + rest.find("*/").map_or(rest.len(), |it| it + 2)
                }
                _ => return at,
            };
        }
    }

    fn skip_spaces(&self, at: usize) -> usize {
        self.text.len() - self.text.get(at..).unwrap_or_default().trim_ascii_start().len()
    }

    fn line_start(&self, at: usize) -> usize {
        self.text[..at].rfind('\n').map_or(0, |it| it + 1)
    }

    /// Before the line break.
    fn line_end(&self, at: usize) -> usize {
        self.text[at..].find(['\r', '\n']).map_or(self.text.len(), |it| at + it)
    }

    fn starts_line(&self, at: usize) -> bool {
        self.text[self.line_start(at)..at].trim_ascii().is_empty()
    }

    fn column(&self, at: usize) -> usize {
        at - self.line_start(at)
    }
}
