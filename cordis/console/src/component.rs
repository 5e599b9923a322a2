//! The entry, and its two children: a server of its own, and the pages on that.

use std::{
    io::{self, Write},
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    path::Path,
    sync::Arc,
};

use cordis::{Ctx, Result, Scope, Supervision, System, Update};
use cordis_http::{Http, server};
use cordis_loader::Loader;
use cordis_macros::{component, defer, inject};
use tempfile::NamedTempFile;

use crate::{Settings, guard, state::Console};

// The macros see only the runtime from here.
cordis_loader::__describe_component!(console);

/// Pages to see and steer the system, on a port of their own. It logs their address.
#[component(name = "cordis:console")]
#[inject(system: System, loader: Option<Loader>)]
pub async fn console(ctx: &Ctx<Self>, settings: Settings) -> Result<()> {
    let system = System::clone(ctx.system());
    system.record();
    let loader = ctx.loader().map(|loader| Loader::clone(loader));
    let state = Arc::new(Console::new(
        Scope::clone(ctx),
        ctx.fiber().id(),
        system,
        loader,
        settings.clone(),
    )?);

    // If either child fails, this entry does.
    let own = ctx.isolate::<Http>().supervise(Supervision::default().required(true));
    let listener = own.mount::<server>(settings.for_server())?;
    own.mount::<pages>(Arc::clone(&state))?;
    ctx.on_update(move |new| {
        if !new.has_address_of(&settings) {
            return Update::Restart;
        }
        listener.update(new.for_server());
        state.set_settings(new.clone());
        Update::Applied
    });
    Ok(())
}

/// Serves the console's pages, and says where.
#[component(name = "console pages")]
#[inject(http: Http)]
async fn pages(ctx: &Ctx<Self>, state: Arc<Console>) -> Result<()> {
    ctx.http().nest("/", guard::router(Arc::clone(&state)))?;
    let url = format!("http://{}/{}/", reachable(ctx.http().address()), state.token);
    let Some(file) = state.settings().address_file else {
        tracing::info!("the console is at {url}");
        return Ok(());
    };
    let name = file.display().to_string().escape_debug().to_string();
    let path = file.clone();
    let written = ctx.spawn_blocking(move || write_privately(&path, &url)).await?;
    written.map_err(|error| format!("cannot write the console's address to `{name}`: {error}"))?;
    // It is only out of date if this fails.
    defer!(drop(ctx.spawn_blocking(|| std::fs::remove_file(file)).await));
    tracing::info!("the console's address is in `{name}`");
    Ok(())
}

/// No browser can open `0.0.0.0`.
fn reachable(mut address: SocketAddr) -> SocketAddr {
    match address {
        _ if !address.ip().is_unspecified() => {}
        SocketAddr::V4(_) => address.set_ip(Ipv4Addr::LOCALHOST.into()),
        SocketAddr::V6(_) => address.set_ip(Ipv6Addr::LOCALHOST.into()),
    }
    address
}

/// A reader finds all of it or nothing. It replaces no file but an address that a crash has left.
fn write_privately(path: &Path, url: &str) -> io::Result<()> {
    if let Ok(old) = path.symlink_metadata()
        && (!old.is_file() || (old.len() > 0 && !is_address(path, old.len())))
    {
        return Err(io::Error::other("it holds something else"));
    }
    let path = std::path::absolute(path)?;
    // A temporary file is its user's alone.
    let mut file = NamedTempFile::new_in(path.parent().unwrap_or(&path))?;
    writeln!(file, "{url}")?;
    file.persist(path)?;
    Ok(())
}

fn is_address(path: &Path, length: u64) -> bool {
    const LONGEST: u64 = 128;
    length <= LONGEST && std::fs::read(path).is_ok_and(|text| text.starts_with(b"http://"))
}
