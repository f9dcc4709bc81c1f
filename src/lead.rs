//! Back-pressure: how far an input may be ahead of the end of its dataflow.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

/// The batches that may still be on their way. The input that is furthest behind never waits for ever,
/// since the frontier can pass all its stamps.
pub(crate) struct Lead {
    recent: VecDeque<Sent>,
    records: usize,
    batches: RangeInclusive<usize>,
    most_records: usize,
    /// The stamp of the last batch that is no longer recent. The frontier has to reach it before more is sent.
    pub due: Option<i64>,
}

struct Sent {
    stamp: i64,
    records: usize,
}

impl Lead {
    /// The least number of `batches` is allowed whatever their size, and the others up to `most_records` in all.
    pub fn new(batches: RangeInclusive<usize>, most_records: usize) -> Self {
        Self { recent: VecDeque::new(), records: 0, batches, most_records, due: None }
    }

    pub fn note(&mut self, stamp: i64, records: usize) {
        self.recent.push_back(Sent { stamp, records });
        self.records += records;
        while self.is_too_long()
            && let Some(Sent { stamp, records }) = self.recent.pop_front()
        {
            self.records -= records;
            self.due = Some(stamp);
        }
    }

    fn is_too_long(&self) -> bool {
        let most = if self.records > self.most_records { self.batches.start() } else { self.batches.end() };
        self.recent.len() > *most
    }
}
