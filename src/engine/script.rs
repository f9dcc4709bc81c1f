//! What a planner asks of the statistics.

use std::ops::Range;

use super::run::Rows;
use crate::table::Slot;
use crate::vector;

/// One instruction. Rows are those of the script's batch.
#[derive(Clone, Debug)]
pub(super) enum Step {
    /// For each row: expire, insert, answer. In a time window, rows of one time answer together.
    Slide { rows: Range<usize> },
    /// Inserts rows that all lie in one pane.
    Insert { rows: Range<usize>, pane: i64 },
    /// Inserts rows that each lie in the pane given for them.
    InsertEach { rows: Range<usize> },
    /// For some of the `merges`: adds the state in the second slot to that in the first.
    Merge { pairs: Range<usize> },
    /// For some of the `targets`: expire to `start`, answer, and expire to `next_start`.
    Refresh { targets: Range<usize>, start: i64, next_start: i64 },
    /// Starts the states of some of the `targets` afresh.
    Clear { targets: Range<usize> },
}

/// The steps for one batch, which each statistic takes in one call.
#[derive(Default)]
pub struct Script {
    pub(super) steps: Vec<Step>,
    pub(super) rows: Rows,
    /// Each row's ordinal within its key, in a row window. Otherwise its time is its position.
    pub(super) ordinals: Vec<i64>,
    pub(super) panes: Vec<i64>,
    pub(super) targets: Vec<Slot>,
    pub(super) merges: Vec<(Slot, Slot)>,
    /// Every slot is less than this.
    pub(super) room: usize,
    /// How many answers the steps give.
    pub(super) answers: usize,
}

/// The fewest rows of one key that are worth a statistic's fast form.
const BLOCK: usize = 32;
/// The most, which bounds what a search costs when its block is cut short.
const LONGEST_BLOCK: usize = 4096;

impl Script {
    /// How many rows the batch has.
    pub fn rows(&self) -> usize {
        self.rows.times.len()
    }

    pub(super) fn positions(&self) -> &[i64] {
        if self.ordinals.is_empty() { &self.rows.times } else { &self.ordinals }
    }

    pub(super) fn clear(&mut self, slot: Slot) {
        let next = self.targets.len();
        self.targets.push(slot);
        match self.steps.last_mut() {
            Some(Step::Clear { targets }) if targets.end == next => targets.end += 1,
            _ => self.steps.push(Step::Clear { targets: next..next + 1 }),
        }
    }

    pub(super) fn refresh(&mut self, slots: &[Slot], start: i64, next_start: i64) {
        let targets = self.targets.len()..self.targets.len() + slots.len();
        self.targets.extend(slots);
        self.answers += slots.len();
        self.steps.push(Step::Refresh { targets, start, next_start });
    }

    /// The first long stretch of `rows` that has one key. If there is none, the empty one at their end.
    pub(super) fn next_block(&self, rows: Range<usize>) -> Range<usize> {
        let slots = &self.rows.slots[..rows.end];
        for start in (rows.start..rows.end.saturating_sub(BLOCK - 1)).step_by(BLOCK) {
            let slot = slots[start];
            if slots[start + BLOCK - 1] == slot {
                let length = vector::widest(
                    #[inline(always)]
                    || {
                        vector::count_until(&slots[start..slots.len().min(start + LONGEST_BLOCK)], |other| {
                            *other != slot
                        })
                    },
                );
                if length >= BLOCK {
                    return start..start + length;
                }
            }
        }
        rows.end..rows.end
    }

    /// As [`next_block`](Self::next_block), but no row of it shares its answer with another.
    pub(super) fn next_untied_block(&self, rows: Range<usize>) -> Range<usize> {
        let mut from = rows.start;
        loop {
            let block = self.next_block(from..rows.end);
            if block.is_empty() || !self.ordinals.is_empty() {
                return block;
            }
            if let Some(untied) = block.clone().step_by(BLOCK).find_map(|start| self.untied(start..block.end))
            {
                return untied;
            }
            from = block.end;
        }
    }

    /// The rows at the start of `rows` that each have a time of their own, if they are enough.
    fn untied(&self, rows: Range<usize>) -> Option<Range<usize>> {
        let times = &self.rows.times;
        let with_neighbours = rows.start.saturating_sub(1)..times.len().min(rows.end + 1);
        let rising = vector::widest(
            #[inline(always)]
            || vector::count_chain(&times[with_neighbours.clone()], |time, next| time < next),
        );
        let end = if rising == with_neighbours.len() { rows.end } else { with_neighbours.start + rising - 1 };
        (end >= rows.start + BLOCK).then_some(rows.start..end)
    }
}
