//! Jobs that run one at a time and in order, unless one blocks.
//!
//! This is only the bookkeeping. Its owner keeps it under a lock, and runs each job outside that.
//! A thread takes the *turn* to run jobs, and gives it back when it is done. If the watchdog finds the
//! turn stuck in one job, it takes the turn away, so that another thread can go on with the rest.

use std::{collections::VecDeque, sync::Weak};

use crate::engine::watchdog::{self, PATIENCE, Watched};

/// How many jobs a thread runs before it lets other tasks have the thread.
const JOBS_PER_TURN: usize = 256;

pub(crate) struct Queue<J, Who> {
    jobs: VecDeque<J>,
    /// Numbers the turns, so that one that was taken away can tell.
    turns: u64,
    /// Whose code the turn is running, or last ran. `None` if nobody has the turn.
    running: Option<Who>,
    /// How often the watchdog has looked since a job last began.
    looks_at_job: u32,
    /// The same since the turn began.
    looks_at_turn: u32,
    owner: Weak<dyn Watched>,
    is_watched: bool,
}

/// The right to run jobs.
pub(crate) struct Turn {
    number: u64,
    jobs_left: usize,
}

/// What the watchdog has found, once for each time that a queue gets stuck.
pub(crate) enum Stuck<Who> {
    /// The job of this one does not return.
    InJob(Who),
    /// Nobody has come for the jobs. Tokio may have put the driver behind a task that blocks.
    Unattended,
}

impl<J, Who: Clone> Queue<J, Who> {
    pub(crate) fn new(owner: Weak<dyn Watched>) -> Self {
        Self {
            jobs: VecDeque::new(),
            turns: 0,
            running: None,
            looks_at_job: 0,
            looks_at_turn: 0,
            owner,
            is_watched: false,
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, job: J) {
        self.jobs.push_back(job);
        self.have_watched();
    }

    pub(crate) fn push_front(&mut self, job: J) {
        self.jobs.push_front(job);
        self.have_watched();
    }

    pub(crate) fn pop_back_if(&mut self, is_wanted: impl FnOnce(&mut J) -> bool) -> Option<J> {
        self.jobs.pop_back_if(is_wanted)
    }

    /// Oldest first.
    pub(crate) fn jobs(&self) -> impl Iterator<Item = &J> {
        self.jobs.iter()
    }

    pub(crate) fn len(&self) -> usize {
        self.jobs.len()
    }

    pub(crate) fn take_all(&mut self) -> VecDeque<J> {
        std::mem::take(&mut self.jobs)
    }

    /// Whether there are jobs, and nobody is running them.
    #[inline]
    pub(crate) fn is_unattended(&self) -> bool {
        !self.jobs.is_empty() && self.running.is_none()
    }

    /// Returns `None` if there is no job, or if another thread has the turn.
    ///
    /// The turn is held from the first [`next`](Self::next), so call that before unlocking.
    pub(crate) fn begin_turn(&mut self) -> Option<Turn> {
        self.is_unattended().then(|| {
            self.turns += 1;
            self.looks_at_turn = 0;
            Turn { number: self.turns, jobs_left: JOBS_PER_TURN }
        })
    }

    /// The next job, if `accept` says whose it is. `None` ends the turn.
    #[inline]
    pub(crate) fn next(
        &mut self,
        turn: &mut Turn,
        accept: impl FnOnce(&J) -> Option<Who>,
    ) -> Option<J> {
        if self.was_taken_away(turn) {
            return None;
        }
        let has_time = turn.jobs_left > 0 && self.looks_at_turn < 2;
        self.running = self.jobs.front().filter(|_| has_time).and_then(accept);
        if self.running.is_none() {
            if self.jobs.is_empty() && self.jobs.capacity() > JOBS_PER_TURN {
                self.jobs.shrink_to(JOBS_PER_TURN);
            }
            return None;
        }
        turn.jobs_left -= 1;
        self.looks_at_job = 0;
        self.have_watched();
        self.jobs.pop_front()
    }

    /// Ends a turn early, so that the time until the next is not blamed on the last job.
    pub(crate) fn end_turn(&mut self, turn: Option<Turn>) {
        if turn.is_some_and(|turn| !self.was_taken_away(&turn)) {
            self.running = None;
        }
    }

    pub(crate) fn was_taken_away(&self, turn: &Turn) -> bool {
        turn.number != self.turns
    }

    /// Whether the job that has just run took a whole period of the watchdog.
    #[inline]
    pub(crate) fn was_slow(&self) -> bool {
        self.looks_at_job >= 2
    }

    /// For the watchdog.
    pub(crate) fn look(&mut self) -> Option<Stuck<Who>> {
        self.looks_at_job = self.looks_at_job.saturating_add(1);
        self.looks_at_turn = self.looks_at_turn.saturating_add(1);
        let is_idle = self.running.is_none() && self.jobs.is_empty();
        if !is_idle && self.looks_at_job <= PATIENCE {
            return None;
        }
        // Either way there is nothing more to find until something moves.
        self.is_watched = false;
        watchdog::unwatch(&self.owner);
        if is_idle {
            self.looks_at_job = 0;
            return None;
        }
        let is_news = self.looks_at_job == PATIENCE + 1;
        is_news.then(|| self.running.clone().map_or(Stuck::Unattended, Stuck::InJob))
    }

    /// Takes the turn from the thread that is stuck in a job.
    pub(crate) fn take_turn_away(&mut self) {
        self.turns += 1;
        self.running = None;
        self.looks_at_job = 0;
        self.have_watched();
    }

    pub(crate) fn owner(&self) -> &Weak<dyn Watched> {
        &self.owner
    }

    #[inline]
    fn have_watched(&mut self) {
        if !self.is_watched {
            self.is_watched = true;
            watchdog::watch(&self.owner);
        }
    }
}

impl<J, Who> Drop for Queue<J, Who> {
    fn drop(&mut self) {
        if self.is_watched {
            watchdog::unwatch(&self.owner);
        }
    }
}
