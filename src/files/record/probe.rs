//! Finds out a struct's fields, by starting to deserialize it once for each.

use std::cell::Cell;
use std::hash::BuildHasher;
use std::mem::discriminant;

use foldhash::fast::FixedState;
use serde::de::value::{Error, MapAccessDeserializer, StrDeserializer};
use serde::de::{DeserializeOwned, DeserializeSeed, Deserializer, Error as _, MapAccess, Visitor};
use serde::forward_to_deserialize_any;

#[derive(Clone, Copy, Default)]
pub struct Member {
    pub name: &'static str,
    /// Or a boolean.
    pub is_number: bool,
    /// Whether it is a text, and may be an empty one.
    pub is_text: bool,
    /// How many `Option`s are around it.
    options: u8,
    /// The method that a number or a text asks for, which is named after its type.
    pub method: &'static str,
    /// The variants of an enum, or the fields of a struct.
    pub parts: &'static [&'static str],
    /// It is the same for the aliases of one field, if the struct tells its fields apart as a derived one does.
    pub identity: Option<u64>,
}

impl Member {
    pub fn is_optional(&self) -> bool {
        self.options > 0
    }
}

/// There are none if `T` is no struct.
pub fn members<T: DeserializeOwned>() -> Option<Vec<Member>> {
    let names = Cell::new(None);
    _ = T::deserialize(Names(&names));
    let member = |&name: &&'static str| {
        let member = Cell::new(Member { name, ..Member::default() });
        _ = T::deserialize(MapAccessDeserializer::new(Probe(&member)));
        member.get()
    };
    Some(names.get()?.iter().map(member).collect())
}

fn stop<T>() -> Result<T, Error> {
    Err(Error::custom("it is only being probed"))
}

struct Names<'a>(&'a Cell<Option<&'static [&'static str]>>);

impl<'de> Deserializer<'de> for Names<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        stop()
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        names: &'static [&'static str],
        _: V,
    ) -> Result<V::Value, Error> {
        self.0.set(Some(names));
        stop()
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

/// A map with one entry, whose value notes what it is asked for.
#[derive(Clone, Copy)]
struct Probe<'a>(&'a Cell<Member>);

impl<'de> MapAccess<'de> for Probe<'_> {
    type Error = Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>, Error> {
        let field = seed.deserialize(StrDeserializer::new(self.0.get().name))?;
        let identity =
            (size_of_val(&field) == 1).then(|| FixedState::default().hash_one(discriminant(&field)));
        self.0.set(Member { identity, ..self.0.get() });
        Ok(Some(field))
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Error> {
        seed.deserialize(*self).and_then(|_| stop())
    }
}

macro_rules! numbers {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
            self.0.set(Member { is_number: true, method: stringify!($method), ..self.0.get() });
            stop()
        }
    )*};
}

impl<'de> Deserializer<'de> for Probe<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        stop()
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        // A type can be an option of itself.
        const DEEPEST: u8 = 4;
        let member = self.0.get();
        self.0.set(Member { options: member.options + 1, ..member });
        if member.options < DEEPEST { visitor.visit_some(self) } else { stop() }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        variants: &'static [&'static str],
        _: V,
    ) -> Result<V::Value, Error> {
        self.0.set(Member { parts: variants, ..self.0.get() });
        stop()
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_enum(name, fields, visitor)
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let is_text = visitor.visit_str::<Error>("").is_ok();
        self.0.set(Member { is_text, method: "string", ..self.0.get() });
        stop()
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_str(visitor)
    }

    numbers!(deserialize_bool deserialize_f32 deserialize_f64);
    numbers!(deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128);
    numbers!(deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128);

    forward_to_deserialize_any! {
        char bytes byte_buf unit unit_struct seq tuple tuple_struct map identifier ignored_any
    }
}
