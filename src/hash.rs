//! Hashes of a value's content, read through `Serialize`.
//!
//! `std::hash::Hash` differs between platforms and releases, and floats lack it.

use std::fmt;
use std::hash::{BuildHasher, Hasher, RandomState};
use std::sync::LazyLock;

use foldhash::fast::FixedState;
use serde::ser::{self, Serialize};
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

/// Maps a hash evenly onto `0..count`, by its high bits.
#[inline]
pub(crate) fn pick(hash: u64, count: usize) -> usize {
    ((u128::from(hash) * count as u128) >> 64) as usize
}

/// The hash that decides which worker owns a key.
#[inline]
pub(crate) fn route<K: Serialize>(key: &K) -> u64 {
    stable(0, key)
}

#[inline(always)]
fn digest<V: Serialize + ?Sized>(hasher: impl Hasher, value: &V, one_zero: bool) -> u64 {
    let mut content = Content { hasher, one_zero };
    // A value that fails to serialize fails alike each time, so its hash is still usable.
    let _ = value.serialize(&mut content);
    content.hasher.finish()
}

/// XXH3 over a sequence of pieces, each seeded with the hash of those before.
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
struct Content<H> {
    hasher: H,
    /// Whether -0.0 counts as 0.0, as it must where equal values have to meet.
    one_zero: bool,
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
impl<H: Hasher> ser::Serializer for &mut Content<H> {
    type Ok = ();
    type Error = fmt::Error;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeMap = Self;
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
        let value = if self.one_zero && value == 0.0 { 0.0 } else { value };
        self.serialize_u64(value.to_bits())
    }
    #[inline]
    fn serialize_str(self, text: &str) -> Done { self.serialize_bytes(text.as_bytes()) }
    #[inline]
    fn serialize_bytes(self, bytes: &[u8]) -> Done { self.hasher.write(bytes); Ok(()) }
    fn serialize_none(self) -> Done { self.serialize_u8(0) }
    fn serialize_some<V: Serialize + ?Sized>(self, value: &V) -> Done { (1u8, value).serialize(self) }
    fn serialize_unit(self) -> Done { Ok(()) }
    fn serialize_unit_struct(self, _: &str) -> Done { Ok(()) }
    fn serialize_unit_variant(self, _: &str, index: u32, _: &str) -> Done { self.serialize_u32(index) }
    fn serialize_newtype_struct<V: Serialize + ?Sized>(self, _: &str, value: &V) -> Done { value.serialize(self) }
    fn serialize_newtype_variant<V: Serialize + ?Sized>(self, _: &str, index: u32, _: &str, value: &V) -> Done {
        (index, value).serialize(self)
    }
    fn serialize_seq(self, len: Option<usize>) -> Result<Self, fmt::Error> { len.serialize(&mut *self).map(|()| self) }
    fn serialize_map(self, len: Option<usize>) -> Result<Self, fmt::Error> { self.serialize_seq(len) }
    fn serialize_tuple(self, _: usize) -> Result<Self, fmt::Error> { Ok(self) }
    fn serialize_tuple_struct(self, _: &str, _: usize) -> Result<Self, fmt::Error> { Ok(self) }
    fn serialize_struct(self, _: &str, _: usize) -> Result<Self, fmt::Error> { Ok(self) }
    fn serialize_tuple_variant(self, _: &str, index: u32, _: &str, _: usize) -> Result<Self, fmt::Error> {
        self.serialize_u32(index).map(|()| self)
    }
    fn serialize_struct_variant(self, _: &str, index: u32, _: &str, _: usize) -> Result<Self, fmt::Error> {
        self.serialize_u32(index).map(|()| self)
    }
}

macro_rules! containers {
    ($($container:ident { $($method:ident($($name:ty)?))* })*) => {$(
        impl<H: Hasher> ser::$container for &mut Content<H> {
            type Ok = ();
            type Error = fmt::Error;
            $(
                #[inline]
                fn $method<V: Serialize + ?Sized>(&mut self, $(_: $name,)? value: &V) -> Done {
                    value.serialize(&mut **self)
                }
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
    SerializeMap { serialize_key() serialize_value() }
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
    fn the_edges_between_parts_count() {
        assert_ne!(route(&("ab", "c")), route(&("a", "bc")));
        assert_ne!(route(&(vec![1], vec![2, 3])), route(&(vec![1, 2], vec![3])));
    }
}
