//! Back-pressure: how far one partition may be ahead of the end of the dataflow.

use std::collections::VecDeque;

const MOST_BATCHES: usize = 6;

/// The batches that may still be on their way. The partition that is furthest behind never waits for ever,
/// since the frontier can pass all its stamps.
pub(super) struct Lead {
    recent: VecDeque<Sent>,
    records: usize,
    most_records: usize,
    /// The stamp of the last batch that is no longer recent.
    behind: Option<i64>,
}

struct Sent {
    stamp: i64,
    records: usize,
}

impl Lead {
    /// Each worker's lead takes memory, so many workers get less of it than two.
    pub fn among(workers: usize) -> Self {
        let most_records = if workers > 2 { 30_000 } else { 40_000 };
        Self { recent: VecDeque::new(), records: 0, most_records, behind: None }
    }

    pub fn note(&mut self, stamp: i64, records: usize) {
        self.recent.push_back(Sent { stamp, records });
        self.records += records;
        while (self.recent.len() > MOST_BATCHES
            || (self.recent.len() > 1 && self.records > self.most_records))
            && let Some(Sent { stamp, records }) = self.recent.pop_front()
        {
            self.records -= records;
            self.behind = Some(stamp);
        }
    }

    pub fn allows_more(&self, frontier: i64) -> bool {
        self.behind <= Some(frontier)
    }
}
