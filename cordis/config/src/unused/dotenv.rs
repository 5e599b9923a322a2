//! A `.env` that nothing reads, though it has a variable that an expression wants.

use std::{
    collections::{HashMap, HashSet},
    path::{Path, PathBuf},
};

use super::Warnings;
use crate::{
    document::{Kind, Node, short_name},
    env_file,
    expression::Globals,
    records::Record,
};

/// The names in each `.env` that has been looked at, less those that have had their warning.
#[derive(Default)]
pub(crate) struct Dotenv(HashMap<PathBuf, HashSet<String>>);

impl Dotenv {
    /// Looks beside the file of each expression, and beside the `main` one.
    pub(crate) fn check(
        &mut self,
        record: &Record,
        is_on: bool,
        main: &Path,
        globals: &Globals,
        warnings: &mut Warnings,
    ) {
        let mut nodes = Vec::from_iter(record.get("disabled"));
        if is_on {
            let fields = ["intercept", "restart", "timeout", "required"];
            nodes.extend(fields.iter().filter_map(|key| record.get(key)));
            nodes.extend(record.own_config());
        }
        while let Some(node) = nodes.pop() {
            nodes.extend(node.children());
            let Kind::Expression(code) = &node.kind else { continue };
            for name in variables(code).filter(|name| globals.variable(name).is_none()) {
                self.warn(node, name, main, warnings);
            }
        }
    }

    fn warn(&mut self, node: &Node, name: &str, main: &Path, warnings: &mut Warnings) {
        for file in [&node.place.source.path, main] {
            let path = file.with_file_name(".env");
            let names = self.0.entry(path.clone());
            let names = names.or_insert_with(|| env_file::names(&path).into_iter().collect());
            if names.remove(name) {
                let path = short_name(&path);
                let message = format!("`{name}` is not set: `{path}` has it, but is not read");
                let help = format!("pass `--env-file {path}`, or call `Options::env_file`");
                warnings.add(&node.place, message, help);
                return;
            }
        }
    }
}

/// The names after `process.env`. A match inside a literal does no harm to a hint.
fn variables(code: &str) -> impl Iterator<Item = &str> {
    code.split("process.env").skip(1).filter_map(|rest| {
        let rest = rest.trim_start_matches(['?', '.', '[', '\'', '"', ' ']);
        let name = rest.split(|it: char| !it.is_alphanumeric() && it != '_').next()?;
        (!name.is_empty()).then_some(name)
    })
}
