//! Counts by bucket, with enough of their history to take the oldest out again.
//!
//! Each pane has its own counts, so in a compound window all ranks are exact. A sliding window has too many
//! panes for that. Its older values are gathered into blocks, which merge as the buckets of an exponential
//! histogram do. Only the oldest block can lie across the window's start, and the interval allows for any
//! part of it to have left.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::block::{Block, Entry};
use super::buckets::{Bucket, Buckets};
use super::counts::Counts;
use super::{Quantile, value_of};
use crate::estimate::Estimate;

/// When a sliding window's values go into blocks.
#[derive(Clone, Copy, Debug)]
pub(super) struct Blocking {
    /// How many values the smallest blocks have.
    pub least: u64,
    /// How many blocks of each size are newer than any larger one.
    pub per_size: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Sketch {
    counts: Counts,
    /// The values that are in no block: their panes, each with its number of entries, and those entries.
    panes: VecDeque<(i64, u32)>,
    entries: VecDeque<Entry>,
    unblocked: u64,
    /// How many entries have left the queue.
    dropped: u64,
    /// From the smallest blocks to the largest, and within a size oldest first.
    blocks: Vec<VecDeque<Block>>,
    start: i64,
    /// The least and the greatest key that it has ever held.
    extremes: [i64; 2],
}

impl Default for Sketch {
    fn default() -> Self {
        Self {
            counts: Counts::default(),
            panes: VecDeque::new(),
            entries: VecDeque::new(),
            unblocked: 0,
            dropped: 0,
            blocks: Vec::new(),
            start: i64::MIN,
            extremes: [i64::MAX, i64::MIN],
        }
    }
}

impl Sketch {
    pub fn is_empty(&self) -> bool {
        self.counts.total == 0
    }

    pub fn stored(&self) -> usize {
        self.entries.len() + self.blocks.iter().flatten().map(Block::stored).sum::<usize>()
    }

    #[inline]
    pub fn insert(&mut self, pane: i64, key: i64, buckets: Buckets) {
        self.extremes = [self.extremes[0].min(key), self.extremes[1].max(key)];
        self.add(pane, (buckets.of(key), 1));
    }

    #[inline]
    fn add(&mut self, pane: i64, (bucket, count): Entry) {
        if self.panes.back().is_none_or(|(newest, _)| *newest != pane) {
            self.panes.push_back((pane, 0));
        }
        let (_, own_entries) = self.panes.back_mut().expect("it has just been opened");
        let (cell, end) = (self.counts.add(bucket, count.into()), self.dropped + self.entries.len() as u64);
        self.unblocked += u64::from(count);
        if cell.entry > end - u64::from(*own_entries) {
            let (_, total) = &mut self.entries[(cell.entry - 1 - self.dropped) as usize];
            if let Some(sum) = total.checked_add(count) {
                return *total = sum;
            }
        }
        self.entries.push_back((bucket, count));
        (cell.entry, *own_entries) = (end + 1, *own_entries + 1);
    }

    /// Adds a sketch that has no blocks, and whose values are the newest.
    pub fn append(&mut self, other: Self) {
        self.extremes = [self.extremes[0].min(other.extremes[0]), self.extremes[1].max(other.extremes[1])];
        let mut entries = other.entries.into_iter();
        for (pane, count) in other.panes {
            entries.by_ref().take(count as usize).for_each(|entry| self.add(pane, entry));
        }
    }

    /// Takes up to `most` values of the oldest entry off the queue.
    #[inline]
    fn pop(&mut self, most: u64) -> (i64, Entry) {
        let ((pane, own_entries), (bucket, count)) = (&mut self.panes[0], &mut self.entries[0]);
        let taken = (*pane, (*bucket, u64::from(*count).min(most) as u32));
        *count -= taken.1.1;
        self.unblocked -= u64::from(taken.1.1);
        if *count == 0 {
            *own_entries -= 1;
            self.panes.pop_front_if(|(_, own_entries)| *own_entries == 0);
            self.entries.pop_front();
            self.dropped += 1;
        }
        taken
    }

    /// Makes blocks of the oldest values, as long as enough newer ones remain.
    #[inline]
    pub fn block(&mut self, blocking: Blocking) {
        while self.unblocked >= blocking.least * (blocking.per_size as u64 + 1) {
            self.add_block(blocking);
        }
    }

    #[inline(never)]
    fn add_block(&mut self, Blocking { least, per_size }: Blocking) {
        let (first, mut last, mut entries, mut wanted) = (self.panes[0].0, i64::MIN, Vec::new(), least);
        while wanted > 0 {
            let (pane, (bucket, count)) = self.pop(wanted);
            entries.push((bucket, count));
            (last, wanted) = (pane, wanted - u64::from(count));
        }
        let mut block = Block::of(first, last, entries);
        for size in 0.. {
            self.blocks.resize_with(self.blocks.len().max(size + 1), VecDeque::new);
            let (has_room, blocks) = (block.size() <= u64::from(u32::MAX / 2), &mut self.blocks[size]);
            blocks.push_back(block);
            if blocks.len() < per_size + 2 || !has_room {
                return;
            }
            let [older, newer] = [(); 2].map(|()| blocks.pop_front().expect("there are more than two"));
            block = Block::of(older.first, newer.last, older.entries().chain(newer.entries()).collect());
        }
    }

    #[inline]
    pub fn expire(&mut self, before: i64) {
        self.start = self.start.max(before);
        while let Some(block) =
            self.blocks.last_mut().and_then(|blocks| blocks.pop_front_if(|block| block.last < before))
        {
            block.entries().for_each(|(bucket, count)| self.counts.subtract(bucket, count.into()));
            self.blocks.pop_if(|blocks| blocks.is_empty());
        }
        while self.panes.front().is_some_and(|(pane, _)| *pane < before) {
            let (_, (bucket, count)) = self.pop(u64::MAX);
            self.counts.subtract(bucket, count.into());
        }
    }

    fn oldest_block(&self) -> Option<&Block> {
        self.blocks.last()?.front()
    }

    pub fn oldest(&self) -> Option<i64> {
        let of_block = |block: &Block| if block.first >= self.start { block.first } else { block.last };
        self.oldest_block().map(of_block).or(self.panes.front().map(|(pane, _)| *pane))
    }

    /// The least and the greatest value that a bucket can have held.
    fn bounds(&self, bucket: Bucket, buckets: Buckets) -> [f64; 2] {
        let ([least, greatest], [lowest, highest]) = (buckets.bounds(bucket), self.extremes.map(value_of));
        [least.max(lowest), greatest.min(highest)]
    }

    pub fn quantile(&self, quantile: &Quantile, buckets: Buckets) -> Estimate {
        let between = quantile.between(self.counts.total);
        let [low, high] = between.ranks.map(|rank| self.bounds(self.counts.at(rank), buckets));
        let value = between.of([low, high].map(|[least, greatest]| least.midpoint(greatest)));
        let [lower, upper] = match self.oldest_block().filter(|block| block.first < self.start) {
            None => [0, 1].map(|end| between.of([low[end], high[end]])),
            Some(block) => {
                let [least, greatest] = self.buckets_despite(block, quantile);
                [self.bounds(least, buckets)[0], self.bounds(greatest, buckets)[1]]
            }
        };
        Estimate::new(value, lower, upper, 1.0)
    }

    /// The least and the greatest bucket that can hold the quantile, whichever of a block's values have left.
    ///
    /// Only those at or above a bucket can bring the quantile down to it. So a first bound, for which all may
    /// have left, tells how many matter to a second. One more rank on each side allows for rounding.
    fn buckets_despite(&self, block: &Block, quantile: &Quantile) -> [Bucket; 2] {
        let (total, size) = (self.counts.total, block.size());
        let rank_without = |left: u64| quantile.rank(total - left);
        let least = |above: u64| self.counts.at((rank_without(above) as u64).saturating_sub(1));
        let greatest =
            |below: u64| self.counts.at((rank_without(below).ceil() as u64 + below + 1).min(total - 1));
        // Its newest value is still in the window.
        let most = size - 1;
        [
            least(most.min(size - block.up_to(least(most) - 1))),
            greatest(most.min(block.up_to(greatest(most)))),
        ]
    }
}
