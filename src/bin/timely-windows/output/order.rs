//! The order of the output: by time, and within a time the rows that have an order, then the others by key.

use serde::{Deserialize, Serialize};

use crate::answers::Answers;
use timely_windows::files::columns::Text;
use timely_windows::internal::order_of;

/// How many bytes of a key its rank holds.
const RANKED_BYTES: usize = 7;
/// The bits of a rank that hold its key's length, which stops one past the ranked bytes.
const LENGTH_BITS: u32 = 4;
const BY_KEY: u64 = 1 << 63;

/// Where a row goes. Rows with long keys can share a place, and then go by their keys' [`tail`]s.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Place {
    pub time: i64,
    pub rank: u64,
}

impl Place {
    /// One number that sorts in the same way, and is compared without a branch.
    pub fn number(self) -> i128 {
        i128::from(self.time) << 64 | i128::from(self.rank)
    }
}

/// Up to eight bytes as a little-endian word. Overlapping loads take the place of a loop or a call.
#[inline]
pub fn word_of(bytes: &[u8]) -> u64 {
    if let Some(word) = bytes.first_chunk() {
        u64::from_le_bytes(*word)
    } else if let (Some(first), Some(last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        u64::from(u32::from_le_bytes(*first))
            | u64::from(u32::from_le_bytes(*last)) << (8 * (bytes.len() - 4))
    } else if let [first, ..] = bytes {
        let byte_at = |index: usize| u64::from(bytes[index]) << (8 * index);
        u64::from(*first) | byte_at(bytes.len() / 2) | byte_at(bytes.len() - 1)
    } else {
        0
    }
}

/// Sorts as the key does. Two keys of one rank are equal, or both have a tail.
fn rank_of(key: &[u8]) -> u64 {
    let start = word_of(key).swap_bytes() >> 8;
    BY_KEY | start << LENGTH_BITS | key.len().min(RANKED_BYTES + 1) as u64
}

/// What the rank of a key leaves out.
pub fn tail(key: &str) -> &[u8] {
    key.as_bytes().get(RANKED_BYTES..).unwrap_or_default()
}

/// A row of some answers, with its rank among those of its time.
#[derive(Clone, Copy)]
pub struct Ranked {
    pub rank: u64,
    pub row: usize,
}

/// Fills `sorted` with the rows of `answers`, in the order of the output.
pub fn sort(answers: &Answers<'_>, sorted: &mut Vec<Ranked>) {
    let times = answers.times;
    sorted.clear();
    if let Some(orders) = answers.orders {
        let ranked = |row: usize| Ranked { rank: orders[row] & !BY_KEY, row };
        match order_of(times, orders, &|_| 0) {
            Some(rows) => sorted.extend(rows.into_iter().map(|row| ranked(row as usize))),
            None => sorted.extend((0..times.len()).map(ranked)),
        }
        return;
    }
    let ranks = answers.keys.iter().map(|key| rank_of(key.as_bytes()));
    sorted.extend(ranks.enumerate().map(|(row, rank)| Ranked { rank, row }));
    if !times.is_sorted() {
        sorted.sort_by_key(|ranked| times[ranked.row]);
    }
    for of_one_time in sorted.chunk_by_mut(|a, b| times[a.row] == times[b.row]) {
        sort_by_key(of_one_time, answers.keys, 0);
    }
}

/// The place of each of the `sorted` rows.
pub fn places(times: &[i64], sorted: &[Ranked]) -> Vec<Place> {
    // Rows move only among those of their time, if the times were in order already.
    if times.is_sorted() {
        times.iter().zip(sorted).map(|(&time, ranked)| Place { time, rank: ranked.rank }).collect()
    } else {
        sorted.iter().map(|ranked| Place { time: times[ranked.row], rank: ranked.rank }).collect()
    }
}

/// Sorts rows whose keys share their first `shared` bytes, and which are ranked by the bytes after those.
fn sort_by_key(rows: &mut [Ranked], keys: &[&Text], shared: usize) {
    /// Bounds the depth of the recursion.
    const MOST_SHARED: usize = 20 * RANKED_BYTES;
    rows.sort_unstable_by_key(|ranked| ranked.rank);
    let shared = shared + RANKED_BYTES;
    for tied in rows.chunk_by_mut(|a, b| a.rank == b.rank).filter(|tied| tied.len() > 1) {
        if shared > MOST_SHARED {
            tied.sort_by_key(|ranked| keys[ranked.row]);
        } else if keys[tied[0].row].len() > shared {
            let rank = tied[0].rank;
            tied.iter_mut().for_each(|ranked| ranked.rank = rank_of(&keys[ranked.row].as_bytes()[shared..]));
            sort_by_key(tied, keys, shared);
            tied.iter_mut().for_each(|ranked| ranked.rank = rank);
        }
    }
}
