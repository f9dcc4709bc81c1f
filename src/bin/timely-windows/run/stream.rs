//! Reading in one pass. A thread splits pieces as they come, and judges each row's time against the
//! rows before it, which no worker could do alone. The workers get the sheets and their times.

use std::collections::VecDeque;
use std::sync::Arc;

use super::queue::{Queue, Share};
use super::task::{Judged, Task, Untimely, Work};
use crate::clock::{Clock, Instant, Span, TimeKind};
use crate::failure::{Failure, Result};
use crate::input::decode::Decoder;
use crate::input::{Input, Pieces, Sheet};

/// How much is read ahead in the hope that a later cell settles how to read an earlier one.
const MOST_HELD: usize = 64 << 20;

pub fn start(
    input: &Arc<Input>,
    spans: &[Span],
    share: Share,
    workers: usize,
    resumed_at: Option<i64>,
) -> Result<(Arc<Queue>, Clock)> {
    let clock = input.clock(Clock::decimals_after(input.time_kind, input.first_time, spans), spans)?;
    let queue = Arc::new(Queue::new(share, workers, resumed_at));
    let (input, filled) = (input.clone(), queue.clone());
    let reader = std::thread::Builder::new()
        .spawn(move || filled.complete(read(&input, &clock, &filled, workers + 1)));
    reader.map_err(Failure::when("cannot start a thread"))?;
    Ok((queue, clock))
}

fn read(input: &Input, clock: &Clock, queue: &Queue, most_queued: usize) -> Result<()> {
    let length = |span: &Option<Span>| {
        span.as_ref().map(|span| input.time_kind.length(span).map(Instant::total_billionths)).transpose()
    };
    let (lateness, max_jump) = (length(&input.flags.lateness)?, length(&input.flags.max_jump)?);
    let log = |side| Log {
        sources: (0..input.sources.len()).filter(|&source| input.sources[source].side == side).collect(),
        lateness,
        max_jump,
        ..Log::default()
    };
    let mut logs: Vec<Log> = (0..input.sides.len()).map(log).collect();
    let least = |logs: &[Log]| (0..logs.len()).map(|side| (logs[side].watermark(clock), side)).min();
    // The side that is furthest behind holds the frontier back, so it is the one to read.
    while let Some((stamp, side)) = least(&logs) {
        let Some(Split { source, length, sheets }) = logs[side].next_piece(input)? else {
            logs.remove(side);
            queue.promise(least(&logs).map_or(stamp, |(watermark, _)| watermark));
            continue;
        };
        let first_row = logs[side].rows;
        let work = Work::Judged(
            sheets.into_iter().map(|sheet| logs[side].judge(input, clock, source, sheet)).collect(),
        );
        let rows = logs[side].rows - first_row;
        queue.push(Task { index: 0, stamp, source, first_row, rows, length, work }, most_queued);
        queue.promise(least(&logs).map_or(stamp, |(watermark, _)| watermark));
    }
    Ok(())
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

/// One side's sources, read one after another. Times are in billionths.
#[derive(Default)]
struct Log {
    sources: VecDeque<usize>,
    pieces: Option<Pieces>,
    held: VecDeque<Split>,
    lateness: Option<i128>,
    max_jump: Option<i128>,
    greatest: Option<i128>,
    rows: u64,
}

impl Log {
    fn watermark(&self, clock: &Clock) -> i64 {
        match self.greatest {
            _ if clock.kind == TimeKind::Rows => self.rows as i64 + 1,
            Some(greatest) => clock.floor(greatest - self.lateness.unwrap_or(0)),
            None => i64::MIN,
        }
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
                if !open_questions.contains(&true) || weight > MOST_HELD {
                    self.pieces = Some(pieces);
                    break;
                }
            }
            input.give_up_on(source, &open_questions);
        }
        Ok(self.held.pop_front())
    }

    fn judge(&mut self, input: &Input, clock: &Clock, source: usize, sheet: Sheet) -> Judged {
        let times =
            Decoder { input, source: &input.sources[source], sheet: &sheet, first_row: self.rows }.times();
        self.rows += sheet.rows as u64;
        let verdict = |row| Some((row, self.verdict(times.get(row).ok()?, clock)?));
        let untimely = (0..sheet.rows).filter_map(verdict).collect();
        Judged { sheet, times, untimely }
    }

    #[inline]
    fn verdict(&mut self, time: Instant, clock: &Clock) -> Option<Untimely> {
        let ahead = self.greatest.map_or(0, |greatest| time.total_billionths() - greatest);
        match self.lateness {
            _ if self.max_jump.is_some_and(|most| ahead > most) => return Some(Untimely::Jumped),
            Some(lateness) if ahead < -lateness => return Some(Untimely::Late),
            None if ahead < 0 => return Some(Untimely::OutOfOrder),
            // A time that the clock cannot hold makes a bad row, and must not make the rest late.
            _ if ahead >= 0 && clock.ticks(time).is_some() => self.greatest = Some(time.total_billionths()),
            _ => {}
        }
        None
    }
}
