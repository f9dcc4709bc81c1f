//! Merges the workers' blocks into one order.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::Block;

/// A block's next line. The greatest is the one to be written first.
struct Cursor {
    place: (i64, u64),
    line: usize,
    start: usize,
    block: Box<Block>,
}

impl Ord for Cursor {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other
            .place
            .cmp(&self.place)
            .then_with(|| other.block.keys.get(other.line).cmp(&self.block.keys.get(self.line)))
    }
}

impl PartialOrd for Cursor {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Cursor {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Cursor {}

#[derive(Default)]
pub struct Merge(BinaryHeap<Cursor>);

impl Merge {
    pub fn push(&mut self, block: Block) {
        if let Some(&(time, order, _)) = block.places.first() {
            self.0.push(Cursor { place: (time, order), line: 0, start: 0, block: Box::new(block) });
        }
    }

    /// Appends lines before `frontier` until `text` has `enough`, and says how many.
    pub fn take_before(&mut self, frontier: i64, text: &mut Vec<u8>, enough: usize) -> u64 {
        let mut lines = 0;
        while text.len() < enough
            && let Some(mut cursor) = self.0.peek_mut().filter(|cursor| cursor.place.0 < frontier)
        {
            let Cursor { place, line, start, block } = &mut *cursor;
            let end = block.places[*line].2;
            text.extend_from_slice(&block.text.as_bytes()[*start..end]);
            (*line, *start, lines) = (*line + 1, end, lines + 1);
            match block.places.get(*line) {
                Some(&(time, order, _)) => *place = (time, order),
                None => _ = PeekMut::pop(cursor),
            }
        }
        lines
    }
}
