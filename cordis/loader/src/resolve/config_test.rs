//! The test that `check_config!` makes. It reads each config with its real type, and starts nothing.

use std::{collections::HashMap, path::PathBuf};

use cordis_config::{
    Diagnostic, Report,
    compose::{Composer, Composition, Entry, Memory, Purpose},
    document::{Kind, Node},
    expression::{Evaluator, Globals},
    files::Files,
    names,
};

use crate::resolve::{catalogue::Catalogue, deserialize};

/// Reads `file` with `patches`.
///
/// # Panics
///
/// If a config cannot be read, or has a field that its type does not.
#[track_caller]
pub fn test_configs(file: &str, patches: &[&str]) {
    // The result must not depend on the machine that runs the test.
    let globals = Globals { env: Some(HashMap::new()), ..Globals::default() };
    let mut report = Report::default();
    let mut composer = Composer {
        file: &file.into(),
        patches: &Vec::from_iter(patches.iter().map(PathBuf::from)),
        globals: &globals,
        files: &mut Files::default(),
        memory: &mut Memory::default(),
        purpose: Purpose::Build,
        report: &mut report,
    };
    let composition = composer.compose();
    // The compiler has given these warnings.
    report.diagnostics.retain(Diagnostic::is_error);
    if let Some(composition) = &composition {
        let catalogue = Catalogue::linked();
        for entry in composition.entries.iter().filter(|it| may_run(composition, it, &globals)) {
            let read = read_config(entry, &catalogue, &globals, &mut report.diagnostics);
            report.ok(read);
        }
    }
    assert!(report.diagnostics.is_empty(), "\n{report}");
}

fn may_run(composition: &Composition, entry: &Entry, globals: &Globals) -> bool {
    let is_off = |disabled: &Node| {
        !disabled.has_expression()
            && Evaluator::new(globals, None).is_truthy(disabled).unwrap_or(true)
    };
    let is_component = !entry.is_group() && !entry.is_include() && !entry.is_broken;
    is_component && !composition.ancestry(entry).filter_map(|it| it.get("disabled")).any(is_off)
}

fn read_config(
    entry: &Entry,
    catalogue: &Catalogue,
    globals: &Globals,
    warnings: &mut Vec<Diagnostic>,
) -> Result<(), Diagnostic> {
    let name = entry.name();
    let component = match catalogue.component(name) {
        Ok(component) => component,
        // An expression may turn it off wherever the program lacks it.
        Err(_) if entry.is_off => return Ok(()),
        Err(_) if names::is_reloader(name) || names::unneeded(name).is_some() => return Ok(()),
        Err(error) => return Err(error.at(entry.place())),
    };
    let absent = Node::new(Kind::Null, entry.place().clone());
    let config = entry.get("config").unwrap_or(&absent);
    let reader = component.file_reader().map_err(|error| error.at(&config.place))?;
    if !has_values(config, globals) {
        return Ok(());
    }
    let value = Evaluator::new(globals, None).resolve(config)?.unwrap_or(absent);
    deserialize::read(&value, reader, warnings).map(drop)
}

/// Whether each expression has a value without a variable, a service or a function of the host.
fn has_values(node: &Node, globals: &Globals) -> bool {
    if !matches!(node.kind, Kind::Expression(_)) {
        return node.children().all(|child| has_values(child, globals));
    }
    match Evaluator::new(globals, None).resolve(node) {
        Ok(Some(Node { kind: Kind::Float(number), .. })) => !number.is_nan(),
        Ok(Some(_)) => true,
        Ok(None) | Err(_) => false,
    }
}
