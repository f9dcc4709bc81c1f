//! The stored form of a stage's entries. docs/snapshots.md describes it.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::layout::{Layout, Note};
use crate::migration;

/// Appends values to an entry.
#[derive(Default)]
pub struct Encoder {
    pub(crate) bytes: Vec<u8>,
    pub(crate) layout: Option<Layout>,
}

impl Encoder {
    /// Appends a value. One with a form that is new to the layout has to read back, or it is refused.
    pub fn put<D: Serialize + DeserializeOwned>(&mut self, value: &D) -> postcard::Result<()> {
        let notes = |encoder: &Self| encoder.layout.as_ref().map(|layout| layout.news.len());
        let (start, notes_before) = (self.bytes.len(), notes(self));
        self.put_view(value)?;
        let reads_back = || matches!(postcard::take_from_bytes::<D>(&self.bytes[start..]), Ok((_, [])));
        if notes(self) == notes_before || reads_back() { Ok(()) } else { Err(postcard::Error::WontImplement) }
    }

    /// Appends a value that will be read as another type.
    pub(crate) fn put_view<D: Serialize + ?Sized>(&mut self, value: &D) -> postcard::Result<()> {
        self.layout.iter_mut().for_each(|layout| layout.add(value));
        postcard::to_io(value, &mut self.bytes).map(drop)
    }

    /// Takes what the values since the last call have added to the layout, in its stored form.
    pub(crate) fn take_news(&mut self) -> postcard::Result<Vec<u8>> {
        match self.layout.as_mut().filter(|layout| !layout.news.is_empty()) {
            Some(layout) => postcard::to_stdvec(&std::mem::take(&mut layout.news)),
            None => Ok(Vec::new()),
        }
    }
}

/// Reads an entry's values in turn.
pub struct Decoder<'a> {
    pub(crate) rest: &'a [u8],
    /// The format version of the snapshot.
    pub format: u32,
    pub(crate) layout: Option<Layout>,
}

impl Decoder<'_> {
    /// Reads the next value.
    pub fn take<D: Serialize + DeserializeOwned>(&mut self) -> postcard::Result<D> {
        let (value, rest) = migration::reading(self.format, || postcard::take_from_bytes(self.rest))?;
        self.rest = rest;
        self.layout.iter_mut().for_each(|layout| layout.add(&value));
        Ok(value)
    }

    /// Refuses `what` has been read so far, if its layout is not the `stored` one.
    pub(crate) fn compare(&self, what: &'static str, stored: &[u8]) -> Result<(), Misfit> {
        let Some(layout) = self.layout.as_ref().filter(|_| !stored.is_empty()) else { return Ok(()) };
        let difference = layout.difference(&postcard::from_bytes::<Vec<Note>>(stored)?);
        difference.map_or(Ok(()), |forms| Err(Misfit::OtherType(what, forms)))
    }

    /// Reads where the newest part of a window starts. Format 1 has that between a surplus and a tag.
    pub(super) fn take_floor(&mut self) -> postcard::Result<i64> {
        if self.format > 1 { self.take() } else { self.take().map(|(_, floor, _): (i64, i64, u32)| floor) }
    }
}

/// One key's state, one waiting record, or a worker's bookmark.
#[derive(Clone, Copy)]
pub(crate) struct Entry<'a> {
    /// The hash of its key. It says which worker restores it, with no need to know its type.
    pub route: u64,
    pub bytes: &'a [u8],
    /// The [`Note`]s on the places that no earlier entry has. Every worker checks an entry that has some.
    pub layout: &'a [u8],
}

/// What a snapshot holds of one stage.
pub(crate) struct Stored<'a> {
    pub format: u32,
    pub frontier: i64,
    /// When all collections start with their contents. It is no later than the frontier.
    pub start: i64,
    /// How far its windows are filled.
    pub newest: Option<i64>,
    /// Some may be another worker's.
    pub entries: &'a [Entry<'a>],
    /// Whether a routing hash is this worker's.
    pub owns: &'a dyn Fn(u64) -> bool,
}

/// Why entries cannot be restored.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Misfit {
    #[error("with other types than this job's: {0}")]
    Unreadable(#[from] postcard::Error),
    #[error("with another type of {0}")]
    OtherType(&'static str, [String; 2]),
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
    /// The time, the order, the mark and the value of a record that a frame holds.
    Held,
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

impl<K: Serialize + DeserializeOwned> Head<&K> {
    pub fn write(&self, to: &mut Encoder) -> postcard::Result<()> {
        postcard::to_io(&self.kind, &mut to.bytes)?;
        to.layout.iter_mut().for_each(|layout| layout.start(self.kind as u64));
        to.put(self.key)?;
        to.put(&(self.time, self.number))
    }
}

impl<K: Serialize + DeserializeOwned> Head<K> {
    pub fn read(from: &mut Decoder<'_>, old: Format1) -> postcard::Result<Self> {
        let kind: Kind;
        (kind, from.rest) = postcard::take_from_bytes(from.rest)?;
        if from.format > 1 {
            from.layout.iter_mut().for_each(|layout| layout.start(kind as u64));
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
