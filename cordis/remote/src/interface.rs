//! A service's fingerprint (the paper's 6.6), and its names on the server.

use std::{collections::HashMap, sync::Arc};

use cordis::{Result, ServiceKey};
use futures_util::future::BoxFuture;

use crate::{RemoteError, config::check_name, importer::Stub};

/// A service that can be exported and imported. `#[service(remote)]` implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be called across processes",
    label = "not a remote service",
    note = "write `#[service(remote)]` on the trait"
)]
pub trait Remote: ServiceKey {
    #[doc(hidden)]
    const SIGNATURES: &'static [&'static str];

    #[doc(hidden)]
    fn stand_in(stub: Stub<Self>) -> Arc<Self>;

    #[doc(hidden)]
    fn serve<'call>(&'call self, method: &'call str, payload: &'call [u8]) -> Serving<'call>;
}

/// A call on its way to a reply.
pub type Serving<'call> = BoxFuture<'call, Result<Vec<u8>, RemoteError>>;

/// Of the wire format. It is part of the fingerprint, so ends that differ in it never talk.
pub(crate) const VERSION: &str = "1.0.0";

#[derive(Clone, PartialEq)]
pub(crate) struct Interface {
    pub(crate) name: String,
    /// Sorted, since calls go by name.
    signatures: Vec<&'static str>,
    fingerprint: String,
}

impl Interface {
    pub(crate) fn of<K: Remote + ?Sized>(name: Option<String>) -> Result<Self> {
        let name = name.unwrap_or_else(|| K::KEY.short_name().to_owned());
        check_name(&name).map_err(|expected| format!("its name must be {expected}"))?;
        let mut signatures = K::SIGNATURES.to_vec();
        signatures.sort_unstable();
        let fingerprint =
            format!("{:016x}", fnv1a(&format!("{VERSION}\n{}", signatures.join("\n"))));
        Ok(Self { name, signatures, fingerprint })
    }

    /// With the fingerprint in it, so that no call can reach another version.
    pub(crate) fn subject(&self, method: &str) -> String {
        ["cordis", &self.name, &self.fingerprint, method].join(".")
    }

    /// Its name in the services API of NATS.
    pub(crate) fn listed_as(&self) -> String {
        format!("cordis-{}", self.name)
    }

    pub(crate) fn metadata(&self) -> HashMap<String, String> {
        let fields =
            [("fingerprint", self.fingerprint.clone()), ("methods", self.signatures.join("\n"))];
        fields.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
    }

    /// How an exporter with this metadata differs, if it does.
    pub(crate) fn mismatch(&self, metadata: &HashMap<String, String>) -> Option<String> {
        let field = |key| metadata.get(key).map_or("", String::as_str);
        if field("fingerprint") == self.fingerprint {
            return None;
        }
        let theirs = Vec::from_iter(field("methods").lines());
        let only_here =
            self.signatures.iter().filter(|it| !theirs.contains(it)).map(|it| ("here", it));
        let only_there =
            theirs.iter().filter(|it| !self.signatures.contains(it)).map(|it| ("there", it));
        let differences = only_here
            .chain(only_there)
            .map(|(end, it)| format!("\n  only {end}: {}", it.escape_debug()));
        Some(format!(
            "`{}` is exported with another interface: its fingerprint is {} there and {} here{}",
            self.name,
            field("fingerprint").escape_debug(),
            self.fingerprint,
            differences.collect::<String>()
        ))
    }
}

/// The standard library's hashers may change between releases, and this must not.
fn fnv1a(text: &str) -> u64 {
    let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0000_0100_0000_01b3);
    text.bytes().fold(0xcbf2_9ce4_8422_2325, step)
}
