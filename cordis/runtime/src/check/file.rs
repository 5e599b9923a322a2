//! The check of a config file, which `check_config!` has read into constants.

use crate::{
    check::{
        generics::{Generics, Path},
        names::{Item, Kind, Known, Name, Names},
        plan::{NONE, Plan, Rule, ServiceId, Source, capacity, capacity_of},
    },
    model::{
        manifest::{Manifest, Part},
        text::{Text, is_same_text},
    },
};

/// An entry of the file. Each comes before those inside it.
pub struct FileEntry {
    /// The group or include that it is in.
    pub parent: Option<usize>,
    /// `None` for a group, an include, or an entry that does nothing.
    pub component: Option<Word>,
    /// False if it is disabled, or an expression may disable it.
    pub is_enabled: bool,
    /// What its own fields say about services.
    pub settings: &'static [(Word, Setting)],
}

/// The name of a component or service, as an entry has it.
#[derive(Clone, Copy)]
pub struct Word {
    /// As it is in the file.
    pub written: &'static str,
    /// In kebab case.
    pub normal: &'static str,
    /// Such as `cordis.yml:3`.
    pub place: &'static str,
    /// It is no mistake if nothing has this name.
    pub may_be_unknown: bool,
}

/// What an entry says about a service.
#[derive(Clone, Copy)]
pub enum Setting {
    /// It is under `inject`.
    Inject,
    /// It is under `isolate`, with a label or `true`.
    Isolate(Option<&'static str>),
    /// It is under `instance`, with this name.
    Instance(&'static str),
    /// It is under `intercept`.
    Intercept,
}

/// A config file, and what the macro lists for it.
pub struct File<const N: usize> {
    /// What the macro lists.
    pub list: &'static [Part],
    /// The same by name.
    pub names: Names<N>,
    /// Through all groups, includes and patches.
    pub entries: &'static [FileEntry],
}

impl<const N: usize> File<N> {
    /// The `M` that its [`Plan`] needs.
    pub const fn capacity(&self) -> usize {
        let mut total = capacity(self.list);
        let mut index = 0;
        while index < self.entries.len() {
            total += 1 + self.entries[index].settings.len();
            if let Some((manifest, _)) = self.component(&self.entries[index]) {
                total += capacity_of(manifest);
                // It has the needs of the groups around it too.
                let mut around = self.entries[index].parent;
                while let Some(group) = around {
                    total += self.entries[group].settings.len();
                    around = self.entries[group].parent;
                }
            }
            index += 1;
        }
        total
    }

    /// Lays it out and searches it for cycles.
    pub const fn plan<const M: usize>(&self, generics: Generics) -> Plan<M> {
        let mut plan = Plan::empty(None, generics);
        plan.add_parts(self.list, NONE);
        let mut zones = [NONE; M];
        let mut index = 0;
        while index < self.entries.len() {
            let entry = &self.entries[index];
            let outer = if let Some(parent) = entry.parent { zones[parent] } else { NONE };
            zones[index] = self.add_zones(&mut plan, entry, outer);
            self.add_entry(&mut plan, index, zones[index]);
            // What follows from a wrong name is no second mistake.
            plan.is_incomplete |= self.describe_names(entry, &mut Text::new(&mut []));
            index += 1;
        }
        plan.find_cycles();
        plan
    }

    /// Returns the innermost.
    const fn add_zones<const M: usize>(
        &self,
        plan: &mut Plan<M>,
        entry: &FileEntry,
        mut zone: usize,
    ) -> usize {
        let mut settings = entry.settings;
        while let [(word, setting), rest @ ..] = settings {
            match (self.service(plan, word), *setting) {
                (Some(service), Setting::Isolate(label)) => {
                    zone = plan.add_zone(service, Rule::isolating(label), zone);
                }
                (Some(service), Setting::Instance(name)) => {
                    zone = plan.add_zone(service, Rule::Instance(name), zone);
                }
                _ => {}
            }
            settings = rest;
        }
        zone
    }

    const fn add_entry<const M: usize>(&self, plan: &mut Plan<M>, index: usize, zone: usize) {
        let entry = &self.entries[index];
        let (Some(word), Some((manifest, path))) = (entry.component, self.component(entry)) else {
            return plan.add_entry("", false);
        };
        plan.add_entry(word.place, entry.is_enabled && self.has_known_services(index));
        let member = plan.add_member(manifest, word.written, path, NONE, zone);
        let mut next = Some(index);
        while let Some(index) = next {
            let mut settings = self.entries[index].settings;
            while let [(word, setting), rest @ ..] = settings {
                if let (Setting::Inject, Some(service)) = (setting, self.service(plan, word)) {
                    plan.add_need(service, None, Source::File(word.place));
                }
                settings = rest;
            }
            next = self.entries[index].parent;
        }
        plan.add_parts(manifest.parts, member);
    }

    /// Without the realm that a misspelt `isolate` was to give it, an entry might seem to clash.
    const fn has_known_services(&self, entry: usize) -> bool {
        let mut next = Some(entry);
        while let Some(index) = next {
            let mut settings = self.entries[index].settings;
            while let [(word, _), rest @ ..] = settings {
                if !self.is_sound(word, Kind::Service) {
                    return false;
                }
                settings = rest;
            }
            next = self.entries[index].parent;
        }
        true
    }

    const fn find(&self, word: &Word, kind: Kind) -> Option<Known> {
        match self.names.find(word.normal, kind) {
            None if is_same_text(word.normal, "system") => self.names.find("cordis-system", kind),
            found => found,
        }
    }

    const fn is_sound(&self, word: &Word, kind: Kind) -> bool {
        match self.find(word, kind) {
            Some(known) => !known.is_ambiguous,
            None => word.may_be_unknown,
        }
    }

    const fn component(&self, entry: &FileEntry) -> Option<(&'static Manifest, Path)> {
        let Some(word) = &entry.component else { return None };
        match self.find(word, Kind::Component) {
            Some(Known {
                item: Item::Component { manifest, path, .. },
                is_ambiguous: false,
                ..
            }) => Some((manifest, path)),
            _ => None,
        }
    }

    const fn service<const M: usize>(&self, plan: &Plan<M>, word: &Word) -> Option<ServiceId> {
        match self.find(word, Kind::Service) {
            Some(Known { item: Item::Service(used, path), .. }) => Some(plan.service(used, path)),
            _ => None,
        }
    }

    /// Stops the compilation if anything is wrong with the entry number `entry`.
    #[track_caller]
    pub const fn check<const M: usize>(&self, plan: &Plan<M>, entry: usize) {
        if self.describe_names(&self.entries[entry], &mut Text::new(&mut [])) {
            self.raise(entry);
        }
        plan.check(entry);
    }

    #[track_caller]
    const fn raise(&self, entry: usize) {
        let buffer = &mut [0; 1 << 14];
        let mut text = Text::new(buffer);
        self.describe_names(&self.entries[entry], &mut text);
        text.raise();
    }

    /// Returns whether there was anything to say.
    const fn describe_names(&self, entry: &FileEntry, text: &mut Text) -> bool {
        if !entry.is_enabled {
            return false;
        }
        let mut is_faulty = false;
        if let Some(word) = &entry.component {
            is_faulty |=
                self.describe_name(word, Kind::Component, text) || self.describe_config(word, text);
        }
        let mut settings = entry.settings;
        while let [(word, _), rest @ ..] = settings {
            is_faulty |= self.describe_name(word, Kind::Service, text);
            settings = rest;
        }
        is_faulty
    }

    const fn describe_config(&self, word: &Word, text: &mut Text) -> bool {
        let found = self.find(word, Kind::Component);
        if !matches!(found, Some(Known { item: Item::Component { is_readable: false, .. }, .. })) {
            return false;
        }
        text.push(&[
            "`",
            word.written,
            "` can only be mounted from code, but is the entry at ",
            word.place,
        ]);
        text.push(&["\nhelp: derive `serde::Deserialize` for its config"]);
        true
    }

    const fn describe_name(&self, word: &Word, kind: Kind, text: &mut Text) -> bool {
        if self.is_sound(word, kind) {
            return false;
        }
        // Looking for a suggestion is slow, and a dry run has no use for it.
        if !text.has_room() {
            return true;
        }
        let noun = if let Kind::Component = kind { "component" } else { "service" };
        text.start_message();
        if self.find(word, kind).is_some() {
            text.push(&["more than one ", noun, " is named `", word.written, "`, at ", word.place]);
            text.push(&["\nhelp: give one another name with `#[", noun, "(name = \"..\")]`"]);
            return true;
        }
        text.push(&["there is no ", noun, " named `", word.written, "`, at ", word.place]);
        if let (Kind::Component, Some(feature)) = (kind, feature_for(word.written)) {
            text.push(&["\nhelp: enable the feature `", feature, "` of `cordis`"]);
            return true;
        }
        if let Some(Name(start, end)) = self.names.near_miss(word.normal, kind) {
            text.push(&["\nhelp: did you mean `", start, end, "`?"]);
        }
        text.push(&[match kind {
            Kind::Component => "\nhelp: if the program has one of that name, add it to this list",
            Kind::Service => {
                "\nhelp: if the program has one of that name, add `type <Service>` to this list"
            }
        }]);
        true
    }
}

/// The feature that adds a built-in component.
const fn feature_for(name: &str) -> Option<&'static str> {
    match name.as_bytes() {
        b"cordis:http" | b"cordis:health" => Some("http"),
        b"cordis:console" => Some("console"),
        _ => None,
    }
}
