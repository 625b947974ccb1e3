//! serde's `Serializer`, which writes each value as a tag from `tags.rs` and then its data.
//!
//! Three things keep the bytes few. The name of a struct, a field or a variant is written once, and
//! after that as a number. Bytes in a row share one tag, as a *run*. And the items of a large
//! collection share their tags and names (`shapes.rs`).

use super::Unfit;
use super::paths::as_path;
use super::shapes::{SHAPED_AFTER, Shapes};
use super::tags::*;
use serde::ser::{self, Serialize};
use std::ops::Range;

type Names = hashbrown::HashMap<&'static str, usize, foldhash::fast::FixedState>;
type Done = Result<(), Unfit>;

/// The size of the cache of recent names, which is indexed by their addresses. It is a prime, so
/// that names spread over it however far apart they lie.
const RECENT: usize = 13;

pub(super) struct Encoder<'a> {
    out: &'a mut Vec<u8>,
    /// The number of each name that has been written, counting from 1.
    names: Names,
    /// Some of those by their addresses, which are quicker to compare.
    recent: [Option<(&'static str, usize)>; RECENT],
    depth: usize,
    deepest: usize,
    /// Where in `out` the latest `U8` or run of them is.
    run: Range<usize>,
    /// Whether `byte_runs` is at work, and writes the tags of the bytes itself.
    is_in_byte_runs: bool,
    shapes: Shapes,
    /// Where in `out` items begin to be written by their shapes.
    shaped_from: usize,
    /// Whether a hash set gets the tag `SET`, so that a fingerprint can leave out its order.
    marks_sets: bool,
    /// `again` compares a value with its earlier encoding as it goes. While the two agree, this is
    /// the part of that encoding which has yet to be matched, from the start of `out` on.
    earlier: Option<&'a [u8]>,
    /// How many bytes have agreed with it, and are left out of `out`.
    agreed: usize,
}

impl<'a> Encoder<'a> {
    pub(super) fn new(out: &'a mut Vec<u8>, deepest: usize, marks_sets: bool) -> Self {
        let (names, recent) = (Names::default(), [None; RECENT]);
        let (shapes, shaped_from) = (Shapes::default(), out.len() + SHAPED_AFTER);
        Encoder {
            out,
            names,
            recent,
            depth: 0,
            deepest,
            run: 0..0,
            is_in_byte_runs: false,
            shapes,
            shaped_from,
            marks_sets,
            earlier: None,
            agreed: 0,
        }
    }

    /// Leaves that many bytes as they are, before it writes items by their shapes.
    pub(super) fn shaped_after(self, length: usize) -> Self {
        Encoder { shaped_from: self.out.len() + length, ..self }
    }

    /// Encodes a value that should come out as `earlier`. Gives the new bytes only if they differ.
    pub(super) fn again<T: Serialize>(
        value: &T,
        earlier: &[u8],
        deepest: usize,
        shaped_after: usize,
    ) -> Result<Option<Vec<u8>>, Unfit> {
        let mut out = Vec::with_capacity(earlier.len());
        let mut encoder = Encoder::new(&mut out, deepest, false).shaped_after(shaped_after);
        // An item can be given a shape only if all of it is in `out`.
        encoder.earlier = Some(earlier).filter(|it| it.len() < shaped_after);
        encoder.value(value)?;
        let (agreed, rest) = earlier.split_at(encoder.agreed);
        if out == rest {
            return Ok(None);
        }
        out.splice(..0, agreed.iter().copied());
        Ok(Some(out))
    }

    /// Whether `out` and then `bytes` are what the earlier encoding has. If so, neither is kept.
    fn agrees(&mut self, bytes: &[u8]) -> bool {
        self.earlier =
            self.earlier.and_then(|it| it.strip_prefix(&**self.out)?.strip_prefix(bytes));
        if self.earlier.is_some() {
            self.agreed += self.out.len() + bytes.len();
            self.out.clear();
            self.run = 0..0;
        }
        self.earlier.is_some()
    }

    /// Every value goes through here, so that a path which serde refuses is caught at any depth.
    #[inline]
    pub(super) fn value<T: Serialize + ?Sized>(&mut self, value: &T) -> Done {
        value.serialize(&mut *self).or_else(|error| self.path(as_path(value).ok_or(error)?))
    }

    /// An item of a sequence or a tuple, or a key or a value of a map.
    #[inline]
    fn item<T: Serialize + ?Sized>(&mut self, item: &T) -> Done {
        let start = self.out.len();
        self.value(item)?;
        if start >= self.shaped_from {
            self.economise(start);
        }
        Ok(())
    }

    /// Follows each item of a large value, which is in `out` from `start` on. Writes the item by
    /// its shape if it can, and makes room for more.
    #[inline]
    fn economise(&mut self, start: usize) {
        // A number or a text has only one tag anyway, and a byte in a run has none.
        let has_parts = self.out.len() > start + 2 && self.out[start] >= SOME;
        if has_parts && self.shapes.shorten(self.out, start) {
            self.run = 0..0;
        }
        self.grow_gently(start);
    }

    /// Left to itself the buffer would double, and so take up to twice what it needs.
    #[inline]
    fn grow_gently(&mut self, start: usize) {
        if self.out.capacity() - self.out.len() < start / 64 {
            self.out.reserve_exact(start / 8);
        }
    }

    /// Writes items that are all `u8` as `serialize_u8` would, with one look at the tag for each run.
    fn byte_runs(&mut self, mut bytes: impl Iterator<Item: Serialize>) -> Done {
        self.is_in_byte_runs = true;
        loop {
            let start = self.out.len();
            if start >= self.shaped_from {
                self.grow_gently(start);
            }
            self.out.extend([U8_RUN, 0]);
            bytes.by_ref().take(u8::MAX.into()).try_for_each(|byte| byte.serialize(&mut *self))?;
            let count = (self.out.len() - start - 2) as u8;
            match count {
                0 => self.out.truncate(start),
                1 => drop(self.out.splice(start..start + 2, [U8])),
                _ => self.out[start + 1] = count,
            }
            if count < u8::MAX {
                self.is_in_byte_runs = false;
                return Ok(());
            }
        }
    }

    #[cold]
    fn path(&mut self, path: &std::path::Path) -> Done {
        self.out.push(PATH);
        self.wrapped(path.as_os_str())
    }

    /// Writes a tag and up to 16 bytes, in one copy.
    #[inline]
    fn put<const N: usize>(&mut self, tag: u8, bytes: [u8; N]) -> Done {
        let mut whole = [tag; 17];
        whole[1..=N].copy_from_slice(&bytes);
        self.out.extend_from_slice(&whole[..=N]);
        Ok(())
    }

    /// Writes a length or an index in LEB128: seven bits to a byte, with the top bit set if more
    /// follow.
    #[inline]
    fn count(&mut self, mut count: usize) {
        while count >= 0x80 {
            self.out.push(count as u8 | 0x80);
            count >>= 7;
        }
        self.out.push(count as u8);
    }

    #[inline]
    fn bytes(&mut self, tag: u8, bytes: &[u8]) -> Done {
        self.out.push(tag);
        self.count(bytes.len());
        if !self.agrees(bytes) {
            self.out.extend_from_slice(bytes);
        }
        Ok(())
    }

    /// Writes a tag and the names that go with it.
    #[inline]
    fn named(&mut self, tag: u8, names: &[&'static str]) -> Done {
        self.out.push(tag);
        for &name in names {
            match self.recent[name.as_ptr().addr() % RECENT] {
                Some((known, number)) if std::ptr::eq(known, name) => self.count(number),
                _ => self.other_name(name)?,
            }
        }
        Ok(())
    }

    /// Writes a name that is not among the recent ones.
    fn other_name(&mut self, name: &'static str) -> Done {
        if let Some(&number) = self.names.get(name) {
            self.recent[name.as_ptr().addr() % RECENT] = Some((name, number));
            self.count(number);
            Ok(())
        } else if name.len() > LONGEST_NAME {
            Err(Unfit::new(format_args!("`{name}` is over {LONGEST_NAME} bytes long")))
        } else {
            self.names.insert(name, self.names.len() + 1);
            self.bytes(0, name.as_bytes())
        }
    }

    #[inline]
    fn descend(&mut self) -> Done {
        self.depth += 1;
        if self.depth > self.deepest { Err(too_deep()) } else { Ok(()) }
    }

    #[inline]
    fn wrapped<T: Serialize + ?Sized>(&mut self, value: &T) -> Done {
        self.descend()?;
        self.value(value)?;
        self.depth -= 1;
        Ok(())
    }

    #[inline]
    fn open(&mut self, tag: u8) -> Result<&mut Self, Unfit> {
        self.out.push(tag);
        self.descend().map(|()| self)
    }

    #[inline]
    fn close(&mut self) -> Done {
        self.depth -= 1;
        self.put(END, [])
    }
}

macro_rules! numbers {
    ($($method:ident $type:ty = $tag:ident,)*) => {$(
        #[inline]
        fn $method(self, number: $type) -> Done {
            self.put($tag, number.to_le_bytes())
        }
    )*};
}

impl ser::Serializer for &mut Encoder<'_> {
    type Ok = ();
    type Error = Unfit;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeMap = Self;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    numbers! {
        serialize_u16 u16 = U16, serialize_u32 u32 = U32,
        serialize_u64 u64 = U64, serialize_u128 u128 = U128,
        serialize_i8 i8 = I8, serialize_i16 i16 = I16, serialize_i32 i32 = I32,
        serialize_i64 i64 = I64, serialize_i128 i128 = I128,
        serialize_f32 f32 = F32, serialize_f64 f64 = F64,
    }

    /// Bytes in a row share one tag, or a `Vec<u8>` would take twice its size.
    #[inline]
    fn serialize_u8(self, byte: u8) -> Done {
        if self.is_in_byte_runs {
            self.out.push(byte);
            return Ok(());
        }
        let (start, end) = (self.run.start, self.out.len());
        let latest = if self.run.end == end { &mut self.out[start..] } else { &mut [] };
        match latest {
            [U8_RUN, count, ..] if *count < u8::MAX => {
                *count += 1;
                self.out.push(byte);
            }
            // A lone byte becomes a run of two, whose count takes the place of that byte.
            [tag @ U8, first] => {
                *tag = U8_RUN;
                let first = std::mem::replace(first, 2);
                self.out.extend([first, byte]);
            }
            _ => {
                self.run.start = end;
                self.out.extend([U8, byte]);
            }
        }
        self.run.end = self.out.len();
        Ok(())
    }

    fn serialize_bool(self, truth: bool) -> Done {
        self.put(if truth { TRUE } else { FALSE }, [])
    }

    fn serialize_char(self, letter: char) -> Done {
        self.put(CHAR, u32::from(letter).to_le_bytes())
    }

    #[inline]
    fn serialize_str(self, text: &str) -> Done {
        self.bytes(STRING, text.as_bytes())
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Done {
        self.bytes(BYTES, bytes)
    }

    fn serialize_none(self) -> Done {
        self.put(NONE, [])
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Done {
        self.out.push(SOME);
        self.wrapped(value)
    }

    fn serialize_unit(self) -> Done {
        self.put(UNIT, [])
    }

    fn serialize_unit_struct(self, name: &'static str) -> Done {
        self.named(STRUCT, &[name])?;
        self.put(UNIT, [])
    }

    fn serialize_unit_variant(self, name: &'static str, _: u32, variant: &'static str) -> Done {
        self.named(UNIT_VARIANT, &[name, variant])
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, name: &'static str, it: &T) -> Done {
        self.named(NEWTYPE, &[name])?;
        self.wrapped(it)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Done {
        self.named(VARIANT, &[name, variant])?;
        self.wrapped(value)
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Self, Unfit> {
        self.open(SEQUENCE)
    }

    /// serde has no sets, so a hash set is known only by its type's name.
    fn collect_seq<I: IntoIterator<Item: Serialize>>(self, items: I) -> Done {
        let outer = || std::any::type_name::<I>().split('<').next().unwrap_or_default();
        self.open(if self.marks_sets && outer().ends_with("HashSet") { SET } else { SEQUENCE })?;
        if typeid::of::<I::Item>() == typeid::of::<&u8>() {
            self.byte_runs(items.into_iter())?;
        } else {
            items.into_iter().try_for_each(|item| self.item(&item))?;
        }
        self.close()
    }

    #[inline]
    fn serialize_tuple(self, _: usize) -> Result<Self, Unfit> {
        self.open(TUPLE)
    }

    fn serialize_tuple_struct(self, name: &'static str, _: usize) -> Result<Self, Unfit> {
        self.named(STRUCT, &[name])?;
        self.open(TUPLE)
    }

    fn serialize_tuple_variant(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Self, Unfit> {
        self.named(VARIANT, &[name, variant])?;
        self.descend()?;
        self.open(TUPLE)
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Self, Unfit> {
        self.open(MAP)
    }

    #[inline]
    fn serialize_struct(self, name: &'static str, _: usize) -> Result<Self, Unfit> {
        self.named(STRUCT, &[name])?;
        self.open(FIELDS)
    }

    fn serialize_struct_variant(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Self, Unfit> {
        self.named(VARIANT, &[name, variant])?;
        self.descend()?;
        self.open(FIELDS)
    }
}

/// Implements one of serde's traits for the parts of a value. The number after `-` is how many
/// extra levels of depth end with the value: one for a variant, which wraps its parts.
macro_rules! parts {
    ($($trait:ident($($method:ident($($key:ident)?) as $write:ident),*) - $levels:literal;)*) => {$(
        impl ser::$trait for &mut Encoder<'_> {
            type Ok = ();
            type Error = Unfit;

            $(#[inline]
            fn $method<T: Serialize + ?Sized>(&mut self, $($key: &'static str,)? part: &T) -> Done {
                $(self.named(FIELD, &[$key])?;)?
                self.$write(part)
            })*

            #[inline]
            fn end(self) -> Done {
                self.depth -= $levels;
                self.close()
            }
        }
    )*};
}

parts! {
    SerializeSeq(serialize_element() as item) - 0;
    SerializeTuple(serialize_element() as item) - 0;
    SerializeTupleStruct(serialize_field() as value) - 0;
    SerializeTupleVariant(serialize_field() as value) - 1;
    SerializeMap(serialize_key() as item, serialize_value() as item) - 0;
    SerializeStruct(serialize_field(name) as value) - 0;
    SerializeStructVariant(serialize_field(name) as value) - 1;
}
