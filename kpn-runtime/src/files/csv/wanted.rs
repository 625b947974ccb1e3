//! Asks a type which columns it reads.

use serde::de::value::Error;
use serde::de::{DeserializeOwned, Deserializer, Error as _, Visitor};

#[derive(Clone, Copy)]
pub(super) enum WantedColumns {
    /// A struct's fields, and their aliases.
    Named(&'static [&'static str]),
    /// A map takes any names. So does a struct with `#[serde(flatten)]`, as far as can be seen.
    Any,
    /// A tuple, a list or a single value takes columns in their order.
    InOrder,
}

impl WantedColumns {
    pub(super) fn of<T: DeserializeOwned>() -> Self {
        let mut wanted = WantedColumns::InOrder;
        let _ = T::deserialize(&mut wanted);
        wanted
    }

    fn note<T>(&mut self, wanted: WantedColumns) -> Result<T, Error> {
        *self = wanted;
        Err(Error::custom("there is no row"))
    }
}

macro_rules! in_order {
    ($($method:ident($($argument:ty),*))*) => {$(
        fn $method<V: Visitor<'de>>(self, $(_: $argument,)* _: V) -> Result<V::Value, Error> {
            self.note(WantedColumns::InOrder)
        }
    )*};
}

/// serde has no way to ask a type for its fields. So the type is made to deserialise itself from this,
/// which gives no value, and only notes what is asked for.
impl<'de> Deserializer<'de> for &mut WantedColumns {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        self.note(WantedColumns::Any)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        _: V,
    ) -> Result<V::Value, Error> {
        self.note(WantedColumns::Named(fields))
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    serde::forward_to_deserialize_any! { map ignored_any }

    in_order! {
        deserialize_bool() deserialize_char() deserialize_str() deserialize_string()
        deserialize_i8() deserialize_i16() deserialize_i32() deserialize_i64() deserialize_i128()
        deserialize_u8() deserialize_u16() deserialize_u32() deserialize_u64() deserialize_u128()
        deserialize_f32() deserialize_f64() deserialize_bytes() deserialize_byte_buf()
        deserialize_option() deserialize_unit() deserialize_unit_struct(&'static str)
        deserialize_seq() deserialize_tuple(usize) deserialize_tuple_struct(&'static str, usize)
        deserialize_enum(&'static str, &'static [&'static str]) deserialize_identifier()
    }
}
