//! Hashes a value straight from its `Serialize`, with no buffer.
//!
//! serde shows a set as a sequence, so any sequence may be one whose order means nothing. A digest
//! therefore leaves out the order of all sequences and maps. A caller that cares asks for the
//! [`ListOrders`] too. Snapshots hold both, so the arithmetic here can never change.

use crate::encoding::Unfit;
use crate::encoding::fingerprint::scramble;
use crate::encoding::paths::as_path;
use crate::encoding::tags::*;
use serde::ser::{self, Serialize};
use std::cell::RefCell;
use std::collections::BTreeMap;

/// For each place in a type that holds sequences, such as one field of one struct, a hash of the
/// order of their items.
pub(crate) type ListOrders = BTreeMap<u64, u64>;

type Hashed = Result<u64, Unfit>;

/// A number that equal values share, whatever the order of their sequences and maps.
#[inline]
pub(crate) fn digest<T: Serialize + ?Sized>(value: &T) -> Hashed {
    Digester { place: 0, depth: 0, orders: None }.of(value)
}

/// The same, and adds to `orders` what it leaves out. `place` stands for the value as a whole.
pub(crate) fn digest_with_orders<T: Serialize + ?Sized>(
    value: &T,
    place: u64,
    orders: &mut ListOrders,
) -> Hashed {
    Digester { place: chain(0, place), depth: 0, orders: Some(&RefCell::new(orders)) }.of(value)
}

/// Adds a word to a hash, in a way that depends on their order.
#[inline]
pub(crate) fn chain(hash: u64, word: u64) -> u64 {
    scramble(hash.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15) ^ word)
}

#[inline]
fn chain_bytes(hash: u64, bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks();
    let last = rest.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
    let words = words.iter().map(|&word| u64::from_le_bytes(word));
    words.chain([last, bytes.len() as u64]).fold(hash, chain)
}

#[inline]
fn of_names(tag: u8, names: &[&str]) -> u64 {
    names.iter().fold(tag.into(), |hash, name| chain_bytes(hash, name.as_bytes()))
}

#[derive(Clone, Copy)]
struct Digester<'a, 'b> {
    /// Where in its type the value is. It starts anew at each named type, so that a recursive type
    /// has few places however deep its values are.
    place: u64,
    depth: usize,
    orders: Option<&'a RefCell<&'b mut ListOrders>>,
}

impl<'a, 'b> Digester<'a, 'b> {
    #[inline]
    fn of<T: Serialize + ?Sized>(self, value: &T) -> Hashed {
        value.serialize(self).or_else(|error| {
            let path = as_path(value).ok_or(error)?;
            Ok(chain_bytes(PATH.into(), path.as_os_str().as_encoded_bytes()))
        })
    }

    /// For what is one level further in. The encoder has the exact limit; this one guards the stack.
    #[inline]
    fn deeper(self, place: u64) -> Result<Self, Unfit> {
        if self.depth > DEEPEST_LIST {
            return Err(too_deep());
        }
        Ok(Digester { place, depth: self.depth + 1, ..self })
    }

    #[inline]
    fn wrapped<T: Serialize + ?Sized>(self, head: u64, place: u64, value: &T) -> Hashed {
        Ok(chain(head, self.deeper(place)?.of(value)?))
    }

    /// Opens a list of parts that has no name.
    #[inline]
    fn open(self, tag: u8) -> Result<DigestedParts<'a, 'b>, Unfit> {
        self.open_at(tag.into(), self.place.wrapping_add(scramble(tag.into())))
    }

    #[inline]
    fn open_named(self, tag: u8, names: &[&str]) -> Result<DigestedParts<'a, 'b>, Unfit> {
        let head = of_names(tag, names);
        self.open_at(head, head)
    }

    #[inline]
    fn open_at(self, head: u64, place: u64) -> Result<DigestedParts<'a, 'b>, Unfit> {
        let inner = self.deeper(place)?;
        Ok(DigestedParts { inner, head, ordered: head, unordered: 0, key: 0, has_fields: false })
    }
}

/// The parts of a value so far.
struct DigestedParts<'a, 'b> {
    inner: Digester<'a, 'b>,
    /// Of its tag and its names.
    head: u64,
    /// A hash of the parts that depends on their order.
    ordered: u64,
    /// The sum of the hashes of the parts, which does not.
    unordered: u64,
    /// Of a map's latest key; or the number of a tuple's parts.
    key: u64,
    /// Whether a map's keys are names of fields, as those of a struct with `flatten` are.
    has_fields: bool,
}

impl DigestedParts<'_, '_> {
    /// The digest of a part that has a place of its own.
    #[inline]
    fn labelled<T: Serialize + ?Sized>(&self, label: u64, part: &T) -> Hashed {
        Digester { place: self.inner.place.wrapping_add(label), ..self.inner }.of(part)
    }

    #[inline]
    fn numbered<T: Serialize + ?Sized>(&mut self, part: &T) -> Result<(), Unfit> {
        self.key += 1;
        self.ordered = chain(self.ordered, self.labelled(self.key, part)?);
        Ok(())
    }

    #[inline]
    fn named<T: Serialize + ?Sized>(&mut self, name: &str, part: &T) -> Result<(), Unfit> {
        let label = of_names(FIELD, &[name]);
        self.ordered = chain(self.ordered, chain(label, self.labelled(label, part)?));
        Ok(())
    }
}

macro_rules! numbers {
    ($($method:ident $type:ty = $tag:ident,)*) => {$(
        #[inline]
        fn $method(self, number: $type) -> Hashed {
            Ok(chain($tag.into(), number as u64))
        }
    )*};
}

impl<'a, 'b> ser::Serializer for Digester<'a, 'b> {
    type Ok = u64;
    type Error = Unfit;
    type SerializeSeq = DigestedParts<'a, 'b>;
    type SerializeTuple = DigestedParts<'a, 'b>;
    type SerializeTupleStruct = DigestedParts<'a, 'b>;
    type SerializeTupleVariant = DigestedParts<'a, 'b>;
    type SerializeMap = DigestedParts<'a, 'b>;
    type SerializeStruct = DigestedParts<'a, 'b>;
    type SerializeStructVariant = DigestedParts<'a, 'b>;

    numbers! {
        serialize_u8 u8 = U8, serialize_u16 u16 = U16, serialize_u32 u32 = U32,
        serialize_u64 u64 = U64, serialize_i8 i8 = I8, serialize_i16 i16 = I16,
        serialize_i32 i32 = I32, serialize_i64 i64 = I64,
        serialize_bool bool = TRUE, serialize_char char = CHAR,
    }

    fn serialize_u128(self, number: u128) -> Hashed {
        Ok(chain_bytes(U128.into(), &number.to_le_bytes()))
    }

    fn serialize_i128(self, number: i128) -> Hashed {
        Ok(chain_bytes(I128.into(), &number.to_le_bytes()))
    }

    #[inline]
    fn serialize_f32(self, number: f32) -> Hashed {
        Ok(chain(F32.into(), number.to_bits().into()))
    }

    #[inline]
    fn serialize_f64(self, number: f64) -> Hashed {
        Ok(chain(F64.into(), number.to_bits()))
    }

    fn serialize_str(self, text: &str) -> Hashed {
        Ok(chain_bytes(STRING.into(), text.as_bytes()))
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Hashed {
        Ok(chain_bytes(BYTES.into(), bytes))
    }

    #[inline]
    fn serialize_none(self) -> Hashed {
        Ok(chain(NONE.into(), 0))
    }

    #[inline]
    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Hashed {
        self.wrapped(SOME.into(), self.place, value)
    }

    fn serialize_unit(self) -> Hashed {
        Ok(chain(UNIT.into(), 0))
    }

    #[inline]
    fn serialize_unit_struct(self, name: &'static str) -> Hashed {
        Ok(of_names(STRUCT, &[name]))
    }

    #[inline]
    fn serialize_unit_variant(self, name: &'static str, _: u32, variant: &'static str) -> Hashed {
        Ok(of_names(UNIT_VARIANT, &[name, variant]))
    }

    #[inline]
    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, name: &'static str, it: &T) -> Hashed {
        let head = of_names(NEWTYPE, &[name]);
        self.wrapped(head, head, it)
    }

    #[inline]
    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Hashed {
        let head = of_names(VARIANT, &[name, variant]);
        self.wrapped(head, head, value)
    }

    #[inline]
    fn serialize_seq(self, _: Option<usize>) -> Result<Self::SerializeSeq, Unfit> {
        self.open(SEQUENCE)
    }

    #[inline]
    fn serialize_tuple(self, _: usize) -> Result<Self::SerializeSeq, Unfit> {
        self.open(TUPLE)
    }

    #[inline]
    fn serialize_tuple_struct(
        self,
        name: &'static str,
        _: usize,
    ) -> Result<Self::SerializeSeq, Unfit> {
        self.open_named(TUPLE, &[name])
    }

    #[inline]
    fn serialize_tuple_variant(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Self::SerializeSeq, Unfit> {
        self.open_named(TUPLE, &[name, variant])
    }

    /// A struct with `flatten` is a map that does not know its length.
    fn serialize_map(self, length: Option<usize>) -> Result<Self::SerializeSeq, Unfit> {
        Ok(DigestedParts { has_fields: length.is_none(), ..self.open(MAP)? })
    }

    #[inline]
    fn serialize_struct(self, name: &'static str, _: usize) -> Result<Self::SerializeSeq, Unfit> {
        self.open_named(FIELDS, &[name])
    }

    #[inline]
    fn serialize_struct_variant(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Self::SerializeSeq, Unfit> {
        self.open_named(FIELDS, &[name, variant])
    }
}

impl ser::SerializeSeq for DigestedParts<'_, '_> {
    type Ok = u64;
    type Error = Unfit;

    #[inline]
    fn serialize_element<T: Serialize + ?Sized>(&mut self, item: &T) -> Result<(), Unfit> {
        let item = self.inner.of(item)?;
        self.unordered = self.unordered.wrapping_add(item);
        if self.inner.orders.is_some() {
            self.ordered = chain(self.ordered, item);
        }
        Ok(())
    }

    #[inline]
    fn end(self) -> Hashed {
        if let Some(orders) = self.inner.orders {
            let mut orders = orders.borrow_mut();
            let order = orders.entry(self.inner.place).or_default();
            *order = order.wrapping_add(self.ordered);
        }
        Ok(chain(self.head, self.unordered))
    }
}

impl ser::SerializeMap for DigestedParts<'_, '_> {
    type Ok = u64;
    type Error = Unfit;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Unfit> {
        self.key = self.labelled(1, key)?;
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Unfit> {
        let value = self.labelled(if self.has_fields { self.key } else { 0 }, value)?;
        self.unordered = self.unordered.wrapping_add(chain(self.key, value));
        Ok(())
    }

    fn end(self) -> Hashed {
        Ok(chain(self.head, self.unordered))
    }
}

/// Implements one of serde's traits for parts whose order is fixed by their type.
macro_rules! parts_in_order {
    ($($trait:ident::$method:ident($($name:ident)?) = $add:ident;)*) => {$(
        impl ser::$trait for DigestedParts<'_, '_> {
            type Ok = u64;
            type Error = Unfit;

            #[inline]
            fn $method<T: Serialize + ?Sized>(
                &mut self,
                $($name: &'static str,)?
                part: &T,
            ) -> Result<(), Unfit> {
                self.$add($($name,)? part)
            }

            #[inline]
            fn end(self) -> Hashed {
                Ok(self.ordered)
            }
        }
    )*};
}

parts_in_order! {
    SerializeTuple::serialize_element() = numbered;
    SerializeTupleStruct::serialize_field() = numbered;
    SerializeTupleVariant::serialize_field() = numbered;
    SerializeStruct::serialize_field(name) = named;
    SerializeStructVariant::serialize_field(name) = named;
}
