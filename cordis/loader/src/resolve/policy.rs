//! Reads an entry's `restart`, `timeout` and `required`.
//!
//! Nothing here is an error. Older files may use these names for fields of their own, and must still
//! run, so a value that cannot be read gets a warning and counts as left out. No warning quotes a
//! value, since an expression may have given it.

use std::time::Duration;

use cordis::{Restart, Supervision};
use cordis_config::{
    Diagnostic, Report,
    document::{Field, Kind, Node, Origin},
    expression::{Evaluator, Globals, services_read},
};

use super::spelling::{self, DURATION, duration};

const RESTART_KEYS: [&str; 5] = ["delay", "max_delay", "attempts", "reset_after", "jitter"];
pub(crate) const TIMEOUT_KEYS: [&str; 2] = ["load", "unload"];

const RESTART: &str = "`on-failure`, `never` or a map such as `{ delay: 1s, attempts: 10 }`";
const TIMEOUT: &str = "a map such as `{ load: 30s, unload: 10s }`";
const LIMIT: &str = "`never` or a duration such as `200ms`, `30s` or `1m 30s`";
const COUNT: &str = "a whole number from 0 to 4294967295";
const FLAG: &str = "`true` or `false`";

/// The policy that an entry sets itself. `field` gives the value of one of its fields.
pub(crate) fn read<'a>(
    field: impl Fn(&str) -> Option<&'a Node>,
    globals: &Globals,
    report: &mut Report,
) -> Supervision {
    let mut reader = Reader { globals, report };
    let mut policy = Supervision::default();
    if let Some(restart) = field("restart").and_then(|node| reader.restart(node)) {
        policy = policy.restart(restart);
    }
    if let Some(limits) = field("timeout").and_then(|node| reader.timeout(node)) {
        policy = policy.or(limits);
    }
    if let Some(required) = field("required").and_then(|node| reader.value("required", node, flag))
    {
        policy = policy.required(required);
    }
    policy
}

struct Reader<'a> {
    globals: &'a Globals,
    report: &'a mut Report,
}

impl Reader<'_> {
    fn restart(&mut self, node: &Node) -> Option<Restart> {
        let node = self.evaluate("restart", node)?;
        match &node.kind {
            Kind::Text(word) if &**word == "on-failure" => Some(Restart::on_failure()),
            Kind::Text(word) if &**word == "never" => Some(Restart::never()),
            Kind::Map(fields) => Some(self.backoff(fields, node.origin)),
            _ => {
                let mut warning = expected(RESTART, &node);
                if let Some(word) = node.text() {
                    warning = warning.suggest(word, ["on-failure", "never"]);
                }
                self.ignore("restart", warning);
                None
            }
        }
    }

    fn backoff(&mut self, fields: &[Field], origin: Origin) -> Restart {
        let mut restart = Restart::on_failure();
        for field @ Field { key, value, .. } in fields {
            let name = &format!("restart.{key}");
            let changed = match &**key {
                "delay" => self.value(name, value, pause).map(|it| restart.delay(it)),
                "max_delay" => self.value(name, value, pause).map(|it| restart.max_delay(it)),
                "attempts" => self.value(name, value, count).map(|it| restart.attempts(it)),
                "reset_after" => self.value(name, value, pause).map(|it| restart.reset_after(it)),
                "jitter" => self.value(name, value, flag).map(|it| restart.jitter(it)),
                _ => {
                    self.report.push(unknown_key("restart", field, origin, &RESTART_KEYS));
                    None
                }
            };
            restart = changed.unwrap_or(restart);
        }
        restart
    }

    fn timeout(&mut self, node: &Node) -> Option<Supervision> {
        let node = self.evaluate("timeout", node)?;
        let Some(fields) = node.fields() else {
            self.ignore("timeout", expected(TIMEOUT, &node));
            return None;
        };
        let mut limits = Supervision::default();
        for field @ Field { key, value, .. } in fields {
            let name = &format!("timeout.{key}");
            let changed = match &**key {
                "load" => self.value(name, value, limit).map(|it| limits.load_timeout(it)),
                "unload" => self.value(name, value, limit).map(|it| limits.unload_timeout(it)),
                _ => {
                    self.report.push(unknown_key("timeout", field, node.origin, &TIMEOUT_KEYS));
                    None
                }
            };
            limits = changed.unwrap_or(limits);
        }
        Some(limits)
    }

    fn value<T>(
        &mut self,
        name: &str,
        node: &Node,
        parse: fn(&Node) -> Result<T, Diagnostic>,
    ) -> Option<T> {
        let node = self.evaluate(name, node)?;
        parse(&node).map_err(|why| self.ignore(name, why)).ok()
    }

    /// `None` for null and `undefined`. Expressions inside a map are left, so that each fails alone.
    fn evaluate(&mut self, name: &str, node: &Node) -> Option<Node> {
        let value = match node.kind {
            Kind::Expression(_) => services_read(node, self.globals)
                .and_then(|_| Evaluator::new(self.globals, None).resolve(node))
                .map_err(|why| self.ignore(name, why))
                .ok()??,
            _ => node.clone(),
        };
        (value.kind != Kind::Null).then_some(value)
    }

    fn ignore(&mut self, name: &str, why: Diagnostic) {
        self.report.push(why.prefixed(&format!("`{name}` is ignored")).into_warning());
    }
}

fn flag(node: &Node) -> Result<bool, Diagnostic> {
    spelling::boolean(node, FLAG)
}

fn count(node: &Node) -> Result<u32, Diagnostic> {
    let whole = match spelling::number(node, COUNT)? {
        Kind::Integer(number) => number,
        // JavaScript has one kind of number. The cast saturates.
        Kind::Float(number) if number.fract() == 0.0 => number as i128,
        _ => return Err(expected(COUNT, node)),
    };
    u32::try_from(whole).map_err(|_| expected(COUNT, node))
}

fn pause(node: &Node) -> Result<Duration, Diagnostic> {
    duration(node, DURATION)
}

fn limit(node: &Node) -> Result<Duration, Diagnostic> {
    if node.text() == Some("never") { Ok(Duration::MAX) } else { duration(node, LIMIT) }
}

/// For a value that may be of the right kind, where "found text" would mislead.
fn expected(accepted: &str, node: &Node) -> Diagnostic {
    Diagnostic::error(format!("expected {accepted}")).at(&node.place)
}

fn unknown_key(name: &str, field: &Field, origin: Origin, known: &[&str]) -> Diagnostic {
    let Field { key, key_place, .. } = field;
    let message = match origin {
        Origin::Evaluated => {
            format!("this expression gives `{name}` an unknown key, which is ignored")
        }
        _ => format!("`{name}` has no key `{key}`, so it is ignored"),
    };
    let help = format!("its keys are `{}`", known.join("`, `"));
    Diagnostic::warning(message).at(key_place).help(help).suggest(key, known)
}
