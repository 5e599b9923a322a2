//! A field of a config that is never printed.

use std::{any::type_name, borrow::Cow, fmt};

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

/// How the error of a [`Secret`] starts. serde carries nothing but text from a type to the loader.
pub(crate) const INVALID_SECRET: &str = "this secret is not a valid";

/// Marks a field of a config as secret. In a file it is written as a `T` is.
///
/// The loader hides the values in a file whatever their type. This covers what it cannot see:
///
/// - `Debug` prints `<hidden>` and there is no `Display`, so a component cannot log it by accident.
/// - If `T` refuses the value, its reason is dropped, in case it quotes the value in another form.
///
/// `Serialize` writes the real value, so that a component can save its config.
///
/// ```
/// use cordis::loader::Secret;
///
/// #[derive(Debug, serde::Deserialize)]
/// struct Settings {
///     api_key: Secret<String>,
/// }
///
/// let settings = Settings { api_key: Secret::new("sk-1".to_owned()) };
/// assert_eq!(format!("{settings:?}"), "Settings { api_key: <hidden> }");
/// assert_eq!(settings.api_key.expose(), "sk-1");
/// ```
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Secret<T>(T);

impl<T> Secret<T> {
    /// Wraps a value.
    pub const fn new(value: T) -> Self {
        Self(value)
    }

    /// The value.
    pub const fn expose(&self) -> &T {
        &self.0
    }

    /// Unwraps the value.
    pub fn into_inner(self) -> T {
        self.0
    }
}

impl<T> From<T> for Secret<T> {
    fn from(value: T) -> Self {
        Self(value)
    }
}

impl<T> fmt::Debug for Secret<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<hidden>")
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Secret<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        T::deserialize(input).map(Self).map_err(|error| {
            // There is no value to give away.
            if missing_field(&error.to_string()).is_some() {
                return error;
            }
            let name = without_paths(type_name::<T>());
            Error::custom(format!("{INVALID_SECRET} `{name}`; the reason is withheld"))
        })
    }
}

/// The field that `message` says is missing, if it says nothing else.
pub(crate) fn missing_field(message: &str) -> Option<&str> {
    message.strip_prefix("the field `")?.strip_suffix("` is missing")
}

/// `Vec<String>` for `alloc::vec::Vec<alloc::string::String>`.
fn without_paths(name: &str) -> String {
    let paths = name.split_inclusive(['<', '(', '[', ' ']);
    paths.filter_map(|path| path.rsplit("::").next()).collect()
}

impl<T: Serialize> Serialize for Secret<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

/// That of `T`, marked `writeOnly`.
impl<T: JsonSchema> JsonSchema for Secret<T> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        format!("Secret_{}", T::schema_name()).into()
    }

    fn schema_id() -> Cow<'static, str> {
        format!("cordis::loader::Secret<{}>", T::schema_id()).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let mut schema = generator.subschema_for::<T>();
        schema.insert("writeOnly".to_owned(), true.into());
        schema
    }
}
