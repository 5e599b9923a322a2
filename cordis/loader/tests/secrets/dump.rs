//! The command `dump`.

use crate::site::*;

const FILE: &str = "\
- id: g
  name: cordis:group
  isolate: { db: tenant }
  restart: { delay: 1s }
  config:
    - id: a
      name: llm
      config: { name: &key hunter2, pin: 8675309, on: true, url: !!js process.env.A ?? 'hunter2' }
      intercept: { db: [*key] }
";

#[test]
fn the_text_hides_values_and_says_how_to_see_them() {
    let expected = r#"g  # c.yml:1
  name: "cordis:group"  # c.yml:2
  isolate: { db: tenant }  # c.yml:3
  restart: { delay: "1s" }  # c.yml:4
  a  # c.yml:6
    name: llm  # c.yml:7
    config: { name: "***", pin: "***", "on": true, url: !!js "process.env.A ?? '***'" }  # c.yml:8
    intercept: { db: ["***"] }  # c.yml:9
    restart: { delay: "1s" }  # c.yml:4, from `g`
# `***` may be a secret; `--show-values` prints it
"#;
    assert_eq!(File::new("c.yml", FILE).output_of("dump"), expected);
}

#[test]
fn it_shows_every_value_if_asked_and_in_json() {
    for command in ["dump --show-values", "dump --json"] {
        let output = File::new("c.yml", FILE).output_of(command);
        assert_eq!(output.matches("hunter2").count(), 3, "{output}");
        assert!(output.contains("8675309") && !output.contains("***"), "{output}");
    }
}
