//! Holds rows until the frontier has passed them, and gives them back in order.

use std::collections::BTreeMap;
use std::ops::Range;

use super::run::Run;
use crate::event::NEVER;

/// About how many rows are given back at once.
const BATCH: usize = 1 << 14;
/// Shorter runs are put together, since a batch has a cost of its own. So many rows are also worth
/// taking from each of the runs that overlap.
const SHORT: usize = 128;

/// Keeps each message as a sorted run. Runs that do not overlap come back with no copy or sort.
#[derive(Default)]
pub(super) struct Reorder {
    /// By first time, and then by a serial number.
    runs: BTreeMap<(i64, u64), Waiting>,
    serial: u64,
    rows: usize,
}

struct Waiting {
    run: Run,
    /// How many of its rows have been given back.
    taken: usize,
}

impl Waiting {
    fn times(&self) -> &[i64] {
        &self.run.rows.times[self.taken..]
    }

    /// The first time after that of its first `count` rows.
    fn end_of(&self, count: usize) -> i64 {
        self.times()[count.min(self.times().len()) - 1] + 1
    }
}

impl Reorder {
    pub fn push(&mut self, run: Run) {
        self.rows += run.len();
        self.file(Waiting { run: run.sorted(), taken: 0 });
    }

    fn file(&mut self, mut waiting: Waiting) {
        let Some(&first) = waiting.times().first() else { return };
        // One straggler must not pin the memory of a whole message.
        if waiting.times().len() < waiting.taken / 8 {
            waiting = Waiting { run: waiting.run.split_off(waiting.taken), taken: 0 };
        }
        self.serial += 1;
        self.runs.insert((first, self.serial), waiting);
    }

    pub fn len(&self) -> usize {
        self.rows
    }

    pub fn first_time(&self) -> i64 {
        self.runs.first_key_value().map_or(NEVER, |((time, _), _)| *time)
    }

    /// A batch of the earliest rows before `limit`, in order. Rows of one time are never split.
    pub fn take_some_before(&mut self, limit: i64) -> Option<Run> {
        self.take_all_before(self.end_of_a_batch(limit))
    }

    fn end_of_a_batch(&self, mut limit: i64) -> i64 {
        let (mut overlapping, mut short_rows) = (0, 0);
        let share_among = |runs: usize| (BATCH / runs.max(1)).max(SHORT);
        let mut runs = self.runs.values().peekable();
        while let Some(waiting) = runs.next().filter(|waiting| waiting.times()[0] < limit) {
            overlapping += 1;
            short_rows += waiting.times().len().min(SHORT);
            let is_short = |waiting: &Waiting| waiting.times().len() < SHORT;
            let joins_the_next = is_short(waiting) && runs.peek().is_some_and(|next| is_short(next));
            if !joins_the_next || short_rows >= BATCH {
                // By more than its share, a run with one row far ahead would overlap all others.
                limit = limit.min(waiting.end_of(share_among(overlapping)));
            }
        }
        let share = share_among(overlapping);
        let long = self.runs.values().take(overlapping).filter(|waiting| waiting.times().len() > share);
        long.map(|waiting| waiting.end_of(share)).fold(limit, i64::min)
    }

    /// All rows before `limit`, in order.
    pub fn take_all_before(&mut self, limit: i64) -> Option<Run> {
        let mut merged: Option<Run> = None;
        while let Some(entry) = self.runs.first_entry().filter(|entry| entry.key().0 < limit) {
            let mut waiting = entry.remove();
            let ready = crate::vector::count_before(waiting.times(), limit);
            self.rows -= ready;
            if merged.is_none() && self.first_time() >= limit && 2 * ready >= waiting.times().len() {
                return Some(self.move_out(waiting, ready));
            }
            let merged = merged.get_or_insert_with(|| waiting.run.without_rows());
            merged.extend_from(&waiting.run, waiting.taken..waiting.taken + ready);
            waiting.taken += ready;
            self.file(waiting);
        }
        merged.map(Run::sorted)
    }

    /// Takes the next `count` rows of a run without cloning them, and files the rest.
    fn move_out(&mut self, Waiting { mut run, taken }: Waiting, count: usize) -> Run {
        if taken + count < run.len() {
            self.file(Waiting { run: run.split_off(taken + count), taken: 0 });
        }
        if taken > 0 { run.split_off(taken) } else { run }
    }

    /// Each run, with the rows of it that still wait.
    pub fn iter(&self) -> impl Iterator<Item = (&Run, Range<usize>)> {
        self.runs.values().map(|waiting| (&waiting.run, waiting.taken..waiting.run.len()))
    }
}

#[cfg(test)]
mod tests {
    use super::super::run::{Cargo, Rows};
    use super::*;

    /// Each batch looks at the runs that overlap it, so tiny batches make a backlog quadratic.
    #[test]
    fn a_row_far_ahead_in_each_run_leaves_the_batches_large() {
        const RUNS: i64 = 300;
        const ROWS: i64 = 1000;
        let mut reorder = Reorder::default();
        for run in 0..RUNS {
            let mut rows = Rows::default();
            (run * ROWS..(run + 1) * ROWS).chain([i64::MAX / 2 + run]).for_each(|time| rows.push(time, 0, 0));
            let values = vec![(); rows.times.len()];
            reorder.push(Run::new(rows, Cargo { values, keys: Vec::<()>::new() }));
        }
        let batches = Vec::from_iter(std::iter::from_fn(|| reorder.take_some_before(RUNS * ROWS)));
        assert!(batches.iter().flat_map(|batch| &batch.rows.times).copied().eq(0..RUNS * ROWS));
        assert!(batches.len() <= RUNS as usize, "{}", batches.len());
    }
}
