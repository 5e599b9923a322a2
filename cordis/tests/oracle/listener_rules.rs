//! When the calls of an async listener start and end, and when it is dropped.

use std::collections::{BTreeMap, BTreeSet};

use crate::{
    model::{Checked, Model, require},
    trace::{CallStep, Event, Happening, Id},
};

#[derive(Default)]
pub(crate) struct ListenerRules {
    /// Those that have not been undone, by the numbers of their effects.
    listeners: BTreeMap<u32, Listener>,
    /// The numbers of the dispatches that are emits. They rise.
    emits: BTreeSet<u32>,
}

struct Listener {
    owner: Id,
    hears_emits: bool,
    /// Its owner did not refuse it.
    is_registered: bool,
    last_emit: Option<u32>,
    /// The emits that it has yet to hear.
    owed: BTreeSet<u32>,
    running: BTreeSet<u32>,
}

impl ListenerRules {
    /// The rules that hold on any number of threads.
    pub(crate) fn follow(&mut self, event: &Event) -> Checked {
        match *event {
            Event::Of(owner, Happening::Listens { listener, hears_emits }) => {
                self.listeners.insert(listener, Listener::new(owner, hears_emits));
            }
            Event::Of(_, Happening::Did(effect)) => {
                self.listeners.entry(effect).and_modify(|it| it.is_registered = true);
            }
            Event::Emitting(dispatch) => {
                self.emits.insert(dispatch);
            }
            Event::Call { listener, dispatch, step } => {
                let listener =
                    self.listeners.get_mut(&listener).ok_or("a call ran after it was undone")?;
                match step {
                    CallStep::Started => {
                        listener.start(dispatch, self.emits.contains(&dispatch))?
                    }
                    CallStep::Ended => {
                        listener.running.remove(&dispatch);
                    }
                    // The rules of limits say when. The calls that were waiting go with it.
                    CallStep::Dropped => {
                        listener.running.remove(&dispatch);
                        listener.owed.clear();
                    }
                }
            }
            Event::Of(_, Happening::Undoing { effect, .. }) => {
                let Some(listener) = self.listeners.remove(&effect) else { return Ok(()) };
                require(listener.running.is_empty(), "a call that had started did not end")?;
                require(listener.owed.is_empty(), "a listener missed an emit")?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Each listener that has a call running, after its owner.
    pub(crate) fn busy(&self) -> impl Iterator<Item = (Id, u32)> {
        let busy = self.listeners.iter().filter(|(_, listener)| !listener.running.is_empty());
        busy.map(|(effect, listener)| (listener.owner, *effect))
    }

    /// The rules that need to know exactly where each owner is.
    pub(crate) fn follow_with_model(&mut self, event: &Event, model: &Model) -> Checked {
        match *event {
            Event::Emitting(dispatch) => {
                for listener in self.listeners.values_mut() {
                    let hears = listener.is_registered && listener.hears_emits;
                    if hears && !model.is_unloading(listener.owner) {
                        listener.owed.insert(dispatch);
                    }
                }
                Ok(())
            }
            // Only its own calls may keep it, and not a dispatch that is waiting for another's.
            Event::Clock(_) => self.listeners.iter().try_for_each(|(effect, listener)| {
                require(
                    !listener.running.is_empty() || !model.is_due(listener.owner, *effect),
                    "an idle listener was not dropped in its turn",
                )
            }),
            _ => Ok(()),
        }
    }
}

impl Listener {
    fn new(owner: Id, hears_emits: bool) -> Self {
        Self {
            owner,
            hears_emits,
            is_registered: false,
            last_emit: None,
            owed: BTreeSet::new(),
            running: BTreeSet::new(),
        }
    }

    fn start(&mut self, dispatch: u32, is_emit: bool) -> Checked {
        if is_emit {
            require(self.last_emit < Some(dispatch), "calls started out of order")?;
            self.last_emit = Some(dispatch);
            self.owed.remove(&dispatch);
        }
        require(self.running.insert(dispatch), "one dispatch called a listener twice")
    }
}
