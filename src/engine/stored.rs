//! The stored form of a stage's entries. docs/snapshots.md describes it.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// Appends values to an entry.
#[derive(Default)]
pub struct Encoder(pub(crate) Vec<u8>);

impl Encoder {
    /// Appends a value.
    pub fn put<D: Serialize + ?Sized>(&mut self, value: &D) -> postcard::Result<()> {
        postcard::to_io(value, &mut self.0).map(drop)
    }
}

/// Reads an entry's values in turn.
pub struct Decoder<'a> {
    pub(crate) rest: &'a [u8],
    /// The format version of the snapshot.
    pub format: u32,
}

impl Decoder<'_> {
    /// Reads the next value.
    pub fn take<D: DeserializeOwned>(&mut self) -> postcard::Result<D> {
        let (value, rest) = postcard::take_from_bytes(self.rest)?;
        self.rest = rest;
        Ok(value)
    }

    /// Reads where the newest part of a window starts. Format 1 has that between a surplus and a tag.
    pub(super) fn take_floor(&mut self) -> postcard::Result<i64> {
        if self.format > 1 { self.take() } else { self.take().map(|(_, floor, _): (i64, i64, u32)| floor) }
    }
}

/// What a snapshot holds of one stage.
pub(crate) struct Stored<'a> {
    pub format: u32,
    pub frontier: i64,
    /// Each with the routing hash that its key had. Some may be another worker's.
    pub entries: &'a [(u64, &'a [u8])],
    /// Whether a routing hash is this worker's.
    pub owns: &'a dyn Fn(u64) -> bool,
}

/// Why entries cannot be restored.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Misfit {
    #[error("with other types than this job's: {0}")]
    Unreadable(#[from] postcard::Error),
    #[error("with a key that hashes otherwise in this job: is it of another type?")]
    OtherKey,
    #[error("with two states for one key, as its equal keys did not serialize alike")]
    SplitKey,
}

/// The first value of an entry. The key comes next.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Kind {
    /// The time of the newest record, the number of rows, and the state.
    Key,
    /// The time, the order and the value of a record that waits for the frontier.
    Record,
    /// A time, an order, and the state of some such records of one pane.
    Combined,
}

/// What the entries of format 1 have that later ones lack, or have otherwise.
#[derive(Clone, Copy)]
pub(crate) struct Format1 {
    /// Reads a time, which was stored in the dataflow's own type.
    pub time: fn(&mut Decoder<'_>) -> postcard::Result<i64>,
    /// Whether a key's state follows the time of its newest record and its number of rows.
    pub has_tracks: bool,
    /// Whether a waiting value follows a mark that says if it is a combined state.
    pub has_pieces: bool,
}

/// What an entry starts with. The state or the value follows.
pub(super) struct Head<K> {
    pub kind: Kind,
    pub key: K,
    pub time: i64,
    /// The number of a key's rows, or a record's order.
    pub number: u64,
}

impl<K: Serialize> Head<&K> {
    pub fn write(&self, to: &mut Encoder) -> postcard::Result<()> {
        to.put(&self.kind)?;
        to.put(self.key)?;
        to.put(&(self.time, self.number))
    }
}

impl<K: DeserializeOwned> Head<K> {
    pub fn read(from: &mut Decoder<'_>, old: Format1) -> postcard::Result<Self> {
        let kind = from.take()?;
        if from.format > 1 {
            let (key, (time, number)) = (from.take()?, from.take()?);
            return Ok(Self { kind, key, time, number });
        }
        if kind == Kind::Key {
            // When a key is due follows from its state.
            let (key, _due): (K, i64) = (from.take()?, from.take()?);
            let (time, rows): (i64, i64) = if old.has_tracks { from.take()? } else { (i64::MIN, 0) };
            return Ok(Self { kind, key, time, number: rows as u64 });
        }
        let (time, number, key) = ((old.time)(from)?, from.take()?, from.take()?);
        let is_combined = old.has_pieces && from.take()?;
        Ok(Self { kind: if is_combined { Kind::Combined } else { Kind::Record }, key, time, number })
    }
}
