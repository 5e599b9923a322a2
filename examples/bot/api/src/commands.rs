//! The registry that connects adapters to plugins.

use std::{
    collections::HashMap,
    pin::Pin,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use cordis::{Lease, Registry, prelude::*};
use tokio::time::timeout;

/// How long a message waits for a plugin that is restarting.
const PATIENCE: Duration = Duration::from_secs(3);

/// Where a message came from.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    /// Standard input.
    Terminal,
    /// A request to the port.
    Http,
}

/// What a command is called and who may use it.
#[derive(Clone, Copy)]
pub struct Spec {
    /// Its name, then its arguments.
    pub usage: &'static str,
    /// What it does.
    pub about: &'static str,
    terminal_only: bool,
}

impl Spec {
    /// A command that anyone may use.
    pub fn new(usage: &'static str, about: &'static str) -> Self {
        Self { usage, about, terminal_only: false }
    }

    /// Keeps it from the network.
    pub fn terminal_only(self) -> Self {
        Self { terminal_only: true, ..self }
    }

    fn allows(&self, origin: Origin) -> bool {
        !self.terminal_only || origin == Origin::Terminal
    }
}

/// One use of a command.
pub struct Call {
    /// What follows the command's name.
    pub text: String,
    /// Who is asking.
    pub origin: Origin,
}

struct Command {
    spec: Spec,
    run: Box<dyn Fn(Call) -> Reply + Send + Sync>,
}

type Reply = Pin<Box<dyn Future<Output = Result<String>> + Send>>;

/// The commands that are there at the moment.
#[component(name = "commands")]
#[provide(Self)]
pub struct Commands {
    table: Registry<&'static str, Command>,
    /// Who last added each.
    owners: Mutex<HashMap<&'static str, Fiber>>,
}

#[service]
impl Commands {
    /// Adds a command for as long as the caller is loaded. Each call gets a clone of `state`.
    pub fn add<S, F>(
        &self,
        caller: &Caller,
        spec: Spec,
        state: &S,
        handler: impl Fn(S, Call) -> F + Send + Sync + 'static,
    ) where
        S: Clone + Send + Sync + 'static,
        F: Future<Output = Result<String>> + Send + 'static,
    {
        let state = state.clone();
        let run = Box::new(move |call| Box::pin(handler(state.clone(), call)) as Reply);
        let name = first_word(spec.usage).0;
        self.owners().extend(caller.fiber().map(|owner| (name, owner)));
        self.table.insert(caller, name, Command { spec, run });
    }

    /// The reply to a message.
    pub async fn reply(&self, message: &str, origin: Origin) -> String {
        let (name, text) = first_word(message);
        // The lease keeps the plugin, and so the store under it, loaded until the reply is ready.
        match timeout(PATIENCE, self.lease(name)).await.ok().flatten() {
            None if name.is_empty() => "say something, such as `help`".to_owned(),
            None => format!("unknown command `{name}`; try `help`"),
            Some(command) if !command.spec.allows(origin) => {
                format!("`{name}` only works on the terminal")
            }
            Some(command) => {
                let reply = (command.run)(Call { text: text.to_owned(), origin }).await;
                reply.unwrap_or_else(|error| format!("error: {error:#}"))
            }
        }
    }

    /// The commands that `origin` may use.
    pub fn available(&self, origin: Origin) -> Vec<Spec> {
        let specs = self.table.entries().into_iter().map(|(_, command)| command.spec);
        specs.filter(|spec| spec.allows(origin)).collect()
    }
}

impl Commands {
    /// Waits while the command's plugin is still mounted and not running.
    async fn lease(&self, name: &str) -> Option<Lease<Command>> {
        loop {
            let changed = self.table.changed();
            let state = self.owners().get(name).map(Fiber::state);
            let command = self.table.lease(name);
            if command.is_some() || matches!(state, None | Some(State::Disposed)) {
                return command;
            }
            changed.await;
        }
    }

    fn owners(&self) -> MutexGuard<'_, HashMap<&'static str, Fiber>> {
        self.owners.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The first word, and the rest.
pub fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim();
    text.split_once(char::is_whitespace)
        .map_or((text, ""), |(word, rest)| (word, rest.trim_start()))
}
