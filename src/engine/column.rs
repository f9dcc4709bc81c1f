//! The values of many rows.

use std::ops::Range;

use super::stored::{Decoder, Encoder};
use crate::event::Data;
use crate::hash;

/// A value for each row of a batch: a `Vec`, or several side by side.
pub trait Column: Data + Default {
    /// Makes a column of each list of rows. No row is listed twice.
    fn deal(self, hands: &[Vec<u32>]) -> Vec<Self>;

    /// Copies of some rows.
    fn gather(&self, rows: &[u32]) -> Self;

    /// As [`Vec::split_off`].
    fn split_off(&mut self, at: usize) -> Self;

    /// Appends copies of some rows of another column.
    fn extend_from(&mut self, other: &Self, rows: Range<usize>);

    /// A hash of a row's content, which orders rows that nothing else does.
    fn fingerprint(&self, row: usize) -> u64;

    /// Writes a row for a snapshot.
    fn save(&self, row: usize, to: &mut Encoder) -> postcard::Result<()>;

    /// Appends a row from a snapshot.
    fn restore(&mut self, from: &mut Decoder<'_>) -> postcard::Result<()>;
}

impl<V: Data> Column for Vec<V> {
    fn deal(self, hands: &[Vec<u32>]) -> Vec<Self> {
        if !std::mem::needs_drop::<V>() {
            return hands.iter().map(|rows| gather(&self, rows)).collect();
        }
        // A clone might allocate, so these are moved.
        let mut values: Vec<Option<V>> = self.into_iter().map(Some).collect();
        let mut take = |row: &u32| values[*row as usize].take().expect("no row is listed twice");
        hands.iter().map(|rows| rows.iter().map(&mut take).collect()).collect()
    }

    fn gather(&self, rows: &[u32]) -> Self {
        gather(self, rows)
    }

    fn split_off(&mut self, at: usize) -> Self {
        self.split_off(at)
    }

    fn extend_from(&mut self, other: &Self, rows: Range<usize>) {
        self.extend_from_slice(&other[rows]);
    }

    fn fingerprint(&self, row: usize) -> u64 {
        hash::fingerprint(&self[row])
    }

    fn save(&self, row: usize, to: &mut Encoder) -> postcard::Result<()> {
        to.put(&self[row])
    }

    fn restore(&mut self, from: &mut Decoder<'_>) -> postcard::Result<()> {
        from.take().map(|value| self.push(value))
    }
}

pub(crate) fn gather<V: Clone>(values: &[V], rows: &[u32]) -> Vec<V> {
    rows.iter().map(|&row| values[row as usize].clone()).collect()
}

/// For each of `count` owners, the rows that it owns.
pub(crate) fn hands_of(owners: &[u32], count: usize) -> Vec<Vec<u32>> {
    if count == 2 {
        // With two, every row is written to both, and the ends stay in registers.
        let (mut first, mut second) = (vec![0; owners.len()], vec![0; owners.len()]);
        let mut seconds = 0;
        for (row, &owner) in owners.iter().enumerate() {
            (first[row - seconds], second[seconds]) = (row as u32, row as u32);
            seconds += owner as usize;
        }
        first.truncate(owners.len() - seconds);
        second.truncate(seconds);
        return vec![first, second];
    }
    let room = owners.len() / count * 9 / 8;
    let mut hands: Vec<Vec<u32>> = (0..count).map(|_| Vec::with_capacity(room)).collect();
    (0..).zip(owners).for_each(|(row, &owner)| hands[owner as usize].push(row));
    hands
}
