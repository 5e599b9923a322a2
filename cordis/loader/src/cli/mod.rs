//! A command line for any host.

mod components;
mod dump;
mod schema;
mod signals;

use std::{
    ffi::OsString,
    fmt,
    io::{self, IsTerminal, Write},
    path::PathBuf,
    process::ExitCode,
    sync::Arc,
    time::Duration,
};

use annotate_snippets::Renderer;
use clap::{Args, Parser, Subcommand, ValueEnum};
use cordis::{Root, Scope, dynamic};

use self::signals::Signals;
use crate::{
    Diagnostic, Loader, Options, Report, catalogue::Catalogue, reconciler::Reconciler,
    rehearsal::rehearse, running::Running,
};

const SHUTDOWN_LIMIT: Duration = Duration::from_secs(30);

/// The commands `run`, `check`, `dump`, `graph`, `components` and `schema`, for a host's `main`.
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
#[derive(Default)]
#[must_use]
pub struct Cli {
    options: Options,
    setup: Option<Box<Setup>>,
}

type Setup = dyn FnOnce(&Arc<Root>) -> cordis::Result<()> + Send;

#[derive(Parser)]
#[command(
    about = "Runs the components that a config file lists.",
    args_conflicts_with_subcommands = true
)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    run: Run,
}

#[derive(Subcommand)]
enum Command {
    /// Load the entries, and follow the file until Ctrl-C or SIGTERM (the default)
    Run(Run),
    /// Find mistakes in the file without starting anything
    Check(Input),
    /// Print the entries with includes and patches applied, and where each field is set
    Dump {
        #[command(flatten)]
        input: Input,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Print who depends on whom
    Graph {
        #[command(flatten)]
        input: Input,
        #[arg(long, value_enum, default_value = "text")]
        format: GraphFormat,
    },
    /// List the components in this program, and what each injects and provides
    Components,
    /// Print a JSON Schema of the config file, for editors
    Schema,
}

#[derive(Args)]
struct Run {
    #[command(flatten)]
    input: Input,
    /// Apply each change whole or not at all, and stop if the first has any error
    #[arg(long)]
    strict: bool,
}

#[derive(Args)]
struct Input {
    /// The config file, in YAML, JSON or TOML [default: cordis.yml]
    file: Option<PathBuf>,
    /// A file of patches to lay over it (repeatable)
    #[arg(long, value_name = "FILE")]
    patch: Vec<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum GraphFormat {
    Text,
    Mermaid,
    Dot,
}

impl Cli {
    /// Starts from these options. The command line can change the file, and add patches and strictness.
    pub fn new(options: Options) -> Self {
        Self { options, setup: None }
    }

    /// Calls `setup` before the entries are mounted, to provide the host's own services.
    ///
    /// `check` and `graph` call it too, on a root where nothing loads, so it should start nothing.
    pub fn setup(
        self,
        setup: impl FnOnce(&Arc<Root>) -> cordis::Result<()> + Send + 'static,
    ) -> Self {
        Self { setup: Some(Box::new(setup)), ..self }
    }

    /// Runs the command in the process's arguments. It exits with 1 on a failure and 2 on bad usage.
    ///
    /// `run` logs to standard error, unless a `tracing` subscriber has been set already.
    ///
    /// # Cancel safety
    ///
    /// It is not cancel safe: nothing then waits for the components to unload.
    pub async fn run(self) -> ExitCode {
        self.run_with(std::env::args_os()).await
    }

    /// The same with other arguments, of which the first is the program's name. It is not cancel safe
    /// either.
    pub async fn run_with(
        self,
        arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>,
    ) -> ExitCode {
        let arguments = match Arguments::try_parse_from(arguments) {
            Ok(arguments) => arguments,
            Err(usage) => {
                return ExitCode::from(usage.print().map_or(1, |()| usage.exit_code() as u8));
            }
        };
        let mut report = Report::default();
        let output = match arguments.command.unwrap_or(Command::Run(arguments.run)) {
            Command::Run(run) => return self.serve(run).await,
            Command::Check(input) => self.rehearse(input, &mut report).await.map(|_| None),
            Command::Graph { input, format } => {
                self.rehearse(input, &mut report).await.map(|stage| {
                    let snapshot = stage.snapshot();
                    Some(match format {
                        GraphFormat::Text => snapshot.to_string(),
                        GraphFormat::Mermaid => snapshot.mermaid(),
                        GraphFormat::Dot => snapshot.dot(),
                    })
                })
            }
            Command::Dump { input, json } => {
                let composition =
                    self.reconciler(input, &dynamic::dry_run()).compose(false, &mut report);
                composition.map(|it| Some(if json { dump::json(&it) } else { dump::text(&it) }))
            }
            Command::Components => report
                .ok(Catalogue::with_plugins().await)
                .map(|all| Some(components::text(&all, &mut report))),
            Command::Schema => report
                .ok(Catalogue::with_plugins().await)
                .map(|all| Some(format!("{:#}", schema::of(&all)))),
        };
        report.sort();
        finish(output.flatten(), &report)
    }

    fn options(&self, input: Input) -> Options {
        let options = input.file.into_iter().fold(self.options.clone(), Options::file);
        input.patch.into_iter().fold(options, Options::patch)
    }

    fn reconciler(&self, input: Input, stage: &Scope) -> Reconciler {
        Reconciler::new(self.options(input), stage, Running::new(stage.clone(), None))
    }

    async fn rehearse(self, input: Input, report: &mut Report) -> Option<Arc<Root>> {
        let stage = Arc::new(dynamic::dry_run());
        let reconciler = self.reconciler(input, &stage).with_plugins();
        let mut reconciler = report.ok(reconciler.await)?;
        let set_up = self
            .setup
            .map_or(Ok(()), |setup| setup(&stage))
            .and_then(|()| Loader::stand_in(&stage));
        report.ok(set_up.map_err(|error| Diagnostic::error(format!("{error:#}"))))?;
        let composition = reconciler.compose(false, report)?;
        rehearse(&stage, &reconciler.plan(&composition, report), true, report);
        Some(stage)
    }

    async fn serve(self, Run { input, strict }: Run) -> ExitCode {
        let log = tracing_subscriber::fmt()
            .with_target(false)
            .with_ansi(wants_colour())
            .log_internal_errors(false);
        log.with_writer(io::stderr).try_init().ok();
        let options =
            Options { strict: strict || self.options.strict, ..self.options(input).watch() };
        let root = Arc::new(Root::new());
        let served = async {
            let mut signals = Signals::listen()?;
            self.setup.map_or(Ok(()), |setup| setup(&root))?;
            tokio::select! {
                started = Loader::start(&root, options) => started.map_err(|_| "stopping, because of the errors above")?,
                () = signals.next() => return Ok(signals),
            };
            signals.next().await;
            cordis::Result::<_>::Ok(signals)
        };
        let mut served = served.await;
        let second_signal = async {
            match &mut served {
                Ok(signals) => signals.repeated().await,
                Err(_) => std::future::pending().await,
            }
        };
        let stopped = tokio::select! {
            stopped = root.shutdown_within(SHUTDOWN_LIMIT) => stopped.map_err(Into::into),
            () = second_signal => Err("stopping at once, after a second signal".into()),
        };
        match served.and(stopped) {
            Ok(()) => ExitCode::SUCCESS,
            Err(error) => {
                tracing::error!("{error:#}");
                ExitCode::FAILURE
            }
        }
    }
}

fn wants_colour() -> bool {
    io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|it| it.is_empty())
}

fn finish(output: Option<String>, report: &Report) -> ExitCode {
    let renderer = if wants_colour() { Renderer::styled() } else { Renderer::plain() };
    for diagnostic in &report.diagnostics {
        writeln!(io::stderr(), "{}\n", diagnostic.render(&renderer)).ok();
    }
    let printed = output.map_or(Ok(()), |output| writeln!(io::stdout(), "{}", output.trim_end()));
    // A reader such as `head` may have had enough.
    let is_printed = printed.err().is_none_or(|error| error.kind() == io::ErrorKind::BrokenPipe);
    if is_printed && report.errors().next().is_none() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}

impl fmt::Debug for Cli {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cli").field("options", &self.options).finish_non_exhaustive()
    }
}
