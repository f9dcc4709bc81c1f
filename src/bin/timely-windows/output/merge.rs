//! Merges the workers' blocks into one order.

use std::collections::BTreeMap;

use super::Block;

/// A line's time and order, as one number.
fn place(time: i64, order: u64) -> i128 {
    i128::from(time) << 64 | i128::from(order)
}

struct Cursor {
    block: Block,
    line: usize,
    start: usize,
}

impl Cursor {
    #[inline(always)]
    fn place(&self) -> i128 {
        self.block.places.get(self.line).map_or(i128::MAX, |&(time, order, _)| place(time, order))
    }

    #[inline(always)]
    fn take_line(&mut self, text: &mut Vec<u8>) {
        let (rest, end) = (&self.block.text.as_bytes()[self.start..], self.block.places[self.line].2);
        super::cells::push_start_of(text, rest, end - self.start);
        (self.line, self.start) = (self.line + 1, end);
    }
}

/// Blocks wait in order of their first lines. Only those that overlap are compared line by line, and
/// they are about as many as the workers.
#[derive(Default)]
pub struct Merge {
    /// By the place of the first line, and then by a serial number.
    waiting: BTreeMap<(i128, u64), Block>,
    serial: u64,
    open: Vec<Cursor>,
    /// The place of each open block's next line.
    heads: Vec<i128>,
}

impl Merge {
    pub fn push(&mut self, block: Block) {
        if let Some(&(time, order, _)) = block.places.first() {
            self.serial += 1;
            self.waiting.insert((place(time, order), self.serial), block);
        }
    }

    /// Appends lines before `frontier` until `text` has `enough`, and says how many.
    pub fn take_before(&mut self, frontier: i64, text: &mut Vec<u8>, enough: usize) -> u64 {
        let (frontier, mut lines) = (place(frontier, 0), 0);
        loop {
            let next_waiting = self.waiting.first_key_value().map_or(i128::MAX, |((place, _), _)| *place);
            lines += self.take_open(frontier.min(next_waiting), text, enough);
            let Some(next) =
                self.waiting.first_entry().filter(|_| next_waiting < frontier && text.len() < enough)
            else {
                return lines;
            };
            self.open.retain(|cursor| cursor.line < cursor.block.places.len());
            self.open.push(Cursor { block: next.remove(), line: 0, start: 0 });
            self.heads = self.open.iter().map(Cursor::place).collect();
        }
    }

    fn take_open(&mut self, limit: i128, text: &mut Vec<u8>, enough: usize) -> u64 {
        let (open, heads, mut lines) = (&mut self.open[..], &mut self.heads[..], 0);
        while text.len() < enough {
            // Whose turn it is cannot be predicted, so it is found without a branch.
            let (mut first, mut least) = (0, limit);
            for (index, &head) in heads.iter().enumerate() {
                (first, least) = std::hint::select_unpredictable(head < least, (index, head), (first, least));
            }
            if least == limit {
                break;
            }
            if least as u64 == u64::MAX {
                let tied = (0..heads.len()).filter(|&index| heads[index] == least);
                first =
                    tied.min_by_key(|&index| open[index].block.keys.get(open[index].line)).unwrap_or(first);
            }
            open[first].take_line(text);
            (heads[first], lines) = (open[first].place(), lines + 1);
        }
        lines
    }
}
