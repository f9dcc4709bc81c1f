//! Reads parts of runs that are too large to be one piece.
//!
//! To start in the middle of a run means to unpack its dictionaries and a page of each column again.
//! So the workers share one reader, which goes on from where the last piece ended.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;

use super::batch::{Batch, Batches, Runs, SHEET_ROWS};
use super::guard::damaged;

/// How many rows are kept for a worker that comes out of turn, and are read through to get to a piece.
const SLACK: u64 = 8 * SHEET_ROWS;

struct Cursor {
    leaves: usize,
    run: usize,
    batches: Batches,
    /// The last batches that were read. They end at `next_row`.
    kept: VecDeque<Batch>,
    next_row: u64,
    /// The rows of its runs that it has not given out, from where it started.
    unread: u64,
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
}

impl Bookmark {
    /// Uses the cursor if it is near, and otherwise starts another.
    pub fn read(&mut self, stretch: &Stretch<'_>) -> io::Result<Vec<Batch>> {
        let Stretch { file, runs, ref rows, leaves } = *stretch;
        let mut cursor = match self.cursor.take() {
            Some(cursor) if cursor.leaves == leaves && cursor.is_near(rows.start) => cursor,
            far => {
                drop(far);
                let run = runs.partition_point(|run| run.end <= rows.start);
                let batches = file.read(run, rows.start, leaves)?;
                let unread = runs[run].end - rows.start;
                Cursor { leaves, run, batches, kept: VecDeque::new(), next_row: rows.start, unread }
            }
        };
        while cursor.next_row < rows.end {
            cursor.advance(stretch)?;
        }
        let found = cursor.kept.iter().flat_map(|batch| batch.clone().parts_in(rows.clone())).collect();
        cursor.unread = cursor.unread.saturating_sub(rows.end - rows.start);
        // A file that may have been read to its end holds on to no memory.
        let has_ended = cursor.unread == 0 || runs.last().is_none_or(|last| rows.end == last.end);
        self.cursor = (!has_ended).then_some(cursor);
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
                self.unread += stretch.runs[self.run].end - self.next_row;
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
    fn runs_that_are_read_last_to_first_leave_no_cursor() {
        let (file, mut bookmark) = (Counted::default(), Bookmark::default());
        for start in (RUN..2 * RUN).chain(0..RUN).step_by(SHEET_ROWS as usize) {
            let rows = start..start + SHEET_ROWS;
            bookmark.read(&Stretch { file: &file, runs: &file.rows(), rows, leaves: 0 }).unwrap();
        }
        assert_eq!((file.starts.into_inner(), bookmark.cursor.is_none()), (2, true));
    }
}
