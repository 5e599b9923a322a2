//! Our arguments, and how a host's are merged with them.

use std::{
    ffi::OsString,
    path::{Path, PathBuf},
    time::Duration,
};

use clap::{ArgMatches, Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueEnum};
use cordis_config::Diagnostic;

use crate::Options;

/// Adds a host's arguments to a command.
pub(super) type Augment = fn(clap::Command) -> clap::Command;

// Ids that no field of a host's struct can have, and the long names for when it has ours.
const ENV_FILE: &str = "cordis-env-file";
const DENY_WARNINGS: &str = "cordis-deny-warnings";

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
pub(super) enum Command {
    /// Load the entries, and follow the file until Ctrl-C or SIGTERM (the default)
    Run(Run),
    /// Find mistakes in the file without starting anything
    Check {
        #[command(flatten)]
        input: Input,
        /// Fail on warnings too
        #[arg(id = DENY_WARNINGS, long = "deny-warnings")]
        deny_warnings: bool,
    },
    /// Print the entries with includes and patches applied, and where each field is set
    Dump {
        #[command(flatten)]
        input: Input,
        /// Print JSON
        #[arg(long)]
        json: bool,
        /// Print the values in configs, which may be secrets (JSON always has them)
        #[arg(long)]
        show_values: bool,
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

// A group would take its struct's name, which a host's struct may have too.
#[derive(Args)]
#[group(skip)]
pub(super) struct Run {
    #[command(flatten)]
    pub(super) input: Input,
    /// Apply each change whole or not at all, and stop if the first has any error
    #[arg(long)]
    pub(super) strict: bool,
    #[arg(long, value_name = "DURATION", value_parser = humantime::parse_duration)]
    pub(super) shutdown_limit: Option<Duration>,
}

#[derive(Args)]
#[group(skip)]
pub(super) struct Input {
    /// The config file, in YAML, JSON or TOML [default: cordis.yml]
    file: Option<PathBuf>,
    /// A file of patches to lay over it (repeatable)
    #[arg(long, value_name = "FILE")]
    patch: Vec<PathBuf>,
    /// A file of NAME=value lines for `process.env`; real variables win (repeatable)
    #[arg(id = ENV_FILE, long = "env-file", value_name = "FILE")]
    env_files: Vec<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum GraphFormat {
    Text,
    Mermaid,
    Dot,
}

impl Input {
    pub(super) fn apply_to(self, options: Options) -> Result<Options, Diagnostic> {
        let options = self.file.into_iter().fold(options, Options::file);
        let options = self.patch.into_iter().fold(options, Options::patch);
        self.env_files.into_iter().try_fold(options, Options::env_file)
    }
}

/// Returns the command, and the matches that have the host's values.
pub(super) fn parse(
    mut arguments: Vec<OsString>,
    augment: Augment,
    default_limit: Duration,
) -> Result<(Command, ArgMatches), clap::Error> {
    let program = arguments.first().and_then(|path| Path::new(path).file_stem());
    let parser = parser(&program.unwrap_or_default().to_string_lossy(), augment, default_limit);
    if let Some(index) = command_after_host_options(&arguments, augment, &parser) {
        arguments[1..=index].rotate_right(1);
    }
    let mut matches = parser.try_get_matches_from(arguments)?;
    let Arguments { command, run } = Arguments::from_arg_matches(&matches)?;
    let matches = matches.remove_subcommand().map_or(matches, |(_, inner)| inner);
    Ok((command.unwrap_or(Command::Run(run)), matches))
}

fn parser(program: &str, augment: Augment, default_limit: Duration) -> clap::Command {
    let default_limit = humantime::format_duration(default_limit);
    let help = format!("How long stopping may take, such as 10s [default: {default_limit}]");
    let describe_limit =
        |command: clap::Command| command.mut_arg("shutdown_limit", |limit| limit.help(&help));
    let mut parser = describe_limit(Arguments::command()).mut_subcommand("run", describe_limit);
    for name in ["run", "check", "graph"] {
        parser = parser.mut_subcommand(name, |command| {
            // The docs of the host's struct are about the program, not about this command.
            let about = command.get_about().cloned().unwrap_or_default();
            merge(command, augment).about(about).long_about(None)
        });
    }
    // A host's `--version` would otherwise give the name of this crate.
    merge(parser.display_name(program), augment)
}

/// Adds the host's arguments. A host with its own `--env-file` or `--deny-warnings` keeps it.
fn merge(ours: clap::Command, augment: Augment) -> clap::Command {
    let host = augment(clap::Command::new("host"));
    let ours = ours.mut_args(|argument| {
        let id = [ENV_FILE, DENY_WARNINGS].into_iter().find(|id| argument.get_id() == id);
        let is_taken = host.get_arguments().any(|it| it.get_long() == argument.get_long());
        match id {
            Some(id) if is_taken => argument.long(id),
            _ => argument,
        }
    });
    augment(ours)
}

/// Finds the `check` of `host --port 80 check`. After any option, clap would take it for a file.
fn command_after_host_options(
    arguments: &[OsString],
    augment: Augment,
    parser: &clap::Command,
) -> Option<usize> {
    let host_only = augment(clap::Command::new("host"))
        .allow_external_subcommands(true)
        .subcommand_negates_reqs(true);
    let matches = host_only.try_get_matches_from(arguments).ok()?;
    let (name, rest) = matches.subcommand()?;
    parser.find_subcommand(name)?;
    let following = rest.get_raw("").map_or(0, Iterator::count);
    let index = arguments.len().checked_sub(following + 1)?;
    let is_escaped = arguments[..index].last()? == "--";
    (!is_escaped).then_some(index)
}
