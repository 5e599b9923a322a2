//! All that is known of one entry or fiber.

use cordis::{
    Realm,
    inspect::{EffectSnapshot, Injection, Key},
};
use serde::{Deserialize, Serialize};

use super::{Partial, millis, place, realm_name};
use crate::{
    model::{HOST, Index, Link, Model, Why},
    problem::Problem,
    state::Console,
};

const MOST_LINKS: usize = 30;
const MOST_EFFECTS: usize = 200;

#[derive(Deserialize)]
pub(crate) struct Query {
    key: String,
}

#[derive(Serialize)]
pub(crate) struct Details {
    #[serde(flatten)]
    link: Link,
    component: String,
    entry: Option<String>,
    fiber: Option<u64>,
    /// Outermost first.
    ancestors: Vec<Link>,
    children: Partial<Link>,
    why: Vec<Why>,
    docs: Option<&'static str>,
    defined_at: Option<String>,
    injects: Vec<Injected>,
    provides: Vec<Provided>,
    effects: Partial<Effect>,
    counts: Option<Counts>,
}

#[derive(Serialize)]
struct Injected {
    service: String,
    optional: bool,
    realm: Option<String>,
    provider: Option<Link>,
}

#[derive(Serialize)]
struct Provided {
    service: String,
    realm: Option<String>,
    consumers: Partial<Link>,
}

#[derive(Serialize)]
struct Effect {
    label: String,
    key: Option<String>,
    at: String,
    /// How many `#[effect]`s it is inside.
    depth: usize,
}

/// Of all the fibers of its component in its entry.
#[derive(Serialize)]
struct Counts {
    restarts: u64,
    failures: u64,
    load_ms: Option<f64>,
}

pub(crate) fn view(console: &Console, model: &Model, query: Query) -> Result<Details, Problem> {
    let index = model.find(&query.key)?;
    let node = &model.nodes[index];
    let effects = match model.fiber(index) {
        Some(fiber) => &fiber.effects[..],
        None if node.key == HOST => &model.snapshot.effects,
        None => &[],
    };
    let mut ancestors =
        Vec::from_iter(model.ancestors(index).take(MOST_LINKS).map(|it| model.link(it)));
    ancestors.reverse();
    Ok(Details {
        link: model.link(index),
        component: node.component.clone(),
        entry: node.entry().map(str::to_owned),
        fiber: node.fiber.map(u64::from),
        ancestors,
        children: Partial::of(&node.children, MOST_LINKS, |child| model.link(*child)),
        why: model.why_in_full(index, &console.system),
        docs: node.manifest.map(|manifest| manifest.doc()),
        defined_at: node.manifest.map(|manifest| place(manifest.location())),
        injects: injects(model, index),
        provides: provides(model, index),
        effects: Partial::of(flattened(effects), MOST_EFFECTS, |(effect, depth)| Effect {
            label: effect.label.clone(),
            key: effect.key.clone(),
            at: place(effect.location),
            depth,
        }),
        counts: counts(console, model, index),
    })
}

fn injects(model: &Model, index: Index) -> Vec<Injected> {
    let declared = |injection: &Injection| Injected {
        service: injection.key().to_string(),
        optional: injection.is_optional(),
        realm: None,
        provider: None,
    };
    let Some(fiber) = model.fiber(index) else {
        let manifest = model.nodes[index].manifest;
        return manifest.into_iter().flat_map(|it| it.injects()).map(declared).collect();
    };
    let resolved = fiber.injects.iter().map(|edge| Injected {
        realm: realm_name(&edge.realm),
        provider: edge.provider.and_then(|id| model.of_fiber(id)).map(|it| model.link(it)),
        ..declared(edge.injection)
    });
    resolved.collect()
}

fn provides(model: &Model, index: Index) -> Vec<Provided> {
    let node = &model.nodes[index];
    let describe = |key: &Key, realm: &Realm| {
        let uses_it = |consumer: &Index| {
            let mut edges = model.fiber(*consumer).into_iter().flat_map(|fiber| &fiber.injects);
            edges.any(|edge| edge.provider == node.fiber && edge.injection.key() == key)
        };
        let mut consumers =
            Vec::from_iter(node.dependents.iter().map(|(it, _)| *it).filter(uses_it));
        consumers.dedup();
        let consumers = Partial::of(consumers, MOST_LINKS, |it| model.link(it));
        Provided { service: key.to_string(), realm: realm_name(realm), consumers }
    };
    match model.fiber(index) {
        Some(fiber) => fiber.provides.iter().map(|(key, realm)| describe(key, realm)).collect(),
        None => {
            let declared = node.manifest.into_iter().flat_map(|manifest| manifest.provides());
            declared.map(|provision| describe(provision.key(), &Realm::Default)).collect()
        }
    }
}

/// Each with its depth, and followed by its parts.
fn flattened(effects: &[EffectSnapshot]) -> impl Iterator<Item = (&EffectSnapshot, usize)> {
    let mut stack = Vec::from_iter(effects.iter().rev().map(|effect| (effect, 0)));
    std::iter::from_fn(move || {
        let (effect, depth) = stack.pop()?;
        stack.extend(effect.effects.iter().rev().map(|part| (part, depth + 1)));
        Some((effect, depth))
    })
}

fn counts(console: &Console, model: &Model, index: Index) -> Option<Counts> {
    let component = model.fiber(index)?.manifest.name();
    let mut lineage = std::iter::once(index).chain(model.ancestors(index));
    let entry = lineage.find_map(|index| model.nodes[index].entry());
    let mut all = console.system.statistics().into_iter();
    let own = all.find(|it| it.component == component && it.entry.as_deref() == entry)?;
    Some(Counts {
        restarts: own.restarts,
        failures: own.failures,
        load_ms: own.load_time.map(millis),
    })
}
