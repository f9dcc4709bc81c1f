//! One cell, as serde sees it.

use std::fmt::Display;

use serde::de::value::StrDeserializer;
use serde::de::{self, Deserializer, Expected, Unexpected, Visitor};
use serde::forward_to_deserialize_any;

/// From this on a float is not known to be the integer that was written.
const EXACT_FLOATS: f64 = (1u64 << 53) as f64;

#[derive(Debug, thiserror::Error)]
pub enum Misfit {
    #[error("expected a value for {0}")]
    Missing(&'static str),
    #[error("expected {0}")]
    Expected(String),
}

/// A bad row's message shows the cell, so these say only what was expected.
impl de::Error for Misfit {
    fn custom<M: Display>(message: M) -> Self {
        Self::Expected(format!("what its type accepts ({message})"))
    }

    fn invalid_type(_: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::Expected(expected.to_string())
    }

    fn invalid_value(_: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::Expected(expected.to_string())
    }

    fn unknown_variant(_: &str, variants: &'static [&'static str]) -> Self {
        Self::Expected(format!("one of `{}`", variants.join("`, `")))
    }

    fn missing_field(name: &'static str) -> Self {
        Self::Missing(name)
    }
}

#[derive(Clone, Copy)]
pub enum Cell<'a> {
    /// A missing one is empty.
    Text(&'a str),
    /// A missing one is NaN. Where a float may not tell it, it has `units` of 10^-scale.
    Number { float: f64, units: Option<i128>, scale: u8 },
}

impl<'a> Cell<'a> {
    pub fn is_missing(self) -> bool {
        match self {
            Self::Text(text) => text.is_empty(),
            Self::Number { float, .. } => float.is_nan(),
        }
    }

    fn integer(self) -> Option<i128> {
        let Self::Number { float, units, scale } = self else { return None };
        match units {
            None => {
                (float.abs() < EXACT_FLOATS && float as i64 as f64 == float).then_some(float as i64 as i128)
            }
            Some(units) => {
                10i128.checked_pow(scale.into()).filter(|one| units % one == 0).map(|one| units / one)
            }
        }
    }

    fn visit_integer<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Misfit> {
        let Some(integer) = self.integer() else { return self.deserialize_any(visitor) };
        match (i64::try_from(integer), u64::try_from(integer)) {
            (Ok(signed), _) => visitor.visit_i64(signed),
            (_, Ok(unsigned)) => visitor.visit_u64(unsigned),
            _ => visitor.visit_i128(integer),
        }
    }

    /// Has `read` take the text as JSON, which is how a cell holds a list, a map or a struct.
    fn as_json<T>(self, read: impl FnOnce(&mut Json<'a>) -> serde_json::Result<T>) -> Result<T, Misfit> {
        let mut json =
            serde_json::Deserializer::from_str(if let Self::Text(text) = self { text } else { "" });
        let value = read(&mut json).and_then(|value| json.end().map(|()| value));
        value.map_err(|cause| Misfit::Expected(format!("JSON that suits its type ({cause})")))
    }
}

type Json<'a> = serde_json::Deserializer<serde_json::de::StrRead<'a>>;

macro_rules! integers {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Misfit> {
            self.visit_integer(visitor)
        }
    )*};
}

macro_rules! nested {
    ($($method:ident($($name:ident: $type:ty),*))*) => {$(
        fn $method<V: Visitor<'a>>(self, $($name: $type,)* visitor: V) -> Result<V::Value, Misfit> {
            self.as_json(|json| json.$method($($name,)* visitor))
        }
    )*};
}

impl<'a> Deserializer<'a> for Cell<'a> {
    type Error = Misfit;

    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Misfit> {
        match self {
            Self::Text(text) => visitor.visit_borrowed_str(text),
            Self::Number { float, .. } => visitor.visit_f64(float),
        }
    }

    fn deserialize_bool<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Misfit> {
        match self.integer() {
            Some(truth @ (0 | 1)) => visitor.visit_bool(truth == 1),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_f32<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Misfit> {
        match self {
            Self::Number { float, .. } if float.is_finite() && (float as f32).is_infinite() => {
                Err(Misfit::Expected("a number that fits an f32".into()))
            }
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Misfit> {
        if self.is_missing() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'a>>(self, _: &str, visitor: V) -> Result<V::Value, Misfit> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'a>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        match self {
            Self::Text(text) if !text.starts_with('{') => visitor.visit_enum(StrDeserializer::new(text)),
            _ => self.as_json(|json| json.deserialize_enum(name, variants, visitor)),
        }
    }

    integers!(deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128);
    integers!(deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128);

    nested! {
        deserialize_seq()
        deserialize_map()
        deserialize_tuple(length: usize)
        deserialize_tuple_struct(name: &'static str, length: usize)
        deserialize_struct(name: &'static str, fields: &'static [&'static str])
    }

    forward_to_deserialize_any! { <W: Visitor<'a>> f64 char str string bytes byte_buf unit unit_struct identifier ignored_any }
}
