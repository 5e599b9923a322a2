//! What is wrong with one entry of a plan.
//!
//! A mistake that a nested app or a component finds by itself is left to it, so each is told once.

use crate::{
    check::{
        component::REACH,
        plan::{Address, Edge, Member, NONE, Need, Plan, Source},
    },
    model::{
        key::Key,
        manifest::Provision,
        text::{Text, is_same_text},
        words,
    },
};

impl<const N: usize> Plan<N> {
    /// Returns whether there was anything to say.
    pub(super) const fn describe(&self, entry: usize, text: &mut Text) -> bool {
        if !self.entries[entry].is_enabled {
            return false;
        }
        let mut index = self.entries[entry].member;
        let mut is_faulty = false;
        while index < self.member_count && self.member(index).entry == entry {
            let member = self.member(index);
            let mut provision = 0;
            while provision < member.manifest.provides.len() {
                is_faulty |= self.second_provider(index, provision, text);
                provision += 1;
            }
            let mut need = member.first_need;
            while need < member.end_of_needs {
                is_faulty |= self.missing_provider(member, self.need(need), text);
                need += 1;
            }
            is_faulty |= member.closed_by.from != NONE && self.cycle(index, text);
            index += 1;
        }
        is_faulty
    }

    const fn second_provider(&self, index: usize, provision: usize, text: &mut Text) -> bool {
        let member = self.member(index);
        let Provision { key, written } = member.manifest.provides[provision];
        let address = self.provided(index, provision).1;
        let holder = self.provider(&address);
        let is_hosts = self.app.is_none() && self.is_extern(&address, NONE);
        if self.generics.is_vague(key) || !(is_hosts || self.clashes_with(index, holder)) {
            return false;
        }
        let buffer = &mut [0; 512];
        let place = self.place_of(&address, buffer);
        text.start_message();
        if is_hosts {
            text.push(&["`", member.name, "` provides `", written, "`, which the host already "]);
            text.push(&["provides ", place.as_str()]);
            self.note_entry(member, text);
            text.push(&[
                "\nhelp: remove the entry, or the `extern` if the host does not provide it",
            ]);
            return true;
        }
        let holder = self.member(holder);
        words::second_provider(text, member.name, written, place.as_str(), holder.name);
        self.note_entry(holder, text);
        self.note_entry(member, text);
        if self.app.is_some() {
            let written = to_type(member, key, written);
            text.push(&["\nhelp: remove one of them, or give one a realm of its own: `isolate("]);
            text.push(&[written, ") { ", self.entry_name(member), " }`"]);
            text.push(&["\nhelp: to use both side by side, name one: `instance(", written]);
            text.push(&[" = \"name\") { ", self.entry_name(member), " }`"]);
        } else {
            let name = name_in_file(key);
            text.push(&["\nhelp: disable one of them, or give one `isolate: { ", name]);
            text.push(&[": true }` or `instance: { ", name, ": <name> }`"]);
        }
        true
    }

    /// The children in one `#[mounts]` may be alternatives, so they do not clash with each other.
    const fn clashes_with(&self, index: usize, holder: usize) -> bool {
        if self.member(index).entry != self.member(holder).entry {
            return true;
        }
        let mut ancestor = self.member(index).parent;
        while ancestor != NONE && ancestor != holder {
            ancestor = self.member(ancestor).parent;
        }
        ancestor == holder && self.member(holder).app == NONE
    }

    pub(super) const fn is_unmet(&self, member: &Member, need: &Need) -> bool {
        !matches!(need.source, Source::Code(injection) if injection.optional)
            && !self.is_incomplete
            && self.provider(&need.address) == NONE
            && !self.is_extern(&need.address, NONE)
            && (member.app == NONE || self.is_extern(&need.address, member.app))
    }

    /// An app may have one instance of a generic service, and get another from the host with no `extern`.
    pub(super) const fn is_only_a_warning(&self, need: &Need) -> bool {
        self.app.is_some()
            && need.service.key.declaration.generic
            && self.has_any_instance(need.service.key)
    }

    const fn missing_provider(&self, member: &Member, need: &Need, text: &mut Text) -> bool {
        if !self.is_unmet(member, need) || self.is_only_a_warning(need) {
            return false;
        }
        let buffer = &mut [0; 512];
        text.start_message();
        push_need(member, need, text);
        words::nothing_provides(text, self.place_of(&need.address, buffer).as_str());
        self.note_entry(member, text);
        self.note_namesake(need.service.key, text);
        let mut is_isolated = false;
        if let Some((other, address)) = self.any_provider(&need.address) {
            let other = self.member(other).name;
            is_isolated = !address.has_realm_of(&need.address);
            if is_isolated {
                words::isolated_provider(text, other, member.name);
            } else if address.instance.is_empty() {
                text.push(&["\nnote: `", other, "` provides it without a name"]);
            } else {
                text.push(&["\nnote: `", other, "` provides it as \"", address.instance, "\""]);
                text.push(&[
                    "\nhelp: to use that one, inject `",
                    written(need),
                    " as \"",
                    address.instance,
                    "\"`",
                ]);
            }
        }
        match self.app {
            Some(app) => self.help_in_app(app, member, need, is_isolated, text),
            None => help_in_file(member, need, is_isolated, text),
        }
        true
    }

    const fn help_in_app(
        &self,
        app: &str,
        member: &Member,
        need: &Need,
        is_isolated: bool,
        text: &mut Text,
    ) {
        let service = to_type(member, need.service.key, written(need));
        let instance = need.address.instance;
        if is_isolated {
            text.push(&["\nhelp: put both on the same side of `isolate(", service, ")`"]);
            text.push(&[", or add a provider beside `", self.entry_name(member), "`"]);
        } else if !instance.is_empty() {
            text.push(&[
                "\nhelp: add `instance(",
                service,
                " = \"",
                instance,
                "\") { <provider> }`",
            ]);
            text.push(&[
                ", or `extern ",
                service,
                " as \"",
                instance,
                "\"` if it comes from outside",
            ]);
        } else if need.address.isolation != NONE {
            text.push(&["\nhelp: add a component that provides `", service]);
            text.push(&["` inside the `isolate` block"]);
        } else {
            text.push(&["\nhelp: add a component that provides `", service, "` to `", app]);
            text.push(&["`, or write `extern ", service, "` if it comes from outside"]);
            text.push(&[words::UNDECLARED_HELP]);
        }
    }

    const fn cycle(&self, first: usize, text: &mut Text) -> bool {
        // The links run backwards, so the path is gathered before it is written.
        let mut path = [self.member(first).closed_by; N];
        let mut len = 1;
        while path[len - 1].from != first {
            path[len] = self.member(path[len - 1].from).reached_by;
            len += 1;
        }
        let path = path.split_at(len).0;
        if self.is_reported_elsewhere(path) {
            return false;
        }
        text.start_message();
        text.push(&[words::CYCLE]);
        let mut edges = path;
        while let [rest @ .., edge] = edges {
            let from = self.member(edge.from);
            let to = self.member(self.target(*edge)).name;
            if edge.need == NONE {
                words::parent_edge(text, from.name, to);
            } else {
                text.push(&["\n  "]);
                push_need(from, self.need(edge.need), text);
                words::provided_by(text, to);
            }
            edges = rest;
        }
        let mut edges = if self.app.is_none() { path } else { &[] };
        while let [rest @ .., edge] = edges {
            self.note_entry(self.member(edge.from), text);
            edges = rest;
        }
        text.push(&[words::CYCLE_HELP]);
        true
    }

    /// Whether a cycle lies within one component or nested app, or is all of structs that provide themselves.
    const fn is_reported_elsewhere(&self, mut cycle: &[Edge]) -> bool {
        if let [edge] = cycle
            && let Source::Code(injection) = self.need(edge.need).source
            && injection.instance.is_none()
            && !injection.key.declaration.generic
            && !self.member(edge.from).manifest.is_generic()
        {
            return true;
        }
        let app = self.member(cycle[0].from).app;
        let mut is_in_one_app = app != NONE;
        let mut is_of_structs = cycle.len() < REACH;
        while let [edge, rest @ ..] = cycle {
            is_in_one_app &= self.member(edge.from).app == app;
            is_of_structs &= edge.need != NONE
                && is_itself(self.need(edge.need), self.member(self.target(*edge)));
            cycle = rest;
        }
        is_in_one_app || is_of_structs
    }

    /// Points out a provider of another service with the name of `wanted`.
    const fn note_namesake(&self, wanted: &Key, text: &mut Text) {
        let mut index = 0;
        while index < self.member_count {
            let member = self.member(index);
            let mut provisions = member.manifest.provides;
            while let [Provision { key, .. }, rest @ ..] = provisions {
                if is_same_text(key.declaration.name, wanted.declaration.name)
                    && key.fingerprint != wanted.fingerprint
                {
                    text.push(&["\nnote: `", member.name, "` provides another service of that "]);
                    return text.push(&["name, from `", key.declaration.module, "`"]);
                }
                provisions = rest;
            }
            index += 1;
        }
    }

    /// Such as "in the default realm".
    const fn place_of<'a>(&self, address: &Address, buffer: &'a mut [u8]) -> Text<'a> {
        let mut place = Text::new(buffer);
        if !address.instance.is_empty() {
            place.push(&["as \"", address.instance, "\" "]);
        }
        match address.label {
            Some(label) => place.push(&["in realm \"", label, "\""]),
            None if address.isolation == NONE => place.push(&["in ", words::DEFAULT_REALM]),
            None if self.app.is_some() => {
                place.push(&["in the private realm of its `isolate` block"])
            }
            None => place.push(&["in the private realm that `isolate` gives it"]),
        }
        place
    }

    const fn entry_name(&self, member: &Member) -> &'static str {
        self.member(self.entries[member.entry].member).name
    }

    /// Says which entry a member is part of, and where that is in its file.
    const fn note_entry(&self, member: &Member, text: &mut Text) {
        let place = self.entries[member.entry].place;
        if member.parent != NONE {
            text.push(&["\nnote: `", member.name, "` is part of `", self.entry_name(member), "`"]);
            if !place.is_empty() {
                text.push(&[", the entry at ", place]);
            }
        } else if !place.is_empty() {
            text.push(&["\nnote: `", member.name, "` is the entry at ", place]);
        }
    }
}

const fn help_in_file(member: &Member, need: &Need, is_isolated: bool, text: &mut Text) {
    let service = to_type(member, need.service.key, written(need));
    let name = name_in_file(need.service.key);
    let instance = need.address.instance;
    if is_isolated {
        text.push(&[
            "\nhelp: give both the same `isolate` for `",
            name,
            "`, or add a provider beside it",
        ]);
    } else if !instance.is_empty() {
        text.push(&["\nhelp: add a provider with `instance: { ", name, ": ", instance, " }`"]);
        text.push(&[
            ", or list `extern ",
            service,
            " as \"",
            instance,
            "\"` if the host provides it",
        ]);
    } else if need.address.isolation != NONE {
        text.push(&["\nhelp: add an entry that provides it in that realm"]);
    } else {
        text.push(&["\nhelp: add an entry that provides it, or list `extern ", service]);
        text.push(&["` here if the host does", words::UNDECLARED_HELP]);
    }
}

const fn push_need(member: &Member, need: &Need, text: &mut Text) {
    match need.source {
        Source::Code(injection) => words::injects(text, member.name, injection.as_written()),
        Source::File(place) => {
            text.push(&["`", member.name, "` injects `", written(need), "` at ", place]);
        }
    }
}

const fn written(need: &Need) -> &'static str {
    match need.source {
        Source::Code(injection) => injection.written,
        Source::File(_) => need.service.key.declaration.name,
    }
}

/// A service as the user can type it elsewhere. A generic component may have written it with parameters.
const fn to_type(member: &Member, key: &Key, written: &'static str) -> &'static str {
    match (member.manifest.is_generic(), key.declaration.generic) {
        (false, _) => written,
        (true, false) => key.declaration.name,
        (true, true) => "<Service>",
    }
}

const fn name_in_file(key: &Key) -> &'static str {
    if key.declaration.generic { "<service>" } else { key.declaration.short_name }
}

/// Whether `provider` is the struct that `need` names, and not a stand-in for it.
const fn is_itself(need: &Need, provider: &Member) -> bool {
    let Source::Code(injection) = need.source else { return false };
    let Some(link) = injection.key.declaration.provider else { return false };
    injection.instance.is_none() && link.follow().is_declared_with(provider.manifest)
}
