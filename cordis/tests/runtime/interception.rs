use std::collections::BTreeMap;

use cordis::{Metadata, prelude::*};

use crate::support::*;

on_both_runtimes![
    metadata_is_merged_over_the_defaults_for_that_scope_only,
    inner_layers_win_over_outer_ones,
    the_context_wins_over_what_the_consumer_declares,
    a_handle_keeps_the_interception_of_its_context,
    changing_metadata_reloads_nothing,
];

struct Settings(BTreeMap<char, u8>);

impl Default for Settings {
    fn default() -> Self {
        set('a', 1)
    }
}

impl Metadata for Settings {
    fn merge(&mut self, over: &Self) {
        self.0.extend(&over.0);
    }
}

fn set(key: char, value: u8) -> Settings {
    Settings([(key, value)].into())
}

#[service(meta = Settings)]
trait Mirror {
    fn settings(&self, caller: &Caller<Settings>) -> String {
        caller.meta().0.iter().map(|(key, value)| format!("{key}{value}")).collect()
    }
}

struct Glass;

impl Mirror for Glass {}

/// Logs what the service sees at each `Ping`.
#[component]
#[inject(mirror: dyn Mirror = set('d', 1))]
async fn declares(ctx: &Ctx<Self>, log: Log) {
    log.push("loaded");
    let mirror = ctx.mirror().clone();
    ctx.on(move |_: &Ping| log.push(mirror.settings()));
}

fn start_with_mirror() -> Result<(Root, Log)> {
    let (root, log) = start();
    root.provide::<dyn Mirror>(Glass)?;
    Ok((root, log))
}

async fn metadata_is_merged_over_the_defaults_for_that_scope_only() -> Result<()> {
    let (root, _) = start_with_mirror()?;
    let inner = root.intercept::<dyn Mirror>(set('b', 2));
    assert_eq!(root.get_in::<dyn Mirror>(&inner).unwrap().settings(), "a1b2");
    assert_eq!(root.get::<dyn Mirror>().unwrap().settings(), "a1");
    Ok(())
}

async fn inner_layers_win_over_outer_ones() -> Result<()> {
    let (root, log) = start_with_mirror()?;
    let outer = root.intercept::<dyn Mirror>(Settings([('a', 2), ('b', 2)].into()));
    let (_, group) = plugin(&outer).await?;
    let inner = group.intercept::<dyn Mirror>(set('b', 3)).intercept::<dyn Mirror>(set('c', 4));
    inner.mount::<declares>(log.clone())?.settle().await?;
    root.emit(Ping)?;
    assert_eq!(log.take(), "loaded, a2b3c4d1");
    Ok(())
}

async fn the_context_wins_over_what_the_consumer_declares() -> Result<()> {
    #[component]
    struct Declares {
        #[inject(meta = Settings([('d', 1), ('e', 1)].into()))]
        mirror: Service<dyn Mirror>,
        #[config]
        log: Log,
    }

    #[component]
    impl Declares {
        async fn activate(&self) {
            self.log.push(self.mirror.settings());
        }
    }

    let (root, log) = start_with_mirror()?;
    root.intercept::<dyn Mirror>(set('d', 9)).mount::<Declares>(log.clone())?.settle().await?;
    assert_eq!(log.take(), "a1d9e1");
    Ok(())
}

async fn a_handle_keeps_the_interception_of_its_context() -> Result<()> {
    let (root, _) = start_with_mirror()?;
    let handle = root.get_in::<dyn Mirror>(&root.intercept::<dyn Mirror>(set('b', 2))).unwrap();
    assert_eq!(tokio::spawn(async move { handle.settings() }).await?, "a1b2");
    Ok(())
}

async fn changing_metadata_reloads_nothing() -> Result<()> {
    let (root, log) = start_with_mirror()?;
    let sandbox = root.intercept::<dyn Mirror>(set('b', 2));
    sandbox.mount::<declares>(log.clone())?.settle().await?;
    root.emit(Ping)?;
    sandbox.set(set('c', 3));
    root.settle().await;
    root.emit(Ping)?;
    assert_eq!(log.take(), "loaded, a1b2d1, a1c3d1");
    Ok(())
}
