//! Makes an item of a row.

use super::row::CsvRow;
use super::values;
use crate::files::excerpt::excerpt;
use serde::de::value::BorrowedStrDeserializer;
use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, Visitor};
use std::fmt;

/// A name that the item's type is given, and the index of the field that goes with it.
pub(super) type NamedColumn = (String, usize);

/// Why a row is not an item. It is boxed, so that results stay small.
#[derive(Debug)]
pub(super) struct RowError(pub(super) Box<RowFault>);

#[derive(Debug)]
pub(super) struct RowFault {
    pub(super) reason: String,
    /// The index of the field that was being read.
    pub(super) field: Option<usize>,
    /// A name that the type needs and was not given.
    pub(super) missing: Option<&'static str>,
}

impl RowError {
    #[cold]
    fn new(reason: String) -> Self {
        RowError(Box::new(RowFault { reason, field: None, missing: None }))
    }

    #[cold]
    fn in_field(mut self, index: usize) -> Self {
        self.0.field.get_or_insert(index);
        self
    }
}

impl fmt::Display for RowError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.reason)
    }
}

impl std::error::Error for RowError {}

impl de::Error for RowError {
    fn custom<T: fmt::Display>(reason: T) -> Self {
        RowError::new(excerpt(&reason.to_string()))
    }

    fn missing_field(name: &'static str) -> Self {
        let mut error = RowError::new(format!("there is no column `{name}`"));
        error.0.missing = Some(name);
        error
    }
}

/// With no `columns`, the fields are taken in their order.
#[inline]
pub(super) fn decode<T: DeserializeOwned>(
    row: CsvRow<'_>,
    columns: Option<&[NamedColumn]>,
) -> Result<T, RowError> {
    match columns {
        Some(columns) => T::deserialize(NamedFields { row, columns: columns.iter(), index: 0 }),
        None => {
            let mut fields = FieldRun { row, next: 0, end: row.len() };
            T::deserialize(&mut fields).map_err(|error| error.in_field(fields.next.max(1) - 1))
        }
    }
}

/// A row as a map.
struct NamedFields<'a> {
    row: CsvRow<'a>,
    columns: std::slice::Iter<'a, NamedColumn>,
    /// The field whose name was given last.
    index: usize,
}

impl<'de> Deserializer<'de> for NamedFields<'de> {
    type Error = RowError;

    #[inline]
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, RowError> {
        visitor.visit_map(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, RowError> {
        visitor.visit_newtype_struct(self)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option
        unit unit_struct seq tuple tuple_struct map struct enum identifier ignored_any
    }
}

impl<'de> de::MapAccess<'de> for NamedFields<'de> {
    type Error = RowError;

    #[inline]
    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, RowError> {
        let Some((name, index)) = self.columns.next() else { return Ok(None) };
        self.index = *index;
        seed.deserialize(BorrowedStrDeserializer::new(name)).map(Some)
    }

    #[inline]
    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, RowError> {
        let mut field = FieldRun { row: self.row, next: self.index, end: self.index + 1 };
        seed.deserialize(&mut field).map_err(|error| error.in_field(self.index))
    }
}

/// Some fields of a row. A simple value takes one, and a tuple or a struct takes one for each part.
struct FieldRun<'a> {
    row: CsvRow<'a>,
    next: usize,
    end: usize,
}

impl<'a> FieldRun<'a> {
    #[inline]
    fn take(&mut self) -> Result<&'a str, RowError> {
        if self.next == self.end {
            return Err(RowError::new("the row has too few fields".to_owned()));
        }
        self.next += 1;
        Ok(self.row.field(self.next - 1))
    }
}

macro_rules! parsed {
    ($($method:ident $visit:ident $parse:ident,)*) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, RowError> {
            visitor.$visit(values::$parse(self.take()?).map_err(RowError::new)?)
        }
    )*};
}

/// Each method on the left does as the one on the right.
macro_rules! same_as {
    ($($method:ident($($argument:ty),*) => $other:ident,)*) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>(self, $(_: $argument,)* visitor: V) -> Result<V::Value, RowError> {
            self.$other(visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for &mut FieldRun<'de> {
    type Error = RowError;

    /// For a type that takes anything. Digits with a zero in front, as in a postcode, stay text.
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, RowError> {
        let field = self.take()?;
        let is_numeric = match field.strip_prefix('-').unwrap_or(field).as_bytes() {
            [b'0', b'0'..=b'9', ..] => false,
            digits => digits.first().is_some_and(u8::is_ascii_digit),
        };
        let is_whole = !field.contains(['.', 'e', 'E']);
        match (field.parse(), field.parse(), field.parse(), field.parse::<f64>()) {
            (Ok(truth), ..) => visitor.visit_bool(truth),
            (_, Ok(number), ..) if is_numeric => visitor.visit_u64(number),
            (_, _, Ok(number), _) if is_numeric => visitor.visit_i64(number),
            (.., Ok(number)) if is_numeric && !is_whole && number.is_finite() => {
                visitor.visit_f64(number)
            }
            _ => visitor.visit_borrowed_str(field),
        }
    }

    parsed! {
        deserialize_bool visit_bool boolean,
        deserialize_i8 visit_i8 integer,
        deserialize_i16 visit_i16 integer,
        deserialize_i32 visit_i32 integer,
        deserialize_i64 visit_i64 integer,
        deserialize_i128 visit_i128 integer,
        deserialize_u8 visit_u8 integer,
        deserialize_u16 visit_u16 integer,
        deserialize_u32 visit_u32 integer,
        deserialize_u64 visit_u64 integer,
        deserialize_u128 visit_u128 integer,
        deserialize_f32 visit_f32 float,
        deserialize_f64 visit_f64 float,
    }

    #[inline]
    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, RowError> {
        visitor.visit_borrowed_str(self.take()?)
    }

    fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, RowError> {
        visitor.visit_borrowed_bytes(self.take()?.as_bytes())
    }

    /// PostgreSQL and MySQL write a null as `\N`.
    #[inline]
    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, RowError> {
        if self.next < self.end && !matches!(self.row.field(self.next), "" | "\\N") {
            return visitor.visit_some(self);
        }
        self.next = self.end.min(self.next + 1);
        visitor.visit_none()
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, RowError> {
        self.take().and_then(|_| visitor.visit_unit())
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, RowError> {
        visitor.visit_newtype_struct(self)
    }

    #[inline]
    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, RowError> {
        visitor.visit_seq(self)
    }

    fn deserialize_map<V: Visitor<'de>>(self, _: V) -> Result<V::Value, RowError> {
        Err(RowError::new("a map can only be a whole row, under a header".to_owned()))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, RowError> {
        visitor.visit_enum(BorrowedStrDeserializer::new(self.take()?.trim()))
    }

    same_as! {
        deserialize_char() => deserialize_str,
        deserialize_string() => deserialize_str,
        deserialize_identifier() => deserialize_str,
        deserialize_byte_buf() => deserialize_bytes,
        deserialize_ignored_any() => deserialize_unit,
        deserialize_unit_struct(&'static str) => deserialize_unit,
        deserialize_tuple(usize) => deserialize_seq,
        deserialize_tuple_struct(&'static str, usize) => deserialize_seq,
        deserialize_struct(&'static str, &'static [&'static str]) => deserialize_seq,
    }
}

impl<'de> de::SeqAccess<'de> for FieldRun<'de> {
    type Error = RowError;

    #[inline]
    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, RowError> {
        (self.next < self.end).then(|| seed.deserialize(&mut *self)).transpose()
    }
}
