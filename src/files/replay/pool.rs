//! Puts rows in order of time, within a budget of memory.
//!
//! Rows gather in a buffer, which is sorted into a run and cut into blocks. Blocks that do not fit in memory
//! go to the shelf. They come back by their first times, so about one block of each run is open at once.

use std::collections::BTreeMap;
use std::ops::Range;

use super::shelf::{Shelf, Ticket};
use crate::engine::batch::Codes;
use crate::engine::column::Column;
use crate::engine::sort::order_of;
use crate::event::NEVER;
use crate::files::columns::{Field, Text};
use crate::files::failure::Result;
use crate::files::transport::Batch;

/// Longer runs would sort more slowly, out of cache. They are needed only once there are many.
const SHORT_RUN_BYTES: usize = 12 << 20;
const BLOCKS_A_RUN: usize = 256;
const FEWEST_ROWS_A_BLOCK: usize = 64;
/// About how many rows are given back at once.
const BATCH_ROWS: usize = 1 << 14;

/// The rows of one side, on one worker. Each has its own key, and no dictionary.
pub struct Pool {
    budget: usize,
    buffer: Batch,
    buffer_bytes: usize,
    buffer_least: i64,
    /// By the time of their next row, and then by a serial number.
    blocks: BTreeMap<(i64, u64), Block>,
    serial: u64,
    /// Of the blocks that are in memory.
    held_bytes: usize,
    /// Of all blocks, as if they were.
    all_bytes: usize,
    shelf: Shelf,
}

struct Block {
    home: Home,
    rows: usize,
    /// How many have been given back.
    taken: usize,
    bytes: usize,
}

enum Home {
    Memory(Box<Batch>),
    Disk(Ticket),
}

impl Pool {
    pub fn new(budget: usize) -> Self {
        Self {
            budget,
            buffer: Batch::default(),
            buffer_bytes: 0,
            buffer_least: NEVER,
            blocks: BTreeMap::new(),
            serial: 0,
            held_bytes: 0,
            all_bytes: 0,
            shelf: Shelf::default(),
        }
    }

    /// The least time of any row.
    pub fn least(&self) -> i64 {
        self.blocks.first_key_value().map_or(NEVER, |((time, _), _)| *time).min(self.buffer_least)
    }

    /// The least time of the rows that are not sorted yet.
    pub fn buffer_least(&self) -> i64 {
        self.buffer_least
    }

    /// To sort a run takes its size twice more.
    fn run_bytes(&self) -> usize {
        (self.budget / 5).min(SHORT_RUN_BYTES.max(self.all_bytes / 32))
    }

    pub fn add(&mut self, rows: &Batch) -> Result<()> {
        if rows.times.is_empty() {
            return Ok(());
        }
        let before = self.buffer.times.len();
        append(&mut self.buffer, rows, 0..rows.times.len());
        self.buffer_bytes += bytes_from(&self.buffer, before);
        self.buffer_least = rows.times.iter().copied().fold(self.buffer_least, i64::min);
        if self.buffer_bytes >= self.run_bytes() { self.seal() } else { Ok(()) }
    }

    /// Makes a run of the buffer.
    fn seal(&mut self) -> Result<()> {
        let run = std::mem::take(&mut self.buffer);
        let (rows, room) = (run.times.len(), self.budget - 3 * self.run_bytes());
        let bytes_a_row = std::mem::take(&mut self.buffer_bytes) / rows;
        self.buffer_least = NEVER;
        let order = order_of(&run.times, &run.orders, &|_| 0).unwrap_or_else(|| (0..rows as u32).collect());
        let hands = order.chunks(FEWEST_ROWS_A_BLOCK.max(rows / BLOCKS_A_RUN)).map(Vec::from);
        for block in run.deal(&Vec::from_iter(hands)) {
            let (time, rows) = (block.times[0], block.times.len());
            let bytes = rows * bytes_a_row;
            self.all_bytes += bytes;
            let home = if self.held_bytes + bytes <= room {
                self.held_bytes += bytes;
                Home::Memory(Box::new(block))
            } else {
                Home::Disk(self.shelf.put(&block)?)
            };
            self.file(time, Block { home, rows, taken: 0, bytes });
        }
        Ok(())
    }

    fn file(&mut self, time: i64, block: Block) {
        self.serial += 1;
        self.blocks.insert((time, self.serial), block);
    }

    /// A time, not after `limit`, before which there is about a batch of rows.
    pub fn horizon(&mut self, limit: i64) -> Result<i64> {
        if self.buffer_least < self.horizon_of_blocks(limit) {
            self.seal()?;
        }
        Ok(self.horizon_of_blocks(limit))
    }

    /// Rows are given back about as fast as blocks are opened.
    fn horizon_of_blocks(&self, limit: i64) -> i64 {
        let (least, mut rows) = (self.least(), 0);
        let mut unopened = self.blocks.range(..(limit, 0)).filter(|(_, block)| block.taken == 0);
        let end = unopened.find(|((time, _), block)| {
            rows += block.rows;
            rows > BATCH_ROWS && *time > least
        });
        end.map_or(limit, |((time, _), _)| *time)
    }

    /// The rows before a [`horizon`](Self::horizon), in no one order.
    pub fn take_before(&mut self, horizon: i64) -> Result<Batch> {
        let mut taken = Batch::default();
        while let Some(entry) = self.blocks.first_entry().filter(|entry| entry.key().0 < horizon) {
            let block = entry.remove();
            let rows = match block.home {
                Home::Memory(rows) => rows,
                Home::Disk(ticket) => {
                    self.held_bytes += block.bytes;
                    Box::new(self.shelf.take(ticket)?)
                }
            };
            let end = rows.times.partition_point(|time| *time < horizon);
            append(&mut taken, &rows, block.taken..end);
            match rows.times.get(end) {
                Some(&next) => self.file(next, Block { home: Home::Memory(rows), taken: end, ..block }),
                None => {
                    self.held_bytes -= block.bytes;
                    self.all_bytes -= block.bytes;
                }
            }
        }
        Ok(taken)
    }
}

fn append(to: &mut Batch, from: &Batch, rows: Range<usize>) {
    to.times.extend_from_slice(&from.times[rows.clone()]);
    to.orders.extend_from_slice(&from.orders[rows.clone()]);
    match from.keys.codes {
        Codes::Own => to.keys.list.extend_from_slice(&from.keys.list[rows.clone()]),
        _ => to.keys.list.extend(rows.clone().map(|row| from.keys.of(row).clone())),
    }
    to.values.extend_from(&from.values, rows);
}

/// The memory that the rows from `first` on take.
fn bytes_from(rows: &Batch, first: usize) -> usize {
    /// What an allocator adds to each piece.
    const OVERHEAD: usize = 16;
    let of_texts = |texts: &[Text]| {
        let long = texts[first..].iter().filter(|text| text.is_heap_allocated());
        size_of_val(&texts[first..]) + long.map(|text| text.len() + OVERHEAD).sum::<usize>()
    };
    let of_field = |field: &Field| match field {
        Field::Texts(texts) => of_texts(texts),
        Field::Numbers(numbers) => {
            size_of_val(&numbers.floats[first..]) + numbers.exact.get(first..).map_or(0, size_of_val)
        }
    };
    2 * size_of_val(&rows.times[first..])
        + of_texts(&rows.keys.list)
        + rows.values.0.iter().map(of_field).sum::<usize>()
}
