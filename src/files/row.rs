//! Writes any value as the cells of a line of CSV.
//!
//! Structs and tuples are spread over columns. What can differ in shape from row to row is one cell of
//! JSON: a list, a map, an enum with data, or an `Option` of several cells.

use std::fmt::{Display, Write};

use serde::ser::{self, Impossible, Serialize, Serializer};
use xxhash_rust::xxh3::xxh3_64_with_seed;

#[derive(Debug, thiserror::Error)]
pub enum Unwritten {
    /// It has to be JSON, and the caller knows what it is.
    #[error("it is no plain cell")]
    Nested,
    #[error("{0}")]
    Other(String),
}

impl ser::Error for Unwritten {
    fn custom<M: Display>(message: M) -> Self {
        Self::Other(message.to_string())
    }
}

type Outcome<T = ()> = Result<T, Unwritten>;

pub struct Row<'a> {
    /// Each cell is followed by the delimiter.
    pub text: &'a mut String,
    pub delimiter: char,
    /// For each cell, the way to it. They are only noted if this is `Some`.
    pub names: Option<Vec<Vec<String>>>,
    pub cells: usize,
    /// A hash of the names of its fields. Those of an enum with serde's `tag` differ from row to row.
    pub fields: u64,
    path: Vec<String>,
    is_in_option: bool,
}

impl<'a> Row<'a> {
    pub fn new(text: &'a mut String, delimiter: char, notes_names: bool) -> Self {
        Self {
            text,
            delimiter,
            names: notes_names.then(Vec::new),
            cells: 0,
            fields: 0,
            path: Vec::new(),
            is_in_option: false,
        }
    }

    pub fn add<V: Serialize + ?Sized>(&mut self, name: impl Display, value: &V) -> Outcome {
        self.path.extend(self.names.as_ref().map(|_| name.to_string()));
        let outcome = match value.serialize(&mut *self) {
            Err(Unwritten::Nested) => self.quoted(&serde_json::to_string(value).map_err(ser::Error::custom)?),
            outcome => outcome,
        };
        self.path.pop();
        outcome
    }

    fn plain(&mut self, cell: impl Display) -> Outcome {
        self.names.iter_mut().for_each(|names| names.push(self.path.clone()));
        self.cells += 1;
        write!(self.text, "{cell}{}", self.delimiter).map_err(ser::Error::custom)
    }

    pub fn quoted(&mut self, cell: &str) -> Outcome {
        match cell.contains([self.delimiter, '"', '\n', '\r']) {
            true => self.plain(format_args!("\"{}\"", cell.replace('"', "\"\""))),
            false => self.plain(cell),
        }
    }

    fn spread<'r>(&'r mut self) -> Outcome<Members<'r, 'a>> {
        if self.is_in_option { Err(Unwritten::Nested) } else { Ok(Members { row: self, index: 0 }) }
    }
}

macro_rules! plain {
    ($($method:ident($type:ty))*) => {$(
        fn $method(self, value: $type) -> Outcome {
            self.plain(format_args!("{value:?}"))
        }
    )*};
}

macro_rules! nested {
    ($($method:ident($($type:ty),*) -> $compound:ident)*) => {$(
        type $compound = Impossible<(), Unwritten>;

        fn $method(self, $(_: $type),*) -> Outcome<Self::$compound> {
            Err(Unwritten::Nested)
        }
    )*};
}

impl<'r, 'a> Serializer for &'r mut Row<'a> {
    type Ok = ();
    type Error = Unwritten;
    type SerializeTuple = Members<'r, 'a>;
    type SerializeTupleStruct = Members<'r, 'a>;
    type SerializeStruct = Members<'r, 'a>;

    plain!(serialize_bool(bool) serialize_f32(f32) serialize_f64(f64));
    plain!(serialize_i8(i8) serialize_i16(i16) serialize_i32(i32) serialize_i64(i64) serialize_i128(i128));
    plain!(serialize_u8(u8) serialize_u16(u16) serialize_u32(u32) serialize_u64(u64) serialize_u128(u128));

    nested! {
        serialize_seq(Option<usize>) -> SerializeSeq
        serialize_map(Option<usize>) -> SerializeMap
        serialize_tuple_variant(&'static str, u32, &'static str, usize) -> SerializeTupleVariant
        serialize_struct_variant(&'static str, u32, &'static str, usize) -> SerializeStructVariant
    }

    fn serialize_char(self, value: char) -> Outcome {
        self.quoted(value.encode_utf8(&mut [0; 4]))
    }

    fn serialize_str(self, value: &str) -> Outcome {
        self.quoted(value)
    }

    fn serialize_bytes(self, _: &[u8]) -> Outcome {
        Err(Unwritten::Nested)
    }

    fn serialize_none(self) -> Outcome {
        self.plain("")
    }

    fn serialize_some<V: Serialize + ?Sized>(self, value: &V) -> Outcome {
        self.is_in_option = true;
        let outcome = value.serialize(&mut *self);
        self.is_in_option = false;
        outcome
    }

    /// A stream with no key has no such column.
    fn serialize_unit(self) -> Outcome {
        if self.is_in_option { Err(Unwritten::Nested) } else { Ok(()) }
    }

    fn serialize_unit_struct(self, _: &'static str) -> Outcome {
        self.serialize_unit()
    }

    fn serialize_unit_variant(self, _: &'static str, _: u32, variant: &'static str) -> Outcome {
        self.quoted(variant)
    }

    fn serialize_newtype_struct<V: Serialize + ?Sized>(self, _: &'static str, value: &V) -> Outcome {
        value.serialize(self)
    }

    fn serialize_newtype_variant<V: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        _: &'static str,
        _: &V,
    ) -> Outcome {
        Err(Unwritten::Nested)
    }

    fn serialize_tuple(self, _: usize) -> Outcome<Members<'r, 'a>> {
        self.spread()
    }

    fn serialize_tuple_struct(self, _: &'static str, _: usize) -> Outcome<Members<'r, 'a>> {
        self.spread()
    }

    fn serialize_struct(self, _: &'static str, _: usize) -> Outcome<Members<'r, 'a>> {
        self.spread()
    }
}

pub struct Members<'r, 'a> {
    row: &'r mut Row<'a>,
    index: usize,
}

impl ser::SerializeTuple for Members<'_, '_> {
    type Ok = ();
    type Error = Unwritten;

    fn serialize_element<V: Serialize + ?Sized>(&mut self, value: &V) -> Outcome {
        self.index += 1;
        self.row.add(self.index - 1, value)
    }

    fn end(self) -> Outcome {
        Ok(())
    }
}

impl ser::SerializeTupleStruct for Members<'_, '_> {
    type Ok = ();
    type Error = Unwritten;

    fn serialize_field<V: Serialize + ?Sized>(&mut self, value: &V) -> Outcome {
        ser::SerializeTuple::serialize_element(self, value)
    }

    fn end(self) -> Outcome {
        Ok(())
    }
}

impl ser::SerializeStruct for Members<'_, '_> {
    type Ok = ();
    type Error = Unwritten;

    fn serialize_field<V: Serialize + ?Sized>(&mut self, name: &'static str, value: &V) -> Outcome {
        self.row.fields = xxh3_64_with_seed(name.as_bytes(), self.row.fields);
        self.row.add(name, value)
    }

    fn skip_field(&mut self, name: &'static str) -> Outcome {
        self.serialize_field(name, &None::<()>)
    }

    fn end(self) -> Outcome {
        Ok(())
    }
}
