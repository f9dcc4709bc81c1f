//! An Arrow batch can only be decoded whole. Where large ones overlap in time, their pieces are asked for in turn.

use std::ops::Range;

use super::WHOLE_RUN_ROWS;
use super::batch::Batch;

/// A batch beyond these is decoded again whenever another has come between its pieces.
const MOST_BYTES: usize = 1 << 30;
/// The rest of a batch may be another process's to read.
const MOST_IDLE: usize = 128;

/// The batches of a file that have pieces left to be read.
#[derive(Default)]
pub struct LargeBatches(Vec<Kept>);

struct Kept {
    batch: Batch,
    unread: u64,
    /// How many pieces of others have been read since its last.
    idle: usize,
}

impl Kept {
    /// Columns may be slices of one buffer, which is then counted for each.
    fn bytes(&self) -> usize {
        self.batch.leaves.iter().map(|leaf| leaf.array.get_buffer_memory_size()).sum()
    }
}

impl LargeBatches {
    /// Keeps a batch whose first piece has been `read`, and says so, if it is large and there is room.
    pub fn keep(&mut self, batch: &Batch, read: &Range<u64>) -> bool {
        let rows = batch.rows.end - batch.rows.start;
        let keeps = rows > WHOLE_RUN_ROWS && self.0.iter().map(Kept::bytes).sum::<usize>() < MOST_BYTES;
        self.0.extend(keeps.then(|| Kept {
            batch: batch.clone(),
            unread: rows - (read.end - read.start),
            idle: 0,
        }));
        keeps
    }

    pub fn take(&mut self, rows: &Range<u64>, leaves: usize) -> Option<Vec<Batch>> {
        self.0.iter_mut().for_each(|kept| kept.idle += 1);
        let has_them =
            |Kept { batch, .. }: &&mut Kept| batch.rows.contains(&rows.start) && batch.leaves.len() == leaves;
        let parts = self.0.iter_mut().find(has_them).map(|kept| {
            (kept.unread, kept.idle) = (kept.unread.saturating_sub(rows.end - rows.start), 0);
            kept.batch.clone().parts_in(rows.clone()).collect()
        });
        self.0.retain(|kept| kept.unread > 0 && kept.idle < MOST_IDLE);
        parts
    }
}
