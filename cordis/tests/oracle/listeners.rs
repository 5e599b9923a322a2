//! Real async listeners, which record both ends of each call, and the dispatches that reach them.

use std::sync::Arc;

use cordis::{
    EffectHandle,
    events::{Next, Serial, Waterfall},
    prelude::*,
};

use crate::{
    actor::{Actor, Tripwire},
    history::{Listener, Mode},
    player::{Stage, pause},
    trace::{CallStep, Event, Happening},
};

/// The event of every mode, with the number of its dispatch.
struct Numbered(u32);

impl Serial for Numbered {
    type Answer = ();
}

impl Waterfall for Numbered {
    type Output = ();
}

/// The closure holds `tripwire` and its calls do not, so a call that outlasts it shows.
pub(crate) fn listen(
    scope: &Scope,
    actor: &Actor,
    Listener { mode, ticks, one_at_a_time }: Listener,
    tripwire: Arc<Tripwire>,
) -> EffectHandle {
    let hears_emits = mode == Mode::Parallel;
    actor.record(Happening::Listens { listener: tripwire.effect, hears_emits });
    let actor = actor.clone();
    let call = move |dispatch: u32, next: Option<Next<Numbered>>| {
        let actor = actor.clone();
        let listener = tripwire.effect;
        async move {
            let event = |step| Event::Call { listener, dispatch, step };
            actor.books().record(event(CallStep::Started));
            let call = actor.if_dropped(event(CallStep::Dropped));
            pause(ticks).await;
            if let Some(next) = next {
                // It is cancelled if the dispatcher has gone, and this call must end all the same.
                next.run(Numbered(dispatch)).await.ok();
            }
            call.finish();
            actor.books().record(event(CallStep::Ended));
        }
    };
    let options = if one_at_a_time { scope.listen().max_concurrent(1) } else { scope.listen() };
    match mode {
        Mode::Parallel => options.on_async(move |event: Arc<Numbered>| call(event.0, None)),
        Mode::Serial => options.on_serial(move |event: Arc<Numbered>| {
            let call = call(event.0, None);
            async {
                call.await;
                None
            }
        }),
        Mode::Waterfall => options.on_waterfall(move |event: Numbered, next| {
            let call = call(event.0, Some(next));
            async {
                call.await;
                Ok(())
            }
        }),
    }
}

/// From a task, because it is on a worker that tokio starts the newest task first.
pub(crate) async fn emit(scope: &Scope, stage: &Arc<Stage>, count: u8) {
    let scope = scope.clone();
    let stage = Arc::clone(stage);
    let emitter = tokio::spawn(async move {
        for _ in 0..count {
            let number = stage.books().next_number();
            stage.books().record(Event::Emitting(number));
            scope.emit(Numbered(number)).expect("no listener fails");
        }
    });
    emitter.await.unwrap();
}

pub(crate) async fn dispatch(scope: Scope, stage: Arc<Stage>, mode: Mode) {
    let event = Numbered(stage.books().next_number());
    let outcome = match mode {
        Mode::Parallel => scope.parallel(event).await.map_err(cordis::Error::from),
        Mode::Serial => {
            let answer = scope.serial(event).await.map_err(cordis::Error::from);
            answer.map(|answer| assert_eq!(answer, None))
        }
        Mode::Waterfall => {
            let last = async |_| {
                pause(1).await;
                Ok(())
            };
            scope.waterfall(event, last).await
        }
    };
    let Err(error) = outcome else { return };
    let is_dropped = |event: &Event| matches!(event, Event::Call { step: CallStep::Dropped, .. });
    let was_any_dropped = stage.books().trace.iter().any(is_dropped);
    assert!(was_any_dropped, "only a time limit fails a listener: {error}");
}
