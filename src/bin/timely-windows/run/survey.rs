//! A first pass over files, which lets them be replayed in any order of rows.
//!
//! It notes each chunk's least time. Replayed in order of that, each chunk's is an exact watermark,
//! and memory grows only with how much the chunks overlap.

use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};

use super::queue::{Queue, Share};
use super::task::Task;
use crate::clock::{Clock, Instant, Span};
use crate::failure::Result;
use crate::input::Input;
use crate::input::chunks::{Chunk, Chunks};
use crate::input::decode::Decoder;

#[derive(Clone, Serialize, Deserialize)]
pub struct Finding {
    source: usize,
    offset: u64,
    first_line: u64,
    length: usize,
    rows: u64,
    least: Option<Instant>,
    decimals: u32,
}

/// The workers of a process take turns to cut the next chunk, and read its times side by side.
pub struct Survey {
    input: Arc<Input>,
    cutting: Mutex<Cutting>,
}

#[derive(Default)]
struct Cutting {
    source: usize,
    chunks: Option<Chunks>,
    count: usize,
}

impl Survey {
    pub fn new(input: Arc<Input>) -> Self {
        Self { input, cutting: Mutex::default() }
    }

    fn next_chunk(&self, share: Share) -> Result<Option<(usize, Chunk)>> {
        let cutting = &mut *crate::lock(&self.cutting);
        while let Some(source) = self.input.sources.get(cutting.source) {
            let mut chunks = cutting.chunks.take().map_or_else(|| source.chunks(), Ok)?;
            let Some(chunk) = chunks.next() else {
                cutting.source += 1;
                continue;
            };
            (cutting.chunks, cutting.count) = (Some(chunks), cutting.count + 1);
            if cutting.count % share.1 == share.0 || chunk.is_err() {
                return Ok(Some((cutting.source, chunk?)));
            }
        }
        Ok(None)
    }

    /// Surveys chunks of this process's share until none is left.
    pub fn take_part(&self, share: Share, advance: impl Fn(usize)) -> Result<Vec<Finding>> {
        let mut findings = Vec::new();
        while let Some((index, chunk)) = self.next_chunk(share)? {
            let (source, &Chunk { offset, first_line, .. }) = (&self.input.sources[index], &chunk);
            let decoder = Decoder::new(&self.input, source, &chunk, 0);
            let (rows, mut least, mut decimals) = (decoder.lines.count() as u64, Instant::LATEST, 0);
            decoder.each_time(|time| {
                // A row with no readable time is reported by the replay.
                let Ok(time) = time else { return };
                if time.whole <= least.whole {
                    least = least.min(time);
                }
                if time.billionths != 0 {
                    decimals = decimals.max(time.decimals());
                }
            });
            let least = Some(least).filter(|least| *least != Instant::LATEST);
            findings.push(Finding {
                source: index,
                offset,
                first_line,
                length: chunk.bytes.len(),
                rows,
                least,
                decimals,
            });
            advance(chunk.bytes.len());
        }
        Ok(findings)
    }
}

/// The queue for this process, from what all workers have found.
pub fn plan(
    input: &Input,
    spans: &[Span],
    mut findings: Vec<Finding>,
    share: Share,
    workers: usize,
    resumed_at: Option<i64>,
) -> Result<(Arc<Queue>, Clock)> {
    let clock = input.clock(findings.iter().map(|finding| finding.decimals).fold(0, u32::max), spans)?;
    findings.sort_by_key(|finding| (finding.source, finding.offset));
    let mut rows = vec![0; input.sides.len()];
    let task = |Finding { source, offset, first_line, length, rows: count, least, .. }| {
        let side = input.sources[source].side;
        let first_row = rows[side];
        rows[side] += count;
        let stamp = match input.sides[side].time {
            Some(_) => least.map_or(i64::MIN, |least| clock.floor(least.total_billionths())),
            None => first_row as i64 + 1,
        };
        Task {
            index: 0,
            stamp,
            source,
            first_row,
            chunk: Chunk { offset, first_line, bytes: Vec::new() },
            length,
            untimely: Vec::new(),
        }
    };
    let mut tasks: Vec<Task> = findings.into_iter().map(task).collect();
    tasks.sort_by_key(|task| task.stamp);
    let queue = Queue::new(share, workers, resumed_at);
    tasks.into_iter().for_each(|task| queue.push(task, usize::MAX));
    queue.complete(Ok(()));
    Ok((Arc::new(queue), clock))
}
