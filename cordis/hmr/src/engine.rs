//! The component: it waits for saves, and reports what comes of each.

use std::time::{Duration, Instant};

use cordis::{Ctx, Result};
use cordis_loader::{
    Loader,
    hot::{self, Opener, Refused, Watcher},
};
use cordis_macros::{component, inject};
use tokio::sync::Mutex;

use crate::{Reloaded, project::Project, wording::listed};

#[derive(Clone, serde::Deserialize, schemars::JsonSchema)]
#[serde(default)]
struct Settings {
    /// How many milliseconds the files must be left alone before a build starts.
    debounce: u32,
}

impl Default for Settings {
    fn default() -> Self {
        Self { debounce: 100 }
    }
}

cordis::__private::submit!(Opener(|| Box::pin(async { Ok(Project::lock().await?.plugins()) })));

// `#[component]` sees only the runtime from here.
cordis_loader::__describe_component!(hmr);

/// Rebuilds a plugin crate when its source is saved, and swaps in the new code.
#[component]
#[inject(loader: Loader)]
async fn hmr(ctx: &Ctx<Self>, settings: Settings) -> Result<()> {
    let watcher = Watcher::new(Duration::from_millis(settings.debounce.into()))?;
    ctx.spawn_critical(follow(ctx.clone(), watcher));
    Ok(())
}

async fn follow(ctx: Ctx<hmr>, mut watcher: Watcher) -> Result<()> {
    // The loader has the newest code, unless this entry is newer than its first load.
    let mut is_held_back = !swap(&ctx, None).await?;
    let mut has_greeted = false;
    loop {
        let project = Project::lock().await?;
        let (configs, (mut files, folders)) = (hot::config_files(ctx.loader()), project.sources());
        files.extend_from_slice(&configs);
        watcher.watch(&files, &folders, project.read_at());
        if !std::mem::replace(&mut has_greeted, true) {
            tracing::info!(target: "hmr", "watching {}", listed(project.plugin_names()));
        }
        drop(project);

        let saved = watcher.saved().await;
        let configs = Vec::from_iter(configs.iter().filter_map(|it| it.canonicalize().ok()));
        if !saved.iter().all(|path| configs.contains(path)) {
            let began = Instant::now();
            let rebuilt = Project::lock().await?.rebuild().await;
            match rebuilt {
                Ok(in_cargo) => {
                    is_held_back = !swap(&ctx, Some(Timing { began, in_cargo })).await?
                }
                Err(refusal) => tracing::error!(target: "hmr", "{refusal}"),
            }
        } else if is_held_back {
            // The config may now suit the code that was refused.
            is_held_back = !swap(&ctx, None).await?;
        }
    }
}

struct Timing {
    began: Instant,
    in_cargo: Duration,
}

/// Returns whether the loader now has the newest code.
async fn swap(ctx: &Ctx<hmr>, timing: Option<Timing>) -> Result<bool> {
    static ONE_AT_A_TIME: Mutex<()> = Mutex::const_new(());

    // A task of its own, so that unloading the engine cannot leave a swap half done.
    let loader = Loader::clone(ctx.loader());
    let swapping = tokio::spawn(async move {
        let _turn = ONE_AT_A_TIME.lock().await;
        let plugins = Project::lock().await?.plugins();
        Result::<_>::Ok(hot::swap(&loader, plugins).await)
    });
    let (outcome, report) = match swapping.await?? {
        Ok(swapped) => {
            announce(ctx, Reloaded { crates: swapped.crates, entries: swapped.entries }, timing);
            return Ok(true);
        }
        Err(Refused::Beforehand(report)) => ("not reloaded", report),
        Err(Refused::RolledBack(report)) => ("rolled back", report),
    };
    report.errors().for_each(hot::log);
    tracing::error!(target: "hmr", "{outcome}: the old code runs until a save mends this");
    Ok(false)
}

fn announce(ctx: &Ctx<hmr>, reloaded: Reloaded, timing: Option<Timing>) {
    let took = timing.map(|Timing { began, in_cargo }| {
        format!(" in {} ms (cargo: {} ms)", began.elapsed().as_millis(), in_cargo.as_millis())
    });
    match (&reloaded.crates[..], took) {
        ([], None) => {}
        ([], Some(_)) => tracing::info!(target: "hmr", "nothing to reload: the code is as it was"),
        (crates, took) => {
            let message = format!("reloaded {}{}", listed(crates), took.unwrap_or_default());
            if let Err(error) = ctx.emit(reloaded) {
                tracing::error!(target: "hmr", "{error}");
            }
            tracing::info!(target: "hmr", "{message}");
        }
    }
}
