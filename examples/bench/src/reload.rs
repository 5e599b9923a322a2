//! From a save of the bot's `echo` to its new reply, with hot reload and without.

use std::{
    fs,
    io::{BufRead, BufReader, Lines, Write},
    path::{Path, PathBuf},
    process::{Child, ChildStderr, ChildStdout, Command, Stdio},
    time::Instant,
};

use cordis::Result;

use crate::{nanos_each, report::Report};

const HOT: &str = "Save to live, hot";
const IN_CARGO: &str = "Of that, in Cargo";
const OURS: &str = "Of that, beyond Cargo and the debounce";
const STATIC: &str = "Rebuild and restart, static";
const STATIC_WITH_CDYLIB: &str = "The same while plugins also build a cdylib";

const DEBOUNCE_NANOS: f64 = 100e6;
const RELOADS: u32 = 200;
const PLUGINS: &str = "examples/bot/plugins";

pub(crate) fn measure(rounds: u32) -> Result<Report> {
    let (mut hot, mut plain) = (Checkout::new("hot")?, Checkout::new("static")?);
    let mut with_cdylib = Checkout::new("static-cdylib")?;
    for plugin in ["dice", "echo", "notes", "reminders"] {
        let manifest = plain.folder.join(PLUGINS).join(plugin).join("Cargo.toml");
        fs::write(&manifest, fs::read_to_string(&manifest)?.replace(", \"cdylib\"", ""))?;
    }
    eprintln!("building");
    let mut bot = hot.start("hot")?;
    bot.log_until("watching")?;

    let mut report = Report::default();
    // Round 0 warms up the incremental builds.
    for round in 0..=rounds {
        eprintln!("round {round} of {rounds}");
        let (total, in_cargo) = hot.reload(&mut bot)?;
        let figures = [
            (HOT, total),
            (IN_CARGO, in_cargo),
            (OURS, total - in_cargo - DEBOUNCE_NANOS),
            (STATIC, plain.restart()?),
            (STATIC_WITH_CDYLIB, with_cdylib.restart()?),
        ];
        for (title, nanos) in figures.into_iter().filter(|_| round > 0) {
            report.add("Hot reload", title, "ns", "cordis", nanos);
        }
    }
    eprintln!("{RELOADS} more reloads");
    let before = [bot.kilobytes("VmRSS")?, bot.kilobytes("RssAnon")?, hot.kilobytes_of_copies()?];
    (0..RELOADS).try_for_each(|_| hot.reload(&mut bot).map(drop))?;
    let after = [bot.kilobytes("VmRSS")?, bot.kilobytes("RssAnon")?, hot.kilobytes_of_copies()?];
    let titles = [
        "Resident memory that 200 reloads keep",
        "Of that, not file-backed",
        "Disk that they keep",
    ];
    for (title, (after, before)) in titles.into_iter().zip(after.into_iter().zip(before)) {
        report.add("Hot reload", title, "MiB", "cordis", (after - before) / 1024.0);
    }
    report.compare([(HOT, STATIC), (OURS, HOT)]);
    Ok(report)
}

/// A copy of the repository, with a build folder of its own.
struct Checkout {
    folder: PathBuf,
    echo: String,
    edits: u32,
}

impl Checkout {
    fn new(name: &str) -> Result<Self> {
        let repository = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
        let folder = repository.join("target/reload-times").join(name);
        let listed = Command::new("git").arg("ls-files").current_dir(&repository).output()?;
        for file in String::from_utf8(listed.stdout)?.lines() {
            fs::create_dir_all(folder.join(file).parent().ok_or("a file has a folder")?)?;
            fs::copy(repository.join(file), folder.join(file))?;
        }
        let echo = fs::read_to_string(folder.join(PLUGINS).join("echo/src/lib.rs"))?;
        Ok(Self { folder, echo, edits: 0 })
    }

    /// Changes one line, so that `echo` adds a new number to its reply.
    fn edit(&mut self) -> Result<Instant> {
        self.edits += 1;
        let edited =
            self.echo.replace("Ok(call.text)", &format!("Ok(call.text + \"{}\")", self.edits));
        fs::write(self.folder.join(PLUGINS).join("echo/src/lib.rs"), edited)?;
        Ok(Instant::now())
    }

    /// The whole time, and the part of it that the engine spent waiting for Cargo.
    fn reload(&mut self, bot: &mut Bot) -> Result<(f64, f64)> {
        let saved = self.edit()?;
        let line = bot.log_until("reloaded `echo`")?;
        bot.expect_echo(self.edits)?;
        let in_cargo = line.split("cargo: ").nth(1).and_then(|rest| rest.split(' ').next());
        Ok((nanos_each(saved, 1), in_cargo.ok_or(&*line)?.parse::<f64>()? * 1e6))
    }

    /// The time to stop the old bot is not counted.
    fn restart(&mut self) -> Result<f64> {
        let saved = self.edit()?;
        let mut bot = self.start("run --package cordis-examples")?;
        bot.log_until("started conversation")?;
        bot.expect_echo(self.edits)?;
        Ok(nanos_each(saved, 1))
    }

    fn start(&self, arguments: &str) -> Result<Bot> {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(arguments.split(' ')).current_dir(&self.folder).env_remove("CARGO_TARGET_DIR");
        // A user's shell has none of what Cargo sets for this program.
        for (name, _) in std::env::vars() {
            if name.starts_with("CARGO_MANIFEST_") || name.starts_with("CARGO_PKG_") {
                cargo.env_remove(name);
            }
        }
        cargo.env("PORT", "0").env("BOT_DB", ":memory:");
        let mut child =
            cargo.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        let (replies, log) = child.stdout.take().zip(child.stderr.take()).ok_or("no pipes")?;
        Ok(Bot {
            child,
            replies: BufReader::new(replies).lines(),
            log: BufReader::new(log).lines(),
        })
    }

    fn kilobytes_of_copies(&self) -> Result<f64> {
        let mut bytes = 0;
        for run in fs::read_dir(self.folder.join("target/hmr/cordis-plugins"))? {
            for copy in fs::read_dir(run?.path())? {
                bytes += copy?.metadata()?.len();
            }
        }
        Ok(bytes as f64 / 1024.0)
    }
}

struct Bot {
    child: Child,
    replies: Lines<BufReader<ChildStdout>>,
    log: Lines<BufReader<ChildStderr>>,
}

impl Bot {
    fn log_until(&mut self, text: &str) -> Result<String> {
        let ends = |line: &String| line.contains(text) || line.contains("ERROR");
        let line = self.log.by_ref().map_while(Result::ok).find(ends).unwrap_or_default();
        if line.contains(text) { Ok(line) } else { Err(format!("the bot failed: {line}").into()) }
    }

    fn expect_echo(&mut self, edits: u32) -> Result<()> {
        writeln!(self.child.stdin.as_ref().ok_or("no pipe")?, "echo edit ")?;
        let reply = self.replies.next().ok_or("the bot has stopped")??;
        if reply == format!("edit{edits}") {
            Ok(())
        } else {
            Err(format!("old code said {reply}").into())
        }
    }

    fn kilobytes(&self, field: &str) -> Result<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id()))?;
        let line = status.lines().find(|line| line.starts_with(field));
        Ok(line.and_then(|line| line.split_whitespace().nth(1)).ok_or(field)?.parse()?)
    }
}

impl Drop for Bot {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}
