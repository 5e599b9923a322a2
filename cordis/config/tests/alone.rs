//! The stage works with no runtime, as it must inside a macro.

use std::fs;

use cordis_config::{
    Report,
    compose::{Composer, Memory},
    expression::Globals,
    files::Files,
};

#[test]
fn it_reads_groups_and_includes_and_writes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("cordis.yml");
    let text = "
- { id: g, name: cordis:group, disabled: !!js 1 === 1, config: [{ id: a, name: x }] }
- { id: more, name: cordis:include, config: { path: more.toml, initial: [{ id: b, name: y }] } }
";
    fs::write(&file, text).unwrap();

    let mut report = Report::default();
    let mut composer = Composer {
        file: &file,
        patches: &[],
        globals: &Globals::default(),
        files: &mut Files::default(),
        memory: &mut Memory::default(),
        purpose: cordis_config::compose::Purpose::Inspect,
        report: &mut report,
    };
    let entries = composer.compose().unwrap().entries;
    let found = Vec::from_iter(entries.iter().map(|it| (&*it.id, it.is_off, it.place().line())));
    assert_eq!(found, [("g", true, 2), ("a", true, 2), ("more", false, 3), ("more:b", false, 3)]);
    assert!(report.diagnostics.is_empty());
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}
