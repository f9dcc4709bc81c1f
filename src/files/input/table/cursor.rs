//! Reads parts of runs that are too large to be one piece.
//!
//! To start in the middle of a run means to unpack its dictionaries and a page of each column again.
//! So the workers share one reader, which goes on from where the last piece ended.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;

use super::batch::{Batch, Batches, Runs, SHEET_ROWS};
use super::guard::damaged;
use super::large_batches::LargeBatches;

/// How many rows are kept for a worker that comes out of turn, and are read through to get to a piece.
const SLACK: u64 = 8 * SHEET_ROWS;

struct Cursor {
    leaves: usize,
    run: usize,
    batches: Batches,
    /// The last batches that were read. They end at `next_row`.
    kept: VecDeque<Batch>,
    next_row: u64,
}

/// Some rows that one worker wants.
pub struct Stretch<'a> {
    pub file: &'a dyn Runs,
    /// The rows of each of the file's runs.
    pub runs: &'a [Range<u64>],
    pub rows: Range<u64>,
    pub leaves: usize,
}

/// What a file keeps from one piece to the next.
#[derive(Default)]
pub struct Bookmark {
    cursor: Option<Cursor>,
    large_batches: LargeBatches,
}

impl Bookmark {
    /// Uses the cursor if it is near, and otherwise starts another.
    pub fn read(&mut self, stretch: &Stretch<'_>) -> io::Result<Vec<Batch>> {
        let Stretch { file, runs, ref rows, leaves } = *stretch;
        if let Some(found) = self.large_batches.take(rows, leaves) {
            return Ok(found);
        }
        let mut cursor = match self.cursor.take() {
            Some(cursor) if cursor.leaves == leaves && cursor.is_near(rows.start) => cursor,
            far => {
                drop(far);
                let run = runs.partition_point(|run| run.end <= rows.start);
                let batches = file.read(run, rows.start, leaves)?;
                Cursor { leaves, run, batches, kept: VecDeque::new(), next_row: rows.start }
            }
        };
        while cursor.next_row < rows.end {
            cursor.advance(stretch)?;
        }
        let found = cursor.kept.iter().flat_map(|batch| batch.clone().parts_in(rows.clone())).collect();
        let is_passed_on = cursor.kept.back().is_some_and(|batch| self.large_batches.keep(batch, rows));
        // A file that has been read to its end holds on to no memory.
        self.cursor =
            (!is_passed_on && runs.last().is_some_and(|last| rows.end < last.end)).then_some(cursor);
        Ok(found)
    }
}

impl Cursor {
    fn is_near(&self, row: u64) -> bool {
        (self.kept.front().map_or(self.next_row, |batch| batch.rows.start)..=self.next_row + SLACK)
            .contains(&row)
    }

    fn advance(&mut self, stretch: &Stretch<'_>) -> io::Result<()> {
        let needed_from = stretch.rows.start.min(self.next_row.saturating_sub(SLACK));
        while self.kept.pop_front_if(|batch| batch.rows.end <= needed_from).is_some() {}
        match self.batches.next().transpose()? {
            Some(batch) => {
                self.next_row = batch.rows.end;
                self.kept.push_back(batch);
            }
            None if self.next_row == stretch.runs[self.run].end => {
                self.run += 1;
                self.batches = stretch.file.read(self.run, self.next_row, self.leaves)?;
            }
            None => return Err(damaged("it has fewer rows than it says")),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    const RUN: u64 = 20 * SHEET_ROWS;

    /// Two runs, which count how often they are started.
    #[derive(Default)]
    struct Counted {
        starts: AtomicUsize,
        is_read_whole: bool,
    }

    impl Runs for Counted {
        fn rows(&self) -> Vec<Range<u64>> {
            vec![0..RUN, RUN..2 * RUN]
        }

        fn row_bytes(&self) -> u64 {
            0
        }

        fn read(&self, run: usize, first_row: u64, _: usize) -> io::Result<Batches> {
            self.starts.fetch_add(1, Ordering::Relaxed);
            if self.is_read_whole {
                return Ok(Box::new(std::iter::once(Ok(Batch {
                    rows: self.rows()[run].clone(),
                    leaves: Vec::new(),
                }))));
            }
            let rest = Batch { rows: first_row..self.rows()[run].end, leaves: Vec::new() };
            Ok(Box::new(rest.parts_in(0..u64::MAX).map(Ok)))
        }
    }

    /// How many starts it takes to read pieces of 30,000 rows in this order.
    fn starts(pieces: impl Iterator<Item = u64>) -> usize {
        let (file, mut bookmark) = (Counted::default(), Bookmark::default());
        for rows in pieces.map(|piece| 30_000 * piece..30_000 * (piece + 1)) {
            let stretch = Stretch { file: &file, runs: &file.rows(), rows: rows.clone(), leaves: 0 };
            let batches = bookmark.read(&stretch).unwrap();
            assert!(batches.into_iter().flat_map(|batch| batch.rows).eq(rows));
            assert!(bookmark.cursor.as_ref().is_some_and(|cursor| cursor.kept.len() <= 11));
        }
        file.starts.into_inner()
    }

    #[test]
    fn any_order_is_right_and_one_that_is_nearly_kept_reads_each_run_once() {
        assert_eq!(starts(0..40), 2);
        assert_eq!(starts((0..40).step_by(3)), 2);
        assert_eq!(starts([0].into_iter().chain((4..40).map(|piece| piece ^ 3))), 2);
        assert!(starts((0..40).map(|piece| piece * 17 % 40)) > 2);
    }

    #[test]
    fn large_batches_that_overlap_in_time_are_decoded_once() {
        let (file, mut bookmark) =
            (Counted { is_read_whole: true, ..Counted::default() }, Bookmark::default());
        for start in (0..RUN).step_by(SHEET_ROWS as usize).flat_map(|row| [row, RUN + row]) {
            let rows = start..start + SHEET_ROWS;
            let batches =
                bookmark.read(&Stretch { file: &file, runs: &file.rows(), rows: rows.clone(), leaves: 0 });
            assert!(batches.unwrap().into_iter().flat_map(|batch| batch.rows).eq(rows));
        }
        assert_eq!(file.starts.into_inner(), 2);
        assert!(bookmark.large_batches.take(&(0..1), 0).is_none());
    }
}
