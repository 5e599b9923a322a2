//! Our side, written with the public macros.

mod events;
mod load;
mod loader;
mod services;

use cordis::prelude::*;

use self::{
    events::listeners,
    load::{awaiting, three_defers, three_effects},
    loader::load_and_reload,
};
use crate::{MANY, Workload, counters::reset, from_two_threads};

pub(crate) async fn run(workload: Workload) -> Option<f64> {
    let root = Root::new();
    let figure = match workload {
        Workload::AwaitedMain => load::awaited(&root).await,
        Workload::AwaitedTask => load::awaited_in_task(&root).await,
        Workload::AwaitedFirst => load::awaited_first().await,
        Workload::Load | Workload::LoadTraced => load::batch::<three_defers>(&root, MANY).await,
        Workload::LoadEffects => load::batch::<three_effects>(&root, MANY).await,
        Workload::LoadFew => load::batch::<three_defers>(&root, 1_000).await,
        Workload::LoadLots => load::batch::<three_defers>(&root, 100_000).await,
        Workload::LoadAwaiting => load::batch::<awaiting>(&root, MANY).await,
        Workload::SwapWide => services::swap(&root, MANY, 0).await,
        Workload::SwapCrowded => services::swap(&root, 1, MANY).await,
        Workload::SwapAlone => services::swap(&root, 1, 0).await,
        Workload::Chain => services::chain(&root).await,
        Workload::Call => services::call(&root).await,
        Workload::CallPlain => Ok(services::call_plain()),
        Workload::Emit1 => listeners(&root, 1).await.map(|emit| emit()),
        Workload::Emit10 | Workload::Emit10Traced => listeners(&root, 10).await.map(|emit| emit()),
        Workload::EmitContended => listeners(&root, 10).await.map(from_two_threads),
        Workload::Heap => load::heap::<three_defers>(&root).await,
        Workload::HeapEffects => load::heap::<three_effects>(&root).await,
        Workload::Sleepers => load::sleepers(&root).await,
        Workload::FileFew => load_and_reload(&root, 1_000).await.map(|(load, _)| load),
        Workload::FileMany => load_and_reload(&root, MANY).await.map(|(load, _)| load),
        Workload::EditFew => load_and_reload(&root, 1_000).await.map(|(_, reload)| reload),
        Workload::EditMany => load_and_reload(&root, MANY).await.map(|(_, reload)| reload),
    };
    root.shutdown().await.expect("no inverse fails");
    reset();
    Some(figure.expect("no workload fails"))
}
