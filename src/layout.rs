//! Describes how a type is laid out in a snapshot, by watching what its `Deserialize` asks for.
//!
//! `type_name` and `TypeId` change with the compiler. This text changes only with the data: its numbers,
//! its containers, and the names and order of its fields and variants.

use std::any::type_name;
use std::panic::{AssertUnwindSafe, catch_unwind};

use serde::de::value::{Error, U32Deserializer};
use serde::de::{self, DeserializeOwned, DeserializeSeed, Error as _, Visitor};

/// Such as `{host: str, ports: [u16]}`. What follows a value that refuses to be made up is `?`.
pub(crate) fn of<D: DeserializeOwned>() -> String {
    explore(&|tracer| D::deserialize(tracer).map(drop))
}

/// Makes values up until every option, list and variant has been entered.
fn explore(make_up: &dyn Fn(Tracer<'_>) -> Result<(), Error>) -> String {
    let mut tree = Tree { nodes: vec![Node::default()], last_branch: None, has_found_more: false };
    loop {
        (tree.last_branch, tree.has_found_more) = (None, false);
        // A user's `Deserialize` may count on values that only its own `Serialize` writes.
        let made = catch_unwind(AssertUnwindSafe(|| make_up(Tracer { tree: &mut tree, node: 0 })));
        match (made, tree.last_branch) {
            (Ok(Ok(())), _) if tree.has_found_more => {}
            (Ok(Err(_)) | Err(_), Some(branch)) => tree.nodes[branch].has_failed = true,
            _ => return tree.describe(0),
        }
    }
}

type Names = &'static [&'static str];

#[derive(Clone, Copy, Default)]
enum Form {
    #[default]
    Unseen,
    Simple(&'static str),
    Tuple,
    Struct(Names),
    /// The parts of these are branches, of which a value takes one. The first of two is the empty one.
    Option,
    List,
    Map,
    Enum(Names),
}

#[derive(Clone, Default)]
struct Node {
    form: Form,
    parent: Option<usize>,
    parts: std::ops::Range<usize>,
    /// It tells a type that holds itself, and is no part of the description.
    visitor: &'static str,
    is_untried_branch: bool,
    has_failed: bool,
}

struct Tree {
    nodes: Vec<Node>,
    last_branch: Option<usize>,
    has_found_more: bool,
}

impl Tree {
    fn has_more(&self, node: usize) -> bool {
        let Node { parts, is_untried_branch, has_failed, .. } = &self.nodes[node];
        !has_failed && (*is_untried_branch || parts.clone().any(|part| self.has_more(part)))
    }

    fn describe(&self, node: usize) -> String {
        let parts: Vec<String> = self.nodes[node].parts.clone().map(|part| self.describe(part)).collect();
        let named = |names: Names| {
            Vec::from_iter(names.iter().zip(&parts).map(|(name, part)| format!("{name}: {part}"))).join(", ")
        };
        match self.nodes[node].form {
            Form::Unseen => "?".into(),
            Form::Simple(name) => name.into(),
            Form::Tuple => format!("({})", parts.join(", ")),
            Form::Struct(names) => format!("{{{}}}", named(names)),
            Form::Option => format!("Option<{}>", parts[1]),
            Form::List => format!("[{}]", parts[1]),
            Form::Map => format!("Map{}", parts[1]),
            Form::Enum(names) => format!("enum {{{}}}", named(names)),
        }
    }
}

struct Tracer<'a> {
    tree: &'a mut Tree,
    node: usize,
}

/// The values of a tuple, a struct, a list or a map.
struct Parts<'a> {
    tree: &'a mut Tree,
    nodes: std::ops::Range<usize>,
}

impl<'a> Tracer<'a> {
    fn simple(self, name: &'static str) {
        self.tree.nodes[self.node].form = Form::Simple(name);
    }

    fn open(self, form: Form, count: usize, visitor: &'static str) -> Result<Parts<'a>, Error> {
        let nodes = &mut self.tree.nodes;
        let mut ancestors = std::iter::successors(nodes[self.node].parent, |&node| nodes[node].parent);
        if !visitor.is_empty() && ancestors.any(|node| nodes[node].visitor == visitor) {
            self.simple("itself");
            return Err(Error::custom("the type holds itself"));
        }
        if matches!(nodes[self.node].form, Form::Unseen) {
            let parts = nodes.len()..nodes.len() + count;
            let is_untried_branch = !matches!(form, Form::Tuple | Form::Struct(_));
            nodes.resize(parts.end, Node { parent: Some(self.node), is_untried_branch, ..Node::default() });
            nodes[self.node] = Node { form, parts, visitor, ..nodes[self.node].clone() };
        }
        Ok(Parts { nodes: nodes[self.node].parts.clone(), tree: self.tree })
    }

    /// Takes a branch that has something new, or else any that has not failed, and gives its number.
    fn choose(self, form: Form, count: usize, visitor: &'static str) -> Result<(usize, Self), Error> {
        let Parts { tree, nodes } = self.open(form, count, visitor)?;
        let branch = nodes.clone().find(|&branch| tree.has_more(branch));
        let branch = branch.or_else(|| nodes.clone().find(|&branch| !tree.nodes[branch].has_failed));
        let node = branch.ok_or_else(|| Error::custom("no branch can be made up"))?;
        tree.has_found_more |= std::mem::take(&mut tree.nodes[node].is_untried_branch);
        tree.last_branch = Some(node);
        Ok((node - nodes.start, Self { tree, node }))
    }

    /// No item, or one.
    fn list(self, visitor: &'static str) -> Result<Parts<'a>, Error> {
        let (items, Self { tree, node }) = self.choose(Form::List, 2, visitor)?;
        Ok(Parts { tree, nodes: node..node + items })
    }

    /// No entry, or a key and a value.
    fn map(self, visitor: &'static str) -> Result<Parts<'a>, Error> {
        let (entries, branch) = self.choose(Form::Map, 2, visitor)?;
        branch.open(Form::Tuple, 2 * entries, "")
    }
}

impl Parts<'_> {
    fn next(&mut self) -> Option<Tracer<'_>> {
        self.nodes.next().map(|node| Tracer { tree: self.tree, node })
    }
}

macro_rules! simple {
    ($($method:ident $name:literal $visit:ident($($value:expr)?),)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            self.simple($name);
            visitor.$visit($($value)?)
        }
    )*};
}

#[rustfmt::skip]
impl<'de> de::Deserializer<'de> for Tracer<'_> {
    type Error = Error;

    simple! {
        deserialize_i8 "i8" visit_i8(1), deserialize_i16 "i16" visit_i16(1), deserialize_i32 "i32" visit_i32(1),
        deserialize_i64 "i64" visit_i64(1), deserialize_i128 "i128" visit_i128(1),
        deserialize_u8 "u8" visit_u8(1), deserialize_u16 "u16" visit_u16(1), deserialize_u32 "u32" visit_u32(1),
        deserialize_u64 "u64" visit_u64(1), deserialize_u128 "u128" visit_u128(1),
        deserialize_f32 "f32" visit_f32(1.0), deserialize_f64 "f64" visit_f64(1.0),
        deserialize_bool "bool" visit_bool(false), deserialize_char "char" visit_char('1'),
        deserialize_str "str" visit_str("1"), deserialize_string "str" visit_str("1"),
        deserialize_bytes "[u8]" visit_bytes(&[1; 16]), deserialize_byte_buf "[u8]" visit_bytes(&[1; 16]),
        deserialize_unit "()" visit_unit(), deserialize_any "any" visit_unit(),
        deserialize_identifier "any" visit_unit(), deserialize_ignored_any "any" visit_unit(),
    }

    fn is_human_readable(&self) -> bool { false }
    fn deserialize_unit_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_unit(visitor)
    }
    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }
    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.choose(Form::Option, 2, type_name::<V>())? {
            (0, _) => visitor.visit_none(),
            (_, some) => visitor.visit_some(some),
        }
    }
    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_seq(self.list(type_name::<V>())?)
    }
    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_map(self.map(type_name::<V>())?)
    }
    fn deserialize_tuple<V: Visitor<'de>>(self, count: usize, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_seq(self.open(Form::Tuple, count, type_name::<V>())?)
    }
    fn deserialize_tuple_struct<V: Visitor<'de>>(self, _: &str, count: usize, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_tuple(count, visitor)
    }
    fn deserialize_struct<V: Visitor<'de>>(self, _: &str, names: Names, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_seq(self.open(Form::Struct(names), names.len(), type_name::<V>())?)
    }
    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, names: Names, visitor: V) -> Result<V::Value, Error> {
        let (index, content) = self.choose(Form::Enum(names), names.len(), type_name::<V>())?;
        visitor.visit_enum(Variant { index: index as u32, content })
    }
}

impl<'de> de::SeqAccess<'de> for Parts<'_> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Error> {
        let Some(part) = self.next() else { return Ok(None) };
        Ok(Some(seed.deserialize(part)?))
    }
}

impl<'de> de::MapAccess<'de> for Parts<'_> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Error> {
        de::SeqAccess::next_element_seed(self, seed)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        seed.deserialize(self.next().ok_or_else(|| Error::custom("a value has no key"))?)
    }
}

struct Variant<'a> {
    index: u32,
    content: Tracer<'a>,
}

impl<'de, 'a> de::EnumAccess<'de> for Variant<'a> {
    type Error = Error;
    type Variant = Tracer<'a>;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Tracer<'a>), Error> {
        Ok((seed.deserialize(U32Deserializer::<Error>::new(self.index))?, self.content))
    }
}

impl<'de> de::VariantAccess<'de> for Tracer<'_> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        self.simple("()");
        Ok(())
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
        seed.deserialize(self)
    }

    fn tuple_variant<V: Visitor<'de>>(self, count: usize, visitor: V) -> Result<V::Value, Error> {
        de::Deserializer::deserialize_tuple(self, count, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, names: Names, visitor: V) -> Result<V::Value, Error> {
        de::Deserializer::deserialize_struct(self, "", names, visitor)
    }
}

#[cfg(test)]
#[allow(dead_code, reason = "only the layouts of these types are read")]
mod tests {
    use std::collections::HashMap;
    use std::num::NonZeroU8;

    use serde::Deserialize;

    use super::*;

    #[derive(Deserialize)]
    enum Tree {
        Fork(Vec<Tree>, i8),
        Leaf { weight: f32, tags: HashMap<String, Option<char>> },
        Bare,
    }

    #[derive(Deserialize)]
    #[serde(try_from = "u16")]
    struct Picky;

    impl TryFrom<u16> for Picky {
        type Error = &'static str;

        fn try_from(_: u16) -> Result<Self, &'static str> {
            Err("no number will do")
        }
    }

    #[test]
    fn every_branch_is_described() {
        assert_eq!(of::<(usize, NonZeroU8, Vec<Option<[i64; 2]>>)>(), "(u64, u8, [Option<(i64, i64)>])");
        let tree = "enum {Fork: ([itself], i8), Leaf: {weight: f32, tags: Map(str, Option<char>)}, Bare: ()}";
        assert_eq!(of::<Tree>(), tree);
    }

    #[test]
    fn a_value_that_cannot_be_made_up_hides_only_what_cannot_do_without_it() {
        assert_eq!(of::<(Option<(Picky, u8)>, Vec<Picky>, i32)>(), "(Option<(u16, ?)>, [u16], i32)");
        assert_eq!(of::<(Result<u8, i8>, Picky, i32)>(), "(enum {Ok: u8, Err: i8}, u16, ?)");
    }
}
