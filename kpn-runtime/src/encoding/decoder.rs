//! serde's `Deserializer`. It gives a visitor whatever the bytes hold, and leaves it to the caller
//! to notice a value that has come back changed.

use super::Unfit;
use super::cursor::{ByteCursor, damaged};
use super::paths::from_path;
use super::tags::*;
use serde::de::value::BorrowedStrDeserializer;
use serde::de::{self, Deserialize, DeserializeOwned, DeserializeSeed, Deserializer, Visitor};
use std::ffi::OsString;

pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8], deepest: usize) -> Result<T, Unfit> {
    let mut cursor = ByteCursor::new(bytes, deepest);
    let value = T::deserialize(&mut cursor)?;
    cursor.finish().map(|()| value)
}

impl<'de> ByteCursor<'de> {
    /// Visits what follows a tag that opens a list of parts.
    #[inline]
    fn parts<V: Visitor<'de>>(&mut self, tag: u8, visitor: V) -> Result<V::Value, Unfit> {
        self.nested(|cursor| {
            let value = match tag {
                SEQUENCE | TUPLE => visitor.visit_seq(&mut *cursor)?,
                MAP | FIELDS => visitor.visit_map(&mut *cursor)?,
                _ => return Err(damaged()),
            };
            cursor.end().map(|()| value)
        })
    }

    /// Reads the names of an enum and of its variant, and gives the second.
    fn variant(&mut self) -> Result<&'de str, Unfit> {
        self.name().and_then(|_| self.name())
    }

    /// Apart from `deserialize_any`, so that the stack frames of nested values stay small.
    fn scalar<V: Visitor<'de>>(&mut self, tag: u8, visitor: V) -> Result<V::Value, Unfit> {
        match tag {
            UNIT => visitor.visit_unit(),
            FALSE | TRUE => visitor.visit_bool(tag == TRUE),
            U8 => visitor.visit_u8(u8::from_le_bytes(self.array()?)),
            U16 => visitor.visit_u16(u16::from_le_bytes(self.array()?)),
            U32 => visitor.visit_u32(u32::from_le_bytes(self.array()?)),
            U64 => visitor.visit_u64(u64::from_le_bytes(self.array()?)),
            U128 => visitor.visit_u128(u128::from_le_bytes(self.array()?)),
            I8 => visitor.visit_i8(i8::from_le_bytes(self.array()?)),
            I16 => visitor.visit_i16(i16::from_le_bytes(self.array()?)),
            I32 => visitor.visit_i32(i32::from_le_bytes(self.array()?)),
            I64 => visitor.visit_i64(i64::from_le_bytes(self.array()?)),
            I128 => visitor.visit_i128(i128::from_le_bytes(self.array()?)),
            F32 => visitor.visit_f32(f32::from_le_bytes(self.array()?)),
            F64 => visitor.visit_f64(f64::from_le_bytes(self.array()?)),
            CHAR => visitor
                .visit_char(char::from_u32(u32::from_le_bytes(self.array()?)).ok_or_else(damaged)?),
            STRING => visitor.visit_borrowed_str(self.text()?),
            BYTES => visitor.visit_borrowed_bytes(self.bytes()?),
            NONE => visitor.visit_none(),
            FIELD => visitor.visit_borrowed_str(self.name()?),
            UNIT_VARIANT => visitor.visit_borrowed_str(self.variant()?),
            PATH => Err(not_text()),
            END => Err(Unfit::new("it has fewer parts than its type")),
            _ => Err(damaged()),
        }
    }
}

fn not_text() -> Unfit {
    Unfit::new("it has a path that is not UTF-8 where only text will do")
}

/// The usual case of each number is inlined.
macro_rules! numbers {
    ($($method:ident $visit:ident $type:ty = $tag:ident,)*) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Unfit> {
            if self.eat($tag) {
                visitor.$visit(<$type>::from_le_bytes(self.array()?))
            } else {
                self.deserialize_any(visitor)
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for &mut ByteCursor<'de> {
    type Error = Unfit;

    /// A variant is shown as JSON shows it, which is what untagged enums and `flatten` expect.
    #[inline(never)]
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Unfit> {
        match self.tag()? {
            SOME => self.nested(|cursor| visitor.visit_some(cursor)),
            tag @ (SEQUENCE | TUPLE | MAP | FIELDS) => self.parts(tag, visitor),
            STRUCT => match self.name().and_then(|_| self.tag())? {
                UNIT => visitor.visit_unit(),
                tag => self.parts(tag, visitor),
            },
            NEWTYPE => self.name().and_then(|_| self.nested(|it| it.deserialize_any(visitor))),
            VARIANT => {
                let name = Some(self.variant()?);
                self.nested(|cursor| visitor.visit_map(Variant { name, content: Some(cursor) }))
            }
            tag => self.scalar(tag, visitor),
        }
    }

    numbers! {
        deserialize_u8 visit_u8 u8 = U8, deserialize_u16 visit_u16 u16 = U16,
        deserialize_u32 visit_u32 u32 = U32, deserialize_u64 visit_u64 u64 = U64,
        deserialize_i8 visit_i8 i8 = I8, deserialize_i16 visit_i16 i16 = I16,
        deserialize_i32 visit_i32 i32 = I32, deserialize_i64 visit_i64 i64 = I64,
        deserialize_f32 visit_f32 f32 = F32, deserialize_f64 visit_f64 f64 = F64,
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Unfit> {
        if self.eat(PATH) {
            let path = self.nested(|cursor| OsString::deserialize(cursor))?;
            from_path(path.into()).ok_or_else(not_text)
        } else {
            self.deserialize_any(visitor)
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Unfit> {
        if self.is_at(NONE) || self.is_at(SOME) || self.is_at(UNIT) {
            self.deserialize_any(visitor)
        } else {
            self.nested(|cursor| visitor.visit_some(cursor))
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Unfit> {
        if self.eat(NEWTYPE) {
            self.name()?;
        } else if name.starts_with('$') && self.is_at(STRUCT) {
            // A format's private type, such as serde_json's `RawValue`, has such a name. It asks for
            // a newtype only to be recognised, and expects the struct that it wrote.
            return self.deserialize_any(visitor);
        }
        self.nested(|cursor| visitor.visit_newtype_struct(cursor))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Unfit> {
        if self.eat(UNIT_VARIANT) {
            visitor.visit_enum(Variant { name: Some(self.variant()?), content: None })
        } else if self.eat(VARIANT) {
            let name = Some(self.variant()?);
            self.nested(|cursor| visitor.visit_enum(Variant { name, content: Some(cursor) }))
        } else if self.eat(STRING) {
            visitor.visit_enum(Variant { name: Some(self.text()?), content: None })
        } else {
            self.deserialize_any(visitor)
        }
    }

    serde::forward_to_deserialize_any! {
        bool i128 u128 char str bytes byte_buf unit unit_struct seq tuple tuple_struct map
        struct identifier ignored_any
    }
}

impl<'de> de::SeqAccess<'de> for ByteCursor<'de> {
    type Error = Unfit;

    #[inline]
    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Unfit> {
        if self.is_at(END) { Ok(None) } else { seed.deserialize(self).map(Some) }
    }
}

impl<'de> de::MapAccess<'de> for ByteCursor<'de> {
    type Error = Unfit;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Unfit> {
        de::SeqAccess::next_element_seed(self, seed)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Unfit> {
        seed.deserialize(self)
    }
}

/// A variant, as an enum or as a map of one entry.
struct Variant<'a, 'de> {
    name: Option<&'de str>,
    content: Option<&'a mut ByteCursor<'de>>,
}

fn other_shape() -> Unfit {
    Unfit::new("a variant has another shape than its type")
}

impl<'de> de::MapAccess<'de> for Variant<'_, 'de> {
    type Error = Unfit;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Unfit> {
        self.name
            .take()
            .map(|name| seed.deserialize(BorrowedStrDeserializer::new(name)))
            .transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Unfit> {
        seed.deserialize(self.content.take().ok_or_else(other_shape)?)
    }
}

impl<'de> de::EnumAccess<'de> for Variant<'_, 'de> {
    type Error = Unfit;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(mut self, seed: S) -> Result<(S::Value, Self), Unfit> {
        Ok((de::MapAccess::next_key_seed(&mut self, seed)?.ok_or_else(damaged)?, self))
    }
}

impl<'de> de::VariantAccess<'de> for Variant<'_, 'de> {
    type Error = Unfit;

    fn unit_variant(self) -> Result<(), Unfit> {
        self.content.map_or(Ok(()), |_| Err(other_shape()))
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Unfit> {
        seed.deserialize(self.content.ok_or_else(other_shape)?)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Unfit> {
        self.content.ok_or_else(other_shape)?.deserialize_any(visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Unfit> {
        self.tuple_variant(0, visitor)
    }
}
