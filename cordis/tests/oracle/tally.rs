//! Counts the cases that the rules of supervision have met, since one that never comes up tests nothing.

use std::{collections::BTreeMap, fmt, sync::Mutex};

macro_rules! cases {
    ($($case:ident,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
        pub(crate) enum Case { $($case),* }

        const CASES: &[Case] = &[$(Case::$case),*];
    };
}

cases! {
    CriticalTaskFailed,
    TaskCalledFail,
    BodyCalledFail,
    FailedWhileLoading,
    FailedWhileActive,
    FailedWhileLeaving,
    FailedAsNotReady,

    Retried,
    RetriedNotReady,
    PauseDoubled,
    PauseCapped,
    Recovered,
    AttemptsRanOut,
    StablePeriodResetCount,
    PauseEndedByRestart,
    PauseEndedByConfig,
    PauseEndedByProvider,
    StartedAfreshAfterGivingUp,
    Escalated,
    EscalatedToLoadingParent,
    GaveUpWithoutEscalating,

    SettledDuringPause,
    SettledDuringRetry,

    LoadTimedOut,
    LeavingBodyTimedOut,
    InverseTimedOut,
    CallTimedOut,
    InheritedLimitApplied,
    InverseRanAfterTimeout,
    SlowInverseHadNoLimit,
    TimeoutReportedByDispose,
    TimeoutReportedByShutdown,
}

#[derive(Default)]
pub(crate) struct Tally(Mutex<BTreeMap<Case, u64>>);

impl Tally {
    pub(crate) fn count(&self, case: Case) {
        *self.0.lock().unwrap().entry(case).or_default() += 1;
    }

    pub(crate) fn count_if(&self, has_occurred: bool, case: Case) {
        if has_occurred {
            self.count(case);
        }
    }

    pub(crate) fn missing(&self) -> Vec<Case> {
        let counts = self.0.lock().unwrap();
        CASES.iter().copied().filter(|case| !counts.contains_key(case)).collect()
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (case, count) in &*self.0.lock().unwrap() {
            writeln!(f, "{count:>9} {case:?}")?;
        }
        Ok(())
    }
}
