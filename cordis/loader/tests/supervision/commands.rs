//! What `schema`, `dump` and `components` say about supervision.

use std::{env, process};

use cordis::loader::{Cli, Value};

use crate::site::*;

const ARGUMENTS: &str = "CORDIS_TEST_ARGUMENTS";
const START: &str = "the output starts here\n";

#[tokio::test]
#[ignore = "the other tests run it in a process of its own, to read what it prints"]
async fn host() {
    let Ok(arguments) = env::var(ARGUMENTS) else { return };
    print!("{START}");
    let code = Cli::default().run_with(["host"].into_iter().chain(arguments.split(' '))).await;
    // Before the harness prints its summary.
    process::exit(i32::from(code != process::ExitCode::SUCCESS));
}

pub(crate) fn output_of(arguments: &str, file: &str) -> String {
    let folder = folder_with(&[(MAIN, file)]);
    let output = process::Command::new(env::current_exe().unwrap())
        .args(["commands::host", "--exact", "--ignored", "--nocapture"])
        .env(ARGUMENTS, arguments)
        .current_dir(&folder)
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().split_once(START).unwrap().1.to_owned()
}

#[test]
fn the_schema_describes_the_fields_and_names_system() {
    let schema: Value = serde_json::from_str(&output_of("schema", "")).unwrap();
    let entry = &schema["definitions"]["cordis-entries"]["items"]["properties"];
    for path in [
        "/restart",
        "/restart/anyOf/0/anyOf/1/properties/max_delay",
        "/timeout",
        "/timeout/anyOf/0/properties/unload",
        "/required",
    ] {
        assert!(entry.pointer(path).expect(path)["description"].is_string(), "{path}");
    }
    for name in ["system", "cordis:system"] {
        assert!(entry["isolate"]["properties"][name].is_object(), "{name}");
    }
}

#[test]
fn components_gives_the_name_that_files_use_for_system() {
    assert_has(output_of("components", ""), "injects:  cordis:system (System)");
}

#[test]
fn dump_says_which_group_each_default_comes_from() {
    let file = "\
- id: g
  name: cordis:group
  restart: on-failure
  timeout: { load: 30s, unload: 10s }
  config:
    - { id: a, name: job, timeout: { load: never } }
";
    let text = output_of("dump", file);
    assert_has(&text, "    timeout: { load: never }  # cordis.yml:6\n");
    assert_has(&text, "    timeout.unload: \"10s\"  # cordis.yml:4, from `g`\n");

    let entries: Value = serde_json::from_str(&output_of("dump --json", file)).unwrap();
    let expected = json!({
        "restart": { "value": "on-failure", "from": "g", "set_at": "cordis.yml:3" },
        "timeout.unload": { "value": "10s", "from": "g", "set_at": "cordis.yml:4" },
    });
    assert_eq!(entries[1]["inherited"], expected);
}
