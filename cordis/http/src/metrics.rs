//! A system's statistics as OpenMetrics text.

use std::fmt::{self, Display, Formatter, Write};

use cordis::{
    State, System,
    supervision::{Health, Statistics},
};

pub(crate) const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

const STATES: [State; 5] =
    [State::Pending, State::Loading, State::Active, State::Unloading, State::Failed];

pub(crate) struct Metrics {
    health: Health,
    components: Vec<Statistics>,
}

impl Metrics {
    pub(crate) fn of(system: &System) -> Self {
        Self { health: system.health(), components: system.statistics() }
    }
}

impl Display for Metrics {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        family(f, "cordis_live", "gauge", "1 unless a required component has given up.")?;
        writeln!(f, "cordis_live {}", u8::from(self.health.live))?;
        family(f, "cordis_ready", "gauge", "1 while every required component is active.")?;
        writeln!(f, "cordis_ready {}", u8::from(self.health.ready))?;

        family(f, "cordis_fibers", "gauge", "How many fibers of a component are in each state.")?;
        for it in &self.components {
            for state in STATES {
                writeln!(
                    f,
                    "cordis_fibers{{{},state=\"{state}\"}} {}",
                    Labels(it),
                    it.fibers_in(state)
                )?;
            }
        }
        family(
            f,
            "cordis_restarts",
            "counter",
            "Loads of a component other than a fiber's first.",
        )?;
        for it in &self.components {
            writeln!(f, "cordis_restarts_total{{{}}} {}", Labels(it), it.restarts)?;
        }
        family(f, "cordis_failures", "counter", "How often a component has failed.")?;
        for it in &self.components {
            writeln!(f, "cordis_failures_total{{{}}} {}", Labels(it), it.failures)?;
        }
        family(f, "cordis_load_seconds", "gauge", "How long its latest successful load took.")?;
        writeln!(f, "# UNIT cordis_load_seconds seconds")?;
        for it in &self.components {
            if let Some(time) = it.load_time {
                writeln!(f, "cordis_load_seconds{{{}}} {}", Labels(it), time.as_secs_f64())?;
            }
        }
        writeln!(f, "# EOF")
    }
}

fn family(f: &mut Formatter<'_>, name: &str, kind: &str, help: &str) -> fmt::Result {
    writeln!(f, "# TYPE {name} {kind}\n# HELP {name} {help}")
}

struct Labels<'a>(&'a Statistics);

impl Display for Labels<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let entry = self.0.entry.as_deref().unwrap_or_default();
        write!(f, "component=\"{}\",entry=\"{}\"", Escaped(self.0.component), Escaped(entry))
    }
}

struct Escaped<'a>(&'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '\\' => f.write_str(r"\\"),
            '"' => f.write_str(r#"\""#),
            '\n' => f.write_str(r"\n"),
            _ => f.write_char(c),
        })
    }
}
