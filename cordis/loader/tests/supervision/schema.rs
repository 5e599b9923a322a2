//! The schema allows the spellings that the loader reads.

use std::time::Duration;

use cordis::{
    loader::{Value, json},
    prelude::*,
};

use crate::commands::output_of;

#[derive(Clone, serde::Deserialize, schemars::JsonSchema)]
#[expect(dead_code, reason = "only its schema is used")]
struct Described {
    port: Option<u16>,
    verbose: bool,
    versions: Vec<String>,
    timeout: Duration,
}

#[component]
async fn described(_: &Ctx<Self>, _config: Described) {}

#[test]
fn a_value_may_be_of_the_other_kinds_that_are_read_as_its_type() {
    let schema: Value = serde_json::from_str(&output_of("schema", "")).unwrap();
    for (path, types) in [
        ("Described/properties/port/anyOf/0", json!(["integer", "null", "string"])),
        ("Described/properties/verbose/anyOf/0", json!(["boolean", "string", "integer"])),
        ("Described/properties/versions/anyOf/0/items", json!(["string", "number", "boolean"])),
        ("Duration", json!(["object", "string"])),
    ] {
        assert_eq!(schema.pointer(&format!("/definitions/{path}/type")), Some(&types), "{path}");
    }
}
