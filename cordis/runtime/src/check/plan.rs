//! An `app!` laid flat: its members at every depth, their realms, and who provides what.

use crate::model::{
    key::{Key, hash},
    manifest::{Injection, Manifest, Part},
};

/// The `N` that a [`Plan`] of this app needs.
pub const fn capacity(app: &Manifest) -> usize {
    let mut total = 2;
    let mut parts = app.parts;
    while let [part, rest @ ..] = parts {
        total += match part {
            // Twice the provisions, so that their table stays half empty.
            Part::Member(member, _) if member.parts.is_empty() => 1 + 2 * member.provides.len(),
            Part::Member(member, _) => capacity(member),
            _ => 1,
        };
        parts = rest;
    }
    total
}

pub(super) const NONE: usize = usize::MAX;

#[derive(Clone, Copy)]
pub(super) struct Member {
    pub(super) manifest: &'static Manifest,
    pub(super) name: &'static str,
    /// The entry of the checked app that it is, or lies inside.
    pub(super) entry: usize,
    pub(super) nested: bool,
    /// The innermost isolation around it, or `NONE`.
    pub(super) zone: usize,
    /// The member and injection that the search came here by.
    pub(super) reached_by: (usize, usize),
    /// The member and injection that lead back here, if it is the first on a cycle.
    pub(super) closed_by: (usize, usize),
}

/// One key of one `isolate` block.
#[derive(Clone, Copy)]
pub(super) struct Zone {
    key: u64,
    pub(super) label: Option<&'static str>,
    realm: u64,
    outer: usize,
}

/// A key in a realm, and whose it is: a member's provision, or an entry's `extern`.
#[derive(Clone, Copy)]
struct Claim {
    address: (u64, u64),
    by: usize,
}

/// What `app!` works out once, and then reports on for each of its entries.
pub struct Plan<const N: usize> {
    pub(super) app: &'static Manifest,
    pub(super) incomplete: bool,
    pub(super) members: [Member; N],
    pub(super) member_count: usize,
    /// Where each entry starts in `members`.
    pub(super) entries: [usize; N],
    pub(super) zones: [Zone; N],
    zone_count: usize,
    /// Those of the checked app, by `NONE`, and those of the apps that are its entries.
    externs: [Claim; N],
    extern_count: usize,
    /// Open-addressed. It holds the first provider of each address.
    providers: [Claim; N],
}

impl<const N: usize> Plan<N> {
    /// Lays out `app` and searches it for cycles.
    pub const fn new(app: &'static Manifest) -> Self {
        let unreached = (NONE, 0);
        let member = Member {
            manifest: app,
            name: "",
            entry: NONE,
            nested: false,
            zone: NONE,
            reached_by: unreached,
            closed_by: unreached,
        };
        let unclaimed = Claim { address: (0, 0), by: NONE };
        let mut plan = Self {
            app,
            incomplete: false,
            members: [member; N],
            member_count: 0,
            entries: [NONE; N],
            zones: [Zone { key: 0, label: None, realm: 0, outer: NONE }; N],
            zone_count: 0,
            externs: [unclaimed; N],
            extern_count: 0,
            providers: [unclaimed; N],
        };
        plan.flatten(app.parts, NONE, NONE, 0);
        plan.find_cycles();
        plan
    }

    const fn flatten(&mut self, mut parts: &[Part], mut zone: usize, within: usize, depth: usize) {
        let mut entry_count = 0;
        while let [part, rest @ ..] = parts {
            match *part {
                Part::Member(manifest, name) => {
                    let entry = if depth == 0 { entry_count } else { within };
                    let index = self.member_count;
                    if depth == 0 {
                        self.entries[entry] = index;
                        entry_count += 1;
                    }
                    let nested = depth > 0;
                    self.members[index] =
                        Member { manifest, name, entry, nested, zone, ..self.members[index] };
                    self.member_count += 1;
                    self.claim_provisions(index);
                    self.flatten(manifest.parts, zone, entry, depth + 1);
                }
                Part::Isolate(key, label) => {
                    let realm = match label {
                        Some(label) => hash(0, label) | 1 << 63,
                        None => self.zone_count as u64 + 1,
                    };
                    self.zones[self.zone_count] =
                        Zone { key: key.fingerprint, label, realm, outer: zone };
                    zone = self.zone_count;
                    self.zone_count += 1;
                }
                Part::Unparsed => self.incomplete = true,
                Part::End => zone = self.zones[zone].outer,
                Part::Extern(key) if depth < 2 => {
                    self.externs[self.extern_count] =
                        Claim { address: self.address(key, zone), by: within };
                    self.extern_count += 1;
                }
                // The app around it has to repeat the `extern`, or be told that it is missing.
                Part::Extern(_) => {}
            }
            parts = rest;
        }
    }

    const fn claim_provisions(&mut self, index: usize) {
        let Member { manifest, zone, .. } = self.members[index];
        let mut provisions = manifest.provides;
        while let [provision, rest @ ..] = provisions {
            let address = self.address(provision.key, zone);
            let slot = self.slot(address);
            if self.providers[slot].by == NONE {
                self.providers[slot] = Claim { address, by: index };
            }
            provisions = rest;
        }
    }

    /// The innermost isolation of `key` at or around `zone`.
    ///
    /// Instances of a generic service cannot be told apart here, so their realms are ignored: one
    /// provider anywhere counts for all, and what that misses is found at run time.
    pub(super) const fn isolation(&self, key: &Key, mut zone: usize) -> usize {
        while zone != NONE && (self.zones[zone].key != key.fingerprint || key.declaration.generic) {
            zone = self.zones[zone].outer;
        }
        zone
    }

    const fn address(&self, key: &Key, zone: usize) -> (u64, u64) {
        match self.isolation(key, zone) {
            NONE => (key.fingerprint, 0),
            zone => (key.fingerprint, self.zones[zone].realm),
        }
    }

    /// Where `address` is in `providers`, or would go.
    const fn slot(&self, (key, realm): (u64, u64)) -> usize {
        let mut slot = ((key as u128 + realm as u128 * 0x9e37_79b9) % N as u128) as usize;
        loop {
            let Claim { address, by } = self.providers[slot];
            if by == NONE || (address.0 == key && address.1 == realm) {
                return slot;
            }
            slot = (slot + 1) % N;
        }
    }

    /// The first member that provides `key` as seen from `zone`, or `NONE`.
    pub(super) const fn provider(&self, key: &Key, zone: usize) -> usize {
        self.providers[self.slot(self.address(key, zone))].by
    }

    /// A member that provides `key` in any realm, or `NONE`.
    pub(super) const fn any_provider(&self, key: &Key) -> usize {
        let mut first = NONE;
        let mut slot = 0;
        while slot < N {
            let Claim { address, by } = self.providers[slot];
            if address.0 == key.fingerprint && by < first {
                first = by;
            }
            slot += 1;
        }
        first
    }

    /// Whether `entry`, or the checked app for `NONE`, declares `extern key` for `zone`'s realm.
    pub(super) const fn is_extern(&self, key: &Key, zone: usize, entry: usize) -> bool {
        let wanted = self.address(key, zone);
        let mut index = 0;
        while index < self.extern_count {
            let Claim { address, by } = self.externs[index];
            if by == entry && address.0 == wanted.0 && address.1 == wanted.1 {
                return true;
            }
            index += 1;
        }
        false
    }

    pub(super) const fn injection(&self, (member, index): (usize, usize)) -> &'static Injection {
        &self.members[member].manifest.injects[index]
    }

    /// A depth-first search whose stack is the `reached_by` links, since a chain may be longer than
    /// the compiler lets calls nest.
    const fn find_cycles(&mut self) {
        let mut entered = [false; N];
        let mut left = [false; N];
        let mut done = [0; N];
        let mut start = 0;
        while start < self.member_count {
            let mut at = if entered[start] { NONE } else { start };
            while at != NONE {
                entered[at] = true;
                let member = &self.members[at];
                if done[at] == member.manifest.injects.len() {
                    left[at] = true;
                    at = member.reached_by.0;
                    continue;
                }
                let edge = (at, done[at]);
                let key = member.manifest.injects[done[at]].key;
                done[at] += 1;
                let to = self.provider(key, member.zone);
                if to == NONE || left[to] || key.declaration.generic {
                    continue;
                }
                if !entered[to] {
                    self.members[to].reached_by = edge;
                    at = to;
                } else if self.members[to].closed_by.0 == NONE {
                    self.members[to].closed_by = edge;
                }
            }
            start += 1;
        }
    }
}
