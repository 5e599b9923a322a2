//! Emitting to listeners.

use std::{hint::black_box, time::Instant};

use cordis::prelude::*;

use super::load::mount;
use crate::{EMITS, counters::*, nanos_each};

struct Ping(u64);

/// Returns a function that times emits.
pub(super) async fn listeners(root: &Root, count: u64) -> Result<impl Fn() -> f64 + Sync> {
    #[component]
    async fn listener(ctx: &Ctx<Self>) {
        ctx.on(|ping: &Ping| {
            black_box(ping.0);
            called();
        });
    }

    mount::<listener>(root, count, &mut Vec::new()).await?;
    Ok(move || {
        let began = Instant::now();
        (0..EMITS).try_for_each(|number| root.emit(Ping(number))).expect("no listener fails");
        let figure = nanos_each(began, EMITS);
        expect_calls(EMITS * count);
        figure
    })
}
