//! The configs of the two components.

/// How a broker chooses a provider for a call.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "loader", derive(serde::Deserialize, schemars::JsonSchema))]
#[cfg_attr(feature = "loader", serde(from = "Option<WrittenPolicy>"))]
#[non_exhaustive]
pub enum Policy {
    /// Each in turn.
    #[default]
    RoundRobin,
    /// The one with the fewest unfinished calls, and each in turn among equals.
    LeastInFlight,
    /// Each in proportion to its weight, evenly interleaved.
    Weighted,
    /// Only the provider of this name.
    Named(String),
}

/// A policy in a file, where leaving it out gives the default.
#[cfg(feature = "loader")]
#[derive(serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case", expecting = "a policy")]
#[schemars(inline, description = "How the broker chooses a provider for a call.")]
enum WrittenPolicy {
    RoundRobin,
    LeastInFlight,
    Weighted,
    Named(String),
}

#[cfg(feature = "loader")]
impl From<Option<WrittenPolicy>> for Policy {
    fn from(written: Option<WrittenPolicy>) -> Self {
        match written {
            None | Some(WrittenPolicy::RoundRobin) => Self::RoundRobin,
            Some(WrittenPolicy::LeastInFlight) => Self::LeastInFlight,
            Some(WrittenPolicy::Weighted) => Self::Weighted,
            Some(WrittenPolicy::Named(name)) => Self::Named(name),
        }
    }
}

/// A provider behind a broker, as the broker knows it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "loader", derive(serde::Deserialize, schemars::JsonSchema))]
#[must_use]
pub struct Backend {
    /// Providers of one name take turns at the calls for that name.
    pub(crate) name: String,
    /// Its share under the weighted policy. With 0 it gets only calls by name, under any policy.
    #[cfg_attr(feature = "loader", serde(default = "default_weight"))]
    pub(crate) weight: u32,
}

fn default_weight() -> u32 {
    1
}

impl Backend {
    /// With a weight of 1. Providers of one name take turns at the calls for that name.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), weight: default_weight() }
    }

    /// Sets its share under [`Policy::Weighted`]. With 0 it gets only calls by name, under any policy.
    pub fn weight(self, weight: u32) -> Self {
        Self { weight, ..self }
    }
}
