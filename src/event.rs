//! Records, and the types that their parts may have.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use timely::order::TotalOrder;
use timely::progress::Timestamp;

/// A record that carries its own time.
///
/// The stamp of the timely message that holds an event is only a lower bound on `time`, so one
/// message can carry events of many times. Operators read events and write events, so they compose.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Event<T, K, V> {
    /// When it happened.
    pub time: T,
    /// Its place among events of one time, such as its position in a file. Events that tie on this
    /// too are ordered by a hash of their content, never by their arrival.
    pub order: u64,
    /// The stream that it belongs to. Each key has a window of its own.
    pub key: K,
    /// What a statistic sees.
    pub value: V,
}

impl<T, K, V> Event<T, K, V> {
    /// An event from its fields.
    pub fn new(time: T, order: u64, key: K, value: V) -> Self {
        Self { time, order, key, value }
    }

    /// The same event with another value.
    pub fn map<W>(self, change: impl FnOnce(V) -> W) -> Event<T, K, W> {
        Event::new(self.time, self.order, self.key, change(self.value))
    }

    /// The same event under another key.
    pub fn with_key<L>(self, key: L) -> Event<T, L, V> {
        Event::new(self.time, self.order, key, self.value)
    }

    /// As a sink writes it in JSON: without its order.
    #[cfg(any(feature = "files", feature = "kafka"))]
    pub(crate) fn as_line(&self) -> impl Serialize
    where
        T: Serialize,
        K: Serialize,
        V: Serialize,
    {
        #[derive(Serialize)]
        struct Line<T, K, V> {
            time: T,
            key: K,
            value: V,
        }
        Line { time: &self.time, key: &self.key, value: &self.value }
    }
}

/// A type that can move between workers and into snapshots. Derive `Clone` and serde's traits.
///
/// Neither the wire nor a snapshot describes itself, so enums with serde's `tag` or `untagged`, flattened or skipped
/// fields and JSON values do not survive the trip. A snapshot that would not read back is refused when it is taken.
/// But a field that is always skipped does read back, as its default, so no statistic may depend on it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot move between workers or into a snapshot",
    note = "it must own its contents and derive `Clone`, `Serialize` and `Deserialize`"
)]
pub trait Data: Clone + Send + Serialize + DeserializeOwned + 'static {}

#[diagnostic::do_not_recommend]
impl<D: Clone + Send + Serialize + DeserializeOwned + 'static> Data for D {}

/// [`Data`] that can be compared for equality: a key, or an item to be counted.
///
/// Keys are hashed through `Serialize`, which makes routing the same on every platform and lets a
/// float be a key. Equal keys must therefore serialize alike, as they do with derived traits. A map or
/// the standard `HashSet` may have its entries in any order, and -0.0 is taken as 0.0.
///
/// What serde cannot show splits equal keys, with no warning:
///
/// - A set of another crate, such as `IndexSet`, looks like a list. Use `BTreeSet`.
/// - An equality may ignore what is serialized: a `PathBuf`'s doubled slashes, the zone of a time, or the
///   zeros at the end of a decimal. Bring such keys into one form first. Otherwise even the batching can
///   decide whether they meet.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a key or a counted item",
    note = "it must own its contents and derive `Clone`, `PartialEq`, `Serialize` and `Deserialize`"
)]
pub trait Key: Data + PartialEq {}

#[diagnostic::do_not_recommend]
impl<K: Data + PartialEq> Key for K {}

/// A timestamp: any primitive integer.
///
/// Times from -2^63 to 2^63 - 2 can be used. A record outside that range is rejected as
/// [`OutOfRange`](crate::Reason::OutOfRange).
#[diagnostic::on_unimplemented(message = "windows need an integer timestamp, and `{Self}` is none")]
pub trait Time: Timestamp + TotalOrder + Data + Copy + Ticks {}

/// Converts a timestamp to and from the `i64` in which all window arithmetic is done.
pub trait Ticks: Sized {
    /// The greatest tick that the type can hold.
    const GREATEST: i64;
    /// This time as a tick, saturating.
    fn ticks(self) -> i64;
    /// This time as a tick, which it is known to be.
    fn known_ticks(self) -> i64;
    /// This time as a tick, if it is one.
    fn exact_ticks(self) -> Option<i64>;
    /// The time nearest to a tick.
    fn from_ticks(ticks: i64) -> Self;
}

/// The tick that no record has, and at which nothing falls due.
pub(crate) const NEVER: i64 = i64::MAX;
/// The furthest that an input can get without ending.
pub(crate) const LAST_TICK: i64 = NEVER - 1;

/// The ticks that a record can have.
pub(crate) const ALL_TIMES: std::ops::RangeInclusive<i64> = i64::MIN..=LAST_TICK;

macro_rules! integer_times {
    ($($int:ty)*) => {$(
        impl Time for $int {}

        impl Ticks for $int {
            const GREATEST: i64 =
                if (<$int>::MAX as u128) < i64::MAX as u128 { <$int>::MAX as i64 } else { i64::MAX };

            #[inline]
            fn ticks(self) -> i64 {
                i64::try_from(self).unwrap_or(if self > 0 { i64::MAX } else { i64::MIN })
            }

            #[inline]
            fn known_ticks(self) -> i64 {
                self as i64
            }

            #[inline]
            fn exact_ticks(self) -> Option<i64> {
                i64::try_from(self).ok()
            }

            #[inline]
            fn from_ticks(ticks: i64) -> Self {
                ticks.clamp(Self::MIN.ticks(), Self::MAX.ticks()) as Self
            }
        }
    )*};
}
integer_times!(u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize);

/// A copy with each -0.0 as 0.0, so that it does not show which of two equal keys came first.
#[inline]
pub(crate) fn canonical<K: Key>(key: &K) -> K {
    /// Clears each of the stored `signs` that equality does not miss. Nearly always that is all of them.
    fn clear<K: Key>(key: &K, signs: &[usize], bytes: &mut [u8]) {
        signs.iter().for_each(|&sign| bytes[sign] = 0);
        if postcard::from_bytes::<K>(bytes).ok().as_ref() != Some(key) {
            signs.iter().for_each(|&sign| bytes[sign] = 0x80);
            if signs.len() > 1 {
                signs.chunks(signs.len().div_ceil(2)).for_each(|half| clear(key, half, bytes));
            }
        }
    }
    /// serde cannot change a value in place, so this goes through its stored form.
    #[cold]
    fn without_signs<K: Key>(key: &K) -> Option<K> {
        let mut bytes = postcard::to_stdvec(key).ok()?;
        let is_sign = |sign: &usize| bytes[sign - 3..=*sign] == (-0.0f32).to_le_bytes();
        clear(key, &Vec::from_iter((3..bytes.len()).filter(is_sign)), &mut bytes);
        postcard::from_bytes(&bytes).ok().filter(|unsigned| unsigned == key)
    }
    if crate::hash::quirks(key).has_negative_zero
        && let Some(unsigned) = without_signs(key)
    {
        return unsigned;
    }
    key.clone()
}

/// Whether a value is equal to itself, which a NaN is not.
#[inline]
#[allow(clippy::eq_op)]
pub(crate) fn is_reflexive<V: PartialEq>(value: &V) -> bool {
    value == value
}
