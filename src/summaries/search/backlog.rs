//! Max and min for the records of many keys, which wait in one log.
//!
//! While no record of the log has expired, an answer is the better of its key's top step and of the key's
//! best record in the log. Afterwards one pass from the newest end finds the few records that nothing newer
//! reaches, and only those go to their staircases. So most records cost no branch, and no key's own memory.

use std::hint::select_unpredictable;

use super::staircase::{Staircase, reaches};
use crate::event::{Data, NEVER};
use crate::summaries::summary::{Backlog, MixedBlock, Place};
use crate::table::Slot;
use crate::vector::count_before;
use crate::window::Window;

type Stairs<V, const MAX: bool> = Staircase<V, (), MAX>;

/// On random input, about four of so many records of a key are left for its staircase.
const ROWS_A_KEY: usize = 32;
const FEWEST_ROWS: usize = 1 << 10;
/// Beyond this the log would not stay in the cache.
const MOST_ROWS: usize = 1 << 15;
const MOST_KEYS: usize = MOST_ROWS / 8;
/// After a log that has not paid, so many times its rows go without one.
const PAUSE: usize = 16;

pub(super) struct Log<V, const MAX: bool> {
    /// By slot.
    bests: Vec<Best<V>>,
    slots: Vec<Slot>,
    positions: Vec<i64>,
    values: Vec<V>,
    /// For how many more records it stands aside.
    pause: usize,
}

#[derive(Clone)]
struct Best<V> {
    /// The position from which `settled` no longer holds, or `UNLOGGED`.
    until: i64,
    /// The top step, or with none any of the key's records in the log.
    settled: V,
    logged: V,
    /// The newest in the log. The pass from that end keeps its best so far here.
    newest: V,
}

/// The key has no record in the log, and its values mean nothing.
const UNLOGGED: i64 = i64::MIN;

/// A log has a cost of its own, and each record's is about two thirds of the plain one.
fn has_paid(rows: usize, survivors: usize) -> bool {
    const OWN_COST_IN_ROWS: usize = 32;
    rows >= 3 * survivors + OWN_COST_IN_ROWS
}

/// Of equal values, the newer.
#[inline(always)]
fn better<V: PartialOrd + Clone, const MAX: bool>(old: &V, new: &V) -> V {
    select_unpredictable(if MAX { old > new } else { old < new }, old.clone(), new.clone())
}

impl<V: PartialOrd + Data> Best<V> {
    #[inline(always)]
    fn add<const MAX: bool>(
        &mut self,
        stairs: &mut Stairs<V, MAX>,
        window: Window,
        position: i64,
        value: &V,
    ) {
        if position >= self.until {
            self.renew(stairs, window, position, value);
        }
        self.logged = better::<V, MAX>(&self.logged, value);
        self.newest = value.clone();
    }

    #[cold]
    fn renew<const MAX: bool>(
        &mut self,
        stairs: &mut Stairs<V, MAX>,
        window: Window,
        position: i64,
        value: &V,
    ) {
        if self.until == UNLOGGED {
            self.logged = value.clone();
        }
        stairs.expire(window.start_for(position));
        (self.until, self.settled) = match stairs.top() {
            Some((oldest, top, ())) => (oldest.saturating_add(window.size()), top.clone()),
            None => (NEVER, value.clone()),
        };
    }

    #[inline(always)]
    fn answer<const MAX: bool>(&self) -> Option<V> {
        Some(better::<V, MAX>(&self.settled, &self.logged))
    }
}

impl<V, const MAX: bool> Default for Log<V, MAX> {
    fn default() -> Self {
        Self { bests: Vec::new(), slots: Vec::new(), positions: Vec::new(), values: Vec::new(), pause: 0 }
    }
}

impl<V: PartialOrd + Data, const MAX: bool> Log<V, MAX> {
    /// Answers and logs records that all have the log's first in their window.
    fn append(
        &mut self,
        states: &mut [Stairs<V, MAX>],
        block: MixedBlock<'_, V>,
        answers: &mut Vec<Option<V>>,
    ) {
        let MixedBlock { window, slots, positions, values, is_rising } = block;
        let any = || values[0].clone();
        let unlogged = Best { until: UNLOGGED, settled: any(), logged: any(), newest: any() };
        self.bests.resize(states.len(), unlogged);
        let bests = &mut self.bests[..states.len()];
        if is_rising {
            answers.extend(slots.iter().zip(positions).zip(values).map(|((&slot, &position), value)| {
                let best = &mut bests[slot as usize];
                best.add(&mut states[slot as usize], window, position, value);
                best.answer::<MAX>()
            }));
        } else {
            let mut answered = 0;
            for (row, &slot) in slots.iter().enumerate() {
                bests[slot as usize].add(&mut states[slot as usize], window, positions[row], &values[row]);
                if positions.get(row + 1) != Some(&positions[row]) {
                    answers.extend(
                        slots[answered..=row].iter().map(|&slot| bests[slot as usize].answer::<MAX>()),
                    );
                    answered = row + 1;
                }
            }
        }
        self.slots.extend_from_slice(slots);
        self.positions.extend_from_slice(positions);
        self.values.extend_from_slice(values);
    }

    /// The rows that no newer one of their key reaches, from the newest. It marks every key as unlogged.
    fn survivors(&mut self) -> Vec<u32> {
        let (mut rows, mut count, bests) = (vec![0; self.slots.len()], 0, &mut self.bests[..]);
        for (row, (&slot, value)) in self.slots.iter().zip(&self.values).enumerate().rev() {
            let best = &mut bests[slot as usize];
            let is_newest = std::mem::replace(&mut best.until, UNLOGGED) != UNLOGGED;
            let survives = is_newest | !reaches::<V, MAX>(&best.newest, value);
            best.newest = better::<V, MAX>(value, &best.newest);
            rows[count] = row as u32;
            count += usize::from(survives);
        }
        rows.truncate(count);
        rows
    }

    /// Says how many records have gone to their staircases.
    fn empty_into(&mut self, states: &mut [Stairs<V, MAX>]) -> usize {
        let survivors = self.survivors();
        for row in survivors.iter().rev().map(|&row| row as usize) {
            let at = Place::sliding(self.positions[row], self.positions[row], 0);
            states[self.slots[row] as usize].insert(at, &self.values[row], ());
        }
        self.slots.clear();
        self.positions.clear();
        self.values.clear();
        survivors.len()
    }
}

impl<V: PartialOrd + Data, const MAX: bool> Backlog<V, Stairs<V, MAX>, Option<V>> for Log<V, MAX> {
    fn slide(
        &mut self,
        states: &mut [Stairs<V, MAX>],
        block: MixedBlock<'_, V>,
        answers: &mut Vec<Option<V>>,
    ) -> usize {
        let (positions, mut done) = (block.positions, 0);
        let most_rows = (ROWS_A_KEY * states.len()).clamp(FEWEST_ROWS, MOST_ROWS);
        while done < positions.len() && self.pause == 0 && states.len() <= MOST_KEYS {
            let first = self.positions.first().unwrap_or(&positions[done]);
            let fitting = count_before(&positions[done..], first.saturating_add(block.window.size()));
            let rows = self.slots.len();
            if fitting > 0 && rows < most_rows {
                self.append(states, block.part(done..done + fitting), answers);
                done += fitting;
            } else {
                let survivors = self.empty_into(states);
                if !has_paid(rows, survivors) {
                    self.pause = PAUSE * rows.max(FEWEST_ROWS);
                }
            }
        }
        self.pause = self.pause.saturating_sub(positions.len() - done);
        done
    }

    fn holds(&self, slot: Slot) -> bool {
        self.bests.get(slot as usize).is_some_and(|best| best.until != UNLOGGED)
    }

    fn settle(&mut self, states: &mut [Stairs<V, MAX>]) {
        self.empty_into(states);
    }
}
