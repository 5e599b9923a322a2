//! The nine rules of the paper's 4.2, with the extensions of 4.4, as a checker of traces.
//!
//! It is written to be plain, not fast: every premise is worked out afresh from the whole registry.
//! Beyond the paper it has the runtime's documented choices: optional dependencies, a newcomer that
//! waits for a leaving provider, fibers on a cycle that have no target, parents that wait for their
//! children, and fibers that are not ready.

#![expect(clippy::unit_arg, reason = "a rule reads best as its premises and then `Ok(its write)`")]

mod supervision;

use std::collections::{BTreeMap, BTreeSet};

use crate::trace::{Binding, Event, Failure, Happening, Id, Interface, Refusal, Shown, Slot};

pub(crate) type Checked = Result<(), String>;
type View = Vec<Option<Binding>>;

pub(crate) fn require(premise: bool, otherwise: &str) -> Checked {
    if premise { Ok(()) } else { Err(otherwise.to_owned()) }
}

#[derive(Default)]
pub(crate) struct Model {
    /// Ids rise, so this is also the order of insertion.
    fibers: BTreeMap<Id, Fiber>,
    closing: bool,
}

/// Definition 49.
struct Fiber {
    interface: Interface,
    retired: bool,
    failed: bool,
    /// The view with which it was not ready, for as long as that answer stands. For a fiber that is
    /// retried, also the view with which it failed.
    stuck_with: Option<View>,
    /// How often it has been revised, or has lost its error to a change of providers.
    fresh_starts: u32,
    config: u32,
    activations: u32,
    /// `None` is Inactive.
    episode: Option<Episode>,
}

struct Episode {
    phase: Phase,
    view: View,
    config: u32,
    accumulator: Vec<Inverse>,
    /// Its target has differed from its view, or it has been revised.
    turned: bool,
    body: Body,
    inverse_in_flight: Option<u32>,
    has_started_undoing: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Reloading,
    Active,
    Unloading,
}

#[derive(Clone, Copy, PartialEq)]
enum Body {
    NotStarted,
    InStep,
    AtBoundary,
    Returned,
    Raised,
}

#[derive(Clone, Copy, PartialEq)]
enum Inverse {
    Undo(u32),
    Retire(Id),
}

impl Model {
    pub(crate) fn follow(&mut self, event: &Event) -> Checked {
        match event {
            Event::Mounted(id, interface) => self.o_insert(*id, interface),
            Event::Refused(interface, why) => {
                if let Some(parent) =
                    interface.parent.filter(|it| *why == Refusal::Inactive && !self.is_turned(*it))
                {
                    self.retire_if_due(parent);
                }
                require(self.refusal(interface) == Some(*why), "a wrong refusal")
            }
            Event::ShuttingDown => Ok(self.closing = true),
            Event::ShutDown => require(self.fibers.is_empty(), "a fiber outlived the shutdown"),
            Event::Of(id, happening) if self.fibers.contains_key(id) => self.happen(*id, happening),
            Event::Of(_, happening) => {
                use Happening::{Dispose, DisposeReturned, Restart, Update};
                let is_request =
                    matches!(happening, Dispose | Restart | Update { .. } | DisposeReturned);
                require(is_request, "a removed fiber acted")
            }
            Event::Clock(_) => return self.nothing_can_begin(),
            // These have rules of their own, and change nothing here.
            Event::Timer { .. }
            | Event::Emitting(_)
            | Event::Call { .. }
            | Event::Settling { .. }
            | Event::Settled { .. }
            | Event::Reported { .. } => return Ok(()),
        }?;
        self.well_formed()?;
        self.notice_new_providers();
        Ok(self.notice_turns())
    }

    fn happen(&mut self, id: Id, happening: &Happening) -> Checked {
        match happening {
            Happening::Dispose => Ok(self.o_retire(id)),
            Happening::Restart => Ok(self.revise(id)),
            Happening::Update { config } => {
                let fiber = self.fiber(id);
                fiber.config = *config;
                if !(fiber.interface.adapts && self.phase(id) == Some(Phase::Active)) {
                    self.revise(id);
                }
                Ok(())
            }
            Happening::Adapted { config, in_place } => {
                require(
                    self.phase(id) == Some(Phase::Active),
                    "a hook ran while it was not active",
                )?;
                let episode = self.episode(id)?;
                require(*config > episode.config, "updates were reordered")?;
                episode.config = *config;
                if !in_place {
                    self.revise(id);
                }
                Ok(())
            }
            Happening::DisposeReturned => {
                Err("`dispose` returned before the fiber was removed".into())
            }
            Happening::Became(shown) => self.becomes(id, *shown),
            Happening::Undoing { effect, view } => self.l_unload_step(id, *effect, view.as_ref()),
            Happening::Fails(_, failure) => Ok(self.fail(id, *failure)),
            Happening::Undid(effect) | Happening::DroppedInverse(effect) => require(
                self.episode(id)?.inverse_in_flight.take() == Some(*effect),
                "the wrong inverse ended",
            ),
            Happening::TaskEnded(effect) => {
                Ok(self.episode(id)?.accumulator.retain(|it| *it != Inverse::Undo(*effect)))
            }
            body => self.in_body(id, body),
        }
    }

    fn becomes(&mut self, id: Id, shown: Shown) -> Checked {
        match (self.phase(id), shown) {
            (Some(Phase::Reloading), Shown::Active) => self.l_finish(id),
            (Some(Phase::Reloading), Shown::Unloading) => self.l_divert(id),
            (Some(Phase::Active), Shown::Unloading) => self.l_leave(id),
            (Some(Phase::Unloading), _) => self.l_unload(id).and_then(|()| self.becomes(id, shown)),
            (None, Shown::Loading) => self.l_begin(id),
            (None, Shown::Disposed) => self.o_remove(id),
            (None, Shown::Pending | Shown::Failed) => {
                require(self.fiber(id).failed == (shown == Shown::Failed), "the outcome is wrong")
            }
            _ => Err("no rule joins these two states".into()),
        }
    }

    // Orchestration (4.2.1).

    fn o_insert(&mut self, id: Id, interface: &Interface) -> Checked {
        require(self.refusal(interface).is_none(), "O-Insert: it should have been refused")?;
        require(self.fibers.keys().all(|other| *other < id), "O-Insert: the name is not fresh")?;
        if let Some(parent) = interface.parent {
            self.episode(parent)?.accumulator.push(Inverse::Retire(id));
        }
        self.fibers.insert(id, Fiber::new(interface));
        Ok(())
    }

    fn refusal(&mut self, interface: &Interface) -> Option<Refusal> {
        if interface.parent.is_some_and(|parent| self.is_turned(parent)) {
            return Some(Refusal::Inactive);
        }
        if interface.provides.iter().any(|slot| self.holders(slot).any(|id| self.is_staying(id))) {
            return Some(Refusal::AlreadyProvided);
        }
        self.fibers.insert(Id::MAX, Fiber::new(interface));
        let cycle: Vec<_> = self
            .upstream(Id::MAX)
            .into_iter()
            .filter(|id| self.upstream(*id).contains(&Id::MAX))
            .collect();
        let has_parent = cycle
            .iter()
            .any(|id| self.fibers[id].interface.parent.is_some_and(|it| cycle.contains(&it)));
        self.fibers.remove(&Id::MAX);
        has_parent.then_some(Refusal::Cycle)
    }

    fn o_retire(&mut self, id: Id) {
        self.fiber(id).retired = true;
    }

    /// The O-Retire that undoes a mount leaves no mark in the trace. It is taken as late as possible:
    /// when the child acts on it, and only if the parent's accumulator has come that far.
    fn retire_if_due(&mut self, id: Id) {
        if self.may_be_retired(id) {
            self.o_retire(id);
            self.notice_turns();
        }
    }

    pub(crate) fn may_be_retired(&self, id: Id) -> bool {
        match self.fibers[&id].interface.parent {
            None => self.closing,
            Some(parent) => self.fibers[&parent].episode.as_ref().is_some_and(|episode| {
                let mut children = episode
                    .accumulator
                    .iter()
                    .rev()
                    .take_while(|it| matches!(it, Inverse::Retire(_)));
                episode.phase == Phase::Unloading
                    && episode.inverse_in_flight.is_none()
                    && !self.is_relied_upon(parent)
                    && children.any(|inverse| *inverse == Inverse::Retire(id))
            }),
        }
    }

    fn o_remove(&mut self, id: Id) -> Checked {
        self.retire_if_due(id);
        require(self.fiber(id).retired, "O-Remove: it is not retired")?;
        require(
            self.fibers.values().all(|it| it.interface.parent != Some(id)),
            "O-Remove: it has children",
        )?;
        if let Some(parent) = self.fibers.remove(&id).and_then(|fiber| fiber.interface.parent) {
            self.episode(parent)?.accumulator.retain(|inverse| *inverse != Inverse::Retire(id));
        }
        Ok(())
    }

    /// Retiring and inserting again under the same name (4.4, Configuration).
    fn revise(&mut self, id: Id) {
        let fiber = self.fiber(id);
        fiber.start_afresh();
        fiber.episode.iter_mut().for_each(|episode| episode.turned = true);
    }

    // Lifecycle (4.2.2).

    fn l_begin(&mut self, id: Id) -> Checked {
        let view = self.target(id).ok_or("L-Begin: it has no target (Theorem 70)")?;
        let fiber = self.fiber(id);
        require(!fiber.failed, "L-Begin: it has failed")?;
        require(fiber.stuck_with.is_none(), "L-Begin: it is not ready, and nothing changed")?;
        fiber.episode = Some(Episode {
            phase: Phase::Reloading,
            view,
            config: fiber.config,
            accumulator: Vec::new(),
            turned: false,
            body: Body::NotStarted,
            inverse_in_flight: None,
            has_started_undoing: false,
        });
        Ok(())
    }

    fn in_body(&mut self, id: Id, happening: &Happening) -> Checked {
        let was_stopped =
            matches!(happening, Happening::Ended) && self.episode(id)?.body == Body::AtBoundary;
        if (was_stopped || matches!(happening, Happening::WasRefused)) && !self.is_turned(id) {
            self.retire_if_due(id);
        }
        let episode = self.episode(id)?;
        require(episode.phase == Phase::Reloading, "its body ran outside Reloading")?;
        let turned = episode.turned;
        match (happening, episode.body) {
            (Happening::Started { config, view }, Body::NotStarted) => {
                require(*view == episode.view, "it does not see its committed view (Theorem 70)")?;
                require(*config == episode.config, "it has the wrong config")?;
                self.fiber(id).activations += 1;
                self.l_iter(id)
            }
            (Happening::PastBoundary, Body::AtBoundary) => self.l_iter(id),
            (Happening::Did(effect), Body::InStep) => {
                Ok(episode.accumulator.push(Inverse::Undo(*effect)))
            }
            (Happening::WasRefused, Body::InStep) => {
                require(turned, "an effect was refused for no reason")
            }
            (Happening::AtBoundary, Body::InStep) => Ok(episode.body = Body::AtBoundary),
            (Happening::Returned, Body::InStep) => Ok(episode.body = Body::Returned),
            (Happening::Raised, Body::InStep) => self.raise(id, Failure::Error),
            (Happening::WasNotReady, Body::InStep) => self.raise(id, Failure::NotReady),
            (Happening::Listens { .. }, Body::InStep) => Ok(()),
            (Happening::Ended, Body::Returned | Body::Raised) => Ok(()),
            (Happening::Ended, Body::AtBoundary) => require(turned, "it was stopped for no reason"),
            _ => Err("a step in flight was cancelled, or the body ran out of order".into()),
        }
    }

    fn l_iter(&mut self, id: Id) -> Checked {
        require(!self.is_turned(id), "L-Iter: its target is not its view (Theorem 71)")?;
        Ok(self.episode(id)?.body = Body::InStep)
    }

    fn l_finish(&mut self, id: Id) -> Checked {
        let episode = self.episode(id)?;
        require(episode.body == Body::Returned, "L-Finish: its body has not returned")?;
        require(!episode.turned, "L-Finish: its target is not its view (Theorem 71)")?;
        Ok(episode.phase = Phase::Active)
    }

    fn l_divert(&mut self, id: Id) -> Checked {
        let body = self.episode(id)?.body;
        require(body != Body::InStep, "L-Divert: its step has not landed")?;
        self.l_leave(id)
    }

    fn l_leave(&mut self, id: Id) -> Checked {
        if !self.is_turned(id) {
            self.retire_if_due(id);
        }
        require(self.is_turned(id), "L-Leave or L-Divert: its target is still its view")?;
        // Its hook has yet to see the latest config, so a failure says nothing of that one.
        if self.episode(id)?.config != self.fiber(id).config {
            self.revise(id);
        }
        Ok(self.episode(id)?.phase = Phase::Unloading)
    }

    /// One inverse of the accumulator, which the runtime applies over an interval.
    fn l_unload_step(&mut self, id: Id, effect: u32, view: Option<&View>) -> Checked {
        require(!self.is_relied_upon(id), "L-Unload: it is relied upon (Theorem 70)")?;
        let episode = self.episode(id)?;
        require(episode.phase == Phase::Unloading, "L-Unload: it is not Unloading")?;
        require(episode.inverse_in_flight.replace(effect).is_none(), "two inverses overlap")?;
        episode.has_started_undoing = true;
        require(view.is_none_or(|view| *view == episode.view), "its view moved (Theorem 70)")?;
        require(
            episode.accumulator.pop() == Some(Inverse::Undo(effect)),
            "not the newest inverse (Theorem 68)",
        )
    }

    fn l_unload(&mut self, id: Id) -> Checked {
        require(!self.is_relied_upon(id), "L-Unload: it is relied upon (Theorem 70)")?;
        let episode = self.fiber(id).episode.take();
        let recovered =
            episode.is_some_and(|it| it.accumulator.is_empty() && it.inverse_in_flight.is_none());
        require(recovered, "L-Unload: effects are left (Corollary 69)")
    }

    // What the premises read.

    /// Definition 53.
    fn target(&self, id: Id) -> Option<View> {
        let Fiber { interface, retired, .. } = &self.fibers[&id];
        let is_first = interface.provides.iter().all(|slot| self.holders(slot).next() == Some(id));
        let view = self.providers(id);
        let mut needs = interface.needs.iter().zip(&view);
        let is_satisfied = needs.all(|((_, optional), provider)| *optional || provider.is_some());
        (!retired && is_first && is_satisfied && !self.upstream(id).contains(&id)).then_some(view)
    }

    /// The active provider of each thing that it needs.
    fn providers(&self, id: Id) -> View {
        let resolve = |(slot, _): &(Slot, bool)| {
            let provider = self.holders(slot).find(|id| self.phase(*id) == Some(Phase::Active))?;
            Some((provider, self.fibers[&provider].activations))
        };
        self.fibers[&id].interface.needs.iter().map(resolve).collect()
    }

    /// A fiber that was not ready gets another try once any of its providers has come or gone. One
    /// that has come counts only once no load around it can take it away again.
    fn notice_new_providers(&mut self) {
        let differs = |(id, fiber): (&Id, &Fiber)| {
            let mut pairs = fiber.stuck_with.as_ref()?.iter().zip(self.providers(*id));
            let has_changed = pairs.any(|(seen, now)| match (seen, now) {
                (None, Some((provider, _))) => self.are_ancestors_active(provider),
                _ => *seen != now,
            });
            has_changed.then_some(*id)
        };
        for id in Vec::from_iter(self.fibers.iter().filter_map(differs)) {
            self.fiber(id).start_afresh();
        }
    }

    fn are_ancestors_active(&self, id: Id) -> bool {
        let parent = self.fibers[&id].interface.parent;
        parent
            .is_none_or(|it| self.phase(it) == Some(Phase::Active) && self.are_ancestors_active(it))
    }

    fn notice_turns(&mut self) {
        let differs = |(id, fiber): (&Id, &Fiber)| {
            let episode = fiber.episode.as_ref().filter(|episode| !episode.turned)?;
            (self.target(*id).as_ref() != Some(&episode.view)).then_some(*id)
        };
        for id in Vec::from_iter(self.fibers.iter().filter_map(differs)) {
            self.fiber(id).episode.iter_mut().for_each(|episode| episode.turned = true);
        }
    }

    /// Definition 54.
    fn is_relied_upon(&self, id: Id) -> bool {
        let views = self.fibers.values().filter_map(|fiber| Some(&fiber.episode.as_ref()?.view));
        views.flatten().flatten().any(|(provider, _)| *provider == id)
    }

    fn holders(&self, slot: &Slot) -> impl Iterator<Item = Id> {
        self.fibers
            .iter()
            .filter(|(_, fiber)| fiber.interface.provides.contains(slot))
            .map(|(id, _)| *id)
    }

    /// Neither retired nor under a fiber that is leaving.
    pub(crate) fn is_staying(&self, id: Id) -> bool {
        let Fiber { retired, interface, .. } = &self.fibers[&id];
        !retired
            && interface
                .parent
                .map_or(!self.closing, |it| !self.is_turned(it) && self.is_staying(it))
    }

    /// The staying fibers that `id` waits for, at any distance.
    fn upstream(&self, id: Id) -> BTreeSet<Id> {
        self.upstream_among(id, |id| self.is_staying(id))
    }

    fn upstream_among(&self, id: Id, counts: impl Fn(Id) -> bool) -> BTreeSet<Id> {
        let (mut seen, mut stack) = (BTreeSet::new(), vec![id]);
        while let Some(id) = stack.pop() {
            let Interface { needs, parent, .. } = &self.fibers[&id].interface;
            let next = needs.iter().flat_map(|(slot, _)| self.holders(slot)).chain(*parent);
            stack.extend(next.filter(|next| counts(*next) && seen.insert(*next)));
        }
        seen
    }

    /// Definition 63, which Theorem 64 preserves.
    fn well_formed(&self) -> Checked {
        for (id, Fiber { interface, episode, .. }) in &self.fibers {
            require(
                interface.parent.is_none_or(|it| self.fibers.contains_key(&it)),
                "its parent is gone",
            )?;
            let Some(episode) = episode else { continue };
            let mut rivals = interface.provides.iter().flat_map(|slot| self.holders(slot));
            require(
                rivals.all(|it| it == *id || self.phase(it).is_none()),
                "two providers are installed",
            )?;
            let is_installed = |(provider, activation): &Binding| {
                self.fibers
                    .get(provider)
                    .is_some_and(|it| it.episode.is_some() && it.activations == *activation)
            };
            require(
                episode.view.iter().flatten().all(is_installed),
                "a view outlived its provider",
            )?;
        }
        Ok(())
    }

    /// The clock moves only when nothing can run, so L-Begin must have been taken wherever it could.
    fn nothing_can_begin(&self) -> Checked {
        let can_begin = |(id, fiber): (&Id, &Fiber)| {
            fiber.episode.is_none()
                && !fiber.failed
                && fiber.stuck_with.is_none()
                && self.is_staying(*id)
                && self.target(*id).is_some()
                // A cycle may stand until a leaving parent gets round to retiring its member.
                && !self.upstream_among(*id, |_| true).contains(id)
        };
        require(!self.fibers.iter().any(can_begin), "time passed while a fiber could have loaded")
    }

    /// Quiescence, as in Definition 53. Theorem 73 says that it comes.
    pub(crate) fn quiet_among(&self, counts: impl Fn(Id) -> bool) -> Checked {
        self.fibers.iter().filter(|(id, _)| counts(**id)).try_for_each(|(id, fiber)| {
            match &fiber.episode {
                None => require(
                    !fiber.retired
                        && (fiber.failed
                            || fiber.stuck_with.is_some()
                            || self.target(*id).is_none()),
                    "it settled with a step left to take",
                ),
                Some(it) => require(
                    it.phase == Phase::Active && !it.turned && it.config == fiber.config,
                    "it settled in a stale state",
                ),
            }
        })
    }

    fn fiber(&mut self, id: Id) -> &mut Fiber {
        self.fibers.get_mut(&id).expect("the caller has checked")
    }

    fn episode(&mut self, id: Id) -> Result<&mut Episode, &'static str> {
        self.fibers
            .get_mut(&id)
            .and_then(|fiber| fiber.episode.as_mut())
            .ok_or("it is not installed")
    }

    fn phase(&self, id: Id) -> Option<Phase> {
        Some(self.fibers.get(&id)?.episode.as_ref()?.phase)
    }

    pub(crate) fn is_turned(&self, id: Id) -> bool {
        self.fibers[&id].episode.as_ref().is_some_and(|episode| episode.turned)
    }
}

/// What the rules of timers and listeners ask.
impl Model {
    /// It is leaving, and nothing relies on it.
    pub(crate) fn may_end_timers(&self, id: Id) -> bool {
        self.fibers.contains_key(&id)
            && self.is_turned(id)
            && self.phase(id) != Some(Phase::Active)
            && !self.is_relied_upon(id)
    }

    /// It is leaving while it loads, or its inverses have started.
    pub(crate) fn must_end_timers(&self, id: Id) -> bool {
        self.current_episode(id).is_none_or(|it| it.has_started_undoing) || self.is_held_up(id)
    }

    /// Its unloading is waiting for a step of its body, or for an inverse.
    pub(crate) fn is_held_up(&self, id: Id) -> bool {
        self.current_episode(id).is_some_and(|it| {
            let is_in_step = it.phase == Phase::Reloading && it.body == Body::InStep;
            (it.turned && is_in_step) || it.inverse_in_flight.is_some()
        })
    }

    /// A timer that fails can be the first sign that a parent has retired its owner.
    pub(crate) fn notice_retirement(&mut self, id: Id) {
        if self.fibers.contains_key(&id) && !self.is_turned(id) {
            self.retire_if_due(id);
        }
    }

    pub(crate) fn is_unloading(&self, id: Id) -> bool {
        self.phase(id) == Some(Phase::Unloading)
    }

    /// Whether nothing stands between this effect and its undoing.
    pub(crate) fn is_due(&self, id: Id, effect: u32) -> bool {
        self.is_unloading(id)
            && !self.is_relied_upon(id)
            && self.current_episode(id).is_some_and(|it| {
                it.inverse_in_flight.is_none()
                    && it.accumulator.last() == Some(&Inverse::Undo(effect))
            })
    }

    fn current_episode(&self, id: Id) -> Option<&Episode> {
        self.fibers.get(&id)?.episode.as_ref()
    }
}

impl Fiber {
    fn new(interface: &Interface) -> Self {
        let interface = interface.clone();
        Self {
            interface,
            retired: false,
            failed: false,
            stuck_with: None,
            fresh_starts: 0,
            config: 0,
            activations: 0,
            episode: None,
        }
    }

    fn start_afresh(&mut self) {
        self.failed = false;
        self.stuck_with = None;
        self.fresh_starts += 1;
    }
}

/// Every effect is undone exactly once, and each fiber's newest first. It needs only the order in
/// which one fiber's own code ran.
pub(crate) fn check_recovery(trace: &[Event]) -> Checked {
    let mut stacks = BTreeMap::<Id, Vec<u32>>::new();
    for event in trace {
        match event {
            Event::Of(id, Happening::Did(effect)) => stacks.entry(*id).or_default().push(*effect),
            Event::Of(id, Happening::TaskEnded(effect)) => {
                stacks.entry(*id).or_default().retain(|it| it != effect)
            }
            Event::Of(id, Happening::Undoing { effect, .. }) => {
                require(
                    stacks.get_mut(id).and_then(Vec::pop) == Some(*effect),
                    "not the newest inverse (Theorem 68)",
                )?;
            }
            _ => {}
        }
    }
    let Some((owner, left)) = stacks.iter().find(|(_, stack)| !stack.is_empty()) else {
        return Ok(());
    };
    // A history on two threads cannot be played again, so the error has to show what happened.
    let own = trace.iter().filter(|event| matches!(event, Event::Of(id, _) if id == owner));
    let lines = String::from_iter(own.map(|event| format!("  {event:?}\n")));
    Err(format!("effects are left (Corollary 69), {left:?} of:\n{lines}"))
}
