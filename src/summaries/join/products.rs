//! The running sum, over join values, of the product of each side's count.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

use crate::event::Key;
use crate::table::{Slot, Table};

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Counter {
    count: i64,
    /// The number of the newest change to it, from 1.
    change: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Change {
    pane: i64,
    slot: Slot,
    side: u8,
    amount: i64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "C: Key")]
pub struct Products<C> {
    cells: Table<C, SmallVec<[Counter; 2]>>,
    /// What each pane added to each counter, oldest first, to be taken off when it expires.
    changes: VecDeque<Change>,
    expired_changes: u64,
    /// Modulo 2^128, so it is right whenever the true sum fits.
    pub sum: i128,
}

impl<C> Default for Products<C> {
    fn default() -> Self {
        Self { cells: Table::default(), changes: VecDeque::new(), expired_changes: 0, sum: 0 }
    }
}

impl<C: Key> Products<C> {
    #[inline]
    pub fn add(&mut self, pane: i64, cell: &C, side: u8, sides: u8) {
        let slot = self.cells.slot(cell, || smallvec![Counter::default(); sides.into()]);
        let counter = &mut self.cells[slot][usize::from(side)];
        let newest = counter.change.checked_sub(self.expired_changes + 1);
        match newest.map(|index| &mut self.changes[index as usize]) {
            Some(change) if change.pane == pane => change.amount += 1,
            _ => {
                self.changes.push_back(Change { pane, slot, side, amount: 1 });
                counter.change = self.expired_changes + self.changes.len() as u64;
            }
        }
        self.apply(slot, side.into(), 1);
    }

    #[inline]
    fn apply(&mut self, slot: Slot, side: usize, amount: i64) {
        let counters = &mut self.cells[slot][..];
        let others = counters.iter().enumerate().filter(|(other, _)| *other != side);
        let gain = others.fold(i128::from(amount), |gain, (_, other)| gain.wrapping_mul(other.count.into()));
        self.sum = self.sum.wrapping_add(gain);
        counters[side].count += amount;
    }

    pub fn expire(&mut self, before: i64) {
        while let Some(change) = self.changes.pop_front_if(|change| change.pane < before) {
            self.expired_changes += 1;
            self.apply(change.slot, change.side.into(), -change.amount);
            if self.cells[change.slot].iter().all(|counter| counter.change <= self.expired_changes) {
                self.cells.remove(change.slot);
            }
        }
    }

    /// The sum from scratch, stopping at `i128::MAX`.
    pub fn saturating_sum(&self) -> i128 {
        let product =
            |counters: &[Counter]| counters.iter().fold(1i128, |p, c| p.saturating_mul(c.count.into()));
        self.cells.iter().fold(0, |sum, (_, counters)| sum.saturating_add(product(counters)))
    }
}
