//! A first pass over files, which lets them be replayed in any order of rows.
//!
//! It notes each piece's least time. Replayed in order of that, each piece's is an exact watermark,
//! and memory grows only with how much the pieces overlap.

use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};

use super::queue::{Queue, Share};
use super::task::{Task, Work};
use crate::clock::{Clock, Span};
use crate::failure::Result;
use crate::input::{Extent, Input, Outline, Piece, Pieces};

#[derive(Clone, Serialize, Deserialize)]
pub struct Finding {
    source: usize,
    extent: Extent,
    outline: Outline,
}

/// The workers of a process take turns to cut the next piece, and read its times side by side.
pub struct Survey {
    input: Arc<Input>,
    cutting: Mutex<Cutting>,
}

#[derive(Default)]
struct Cutting {
    source: usize,
    pieces: Option<Pieces>,
    count: usize,
}

impl Survey {
    pub fn new(input: Arc<Input>) -> Self {
        Self { input, cutting: Mutex::default() }
    }

    fn next_piece(&self, (process, processes): Share) -> Result<Option<(usize, Piece)>> {
        let cutting = &mut *crate::lock(&self.cutting);
        while let Some(source) = self.input.sources.get(cutting.source) {
            let mut pieces = cutting.pieces.take().map_or_else(|| source.pieces(), Ok)?;
            let Some(piece) = pieces.next() else {
                cutting.source += 1;
                continue;
            };
            cutting.pieces = Some(pieces);
            cutting.count += 1;
            if cutting.count % processes == process || piece.is_err() {
                return Ok(Some((cutting.source, piece?)));
            }
        }
        Ok(None)
    }

    /// Surveys pieces of this process's share until none is left.
    pub fn take_part(&self, share: Share, advance: impl Fn(usize)) -> Result<Vec<Finding>> {
        let mut findings = Vec::new();
        while let Some((source, piece)) = self.next_piece(share)? {
            let extent = piece.extent;
            findings.push(Finding {
                source,
                extent,
                outline: self.input.outline(&self.input.sources[source], piece)?,
            });
            advance(extent.bytes);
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
    let clock =
        input.clock(findings.iter().map(|finding| finding.outline.decimals).fold(0, u32::max), spans)?;
    findings.sort_by_key(|finding| (finding.source, finding.extent.start));
    let mut rows_before = vec![0; input.sides.len()];
    let task = |Finding { source, extent, outline: Outline { rows, least, .. } }| {
        let side = input.sources[source].side;
        let first_row = rows_before[side];
        rows_before[side] += rows;
        let stamp = match input.sides[side].time {
            Some(_) => least.map_or(i64::MIN, |least| clock.floor(least.total_billionths())),
            None => first_row as i64 + 1,
        };
        Task { index: 0, stamp, source, first_row, rows, length: extent.bytes, work: Work::Unread(extent) }
    };
    let mut tasks: Vec<Task> = findings.into_iter().map(task).collect();
    tasks.sort_by_key(|task| task.stamp);
    let queue = Queue::new(share, workers, resumed_at);
    tasks.into_iter().for_each(|task| queue.push(task, usize::MAX));
    queue.complete(Ok(()));
    Ok((Arc::new(queue), clock))
}
