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
//! - `stored`: what only snapshots need.
//! - `paths`: reaches the paths that serde refuses.

mod cursor;
mod decoder;
mod encoder;
mod fingerprint;
mod paths;
mod shapes;
#[cfg(feature = "snapshot")]
mod stored;
mod tags;

use encoder::Encoder;
pub(crate) use fingerprint::Fingerprint;
use serde::Serialize;
use serde::de::DeserializeOwned;
use shapes::SHAPED_AFTER;
use std::fmt;
#[cfg(feature = "snapshot")]
pub(crate) use stored::*;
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
    if fingerprint::hash_of(&again, false)? == fingerprint::hash_of(bytes, false)? {
        Ok(value)
    } else {
        Err(Unfit::new("it comes back as another value, or as one of another type"))
    }
}
