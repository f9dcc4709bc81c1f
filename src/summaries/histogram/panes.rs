//! Exact counters that share their positions, as those of a compound window's bins do.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::{Cells, Precision};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct PaneCounts {
    /// Oldest first.
    panes: VecDeque<i64>,
    /// A row of counts for each pane but the newest.
    rows: VecDeque<u32>,
    /// The sum of those rows.
    closed: Vec<u64>,
    newest: Vec<u64>,
}

impl PaneCounts {
    #[inline]
    pub fn is_open(&self, pane: i64) -> bool {
        self.panes.back() == Some(&pane)
    }

    /// Starts a pane and says so, unless [`Cells`] would hold these counts better.
    pub fn open(&mut self, pane: i64, cells: usize, precision: Precision) -> bool {
        let records: u64 = self.closed.iter().chain(&self.newest).sum();
        let is_sparse = 2 * records < (self.panes.len() * cells) as u64;
        let overflows = self.newest.iter().any(|&count| u32::try_from(count).is_err());
        if is_sparse || overflows || self.panes.len() >= precision.exact_panes() {
            return false;
        }
        if self.panes.is_empty() {
            (self.closed, self.newest) = (vec![0; cells], vec![0; cells]);
        } else {
            for (closed, newest) in self.closed.iter_mut().zip(&mut self.newest) {
                *closed += *newest;
                self.rows.push_back(std::mem::take(newest) as u32);
            }
        }
        self.panes.push_back(pane);
        true
    }

    /// Counts a record of the newest pane.
    #[inline]
    pub fn add(&mut self, cell: usize) {
        self.newest[cell] += 1;
    }

    pub fn expire(&mut self, before: i64) {
        while self.panes.pop_front_if(|pane| *pane < before).is_some() {
            if self.panes.is_empty() {
                *self = Self::default();
            }
            let row = self.rows.drain(..self.closed.len());
            self.closed.iter_mut().zip(row).for_each(|(closed, count)| *closed -= u64::from(count));
        }
    }

    pub fn oldest(&self) -> Option<i64> {
        self.panes.front().copied()
    }

    fn count(&self, row: usize, cell: usize) -> u64 {
        self.rows.get(row * self.newest.len() + cell).map_or(self.newest[cell], |&count| count.into())
    }

    pub fn count_since(&self, cell: usize, since: i64) -> u64 {
        let total = self.newest.get(cell).map_or(0, |newest| self.closed[cell] + newest);
        let older = self.panes.iter().take_while(|pane| **pane < since).count();
        total - (0..older).map(|row| self.count(row, cell)).sum::<u64>()
    }

    pub fn to_cells(&self, precision: Precision) -> Cells {
        let mut cells = Cells::default();
        for (row, &pane) in self.panes.iter().enumerate() {
            for cell in (0..self.newest.len()).filter(|&cell| self.count(row, cell) > 0) {
                cells.add(pane, cell as u32, self.count(row, cell), precision);
            }
        }
        cells
    }
}
