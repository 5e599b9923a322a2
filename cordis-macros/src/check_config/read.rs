//! Reads the files with the loader's own code, and keeps what bears on their wiring.

use std::{
    collections::HashMap,
    env,
    path::{Path, PathBuf},
};

use cordis_config::{
    Diagnostic, Report,
    compose::{Composer, Entry, Memory, Purpose},
    document::Place,
    expression::Globals,
    files::Files,
    names,
    secrets::printable,
    wiring::{self, Rule},
};

use super::parse::Input;
use crate::support::errors::Errors;

pub(super) struct Contents {
    pub(super) file: PathBuf,
    pub(super) patches: Vec<PathBuf>,
    /// Every file that was opened, so that an edit reruns the macro.
    pub(super) opened: Vec<PathBuf>,
    pub(super) entries: Vec<FileEntry>,
    /// Whether every entry is known. If not, any service may have a provider.
    pub(super) is_whole: bool,
    pub(super) warnings: Vec<String>,
}

pub(super) struct FileEntry {
    pub(super) parent: Option<usize>,
    pub(super) component: Option<Word>,
    pub(super) is_enabled: bool,
    pub(super) settings: Vec<(Word, Setting)>,
}

pub(super) struct Word {
    pub(super) written: String,
    pub(super) normal: String,
    pub(super) place: String,
    pub(super) may_be_unknown: bool,
}

pub(super) enum Setting {
    Inject,
    Isolate(Option<String>),
    Instance(String),
    Intercept,
}

/// The folder of the crate that is being compiled.
pub(super) fn crate_folder() -> PathBuf {
    env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default().into()
}

pub(super) fn files(input: &Input, errors: &mut Errors) -> Contents {
    let folder = crate_folder();
    let file = folder.join(input.file.value());
    let patches = Vec::from_iter(input.patches.iter().map(|it| folder.join(it.value())));
    let mut files = Files::default();
    let mut report = Report::default();
    let mut composer = Composer {
        file: &file,
        patches: &patches,
        globals: &Globals { env: Some(HashMap::new()), ..Globals::default() },
        files: &mut files,
        memory: &mut Memory::default(),
        purpose: Purpose::Build,
        report: &mut report,
    };
    let composition = composer.compose();

    let mut is_whole = composition.is_some();
    let mut entries: Vec<FileEntry> = Vec::new();
    for entry in composition.iter().flat_map(|it| &it.entries) {
        let settings = settings(entry);
        let is_sound = !entry.is_broken && settings.is_ok();
        let is_in_enabled = entry.parent.is_none_or(|parent| entries[parent].is_enabled);
        let settings = if entry.is_off { settings.ok() } else { report.ok(settings) };
        is_whole &= !entry.has_computed_path();
        entries.push(FileEntry {
            parent: entry.parent,
            component: component(entry).filter(|_| !entry.is_broken),
            is_enabled: !entry.is_off && is_sound && is_in_enabled,
            settings: settings.unwrap_or_default(),
        });
    }
    is_whole &= report.errors().next().is_none();

    report.sort();
    let mut warnings = Vec::new();
    for diagnostic in &report.diagnostics {
        if diagnostic.is_error() {
            errors.at(&input.file, text(diagnostic));
        } else {
            warnings.push(text(diagnostic));
        }
    }
    let mut opened = Vec::from_iter(files.seen.into_keys().filter(|path| is_readable(path)));
    opened.sort();
    Contents { file, patches, opened, entries, is_whole, warnings }
}

fn is_readable(path: &Path) -> bool {
    path.is_file() && std::fs::File::open(path).is_ok()
}

/// Without its level, which the compiler adds.
fn text(diagnostic: &Diagnostic) -> String {
    let text = diagnostic.to_string();
    text.split_once(": ").map_or(&*text, |(_, rest)| rest).to_owned()
}

fn component(entry: &Entry) -> Option<Word> {
    let name = entry.name();
    let does_nothing = names::is_reloader(name) || names::unneeded(name).is_some();
    if entry.is_group() || entry.is_include() || does_nothing {
        return None;
    }
    let features = [("http", cfg!(feature = "http")), ("console", cfg!(feature = "console"))];
    let is_built_in = names::feature_for(name).is_some_and(|it| features.contains(&(it, true)));
    let normal = if is_built_in { name.to_owned() } else { names::normal_component(name) };
    Some(word(name, normal, entry.place(), false))
}

fn settings(entry: &Entry) -> Result<Vec<(Word, Setting)>, Diagnostic> {
    let mut settings = Vec::new();
    for wiring::Setting { service, place, rule } in wiring::settings(entry)? {
        let may_be_unknown = names::ALWAYS_THERE.contains(&service);
        let setting = match rule {
            Rule::Inject => Ok(Setting::Inject),
            Rule::Isolate(value) => {
                wiring::label(value).map(|label| Setting::Isolate(label.map(|it| printable(it))))
            }
            Rule::Instance(value) => {
                wiring::instance_name(value).map(|name| Setting::Instance(printable(name)))
            }
            Rule::Intercept(_) => Ok(Setting::Intercept),
        };
        // The loader reads the value only if there is such a service.
        if setting.is_ok() || !may_be_unknown {
            settings.push((word(service, names::normal(service), place, may_be_unknown), setting?));
        }
    }
    Ok(settings)
}

fn word(written: &str, normal: String, place: &Place, may_be_unknown: bool) -> Word {
    let place = printable(&place.to_string());
    Word { written: printable(written), normal, place, may_be_unknown }
}
