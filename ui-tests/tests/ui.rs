//! Compiles each program in `cases` and compares what the compiler says with its `.stderr` file.
//!
//! After changing a message, run with `TRYBUILD=overwrite` and read the new text as a newcomer.

use std::{fs, path::PathBuf};

#[test]
fn mistakes_are_rejected_by_cargo_check() {
    // With no passing case among them, trybuild only checks.
    trybuild::TestCases::new().compile_fail("cases/*/*.rs");
}

#[test]
fn sound_programs_compile_and_run() {
    trybuild::TestCases::new().pass("passing/*.rs");
}

/// Each case, its source, and what the compiler says.
fn cases() -> impl Iterator<Item = (PathBuf, String, String)> {
    let list = |folder| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let sources = list("cases".into())
        .flat_map(list)
        .filter(|path: &PathBuf| path.extension().unwrap() == "rs");
    sources.map(|path| {
        let read = |extension| fs::read_to_string(path.with_extension(extension)).unwrap();
        (path.clone(), read("rs"), read("stderr"))
    })
}

/// A line with a mistake ends in `//~`, with one `~` for each.
#[test]
fn each_mistake_gets_one_error_on_its_own_line() {
    for (path, source, stderr) in cases() {
        let marked = (1..).zip(source.lines()).flat_map(|(number, line)| {
            vec![
                number;
                line.split_once("//").map_or(0, |(_, comment)| comment.matches('~').count())
            ]
        });
        let lines: Vec<_> = stderr.lines().collect();
        let headlines = (0..lines.len())
            .filter(|&at| lines[at].starts_with("error") || lines[at].starts_with("warning"));
        let mut reported = Vec::from_iter(headlines.map(|at| {
            let place =
                lines[at..].iter().find(|line| line.trim_start().starts_with("-->")).unwrap();
            place.split(':').nth(1).map_or(0, |line| line.parse().unwrap())
        }));
        reported.sort_unstable();
        assert_eq!(reported, Vec::from_iter(marked), "{}", path.display());
    }
}

#[test]
fn no_message_shows_a_generated_name() {
    for (path, _, stderr) in cases() {
        let shown = stderr.lines().find(|line| {
            line.split("__").skip(1).any(|rest| rest.starts_with(char::is_alphabetic))
        });
        assert_eq!(shown, None, "{}", path.display());
    }
}

#[test]
fn the_readme_quotes_a_real_error() {
    let (readme, real) =
        (include_str!("../../README.md"), include_str!("../cases/undeclared/accessor.stderr"));
    let quoted = readme.split("```text\n").nth(1).unwrap().split("```").next().unwrap();
    for line in quoted.lines() {
        assert!(real.contains(line), "{line}");
    }
}

#[test]
fn the_readme_quotes_a_program_that_runs() {
    let quoted = include_str!("../../README.md").split("```rust\n").nth(1).unwrap();
    assert!(include_str!("../passing/readme.rs").contains(quoted.split("```").next().unwrap()));
}
