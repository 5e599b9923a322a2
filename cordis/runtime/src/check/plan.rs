//! A composition laid flat: its members at every depth, their realms, and who provides what.

use crate::{
    check::generics::{Generics, Path},
    model::{
        key::{Key, hash},
        manifest::{Injection, KeyUse, Manifest, Part},
    },
};

/// Stands for no index.
pub(super) const NONE: usize = usize::MAX;

/// The room in a [`Plan`] that `parts` take.
pub(super) const fn capacity(mut parts: &[Part]) -> usize {
    let mut total = 2;
    while let [part, rest @ ..] = parts {
        total += match part {
            Part::Member { manifest, .. } => capacity_of(manifest),
            _ => 1,
        };
        parts = rest;
    }
    total
}

pub(super) const fn capacity_of(component: &Manifest) -> usize {
    // Twice the provisions, so that their table stays half empty.
    let provisions = 2 * component.provides.len();
    let needs = component.injects.len();
    let own = 1 + if provisions > needs { provisions } else { needs };
    if component.parts.is_empty() { own } else { own + capacity(component.parts) }
}

#[derive(Clone, Copy)]
pub(super) struct Member {
    pub(super) manifest: &'static Manifest,
    pub(super) name: &'static str,
    pub(super) path: Path,
    /// The entry that it is, or lies inside.
    pub(super) entry: usize,
    /// The member that mounts it, or `NONE`.
    pub(super) parent: usize,
    /// The outermost member around it that is an app, or `NONE`. That has a check of its own.
    pub(super) app: usize,
    /// The innermost zone around it, or `NONE`.
    pub(super) zone: usize,
    /// Its part of the plan's `needs`.
    pub(super) first_need: usize,
    pub(super) end_of_needs: usize,
    /// The edge that the search for cycles came here by.
    pub(super) reached_by: Edge,
    /// The edge that leads back here, if it is the first on a cycle.
    pub(super) closed_by: Edge,
}

/// A member waits for the provider of a need, or for its parent if `need` is `NONE`.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub(super) from: usize,
    pub(super) need: usize,
}

/// An entry of the app, or of the config file.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    /// Its first member, or `NONE`. The others follow that one.
    pub(super) member: usize,
    /// In a file, such as `cordis.yml:3`.
    pub(super) place: &'static str,
    /// One that is, or may be, disabled counts as a provider and for nothing else.
    pub(super) is_enabled: bool,
}

/// A service, with what stands for its type.
#[derive(Clone, Copy)]
pub(super) struct ServiceId {
    pub(super) key: &'static Key,
    pub(super) number: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Need {
    pub(super) service: ServiceId,
    pub(super) address: Address,
    pub(super) source: Source,
}

#[derive(Clone, Copy)]
pub(super) enum Source {
    Code(&'static Injection),
    /// The `inject` of an entry, at this place.
    File(&'static str),
}

/// What one `isolate` or `instance` says about one service.
#[derive(Clone, Copy)]
struct Zone {
    service: u64,
    rule: Rule,
    outer: usize,
}

#[derive(Clone, Copy)]
pub(super) enum Rule {
    Private,
    Shared(&'static str),
    Instance(&'static str),
}

/// Where a service resolves.
#[derive(Clone, Copy)]
pub(super) struct Address {
    service: u64,
    /// The zone that isolates it, or `NONE`.
    pub(super) isolation: usize,
    pub(super) label: Option<&'static str>,
    /// Empty for the usual one.
    pub(super) instance: &'static str,
    realm: u64,
    /// Stands for all of the above.
    number: u64,
}

impl Address {
    pub(super) const fn has_realm_of(&self, other: &Self) -> bool {
        self.realm == other.realm
    }
}

/// An `extern`.
#[derive(Clone, Copy)]
struct Extern {
    key: u64,
    address: u64,
    /// The member that declares it, or `NONE` for the composition itself.
    by: usize,
}

/// What is worked out once, and then reported on for each entry.
pub struct Plan<const N: usize> {
    /// The name of the app, or `None` for a config file.
    pub(super) app: Option<&'static str>,
    pub(super) generics: Generics,
    /// Some entries could not be read, and might have provided anything.
    pub(super) is_incomplete: bool,
    pub(super) entries: [Entry; N],
    pub(super) entry_count: usize,
    pub(super) members: [Option<Member>; N],
    pub(super) member_count: usize,
    needs: [Option<Need>; N],
    need_count: usize,
    zones: [Zone; N],
    zone_count: usize,
    externs: [Extern; N],
    extern_count: usize,
    /// Addresses, and the member that holds each. Open-addressed.
    providers: [(u64, usize); N],
}

impl<const N: usize> Plan<N> {
    pub(super) const fn empty(app: Option<&'static str>, generics: Generics) -> Self {
        Self {
            app,
            generics,
            is_incomplete: false,
            entries: [Entry { member: NONE, place: "", is_enabled: true }; N],
            entry_count: 0,
            members: [None; N],
            member_count: 0,
            needs: [None; N],
            need_count: 0,
            zones: [Zone { service: 0, rule: Rule::Private, outer: NONE }; N],
            zone_count: 0,
            externs: [Extern { key: 0, address: 0, by: NONE }; N],
            extern_count: 0,
            providers: [(0, NONE); N],
        }
    }

    /// The members that are added from now on belong to it.
    pub(super) const fn add_entry(&mut self, place: &'static str, is_enabled: bool) {
        self.entries[self.entry_count] = Entry { member: NONE, place, is_enabled };
        self.entry_count += 1;
    }

    /// Adds the parts of the member `parent`, or of the composition itself for `NONE`.
    pub(super) const fn add_parts(&mut self, mut parts: &[Part], parent: usize) {
        let mut zone = if parent == NONE { NONE } else { self.member(parent).zone };
        let path = if parent == NONE { Path::TOP } else { self.member(parent).path };
        while let [part, rest @ ..] = parts {
            match *part {
                // What a config file's list names runs only if the file says so.
                Part::Member { .. } if parent == NONE && self.app.is_none() => {}
                Part::Member { manifest, name, position } => {
                    if parent == NONE {
                        self.add_entry("", true);
                    }
                    let member = self.add_member(manifest, name, path.then(position), parent, zone);
                    if !manifest.parts.is_empty() {
                        self.add_parts(manifest.parts, member);
                    }
                }
                Part::Isolate(used, label) => {
                    zone = self.add_zone(self.service(used, path), Rule::isolating(label), zone);
                }
                Part::Instance(used, name) => {
                    zone = self.add_zone(self.service(used, path), Rule::Instance(name), zone);
                }
                Part::End => zone = self.zones[zone].outer,
                Part::Extern(used, instance) => {
                    let address = self.address(self.service(used, path), zone, instance).number;
                    let key = used.key.fingerprint;
                    self.externs[self.extern_count] = Extern { key, address, by: parent };
                    self.extern_count += 1;
                }
                Part::Mention(_) => {}
                Part::Unparsed => self.is_incomplete = true,
            }
            parts = rest;
        }
    }

    /// Adds a component without its parts, and returns its index.
    pub(super) const fn add_member(
        &mut self,
        manifest: &'static Manifest,
        name: &'static str,
        path: Path,
        parent: usize,
        zone: usize,
    ) -> usize {
        let index = self.member_count;
        let entry = self.entry_count - 1;
        let mut app = NONE;
        if parent == NONE {
            self.entries[entry].member = index;
        } else if self.member(parent).app != NONE {
            app = self.member(parent).app;
        } else if self.member(parent).manifest.is_app {
            app = parent;
        }
        let no_edge = Edge { from: NONE, need: NONE };
        self.members[index] = Some(Member {
            manifest,
            name,
            path,
            entry,
            parent,
            app,
            zone,
            first_need: self.need_count,
            end_of_needs: self.need_count,
            reached_by: no_edge,
            closed_by: no_edge,
        });
        self.member_count += 1;

        let mut position = 0;
        while position < manifest.injects.len() {
            let injection = &manifest.injects[position];
            let service = self.service(KeyUse { key: injection.key, position }, path);
            self.add_need(service, injection.instance, Source::Code(injection));
            position += 1;
        }
        let mut provision = 0;
        while provision < manifest.provides.len() {
            self.claim(self.provided(index, provision).1.number, index);
            provision += 1;
        }
        index
    }

    /// Adds a need to the newest member.
    pub(super) const fn add_need(
        &mut self,
        service: ServiceId,
        instance: Option<&'static str>,
        source: Source,
    ) {
        let newest = self.member_count - 1;
        let address = self.address(service, self.member(newest).zone, instance);
        self.needs[self.need_count] = Some(Need { service, address, source });
        self.need_count += 1;
        self.member_mut(newest).end_of_needs = self.need_count;
    }

    /// Returns the new zone.
    pub(super) const fn add_zone(&mut self, service: ServiceId, rule: Rule, outer: usize) -> usize {
        self.zones[self.zone_count] = Zone { service: service.number, rule, outer };
        self.zone_count += 1;
        self.zone_count - 1
    }

    /// The first provider that is enabled holds an address, or else any other.
    const fn claim(&mut self, address: u64, member: usize) {
        let slot = self.slot(address);
        let holder = self.providers[slot].1;
        if holder == NONE || !self.is_enabled(holder) {
            self.providers[slot] = (address, member);
        }
    }

    /// Where `address` is in `providers`, or would go.
    const fn slot(&self, address: u64) -> usize {
        let mut slot = (address % N as u64) as usize;
        while self.providers[slot].1 != NONE && self.providers[slot].0 != address {
            slot = (slot + 1) % N;
        }
        slot
    }

    pub(super) const fn service(&self, used: KeyUse, within: Path) -> ServiceId {
        let number = self.generics.identify(used.key, within.then(used.position));
        ServiceId { key: used.key, number }
    }

    /// Where `service` resolves in `zone`, for one who may ask for an instance by name.
    ///
    /// If the instances of a generic service cannot be told apart, their zones are ignored: one
    /// provider anywhere counts for all, and what that misses is found at run time.
    const fn address(
        &self,
        service: ServiceId,
        mut zone: usize,
        mut instance: Option<&'static str>,
    ) -> Address {
        if self.generics.is_vague(service.key) {
            zone = NONE;
            instance = None;
        }
        let mut isolation = NONE;
        let mut label = None;
        while zone != NONE {
            match self.zones[zone].rule {
                _ if self.zones[zone].service != service.number => {}
                Rule::Instance(name) if instance.is_none() => instance = Some(name),
                Rule::Private if isolation == NONE => isolation = zone,
                Rule::Shared(shared) if isolation == NONE => {
                    isolation = zone;
                    label = Some(shared);
                }
                _ => {}
            }
            zone = self.zones[zone].outer;
        }
        let realm = match label {
            Some(label) => hash(0, label),
            None => mix(isolation as u64),
        };
        let instance = if let Some(name) = instance { name } else { "" };
        let number = hash(mix(service.number) ^ realm, instance);
        Address { service: service.number, isolation, label, instance, realm, number }
    }

    pub(super) const fn member(&self, index: usize) -> &Member {
        self.members[index].as_ref().expect("it has been added")
    }

    pub(super) const fn member_mut(&mut self, index: usize) -> &mut Member {
        self.members[index].as_mut().expect("it has been added")
    }

    pub(super) const fn need(&self, index: usize) -> &Need {
        self.needs[index].as_ref().expect("it has been added")
    }

    pub(super) const fn is_enabled(&self, member: usize) -> bool {
        self.entries[self.member(member).entry].is_enabled
    }

    /// One of a member's provisions, and where it is provided.
    pub(super) const fn provided(&self, member: usize, provision: usize) -> (ServiceId, Address) {
        let Member { manifest, path, zone, .. } = *self.member(member);
        let key = manifest.provides[provision].key;
        let position = manifest.injects.len() + provision;
        let service = self.service(KeyUse { key, position }, path);
        (service, self.address(service, zone, None))
    }

    /// The member that holds `address`, or `NONE`.
    pub(super) const fn provider(&self, address: &Address) -> usize {
        self.providers[self.slot(address.number)].1
    }

    /// The first member that provides the same service as `wanted` at any address, and that address.
    pub(super) const fn any_provider(&self, wanted: &Address) -> Option<(usize, Address)> {
        let mut member = 0;
        while member < self.member_count {
            let mut provision = 0;
            while provision < self.member(member).manifest.provides.len() {
                let address = self.provided(member, provision).1;
                if address.service == wanted.service {
                    return Some((member, address));
                }
                provision += 1;
            }
            member += 1;
        }
        None
    }

    /// Whether the member `by`, or the composition itself for `NONE`, declares it `extern`.
    pub(super) const fn is_extern(&self, address: &Address, by: usize) -> bool {
        let mut externs = self.externs.split_at(self.extern_count).0;
        while let [first, rest @ ..] = externs {
            if first.by == by && first.address == address.number {
                return true;
            }
            externs = rest;
        }
        false
    }

    /// Whether any instance of the generic service `key` is provided or `extern`, in any realm.
    pub(super) const fn has_any_instance(&self, key: &Key) -> bool {
        let mut externs = self.externs.split_at(self.extern_count).0;
        while let [first, rest @ ..] = externs {
            if first.by == NONE && first.key == key.fingerprint {
                return true;
            }
            externs = rest;
        }
        let mut member = 0;
        while member < self.member_count {
            let mut provisions = self.member(member).manifest.provides;
            while let [first, rest @ ..] = provisions {
                if first.key.fingerprint == key.fingerprint {
                    return true;
                }
                provisions = rest;
            }
            member += 1;
        }
        false
    }
}

impl Rule {
    pub(super) const fn isolating(label: Option<&'static str>) -> Self {
        match label {
            Some(label) => Self::Shared(label),
            None => Self::Private,
        }
    }
}

/// Spreads numbers that are close together, so that an exclusive or of two does not cancel.
const fn mix(number: u64) -> u64 {
    let product = number as u128 * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}
