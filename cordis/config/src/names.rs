//! How a file names components and services, and the names that need nothing behind them.

use heck::ToKebabCase;

/// The component that reloads code. Without it in the program, its entries do nothing.
pub const RELOADER: &str = "hmr";

/// Services of the original whose work the runtime does by itself.
pub const ALWAYS_THERE: [&str; 2] = ["timer", "logger"];

/// The built-in components, each with the feature of `cordis` that adds it.
const BUILT_IN: [(&str, &str); 3] =
    [("cordis:http", "http"), ("cordis:health", "http"), ("cordis:console", "console")];

/// `None` unless `name` is that of a built-in component.
pub fn feature_for(name: &str) -> Option<&'static str> {
    BUILT_IN.iter().find(|(known, _)| *known == name).map(|(_, feature)| *feature)
}

/// `memory-store` for that, `memory_store` and `MemoryStore`. A built-in name has one spelling.
pub fn normal(name: &str) -> String {
    if feature_for(name).is_some() { name.to_owned() } else { name.to_kebab_case() }
}

/// The same for the `name` of an entry, unless the program has a built-in component of that name.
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
