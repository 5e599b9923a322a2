//! Edits YAML and JSON text by the places that the parser found. JSON is YAML's bracketed style.
//!
//! The editing libraries cannot move an entry with its comments, or keep a `!!js`.

use std::ops::Range;

use cordis_config::document::{Document, Field, Format, Node, Origin, Step};

use super::{
    diff::{self, Diff, Members},
    item::{Form, Item},
    render,
    splices::{Splices, line_end, line_start, starts_line},
};

pub(super) fn edit(document: &Document, diff: &Diff) -> Option<String> {
    let mut splices = Splices::default();
    Cursor::root(document).change(diff, &mut splices)?;
    splices.apply(&document.source().text)
}

/// Where the list item at `path` starts. `None` if an alias stands for its list.
pub(super) fn start_of(document: &Document, path: &[Step]) -> Option<usize> {
    let (list, position) = Cursor::holding(document, path)?;
    Some(list.start_of(position))
}

/// The list item at `path` as it is written, and then with its aliases written out, because their
/// anchors may not come before its new place.
pub(super) fn copy(document: &Document, path: &[Step]) -> Option<Vec<Form>> {
    let (list, position) = Cursor::holding(document, path)?;
    let text = list.text;
    let start = list.start_of(position);
    let end = list.end_of(position);
    let own = text.get(start..if list.is_bracketed() { end } else { line_end(text, end) })?;
    let mut aliases = Splices::default();
    write_out_aliases(diff::member(list.node, position)?, start, &mut aliases);
    let mut versions = vec![own.to_owned()];
    if !aliases.is_empty() {
        versions.extend(aliases.apply(own));
    }

    let column = if list.is_bracketed() { list.indent_at(start).len() } else { list.column(start) };
    let dedent = |line: &str| {
        let indent = line.len() - line.trim_start_matches([' ', '\t']).len();
        line[indent.min(column)..].to_owned()
    };
    let form = |version: String| {
        let lines = version.trim_end().split_inclusive('\n').map(dedent).collect();
        if list.is_bracketed() {
            Form::Bracketed(document.format, lines)
        } else {
            Form::Lines(lines)
        }
    };
    Some(versions.into_iter().map(form).collect())
}

/// The ranges count from `start`.
fn write_out_aliases(node: &Node, start: usize, splices: &mut Splices) {
    if node.origin == Origin::Alias {
        let Range { start: from, end: to } = node.place.range;
        splices.replace(from.saturating_sub(start)..to.saturating_sub(start), render::flow(node));
        return;
    }
    for child in node.children() {
        write_out_aliases(child, start, splices);
    }
}

fn lines_of(item: &Item) -> String {
    match item.forms.first() {
        Some(Form::Lines(lines)) => lines.clone(),
        _ => render::item(&item.node),
    }
}

/// A node, and what surrounds it in the text.
struct Cursor<'a> {
    text: &'a str,
    format: Format,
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
        Self {
            text: &document.source().text,
            format: document.format,
            node: &document.list,
            lead: 0,
            holder: Holder::File,
            in_brackets: document.format == Format::Json,
        }
    }

    /// The collection that `path` ends in, and the position there.
    fn holding(document: &'a Document, path: &[Step]) -> Option<(Self, usize)> {
        let (last, parents) = path.split_last()?;
        let holder = parents.iter().try_fold(Self::root(document), |cursor, step| {
            let child = cursor.child(diff::position(cursor.node, step)?)?;
            (child.node.origin != Origin::Alias).then_some(child)
        })?;
        let position = diff::position(holder.node, last)?;
        Some((holder, position))
    }

    fn is_bracketed(&self) -> bool {
        self.in_brackets || self.node.origin == Origin::Bracketed
    }

    fn len(&self) -> usize {
        self.node.fields().map(<[_]>::len).or(self.node.items().map(<[_]>::len)).unwrap_or(0)
    }

    fn child(&self, position: usize) -> Option<Self> {
        let node = diff::member(self.node, position)?;
        let in_brackets = self.is_bracketed();
        let start = self.start_of(position);
        // Between brackets it does not matter, and one line may hold the whole file.
        let column = if in_brackets { 0 } else { self.column(start) };
        let (lead, holder) = match self.node.fields() {
            Some(fields) => {
                (self.skip_blank(fields[position].key_place.range.end) + 1, Holder::Key(column))
            }
            None => (start + usize::from(!in_brackets), Holder::Item(column)),
        };
        Some(Self { node, lead, holder, in_brackets, ..*self })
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
                    at = self.skip_blank(line_end(self.text, at));
                }
                at
            }
        }
    }

    fn end_of(&self, position: usize) -> usize {
        diff::member(self.node, position).map_or(self.lead, |child| child.place.range.end)
    }

    fn change(&self, diff: &Diff, splices: &mut Splices) -> Option<()> {
        match diff {
            Diff::Set(value) => self.replace(value, splices),
            // What is under an alias belongs to its anchor, so the alias gives way to a copy.
            _ if self.node.origin == Origin::Alias => {
                self.replace(&diff.applied(self.node), splices)
            }
            Diff::Members(Members { inserted, .. }) if self.len() == 0 && !inserted.is_empty() => {
                self.fill(inserted, splices);
            }
            // Only brackets can be empty.
            Diff::Members(Members { removed, .. })
                if self.len() == 0 || (removed.len() == self.len() && !self.is_bracketed()) =>
            {
                self.replace(&diff.applied(self.node), splices);
            }
            Diff::Members(members) => self.change_members(members, splices)?,
        }
        Some(())
    }

    fn change_members(&self, members: &Members, splices: &mut Splices) -> Option<()> {
        // First, so that what is added to the end of a member comes before what follows that member.
        for (position, diff) in &members.changed {
            self.child(*position)?.change(diff, splices)?;
        }
        for run in members.inserted.chunk_by(|a, b| a.0 == b.0) {
            let before = Some(run[0].0).filter(|position| *position < self.len());
            self.add_items(before, run.iter().map(|(_, item)| item), splices);
        }
        if !members.added.is_empty() {
            self.add_fields(&members.added, splices);
        }
        if self.is_bracketed() {
            self.remove_in_brackets(&members.removed, splices);
        } else {
            self.remove_lines(&members.removed, splices);
        }
        Some(())
    }

    fn replace(&self, value: &Node, splices: &mut Splices) {
        let keeps_brackets = self.node.origin == Origin::Bracketed && render::is_nested(self.node);
        let inline = if self.in_brackets || keeps_brackets {
            self.inline(value)
        } else if render::is_nested(value) {
            return self.replace_with_lines(&render::block(value), splices);
        } else {
            render::block(value)
        };
        let end = self.node.place.range.end.max(self.lead);
        match self.holder {
            Holder::File if self.is_bracketed() => {
                splices.replace(self.node.place.range.clone(), inline);
            }
            Holder::File => splices.replace(self.start_of(0)..end, inline),
            Holder::Item(_) if self.in_brackets => splices.replace(self.lead..end, inline),
            _ => splices.replace(self.lead..end, format!(" {inline}")),
        }
    }

    fn replace_with_lines(&self, lines: &str, splices: &mut Splices) {
        let end = self.node.place.range.end.max(self.lead);
        // The last of the lines may end in a comment of its own.
        let is_commented = self.text[self.skip_indent(end)..].starts_with('#');
        let close = if is_commented && lines.contains('#') { "\n" } else { "" };
        match self.holder {
            Holder::File => splices.replace(self.node.place.range.clone(), [lines, close].concat()),
            Holder::Item(column) => {
                let lines = render::indent(lines, column + 2);
                splices.replace(self.lead..end, [&lines[column + 1..], close].concat());
            }
            // A comment after the old value stays on the key's line.
            Holder::Key(column) => {
                let lines = render::indent(lines, column + 2);
                splices.delete(self.lead..end);
                splices.insert(line_end(self.text, end), format!("\n{lines}"));
            }
        }
    }

    /// Gives an empty list its first items.
    fn fill(&self, items: &[(usize, Item)], splices: &mut Splices) {
        let items = items.iter().map(|(_, item)| item);
        if !self.in_brackets {
            let lines = Vec::from_iter(items.map(lines_of)).join("\n");
            return self.replace_with_lines(&lines, splices);
        }
        let open = self.node.place.range.start;
        let members = Vec::from_iter(items.map(|item| self.inline_item(item, open)));
        splices.insert(open + 1, members.join(", "));
    }

    fn add_fields(&self, fields: &[Field], splices: &mut Splices) {
        if self.is_bracketed() {
            let member = |Field { key, value, .. }: &Field| match self.format {
                Format::Json => {
                    format!("{}: {}", serde_json::Value::from(&**key), self.inline(value))
                }
                _ => format!("{}: {}", render::text(key), self.inline(value)),
            };
            return self.add_in_brackets(None, fields.iter().map(member).collect(), splices);
        }
        // In an entry, a long `config` should not come between its name and its flags.
        let name = diff::position(self.node, &Step::Key("name".into()))
            .filter(|_| self.node.get("config").is_some());
        let after = line_end(self.text, self.end_of(name.unwrap_or(self.len() - 1)));
        let column = self.column(self.start_of(0));
        for Field { key, value, .. } in fields {
            let lines = render::indent(&render::field(key, value), column);
            splices.insert(after, format!("\n{lines}"));
        }
    }

    fn add_items<'i>(
        &self,
        before: Option<usize>,
        items: impl Iterator<Item = &'i Item>,
        splices: &mut Splices,
    ) {
        let start = self.start_of(before.unwrap_or(self.len() - 1));
        if self.is_bracketed() {
            let members = items.map(|item| self.inline_item(item, start)).collect();
            return self.add_in_brackets(before, members, splices);
        }
        let column = self.column(start);
        let lines = render::indent(&Vec::from_iter(items.map(lines_of)).join("\n"), column);
        match before {
            Some(position) if starts_line(self.text, start) => {
                splices.insert(self.top_of(position), format!("{lines}\n"));
            }
            Some(_) => {
                splices.insert(start, format!("{}\n{}", &lines[column..], " ".repeat(column)))
            }
            None => {
                splices
                    .insert(line_end(self.text, self.node.place.range.end), format!("\n{lines}"));
            }
        }
    }

    fn add_in_brackets(&self, before: Option<usize>, members: Vec<String>, splices: &mut Splices) {
        let last = self.len() - 1;
        let start = self.start_of(before.unwrap_or(last));
        if !starts_line(self.text, start) {
            return match before {
                Some(_) => splices.insert(start, format!("{}, ", members.join(", "))),
                None => splices.insert(self.end_of(last), format!(", {}", members.join(", "))),
            };
        }
        let indent = self.indent_at(start);
        let lines = format!("{indent}{}", members.join(&format!(",\n{indent}")));
        if let Some(position) = before {
            return splices.insert(self.top_of(position), format!("{lines},\n"));
        }
        // A comment after the last member stays on its line.
        let end = self.end_of(last);
        let comma = self.comma_after(last);
        let rest = self.skip_indent(comma.map_or(end, |comma| comma + 1));
        let line_end = line_end(self.text, rest);
        if rest != line_end && !self.text[rest..].starts_with(self.comment_marker()) {
            splices.insert(end, format!(",\n{lines}"));
        } else if comma.is_some() {
            splices.insert(line_end, format!("\n{lines},"));
        } else {
            splices.insert(end, ",".to_owned());
            splices.insert(line_end, format!("\n{lines}"));
        }
    }

    /// The comments above and after each member stay.
    fn remove_lines(&self, mut positions: &[usize], splices: &mut Splices) {
        // With no line of its own the first follows a dash, and the next that stays moves up.
        let leading = positions.iter().enumerate().take_while(|(index, it)| index == *it).count();
        if leading > 0 && !starts_line(self.text, self.start_of(0)) {
            splices.delete(self.start_of(0)..self.skip_spaces(self.end_of(leading - 1)));
            positions = &positions[leading..];
        }
        for &position in positions {
            let start = self.start_of(position);
            let rest = self.skip_indent(self.end_of(position));
            splices.delete(self.whole_lines(start..rest).unwrap_or(start..rest));
        }
    }

    fn remove_in_brackets(&self, positions: &[usize], splices: &mut Splices) {
        let from_the_end = positions.iter().rev().zip((0..self.len()).rev());
        let kept = self.len() - from_the_end.take_while(|(it, last)| *it == last).count();
        // The new last member has a comma only if the old one had.
        if (1..self.len()).contains(&kept)
            && self.comma_after(self.len() - 1).is_none()
            && let Some(comma) = self.comma_after(kept - 1)
        {
            splices.delete(comma..comma + 1);
        }
        for &position in positions {
            let start = self.start_of(position);
            let mut end = self.end_of(position);
            match self.comma_after(position) {
                Some(comma) if comma == self.skip_indent(end) => end = comma + 1,
                Some(comma) => splices.delete(comma..comma + 1),
                None => {}
            }
            let rest = self.skip_indent(end);
            let is_followed = position < kept && !self.text[rest..].starts_with(['\r', '\n']);
            splices.delete(match self.whole_lines(start..rest) {
                Some(lines) => lines,
                None if is_followed || starts_line(self.text, start) => start..rest,
                None => self.text[..start].trim_end_matches(' ').len()..end,
            });
        }
    }

    fn comma_after(&self, position: usize) -> Option<usize> {
        Some(self.skip_blank(self.end_of(position))).filter(|at| self.text[*at..].starts_with(','))
    }

    /// The lines of `range`, if nothing else is on them.
    fn whole_lines(&self, range: Range<usize>) -> Option<Range<usize>> {
        let rest = self.text[range.end..].trim_start_matches('\r');
        let is_alone =
            starts_line(self.text, range.start) && (rest.is_empty() || rest.starts_with('\n'));
        let end = self.text.len() - rest.len().saturating_sub(1);
        is_alone.then(|| line_start(self.text, range.start)..end)
    }

    /// The start of a member's line, or of the comments right above it unless those open the file.
    fn top_of(&self, position: usize) -> usize {
        let start = self.start_of(position);
        let own = line_start(self.text, start);
        let floor = position.checked_sub(1).map_or(self.lead, |previous| self.end_of(previous));
        let comment = format!("{}{}", &self.text[own..start], self.comment_marker());
        let between = self.text.get(floor..own).unwrap_or_default();
        let above = between.split_inclusive('\n').rev().take_while(|it| it.starts_with(&comment));
        let first = own - above.map(str::len).sum::<usize>();
        if first > floor { first } else { own }
    }

    fn inline(&self, value: &Node) -> String {
        if self.format == Format::Json { render::json(value) } else { render::flow(value) }
    }

    /// Indented like the line that `at` is on.
    fn inline_item(&self, item: &Item, at: usize) -> String {
        match item.forms.first() {
            Some(Form::Bracketed(format, text)) if *format == self.format => {
                text.replace('\n', &format!("\n{}", self.indent_at(at)))
            }
            _ => self.inline(&item.node),
        }
    }

    fn comment_marker(&self) -> &'static str {
        if self.format == Format::Json { "//" } else { "#" }
    }

    /// Past white space and comments.
    fn skip_blank(&self, mut at: usize) -> usize {
        loop {
            at = self.skip_spaces(at);
            at = match &self.text[at..] {
                rest if rest.starts_with(self.comment_marker()) => line_end(self.text, at),
                rest if self.format == Format::Json && rest.starts_with("/*") => {
                    at + rest[2..].find("*/").map_or(rest.len(), |it| it + 4)
                }
                _ => return at,
            };
        }
    }

    fn skip_spaces(&self, at: usize) -> usize {
        self.text.len() - self.text.get(at..).unwrap_or_default().trim_ascii_start().len()
    }

    /// Past white space on the same line.
    fn skip_indent(&self, at: usize) -> usize {
        let rest = self.text.get(at..).unwrap_or_default();
        self.text.len() - rest.trim_start_matches([' ', '\t']).len()
    }

    fn indent_at(&self, at: usize) -> &'a str {
        let start = line_start(self.text, at);
        &self.text[start..self.skip_indent(start)]
    }

    fn column(&self, at: usize) -> usize {
        at - line_start(self.text, at)
    }
}
