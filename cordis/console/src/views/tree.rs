//! One page of the tree, after a search and a filter.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use crate::{
    model::{Index, Link, Model, Node, Status, Why},
    problem::Problem,
    state::Console,
};

const PAGE: usize = 100;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Query {
    /// Part of an id, a component or a service.
    search: String,
    status: Option<Status>,
    /// Only those that should be running and are not.
    problems: bool,
    /// The keys of those whose children are not wanted, one a line. A search ignores it.
    closed: String,
    /// From 0. Past the end, it is the last.
    page: usize,
}

#[derive(Serialize)]
pub(crate) struct Tree {
    rows: Vec<Row>,
    page: usize,
    page_size: usize,
    total: usize,
}

#[derive(Serialize)]
struct Row {
    #[serde(flatten)]
    link: Link,
    component: String,
    depth: usize,
    children: usize,
    /// False for one that is listed only because a descendant matches.
    is_match: bool,
    provides: Vec<String>,
    why: Option<Why>,
}

pub(crate) fn view(_: &Console, model: &Model, query: Query) -> Result<Tree, Problem> {
    let search = query.search.trim().to_lowercase();
    let is_match = |node: &Node| {
        query.status.is_none_or(|status| node.status == status)
            && (!query.problems || node.needs_attention())
            && (search.is_empty() || mentions(node, &search))
    };
    let is_filtered = query.status.is_some() || query.problems || !search.is_empty();
    let listed =
        if is_filtered { with_ancestors(model, is_match) } else { unfolded(model, &query.closed) };

    let page = query.page.min(listed.len().saturating_sub(1) / PAGE);
    let rows = listed.iter().skip(page * PAGE).take(PAGE).map(|&index| {
        let node = &model.nodes[index];
        let provisions = node.manifest.into_iter().flat_map(|manifest| manifest.provides());
        Row {
            link: model.link(index),
            component: node.component.clone(),
            depth: node.depth,
            children: node.children.len(),
            is_match: is_match(node),
            provides: provisions.map(|provision| provision.key().to_string()).collect(),
            why: model.why_in_short(index),
        }
    });
    Ok(Tree { rows: rows.collect(), page, page_size: PAGE, total: listed.len() })
}

fn mentions(node: &Node, search: &str) -> bool {
    let has = |text: &str| text.to_lowercase().contains(search);
    let mut services = node.manifest.into_iter().flat_map(|manifest| {
        let provided = manifest.provides().iter().map(|it| it.key());
        provided.chain(manifest.injects().iter().map(|it| it.key()))
    });
    has(&node.title) || has(&node.component) || services.any(|key| has(&key.to_string()))
}

fn with_ancestors(model: &Model, is_match: impl Fn(&Node) -> bool) -> Vec<Index> {
    let mut is_listed = Vec::from_iter(model.nodes.iter().map(is_match));
    for (index, node) in model.nodes.iter().enumerate().rev() {
        if let Some(parent) = node.parent {
            is_listed[parent] |= is_listed[index];
        }
    }
    (0..is_listed.len()).filter(|index| is_listed[*index]).collect()
}

fn unfolded(model: &Model, closed: &str) -> Vec<Index> {
    let closed = HashSet::<_>::from_iter(closed.lines().filter_map(|key| model.index(key)));
    let mut is_listed = Vec::<bool>::new();
    for node in &model.nodes {
        is_listed.push(node.parent.is_none_or(|it| is_listed[it] && !closed.contains(&it)));
    }
    (0..is_listed.len()).filter(|index| is_listed[*index]).collect()
}
