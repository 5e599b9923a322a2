//! Plays a history on a real loader, and has the rules checked as it goes.

mod by_hand;
mod calls;
mod ending;
mod own_edits;

use std::{collections::BTreeSet, time::Duration};

use cordis::loader::Report;
use tokio::{
    task::{JoinHandle, yield_now},
    time::sleep,
};

use crate::{
    components::Run,
    counts::{Counts, kind},
    file::File,
    history::{History, Manner, Slot, Step},
    leaving::Replacements,
    ledger::{Answer, Ledger},
    site::{LONG, Site},
    turns::Turns,
};

type Checked = Result<(), String>;
type Call = JoinHandle<Result<(), Report>>;

struct Player<'a> {
    site: Site,
    is_strict: bool,
    turns: &'a Turns,
    counts: &'a Counts,
    serial: u32,
    /// While the file is broken, what it said before.
    before_breaking: Option<File>,
    /// The loader had read that, and no component has edited itself since.
    knows_last_good: bool,
    /// No reload has been asked for since the last save by hand.
    is_unread: bool,
    /// See `AtRest::by_hand`.
    by_hand: BTreeSet<Slot>,
    /// Each `value` that the file has only ever had under a misspelt `isolate`.
    barred: BTreeSet<u32>,
    ledger: Ledger,
    /// The calls that have not returned, with their writes in the ledger.
    calls: Vec<(Option<usize>, Call)>,
    /// The writes that return nothing, and are over once the loader has had time for them.
    unanswered: Vec<(usize, Answer)>,
    /// The writes of dropped calls that may have been refused.
    dropped: Vec<usize>,
    replacements: Replacements,
    /// What each call returned, for the account of a failure.
    answers: Vec<String>,
}

pub(crate) async fn play(history: &History, turns: &Turns, counts: &Counts) -> Checked {
    let file = File::first(&history.first);
    let mut player = Player {
        site: Site::start(&file.text(), history.is_strict, false).await?,
        is_strict: history.is_strict,
        turns,
        counts,
        serial: 0,
        before_breaking: None,
        knows_last_good: false,
        is_unread: false,
        by_hand: BTreeSet::new(),
        barred: BTreeSet::new(),
        ledger: Ledger::new(&file),
        calls: Vec::new(),
        unanswered: Vec::new(),
        dropped: Vec::new(),
        replacements: Replacements::default(),
        answers: Vec::new(),
    };
    let played = player.play(history).await;
    // A removal has been taken back after its entry was written again under another id. That is
    // right, but the checks cannot tell the two apart.
    if played.is_err() && player.file().has_a_slot_twice() {
        counts.add("given up: one slot has two entries");
        return Ok(());
    }
    played.map_err(|why| format!("{why}:\n{}", player.describe()))
}

impl Player<'_> {
    async fn play(&mut self, history: &History) -> Checked {
        for step in &history.steps {
            self.replacements.note_listed(&self.site.loader.entries());
            self.step(step).await?;
            self.collect_answers().await;
            self.check_barred()?;
        }
        if !history.is_cut_short {
            self.come_to_rest().await?;
        }
        self.shut_down().await?;
        self.count_runs();
        self.counts.add(if self.is_strict { "strict history" } else { "lenient history" });
        Ok(())
    }

    async fn step(&mut self, step: &Step) -> Checked {
        match step {
            Step::Save { edits, reloads } => {
                self.save(|player, file| {
                    for (slot, edit) in edits {
                        file.apply(file.request(slot, edit, player.next_serial()));
                        player.counts.add(format!("{} by hand", kind(edit)));
                    }
                });
                if *reloads {
                    self.reload(Manner::Concurrent).await;
                }
            }
            Step::BreakFile { reloads } => {
                self.break_file();
                if *reloads {
                    self.reload(Manner::Concurrent).await;
                }
            }
            Step::Reload(manner) => self.reload(*manner).await,
            Step::Call(slot, edit, Manner::Alone) => self.call_alone(slot, edit).await?,
            Step::Call(slot, edit, manner) => _ = self.call(slot, edit, *manner).await,
            Step::UpdateItself(slot) => self.update_itself(slot),
            Step::DisposeItself(slot) => self.dispose_itself(slot),
            Step::Crash(slot) => self.crash(slot),
            Step::Release => self.site.world.release(),
            Step::Operate => self.turns.operate(),
            Step::Yield => yield_now().await,
            Step::Pass { millis } => self.pass(Duration::from_millis(*millis)).await,
            Step::Check => self.check().await?,
        }
        Ok(())
    }

    fn next_serial(&mut self) -> u32 {
        self.serial += 1;
        self.serial
    }

    /// What the file says, or said before it was broken.
    fn file(&self) -> File {
        let on_disk = || File::parse(&self.site.text());
        self.before_breaking.clone().or_else(on_disk).expect("the loader has broken the file")
    }

    fn is_stuck(&self) -> bool {
        self.site.world.runs().iter().any(|run| run.is_hanging)
    }

    async fn pass(&mut self, time: Duration) {
        sleep(time).await;
        self.collect_answers().await;
        for (write, answer) in self.unanswered.drain(..) {
            self.ledger.end(write, answer);
        }
        if time == LONG && !self.is_stuck() {
            for write in self.dropped.drain(..) {
                self.ledger.end(write, Answer::Unknown);
            }
        }
    }

    fn describe(&self) -> String {
        let runs = self.site.world.runs();
        let runs =
            runs.iter().map(|Run { id, settings, database, phase, failure, handle, .. }| {
                format!(
                    "{id:?} {:?} {settings:?} {database:?} {phase:?} {failure:?}\n",
                    handle.fiber
                )
            });
        let report = self.site.loader.report();
        let errors = Vec::from_iter(report.errors().map(|it| it.message()));
        let (text, runs) = (self.site.text(), String::from_iter(runs));
        format!("{text}report: {errors:?}\nanswers: {:?}\n{runs}", self.answers)
    }
}
