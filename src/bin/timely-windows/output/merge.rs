//! Merges the workers' blocks into one order.

use std::collections::BTreeMap;
use std::hint::select_unpredictable;

use super::block::Block;
use super::order::Place;

/// The place of a cursor that has no rows left.
const END: i128 = i128::MAX;
/// After this many rows in a row from one block, it pays to search for the end of its stretch.
const STREAK: u32 = 12;

#[derive(Default)]
struct Cursor {
    block: Block,
    row: usize,
    /// Where that row starts.
    start: usize,
}

impl Cursor {
    #[inline]
    fn place(&self) -> i128 {
        self.block.places.get(self.row).map_or(END, |place| place.number())
    }

    /// Drops a block that has no rows left, and adds this cursor's index to those that are free.
    #[inline]
    fn retire_if_done(&mut self, index: usize, free: &mut Vec<usize>) {
        if self.row == self.block.places.len() && self.row > 0 {
            *self = Self::default();
            free.push(index);
        }
    }

    fn tail(&self) -> &[u8] {
        self.block.tails.get(self.row)
    }

    #[inline]
    fn take_row(&mut self, out: &mut Vec<u8>) {
        let end = self.block.rows.ends[self.row];
        push_row(out, &self.block.rows.bytes[self.start..], end - self.start);
        (self.row, self.start) = (self.row + 1, end);
    }

    /// Takes the rows before `limit` that fit in `room`, and says how many.
    fn take_stretch(&mut self, limit: i128, room: usize, out: &mut Vec<u8>) -> u64 {
        let (places, ends) = (&self.block.places[self.row..], &self.block.rows.ends[self.row..]);
        let before = places.partition_point(|place| place.number() < limit);
        let count = ends[..before].partition_point(|end| end - self.start <= room);
        if let Some(&end) = ends[..count].last() {
            out.extend_from_slice(&self.block.rows.bytes[self.start..end]);
            (self.row, self.start) = (self.row + count, end);
        }
        count as u64
    }
}

/// Appends the first `length` of `bytes`. A copy of fixed size, cut back, is faster than a call.
#[inline(always)]
fn push_row(out: &mut Vec<u8>, bytes: &[u8], length: usize) {
    const SHORT: usize = 64;
    match bytes.first_chunk::<SHORT>() {
        Some(chunk) if length <= SHORT => {
            let kept = out.len() + length;
            out.extend_from_slice(chunk);
            out.truncate(kept);
        }
        _ => out.extend_from_slice(&bytes[..length]),
    }
}

/// Takes the rows of two cursors until one ends or they tie, and says how many. The tournament does the
/// same, but more slowly.
#[inline(never)]
fn take_from_two(a: &mut Cursor, b: &mut Cursor, limit: i128, out: &mut Vec<u8>, enough: usize) -> u64 {
    let (a_rows, b_rows) = (&a.block.rows, &b.block.rows);
    let (mut a_row, mut b_row, mut a_start, mut b_start) = (a.row, b.row, a.start, b.start);
    while let (Some(a_place), Some(b_place)) = (a.block.places.get(a_row), b.block.places.get(b_row)) {
        let is_a = a_place.number() < b_place.number();
        let first = select_unpredictable(is_a, a_place, b_place);
        if a_place.number() == b_place.number() || first.number() >= limit || out.len() >= enough {
            break;
        }
        let (rows, row, start) =
            select_unpredictable(is_a, (a_rows, a_row, a_start), (b_rows, b_row, b_start));
        let end = rows.ends[row];
        push_row(out, &rows.bytes[start..], end - start);
        (a_row, a_start) = (a_row + usize::from(is_a), select_unpredictable(is_a, end, a_start));
        (b_row, b_start) = (b_row + usize::from(!is_a), select_unpredictable(is_a, b_start, end));
    }
    let taken = (a_row - a.row) + (b_row - b.row);
    (a.row, b.row, a.start, b.start) = (a_row, b_row, a_start, b_start);
    taken as u64
}

/// A cursor, by its index, with the place of its next row.
#[derive(Clone, Copy)]
struct Head {
    place: i128,
    cursor: usize,
}

/// Blocks wait in order of their first rows. Those that overlap, which are about as many as the workers,
/// are open, and meet in a tournament.
#[derive(Default)]
pub struct Merge {
    /// By the place of the first row, and then by a serial number.
    waiting: BTreeMap<(i128, u64), Block>,
    serial: u64,
    /// Their number is a power of two.
    cursors: Vec<Cursor>,
    /// The cursors that have no rows left.
    free: Vec<usize>,
    /// Node n holds the winner of 2n and 2n + 1. The second half has a leaf for each cursor.
    tree: Vec<Head>,
}

impl Merge {
    pub fn push(&mut self, block: Block) {
        if let Some(first) = block.places.first() {
            self.serial += 1;
            self.waiting.insert((first.number(), self.serial), block);
        }
    }

    /// Copies of the rows that have not been taken.
    pub fn rest(&self) -> Vec<Block> {
        let open = self.cursors.iter().map(|cursor| cursor.block.rest(cursor.row));
        open.filter(|rest| !rest.places.is_empty()).chain(self.waiting.values().cloned()).collect()
    }

    /// Appends rows before `frontier` until `out` has `enough`, and says how many.
    pub fn take_before(&mut self, frontier: i64, out: &mut Vec<u8>, enough: usize) -> u64 {
        let (frontier, mut rows) = (Place { time: frontier, rank: 0 }.number(), 0);
        loop {
            let next_waiting = self.waiting.first_key_value().map_or(END, |((place, _), _)| *place);
            rows += self.take_pair(frontier.min(next_waiting), out, enough);
            rows += self.take_open(frontier.min(next_waiting), out, enough);
            if next_waiting >= frontier || out.len() >= enough {
                return rows;
            }
            let (_, block) = self.waiting.pop_first().expect("a block is before the frontier");
            self.open(block);
        }
    }

    fn open(&mut self, block: Block) {
        // Starting afresh keeps the tree as low as it can be.
        if self.free.len() == self.cursors.len() {
            self.cursors.clear();
            self.free.clear();
        }
        if self.free.is_empty() {
            self.double();
        }
        let index = self.free.pop().expect("doubling makes room");
        self.cursors[index] = Cursor { block, row: 0, start: 0 };
        replay(&mut self.tree, &self.cursors, index);
    }

    fn double(&mut self) {
        let size = (2 * self.cursors.len()).max(1);
        self.free.extend(self.cursors.len()..size);
        self.cursors.resize_with(size, Cursor::default);
        self.tree = vec![Head { place: END, cursor: 0 }; 2 * size];
        (0..size).for_each(|index| _ = replay(&mut self.tree, &self.cursors, index));
    }

    fn take_pair(&mut self, limit: i128, out: &mut Vec<u8>, enough: usize) -> u64 {
        let [a, b] = &mut self.cursors[..] else { return 0 };
        let rows = take_from_two(a, b, limit, out, enough);
        for index in 0..2 {
            self.cursors[index].retire_if_done(index, &mut self.free);
            replay(&mut self.tree, &self.cursors, index);
        }
        rows
    }

    fn take_open(&mut self, limit: i128, out: &mut Vec<u8>, enough: usize) -> u64 {
        let (tree, cursors) = (&mut self.tree[..], &mut self.cursors[..]);
        let Some(mut winner) = tree.get(1).copied() else { return 0 };
        let (mut rows, mut streak) = (0, 0);
        while winner.place < limit && out.len() < enough {
            let (index, leaf) = (winner.cursor, cursors.len() + winner.cursor);
            let cursor = &mut cursors[index];
            cursor.take_row(out);
            rows += 1;
            if streak == STREAK {
                let limit = limit.min(runner_up(tree, leaf));
                rows += cursor.take_stretch(limit, enough.saturating_sub(out.len()), out);
            }
            cursor.retire_if_done(index, &mut self.free);
            winner = replay(tree, cursors, index);
            streak = select_unpredictable(winner.cursor == index, streak + 1, 0);
        }
        rows
    }
}

/// Plays the matches of a cursor that has moved, and gives the winner of all.
#[inline(always)]
fn replay(tree: &mut [Head], cursors: &[Cursor], index: usize) -> Head {
    let (mut node, mut head) = (cursors.len() + index, Head { place: cursors[index].place(), cursor: index });
    tree[node] = head;
    while node > 1 {
        let rival = tree[node ^ 1];
        let mut is_beaten = rival.place < head.place;
        if rival.place == head.place {
            is_beaten = cursors[rival.cursor].tail() < cursors[head.cursor].tail();
        }
        // Whose turn it is cannot be predicted.
        head = select_unpredictable(is_beaten, rival, head);
        node /= 2;
        tree[node] = head;
    }
    head
}

/// The least place of any other leaf.
fn runner_up(tree: &[Head], leaf: usize) -> i128 {
    (0..leaf.ilog2()).map(|level| tree[(leaf >> level) ^ 1].place).min().unwrap_or(END)
}
