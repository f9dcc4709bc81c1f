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
use crate::vector::{Marks, count_before};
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
    /// The keys that have a record in the log.
    keys: Vec<Slot>,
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
    /// The best of its records in the log, or of those that the pass from the newest end has seen.
    logged: V,
    /// The row of the newest in the log.
    newest: usize,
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

/// What a [`Best`] is renewed from, which is seldom.
struct Renewal<'a, V, const MAX: bool> {
    states: &'a mut [Stairs<V, MAX>],
    window: Window,
    keys: &'a mut Vec<Slot>,
}

impl<V: PartialOrd + Data, const MAX: bool> Renewal<'_, V, MAX> {
    #[cold]
    fn renew(&mut self, best: &mut Best<V>, slot: Slot, position: i64, value: &V) {
        if best.until == UNLOGGED {
            best.logged = value.clone();
            self.keys.push(slot);
        }
        let stairs = &mut self.states[slot as usize];
        stairs.expire(self.window.start_for(position));
        (best.until, best.settled) = match stairs.top() {
            Some((oldest, top, ())) => (oldest.saturating_add(self.window.size()), top.clone()),
            None => (NEVER, value.clone()),
        };
    }
}

impl<V: PartialOrd + Data> Best<V> {
    #[inline(always)]
    fn answer<const MAX: bool>(&self) -> Option<V> {
        Some(better::<V, MAX>(&self.settled, &self.logged))
    }
}

impl<V, const MAX: bool> Default for Log<V, MAX> {
    fn default() -> Self {
        let (bests, keys, slots, positions, values) = Default::default();
        Self { bests, keys, slots, positions, values, pause: 0 }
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
        let unlogged = Best { until: UNLOGGED, settled: any(), logged: any(), newest: 0 };
        self.bests.resize(states.len(), unlogged);
        let (bests, first) = (&mut self.bests[..], self.slots.len());
        let renewal = &mut Renewal { states, window, keys: &mut self.keys };
        let mut add = |best: &mut Best<V>, row: usize, slot: Slot, position: i64, value: &V| {
            if position >= best.until {
                renewal.renew(best, slot, position, value);
            }
            (best.logged, best.newest) = (better::<V, MAX>(&best.logged, value), row);
        };
        let rows = (first..first + slots.len()).zip(slots).zip(positions).zip(values);
        if is_rising {
            answers.extend(rows.map(move |(((row, &slot), &position), value)| {
                let best = &mut bests[slot as usize];
                add(best, row, slot, position, value);
                best.answer::<MAX>()
            }));
        } else {
            let mut answered = 0;
            for (end, (((row, &slot), &position), value)) in (1..).zip(rows) {
                add(&mut bests[slot as usize], row, slot, position, value);
                if positions.get(end) != Some(&position) {
                    answers.extend(
                        slots[answered..end].iter().map(|&slot| bests[slot as usize].answer::<MAX>()),
                    );
                    answered = end;
                }
            }
        }
        self.slots.extend_from_slice(slots);
        self.positions.extend_from_slice(positions);
        self.values.extend_from_slice(values);
    }

    /// The rows that no newer one of their key reaches, each key's from its newest. It marks every key as unlogged.
    fn survivors(&mut self) -> Vec<u32> {
        let (mut rows, bests) = (Vec::with_capacity(4 * self.keys.len()), &mut self.bests[..]);
        for slot in self.keys.drain(..) {
            let best = &mut bests[slot as usize];
            (best.until, best.logged) = (UNLOGGED, self.values[best.newest].clone());
            rows.push(best.newest as u32);
        }
        let chunks = self.slots.chunks(Marks::MOST).zip(self.values.chunks(Marks::MOST));
        for (chunk, (slots, values)) in chunks.enumerate().rev() {
            // A key's newest row reaches itself, and so is not listed again.
            let survives = |(&slot, value): (&Slot, &V)| {
                let passed = &mut bests[slot as usize].logged;
                let survives = !reaches::<V, MAX>(passed, value);
                *passed = better::<V, MAX>(value, passed);
                survives
            };
            let last = chunk * Marks::MOST + slots.len() - 1;
            for back in Marks::of(slots.iter().zip(values).rev().map(survives)) {
                rows.push((last - back) as u32);
            }
        }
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
