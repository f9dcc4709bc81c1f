//! Rows, held by column.

use serde::{Deserialize, Serialize};

use super::column::{Column, gather, hands_of};
use crate::event::{Event, Key};
use crate::{hash, vector};

/// Some rows, in any order. Every column has one entry for each.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Batch<T, K, C> {
    /// As [`Event::time`].
    pub times: Vec<T>,
    /// As [`Event::order`].
    pub orders: Vec<u64>,
    /// As [`Event::key`].
    pub keys: Keys<K>,
    /// As [`Event::value`].
    pub values: C,
    /// Whether each time is known to be after the one before. That spares three passes over most batches.
    pub(crate) is_rising: bool,
}

/// The keys of a batch. Each that is listed is hashed once.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Keys<K> {
    pub(crate) list: Vec<K>,
    pub(crate) codes: Codes,
}

/// Which of the listed keys each row has.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Codes {
    /// The one at its own index.
    Own,
    /// The only one.
    Same,
    Listed(Vec<u32>),
}

impl<K> Keys<K> {
    /// One key for all rows.
    pub fn one(key: K) -> Self {
        Self { list: vec![key], codes: Codes::Same }
    }

    /// A key for each row.
    pub fn each(keys: Vec<K>) -> Self {
        Self { list: keys, codes: Codes::Own }
    }

    /// For each row, the index of its key in `dictionary`, which may hold unused and repeated keys.
    pub fn coded(dictionary: Vec<K>, codes: Vec<u32>) -> Self {
        Self { list: dictionary, codes: Codes::Listed(codes) }
    }

    /// The key of a row.
    pub(crate) fn of(&self, row: usize) -> &K {
        &self.list[match &self.codes {
            Codes::Own => row,
            Codes::Same => 0,
            Codes::Listed(codes) => codes[row] as usize,
        }]
    }
}

impl<K: Key> Keys<K> {
    /// The key of all rows, if they have one.
    pub(crate) fn only(&self) -> Option<&K> {
        let first = self.list.first()?;
        let same = vector::widest(
            #[inline(always)]
            || vector::count_until(&self.list, |key| key != first),
        );
        (same == self.list.len()).then_some(first)
    }

    fn deal(self, hands: &[Vec<u32>]) -> Vec<Self> {
        match &self.codes {
            Codes::Own => self.list.deal(hands).into_iter().map(Self::each).collect(),
            Codes::Same => vec![self; hands.len()],
            Codes::Listed(codes) => {
                let mut places = vec![u32::MAX; self.list.len()];
                let recode = |rows: &Vec<u32>| {
                    let mut codes = gather(codes, rows);
                    let used = renumber(&mut codes, &mut places);
                    Self::coded(gather(&self.list, &used), codes)
                };
                hands.iter().map(recode).collect()
            }
        }
    }

    /// Each row's worker.
    fn owners(&self, workers: usize) -> Vec<u32> {
        let owners = owners_of(self.list.iter(), workers);
        match &self.codes {
            Codes::Listed(codes) => gather(&owners, codes),
            _ => owners,
        }
    }
}

fn owners_of<'a, K: Key>(keys: impl ExactSizeIterator<Item = &'a K>, workers: usize) -> Vec<u32> {
    let mut owners = vec![0; keys.len()];
    vector::widest(
        #[inline(always)]
        || {
            for (owner, key) in owners.iter_mut().zip(keys) {
                *owner = hash::pick(hash::route(key), workers) as u32;
            }
        },
    );
    owners
}

/// Numbers the codes that are used from 0, and lists their old numbers. `places` is all `u32::MAX`,
/// before and after.
fn renumber(codes: &mut [u32], places: &mut [u32]) -> Vec<u32> {
    let (mut used, mut count) = (vec![0; codes.len().min(places.len()) + 1], 0);
    for code in codes {
        // Whether a code is new cannot be predicted, so this has no branch.
        let place = &mut places[*code as usize];
        used[count as usize] = *code;
        *place = count.min(*place);
        count += u32::from(*place == count);
        *code = *place;
    }
    used.truncate(count as usize);
    used.iter().for_each(|&code| places[code as usize] = u32::MAX);
    used
}

impl<T, K, C> Batch<T, K, C> {
    /// A batch from its columns.
    pub fn new(times: Vec<T>, orders: Vec<u64>, keys: Keys<K>, values: C) -> Self {
        Self { times, orders, keys, values, is_rising: false }
    }

    /// Finds out whether the times are rising, unless that is known.
    pub(crate) fn note_if_rising(&mut self)
    where
        T: Ord,
    {
        self.is_rising = self.is_rising || vector::count_rising(&self.times) == self.times.len();
    }
}

impl<T, K, C: Default> Default for Batch<T, K, C> {
    fn default() -> Self {
        Self::new(Vec::new(), Vec::new(), Keys::each(Vec::new()), C::default())
    }
}

impl<T: Copy, K: Key, C: Column> Batch<T, K, C> {
    /// Makes a batch of each list of rows. Each list is in order, and no row is listed twice.
    pub(crate) fn deal(self, hands: &[Vec<u32>]) -> Vec<Self> {
        let parts = hands.iter().zip(self.keys.deal(hands)).zip(self.values.deal(hands));
        let batch = |((rows, keys), values): ((&Vec<u32>, _), _)| Self {
            times: gather(&self.times, rows),
            orders: gather(&self.orders, rows),
            keys,
            values,
            is_rising: self.is_rising,
        };
        parts.map(batch).collect()
    }

    /// The rows that each worker owns, for those that own any.
    pub(crate) fn by_owner(self, workers: usize) -> Vec<(usize, Self)> {
        if workers == 1 {
            return vec![(0, self)];
        }
        if let Some(key) = self.keys.only() {
            return vec![(hash::pick(hash::route(key), workers), self)];
        }
        let hands = hands_of(&self.keys.owners(workers), workers);
        self.deal(&hands).into_iter().enumerate().filter(|(_, part)| !part.times.is_empty()).collect()
    }
}

impl<T, K, V> Batch<T, K, Vec<V>> {
    pub(crate) fn from_events(events: impl Iterator<Item = Event<T, K, V>>) -> Self {
        let (times, orders, keys, values) =
            events.map(|row| (row.time, row.order, row.key, row.value)).collect();
        Self::new(times, orders, Keys::each(keys), values)
    }

    /// The events of each worker. They are dealt as they become columns, which spares a copy of each.
    pub(crate) fn dealt_from(events: &mut Vec<Event<T, K, V>>, workers: usize) -> Vec<Self>
    where
        T: Copy,
        K: Key,
        V: Clone,
    {
        let owners = owners_of(events.iter().map(|event| &event.key), workers);
        let part = |rows: &Vec<u32>| Self::from_events(rows.iter().map(|&row| events[row as usize].clone()));
        let parts = hands_of(&owners, workers).iter().map(part).collect();
        events.clear();
        parts
    }

    /// An event for each row.
    pub fn into_events(self) -> Vec<Event<T, K, V>>
    where
        K: Clone,
    {
        let rows = self.times.into_iter().zip(self.orders).zip(self.values).enumerate();
        rows.map(|(row, ((time, order), value))| Event::new(time, order, self.keys.of(row).clone(), value))
            .collect()
    }
}
