//! What is wrong with one entry of an `app!`.
//!
//! A mistake that a nested app or a component finds by itself is left to it, so each is told once.

use crate::{
    check::{
        component::REACH,
        plan::{Member, NONE, Plan},
    },
    model::{
        key::{Key, hash},
        manifest::{Injection, Provision},
        text::{LONG, Text},
        words,
    },
};

impl<const N: usize> Plan<N> {
    /// Stops the compilation if anything is wrong with the app's entry number `entry`.
    #[track_caller]
    pub const fn check(&self, entry: usize) {
        // A dry run first, so that a sound entry never pays for the buffer.
        if self.describe(entry, &mut Text::new(&mut [])) {
            self.raise(entry);
        }
    }

    #[track_caller]
    const fn raise(&self, entry: usize) {
        let buffer = &mut [0; LONG];
        let mut text = Text::new(buffer);
        self.describe(entry, &mut text);
        text.raise();
    }

    /// Returns whether there was anything to say.
    const fn describe(&self, entry: usize, text: &mut Text) -> bool {
        let mut index = self.entries[entry];
        let mut faulty = false;
        while index < self.member_count && self.members[index].entry == entry {
            let member = &self.members[index];
            let mut provisions = member.manifest.provides;
            while let [provision, rest @ ..] = provisions {
                faulty |= self.second_provider(index, provision, text);
                provisions = rest;
            }
            let mut injections = member.manifest.injects;
            while let [injection, rest @ ..] = injections {
                faulty |= self.missing_provider(member, injection, text);
                injections = rest;
            }
            faulty |= member.closed_by.0 != NONE && self.cycle(index, text);
            index += 1;
        }
        faulty
    }

    const fn second_provider(&self, index: usize, provision: &Provision, text: &mut Text) -> bool {
        let member = &self.members[index];
        let service = provision.written;
        let holder = &self.members[self.provider(provision.key, member.zone)];
        if holder.entry == member.entry || provision.key.declaration.generic {
            return false;
        }
        let buffer = &mut [0; 512];
        let realm = self.realm_name(provision.key, member.zone, buffer);
        text.start_message();
        words::second_provider(text, member.name, service, realm.as_str(), holder.name);
        self.note_nesting(holder, text);
        self.note_nesting(member, text);
        text.push(&["\nhelp: remove one of them, or give one a realm of its own: `isolate("]);
        text.push(&[service, ") { ", self.entry_name(member), " }`"]);
        true
    }

    const fn missing_provider(&self, member: &Member, need: &Injection, text: &mut Text) -> bool {
        let key = need.key;
        let zone = member.zone;
        let app = self.app.name;
        if need.optional
            || self.incomplete
            || self.provider(key, zone) != NONE
            || self.is_extern(key, zone, NONE)
            || (member.nested && !self.is_extern(key, zone, member.entry))
        {
            return false;
        }
        let buffer = &mut [0; 512];
        text.start_message();
        words::missing(
            text,
            member.name,
            need.as_written(),
            self.realm_name(key, zone, buffer).as_str(),
        );
        self.note_nesting(member, text);
        self.note_namesake(key, text);
        let elsewhere = self.any_provider(key);
        if elsewhere != NONE {
            words::isolated_provider(text, self.members[elsewhere].name, member.name);
            text.push(&["\nhelp: put both on the same side of `isolate(", need.written, ")`"]);
            text.push(&[", or add a provider beside `", self.entry_name(member), "`"]);
        } else if self.isolation(key, zone) != NONE {
            text.push(&["\nhelp: add a component that provides `", need.written]);
            text.push(&["` inside the `isolate` block"]);
        } else {
            text.push(&["\nhelp: add a component that provides `", need.written, "` to `", app]);
            text.push(&["`, or write `extern ", need.written, "` if it comes from outside"]);
        }
        true
    }

    const fn cycle(&self, first: usize, text: &mut Text) -> bool {
        // The links run backwards, so the path is gathered before it is written.
        let mut path = [(0, 0); N];
        let mut len = 0;
        let mut edge = self.members[first].closed_by;
        let mut to = first;
        let mut one_entry = true;
        let mut own_structs = true;
        loop {
            path[len] = edge;
            len += 1;
            one_entry &= self.members[edge.0].entry == self.members[first].entry;
            own_structs &= is_itself(self.injection(edge).key, &self.members[to]);
            if edge.0 == first {
                break;
            }
            to = edge.0;
            edge = self.members[to].reached_by;
        }
        if one_entry || (own_structs && len < REACH) {
            return false;
        }
        text.start_message();
        text.push(&[words::CYCLE]);
        while len > 0 {
            len -= 1;
            let edge = path[len];
            let to = if len == 0 { first } else { path[len - 1].0 };
            let from = self.members[edge.0].name;
            let to = self.members[to].name;
            words::cycle_edge(text, from, self.injection(edge).as_written(), to);
        }
        text.push(&[words::CYCLE_HELP]);
        true
    }

    /// Points out a provider of another service with the name of `wanted`.
    const fn note_namesake(&self, wanted: &Key, text: &mut Text) {
        let mut index = 0;
        while index < self.member_count {
            let member = &self.members[index];
            let mut provisions = self.members[index].manifest.provides;
            while let [Provision { key, .. }, rest @ ..] = provisions {
                if same_text(key.declaration.name, wanted.declaration.name)
                    && key.fingerprint != wanted.fingerprint
                {
                    text.push(&[
                        "\nnote: `",
                        member.name,
                        "` provides another service of that name, from `",
                    ]);
                    return text.push(&[key.declaration.module, "`"]);
                }
                provisions = rest;
            }
            index += 1;
        }
    }

    const fn realm_name<'a>(&self, key: &Key, zone: usize, buffer: &'a mut [u8]) -> Text<'a> {
        let mut name = Text::new(buffer);
        match self.isolation(key, zone) {
            NONE => name.push(&[words::DEFAULT_REALM]),
            zone => match self.zones[zone].label {
                Some(label) => words::shared_realm(&mut name, label),
                None => name.push(&["the private realm of its `isolate` block"]),
            },
        }
        name
    }

    const fn entry_name(&self, member: &Member) -> &'static str {
        self.members[self.entries[member.entry]].name
    }

    const fn note_nesting(&self, member: &Member, text: &mut Text) {
        if member.nested {
            text.push(&["\nnote: `", member.name, "` is part of `", self.entry_name(member), "`"]);
        }
    }
}

/// Whether `provider` is the struct that `key` names, and not a stand-in for it.
const fn is_itself(key: &Key, provider: &Member) -> bool {
    let Some(link) = key.declaration.provider else { return false };
    let a = link.follow();
    let b = provider.manifest;
    a.location.line() == b.location.line() && same_text(a.name, b.name)
}

const fn same_text(a: &str, b: &str) -> bool {
    a.len() == b.len() && hash(0, a) == hash(0, b)
}
