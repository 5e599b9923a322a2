//! Components whose configs refuse a value in each way that serde has.

#![expect(dead_code, reason = "most fields are only there to be read from a file")]

use std::collections::BTreeMap;

use cordis::{loader::Secret, prelude::*};
use serde::{Deserialize, Serialize};

#[derive(Clone, Default, Deserialize)]
#[serde(default)]
struct Typed {
    port: u16,
    text: String,
    mode: Option<Mode>,
    url: Option<Url>,
    list: Vec<u8>,
    inner: Option<Box<Flattened>>,
}

#[derive(Clone, Deserialize)]
enum Mode {
    Fast,
    Slow,
}

#[derive(Clone, Deserialize)]
struct Flattened {
    #[serde(flatten)]
    typed: Typed,
}

#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
struct Url;

impl TryFrom<String> for Url {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let tail = text.rsplit([':', '/']).next().unwrap_or_default().to_uppercase();
        Err(format!("cannot use {text:?} as the address: no host in <{tail}>"))
    }
}

#[component]
async fn typed(_config: Typed) {}

/// Quotes the value in a form that the loader cannot recognise.
#[derive(Clone, Deserialize, Serialize)]
#[serde(try_from = "String")]
struct Key;

impl TryFrom<String> for Key {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Err(format!("bad bytes {:?}", text.as_bytes()))
    }
}

#[derive(Clone, Default, Deserialize, Serialize)]
#[serde(default)]
struct Vault {
    token: Secret<String>,
    key: Option<Secret<Key>>,
    users: Secret<BTreeMap<String, u8>>,
}

#[component]
async fn vault(ctx: &Ctx<Self>, config: Vault) {
    if config.token.expose() == "stale" {
        ctx.fiber().update(Vault { token: "fresh".to_owned().into(), ..config });
    }
}
