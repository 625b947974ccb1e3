//! What only snapshots need of the encoding.
//!
//! A value that is stored may not be read until long after the program has gone. So it is read back
//! at once, and refused while its owner can still do something about it.
//!
//! - `digest`: hashes a value without encoding it.

mod digest;
#[cfg(test)]
mod tests;

use super::encoder::Encoder;
use super::fingerprint::hash_of;
use super::shapes::SHAPED_AFTER;
use super::tags::{DEEPEST, DEEPEST_LIST};
use super::{Unfit, decode_within, decoder};
pub(crate) use digest::{ListOrders, chain, digest, digest_with_orders};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Takes the place of [`SHAPED_AFTER`] while a stream waits for the value. A million small structs
/// fit in this.
const SHAPED_AFTER_IN_A_HURRY: usize = 64 << 20;

/// As [`encode`](super::encode), for a value that a stream is waiting for. A large one takes more
/// room, and less time.
pub(crate) fn encode_hurried<T: Serialize>(value: &T, out: &mut Vec<u8>) -> Result<(), Unfit> {
    Encoder::new(out, DEEPEST, false).shaped_after(SHAPED_AFTER_IN_A_HURRY).value(value)
}

/// As [`decode`](super::decode), and quicker for the bytes of [`encode_hurried`].
pub(crate) fn decode_hurried<T: Serialize + DeserializeOwned>(bytes: &[u8]) -> Result<T, Unfit> {
    decode_within(bytes, DEEPEST, SHAPED_AFTER_IN_A_HURRY)
}

/// Encodes a value, and makes sure that it can be decoded.
pub(crate) fn encode_checked<T: Serialize + DeserializeOwned>(value: T) -> Result<Vec<u8>, Unfit> {
    encode_checked_within(value, DEEPEST)
}

/// As [`encode_checked`], for a list of tokens.
pub(crate) fn encode_tokens_checked<T: Serialize + DeserializeOwned>(
    tokens: Vec<T>,
) -> Result<Vec<u8>, Unfit> {
    encode_checked_within(tokens, DEEPEST_LIST)
}

/// The value may be large, so it is dropped before it is read back, and the two are compared by
/// their digests. At most the bytes and one copy of the value are in memory at once.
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
pub(crate) fn fingerprint<T: Serialize + ?Sized>(value: &T) -> Result<u64, Unfit> {
    let mut bytes = Vec::new();
    Encoder::new(&mut bytes, DEEPEST, true).value(value)?;
    hash_of(&bytes, true)
}
