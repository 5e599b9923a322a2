//! The last resort, which ends the process at the limit or on a second signal.
//!
//! Its thread runs no user code, does no I/O and needs no tokio runtime, so nothing can hold it up.

use std::{
    io::{self, Write},
    pin::pin,
    sync::{
        Arc, Mutex, OnceLock, PoisonError,
        mpsc::{self, Receiver, RecvTimeoutError, Sender},
    },
    task::{Context, Wake, Waker},
    thread,
    time::{Duration, Instant},
};

use cordis::{State, System};
use tokio::sync::watch;

use super::{signals::Signals, stop::Deadline};

/// Tools such as `timeout` send a signal to the process and another to its group.
const DUPLICATE_WITHIN: Duration = Duration::from_millis(250);
/// After a second signal, the time that the command has to return by itself.
const TIME_TO_RETURN: Duration = Duration::from_millis(250);
/// The time that standard error has to take the last message.
const TIME_TO_REPORT: Duration = Duration::from_millis(100);

/// The watchdog of a command that has returned.
static LINGERING: Mutex<Option<Watchdog>> = Mutex::new(None);

/// Dropping it disarms it.
pub(super) struct Watchdog {
    events: Sender<Event>,
    signals: Signals,
    heard: watch::Receiver<Heard>,
    clock: Clock,
}

#[derive(PartialEq, PartialOrd)]
enum Heard {
    Nothing,
    FirstSignal,
    SecondSignal,
}

enum Event {
    FirstSignal,
    SecondSignal,
    /// The future of `System::exit_requested` is to be polled.
    Woken,
    Returned {
        code: u8,
        is_recoverable: bool,
    },
    RuntimeShutdown,
    Disarmed,
}

/// Gives the command and the watchdog the same deadline, whichever learns of the stop first.
#[derive(Clone)]
struct Clock {
    began: Arc<OnceLock<Instant>>,
    limit: Duration,
}

impl Clock {
    fn start(&self) -> Deadline {
        Deadline { began: *self.began.get_or_init(Instant::now), limit: self.limit }
    }
}

impl Watchdog {
    pub(super) fn start(system: System, limit: Duration) -> io::Result<Self> {
        // A host that runs the command again has not ended with the earlier one.
        set_lingering(None);
        let (events, receiver) = mpsc::channel();
        let (sender, heard) = watch::channel(Heard::Nothing);
        let signals = Signals::listen(signal_counter(events.clone(), sender))?;
        let clock = Clock { began: Arc::default(), limit };
        let waker = Waker::from(Arc::new(WakeByEvent(events.clone())));
        let exit_requested = system.exit_requested();
        let timer = Timer {
            system,
            clock: clock.clone(),
            deadline: None,
            signals: Heard::Nothing,
            returned: None,
        };
        thread::Builder::new()
            .name("cordis-watchdog".into())
            .spawn(move || timer.run(&receiver, exit_requested, &waker))?;
        Ok(Self { events, signals, heard, clock })
    }

    pub(super) fn listen_for_hangup(&self) -> io::Result<()> {
        self.signals.add_hangup()
    }

    pub(super) async fn first_signal(&self) {
        self.hear(Heard::FirstSignal).await;
    }

    pub(super) async fn second_signal(&self) {
        self.hear(Heard::SecondSignal).await;
    }

    async fn hear(&self, wanted: Heard) {
        self.heard.clone().wait_for(|heard| *heard >= wanted).await.ok();
    }

    /// The deadline of the stop that has been asked for.
    pub(super) fn deadline(&self) -> Deadline {
        self.clock.start()
    }

    /// Stays armed for the rest of the process, which it now ends with `code`.
    ///
    /// If `is_recoverable`, the limit starts anew at a signal or when the runtime shuts down.
    pub(super) fn linger(self, code: u8, is_recoverable: bool) {
        self.events.send(Event::Returned { code, is_recoverable }).ok();
        let sentinel = RuntimeSentinel(self.events.clone());
        tokio::spawn(async move {
            let _dropped_with_the_runtime = sentinel;
            std::future::pending::<()>().await;
        });
        set_lingering(Some(self));
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        self.events.send(Event::Disarmed).ok();
    }
}

fn set_lingering(watchdog: Option<Watchdog>) {
    *LINGERING.lock().unwrap_or_else(PoisonError::into_inner) = watchdog;
}

fn signal_counter(events: Sender<Event>, heard: watch::Sender<Heard>) -> impl FnMut() {
    let mut first = None::<Instant>;
    move || match first {
        None => {
            first = Some(Instant::now());
            events.send(Event::FirstSignal).ok();
            heard.send_replace(Heard::FirstSignal);
        }
        Some(first) if first.elapsed() < DUPLICATE_WITHIN => {}
        Some(_) => {
            events.send(Event::SecondSignal).ok();
            heard.send_replace(Heard::SecondSignal);
        }
    }
}

struct WakeByEvent(Sender<Event>);

impl Wake for WakeByEvent {
    fn wake(self: Arc<Self>) {
        self.0.send(Event::Woken).ok();
    }
}

struct RuntimeSentinel(Sender<Event>);

impl Drop for RuntimeSentinel {
    fn drop(&mut self) {
        self.0.send(Event::RuntimeShutdown).ok();
    }
}

/// The state of the watchdog's thread.
struct Timer {
    system: System,
    clock: Clock,
    deadline: Option<Deadline>,
    signals: Heard,
    /// The command's exit code, once it has one.
    returned: Option<u8>,
}

impl Timer {
    fn run(mut self, events: &Receiver<Event>, exit_requested: impl Future, waker: &Waker) {
        let mut exit_requested = pin!(exit_requested);
        let mut context = Context::from_waker(waker);
        loop {
            let is_serving = self.deadline.is_none() && self.returned.is_none();
            if is_serving && exit_requested.as_mut().poll(&mut context).is_ready() {
                self.arm();
            }
            let time_left = self.deadline.map_or(Duration::MAX, Deadline::time_left);
            match events.recv_timeout(time_left) {
                Ok(Event::Woken) => {}
                Ok(Event::FirstSignal) => {
                    self.signals = Heard::FirstSignal;
                    self.arm();
                }
                Ok(Event::SecondSignal) => self.hurry(),
                Ok(Event::Returned { code, is_recoverable }) => {
                    self.note_return(code, is_recoverable)
                }
                Ok(Event::RuntimeShutdown) => {
                    self.arm();
                    #[cfg(target_os = "linux")]
                    super::stdin::end_pending_reads();
                }
                Ok(Event::Disarmed) | Err(RecvTimeoutError::Disconnected) => return,
                Err(RecvTimeoutError::Timeout) => self.end_process(),
            }
        }
    }

    fn arm(&mut self) {
        self.deadline.get_or_insert_with(|| self.clock.start());
    }

    fn hurry(&mut self) {
        if self.signals != Heard::SecondSignal {
            self.signals = Heard::SecondSignal;
            self.deadline = Some(Deadline { began: Instant::now(), limit: TIME_TO_RETURN });
        }
    }

    fn note_return(&mut self, code: u8, is_recoverable: bool) {
        self.returned = Some(code);
        if is_recoverable && self.signals == Heard::Nothing {
            self.deadline = None;
            self.clock.began = Arc::default();
        } else {
            self.arm();
        }
    }

    fn end_process(self) -> ! {
        let code = self.returned.unwrap_or(1);
        let (reported, wait) = mpsc::channel::<()>();
        // The report may block on a full pipe or a lock, so another thread makes it.
        let report = move || {
            self.report().ok();
            drop(reported);
        };
        thread::Builder::new().spawn(report).ok();
        wait.recv_timeout(TIME_TO_REPORT).ok();
        // `std::process::exit` would run exit handlers, which can block too.
        signal_hook::low_level::exit(code.into())
    }

    fn report(&self) -> io::Result<()> {
        let when = match self.signals {
            Heard::SecondSignal => "after a second signal".to_owned(),
            _ => format!("at the limit of {}", humantime::format_duration(self.clock.limit)),
        };
        let why = match self.returned {
            Some(_) => "the host or its blocking work has not ended",
            None => "a thread is blocked",
        };
        writeln!(io::stderr(), "ending the process {when}: {why}")?;
        let problems = self.system.health().problems;
        let busy =
            problems.iter().filter(|it| matches!(it.state, State::Loading | State::Unloading));
        for reason in busy.flat_map(|problem| &problem.reasons) {
            writeln!(io::stderr(), "  {reason}")?;
        }
        io::stdout().flush()
    }
}
