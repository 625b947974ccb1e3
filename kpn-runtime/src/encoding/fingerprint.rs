//! Hashes of encoded values, which leave out the order of a map's or a set's entries.

use super::Unfit;
use super::cursor::{ByteCursor, damaged};
use super::tags::*;

/// FNV-1a, with SplitMix64's last step. Files hold its results, so it can never change, which the
/// hashers of hash maps do not promise.
#[derive(Clone, Copy)]
pub(crate) struct Fingerprint(u64);

impl Fingerprint {
    pub(crate) const EMPTY: Self = Fingerprint(0xCBF2_9CE4_8422_2325);

    #[inline]
    pub(crate) fn bytes(self, bytes: &[u8]) -> Self {
        let step = |hash: u64, byte: &u8| (hash ^ u64::from(*byte)).wrapping_mul(0x100_0000_01B3);
        Fingerprint(bytes.iter().fold(self.0, step))
    }

    #[inline]
    pub(crate) fn number(self, number: u64) -> Self {
        self.bytes(&number.to_le_bytes())
    }

    pub(crate) fn finish(self) -> u64 {
        scramble(self.0)
    }
}

/// SplitMix64's last step: each bit of the word changes about half the bits of the result.
#[inline]
pub(super) fn scramble(word: u64) -> u64 {
    let mix = |word: u64, shift: u32| word ^ (word >> shift);
    let word = mix(word, 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    mix(mix(word, 27).wrapping_mul(0x94D0_49BB_1331_11EB), 31)
}

/// The hash of one encoded value. serde shows a set as a sequence, so unless `is_ordered`, the
/// order of every sequence is left out too.
pub(super) fn hash_of(bytes: &[u8], is_ordered: bool) -> Result<u64, Unfit> {
    value(&mut ByteCursor::new(bytes, DEEPEST_LIST), is_ordered)
}

fn value(cursor: &mut ByteCursor<'_>, is_ordered: bool) -> Result<u64, Unfit> {
    let tag = cursor.tag()?;
    let mut hash = Fingerprint::EMPTY.bytes(&[tag]);
    let names = match tag {
        FIELD | STRUCT | NEWTYPE => 1,
        UNIT_VARIANT | VARIANT => 2,
        _ => 0,
    };
    for _ in 0..names {
        hash = hash.bytes(cursor.name()?.as_bytes()).bytes(&[0]);
    }
    let hash = match tag {
        UNIT | FALSE | TRUE | NONE | FIELD | UNIT_VARIANT => hash,
        U8 | I8 => hash.bytes(&cursor.array::<1>()?),
        U16 | I16 => hash.bytes(&cursor.array::<2>()?),
        U32 | I32 | F32 | CHAR => hash.bytes(&cursor.array::<4>()?),
        U64 | I64 | F64 => hash.bytes(&cursor.array::<8>()?),
        U128 | I128 => hash.bytes(&cursor.array::<16>()?),
        STRING | BYTES => hash.bytes(cursor.bytes()?),
        STRUCT if cursor.is_at(STRUCT) => return Err(damaged()),
        STRUCT => hash.number(value(cursor, is_ordered)?),
        SOME | NEWTYPE | VARIANT | PATH => hash.number(cursor.nested(|it| value(it, is_ordered))?),
        SEQUENCE | TUPLE | MAP | FIELDS | SET => {
            hash.number(cursor.nested(|it| parts(it, tag, is_ordered))?)
        }
        _ => return Err(damaged()),
    };
    Ok(hash.finish())
}

/// Hashes the parts up to the next `END`. Where their order does not count, their hashes are added.
fn parts(cursor: &mut ByteCursor<'_>, tag: u8, is_ordered: bool) -> Result<u64, Unfit> {
    let keeps_order = tag == TUPLE || tag == FIELDS || (tag == SEQUENCE && is_ordered);
    let mut all = 0_u64;
    while !cursor.eat(END) {
        let mut part = Fingerprint::EMPTY.number(value(cursor, is_ordered)?);
        if tag == MAP {
            part = part.number(value(cursor, is_ordered)?);
        }
        all = if keeps_order { part.number(all).finish() } else { all.wrapping_add(part.finish()) };
    }
    Ok(all)
}
