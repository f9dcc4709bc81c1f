//! Some columns of one row of a Fast-AGMS sketch, for both sides.

use std::collections::VecDeque;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::migration::since_format_2;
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
    sums: [i128; 3],
    /// The sum of the squares of that product's terms, modulo 2^128.
    #[serde(deserialize_with = "since_format_2")]
    squared_terms: Option<i128>,
    /// Where the newest pane has its change to each cell.
    #[serde(skip)]
    places: HashMap<u32, u32>,
}

#[inline]
fn squared_term([left, right]: [i64; 2]) -> i128 {
    let term = i128::from(left) * i128::from(right);
    term.wrapping_mul(term)
}

impl SignedCounters {
    pub fn new(columns: u32) -> Self {
        Self { columns, squared_terms: Some(0), ..Self::default() }
    }

    #[inline]
    pub fn add(&mut self, pane: i64, column: u32, side: u8, amount: i64) {
        let cell = column << 1 | u32::from(side);
        self.apply((cell, amount));
        if self.panes.back().is_none_or(|(open, _)| *open != pane) {
            self.panes.back_mut().into_iter().for_each(|(_, changes)| changes.shrink_to_fit());
            self.panes.push_back((pane, Vec::new()));
            self.places.clear();
        }
        let (_, changes) = self.panes.back_mut().expect("it has just been opened");
        let place = *self.places.entry(cell).or_insert_with(|| {
            changes.push((cell, 0));
            changes.len() as u32 - 1
        });
        changes[place as usize].1 += amount;
    }

    #[inline]
    fn apply(&mut self, (cell, amount): Change) {
        let (column, side) = (cell >> 1, cell as usize & 1);
        let [left, right] = self.counters.get(column);
        let (to_left, to_right) = if side == 0 { (amount, 0) } else { (0, amount) };
        let (product, changed) =
            (|a: i64, b: i64| i128::from(a) * i128::from(b), [left + to_left, right + to_right]);
        self.sums[0] += product(to_left, right) + product(to_right, left);
        self.sums[1] += product(to_left, 2 * left + to_left);
        self.sums[2] += product(to_right, 2 * right + to_right);
        if let Some(sum) = &mut self.squared_terms {
            *sum = sum.wrapping_add(squared_term(changed)).wrapping_sub(squared_term([left, right]));
        }
        self.counters.set(column, changed, self.columns);
    }

    pub fn expire(&mut self, before: i64) {
        self.squared_terms = Some(self.sums()[3]);
        while let Some((_, changes)) = self.panes.pop_front_if(|(pane, _)| *pane < before) {
            changes.into_iter().for_each(|(cell, amount)| self.apply((cell, -amount)));
        }
    }

    /// The inner product, each side's sum of squares, and the sum of the squares of the product's terms.
    pub fn sums(&self) -> [i128; 4] {
        let afresh = || self.counters.values().map(squared_term).fold(0, i128::wrapping_add);
        [self.sums[0], self.sums[1], self.sums[2], self.squared_terms.unwrap_or_else(afresh)]
    }
}
