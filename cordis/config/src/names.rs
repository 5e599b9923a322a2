//! How a file names components and services, and the names that need nothing behind them.

use heck::ToKebabCase;

/// The component that reloads code. Without it in the program, its entries do nothing.
pub const RELOADER: &str = "hmr";

/// Services of the original whose work the runtime does by itself.
pub const ALWAYS_THERE: [&str; 2] = ["timer", "logger"];

/// `memory-store` for that, `memory_store` and `MemoryStore`.
pub fn normal(name: &str) -> String {
    name.to_kebab_case()
}

/// The same for the `name` of an entry.
pub fn normal_component(name: &str) -> String {
    normal(name.strip_prefix("cordis:").unwrap_or(name))
}

pub fn is_reloader(name: &str) -> bool {
    name == RELOADER || name == "cordis:hmr" || plugin_of_the_original(name) == Some(RELOADER)
}

/// A plugin of the original whose work the runtime does by itself.
pub struct Unneeded {
    /// Why it does nothing, if that is worth a warning.
    pub reason: Option<&'static str>,
}

pub fn unneeded(name: &str) -> Option<Unneeded> {
    let reason = match plugin_of_the_original(name)? {
        "timer" => None,
        "logger-console" => Some("logging is `tracing`, which the host sets up"),
        _ => return None,
    };
    Some(Unneeded { reason })
}

fn plugin_of_the_original(name: &str) -> Option<&str> {
    let scopes = ["@cordisjs/plugin-", "@deepseek-ai/cordis-plugin-"];
    scopes.iter().find_map(|scope| name.strip_prefix(scope))
}
