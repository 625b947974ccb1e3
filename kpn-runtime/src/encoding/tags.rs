//! The first byte of each value, and the limits.

/// Ends a sequence, a tuple, a map or a struct.
pub(super) const END: u8 = 0;
pub(super) const UNIT: u8 = 1;
pub(super) const FALSE: u8 = 2;
pub(super) const TRUE: u8 = 3;
pub(super) const U8: u8 = 4;
pub(super) const U16: u8 = 5;
pub(super) const U32: u8 = 6;
pub(super) const U64: u8 = 7;
pub(super) const U128: u8 = 8;
pub(super) const I8: u8 = 9;
pub(super) const I16: u8 = 10;
pub(super) const I32: u8 = 11;
pub(super) const I64: u8 = 12;
pub(super) const I128: u8 = 13;
pub(super) const F32: u8 = 14;
pub(super) const F64: u8 = 15;
pub(super) const CHAR: u8 = 16;
pub(super) const STRING: u8 = 17;
pub(super) const BYTES: u8 = 18;
pub(super) const NONE: u8 = 19;
pub(super) const SOME: u8 = 20;
pub(super) const SEQUENCE: u8 = 21;
pub(super) const TUPLE: u8 = 22;
pub(super) const MAP: u8 = 23;
/// The fields of a struct or a variant: a map whose keys are `FIELD`s.
pub(super) const FIELDS: u8 = 24;
/// A name.
pub(super) const FIELD: u8 = 25;
/// A struct's name, and then its `UNIT`, `TUPLE` or `FIELDS`.
pub(super) const STRUCT: u8 = 26;
/// A name, and the value that it wraps.
pub(super) const NEWTYPE: u8 = 27;
/// The names of an enum and of its variant.
pub(super) const UNIT_VARIANT: u8 = 28;
/// The same, and then a value.
pub(super) const VARIANT: u8 = 29;
/// A path that is not UTF-8, and then its `OsString`.
pub(super) const PATH: u8 = 30;
/// A count of up to 255, and that many bytes. It stands for so many `U8` values in a row.
pub(super) const U8_RUN: u8 = 31;
/// A length of up to 255, a shape of that length, and the data of a value that has it. `shapes.rs`
/// says what a shape is.
pub(super) const NEW_SHAPE: u8 = 32;
/// The shapes so far, in order, each followed by the data of a value.
pub(super) const SHAPES: std::ops::Range<u8> = 64..255;
/// A sequence whose order is random. It is only fingerprinted, and never stored.
pub(super) const SET: u8 = 255;

/// Values nest no deeper than this, so that decoding cannot overflow the stack.
pub(super) const DEEPEST: usize = 256;
/// A list of tokens is one level more than each of them.
pub(super) const DEEPEST_LIST: usize = DEEPEST + 1;
/// A name is written once and may be used often, so a long one would let a small file decode to a
/// large value.
pub(super) const LONGEST_NAME: usize = 255;

pub(super) fn too_deep() -> super::Unfit {
    super::Unfit::new(format_args!("it is nested more than {DEEPEST} levels deep"))
}
