//! Hashes of a value's content, read through `Serialize`.
//!
//! `std::hash::Hash` differs between platforms and releases, and floats lack it.

use std::any::type_name;
use std::collections::{BTreeMap, HashSet};
use std::fmt;
use std::hash::{BuildHasher, Hasher, RandomState};
use std::sync::LazyLock;

use foldhash::fast::FixedState;
use serde::ser::{self, Serialize, SerializeMap, Serializer};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// A hash that is the same in every build, for routing and sketches. Snapshots depend on it.
#[inline]
pub(crate) fn stable<V: Serialize + ?Sized>(seed: u64, value: &V) -> u64 {
    // XXH3 folds a seed into short input by XOR, so nearby seeds have to be spread first.
    digest(Chain(mix(0, seed)), value, true)
}

/// A stable hash that also tells 0.0 from -0.0, to order values that nothing else orders.
pub(crate) fn fingerprint<V: Serialize>(value: &V) -> u64 {
    digest(Chain(0), value, false)
}

/// A fast hash for tables. Its seed is secret, so input cannot be prepared to collide.
#[derive(Clone)]
pub(crate) struct Local(FixedState);

impl Local {
    #[inline(always)]
    pub fn new() -> Self {
        static SEED: LazyLock<u64> = LazyLock::new(|| RandomState::new().hash_one(0));
        Self(FixedState::with_seed(*SEED))
    }

    #[inline(always)]
    pub fn hash<V: Serialize + ?Sized>(&self, value: &V) -> u64 {
        digest(self.0.build_hasher(), value, true)
    }
}

/// The [`Local`] hash, for tables that are too many to keep a seed each.
#[inline(always)]
pub(crate) fn local<V: Serialize + ?Sized>(value: &V) -> u64 {
    Local::new().hash(value)
}

/// Derives a hash from a hash and a number.
#[inline]
pub(crate) fn mix(hash: u64, number: u64) -> u64 {
    xxh3_64_with_seed(&number.to_le_bytes(), hash)
}

/// Maps a hash evenly onto `0..count`, by its high bits. The count is under 2^32.
#[inline]
pub(crate) fn pick(hash: u64, count: usize) -> usize {
    // The top of a 128-bit product, in steps that vector instructions have.
    let count = u64::from(count as u32);
    (((hash >> 32) * count + (((hash & 0xffff_ffff) * count) >> 32)) >> 32) as usize
}

/// The hash that decides which worker owns a key.
#[inline]
pub(crate) fn route<K: Serialize>(key: &K) -> u64 {
    stable(0, key)
}

/// What lets equal values differ in how they serialize.
#[derive(Clone, Copy, Default)]
pub(crate) struct Quirks {
    pub has_negative_zero: bool,
    /// A map or a set of several entries, in no fixed order.
    pub has_unordered: bool,
}

/// A hash of a value's variants, and of which of its options and lists are empty. For most types it is a constant.
#[inline(always)]
pub(crate) fn shape<V: Serialize>(value: &V) -> u32 {
    Content::of(Blind, value, true).shape
}

/// For most types this is known when they are compiled, and costs nothing.
#[inline(always)]
pub(crate) fn quirks<V: Serialize>(value: &V) -> Quirks {
    Content::of(Blind, value, true).quirks
}

#[derive(Clone)]
struct Blind;

impl Hasher for Blind {
    #[inline(always)]
    fn write(&mut self, _: &[u8]) {}

    fn finish(&self) -> u64 {
        0
    }
}

#[inline(always)]
fn digest<V: Serialize + ?Sized>(hasher: impl Hasher + Clone, value: &V, one_zero: bool) -> u64 {
    Content::of(hasher, value, one_zero).hasher.finish()
}

/// XXH3 over a sequence of pieces, each seeded with the hash of those before.
#[derive(Clone)]
struct Chain(u64);

impl Hasher for Chain {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        self.0 = xxh3_64_with_seed(bytes, self.0);
    }

    #[inline]
    fn write_u64(&mut self, word: u64) {
        self.0 = mix(self.0, word);
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0
    }
}

/// Feeds a hasher every number as 64 bits, and every string whole.
#[derive(Clone)]
struct Content<H> {
    hasher: H,
    /// Whether -0.0 counts as 0.0, as it must where equal values have to meet.
    one_zero: bool,
    quirks: Quirks,
    shape: u32,
}

impl<H: Hasher + Clone> Content<H> {
    #[inline(always)]
    fn of<V: Serialize + ?Sized>(hasher: H, value: &V, one_zero: bool) -> Self {
        let mut content = Self { hasher, one_zero, quirks: Quirks::default(), shape: 1 };
        // A value that fails to serialize fails alike each time, so its hash is still usable.
        let _ = value.serialize(&mut content);
        content
    }

    /// Of a variant or an option.
    #[inline(always)]
    fn choice(&mut self, index: u32) -> &mut Self {
        self.hasher.write_u64(index.into());
        self.shape = self.shape.wrapping_mul(0x9e37_79b1).wrapping_add(index);
        self
    }

    #[inline(always)]
    fn length(&mut self, len: Option<usize>) -> Result<&mut Self, fmt::Error> {
        len.serialize(&mut *self)?;
        self.shape = self.shape.wrapping_add((len == Some(0)).into());
        Ok(self)
    }

    fn entries(&mut self, len: Option<usize>, is_ordered: bool) -> Result<Entries<'_, H>, fmt::Error> {
        self.length(len)?;
        let is_ordered = is_ordered || len.is_some_and(|len| len < 2);
        self.quirks.has_unordered |= !is_ordered;
        Ok(Entries { before: (!is_ordered).then(|| self.hasher.clone()), whole: self, sum: 0 })
    }

    #[inline]
    fn collect(&mut self, items: impl Iterator<Item: Serialize>, is_ordered: bool) -> Done {
        let (least, most) = items.size_hint();
        let mut entries = self.entries(most.filter(|most| *most == least), is_ordered)?;
        for item in items {
            entries.serialize_value(&item)?;
        }
        entries.end()
    }
}

/// Whether `C` is `Kind` but for their parameters. serde does not say what a collection is, and a
/// `BTreeMap` has to keep the hash that stored snapshots know it by.
#[inline]
fn is_a<C, Kind>() -> bool {
    let kind = type_name::<Kind>();
    type_name::<C>()
        .as_bytes()
        .starts_with(&kind.as_bytes()[..kind.bytes().take_while(|byte| *byte != b'<').count()])
}

/// Entries with no order are each hashed from the same start, and their hashes are added.
struct Entries<'a, H> {
    whole: &'a mut Content<H>,
    /// That start, unless they have an order.
    before: Option<H>,
    sum: u64,
}

impl<H: Hasher + Clone> SerializeMap for Entries<'_, H> {
    type Ok = ();
    type Error = fmt::Error;

    fn serialize_key<V: Serialize + ?Sized>(&mut self, key: &V) -> Done {
        key.serialize(&mut *self.whole)
    }

    #[inline]
    fn serialize_value<V: Serialize + ?Sized>(&mut self, value: &V) -> Done {
        value.serialize(&mut *self.whole)?;
        if let Some(before) = &self.before {
            self.sum =
                self.sum.wrapping_add(std::mem::replace(&mut self.whole.hasher, before.clone()).finish());
        }
        Ok(())
    }

    fn end(self) -> Done {
        if self.before.is_some() {
            self.whole.hasher.write_u64(self.sum);
        }
        Ok(())
    }
}

type Done = Result<(), fmt::Error>;

macro_rules! words {
    ($($method:ident: $ty:ty),*) => {$(
        #[inline]
        fn $method(self, value: $ty) -> Done {
            self.hasher.write_u64(value as u64);
            Ok(())
        }
    )*};
}

#[rustfmt::skip]
impl<'a, H: Hasher + Clone> Serializer for &'a mut Content<H> {
    type Ok = ();
    type Error = fmt::Error;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeMap = Entries<'a, H>;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    words!(serialize_bool: bool, serialize_char: char);
    words!(serialize_i8: i8, serialize_i16: i16, serialize_i32: i32, serialize_i64: i64);
    words!(serialize_u8: u8, serialize_u16: u16, serialize_u32: u32, serialize_u64: u64);

    fn is_human_readable(&self) -> bool { false }
    fn serialize_i128(self, value: i128) -> Done { self.serialize_u128(value as u128) }
    fn serialize_u128(self, value: u128) -> Done { (value as u64, (value >> 64) as u64).serialize(self) }
    fn serialize_f32(self, value: f32) -> Done { self.serialize_f64(value.into()) }
    #[inline]
    fn serialize_f64(self, value: f64) -> Done {
        self.quirks.has_negative_zero |= value == 0.0 && value.is_sign_negative();
        let value = if self.one_zero && value == 0.0 { 0.0 } else { value };
        self.serialize_u64(value.to_bits())
    }
    #[inline]
    fn serialize_str(self, text: &str) -> Done { self.serialize_bytes(text.as_bytes()) }
    #[inline]
    fn serialize_bytes(self, bytes: &[u8]) -> Done { self.hasher.write(bytes); Ok(()) }
    fn serialize_none(self) -> Done { self.choice(0).serialize_unit() }
    fn serialize_some<V: Serialize + ?Sized>(self, value: &V) -> Done { value.serialize(self.choice(1)) }
    fn serialize_unit(self) -> Done { Ok(()) }
    fn serialize_unit_struct(self, _: &str) -> Done { Ok(()) }
    fn serialize_unit_variant(self, _: &str, index: u32, _: &str) -> Done { self.choice(index).serialize_unit() }
    fn serialize_newtype_struct<V: Serialize + ?Sized>(self, _: &str, value: &V) -> Done { value.serialize(self) }
    fn serialize_newtype_variant<V: Serialize + ?Sized>(self, _: &str, index: u32, _: &str, value: &V) -> Done {
        value.serialize(self.choice(index))
    }
    fn serialize_seq(self, len: Option<usize>) -> Result<Self, fmt::Error> { self.length(len) }
    fn serialize_map(self, len: Option<usize>) -> Result<Entries<'a, H>, fmt::Error> { self.entries(len, false) }
    #[inline]
    fn collect_seq<I: IntoIterator<Item: Serialize>>(self, items: I) -> Done {
        self.collect(items.into_iter(), !is_a::<I, &HashSet<()>>())
    }
    fn collect_map<K: Serialize, V: Serialize, I: IntoIterator<Item = (K, V)>>(self, entries: I) -> Done {
        self.collect(entries.into_iter(), is_a::<I, &BTreeMap<(), ()>>())
    }
    fn serialize_tuple(self, _: usize) -> Result<Self, fmt::Error> { Ok(self) }
    fn serialize_tuple_struct(self, _: &str, _: usize) -> Result<Self, fmt::Error> { Ok(self) }
    fn serialize_struct(self, _: &str, _: usize) -> Result<Self, fmt::Error> { Ok(self) }
    fn serialize_tuple_variant(self, _: &str, index: u32, _: &str, _: usize) -> Result<Self, fmt::Error> {
        Ok(self.choice(index))
    }
    fn serialize_struct_variant(self, _: &str, index: u32, _: &str, _: usize) -> Result<Self, fmt::Error> {
        Ok(self.choice(index))
    }
}

macro_rules! containers {
    ($($container:ident { $($method:ident($($name:ty)?))* })*) => {$(
        impl<H: Hasher + Clone> ser::$container for &mut Content<H> {
            type Ok = ();
            type Error = fmt::Error;
            $(
                #[inline]
                fn $method<V: Serialize + ?Sized>(&mut self, $(_: $name,)? value: &V) -> Done {
                    value.serialize(&mut **self)
                }
                // With no mark, the next field would pass for this one.
                $(fn skip_field(&mut self, _: $name) -> Done {
                    self.choice(u32::MAX).serialize_unit()
                })?
            )*
            fn end(self) -> Done {
                Ok(())
            }
        }
    )*};
}

containers! {
    SerializeSeq { serialize_element() }
    SerializeTuple { serialize_element() }
    SerializeTupleStruct { serialize_field() }
    SerializeTupleVariant { serialize_field() }
    SerializeStruct { serialize_field(&'static str) }
    SerializeStructVariant { serialize_field(&'static str) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_values_hash_alike() {
        assert_eq!(stable(1, &0.0), stable(1, &-0.0));
        assert_eq!(local(&0.0), local(&-0.0));
        assert_eq!(stable(1, &7usize), stable(1, &7u32));
        assert_ne!(fingerprint(&0.0), fingerprint(&-0.0));
    }

    #[test]
    fn ordered_collections_hash_as_lists_do_which_snapshots_depend_on() {
        let pairs = [(1, "a"), (2, "b"), (3, "c")];
        assert_eq!(route(&BTreeMap::from(pairs)), route(&(Some(3), pairs)));
        assert_eq!(route(&pairs.to_vec()), route(&(Some(3), pairs)));
        assert_eq!(route(&std::collections::HashMap::from([pairs[0]])), route(&(Some(1), pairs[0])));
    }

    #[test]
    fn the_edges_between_parts_count() {
        assert_ne!(route(&("ab", "c")), route(&("a", "bc")));
        assert_ne!(route(&(vec![1], vec![2, 3])), route(&(vec![1, 2], vec![3])));
    }

    #[test]
    fn a_field_that_is_left_out_keeps_its_place() {
        #[derive(serde::Serialize)]
        struct Entry {
            #[serde(skip_serializing_if = "Option::is_none")]
            debit: Option<i64>,
            #[serde(skip_serializing_if = "Option::is_none")]
            credit: Option<i64>,
        }
        let [debit, credit] =
            [(Some(5), None), (None, Some(5))].map(|(debit, credit)| Entry { debit, credit });
        assert_ne!(fingerprint(&debit), fingerprint(&credit));
    }
}
