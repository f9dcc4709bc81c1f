//! Reads and judges the messages of one partition, as one pass does the rows of a pipe.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::judge::{Judge, Untimely};
use super::share::Item;
use super::task::{Judged, set_aside};
use crate::files::clock::Clock;
use crate::files::failure::Result;
use crate::files::input::decode::{Check, Decoder};
use crate::files::input::{Input, Messages, Piece, Verdicts};
use crate::files::notes::Note;

pub struct PartitionDecoder {
    input: Arc<Input>,
    source: usize,
    clock: Clock,
    judge: Judge,
    /// The time that the job has passed, with this partition or without it.
    pub passed: i64,
}

impl PartitionDecoder {
    /// A job that resumes gives what [`greatest`](Self::greatest) was at its snapshot.
    pub fn new(input: Arc<Input>, source: usize, clock: Clock, greatest: Option<i128>) -> Result<Self> {
        let mut judge = Judge::new(&input, &clock)?;
        judge.greatest = greatest;
        Ok(Self { input, source, clock, judge, passed: i64::MIN })
    }

    pub fn greatest(&self) -> Option<i128> {
        self.judge.greatest
    }

    pub fn verdicts(&self) -> Vec<Verdicts> {
        self.input.verdicts(&self.input.sources[self.source])
    }

    pub fn watermark(&self) -> i64 {
        self.judge.watermark(&self.clock).max(self.passed)
    }

    /// The rows that are used, each with its one of `orders`, and a note of what became of all.
    pub fn decode(
        &mut self,
        messages: Messages,
        orders: Vec<u64>,
        check: Option<&Check<'_>>,
    ) -> Result<[Item; 2]> {
        let (input, clock) = (&*self.input, &self.clock);
        let (source, has_been_passed) =
            (&input.sources[self.source], self.passed > self.judge.watermark(clock));
        if has_been_passed {
            self.judge.follow(self.passed, clock);
        }
        let sheet = source.sheets(Piece::of_messages(messages))?.next().expect("messages make one sheet")?;
        let Judged { sheet, times, mut untimely } =
            Judged::new(input, self.source, sheet, 0, Some((&mut self.judge, clock)));
        if has_been_passed {
            let is_passed = |row: &usize| {
                times.get(*row).is_ok_and(|time| clock.floor(time.total_billionths()) < self.passed)
            };
            let passed = (0..times.len()).filter(is_passed).map(|row| (row, Untimely::Late));
            untimely = Vec::from_iter(BTreeMap::from_iter(untimely.into_iter().chain(passed)));
        }
        let decoder = Decoder { input, source, sheet: &sheet, first_row: 0 };
        let (mut rows, faults) = decoder.rows(times, clock, check);
        rows.orders = orders;
        let mut aside = Vec::new();
        rows.remove(&set_aside(&decoder, faults, &untimely, &mut aside)?);
        let (read, used) = (sheet.rows as u64, rows.len() as u64);
        let note = Note { stamp: i64::MIN, index: 0, header: None, read, used, aside };
        Ok([Item::Rows { side: source.side, batch: rows.into() }, Item::Note(note)])
    }
}
