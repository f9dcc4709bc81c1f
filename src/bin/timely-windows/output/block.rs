//! Formatted rows, on their way from a worker to the writer.

use std::fmt;

use serde::de::{Error, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use timely_windows::files::columns::Text;

use super::order::Place;

/// Some rows in the order of the output.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Block {
    pub(super) places: Vec<Place>,
    pub(super) rows: Strings,
    /// The tail of each row's key. There are none if the places alone decide.
    pub(super) tails: Strings,
    pub(super) refusal: Option<Box<Refusal>>,
    /// The key of each row, if they go to a topic.
    pub(super) keys: Vec<Text>,
}

#[cfg(feature = "kafka")]
impl Block {
    pub fn count(&self) -> u64 {
        self.places.len() as u64
    }

    /// Each line of JSON, without its end, at its place in the output.
    pub fn keyed_lines(&self) -> impl Iterator<Item = timely_windows::Event<i64, Text, String>> {
        self.places.iter().zip(&self.keys).enumerate().map(|(row, (place, key))| {
            let line = String::from_utf8_lossy(self.rows.get(row).trim_ascii_end());
            timely_windows::Event::new(place.time, place.rank, key.clone(), line.into())
        })
    }
}

impl Block {
    /// A copy of the rows from `first` on.
    pub(super) fn rest(&self, first: usize) -> Self {
        let mut rest = Self { places: self.places[first..].into(), ..Self::default() };
        for row in first..self.places.len() {
            rest.rows.push(self.rows.get(row));
            rest.tails.push(self.tails.get(row));
        }
        rest
    }
}

/// An answer that the format cannot hold. The least is the first in the output, on any number of workers.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Refusal {
    pub place: Place,
    pub tail: Vec<u8>,
    pub message: String,
}

/// Strings of bytes, end to end.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Strings {
    #[serde(serialize_with = "serialize_bytes", deserialize_with = "deserialize_bytes")]
    pub bytes: Vec<u8>,
    pub ends: Vec<usize>,
}

impl Strings {
    pub fn push(&mut self, string: &[u8]) {
        self.bytes.extend_from_slice(string);
        self.ends.push(self.bytes.len());
    }

    /// It is empty if there is no such string.
    pub fn get(&self, index: usize) -> &[u8] {
        let Some(&end) = self.ends.get(index) else { return &[] };
        &self.bytes[index.checked_sub(1).map_or(0, |before| self.ends[before])..end]
    }
}

/// Left to itself, serde would visit each byte.
fn serialize_bytes<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_bytes(bytes)
}

fn deserialize_bytes<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
    struct Bytes;

    impl Visitor<'_> for Bytes {
        type Value = Vec<u8>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("bytes")
        }

        fn visit_bytes<E: Error>(self, bytes: &[u8]) -> Result<Vec<u8>, E> {
            Ok(bytes.to_vec())
        }
    }

    deserializer.deserialize_bytes(Bytes)
}
