//! Turns any serde value into bytes and back, exactly.
//!
//! Each value starts with a tag that says which part of serde's data model it is, so the bytes
//! describe themselves. `docs/snapshot-format.md` has the layout, which is stored in users' files
//! and so can only be added to.
//!
//! - `tags`: the layout's constants.
//! - `encoder`, `decoder`: the two directions.
//! - `cursor`: reads tags, numbers and names, from bytes that may be anything.
//! - `fingerprint`: compares values whose maps and sets came out in another order.

mod cursor;
mod decoder;
mod encoder;
mod fingerprint;
mod tags;
#[cfg(all(test, feature = "snapshot"))]
mod tests;

pub(crate) use fingerprint::Fingerprint;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt;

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
pub(crate) fn encode<T: Serialize + ?Sized>(value: &T, out: &mut Vec<u8>) -> Result<(), Unfit> {
    value.serialize(&mut encoder::Encoder::new(out, false))
}

/// The value that `bytes` hold. It must serialise as it did before, which is what notices a type
/// that has changed, and a `Deserialize` that does not undo its `Serialize`.
pub(crate) fn decode<T: Serialize + DeserializeOwned>(bytes: &[u8]) -> Result<T, Unfit> {
    let value = decoder::decode::<T>(bytes)?;
    let mut again = Vec::with_capacity(bytes.len());
    encode(&value, &mut again)?;
    if again == bytes || fingerprint::in_any_order(&again)? == fingerprint::in_any_order(bytes)? {
        Ok(value)
    } else {
        Err(Unfit::new("it comes back as another value, or as one of another type"))
    }
}

/// Encodes a value, and makes sure that it can be decoded.
#[cfg(feature = "snapshot")]
pub(crate) fn encode_checked<T: Serialize + DeserializeOwned>(value: &T) -> Result<Vec<u8>, Unfit> {
    let mut bytes = Vec::new();
    encode(value, &mut bytes)?;
    decode::<T>(&bytes).map(|_| bytes)
}

/// A number that equal values share, whatever the order of their hash maps and sets.
#[cfg(feature = "snapshot")]
pub(crate) fn fingerprint<T: Serialize + ?Sized>(value: &T) -> Result<u64, Unfit> {
    let mut bytes = Vec::new();
    value.serialize(&mut encoder::Encoder::new(&mut bytes, true))?;
    fingerprint::in_order(&bytes)
}
