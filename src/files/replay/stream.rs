//! Reading in one pass. A thread splits pieces as they come, and judges each row's time against the
//! rows before it, which no worker could do alone. The workers get the sheets and their times.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::sync::Arc;

use super::Replay;
use super::judge::Judge;
use super::plan::MOST_OVERLAP;
use super::queue::Queue;
use super::task::{Judged, Schedule, Task, Work};
use crate::files::clock::{Clock, TimeKind};
use crate::files::failure::{Failure, Result};
use crate::files::input::{Input, Pieces, Sheet};

/// How much is read ahead in the hope that a later cell settles how to read an earlier one.
const MOST_HELD: usize = 64 << 20;

pub fn start(replay: Arc<Replay>, clock: Clock) -> Result<Arc<Queue>> {
    let queue = Arc::new(Queue::open());
    let filled = queue.clone();
    let reader = std::thread::Builder::new().spawn(move || filled.complete(read(&replay, &clock, &filled)));
    reader.map_err(Failure::when("cannot start a thread"))?;
    Ok(queue)
}

fn read(Replay { input, seat, settings, .. }: &Replay, clock: &Clock, queue: &Queue) -> Result<()> {
    let judge = Judge::new(input, clock)?;
    let log = |side| Log {
        sources: (0..input.sources.len()).filter(|&source| input.sources[source].side == side).collect(),
        pieces: None,
        held: VecDeque::new(),
        judge,
        rows: 0,
    };
    let mut logs: Vec<Log> = (0..input.sides.len()).map(log).collect();
    let least = |logs: &[Log]| (0..logs.len()).map(|side| (logs[side].watermark(clock), side)).min();
    let mut backlog = Backlog { most: MOST_OVERLAP.max(settings.memory / 8), ..Backlog::default() };
    let mut indexes = 0..;
    // The side that is furthest behind holds the frontier back, so it is the one to read.
    while let Some((stamp, side)) = least(&logs) {
        if let Some(split) = logs[side].next_piece(input)? {
            let mut task = logs[side].task(input, clock, split);
            task.schedule.index = indexes.next().unwrap_or_default();
            task.schedule.is_wide = backlog.is_too_long_with(&task.schedule);
            queue.push(task, seat.workers + 1);
        } else {
            logs.remove(side);
        }
        queue.promise(least(&logs).map_or(stamp, |(watermark, _)| watermark));
    }
    Ok(())
}

/// The pieces that have rows ahead of the watermark.
#[derive(Default)]
struct Backlog {
    /// The greatest time of each, and its weight.
    pieces: BinaryHeap<Reverse<(i64, u64)>>,
    weight: u64,
    most: u64,
}

impl Backlog {
    fn is_too_long_with(&mut self, piece: &Schedule) -> bool {
        self.pieces.push(Reverse((piece.greatest, piece.weight())));
        self.weight += piece.weight();
        while let Some(&Reverse((_, weight))) =
            self.pieces.peek().filter(|Reverse((end, _))| *end <= piece.stamp)
        {
            self.pieces.pop();
            self.weight -= weight;
        }
        self.weight > self.most
    }
}

/// A piece that has been split.
struct Split {
    source: usize,
    length: usize,
    sheets: Vec<Sheet>,
}

impl Split {
    /// Its bytes in the file, or those that its cells take if they are more.
    fn weight(&self) -> usize {
        self.sheets
            .iter()
            .map(|sheet| size_of::<u64>() * sheet.rows * sheet.columns.len())
            .sum::<usize>()
            .max(self.length)
    }
}

/// One side's sources, read one after another.
struct Log {
    sources: VecDeque<usize>,
    pieces: Option<Pieces>,
    held: VecDeque<Split>,
    judge: Judge,
    rows: u64,
}

impl Log {
    fn watermark(&self, clock: &Clock) -> i64 {
        if clock.kind == TimeKind::Rows { self.rows as i64 + 1 } else { self.judge.watermark(clock) }
    }

    fn next_piece(&mut self, input: &Input) -> Result<Option<Split>> {
        while self.held.is_empty()
            && let Some(&index) = self.sources.front()
        {
            let source = &input.sources[index];
            let mut pieces = self.pieces.take().map_or_else(|| source.pieces(), Ok)?;
            let (mut open_questions, mut weight) = (Vec::new(), 0);
            loop {
                let Some(piece) = pieces.next().transpose()? else {
                    self.sources.pop_front();
                    break;
                };
                let length = piece.extent.bytes;
                let split =
                    Split { source: index, length, sheets: source.sheets(piece)?.collect::<Result<_>>()? };
                split.sheets.iter().for_each(|sheet| input.observe(source, sheet, &mut open_questions));
                weight += split.weight();
                self.held.push_back(split);
                if open_questions.is_empty() || weight > MOST_HELD {
                    self.pieces = Some(pieces);
                    break;
                }
            }
            input.give_up_on(source, &open_questions);
        }
        Ok(self.held.pop_front())
    }

    fn task(&mut self, input: &Input, clock: &Clock, Split { source, length, sheets }: Split) -> Task {
        let (stamp, first_row) = (self.watermark(clock), self.rows);
        let judge = |sheet: Sheet| {
            self.rows += sheet.rows as u64;
            let first_row = self.rows - sheet.rows as u64;
            Judged::new(input, source, sheet, first_row, Some((&mut self.judge, clock)))
        };
        let work = Work::Judged(sheets.into_iter().map(judge).collect());
        let (greatest, rows) = (self.judge.greatest(clock), self.rows - first_row);
        let schedule =
            Schedule { index: 0, stamp, greatest, is_wide: false, source, first_row, rows, length };
        Task { schedule, counted: None, work }
    }
}
