//! Notes the form of each part of the stored values, so that a job of other types cannot misread them.
//!
//! postcard reads the bytes of 1000u64 as 500i64 with no complaint. `type_name` and `TypeId` change with
//! the compiler, but what a value's `Serialize` says does not: its primitives, its containers, and the names
//! of its fields and variants.

use std::fmt;

use foldhash::HashSet;
use serde::ser::{self, Serialize};

/// A recursive type has places without end. Those beyond these limits are like earlier ones.
const MOST_PLACES: usize = 4096;
const DEEPEST: u32 = 64;

/// What stands at one place in a value. A place is a hash of the way there, and snapshots depend on it.
#[derive(PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Note {
    place: u64,
    form: String,
}

#[derive(Default)]
pub(crate) struct Layout {
    /// A name is never empty, since to compare a text that points nowhere is very slow with AVX-512.
    seen: HashSet<(u64, &'static str, Option<&'static str>, usize)>,
    /// Those of the places that had not been seen before.
    pub news: Vec<Note>,
    next_place: u64,
}

impl Layout {
    /// Starts a sequence of values. Those of one `kind` of sequence have the same types.
    pub fn start(&mut self, kind: u64) {
        self.next_place = step(kind, 0);
    }

    pub fn add<D: Serialize + ?Sized>(&mut self, value: &D) {
        let place = self.next_place;
        self.next_place = step(place, u64::MAX);
        // What cannot be serialized is reported by postcard.
        _ = value.serialize(Tracer { layout: self, place, depth: 0, index: 0 });
    }

    /// The `stored` and the current form at the first place where they differ.
    pub fn difference(&self, stored: &[Note]) -> Option<[String; 2]> {
        stored.iter().filter(|note| !self.news.contains(note)).find_map(|note| {
            let current = self.news.iter().find(|other| other.place == note.place)?;
            Some([note.form.clone(), current.form.clone()])
        })
    }
}

fn step(place: u64, index: u64) -> u64 {
    (place ^ index).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29).wrapping_add(0x6a09_e667_f3bc_c909)
}

struct Tracer<'a> {
    layout: &'a mut Layout,
    place: u64,
    depth: u32,
    /// That of a container's next part.
    index: u64,
}

type Done = Result<(), fmt::Error>;

impl Tracer<'_> {
    #[inline(never)]
    fn note(self, kind: &'static str, name: &'static str, parts: usize) -> Result<Self, fmt::Error> {
        let Layout { seen, news, .. } = &mut *self.layout;
        if seen.len() < MOST_PLACES
            && seen.insert((self.place, kind, (!name.is_empty()).then_some(name), parts))
        {
            let form = if parts > 0 { format!("{kind} of {parts}") } else { [kind, name].concat() };
            news.push(Note { place: self.place, form });
        }
        Ok(self)
    }

    fn leaf(self, kind: &'static str) -> Done {
        self.note(kind, "", 0).map(drop)
    }

    fn into_part(self, index: u64) -> Self {
        Self { place: step(self.place, index), depth: self.depth + 1, index: 0, ..self }
    }

    fn part(&mut self, index: u64) -> Tracer<'_> {
        Tracer { layout: self.layout, ..*self }.into_part(index)
    }

    fn next_part(&mut self) -> Tracer<'_> {
        self.index += 1;
        self.part(self.index)
    }

    /// The place of its content.
    fn variant(self, index: u32, name: &'static str) -> Result<Self, fmt::Error> {
        Ok(self.note("enum", "", 0)?.into_part(index.into()).note("variant ", name, 0)?.into_part(0))
    }

    fn trace<V: Serialize + ?Sized>(self, value: &V) -> Done {
        if self.depth < DEEPEST { value.serialize(self) } else { Ok(()) }
    }
}

macro_rules! leaves {
    ($($method:ident: $leaf:ty),*) => {$(
        fn $method(self, _: $leaf) -> Done {
            self.leaf(stringify!($leaf))
        }
    )*};
}

#[rustfmt::skip]
impl ser::Serializer for Tracer<'_> {
    type Ok = ();
    type Error = fmt::Error;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeMap = Self;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    leaves!(
        serialize_bool: bool, serialize_char: char, serialize_f32: f32, serialize_f64: f64,
        serialize_i8: i8, serialize_i16: i16, serialize_i32: i32, serialize_i64: i64, serialize_i128: i128,
        serialize_u8: u8, serialize_u16: u16, serialize_u32: u32, serialize_u64: u64, serialize_u128: u128
    );

    fn serialize_str(self, _: &str) -> Done { self.leaf("text") }
    fn collect_str<V: fmt::Display + ?Sized>(self, _: &V) -> Done { self.leaf("text") }
    fn serialize_bytes(self, _: &[u8]) -> Done { self.leaf("bytes") }
    fn serialize_unit(self) -> Done { self.leaf("nothing") }
    fn serialize_unit_struct(self, _: &str) -> Done { self.leaf("nothing") }
    fn serialize_none(self) -> Done { self.leaf("option") }
    fn serialize_some<V: Serialize + ?Sized>(self, value: &V) -> Done { self.note("option", "", 0)?.into_part(0).trace(value) }
    fn serialize_newtype_struct<V: Serialize + ?Sized>(self, _: &str, value: &V) -> Done { self.trace(value) }
    fn serialize_seq(self, _: Option<usize>) -> Result<Self, fmt::Error> { self.note("list", "", 0) }
    fn serialize_map(self, _: Option<usize>) -> Result<Self, fmt::Error> { self.note("map", "", 0) }
    fn serialize_tuple(self, parts: usize) -> Result<Self, fmt::Error> { self.note("tuple", "", parts) }
    fn serialize_tuple_struct(self, _: &str, parts: usize) -> Result<Self, fmt::Error> { self.note("tuple", "", parts) }
    fn serialize_struct(self, _: &str, parts: usize) -> Result<Self, fmt::Error> { self.note("struct", "", parts) }
    fn serialize_unit_variant(self, _: &str, index: u32, name: &'static str) -> Done { self.variant(index, name)?.leaf("nothing") }
    fn serialize_newtype_variant<V: Serialize + ?Sized>(self, _: &str, index: u32, name: &'static str, value: &V) -> Done {
        self.variant(index, name)?.trace(value)
    }
    fn serialize_tuple_variant(self, _: &str, index: u32, name: &'static str, parts: usize) -> Result<Self, fmt::Error> {
        self.variant(index, name)?.note("tuple", "", parts)
    }
    fn serialize_struct_variant(self, _: &str, index: u32, name: &'static str, parts: usize) -> Result<Self, fmt::Error> {
        self.variant(index, name)?.note("struct", "", parts)
    }
    fn is_human_readable(&self) -> bool { false }
}

macro_rules! containers {
    ($($container:ident { $($method:ident($tracer:ident $(, $name:ident)?) => $part:expr;)* })*) => {$(
        impl ser::$container for Tracer<'_> {
            type Ok = ();
            type Error = fmt::Error;
            $(
                fn $method<V: Serialize + ?Sized>(&mut self, $($name: &'static str,)? value: &V) -> Done {
                    let $tracer = self;
                    $part.trace(value)
                }
            )*
            fn end(self) -> Done {
                Ok(())
            }
        }
    )*};
}

containers! {
    SerializeSeq { serialize_element(list) => list.part(0); }
    SerializeMap { serialize_key(map) => map.part(0); serialize_value(map) => map.part(1); }
    SerializeTuple { serialize_element(tuple) => tuple.next_part(); }
    SerializeTupleStruct { serialize_field(tuple) => tuple.next_part(); }
    SerializeTupleVariant { serialize_field(tuple) => tuple.next_part(); }
    SerializeStruct { serialize_field(fields, name) => fields.next_part().note("field ", name, 0)?.into_part(0); }
    SerializeStructVariant { serialize_field(fields, name) => fields.next_part().note("field ", name, 0)?.into_part(0); }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(serde::Serialize)]
    enum Tree<N> {
        Leaf,
        Scaled { tree: Box<Tree<N>>, by: N },
    }

    fn difference(stored: impl Serialize, current: impl Serialize) -> Option<[String; 2]> {
        let (mut old, mut new) = (Layout::default(), Layout::default());
        old.add(&stored);
        new.add(&current);
        new.difference(&old.news)
    }

    fn scaled<N>(by: N) -> Tree<N> {
        Tree::Scaled { tree: Box::new(Tree::Leaf), by }
    }

    #[test]
    fn another_form_is_found_at_any_depth() {
        assert_eq!(
            difference(("a", [vec![scaled(1u64)]]), ("a", [vec![scaled(1i64)]])),
            Some(["u64".into(), "i64".into()])
        );
        assert_eq!(difference((1, 2), (1, 2, ())), Some(["tuple of 2".into(), "tuple of 3".into()]));
        assert_eq!(difference(0..1, (0, 1)), Some(["struct of 2".into(), "tuple of 2".into()]));
        assert_eq!(difference(0.., ..0), Some(["field start".into(), "field end".into()]));
        assert_eq!(
            difference(Ok::<(), ()>(()), Tree::<()>::Leaf),
            Some(["variant Ok".into(), "variant Leaf".into()])
        );
    }

    #[test]
    fn other_values_of_one_type_do_not_differ() {
        assert_eq!(
            difference((Some(1), vec![scaled(1), Tree::Leaf]), (None::<i32>, vec![Tree::<i32>::Leaf])),
            None
        );
    }
}
