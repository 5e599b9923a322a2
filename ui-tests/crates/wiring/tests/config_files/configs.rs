//! The test that the macro makes.

use std::{fs, panic::catch_unwind};

use wiring::{orders, postgres};

cordis::check_config! { "tests/config_files/sound.yml", postgres, orders }

#[test]
fn it_fails_on_a_wrong_value_or_an_unknown_field_and_shows_no_value() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("cordis.yml");
    for (entry, problem) in [
        ("{ name: postgres, config: { port: hunter2 } }", "expected u16"),
        ("{ name: postgres, config: { prot: 1 } }", "did you mean `port`?"),
        ("{ name: postgres, disabled: !!js process.env.X, config: { port: -1 } }", "expected u16"),
        ("{ name: repo }", "the component `repo` is generic"),
    ] {
        fs::write(&file, format!("- {entry}")).unwrap();
        let tested = catch_unwind(|| cordis::__private::test_configs(file.to_str().unwrap(), &[]));
        let message = tested.unwrap_err().downcast::<String>().unwrap();
        assert!(message.contains(problem) && message.contains("cordis.yml:1"), "{message}");
        assert!(!message.contains("hunter2"), "{message}");
    }
}
