//! Reading in one pass. A thread cuts chunks as they come, and judges each row's time against the
//! rows before it, which no worker could do alone.

use std::collections::VecDeque;
use std::sync::Arc;

use super::queue::{Queue, Share};
use super::task::{Task, Untimely};
use crate::clock::{Clock, Instant, Span, TimeKind};
use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::input::chunks::{Chunk, Chunks};
use crate::input::decode::Decoder;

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
        let Some((source, chunk)) = logs[side].next_chunk(input)? else {
            logs.remove(side);
            queue.promise(least(&logs).map_or(stamp, |(watermark, _)| watermark));
            continue;
        };
        let (first_row, length) = (logs[side].rows, chunk.bytes.len());
        let untimely = logs[side].judge(input, clock, source, &chunk);
        queue.push(Task { index: 0, stamp, source, first_row, chunk, length, untimely }, most_queued);
        queue.promise(least(&logs).map_or(stamp, |(watermark, _)| watermark));
    }
    Ok(())
}

/// One side's sources, read one after another. Times are in billionths.
#[derive(Default)]
struct Log {
    sources: VecDeque<usize>,
    chunks: Option<Chunks>,
    held: VecDeque<(usize, Chunk)>,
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

    fn next_chunk(&mut self, input: &Input) -> Result<Option<(usize, Chunk)>> {
        while self.held.is_empty()
            && let Some(&source) = self.sources.front()
        {
            let mut chunks = self.chunks.take().map_or_else(|| input.sources[source].chunks(), Ok)?;
            let (mut open_questions, mut bytes) = (Vec::new(), 0);
            loop {
                let Some(chunk) = chunks.next().transpose()? else {
                    self.sources.pop_front();
                    break;
                };
                input.observe(&input.sources[source], &chunk, &mut open_questions);
                bytes += chunk.bytes.len();
                self.held.push_back((source, chunk));
                if !open_questions.contains(&true) || bytes > MOST_HELD {
                    self.chunks = Some(chunks);
                    break;
                }
            }
            input.give_up_on(&input.sources[source], &open_questions);
        }
        Ok(self.held.pop_front())
    }

    fn judge(
        &mut self,
        input: &Input,
        clock: &Clock,
        source: usize,
        chunk: &Chunk,
    ) -> Vec<(usize, Untimely)> {
        let (first_row, mut untimely) = (self.rows, Vec::new());
        Decoder::new(input, &input.sources[source], chunk, first_row).each_time(|time| {
            let verdict = time.ok().and_then(|time| self.verdict(time, clock));
            untimely.extend(verdict.map(|verdict| ((self.rows - first_row) as usize, verdict)));
            self.rows += 1;
        });
        untimely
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
