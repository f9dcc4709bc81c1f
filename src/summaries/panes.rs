//! A queue with an entry for each pane.

use std::collections::VecDeque;

use serde::ser::SerializeSeq;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::prefetch::prefetch;

/// The newest entry lies in the struct itself. So a key that never has two, as in a tumbling window,
/// allocates nothing, and a record that joins the newest pane follows no pointer.
#[derive(Clone, Debug)]
pub struct Panes<P> {
    newest: Option<(i64, P)>,
    /// Oldest first.
    older: VecDeque<(i64, P)>,
}

impl<P> Default for Panes<P> {
    fn default() -> Self {
        Self { newest: None, older: VecDeque::new() }
    }
}

impl<P> Panes<P> {
    #[inline]
    pub fn len(&self) -> usize {
        self.older.len() + usize::from(self.newest.is_some())
    }

    #[inline]
    pub fn oldest(&self) -> Option<&(i64, P)> {
        self.older.front().or(self.newest.as_ref())
    }

    #[inline]
    pub fn newest(&self) -> Option<&(i64, P)> {
        self.newest.as_ref()
    }

    #[inline]
    pub fn newest_mut(&mut self) -> Option<&mut (i64, P)> {
        self.newest.as_mut()
    }

    /// The entry of `pane`, if that is the newest.
    #[inline]
    pub fn open(&mut self, pane: i64) -> Option<&mut P> {
        self.newest.as_mut().filter(|(newest, _)| *newest == pane).map(|(_, entry)| entry)
    }

    #[inline]
    pub fn push(&mut self, pane: i64, entry: P) {
        if let Some(closed) = self.newest.replace((pane, entry)) {
            self.older.push_back(closed);
        }
    }

    pub fn clear(&mut self) {
        self.newest = None;
        self.older.clear();
    }

    /// Hands over the entries of the panes less than `before`.
    #[inline]
    pub fn expire(&mut self, before: i64, mut expired: impl FnMut(P)) {
        while let Some((pane, _)) = self.older.front() {
            if *pane >= before {
                return;
            }
            self.older.pop_front().into_iter().for_each(|(_, entry)| expired(entry));
        }
        if let Some((_, entry)) = self.newest.take_if(|(pane, _)| *pane < before) {
            expired(entry);
        }
    }

    /// Asks for the entries that may expire next, and for the place of the one that will be added.
    #[inline]
    pub fn prefetch(&self) {
        if let Some((front, back)) = self.older.front().zip(self.older.back()) {
            prefetch(std::ptr::from_ref(front).cast::<[(i64, P); 3]>());
            prefetch(std::ptr::from_ref(back).wrapping_add(1));
        }
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &(i64, P)> {
        self.older.iter().chain(&self.newest)
    }

    pub fn entries_mut(&mut self) -> impl DoubleEndedIterator<Item = &mut P> {
        self.older.iter_mut().chain(&mut self.newest).map(|(_, entry)| entry)
    }

    pub fn into_entries(self) -> impl Iterator<Item = (i64, P)> {
        self.older.into_iter().chain(self.newest)
    }
}

impl<P> From<Vec<(i64, P)>> for Panes<P> {
    fn from(mut entries: Vec<(i64, P)>) -> Self {
        Self { newest: entries.pop(), older: entries.into() }
    }
}

/// It is stored as a list, oldest first.
impl<P: Serialize> Serialize for Panes<P> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut list = serializer.serialize_seq(Some(self.len()))?;
        for entry in self.iter() {
            list.serialize_element(entry)?;
        }
        list.end()
    }
}

impl<'de, P: Deserialize<'de>> Deserialize<'de> for Panes<P> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::deserialize(deserializer).map(Self::from)
    }
}
