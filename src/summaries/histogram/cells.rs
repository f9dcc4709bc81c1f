//! Many counters, each an exponential histogram.

use serde::{Deserialize, Serialize};

use super::{Bounds, Histogram, Precision};
use crate::table::Table;

/// Only the counters in use are stored. Each expires when it is next touched, or swept.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cells {
    cells: Table<u32, Histogram>,
    window_start: i64,
    adds_until_sweep: usize,
}

impl Default for Cells {
    fn default() -> Self {
        Self { cells: Table::default(), window_start: i64::MIN, adds_until_sweep: 0 }
    }
}

impl Cells {
    #[inline]
    pub fn add(&mut self, position: i64, cell: u32, count: u64, precision: Precision) {
        if !self.cells.find(&cell).is_some_and(|slot| self.cells[slot].add_to_newest(position, count)) {
            self.add_entry(position, cell, count, precision);
        }
    }

    fn add_entry(&mut self, position: i64, cell: u32, count: u64, precision: Precision) {
        if self.adds_until_sweep == 0 {
            self.cells.retain(|histogram| {
                histogram.expire(self.window_start);
                !histogram.is_empty()
            });
            self.adds_until_sweep = 4 * self.cells.len() + 16;
        }
        self.adds_until_sweep -= 1;
        let slot = self.cells.slot(&cell, Histogram::default);
        self.cells[slot].expire(self.window_start);
        self.cells[slot].add(position, count, precision);
    }

    pub fn expire(&mut self, before: i64) {
        self.window_start = self.window_start.max(before);
    }

    pub fn oldest(&self) -> Option<i64> {
        self.cells.iter().filter_map(|(_, histogram)| histogram.oldest_since(self.window_start)).min()
    }

    /// One cell's count, from `since` or the window's start, whichever is later.
    pub fn get(&self, cell: u32, since: i64) -> Bounds {
        let since = since.max(self.window_start);
        self.cells.get(&cell).map_or_else(Bounds::default, |histogram| histogram.bounds_since(since))
    }

    /// The cells whose count is not 0, in no particular order.
    pub fn iter(&self, since: i64) -> impl Iterator<Item = (u32, Bounds)> {
        let since = since.max(self.window_start);
        let all = self.cells.iter().map(move |(&cell, histogram)| (cell, histogram.bounds_since(since)));
        all.filter(|(_, bounds)| bounds.upper > 0)
    }
}
