//! A command line for any host.

// `arguments` parses it. `serve` is the command `run`, which ends in `stop`, while `watchdog` ends
// the process if they cannot. `offline` has the commands that start nothing.

mod arguments;
mod components;
mod dump;
pub(crate) mod extension;
mod hook;
mod offline;
mod schema;
mod serve;
mod setup;
mod signals;
#[cfg(target_os = "linux")]
mod stdin;
mod stop;
mod watchdog;

use std::{
    ffi::OsString,
    fmt,
    io::{self, IsTerminal},
    process::ExitCode,
    sync::Arc,
    time::Duration,
};

use cordis::Root;
use cordis_config::Diagnostic;

use self::{
    arguments::Command,
    hook::Hook,
    serve::{Afterwards, Server},
    setup::Setup,
};
use crate::Options;

const DEFAULT_SHUTDOWN_LIMIT: Duration = Duration::from_secs(30);

/// The commands `run`, `check`, `dump`, `graph`, `components` and `schema`, for a host's `main`.
///
/// It provides [`System`](cordis::System), unless the host's [`setup`](Self::setup) has.
///
/// ```no_run
/// use cordis::{loader::{Cli, Options}, prelude::*};
///
/// #[service]
/// struct Version(&'static str);
///
/// #[tokio::main]
/// async fn main() -> std::process::ExitCode {
///     let options = Options::default().file("bot.yml").function("home", |_| Ok("/srv".into()));
///     Cli::new(options).setup(|root| Ok(root.provide::<Version>(Version("1.0")).map(drop)?)).run().await
/// }
/// ```
#[must_use]
pub struct Cli {
    options: Options,
    setup: Setup,
    shutdown_limit: Duration,
    before_unload: Option<Hook>,
}

impl Cli {
    /// Starts from these options. The command line can change the file, and add patches, env files
    /// and strictness.
    pub fn new(options: Options) -> Self {
        Self {
            options,
            setup: Setup::new(|_| Ok(())),
            shutdown_limit: DEFAULT_SHUTDOWN_LIMIT,
            before_unload: None,
        }
    }

    /// Calls `setup` before the entries are mounted, to provide the host's own services.
    ///
    /// `check` and `graph` call it too, on a root where nothing loads, so it should start nothing.
    pub fn setup(
        self,
        setup: impl FnOnce(&Arc<Root>) -> cordis::Result<()> + Send + 'static,
    ) -> Self {
        Self { setup: Setup::new(setup), ..self }
    }

    /// In place of [`setup`](Self::setup), one that also gets the host's own options, `A`.
    ///
    /// The commands that call it take those options, and `--help` lists them. `A` should have no
    /// positional arguments or subcommands, and none of our names: `file`, `patch`, `strict`,
    /// `format` and `shutdown_limit`. In a debug build clap panics at a name that is used twice.
    ///
    /// ```no_run
    /// use cordis::{loader::Cli, prelude::*};
    ///
    /// #[service]
    /// #[derive(clap::Args)]
    /// struct Flags {
    ///     /// The port to listen on
    ///     #[arg(long, default_value_t = 8080)]
    ///     port: u16,
    /// }
    ///
    /// #[tokio::main]
    /// async fn main() -> std::process::ExitCode {
    ///     let cli = Cli::default().setup_with(|root, flags: Flags| {
    ///         root.provide::<Flags>(flags)?;
    ///         Ok(())
    ///     });
    ///     cli.run().await
    /// }
    /// ```
    pub fn setup_with<A: clap::Args + Send + 'static>(
        self,
        setup: impl FnOnce(&Arc<Root>, A) -> cordis::Result<()> + Send + 'static,
    ) -> Self {
        Self { setup: Setup::with_arguments(setup), ..self }
    }

    /// Sets how long the process may take to end, once it is asked to. The default is 30 s, and
    /// `--shutdown-limit` overrides it.
    ///
    /// Shortly before the limit, the steps that are stuck are dropped so that the others can run.
    pub fn shutdown_limit(self, limit: Duration) -> Self {
        Self { shutdown_limit: limit, ..self }
    }

    /// Awaits `hook` between the request to stop and the unloading. The system is no longer
    /// [ready](cordis::supervision::Health::ready) in it, and the components still run.
    ///
    /// It gets up to half of the [limit](Self::shutdown_limit), and is then dropped. After that, or
    /// its error or panic, the unloading goes ahead and the exit code is 1. It is not called after a
    /// failed start, or when the root is shutting down already.
    ///
    /// ```no_run
    /// # use std::time::Duration;
    /// let cli = cordis::loader::Cli::default().before_unload(|_root| async {
    ///     // The load balancer needs a moment to notice.
    ///     tokio::time::sleep(Duration::from_secs(5)).await;
    ///     Ok(())
    /// });
    /// ```
    pub fn before_unload<F: Future<Output = cordis::Result<()>> + 'static>(
        self,
        hook: impl FnOnce(Arc<Root>) -> F + Send + 'static,
    ) -> Self {
        Self { before_unload: Some(Hook::new(hook)), ..self }
    }

    /// Runs the command in the process's arguments. It exits with 1 on a failure, with 2 on bad usage,
    /// and otherwise with 0 or the code given to [`System::exit`](cordis::System::exit).
    ///
    /// `run` logs to standard error, unless a `tracing` subscriber has been set already.
    ///
    /// Once it is asked to stop, it **ends the process** at the [limit](Self::shutdown_limit) or on a
    /// second signal. That holds after it has returned too, with the code that it returned, because
    /// dropping a tokio runtime can block for ever. After a failed start that has unloaded, the limit
    /// waits for a signal or for the runtime to shut down. A host that is to live on calls
    /// [`run_with`](Self::run_with).
    ///
    /// # Cancel safety
    ///
    /// It is not cancel safe: nothing then waits for the components to unload, or ends the process.
    pub async fn run(self) -> ExitCode {
        self.execute(std::env::args_os().collect(), Afterwards::Exit).await
    }

    /// The same with other arguments, of which the first is the program's name.
    ///
    /// It ends the process only if it is kept from returning at the limit or on a second signal.
    /// Once it has returned, it leaves the process alone.
    ///
    /// # Cancel safety
    ///
    /// It is not cancel safe either.
    pub async fn run_with(
        self,
        arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>,
    ) -> ExitCode {
        let arguments = arguments.into_iter().map(Into::into).collect();
        self.execute(arguments, Afterwards::LiveOn).await
    }

    async fn execute(self, arguments: Vec<OsString>, afterwards: Afterwards) -> ExitCode {
        match self.dispatch(arguments, afterwards).await {
            Ok(code) => code,
            Err(Refusal::Usage(usage)) => {
                ExitCode::from(usage.print().map_or(1, |()| usage.exit_code() as u8))
            }
            Err(Refusal::Input(error)) => offline::fail(error),
        }
    }

    async fn dispatch(
        self,
        arguments: Vec<OsString>,
        afterwards: Afterwards,
    ) -> Result<ExitCode, Refusal> {
        let Self { options, setup, shutdown_limit, before_unload } = self;
        let (command, matches) = arguments::parse(arguments, setup.augment, shutdown_limit)?;
        Ok(match command {
            Command::Run(run) => {
                let strict = run.strict || options.strict;
                let server = Server {
                    options: Options { strict, ..run.input.apply_to(options)?.watch() },
                    setup: setup.bind(&matches)?,
                    limit: run.shutdown_limit.unwrap_or(shutdown_limit),
                    before_unload,
                };
                server.run(afterwards).await
            }
            Command::Check { input, deny_warnings } => {
                offline::check(input.apply_to(options)?, setup.bind(&matches)?, deny_warnings).await
            }
            Command::Graph { input, format } => {
                offline::graph(input.apply_to(options)?, setup.bind(&matches)?, format).await
            }
            Command::Dump { input, json, show_values } => {
                offline::dump(input.apply_to(options)?, json, show_values)
            }
            Command::Components => offline::components().await,
            Command::Schema => offline::schema().await,
        })
    }
}

/// Why a command was not started.
enum Refusal {
    Usage(clap::Error),
    Input(Diagnostic),
}

impl From<clap::Error> for Refusal {
    fn from(error: clap::Error) -> Self {
        Self::Usage(error)
    }
}

impl From<Diagnostic> for Refusal {
    fn from(error: Diagnostic) -> Self {
        Self::Input(error)
    }
}

fn wants_colour() -> bool {
    io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|it| it.is_empty())
}

impl Default for Cli {
    fn default() -> Self {
        Self::new(Options::default())
    }
}

impl fmt::Debug for Cli {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cli")
            .field("options", &self.options)
            .field("shutdown_limit", &self.shutdown_limit)
            .finish_non_exhaustive()
    }
}
