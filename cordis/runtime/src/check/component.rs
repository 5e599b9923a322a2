//! What can be checked from one component's attributes, once types have been resolved.

use crate::model::{
    key::Key,
    manifest::Manifest,
    text::{LONG, Text},
    words,
};

/// The most components that [`check_own_cycle`] visits. Beyond it, `app!` reports the cycle.
pub(super) const REACH: usize = 1024;

/// Whether two keys are certainly one. Instances of a generic service cannot be told apart here.
const fn same(a: &Key, b: &Key) -> bool {
    a.fingerprint == b.fingerprint && !a.declaration.generic
}

/// The first of the first `count` provisions that is `key`, as it was written.
const fn provided_as(manifest: &Manifest, count: usize, key: &Key) -> Option<&'static str> {
    let mut provisions = manifest.provides.split_at(count).0;
    while let [provision, rest @ ..] = provisions {
        if same(provision.key, key) {
            return Some(provision.written);
        }
        provisions = rest;
    }
    None
}

/// Rejects injecting, under another name, what the component provides or has injected already.
#[track_caller]
pub const fn check_injection(manifest: &Manifest, name: &str, index: usize) {
    let injection = &manifest.injects[index];
    if injection.instance.is_some() {
        return;
    }
    if let Some(provided) = provided_as(manifest, manifest.provides.len(), injection.key) {
        let buffer = &mut [0; 4096];
        let mut text = Text::new(buffer);
        text.push(&[
            "`",
            name,
            "` injects `",
            injection.written,
            "`, which it provides itself as `",
        ]);
        text.push(&[provided, "`, so it could never start\nhelp: remove this `#[inject]`; a "]);
        text.push(&["component can use the value it provides directly"]);
        text.raise();
    }
    let mut earlier = manifest.injects.split_at(index).0;
    while let [other, rest @ ..] = earlier {
        // Two of one kind are conflicting impls, which the compiler has reported.
        if other.optional != injection.optional
            && other.instance.is_none()
            && same(other.key, injection.key)
        {
            let buffer = &mut [0; 4096];
            let mut text = Text::new(buffer);
            text.push(&[
                "`",
                name,
                "` injects one service twice, as `",
                other.written,
                "` and as `",
            ]);
            text.push(&[
                injection.written,
                "`\nhelp: remove this one, and use `",
                other.accessor,
                "`",
            ]);
            text.raise();
        }
        earlier = rest;
    }
}

/// Rejects providing one service under two names.
#[track_caller]
pub const fn check_provision(manifest: &Manifest, name: &str, index: usize) {
    let provision = &manifest.provides[index];
    if let Some(earlier) = provided_as(manifest, index, provision.key) {
        let buffer = &mut [0; 4096];
        let mut text = Text::new(buffer);
        text.push(&["`", name, "` provides one service twice, as `", earlier, "` and as `"]);
        text.push(&[provision.written, "`\nhelp: remove one of them"]);
        text.raise();
    }
}

/// Rejects a cycle of structs that provide themselves, leaving `start` by its injection `index`.
///
/// The search skips smaller fingerprints than the start's. So only one member of a cycle reports
/// it, and a long chain is not walked from each of its links.
#[track_caller]
pub const fn check_own_cycle(start: &'static Key, index: usize) {
    let Some(link) = start.declaration.provider else { return };
    // Each entry is a component's key, its manifest, and how many of its injections are done.
    let mut path = [(start, link.follow(), index); REACH];
    let mut seen = [0; 2 * REACH];
    let mut depth = 0;
    let mut visited = 1;
    loop {
        let (_, manifest, done) = path[depth];
        if done == manifest.injects.len() || (depth == 0 && done > index) {
            if depth == 0 {
                return;
            }
            depth -= 1;
            continue;
        }
        path[depth].2 += 1;
        let key = manifest.injects[done].key;
        // Whoever mounts them decides who provides a named instance.
        if manifest.injects[done].instance.is_some() {
            continue;
        }
        if key.fingerprint == start.fingerprint && depth > 0 {
            return raise_cycle(path.split_at(depth + 1).0);
        }
        if let Some(link) = key.declaration.provider
            && key.fingerprint > start.fingerprint
            && visited < REACH
            && insert(&mut seen, key.fingerprint)
        {
            depth += 1;
            visited += 1;
            path[depth] = (key, link.follow(), 0);
        }
    }
}

/// Adds to an open-addressed set that is never full, and returns whether the value is new.
const fn insert(set: &mut [u64; 2 * REACH], value: u64) -> bool {
    let mut slot = value as usize % set.len();
    while set[slot] != 0 && set[slot] != value {
        slot = (slot + 1) % set.len();
    }
    std::mem::replace(&mut set[slot], value) != value
}

#[track_caller]
const fn raise_cycle(path: &[(&Key, &Manifest, usize)]) {
    let buffer = &mut [0; LONG];
    let mut text = Text::new(buffer);
    text.push(&[words::CYCLE]);
    let mut step = 0;
    while step < path.len() {
        let (from, manifest, done) = path[step];
        let to = path[(step + 1) % path.len()].0;
        let injection = &manifest.injects[done - 1];
        words::cycle_edge(
            &mut text,
            from.declaration.name,
            injection.as_written(),
            to.declaration.name,
        );
        step += 1;
    }
    text.push(&[words::CYCLE_HELP]);
    text.raise();
}
