//! Values are read as people type them.

use std::{collections::BTreeMap, fmt, num::NonZeroU8, path::PathBuf, time::Duration};

use cordis::loader::Value;
use serde::{Deserialize, Deserializer, Serialize, de};

use crate::{components::Journal, site::*};

#[derive(Clone, Default, PartialEq, Deserialize, Serialize, schemars::JsonSchema)]
#[serde(default)]
struct Typed {
    port: u16,
    offset: Option<i64>,
    workers: Option<NonZeroU8>,
    ratio: f64,
    verbose: bool,
    version: String,
    path: PathBuf,
    tls: Option<Tls>,
    ports: Vec<u16>,
    labels: BTreeMap<String, String>,
    switches: BTreeMap<bool, u8>,
    timeout: Duration,
    pauses: Vec<Option<Duration>>,
    #[serde(deserialize_with = "octal")]
    modes: Vec<u32>,
    either: Option<Either>,
    outer: Option<Outer>,
}

#[derive(Clone, PartialEq, Deserialize, Serialize, schemars::JsonSchema)]
enum Tls {
    #[serde(rename = "1.0")]
    Old,
}

#[derive(Clone, PartialEq, Deserialize, Serialize, schemars::JsonSchema)]
#[serde(untagged)]
enum Either {
    Number(u16),
    Text(String),
}

#[derive(Clone, PartialEq, Deserialize, Serialize, schemars::JsonSchema)]
struct Outer {
    own: u16,
    #[serde(flatten)]
    rest: BTreeMap<String, u16>,
}

/// Asks for a number, and takes text by a rule of its own.
struct Octal;

impl de::Visitor<'_> for Octal {
    type Value = u32;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a mode")
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<u32, E> {
        number.try_into().map_err(E::custom)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<u32, E> {
        u32::from_str_radix(text, 8).map_err(|_| E::custom("this is not octal"))
    }
}

struct Mode(u32);

impl<'de> Deserialize<'de> for Mode {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_u32(Octal).map(Self)
    }
}

fn octal<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<u32>, D::Error> {
    Ok(Vec::<Mode>::deserialize(input)?.into_iter().map(|mode| mode.0).collect())
}

#[component]
#[inject(journal: Journal)]
async fn typed(ctx: &Ctx<Self>, config: Typed) {
    *ctx.journal().value.lock().unwrap() = json!(config);
}

fn file(fields: &str) -> String {
    format!("- name: typed\n  config: {{ {fields} }}\n")
}

/// Each case is one field in YAML, and the value that the component gets for it.
async fn assert_read(cases: &[(&str, Value)]) {
    for (field, expected) in cases {
        let site = load(&file(field), "").await;
        assert_eq!(site.report(), "", "{field}");
        assert_eq!(site.value()[field.split(':').next().unwrap()], *expected, "{field}");
    }
}

#[tokio::test]
async fn text_is_read_as_the_number_or_boolean_that_it_spells() {
    assert_read(&[
        ("port: '8080'", json!(8080)),
        ("port: \" 0x50\\n\"", json!(80)),
        ("port: !!js process.env.PORT ?? 80", json!(8080)),
        ("port: !!js process.env.UNSET ?? 80", json!(80)),
        ("offset: '-9007199254740993'", json!(-9_007_199_254_740_993_i64)),
        ("workers: '4'", json!(4)),
        ("ratio: '0.25'", json!(0.25)),
        ("ports: ['1', 2, '1e3']", json!([1, 2, 1000])),
        ("ports: !!js \"'1, 2'.split(',')\"", json!([1, 2])),
        ("verbose: 'true'", json!(true)),
        ("verbose: 'False'", json!(false)),
        ("verbose: yes", json!(true)),
        ("verbose: 1", json!(true)),
        ("switches: { on: '1', '0': 2 }", json!({ "true": 1, "false": 2 })),
    ])
    .await;
}

#[tokio::test]
async fn a_number_or_boolean_is_read_as_the_text_that_was_written() {
    assert_read(&[
        ("version: 1.10", json!("1.10")),
        ("version: 007", json!("007")),
        ("version: 12e3", json!("12e3")),
        ("version: True", json!("True")),
        ("version: &anchor 1.10", json!("1.10")),
        ("version: !!js 1 + 1", json!("2")),
        ("path: 2024", json!("2024")),
        ("tls: 1.0", json!("1.0")),
        ("labels: { a: 0x1F, b: false }", json!({ "a": "0x1F", "b": "false" })),
    ])
    .await;
    for (name, text) in [
        ("c.json", r#"[{ "name": "typed", "config": { "version": 1000.10 } }]"#),
        ("c.toml", "[[entries]]\nname = 'typed'\nconfig.version = 1000.10 # newest"),
    ] {
        assert_eq!(load_all(&[(name, text)], "").await.value()["version"], "1000.10");
    }
}

#[tokio::test]
async fn an_edit_of_the_spelling_alone_reaches_the_component() {
    let site = load(&file("version: 1.1"), "").await;
    site.save(&file("version: 1.10")).await;
    assert_eq!(site.value()["version"], "1.10");

    let reader = |root| {
        format!("- name: disk\n- {{ name: reader, intercept: {{ files: {{ root: {root} }} }} }}")
    };
    let site = load(&reader("7"), "+reader").await;
    site.save(&reader("007")).await;
    let files = site.journal.files.lock().unwrap().clone().unwrap();
    assert_eq!(files.root().as_deref(), Some("007"));
}

#[tokio::test]
async fn a_duration_is_text_with_units_or_its_two_fields() {
    let seconds = |seconds| json!(Duration::from_secs_f64(seconds));
    assert_read(&[
        ("timeout: 5s", seconds(5.0)),
        ("timeout: 1m 30s", seconds(90.0)),
        ("timeout: !!js process.env.PORT + 's'", seconds(8080.0)),
        ("timeout: { secs: 1, nanos: 500000000 }", seconds(1.5)),
        ("timeout: [2, 0]", seconds(2.0)),
        ("pauses: [250ms, null]", json!([seconds(0.25), null])),
    ])
    .await;
}

#[tokio::test]
async fn a_type_that_takes_the_value_as_it_is_gets_it_as_it_is() {
    assert_read(&[
        ("modes: ['644', 644], port: '1'", json!([0o644, 644])),
        ("either: '80', port: '1'", json!("80")),
        ("outer: { own: '1', other: 2 }", json!({ "own": 1, "other": 2 })),
    ])
    .await;
}

#[tokio::test]
async fn what_does_not_fit_is_an_error_at_its_line() {
    for (field, part) in [
        ("port: 80a", "expected u16, found text that is not a number"),
        ("offset: ''", "expected i64, found text that is empty"),
        ("port: '0644'", "start an octal number with `0o`"),
        ("port: '70000'", "expected u16"),
        ("port: '1.5'", "expected u16"),
        ("port: true", "expected u16"),
        ("workers: '0'", "expected a nonzero u8"),
        ("verbose: maybe", "write `true` or `false`"),
        ("verbose: 2", "expected a boolean, found a number"),
        ("port: &port 007, version: *port", "put it in quotes"),
        ("version: !!js Number(process.env.UNSET)", "expected a string, found NaN"),
        ("timeout: 5", "a number needs a unit"),
        ("timeout: '5'", "a number needs a unit"),
        ("timeout: 5M", "minutes are `m`"),
        ("timeout: 18446744073709551615s 1000ms", "expected a duration such as"),
        ("modes: ['999']", "this is not octal"),
        // serde buffers a flattened value before it says what type it wants.
        ("outer: { own: 1, other: '2' }", "expected u16"),
    ] {
        let message = problems(MAIN, file(field)).await;
        assert_has(&message, part);
        assert_has(&message, "cordis.yml:2");
    }
}

#[tokio::test]
async fn an_error_does_not_quote_what_an_expression_gave() {
    for field in ["port", "workers", "verbose", "timeout"] {
        let message = problems(MAIN, file(&format!("{field}: !!js process.env.PORT + 'x'"))).await;
        assert!(message.contains("expected") && !message.contains("8080"), "{message}");
    }
    let message = problems(MAIN, file("workers: !!js process.env.PORT")).await;
    assert!(message.contains("expected") && !message.contains("8080"), "{message}");
}

#[tokio::test]
async fn an_unknown_field_is_reported_once_however_much_is_converted() {
    let site = load(&file("prot: 1, port: '1', verbose: 'on', timeout: 1s"), "").await;
    assert_eq!(site.loader.report().diagnostics.len(), 1, "{}", site.report());
}

#[tokio::test]
async fn policies_are_read_by_the_same_rules() {
    let policy = "required: 'true', restart: { attempts: !!js process.env.PORT, jitter: off }";
    assert_eq!(problems(MAIN, format!("- {{ name: foo, {policy} }}")).await, "");
}
