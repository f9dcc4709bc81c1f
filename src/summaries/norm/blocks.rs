//! A window's sketch as a queue of blocks, which merge by the rule of Datar, Gionis, Indyk and Motwani.
//!
//! The sketches are linear, so the window's is their sum. It is added up afresh when a block leaves, and never
//! subtracted from. Only the oldest block can lie across the window's start. No weight is negative, so the true
//! norm is between that with it and that without.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::projection::Projection;

/// Far more than sums of floats can be off by, as a share.
pub(super) const DRIFT: f64 = 1e-9;

#[derive(Clone, Copy, Debug)]
pub(super) struct Rules {
    pub projection: Projection,
    pub p: f64,
    /// Two blocks merge if their p-th powers together are at most this share of all newer ones'.
    pub share: f64,
    /// A block takes records until it has so many, and its pane ends.
    pub least_records: u64,
    /// None merge while there are only so many.
    pub few_blocks: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Block {
    first: i64,
    last: i64,
    /// Known once it is closed.
    norm: f64,
    counters: Vec<f64>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Blocks {
    closed: VecDeque<Block>,
    /// It lies wholly in the window.
    open: Option<Block>,
    open_records: u64,
    /// The sum of the closed ones but the oldest.
    middle: Vec<f64>,
    merged_to: usize,
}

fn add_to(sums: &mut [f64], counters: &[f64]) {
    sums.iter_mut().zip(counters).for_each(|(sum, counter)| *sum += counter);
}

fn sum_of<'a>(blocks: impl Iterator<Item = &'a Block>, rules: &Rules) -> Vec<f64> {
    let mut sums = vec![0.0; rules.projection.counters()];
    blocks.for_each(|block| add_to(&mut sums, &block.counters));
    sums
}

impl Blocks {
    #[inline]
    pub fn add(&mut self, pane: i64, item: u64, weight: f64, rules: &Rules) {
        if self.open_records >= rules.least_records && self.open.as_ref().is_some_and(|open| open.last < pane)
        {
            self.close(rules);
        }
        let start =
            || Block { first: pane, last: pane, norm: 0.0, counters: vec![0.0; rules.projection.counters()] };
        let open = self.open.get_or_insert_with(start);
        open.last = pane;
        self.open_records += 1;
        rules.projection.add(&mut open.counters, item, weight);
    }

    #[inline(never)]
    fn close(&mut self, rules: &Rules) {
        let Some(block) = self.open.take() else { return };
        self.open_records = 0;
        self.middle.resize(block.counters.len(), 0.0);
        if !self.closed.is_empty() {
            add_to(&mut self.middle, &block.counters);
        }
        self.closed.push_back(Block { norm: rules.projection.norm(&block.counters), ..block });
        self.merged_to = self.merged_to.min(self.closed.len());
        if self.closed.len() > rules.few_blocks.max(self.merged_to + self.merged_to / 8) {
            self.merge_small_neighbours(rules);
        }
    }

    fn merge_small_neighbours(&mut self, rules: &Rules) {
        let greatest = self.closed.iter().map(|block| block.norm).fold(f64::MIN_POSITIVE, f64::max);
        let power = |block: &Block| libm::pow(block.norm / greatest, rules.p);
        let (mut kept, mut newer_powers) = (VecDeque::<Block>::new(), 0.0);
        for older in self.closed.drain(..).rev() {
            match kept.front_mut() {
                Some(newer) if power(&older) + power(newer) <= rules.share * newer_powers => {
                    add_to(&mut newer.counters, &older.counters);
                    (newer.first, newer.norm) = (older.first, rules.projection.norm(&newer.counters));
                }
                newer => {
                    newer_powers += newer.map_or(0.0, |newer| power(newer));
                    kept.push_front(older);
                }
            }
        }
        (self.merged_to, self.middle) = (kept.len(), sum_of(kept.iter().skip(1), rules));
        self.closed = kept;
    }

    #[inline]
    pub fn expire(&mut self, before: i64, rules: &Rules) {
        if self.open.as_ref().is_some_and(|open| open.first < before) {
            self.close(rules);
        }
        if self.closed.front().is_some_and(|oldest| oldest.last < before) {
            while self.closed.pop_front_if(|oldest| oldest.last < before).is_some() {}
            self.middle = sum_of(self.closed.iter().skip(1), rules);
        }
    }

    pub fn oldest(&self, start: i64) -> Option<i64> {
        let oldest = self.closed.front().or(self.open.as_ref())?;
        Some(if oldest.first >= start { oldest.first } else { oldest.last })
    }

    /// The norm of the blocks that lie wholly from `since` on, and that with the one across it.
    pub fn norms(&self, since: i64, rules: &Rules) -> [f64; 2] {
        let mut blocks = self.closed.iter().chain(&self.open).skip_while(|block| block.last < since);
        let Some(oldest) = blocks.next() else { return [0.0; 2] };
        let mut sums = match self.closed.front() {
            Some(front) if front.last >= since => {
                let mut sums = self.middle.clone();
                self.open.iter().for_each(|open| add_to(&mut sums, &open.counters));
                sums
            }
            _ => sum_of(blocks, rules),
        };
        let inner = (oldest.first < since).then(|| rules.projection.norm(&sums));
        add_to(&mut sums, &oldest.counters);
        let outer = rules.projection.norm(&sums);
        [inner.unwrap_or(outer), outer]
    }
}
