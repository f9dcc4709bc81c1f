//! HyperLogLog registers that can forget.
//!
//! A register needs the newest pane of each rank that may yet be its greatest. They are kept by rank,
//! not by register, so that an insert is one store: half of all go to the array of rank 0.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

use crate::summaries::array::Array;

/// A pane, or by default none.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Seen(i64);

impl Default for Seen {
    fn default() -> Self {
        Self(crate::event::NEVER)
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Rank {
    /// When each register last saw this rank. It may have expired, unless it is the register's greatest.
    seen: Array<Seen>,
    /// How many registers have this rank as their greatest, so that an answer visits none.
    greatest_in: u32,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Registers {
    ranks: Vec<Rank>,
    /// One more than each register's greatest rank, or 0.
    heights: Array<u8>,
    /// For each register in use, a pane no later than that of its greatest rank.
    due: BinaryHeap<Reverse<(i64, u32)>>,
    size: u32,
}

impl Registers {
    pub fn new(size: u32) -> Self {
        Self { size, ..Self::default() }
    }

    #[inline]
    pub fn see(&mut self, pane: i64, register: u32, rank: u8) {
        let height = self.heights.get(register);
        if rank >= height {
            self.ranks.resize_with(self.ranks.len().max(usize::from(rank) + 1), Rank::default);
            if height == 0 {
                self.due.push(Reverse((pane, register)));
            }
            self.change_height(register, height, rank + 1);
        }
        self.ranks[usize::from(rank)].seen.set(register, Seen(pane), self.size);
    }

    fn change_height(&mut self, register: u32, from: u8, to: u8) {
        from.checked_sub(1).inspect(|&rank| self.ranks[usize::from(rank)].greatest_in -= 1);
        to.checked_sub(1).inspect(|&rank| self.ranks[usize::from(rank)].greatest_in += 1);
        self.heights.set(register, to, self.size);
    }

    #[inline]
    pub fn expire(&mut self, before: i64) {
        while let Some(&Reverse((_, register))) = self.due.peek().filter(|due| due.0.0 < before) {
            self.due.pop();
            let (height, size) = (self.heights.get(register), self.size);
            let live = self.ranks[..height.into()].iter_mut().enumerate().rev().find_map(
                |(rank, Rank { seen, .. })| {
                    match seen.get(register) {
                        never if never == Seen::default() => {}
                        Seen(pane) if pane >= before => return Some((rank as u8 + 1, pane)),
                        _ => seen.set(register, Seen::default(), size),
                    }
                    None
                },
            );
            self.change_height(register, height, live.map_or(0, |(height, _)| height));
            self.due.extend(live.map(|(_, pane)| Reverse((pane, register))));
        }
    }

    pub fn oldest(&self) -> Option<i64> {
        self.due.peek().map(|due| due.0.0)
    }

    /// Adds the registers of one pane.
    pub fn merge(&mut self, other: Self) {
        for Reverse((pane, register)) in other.due {
            self.see(pane, register, other.heights.get(register) - 1);
        }
    }

    pub fn in_use(&self) -> u64 {
        self.due.len() as u64
    }

    /// Ertl's improved estimator, which needs no correction at small counts. Ranks start at 0.
    pub fn estimate(&self) -> f64 {
        if self.due.is_empty() {
            return 0.0;
        }
        let size = f64::from(self.size);
        let used = self.ranks.iter().rev().fold(0.0, |sum, rank| (sum + f64::from(rank.greatest_in)) / 2.0);
        let unused = size * sigma(1.0 - self.in_use() as f64 / size);
        size * size / (2.0 * std::f64::consts::LN_2 * (used + unused))
    }
}

/// x + the sum of x^(2^k) * 2^(k-1) for k from 1 up, for x below 1.
fn sigma(mut x: f64) -> f64 {
    let (mut sum, mut weight) = (x, 1.0);
    while x > f64::EPSILON {
        x *= x;
        sum += x * weight;
        weight *= 2.0;
    }
    sum
}
