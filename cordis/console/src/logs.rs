//! The latest lines of the log, kept for each fiber.

use std::{
    collections::{BTreeMap, HashMap, VecDeque},
    fmt::{self, Write},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::SystemTime,
};

use cordis_loader::__private::{Extension, submit};
use tracing::{
    Event, Level, Subscriber,
    field::{Field, Visit},
    span::{Attributes, Id},
};
use tracing_subscriber::{Layer, layer::Context, registry::LookupSpan};

/// So that one fiber that floods the log pushes out only its own lines.
const LINES_PER_FIBER: usize = 200;
const LINES_IN_ALL: usize = 5000;
const BYTES_PER_LINE: usize = 2000;

/// A `tracing` layer that keeps the latest lines for the console: 200 of each fiber and 5,000 in
/// all, of up to 2,000 bytes each.
///
/// The loader's `Cli` adds it to the subscriber that it sets up. Add it yourself to your own:
///
/// ```
/// use tracing_subscriber::prelude::*;
///
/// tracing_subscriber::fmt().finish().with(cordis::console::LogLayer::default()).init();
/// ```
#[derive(Clone, Default)]
pub struct LogLayer(Arc<Mutex<Buffer>>);

submit!(Extension::Log(|| Box::new(LogLayer::default())));

#[derive(Default)]
struct Buffer {
    lines: BTreeMap<u64, Arc<Line>>,
    /// The numbers of each fiber's lines, oldest first. `None` is the host.
    by_fiber: HashMap<Option<u64>, VecDeque<u64>>,
    written: u64,
}

pub(crate) struct Line {
    pub(crate) time: SystemTime,
    pub(crate) level: Level,
    pub(crate) author: Option<Arc<Author>>,
    pub(crate) text: String,
}

/// The fields of a fiber's span.
#[derive(Default)]
pub(crate) struct Author {
    pub(crate) fiber: u64,
    pub(crate) component: String,
    pub(crate) entry: Option<String>,
}

impl LogLayer {
    /// The one in the current subscriber.
    pub(crate) fn installed() -> Option<Self> {
        tracing::dispatcher::get_default(|subscriber| subscriber.downcast_ref().cloned())
    }

    /// The latest `most` lines that are wanted, oldest first.
    pub(crate) fn latest(&self, most: usize, is_wanted: impl Fn(&Line) -> bool) -> Vec<Arc<Line>> {
        // Copied first, since everything that logs waits for the lock.
        let mut lines = Vec::from_iter(self.lock().lines.values().cloned());
        lines.retain(|line| is_wanted(line));
        lines.split_off(lines.len().saturating_sub(most))
    }

    fn lock(&self) -> MutexGuard<'_, Buffer> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Line {
    fn fiber(&self) -> Option<u64> {
        self.author.as_ref().map(|author| author.fiber)
    }
}

impl Buffer {
    fn push(&mut self, line: Line) {
        let fiber = line.fiber();
        self.written += 1;
        self.lines.insert(self.written, Arc::new(line));
        let own = self.by_fiber.entry(fiber).or_default();
        own.push_back(self.written);
        if own.len() > LINES_PER_FIBER {
            self.drop_oldest_of(fiber);
        } else if self.lines.len() > LINES_IN_ALL
            && let Some(oldest) = self.lines.values().next()
        {
            self.drop_oldest_of(oldest.fiber());
        }
    }

    fn drop_oldest_of(&mut self, fiber: Option<u64>) {
        let Some(own) = self.by_fiber.get_mut(&fiber) else { return };
        if let Some(number) = own.pop_front() {
            self.lines.remove(&number);
        }
        if own.is_empty() {
            self.by_fiber.remove(&fiber);
        }
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for LogLayer {
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, S>) {
        let metadata = attributes.metadata();
        if metadata.name() == "fiber"
            && metadata.target().starts_with("cordis")
            && let Some(span) = context.span(id)
        {
            let mut author = Author::default();
            attributes.record(&mut author);
            span.extensions_mut().replace(Arc::new(author));
        }
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let mut spans = context.event_scope(event).into_iter().flatten();
        let author = spans.find_map(|span| span.extensions().get::<Arc<Author>>().cloned());
        let mut text = Text::default();
        event.record(&mut text);
        let level = *event.metadata().level();
        self.lock().push(Line { time: SystemTime::now(), level, author, text: text.kept });
    }
}

impl Visit for Author {
    fn record_u64(&mut self, field: &Field, value: u64) {
        if field.name() == "id" {
            self.fiber = value;
        }
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        match field.name() {
            "component" => self.component = value.to_owned(),
            "entry" => self.entry = Some(value.to_owned()),
            _ => {}
        }
    }

    fn record_debug(&mut self, _: &Field, _: &dyn fmt::Debug) {}
}

/// An event's message and fields, up to the limit.
#[derive(Default)]
struct Text {
    kept: String,
    is_cut: bool,
}

impl Write for Text {
    fn write_str(&mut self, more: &str) -> fmt::Result {
        if !self.is_cut {
            let end = more.floor_char_boundary(BYTES_PER_LINE - self.kept.len());
            self.is_cut = end < more.len();
            self.kept.push_str(&more[..end]);
            self.kept.extend(self.is_cut.then_some('…'));
        }
        Ok(())
    }
}

impl Visit for Text {
    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        let gap = if self.kept.is_empty() { "" } else { " " };
        let _only_a_value_can_fail = match field.name() {
            "message" => write!(self, "{gap}{value:?}"),
            name => write!(self, "{gap}{name}={value:?}"),
        };
    }
}

impl fmt::Debug for LogLayer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LogLayer").finish_non_exhaustive()
    }
}
