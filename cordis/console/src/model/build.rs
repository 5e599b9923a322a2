//! Putting the model together.

use std::collections::{HashMap, HashSet};

use cordis::{
    System,
    inspect::{self, FiberSnapshot, Manifest, Snapshot},
};
use cordis_loader::{EntryStatus, Loader};

use super::{HOST, Index, Model, Node, Status, entry_key};

/// The name of each fiber that stands for a value that the host has provided.
const PROVIDED: &str = "root.provide";

impl Model {
    pub(crate) fn of(system: &System, loader: Option<&Loader>) -> Self {
        // First, so that a page that is newer than its revision can only have an edit refused.
        let revision = loader.map(Loader::revision);
        let entries = loader.map(Loader::entries).unwrap_or_default();
        let snapshot = system.snapshot();
        let nodes = in_tree_order(unordered(&entries, &snapshot));

        let indexed = || nodes.iter().enumerate();
        let mut model = Self {
            by_key: indexed().map(|(index, node)| (node.key.clone(), index)).collect(),
            by_fiber: indexed().filter_map(|(index, node)| Some((node.fiber?, index))).collect(),
            nodes,
            snapshot,
            health: system.health(),
            report: loader.map(Loader::report).unwrap_or_default(),
            revision,
        };
        model.note_dependents();
        model
    }

    fn note_dependents(&mut self) {
        for fiber in &self.snapshot.fibers {
            let Some(&consumer) = self.by_fiber.get(&fiber.id) else { continue };
            for edge in &fiber.injects {
                if let Some(&provider) = edge.provider.and_then(|id| self.by_fiber.get(&id)) {
                    self.nodes[provider].dependents.push((consumer, edge.injection.is_optional()));
                }
            }
        }
    }
}

/// The entries, then the host, then the other fibers. Each comes after its parent.
fn unordered(entries: &[EntryStatus], snapshot: &Snapshot) -> Vec<Node> {
    let manifests = manifests();
    let parents =
        HashSet::<_>::from_iter(entries.iter().filter_map(|entry| entry.parent.as_deref()));
    let mut nodes = Vec::new();
    let mut by_id = HashMap::new();
    let mut by_fiber = HashMap::new();
    for entry in entries {
        let fiber = entry.fiber.as_ref().and_then(|fiber| snapshot.fiber(fiber.id()));
        by_id.insert(&entry.id, nodes.len());
        by_fiber.extend(fiber.map(|fiber| (fiber.id, nodes.len())));
        nodes.push(Node {
            title: entry.id.clone(),
            component: entry.name.clone(),
            status: status_of(entry, fiber, parents.contains(&*entry.id)),
            is_outdated: entry.outdated,
            fiber: fiber.map(|fiber| fiber.id),
            manifest: fiber
                .map(|it| it.manifest)
                .or_else(|| manifests.get(&loose(&entry.name)).copied()),
            parent: entry.parent.as_ref().and_then(|id| by_id.get(id).copied()),
            ..Node::new(entry_key(&entry.id))
        });
    }
    let host = nodes.len();
    nodes.push(Node { title: "The host".into(), ..Node::new(HOST.into()) });
    for fiber in &snapshot.fibers {
        if !by_fiber.contains_key(&fiber.id) {
            let parent = fiber.parent.and_then(|id| by_fiber.get(&id).copied());
            by_fiber.insert(fiber.id, nodes.len());
            nodes.push(Node::of_fiber(fiber, parent.unwrap_or(host)));
        }
    }
    nodes
}

fn status_of(entry: &EntryStatus, fiber: Option<&FiberSnapshot>, has_children: bool) -> Status {
    let is_container =
        has_children || entry.name.ends_with(":group") || entry.name.ends_with(":include");
    match fiber {
        Some(fiber) => fiber.state.into(),
        None if entry.disabled => Status::Disabled,
        None if entry.outdated => Status::Invalid,
        None if is_container => Status::Group,
        None => Status::Idle,
    }
}

impl Node {
    fn new(key: String) -> Self {
        Self {
            key,
            title: String::new(),
            component: String::new(),
            status: Status::Group,
            is_outdated: false,
            fiber: None,
            manifest: None,
            parent: None,
            children: Vec::new(),
            dependents: Vec::new(),
            depth: 0,
        }
    }

    fn of_fiber(fiber: &FiberSnapshot, parent: Index) -> Self {
        let (title, component) = match (fiber.manifest.name(), &fiber.provides[..]) {
            (PROVIDED, [(service, _)]) => (service.to_string(), "provided by the host"),
            (name, _) => (format!("{name}#{}", fiber.id), name),
        };
        Self {
            title,
            component: component.to_owned(),
            status: fiber.state.into(),
            fiber: Some(fiber.id),
            manifest: Some(fiber.manifest),
            parent: Some(parent),
            ..Self::new(format!("fiber:{}", fiber.id))
        }
    }
}

/// With no recursion, since children can be nested to any depth.
fn in_tree_order(nodes: Vec<Node>) -> Vec<Node> {
    let mut children = HashMap::<Option<Index>, Vec<_>>::new();
    for (old_index, node) in nodes.into_iter().enumerate() {
        children.entry(node.parent).or_default().push((old_index, node));
    }
    let mut ordered = Vec::<Node>::new();
    let mut stack = Vec::from_iter(children.remove(&None).into_iter().flatten().rev());
    while let Some((old_index, mut node)) = stack.pop() {
        let index = ordered.len();
        if let Some(parent) = node.parent {
            node.depth = ordered[parent].depth + 1;
            ordered[parent].children.push(index);
        }
        ordered.push(node);
        for (old_index, child) in children.remove(&Some(old_index)).into_iter().flatten().rev() {
            stack.push((old_index, Node { parent: Some(index), ..child }));
        }
    }
    ordered
}

/// The component that an entry with this name would run.
pub(crate) fn manifest_named(name: &str) -> Option<&'static Manifest> {
    manifests().get(&loose(name)).copied()
}

fn manifests() -> HashMap<String, &'static Manifest> {
    inspect::components().map(|manifest| (loose(manifest.name()), manifest)).collect()
}

/// The same for each way in which a file can spell a name.
fn loose(name: &str) -> String {
    name.replace(['-', '_'], "").to_lowercase()
}
