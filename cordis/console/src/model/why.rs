//! Why a node is not running, and which other node is to blame.

use std::collections::HashSet;

use cordis::{System, inspect::Reason};
use serde::Serialize;

use super::{Index, Link, Model, Status};

/// How much of a chain of causes, and of one cause, is shown.
const MOST_CAUSES: usize = 12;
const MOST_BYTES: usize = 4000;

#[derive(Serialize)]
pub(crate) struct Why {
    text: String,
    /// Where to look next.
    cause: Option<Link>,
}

impl Model {
    /// One line, with a link to the first cause of all. `None` if it is running as it should.
    pub(crate) fn why_in_short(&self, index: Index) -> Option<Why> {
        if let Some(why) = self.why_by_its_entry(index) {
            return Some(why);
        }
        let fiber =
            self.nodes[index].fiber.filter(|_| self.nodes[index].status != Status::Active)?;
        let problems = &self.health.problems;
        let problem = &problems[problems.binary_search_by_key(&fiber, |it| it.id).ok()?];
        Some(self.why(problem.reasons.join("; "), self.first_cause(index)))
    }

    /// The whole chain, as the fiber explains it.
    pub(crate) fn why_in_full(&self, index: Index, system: &System) -> Vec<Why> {
        let mut whys = Vec::from_iter(self.why_by_its_entry(index));
        let fiber = self.nodes[index].fiber.and_then(|id| system.fiber(id));
        let mut causes = fiber.map(|fiber| fiber.explain().causes).unwrap_or_default();
        causes.retain(|cause| !matches!(cause.reason, Reason::Active));
        let left_out = causes.len().saturating_sub(MOST_CAUSES);
        for (position, cause) in causes.iter().enumerate() {
            // The two ends of a chain say the most.
            if (MOST_CAUSES / 2..MOST_CAUSES / 2 + left_out).contains(&position) {
                if position == MOST_CAUSES / 2 {
                    whys.push(self.why(format!("… and {left_out} more …"), None));
                }
                continue;
            }
            let subject = self.of_fiber(cause.fiber.id);
            let dormant = subject.filter(|_| matches!(cause.reason, Reason::Missing { .. }));
            whys.push(self.why(cause.to_string(), subject.filter(|subject| *subject != index)));
            if let Some(provider) = dormant.and_then(|subject| self.dormant_provider(subject)) {
                let text = format!("`{}` would provide it, if it ran", self.nodes[provider].title);
                whys.push(self.why(text, Some(provider)));
            }
        }
        whys
    }

    fn why_by_its_entry(&self, index: Index) -> Option<Why> {
        let node = &self.nodes[index];
        let text = match node.status {
            Status::Disabled => {
                let is_off = |other: &Index| self.nodes[*other].status == Status::Disabled;
                if let Some(group) = self.ancestors(index).filter(is_off).last() {
                    let text = format!("it is in `{}`, which is disabled", self.nodes[group].title);
                    return Some(self.why(text, Some(group)));
                }
                "it is disabled in the config file"
            }
            Status::Invalid => "its entry has an error",
            _ if node.is_outdated => {
                "its entry has an error, so an earlier version of it is running"
            }
            Status::Idle if node.manifest.is_none() => "it has nothing to run in this build",
            Status::Idle => {
                "it waits for the others to load, or the file's report says why it is left out"
            }
            _ => return None,
        };
        Some(self.why(text.to_owned(), None))
    }

    /// Follows the providers that are not active, to the one that waits for no other.
    fn first_cause(&self, index: Index) -> Option<Index> {
        let mut seen = HashSet::from([index]);
        let mut last = index;
        while let Some(next) = self.awaited_provider(last).filter(|next| seen.insert(*next)) {
            last = next;
        }
        self.dormant_provider(last).or(Some(last).filter(|last| *last != index))
    }

    fn awaited_provider(&self, index: Index) -> Option<Index> {
        let fiber = self.fiber(index).filter(|_| self.nodes[index].status == Status::Pending)?;
        let required = fiber.injects.iter().filter(|edge| !edge.injection.is_optional());
        let mut providers = required.filter_map(|edge| self.of_fiber(edge.provider?));
        providers.find(|provider| self.nodes[*provider].status != Status::Active)
    }

    /// An entry without a fiber, whose component provides a service that this one lacks.
    fn dormant_provider(&self, index: Index) -> Option<Index> {
        let mut edges = self.fiber(index)?.injects.iter();
        let missing =
            edges.find(|edge| edge.provider.is_none() && !edge.injection.is_optional())?;
        self.nodes.iter().position(|node| {
            let provisions = node.manifest.map_or(&[][..], |manifest| manifest.provides());
            node.fiber.is_none() && provisions.iter().any(|it| it.key() == missing.injection.key())
        })
    }

    fn why(&self, mut text: String, cause: Option<Index>) -> Why {
        if text.len() > MOST_BYTES {
            text.truncate(text.floor_char_boundary(MOST_BYTES));
            text.push('…');
        }
        Why { text, cause: cause.map(|index| self.link(index)) }
    }
}
