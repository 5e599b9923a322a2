//! Edits TOML through `toml_edit`, which keeps what is not touched.

use cordis_config::document::{Document, EXPRESSION_KEY, Kind, Node, Step};
use toml_edit::{ArrayOfTables, Decor, DocumentMut, InlineTable, Item, RawString, Table, Value};

use super::{Change, Edit, Written};

pub(super) fn edit(document: &Document, Edit { path, change }: &Edit) -> Option<String> {
    let mut toml: DocumentMut = document.source().text.parse().ok()?;
    let (last, parents) = path.split_last()?;
    let parent = descend(toml.get_mut("entries")?, parents)?;
    match (last, change) {
        (Step::Key(key), Change::Remove) => remove_field(parent, key)?,
        (Step::Index(index), Change::Remove) => remove(parent, *index)?,
        (Step::Index(index), Change::Insert(item)) => {
            insert(parent, *index, item, parents.is_empty())?
        }
        (Step::Index(index), Change::Set(node)) if parent.is_array_of_tables() => {
            *parent.get_mut(*index)? = Item::Table(table(node)?)
        }
        (Step::Index(index), Change::Set(node)) => {
            drop(parent.as_array_mut()?.replace(*index, value(node)?))
        }
        (Step::Key(key), Change::Set(node)) => {
            let (table, mut value) = (parent.as_table_like_mut()?, value(node)?);
            match table.get_mut(key) {
                Some(Item::Value(old)) => {
                    *value.decor_mut() = old.decor().clone();
                    *old = value;
                }
                _ => drop(table.insert(key, Item::Value(value))),
            }
        }
        (Step::Key(_), Change::Insert(_)) => return None,
    }
    Some(toml.to_string())
}

pub(super) fn copy(document: &Document, path: &[Step]) -> Option<Table> {
    let mut toml: DocumentMut = document.source().text.parse().ok()?;
    descend(toml.get_mut("entries")?, path)?.as_table().cloned()
}

fn descend<'a>(item: &'a mut Item, path: &[Step]) -> Option<&'a mut Item> {
    path.iter().try_fold(item, |item, step| match step {
        Step::Key(key) => item.get_mut(&**key),
        Step::Index(index) => item.get_mut(*index),
    })
}

/// The comments around it stay, as the tail of the line before.
fn remove_field(parent: &mut Item, key: &str) -> Option<()> {
    let Item::Table(table) = parent else {
        return parent.as_table_like_mut()?.remove(key).map(drop);
    };
    let position = table.iter().position(|(name, _)| name == key)?;
    let (key, item) = table.remove_entry(key)?;
    let around = [key.leaf_decor().prefix(), item.as_value().and_then(|it| it.decor().suffix())];
    let lines = around.into_iter().flatten().filter_map(RawString::as_str).flat_map(str::lines);
    let comments = String::from_iter(
        lines.map(str::trim).filter(|it| !it.is_empty()).map(|it| format!("\n{it}")),
    );
    let append = |decor: &mut Decor| {
        let tail = decor.suffix().and_then(RawString::as_str).unwrap_or_default();
        decor.set_suffix(format!("{tail}{comments}"));
    };
    match table.iter_mut().take(position).filter_map(|(_, item)| item.as_value_mut()).last() {
        Some(previous) => append(previous.decor_mut()),
        None => append(table.decor_mut()),
    }
    Some(())
}

fn remove(list: &mut Item, index: usize) -> Option<()> {
    match list {
        // With no table left, nothing would say that the key exists.
        Item::ArrayOfTables(tables) if tables.len() == 1 => {
            *list = Item::Value(Value::Array(<_>::default()))
        }
        Item::ArrayOfTables(tables) => drop(tables.remove(index)),
        _ => drop(list.as_array_mut()?.remove(index)),
    }
    Some(())
}

fn insert(list: &mut Item, index: usize, item: &super::Item, is_top: bool) -> Option<()> {
    if is_top && list.as_array().is_some_and(|array| array.is_empty()) {
        *list = Item::ArrayOfTables(ArrayOfTables::new());
    }
    let Item::ArrayOfTables(tables) = list else {
        list.as_array_mut()?.insert(index, value(&item.node)?);
        return Some(());
    };
    let mut new = match &item.written {
        Some(Written::Toml(table)) => Table::clone(table),
        _ => table(&item.node)?,
    };
    forget_positions(&mut new);
    let mut all = Vec::from_iter(std::mem::take(tables));
    all.insert(index, new);
    *tables = all.into_iter().collect();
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
