//! Turns any serde value into bytes and back, exactly.
//!
//! Each value starts with a tag that says which part of serde's data model it is, so the bytes
//! describe themselves. `docs/reference/snapshot-format.md` has the layout, which is stored in
//! users' files and so can only be added to.
//!
//! - `tags`: the layout's constants.
//! - `encoder`, `decoder`: the two directions.
//! - `shapes`: leaves out the tags that the items of a large collection have in common.
//! - `cursor`: reads tags, numbers and names, from bytes that may be anything.
//! - `fingerprint`: compares values whose maps and sets came out in another order.
//! - `digest`: hashes a value without encoding it.
//! - `paths`: reaches the paths that serde refuses.

mod cursor;
mod decoder;
#[cfg(feature = "snapshot")]
mod digest;
mod encoder;
mod fingerprint;
mod paths;
mod shapes;
mod tags;
#[cfg(all(test, feature = "snapshot"))]
mod tests;

#[cfg(feature = "snapshot")]
pub(crate) use digest::{ListOrders, chain, digest, digest_with_orders};
use encoder::Encoder;
pub(crate) use fingerprint::Fingerprint;
use serde::Serialize;
use serde::de::DeserializeOwned;
use shapes::SHAPED_AFTER;
use std::fmt;
use tags::{DEEPEST, DEEPEST_LIST};

/// Why a value cannot be encoded or decoded. Its text is boxed, so that results stay small.
#[derive(Clone, Debug)]
pub struct Unfit(Box<Reason>);

#[derive(Clone, Debug)]
struct Reason(String);

impl Unfit {
    #[cold]
    pub(crate) fn new(reason: impl fmt::Display) -> Self {
        Unfit(Box::new(Reason(reason.to_string())))
    }
}

impl fmt::Display for Unfit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.0)
    }
}

impl std::error::Error for Unfit {}

impl serde::ser::Error for Unfit {
    fn custom<T: fmt::Display>(reason: T) -> Self {
        Unfit::new(reason)
    }
}

impl serde::de::Error for Unfit {
    fn custom<T: fmt::Display>(reason: T) -> Self {
        Unfit::new(reason)
    }
}

/// Appends the value to `out`.
#[cfg_attr(not(feature = "cluster"), allow(dead_code, reason = "a snapshot checks each value"))]
pub(crate) fn encode<T: Serialize + ?Sized>(value: &T, out: &mut Vec<u8>) -> Result<(), Unfit> {
    Encoder::new(out, DEEPEST, false).value(value)
}

/// Appends a list of tokens, each of which may nest as deep as any value.
#[cfg(feature = "cluster")]
pub(crate) fn encode_tokens<T: Serialize>(tokens: &[T], out: &mut Vec<u8>) -> Result<(), Unfit> {
    Encoder::new(out, DEEPEST_LIST, false).value(tokens)
}

/// The value that `bytes` hold. It must serialise as it did before, which is what notices a type
/// that has changed, and a `Deserialize` that does not undo its `Serialize`.
pub(crate) fn decode<T: Serialize + DeserializeOwned>(bytes: &[u8]) -> Result<T, Unfit> {
    decode_within(bytes, DEEPEST, SHAPED_AFTER)
}

/// As [`encode`], for a value that a stream is waiting for. A large one takes more room, and less time.
#[cfg(feature = "snapshot")]
pub(crate) fn encode_hurried<T: Serialize>(value: &T, out: &mut Vec<u8>) -> Result<(), Unfit> {
    Encoder::new(out, DEEPEST, false).shaped_after(shapes::SHAPED_AFTER_IN_A_HURRY).value(value)
}

/// As [`decode`], and quicker for the bytes of [`encode_hurried`].
#[cfg(feature = "snapshot")]
pub(crate) fn decode_hurried<T: Serialize + DeserializeOwned>(bytes: &[u8]) -> Result<T, Unfit> {
    decode_within(bytes, DEEPEST, shapes::SHAPED_AFTER_IN_A_HURRY)
}

/// As [`decode`], for a list of tokens.
pub(crate) fn decode_tokens<T: Serialize + DeserializeOwned>(
    bytes: &[u8],
) -> Result<Vec<T>, Unfit> {
    decode_within(bytes, DEEPEST_LIST, SHAPED_AFTER)
}

fn decode_within<T: Serialize + DeserializeOwned>(
    bytes: &[u8],
    deepest: usize,
    shaped_after: usize,
) -> Result<T, Unfit> {
    let value = decoder::decode::<T>(bytes, deepest)?;
    let Some(again) = Encoder::again(&value, bytes, deepest, shaped_after)? else {
        return Ok(value);
    };
    if fingerprint::in_any_order(&again)? == fingerprint::in_any_order(bytes)? {
        Ok(value)
    } else {
        Err(Unfit::new("it comes back as another value, or as one of another type"))
    }
}

/// Encodes a value, and makes sure that it can be decoded.
#[cfg(feature = "snapshot")]
pub(crate) fn encode_checked<T: Serialize + DeserializeOwned>(value: T) -> Result<Vec<u8>, Unfit> {
    encode_checked_within(value, DEEPEST)
}

/// As [`encode_checked`], for a list of tokens.
#[cfg(feature = "snapshot")]
pub(crate) fn encode_tokens_checked<T: Serialize + DeserializeOwned>(
    tokens: Vec<T>,
) -> Result<Vec<u8>, Unfit> {
    encode_checked_within(tokens, DEEPEST_LIST)
}

/// The value may be large, so it is dropped before it is read back, and the two are compared by
/// their digests. At most the bytes and one copy of the value are in memory at once.
#[cfg(feature = "snapshot")]
fn encode_checked_within<T: Serialize + DeserializeOwned>(
    value: T,
    deepest: usize,
) -> Result<Vec<u8>, Unfit> {
    let mut bytes = Vec::new();
    Encoder::new(&mut bytes, deepest, false).value(&value)?;
    let original = digest(&value)?;
    drop(value);
    bytes.shrink_to_fit();
    if digest(&decoder::decode::<T>(&bytes, deepest)?)? != original {
        // A value that is shared, such as a counter, may have changed between the two looks at it.
        // What counts is whether the bytes come back.
        decode_within::<T>(&bytes, deepest, SHAPED_AFTER)?;
    }
    Ok(bytes)
}

/// A number that equal values share, whatever the order of their hash maps and sets.
#[cfg(feature = "snapshot")]
pub(crate) fn fingerprint<T: Serialize + ?Sized>(value: &T) -> Result<u64, Unfit> {
    let mut bytes = Vec::new();
    Encoder::new(&mut bytes, DEEPEST, true).value(value)?;
    fingerprint::in_order(&bytes)
}
