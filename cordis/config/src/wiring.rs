//! What an entry says about services: `inject`, `isolate`, `instance` and `intercept`.

use std::sync::Arc;

use crate::{
    Diagnostic,
    document::{Field, Kind, Node, Place},
    records::Record,
};

/// One service under one of those fields.
pub struct Setting<'a> {
    pub service: &'a str,
    pub place: &'a Place,
    pub rule: Rule<'a>,
}

pub enum Rule<'a> {
    Inject,
    /// Read it with [`label`].
    Isolate(&'a Node),
    /// Read it with [`instance_name`].
    Instance(&'a Node),
    Intercept(&'a Node),
}

/// The record's own, without those of the groups around it.
pub fn settings(record: &Record) -> Result<Vec<Setting<'_>>, Diagnostic> {
    let mut all = record.get("inject").map(injected).transpose()?.unwrap_or_default();
    all.extend(by_service(record.get("isolate"), Rule::Isolate)?);
    // Any other `instance` may be a note of the file's author, and has a warning.
    let instances = record.get("instance").filter(|node| node.fields().is_some());
    all.extend(by_service(instances, Rule::Instance)?);
    all.extend(by_service(record.get("intercept"), Rule::Intercept)?);
    Ok(all)
}

/// `None` for a private realm.
pub fn label(value: &Node) -> Result<Option<&Arc<str>>, Diagnostic> {
    match &value.kind {
        Kind::Text(label) => Ok(Some(label)),
        Kind::Bool(true) => Ok(None),
        _ => Err(value
            .expected("`true` or a label")
            .help("to use the realm around it, remove this key")),
    }
}

pub fn instance_name(value: &Node) -> Result<&Arc<str>, Diagnostic> {
    match &value.kind {
        Kind::Text(name) => Ok(name),
        _ => Err(value
            .expected("the name of an instance")
            .help("write it as text, such as `replica` or `\"2\"`")),
    }
}

fn by_service<'a>(
    map: Option<&'a Node>,
    rule: fn(&'a Node) -> Rule<'a>,
) -> Result<Vec<Setting<'a>>, Diagnostic> {
    let Some(map) = map else { return Ok(Vec::new()) };
    let fields = map.fields().ok_or_else(|| map.expected("a map from names of services"))?;
    let setting = |Field { key, key_place, value }: &'a Field| Setting {
        service: key,
        place: key_place,
        rule: rule(value),
    };
    Ok(fields.iter().map(setting).collect())
}

fn injected(inject: &Node) -> Result<Vec<Setting<'_>>, Diagnostic> {
    match &inject.kind {
        Kind::List(items) => {
            let settings = items.iter().map(|item| {
                let service = item.text().ok_or_else(|| item.expected("the name of a service"))?;
                Ok(Setting { service, place: &item.place, rule: Rule::Inject })
            });
            settings.collect()
        }
        Kind::Map(_) => by_service(Some(inject), |_| Rule::Inject),
        _ => Err(inject.expected("a list of services").help("write it as `inject: [store]`")),
    }
}
