//! HyperLogLog registers that can forget.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

use crate::table::{Slot, Table};

/// The pairs of pane and rank that may yet be a register's greatest: oldest first, ranks falling.
type Staircase = Vec<(i64, u8)>;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Registers {
    /// Only those in use, so that a small set is cheap.
    registers: Table<u32, Staircase>,
    /// For each register, a pane no later than its oldest, so that expiry visits few.
    due: BinaryHeap<Reverse<(i64, Slot)>>,
    /// How many registers have each rank as their greatest, so that an answer visits none.
    ranks: Vec<u32>,
}

impl Registers {
    #[inline]
    pub fn see(&mut self, pane: i64, register: u32, rank: u8) {
        let slot = self.registers.slot(&register, Vec::new);
        let stairs = &mut self.registers[slot];
        match (stairs.first(), stairs.last()) {
            (_, Some(&(newest, last))) if newest == pane && last >= rank => return,
            (Some(&(_, greatest)), _) if greatest >= rank => {}
            (first, _) => {
                match first {
                    Some(&(_, greatest)) => self.ranks[usize::from(greatest)] -= 1,
                    None => self.due.push(Reverse((pane, slot))),
                }
                self.ranks.resize(self.ranks.len().max(usize::from(rank) + 1), 0);
                self.ranks[usize::from(rank)] += 1;
            }
        }
        stairs.truncate(stairs.iter().filter(|&&(_, other)| other > rank).count());
        stairs.push((pane, rank));
    }

    #[inline]
    pub fn expire(&mut self, before: i64) {
        while let Some(&Reverse((_, slot))) = self.due.peek().filter(|due| due.0.0 < before) {
            self.due.pop();
            let stairs = &mut self.registers[slot];
            self.ranks[usize::from(stairs[0].1)] -= 1;
            stairs.retain(|&(pane, _)| pane >= before);
            if let Some(&(pane, greatest)) = stairs.first() {
                self.ranks[usize::from(greatest)] += 1;
                self.due.push(Reverse((pane, slot)));
            } else {
                self.registers.remove(slot);
            }
        }
    }

    pub fn oldest(&self) -> Option<i64> {
        self.due.peek().map(|due| due.0.0)
    }

    /// Adds the registers of one pane.
    pub fn merge(&mut self, other: Self) {
        for (register, stairs) in other.registers.into_entries() {
            stairs.into_iter().for_each(|(pane, rank)| self.see(pane, register, rank));
        }
    }

    pub fn in_use(&self) -> u64 {
        self.registers.len() as u64
    }

    /// Ertl's improved estimator, which needs no correction at small counts. Ranks start at 0.
    pub fn estimate(&self, registers: f64) -> f64 {
        if self.registers.is_empty() {
            return 0.0;
        }
        let used = self.ranks.iter().rev().fold(0.0, |sum, &count| (sum + f64::from(count)) / 2.0);
        let unused = registers * sigma(1.0 - self.in_use() as f64 / registers);
        registers * registers / (2.0 * std::f64::consts::LN_2 * (used + unused))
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
