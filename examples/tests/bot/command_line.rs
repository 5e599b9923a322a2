//! The loader's commands, on the bot's components.

use std::process::Command;

use serde_json::{Value, json};

use crate::process::CONFIG;

/// Runs the bot on these files, and returns its exit code, output and errors.
fn run(arguments: &str, files: &[(&str, &str)]) -> (i32, String, String) {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    let mut command = Command::new(env!("CARGO_BIN_EXE_bot"));
    command
        .args(arguments.split(' '))
        .current_dir(&folder)
        .env_remove("PORT")
        .env("BOT_DB", "hunter2");
    let output = command.output().unwrap();
    assert_eq!(folder.path().read_dir().unwrap().count(), files.len(), "it started something");
    let [stdout, stderr] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    assert!(!stdout.contains("hunter2") && !stderr.contains(['\x1b']), "{stdout}{stderr}");
    (output.status.code().unwrap(), stdout, stderr)
}

#[test]
fn check_passes_the_bots_own_file() {
    assert_eq!(run("check", &[]), (0, String::new(), String::new()));
}

#[test]
fn check_finds_each_kind_of_mistake() {
    for (patch, message) in [
        ("- insert: [{ name: ecko }]", "did you mean `echo`?"),
        ("- { id: http, config: { port: -1 } }", "expected u16"),
        ("- { id: sqlite-store, disabled: true }", "nothing provides it"),
        ("- { id: memory-store, disabled: false }", "already provides"),
        (
            "- { id: commands, inject: [store] }\n- { id: sqlite-store, inject: [commands] }",
            "cycle",
        ),
    ] {
        let (code, _, errors) =
            run("check c.yml --patch p.yml", &[("c.yml", CONFIG), ("p.yml", patch)]);
        assert!(code == 1 && errors.contains(message) && errors.contains(".yml:"), "{errors}");
    }
}

#[test]
fn dump_says_which_file_set_each_field_and_needs_no_component() {
    let main = "- id: a\n  name: elsewhere\n  config: !!js process.env.BOT_DB\n";
    let files = [
        ("c.yml", main),
        ("1.yml", "- { id: a, disabled: 1 }"),
        ("2.yml", "- { id: a, disabled: true }"),
    ];
    let (code, output, _) = run("dump c.yml --json --patch 1.yml --patch 2.yml", &files);
    let expected = json!([{
        "id": "a", "parent": null, "off": true,
        "fields": { "name": "elsewhere", "config": { "__jsExpr": "process.env.BOT_DB" }, "disabled": true },
        "set_at": { "name": "c.yml:2", "config": "c.yml:3", "disabled": "2.yml:1" },
    }]);
    assert_eq!((code, serde_json::from_str::<Value>(&output).unwrap()), (0, expected));
    assert!(run("dump c.yml", &files).1.contains("name: elsewhere  # c.yml:2"));
}

#[test]
fn graph_components_and_schema_describe_the_program() {
    for (arguments, part) in [
        ("graph", "injects Commands from commands#"),
        ("graph --format mermaid", "flowchart"),
        ("graph --format dot", "digraph"),
        ("components", "A store in a SQLite file"),
        ("schema", "0 picks a free one"),
        ("--help", "Usage:"),
    ] {
        let (code, output, errors) = run(arguments, &[]);
        assert!(code == 0 && output.contains(part), "{arguments}: {output}{errors}");
    }
}

#[test]
fn a_missing_file_fails_and_bad_usage_has_its_own_code() {
    for command in ["run", "check", "dump", "graph"] {
        let (code, _, errors) = run(&format!("{command} absent.yml"), &[]);
        assert!(code == 1 && errors.contains("cannot read"), "{command}: {errors}");
    }
    assert_eq!(run("check --nonsense", &[]).0, 2);
}

#[test]
fn dump_keeps_an_integer_beyond_64_bits() {
    let (_, output, _) =
        run("dump c.yml --json", &[("c.yml", "- { name: x, config: [18446744073709551616] }")]);
    assert!(output.contains("18446744073709551616"), "{output}");
}

#[test]
fn a_remote_service_brings_components_whose_descriptions_have_no_rust_in_them() {
    for command in ["components", "schema"] {
        let (_, output, _) = run(command, &[]);
        assert!(
            output.contains("dice-import")
                && output.contains("dice_broker")
                && !output.contains("```"),
            "{output}"
        );
    }
}
