//! Some columns of one row of a Fast-AGMS sketch, for both sides.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::summaries::array::Array;

/// A column and a side as one number, and what was added there.
type Change = (u32, i64);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SignedCounters {
    columns: u32,
    counters: Array<[i64; 2]>,
    /// The sketch is linear, so what a pane has added can be taken off again, exactly.
    panes: VecDeque<(i64, Vec<Change>)>,
    /// The sides' inner product, and each side's sum of squares.
    pub sums: [i128; 3],
}

impl SignedCounters {
    pub fn new(columns: u32) -> Self {
        Self { columns, ..Self::default() }
    }

    #[inline]
    pub fn add(&mut self, pane: i64, column: u32, side: u8, amount: i64) {
        let change = (column << 1 | u32::from(side), amount);
        self.apply(change);
        match self.panes.back_mut() {
            Some((open, changes)) if *open == pane => {
                changes.push(change);
                if changes.len() >= 8 * self.columns as usize {
                    Self::consolidate(changes, self.columns);
                }
            }
            _ => self.panes.push_back((pane, vec![change])),
        }
    }

    /// Keeps a pane's list in proportion to the sketch, however many records it has.
    #[cold]
    fn consolidate(changes: &mut Vec<Change>, columns: u32) {
        let mut totals = vec![0; 2 * columns as usize];
        changes.drain(..).for_each(|(cell, amount)| totals[cell as usize] += amount);
        changes.extend((0..).zip(totals).filter(|(_, total)| *total != 0));
    }

    #[inline]
    fn apply(&mut self, (cell, amount): Change) {
        let (column, side) = (cell >> 1, cell as usize & 1);
        let [left, right] = self.counters.get(column);
        let (to_left, to_right) = if side == 0 { (amount, 0) } else { (0, amount) };
        let product = |a: i64, b: i64| i128::from(a) * i128::from(b);
        self.sums[0] += product(to_left, right) + product(to_right, left);
        self.sums[1] += product(to_left, 2 * left + to_left);
        self.sums[2] += product(to_right, 2 * right + to_right);
        self.counters.set(column, [left + to_left, right + to_right], self.columns);
    }

    pub fn expire(&mut self, before: i64) {
        while let Some((_, changes)) = self.panes.pop_front_if(|(pane, _)| *pane < before) {
            changes.into_iter().for_each(|(cell, amount)| self.apply((cell, -amount)));
        }
    }
}
