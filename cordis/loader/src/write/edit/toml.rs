//! Edits TOML through `toml_edit`, which keeps what is not touched.

use std::{collections::HashSet, mem};

use cordis_config::document::{Document, EXPRESSION_KEY, Field, Format, Kind, Node, Step};
use toml_edit::{
    Array, ArrayOfTables, Decor, DocumentMut, InlineTable, Item, RawString, Table, Value,
};

use super::{
    diff::{self, Diff, Members},
    item::Form,
    render,
};

pub(super) fn edit(document: &Document, diff: &Diff) -> Option<String> {
    let text = &document.source().text;
    let mut toml: DocumentMut = text.parse().ok()?;
    let entries = toml.get_mut("entries")?;
    let Diff::Members(members) = diff else { return None };
    if !members.inserted.is_empty() && entries.as_array().is_some_and(Array::is_empty) {
        *entries = Item::ArrayOfTables(ArrayOfTables::new());
    }
    change(entries, &document.list, members)?;
    // The comments that open the file stay at its top.
    if let (Some((0, _)), Some(tables)) =
        (members.inserted.first(), entries.as_array_of_tables_mut())
        && let Some(second) = tables.get_mut(1)
        && let Some(opening) = second.decor().prefix().cloned()
        && text.get(..document.list.place.range.start) == opening.as_str()
    {
        second.decor_mut().set_prefix("\n");
        tables.get_mut(0)?.decor_mut().set_prefix(opening);
    }
    Some(toml.to_string())
}

pub(super) fn copy(document: &Document, path: &[Step]) -> Option<Form> {
    let text = &document.source().text;
    let toml: DocumentMut = text.parse().ok()?;
    let item = path.iter().try_fold(toml.get("entries")?, |item, step| match step {
        Step::Key(key) => item.get(&**key),
        Step::Index(index) => item.get(*index),
    })?;
    let Some(mut table) = item.as_table().cloned() else {
        let written = text.get(document.list.at(path)?.place.range.clone())?;
        return Some(Form::Bracketed(Format::Toml, written.to_owned()));
    };
    // The comments above it are not part of it.
    table.decor_mut().set_prefix("\n");
    Some(Form::Table(Box::new(table)))
}

/// `node` is what `item` reads as.
fn change(item: &mut Item, node: &Node, members: &Members) -> Option<()> {
    if item.is_array_of_tables() && brings_other_than_maps(members) {
        *item = Item::Value(value(node)?);
    }
    for (position, diff) in &members.changed {
        let key = node.fields().map(|fields| &*fields[*position].key);
        let is_in_tables = item.is_array_of_tables();
        let child = match key {
            Some(key) => item.get_mut(key)?,
            None => item.get_mut(*position)?,
        };
        let was_value = child.is_value();
        match diff {
            Diff::Members(members) => change(child, diff::member(node, *position)?, members)?,
            Diff::Set(new) if is_in_tables => *child = Item::Table(table(new)?),
            Diff::Set(new) => {
                let mut new = value(new)?;
                if let Some(old) = child.as_value() {
                    *new.decor_mut() = old.decor().clone();
                }
                *child = Item::Value(new);
            }
        }
        // The key was spaced for a header.
        if let Some(key) = key.filter(|_| !was_value && child.is_value()) {
            item.as_table_like_mut()?.key_mut(key)?.leaf_decor_mut().clear();
        }
    }
    match (node.fields(), &mut *item) {
        (Some(fields), _) => change_fields(item, fields, members),
        _ if members.inserted.is_empty() && members.removed.is_empty() => Some(()),
        (None, Item::ArrayOfTables(tables)) => {
            change_tables(tables, members)?;
            // With no table left, nothing would say that the key exists.
            if tables.is_empty() {
                *item = Item::Value(Array::new().into());
            }
            Some(())
        }
        (None, _) => change_array(item.as_array_mut()?, members),
    }
}

fn brings_other_than_maps(members: &Members) -> bool {
    let is_other = |node: &Node| node.fields().is_none();
    members.inserted.iter().any(|(_, item)| is_other(&item.node))
        || members.changed.iter().any(|(_, diff)| matches!(diff, Diff::Set(new) if is_other(new)))
}

fn change_fields(item: &mut Item, fields: &[Field], members: &Members) -> Option<()> {
    if members.added.is_empty() && members.removed.is_empty() {
        return Some(());
    }
    // The space before a closing brace is kept with the last value, which may be another now.
    let mut is_padded = false;
    if let Some((_, last)) = item.as_inline_table_mut().and_then(|it| it.iter_mut().last())
        && last.decor().suffix().and_then(RawString::as_str) == Some(" ")
    {
        is_padded = true;
        *last.decor_mut() = without_suffix(last.decor());
    }
    for field in &members.added {
        item.as_table_like_mut()?.insert(&field.key, Item::Value(value(&field.value)?));
    }
    let removed: HashSet<_> = members.removed.iter().map(|it| &*fields[*it].key).collect();
    let has_no_header = if let Item::Table(table) = item {
        table.retain(|key, _| !removed.contains(key));
        table.is_dotted() || table.is_implicit()
    } else {
        let table = item.as_inline_table_mut()?;
        table.retain(|key, _| !removed.contains(key));
        if let Some((_, last)) = table.iter_mut().last().filter(|_| is_padded)
            && last.decor().suffix().and_then(RawString::as_str) == Some("")
        {
            *last.decor_mut() = without_suffix(last.decor());
        }
        table.is_dotted()
    };
    if has_no_header && item.as_table_like()?.iter().next().is_none() {
        *item = Item::Value(InlineTable::new().into());
    }
    Some(())
}

/// Without one, `toml_edit` puts a space after the last value of an inline table only.
fn without_suffix(decor: &Decor) -> Decor {
    let mut new = Decor::default();
    if let Some(prefix) = decor.prefix() {
        new.set_prefix(prefix.clone());
    }
    new
}

fn change_tables(tables: &mut ArrayOfTables, members: &Members) -> Option<()> {
    let mut inserted = members.inserted.iter().peekable();
    for (position, old) in mem::take(tables).into_iter().map(Some).chain([None]).enumerate() {
        while let Some((_, item)) = inserted.next_if(|(before, _)| *before == position) {
            let mut new = match item.forms.first() {
                Some(Form::Table(table)) => Table::clone(table),
                _ => table(&item.node)?,
            };
            forget_positions(&mut new);
            tables.push(new);
        }
        tables.extend(old.filter(|_| members.removed.binary_search(&position).is_err()));
    }
    Some(())
}

/// `toml_edit` keeps the comment that follows a comma with the next value. Here it stays on its line.
fn change_array(array: &mut Array, members: &Members) -> Option<()> {
    let text = |raw: Option<&RawString>| raw.and_then(RawString::as_str).unwrap_or("").to_owned();
    let mut old = Vec::from_iter(array.iter().cloned());
    // What comes before each value, and before the closing bracket.
    let mut gaps = Vec::from_iter(old.iter().map(|value| text(value.decor().prefix())));
    let mut closing = text(Some(array.trailing()));
    if let Some(last) = old.last_mut().filter(|_| !array.trailing_comma()) {
        closing.insert_str(0, &text(last.decor().suffix()));
        last.decor_mut().set_suffix("");
    }
    let indent = gaps.last().and_then(|gap| gap.rsplit_once('\n')).map(|(_, it)| it.to_owned());
    let usual = indent.map_or(" ".to_owned(), |indent| format!("\n{indent}"));
    let opening = gaps.first().filter(|gap| !gap.contains('\n')).cloned().unwrap_or_default();
    gaps.push(closing);

    array.clear();
    let mut inserted = members.inserted.iter().peekable();
    // The rest of the line of the last value that was written.
    let mut pending = String::new();
    let mut is_after_removed = false;
    let values = old.into_iter().map(Some).chain([None]);
    for (position, (old, gap)) in values.zip(gaps).enumerate() {
        let (line_rest, lead) = gap.split_at(gap.find('\n').unwrap_or(0));
        if !is_after_removed {
            line_rest.clone_into(&mut pending);
        }
        let mut push = |mut value: Value, lead: &str| {
            let lead = if array.is_empty() && !lead.contains('\n') { &opening } else { lead };
            let lead = if !pending.is_empty() && !lead.starts_with('\n') { "\n" } else { lead };
            let lead =
                if position == 0 && lead.is_empty() && !array.is_empty() { " " } else { lead };
            value.decor_mut().set_prefix(mem::take(&mut pending) + lead);
            array.push_formatted(value);
        };
        while let Some((_, item)) = inserted.next_if(|(before, _)| *before == position) {
            let new = match item.forms.first() {
                Some(Form::Bracketed(Format::Toml, written)) => written.parse().ok()?,
                _ => value(&item.node)?,
            };
            push(new, &usual);
        }
        is_after_removed = members.removed.binary_search(&position).is_ok();
        match old {
            Some(_) if is_after_removed => {}
            Some(value) => push(value, lead),
            None if pending.is_empty() || lead.starts_with('\n') => {
                array.set_trailing(mem::take(&mut pending) + lead);
            }
            None => array.set_trailing(mem::take(&mut pending) + "\n"),
        }
    }
    Some(())
}

/// A table is printed at the position it was read from, or else after the one before it.
fn forget_positions(table: &mut Table) {
    table.set_position(None);
    for (_, item) in table.iter_mut() {
        match item {
            Item::Table(inner) => forget_positions(inner),
            Item::ArrayOfTables(tables) => tables.iter_mut().for_each(forget_positions),
            _ => {}
        }
    }
}

fn table(node: &Node) -> Option<Table> {
    Some(value(node)?.as_inline_table()?.clone().into_table())
}

fn value(node: &Node) -> Option<Value> {
    Some(match &node.kind {
        _ if let Some(spelling) = render::spelling(node, Format::Toml) => spelling.parse().ok()?,
        Kind::Null => return None,
        Kind::Bool(value) => (*value).into(),
        Kind::Integer(value) => i64::try_from(*value).ok()?.into(),
        Kind::Float(value) => (*value).into(),
        Kind::Text(text) => (&**text).into(),
        Kind::Expression(code) => InlineTable::from_iter([(EXPRESSION_KEY, &**code)]).into(),
        Kind::List(items) => Value::Array(items.iter().map(value).collect::<Option<_>>()?),
        Kind::Map(fields) => Value::InlineTable(
            fields.iter().map(|it| Some((&*it.key, value(&it.value)?))).collect::<Option<_>>()?,
        ),
    })
}
