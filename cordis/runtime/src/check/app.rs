//! The check of an `app!`.

use crate::{
    check::{
        generics::Generics,
        plan::{NONE, Plan, capacity},
    },
    model::{
        manifest::{Manifest, Part},
        text::{LONG, Text},
    },
};

/// The `N` that the [`Plan`] of `app` needs.
pub const fn app_capacity(app: &Manifest) -> usize {
    capacity(app.parts)
}

/// The parts of `app`.
pub const fn app_parts(app: &Manifest) -> &'static [Part] {
    app.parts
}

impl<const N: usize> Plan<N> {
    /// Lays out `app` and searches it for cycles.
    pub const fn of_app(app: &'static Manifest, generics: Generics) -> Self {
        let mut plan = Self::empty(Some(app.name), generics);
        plan.add_parts(app.parts, NONE);
        plan.find_cycles();
        plan
    }

    /// Stops the compilation if anything is wrong with the entry number `entry`.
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

    /// Whether the entry lacks a provider that is only worth a warning.
    pub const fn lacks_instance(&self, entry: usize) -> bool {
        let mut index = self.entries[entry].member;
        while index < self.member_count && self.member(index).entry == entry {
            let member = self.member(index);
            let mut need = member.first_need;
            while need < member.end_of_needs {
                if self.is_only_a_warning(self.need(need)) && self.is_unmet(member, self.need(need))
                {
                    return true;
                }
                need += 1;
            }
            index += 1;
        }
        false
    }
}
