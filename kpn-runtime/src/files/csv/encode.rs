//! Makes a row of an item. Each simple value in it, at any depth, is one field.

use super::quote::FieldQuoter;
use crate::encoding::Unfit;
use serde::ser::{self, Impossible, Serialize, Serializer};
use std::fmt::Display;
use std::hash::{BuildHasher, Hasher};
use std::ops::Range;

/// A column's name, and where its field is in the row.
pub(super) type NamedField = (String, Range<usize>);

pub(super) struct RowEncoder<'a> {
    row: &'a mut Vec<u8>,
    quoter: &'a mut FieldQuoter,
    count: usize,
    /// Rows with the same hash have the same columns, so their names need not be made again.
    shape: foldhash::quality::FoldHasher<'static>,
    /// The fields so far, if their names are wanted.
    named: Option<&'a mut Vec<NamedField>>,
    /// The name of the value that is being written, if names are wanted.
    name: String,
    /// Whether the item as a whole is a struct or a map, once that is known.
    has_names: Option<bool>,
}

/// Appends the item to `row`. If it is a struct or a map, it returns a hash of its columns.
#[inline]
pub(super) fn encode<T: Serialize>(
    item: &T,
    row: &mut Vec<u8>,
    quoter: &mut FieldQuoter,
    named: Option<&mut Vec<NamedField>>,
) -> Result<Option<u64>, Unfit> {
    let (shape, name) = (foldhash::quality::FixedState::default().build_hasher(), String::new());
    let mut encoder = RowEncoder { row, quoter, count: 0, shape, named, name, has_names: None };
    item.serialize(&mut encoder)?;
    Ok((encoder.has_names == Some(true)).then(|| encoder.shape.finish() ^ encoder.count as u64))
}

impl<'a> RowEncoder<'a> {
    #[inline]
    fn field(&mut self, write: impl FnOnce(&mut FieldQuoter, &mut Vec<u8>)) -> Result<(), Unfit> {
        if self.count > 0 {
            self.row.push(b',');
        }
        self.count += 1;
        let start = self.row.len();
        write(self.quoter, self.row);
        if let Some(named) = &mut self.named {
            named.push((self.name.clone(), start..self.row.len()));
        }
        Ok(())
    }

    #[inline]
    fn plain(&mut self, text: &str) -> Result<(), Unfit> {
        self.field(|_, row| row.extend_from_slice(text.as_bytes()))
    }

    /// Writes a part of a struct, a map or a list. Its name is added to the whole's, after a dot.
    #[inline]
    fn part<T>(&mut self, name: impl Display, value: &T) -> Result<(), Unfit>
    where
        T: Serialize + ?Sized,
    {
        if self.named.is_none() {
            return value.serialize(self);
        }
        let outer = self.name.len();
        self.name += &format!("{}{name}", if outer > 0 { "." } else { "" });
        value.serialize(&mut *self)?;
        self.name.truncate(outer);
        Ok(())
    }

    #[inline]
    fn parts<'e>(&'e mut self, has_names: bool) -> Result<RowParts<'e, 'a>, Unfit> {
        self.has_names.get_or_insert(has_names);
        Ok(RowParts { encoder: self, index: 0, key: String::new() })
    }
}

macro_rules! numbers {
    ($($buffer:ident: $($method:ident $number:ty),*;)*) => {$($(
        #[inline]
        fn $method(self, number: $number) -> Result<(), Unfit> {
            self.plain($buffer::Buffer::new().format(number))
        }
    )*)*};
}

type Name = &'static str;

fn variant_with_parts(name: Name, variant: Name) -> Unfit {
    Unfit::new(format!(
        "`{name}::{variant}` has several parts, and a row cannot say which variant they are of\n\
         help: map the items to a struct, or use `write_json_lines`"
    ))
}

impl<'e, 'a> Serializer for &'e mut RowEncoder<'a> {
    type Ok = ();
    type Error = Unfit;
    type SerializeSeq = RowParts<'e, 'a>;
    type SerializeTuple = RowParts<'e, 'a>;
    type SerializeTupleStruct = RowParts<'e, 'a>;
    type SerializeMap = RowParts<'e, 'a>;
    type SerializeStruct = RowParts<'e, 'a>;
    type SerializeTupleVariant = Impossible<(), Unfit>;
    type SerializeStructVariant = Impossible<(), Unfit>;

    numbers! {
        itoa: serialize_i8 i8, serialize_i16 i16, serialize_i32 i32, serialize_i64 i64;
        itoa: serialize_u8 u8, serialize_u16 u16, serialize_u32 u32, serialize_u64 u64;
        itoa: serialize_i128 i128, serialize_u128 u128;
        ryu: serialize_f32 f32, serialize_f64 f64;
    }

    fn serialize_bool(self, truth: bool) -> Result<(), Unfit> {
        self.plain(if truth { "true" } else { "false" })
    }

    fn serialize_char(self, letter: char) -> Result<(), Unfit> {
        self.serialize_str(letter.encode_utf8(&mut [0; 4]))
    }

    #[inline]
    fn serialize_str(self, text: &str) -> Result<(), Unfit> {
        self.field(|quoter, row| quoter.write(text, row))
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<(), Unfit> {
        self.serialize_str(str::from_utf8(bytes).map_err(Unfit::new)?)
    }

    #[inline]
    fn serialize_none(self) -> Result<(), Unfit> {
        self.plain("")
    }

    #[inline]
    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<(), Unfit> {
        value.serialize(self)
    }

    fn serialize_unit(self) -> Result<(), Unfit> {
        self.plain("")
    }

    fn serialize_unit_struct(self, name: Name) -> Result<(), Unfit> {
        self.serialize_str(name)
    }

    fn serialize_unit_variant(self, _: Name, _: u32, variant: Name) -> Result<(), Unfit> {
        self.serialize_str(variant)
    }

    fn serialize_newtype_struct<T>(self, _: Name, value: &T) -> Result<(), Unfit>
    where
        T: Serialize + ?Sized,
    {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T>(self, _: Name, _: u32, _: Name, value: &T) -> Result<(), Unfit>
    where
        T: Serialize + ?Sized,
    {
        value.serialize(self)
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<RowParts<'e, 'a>, Unfit> {
        self.parts(false)
    }

    #[inline]
    fn serialize_tuple(self, _: usize) -> Result<RowParts<'e, 'a>, Unfit> {
        self.parts(false)
    }

    fn serialize_tuple_struct(self, _: Name, _: usize) -> Result<RowParts<'e, 'a>, Unfit> {
        self.parts(false)
    }

    fn serialize_map(self, _: Option<usize>) -> Result<RowParts<'e, 'a>, Unfit> {
        if self.has_names == Some(false) {
            return Err(Unfit::new(
                "a map inside a tuple or a list has no header to hold its keys\n\
                 help: map the items to a struct, or use `write_json_lines`",
            ));
        }
        self.parts(true)
    }

    #[inline]
    fn serialize_struct(self, _: Name, _: usize) -> Result<RowParts<'e, 'a>, Unfit> {
        self.parts(true)
    }

    fn serialize_tuple_variant(
        self,
        name: Name,
        _: u32,
        variant: Name,
        _: usize,
    ) -> Result<Impossible<(), Unfit>, Unfit> {
        Err(variant_with_parts(name, variant))
    }

    fn serialize_struct_variant(
        self,
        name: Name,
        _: u32,
        variant: Name,
        _: usize,
    ) -> Result<Impossible<(), Unfit>, Unfit> {
        Err(variant_with_parts(name, variant))
    }
}

/// A struct, a map or a list that is being written.
pub(super) struct RowParts<'e, 'a> {
    encoder: &'e mut RowEncoder<'a>,
    /// The number of a list's next part.
    index: usize,
    /// A map's latest key.
    key: String,
}

macro_rules! lists {
    ($($list:ident $method:ident),*) => {$(
        impl ser::$list for RowParts<'_, '_> {
            type Ok = ();
            type Error = Unfit;

            #[inline]
            fn $method<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Unfit> {
                self.encoder.shape.write_usize(self.index);
                self.index += 1;
                self.encoder.part(self.index - 1, value)
            }

            #[inline]
            fn end(self) -> Result<(), Unfit> {
                Ok(())
            }
        }
    )*};
}
lists! {
    SerializeSeq serialize_element,
    SerializeTuple serialize_element,
    SerializeTupleStruct serialize_field
}

impl ser::SerializeStruct for RowParts<'_, '_> {
    type Ok = ();
    type Error = Unfit;

    #[inline]
    fn serialize_field<T: Serialize + ?Sized>(
        &mut self,
        name: Name,
        value: &T,
    ) -> Result<(), Unfit> {
        self.encoder.shape.write(name.as_bytes());
        self.encoder.part(name, value)
    }

    /// A field under `skip_serializing_if` keeps its column.
    fn skip_field(&mut self, name: Name) -> Result<(), Unfit> {
        self.serialize_field(name, &())
    }

    #[inline]
    fn end(self) -> Result<(), Unfit> {
        Ok(())
    }
}

impl ser::SerializeMap for RowParts<'_, '_> {
    type Ok = ();
    type Error = Unfit;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Unfit> {
        self.key = match serde_json::to_value(key).map_err(Unfit::new)? {
            serde_json::Value::String(text) => text,
            other => other.to_string(),
        };
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Unfit> {
        self.encoder.shape.write(self.key.as_bytes());
        self.encoder.part(&self.key, value)
    }

    fn end(self) -> Result<(), Unfit> {
        Ok(())
    }
}
