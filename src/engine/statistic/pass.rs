//! The loops that are compiled for each summary.

use std::ops::Range;

use super::{Masked, States, has_value};
use crate::engine::play::Player;
use crate::engine::script::{Framing, Script, View};
use crate::prefetch::{AHEAD, FEW_STATES, look_ahead, prefetch_slot};
use crate::summaries::summary::{Block, MixedBlock, MixedPane, PaneBlock, Place, Summary};
use crate::table::Slot;

/// The queues of so many keys stay in the cache.
const FEW_QUEUES: usize = 64;
/// How many rows are taken between two requests for memory.
const STRIDE: usize = AHEAD / 2;

/// A summary's way through one script.
pub(super) struct Pass<'a, V, S: Summary<V>> {
    pub statistic: &'a mut States<V, S>,
    pub script: &'a Script,
    pub column: &'a Masked<'a, V>,
    pub answers: Vec<S::Answer>,
}

/// Asks for what `count` rows will need, a stride or two after the first of `slots`.
#[inline(never)]
fn ask_ahead<V, S: Summary<V>>(summary: &S, states: &[S::State], slots: &[Slot], count: usize) {
    if states.len() > FEW_STATES {
        (0..count).for_each(|row| look_ahead(states, slots, row));
    }
    slots.iter().skip(STRIDE).take(count).for_each(|&slot| summary.prefetch(&states[slot as usize]));
}

impl<V, S: Summary<V>> Player for Pass<'_, V, S> {
    fn slide(&mut self, rows: Range<usize>, is_answered: bool) {
        let (summary, window) = (&self.statistic.summary, self.statistic.span.window);
        let (states, mut answers) = (&mut self.statistic.states[..], std::mem::take(&mut self.answers));
        let (values, is_present) = (&self.column.values[..rows.end], self.column.is_present);
        let View { slots, positions, times, orders } = self.script.view(rows.end);
        let stride = if states.len() > FEW_QUEUES { STRIDE } else { rows.len().max(1) };
        for start in rows.clone().step_by(stride) {
            let end = rows.end.min(start + stride);
            if states.len() > FEW_QUEUES {
                ask_ahead(summary, states, &self.script.rows.slots[start..], end - start);
            }
            for row in start..end {
                let state = &mut states[slots[row] as usize];
                summary.slide_to(state, positions[row], window.size());
                if has_value(is_present, row) {
                    let at = Place::sliding(positions[row], times[row], orders[row]);
                    summary.insert(state, at, &values[row]);
                }
                if is_answered {
                    // With no growing to survive, an answer stays in registers.
                    assert!(answers.len() != answers.capacity(), "a script counts its answers");
                    answers.push(summary.answer(state));
                }
            }
        }
        self.answers = answers;
    }

    fn answer(&mut self, rows: Range<usize>) {
        let slots = &self.script.rows.slots;
        for row in rows.clone() {
            let answer = match self.answers.last() {
                Some(same) if row > rows.start && slots[row] == slots[row - 1] => same.clone(),
                _ => self.statistic.answer(&self.statistic.states[slots[row] as usize]),
            };
            self.answers.push(answer);
        }
    }

    fn slide_block(&mut self, rows: Range<usize>) {
        let States { summary, states, span, .. } = &mut *self.statistic;
        if let Some(kernel) = summary.kernel() {
            let View { slots, positions, .. } = self.script.view(rows.end);
            let (positions, values) = (&positions[rows.start..], &self.column.values[rows.clone()]);
            let block = Block { window: span.window, positions, values };
            kernel(&mut states[slots[rows.start] as usize], block, &mut self.answers);
        }
    }

    fn defer(&mut self, rows: Range<usize>) -> usize {
        let States { backlog, states, span, .. } = &mut *self.statistic;
        let View { slots, positions, .. } = self.script.view(rows.end);
        let (values, is_rising) = (self.column.values, self.script.rows.is_rising);
        let block = MixedBlock { window: span.window, slots, positions, values, is_rising }.part(rows);
        backlog.as_mut().map_or(0, |backlog| backlog.slide(states, block, &mut self.answers))
    }

    fn defer_pane(&mut self, rows: Range<usize>, pane: i64) -> bool {
        let States { backlog, states, .. } = &mut *self.statistic;
        let (slots, values) = (&self.script.rows.slots[rows.clone()], &self.column.values[rows]);
        backlog.as_mut().is_some_and(|backlog| backlog.insert(states, MixedPane { pane, slots, values }))
    }

    fn settle(&mut self) {
        self.statistic.settle();
    }

    #[inline(never)]
    fn insert(&mut self, rows: Range<usize>, pane: Option<i64>) {
        let (summary, states) = (&self.statistic.summary, &mut self.statistic.states[..]);
        let (values, is_present) = (&self.column.values[..rows.end], self.column.is_present);
        let View { slots, positions, times, orders } = self.script.view(rows.end);
        let panes = &self.script.panes[..];
        let looks_ahead = self.script.room > FEW_STATES;
        // The usual case of a compound time window is spared three tests for each row.
        if let (Some(pane), [], false) = (pane, is_present, looks_ahead) {
            for row in rows {
                let at = Place { position: positions[row], pane, time: times[row], order: orders[row] };
                summary.insert(&mut states[slots[row] as usize], at, &values[row]);
            }
            return;
        }
        for row in rows {
            if looks_ahead {
                look_ahead(states, &self.script.rows.slots, row);
            }
            if has_value(is_present, row) {
                let pane = if let Some(pane) = pane { pane } else { panes[row] };
                let at = Place { position: positions[row], pane, time: times[row], order: orders[row] };
                summary.insert(&mut states[slots[row] as usize], at, &values[row]);
            }
        }
    }

    fn insert_block(&mut self, rows: Range<usize>, pane: i64) {
        let (start, values) = (rows.start, &self.column.values[rows.clone()]);
        let View { slots, positions, times, orders } = self.script.view(rows.end);
        let block = PaneBlock {
            pane,
            positions: &positions[start..],
            times: &times[start..],
            orders: &orders[start..],
            values,
        };
        self.statistic.summary.insert_block(&mut self.statistic.states[slots[start] as usize], block);
    }

    fn merge(&mut self, slot: Slot, lent: Slot) {
        let other = self.statistic.take(lent);
        self.statistic.summary.merge(&mut self.statistic.states[slot as usize], other);
    }

    fn refresh(&mut self, slots: &[Slot], start: i64, next_start: i64) {
        for (index, &slot) in slots.iter().enumerate() {
            look_ahead(&self.statistic.states, slots, index);
            self.statistic.expire(slot, start);
            self.answers.push(self.statistic.answer(&self.statistic.states[slot as usize]));
            self.statistic.expire(slot, next_start);
        }
    }

    fn frames(&mut self, frames: &[Framing]) {
        for (index, Framing { slot, rows, start }) in frames.iter().cloned().enumerate() {
            if let Some([near, .., far]) = frames.get(index + STRIDE..=index + AHEAD) {
                prefetch_slot(&self.statistic.states, far.slot);
                self.statistic.summary.prefetch(&self.statistic.states[near.slot as usize]);
            }
            self.insert(rows, None);
            self.statistic.expire(slot, start);
            self.answers.push(self.statistic.answer(&self.statistic.states[slot as usize]));
        }
    }

    fn clear(&mut self, slots: &[Slot]) {
        self.statistic.settle_for(slots);
        let States { summary, states, span, .. } = &mut *self.statistic;
        for (index, &slot) in slots.iter().enumerate() {
            look_ahead(states, slots, index);
            states[slot as usize] = summary.start(span.window);
        }
    }
}
