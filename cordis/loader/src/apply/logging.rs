//! What the loader logs. Each thing is logged when it comes about, and not again while it lasts.

use std::collections::{BTreeMap, HashSet};

use cordis::dynamic;
use cordis_config::{Diagnostic, Report};

use crate::apply::controller::Controller;

#[derive(Default)]
pub(super) struct Logged {
    /// The warnings about entries that cannot start.
    stranded: HashSet<String>,
}

pub(crate) fn log(diagnostic: &Diagnostic) {
    // The log line has its own level.
    let text = diagnostic.to_string();
    let text = text.split_once(": ").map_or(&*text, |(_, rest)| rest);
    if diagnostic.is_error() {
        tracing::error!(target: "loader", "{text}");
    } else {
        tracing::warn!(target: "loader", "{text}");
    }
}

impl Controller {
    /// Keeps the report, and logs what is new in it.
    pub(super) fn publish(&mut self, mut report: Report) {
        report.sort();
        let known: HashSet<_> = self.report.diagnostics.iter().map(Diagnostic::identity).collect();
        report.diagnostics.iter().filter(|it| !known.contains(&it.identity())).for_each(log);
        drop(known);
        self.report = report;
    }

    /// Warns of each entry that waits for something that will not come by itself.
    pub(crate) fn warn_of_stranded(&mut self) {
        // In the middle of a hot swap, providers are away on purpose.
        if self.fibers.is_paused {
            return;
        }
        let mut reasons = BTreeMap::<_, Vec<_>>::new();
        for (entry, cause) in dynamic::stranded(self.fibers.scope()) {
            reasons.entry(entry).or_default().push(cause.to_string());
        }
        let mut warnings = HashSet::new();
        for item in &self.plan.items {
            let Some(reasons) = reasons.get(&*item.id) else { continue };
            let id = item.id.escape_debug();
            let warning = format!("the entry `{id}` is waiting: {}", reasons.join("\n"));
            if !self.logged.stranded.contains(&warning) {
                tracing::warn!(target: "loader", "{warning}");
            }
            warnings.insert(warning);
        }
        self.logged.stranded = warnings;
    }
}
