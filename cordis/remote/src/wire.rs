//! The JSON of a call: an array of arguments, and a reply that is `ok`, `err` or `fault`.

use std::borrow::Borrow;

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::value::RawValue;

use crate::RemoteError;

/// The header with the milliseconds that the caller will still wait.
pub(crate) const TIMEOUT_HEADER: &str = "Cordis-Timeout";

/// serde quotes the input, which may be as large as a message can be.
const LONGEST_REASON: usize = 300;

type Written = Result<Vec<u8>, RemoteError>;

/// A type that a remote method takes or returns. The sender has it as `Sent`.
#[diagnostic::on_unimplemented(
    message = "`{Sent}` cannot be sent to another process",
    label = "not a serde type",
    note = "what a remote method takes and returns must implement `serde::Serialize` and `serde::Deserialize`"
)]
pub trait Sendable<Sent: ?Sized>: Sized {
    /// How it is written and read.
    const CODEC: Argument<Sent, Self>;
}

#[diagnostic::do_not_recommend]
impl<Sent: Serialize + ?Sized, Read: DeserializeOwned + Borrow<Sent>> Sendable<Sent> for Read {
    const CODEC: Argument<Sent, Self> = Argument {
        write: |value, out| serde_json::to_writer(out, value),
        read: |json| serde_json::from_str(json.get()),
    };
}

/// The error of a remote method. `Form` only tells the two kinds apart.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the error of a remote method",
    label = "this method's error type",
    note = "return `cordis::Result<_>`, or an error that implements `serde::Serialize`, `serde::Deserialize` and `From<cordis::remote::RemoteError>`"
)]
pub trait SendableError<Form>: Sized {
    /// The reply for a method that returned it.
    fn write(&self) -> Written;
    /// From the `err` of a reply.
    fn read(json: &RawValue) -> Self;
    /// From the failure of the call itself.
    fn carry(error: RemoteError) -> Self;
}

/// [`SendableError`] by its `Display`.
pub enum AsText {}
/// [`SendableError`] by serde.
pub enum AsSerde {}

#[diagnostic::do_not_recommend]
impl SendableError<AsText> for cordis::Error {
    fn write(&self) -> Written {
        Ok(fault(&RemoteError::Failed(format!("{self:#}"))))
    }

    fn read(json: &RawValue) -> Self {
        RemoteError::Failed(json.get().to_owned()).into()
    }

    fn carry(error: RemoteError) -> Self {
        error.into()
    }
}

#[diagnostic::do_not_recommend]
impl<E: Serialize + DeserializeOwned + From<RemoteError>> SendableError<AsSerde> for E {
    fn write(&self) -> Written {
        reply("err", self, &<E as Sendable<E>>::CODEC)
    }

    fn read(json: &RawValue) -> Self {
        serde_json::from_str(json.get()).unwrap_or_else(|error| bad_reply(error).into())
    }

    fn carry(error: RemoteError) -> Self {
        error.into()
    }
}

/// How one value is written and read.
pub struct Argument<Sent: ?Sized, Read> {
    write: fn(&Sent, &mut Vec<u8>) -> serde_json::Result<()>,
    read: fn(&RawValue) -> serde_json::Result<Read>,
}

/// Checks an argument's type.
pub const fn argument<Sent: ?Sized, Read: Sendable<Sent>>() -> Argument<Sent, Read> {
    Read::CODEC
}

impl<Sent: ?Sized, Read> Argument<Sent, Read> {
    /// Reads the argument at `index`.
    pub fn read(&self, arguments: &[&RawValue], index: usize) -> Result<Read, RemoteError> {
        (self.read)(arguments[index])
            .map_err(|error| bad_request(format!("argument {}: {error}", index + 1)))
    }
}

/// The arguments of a call, as they are being written.
pub struct Request(Written);

impl Default for Request {
    fn default() -> Self {
        let mut json = Vec::with_capacity(128);
        json.push(b'[');
        Self(Ok(json))
    }
}

impl Request {
    /// Adds an argument.
    #[must_use]
    pub fn with<Sent: ?Sized, Read>(self, codec: &Argument<Sent, Read>, value: &Sent) -> Self {
        Self(self.0.and_then(|mut json| {
            json.extend((json.len() > 1).then_some(b','));
            (codec.write)(value, &mut json).map(|()| json).map_err(bad_request)
        }))
    }

    pub(crate) fn finish(self) -> Written {
        let mut json = self.0?;
        json.push(b']');
        Ok(json)
    }
}

/// The `COUNT` arguments of a request.
pub fn split<const COUNT: usize>(payload: &[u8]) -> Result<[&RawValue; COUNT], RemoteError> {
    let given: Vec<_> = serde_json::from_slice(payload).map_err(bad_request)?;
    given
        .try_into()
        .map_err(|given: Vec<_>| bad_request(format!("{} arguments, not {COUNT}", given.len())))
}

/// The error for a method that the service does not have.
pub fn unknown(method: &str) -> RemoteError {
    bad_request(format!("there is no method `{method}`"))
}

/// How a method's `Result` is written and read.
pub struct Returned<R> {
    write: fn(R) -> Written,
    pub(crate) read: fn(Result<&[u8], RemoteError>) -> R,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Reply<'a> {
    Ok(#[serde(borrow)] &'a RawValue),
    Err(#[serde(borrow)] &'a RawValue),
    Fault(RemoteError),
}

/// Checks a method's return type.
pub const fn returned<T: Sendable<T>, E: SendableError<Form>, Form>() -> Returned<Result<T, E>> {
    Returned {
        write: |result| match result {
            Ok(value) => reply("ok", &value, &T::CODEC),
            Err(error) => error.write(),
        },
        read: |payload| match payload.and_then(|it| serde_json::from_slice(it).map_err(bad_reply)) {
            Ok(Reply::Ok(json)) => {
                (T::CODEC.read)(json).map_err(|error| E::carry(bad_reply(error)))
            }
            Ok(Reply::Err(json)) => Err(E::read(json)),
            Ok(Reply::Fault(error)) | Err(error) => Err(E::carry(error)),
        },
    }
}

impl<R> Returned<R> {
    /// The reply for `result`.
    pub fn write(&self, result: R) -> Written {
        (self.write)(result)
    }
}

fn reply<T>(tag: &str, value: &T, codec: &Argument<T, T>) -> Written {
    let mut json = Vec::with_capacity(128);
    ["{\"", tag, "\":"].iter().for_each(|part| json.extend_from_slice(part.as_bytes()));
    (codec.write)(value, &mut json).map_err(bad_reply)?;
    json.push(b'}');
    Ok(json)
}

pub(crate) fn fault(error: &RemoteError) -> Vec<u8> {
    serde_json::json!({ "fault": error }).to_string().into_bytes()
}

fn bad_request(why: impl ToString) -> RemoteError {
    RemoteError::BadRequest(shortened(why.to_string()))
}

fn bad_reply(why: impl ToString) -> RemoteError {
    RemoteError::BadReply(shortened(why.to_string()))
}

fn shortened(mut text: String) -> String {
    text.truncate(text.floor_char_boundary(LONGEST_REASON));
    text
}
