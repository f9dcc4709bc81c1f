//! Takes a statistic through a script, and finds the blocks of one key that suit its fast forms.

use std::ops::Range;

use super::script::{Framing, Script, Step};
use crate::error::Result;
use crate::table::Slot;
use crate::vector;
use crate::window::Window;

/// The fewest rows of one key that are worth a fast form.
const BLOCK: usize = 32;

/// The part of an operator's window that a statistic covers.
#[derive(Clone, Copy)]
pub struct Span {
    pub(super) window: Window,
    /// By how much the operator's window is longer, for a statistic of only its newest part.
    pub(super) surplus: Option<i64>,
}

impl From<Window> for Span {
    fn from(window: Window) -> Self {
        Self { window, surplus: None }
    }
}

impl Span {
    /// The newest `size` of a window, as [`last`](crate::algebra::last) has it, with no type of its own.
    pub fn last(size: i64, window: Window) -> Result<Self> {
        Ok(Self { window: window.suffix(size)?, surplus: Some(window.size() - size) })
    }

    pub(super) fn settings(&self, of_summary: String) -> String {
        if self.surplus.is_some() {
            format!("last({}, {of_summary})", self.window.size())
        } else {
            of_summary
        }
    }
}

/// What a summary can be asked to do. A block has one key, and no missing value.
pub(super) trait Player {
    /// Expires and inserts for each row, and if `answers`, answers it.
    fn slide(&mut self, rows: Range<usize>, answers: bool);
    /// Answers rows that have all been inserted.
    fn answer(&mut self, rows: Range<usize>);
    fn slide_block(&mut self, rows: Range<usize>);
    /// Has the backlog answer some of the first rows, and says how many.
    fn defer(&mut self, rows: Range<usize>) -> usize;
    /// Has the backlog take rows of one pane, and says whether it has.
    fn defer_pane(&mut self, rows: Range<usize>, pane: i64) -> bool;
    /// Empties the backlog into the states.
    fn settle(&mut self);
    /// `pane` is that of all the rows, or else the script has each one's.
    fn insert(&mut self, rows: Range<usize>, pane: Option<i64>);
    fn insert_block(&mut self, rows: Range<usize>, pane: i64);
    fn merge(&mut self, slot: Slot, lent: Slot);
    fn refresh(&mut self, slots: &[Slot], start: i64, next_start: i64);
    fn frames(&mut self, frames: &[Framing]);
    fn clear(&mut self, slots: &[Slot]);
}

/// What decides how one statistic plays a script.
pub(super) struct Part<'a> {
    pub span: Span,
    pub has_kernel: bool,
    pub has_backlog: bool,
    pub is_present: &'a [bool],
    /// For the newest part of a window, the least position that each slot's next refresh covers.
    pub floors: &'a mut [i64],
}

impl Part<'_> {
    pub fn play(&mut self, script: &Script, player: &mut dyn Player) {
        for step in &script.steps {
            let minds_backlog = matches!(step, Step::Slide { .. } | Step::Insert { .. } | Step::Clear { .. });
            if self.has_backlog && !minds_backlog {
                player.settle();
            }
            match (step.clone(), self.span.surplus) {
                (Step::Slide { rows }, _) => self.slide(script, rows, player),
                // The newest part of a window may start inside a pane, so it keeps each position apart.
                (Step::Insert { rows, .. } | Step::InsertEach { rows }, Some(_)) => {
                    self.insert_newest(script, rows, player)
                }
                (Step::Insert { rows, pane }, None) => self.insert(script, rows, Some(pane), player),
                (Step::InsertEach { rows }, None) => self.insert(script, rows, None, player),
                (Step::Merge { pairs }, _) => {
                    script.merges[pairs].iter().for_each(|&(slot, lent)| player.merge(slot, lent))
                }
                (Step::Refresh { targets, start, next_start }, None) => {
                    player.refresh(&script.targets[targets], start, next_start)
                }
                (Step::Refresh { targets, start, next_start }, Some(surplus)) => {
                    let (slots, floor) = (&script.targets[targets], next_start.saturating_add(surplus));
                    player.refresh(slots, start + surplus, floor);
                    self.set_floors(slots, floor);
                }
                (Step::Frames { frames }, None) => player.frames(&script.frames[frames]),
                (Step::Frames { frames }, Some(surplus)) => {
                    for Framing { slot, rows, start } in script.frames[frames].iter().cloned() {
                        self.set_floors(&[slot], start + surplus);
                        self.insert_newest(script, rows, player);
                        player.refresh(&[slot], start + surplus, start + surplus);
                    }
                }
                (Step::Clear { targets }, _) => {
                    player.clear(&script.targets[targets.clone()]);
                    self.set_floors(&script.targets[targets], i64::MIN);
                }
            }
        }
    }

    fn set_floors(&mut self, slots: &[Slot], floor: i64) {
        if self.span.surplus.is_some() {
            slots.iter().for_each(|&slot| self.floors[slot as usize] = floor);
        }
    }

    /// Leaves out the rows that no refresh will cover, which would blur an estimate.
    fn insert_newest(&self, script: &Script, rows: Range<usize>, player: &mut dyn Player) {
        let (view, mut done) = (script.view(rows.end), rows.start);
        for row in rows.clone().filter(|&row| view.positions[row] < self.floors[view.slots[row] as usize]) {
            if done < row {
                player.slide(done..row, false);
            }
            done = row + 1;
        }
        player.slide(done..rows.end, false);
    }

    /// In a time window, rows of one time are all inserted before any is answered.
    fn slide(&self, script: &Script, mut rows: Range<usize>, player: &mut dyn Player) {
        if self.has_backlog {
            if self.suits_backlog(script, &rows) {
                rows.start += player.defer(rows.clone());
            }
            if rows.is_empty() {
                return;
            }
            player.settle();
        }
        if script.rows.is_rising || self.span.window.is_over_rows() {
            return self.slide_untied(script, rows, player);
        }
        let (times, mut done) = (&script.rows.times[..rows.end], rows.start);
        while done < rows.end {
            let rising = done + vector::count_chain(&times[done..], |time, next| time < next);
            if rising == rows.end {
                return self.slide_untied(script, done..rising, player);
            }
            let first_tied = rising - 1;
            self.slide_untied(script, done..first_tied, player);
            done = rising + vector::count_before(&times[rising..], times[first_tied] + 1);
            player.slide(first_tied..done, false);
            player.answer(first_tied..done);
        }
    }

    fn slide_untied(&self, script: &Script, mut rows: Range<usize>, player: &mut dyn Player) {
        let mut done = rows.start;
        while self.has_kernel && rows.len() >= BLOCK {
            let block = script.next_block(rows.clone());
            rows.start = block.end;
            if self.is_whole(&block) {
                player.slide(done..block.start, true);
                done = block.end;
                player.slide_block(block);
            }
        }
        if done < rows.end {
            player.slide(done..rows.end, true);
        }
    }

    fn insert(&self, script: &Script, mut rows: Range<usize>, pane: Option<i64>, player: &mut dyn Player) {
        if self.has_backlog {
            if pane.is_some_and(|pane| {
                self.suits_backlog(script, &rows) && player.defer_pane(rows.clone(), pane)
            }) {
                return;
            }
            player.settle();
        }
        let pane_of = |row: usize| pane.unwrap_or_else(|| script.panes[row]);
        let mut done = rows.start;
        while rows.len() >= BLOCK {
            let block = script.next_block(rows.clone());
            rows.start = block.end;
            if self.is_whole(&block) && pane_of(block.start) == pane_of(block.end - 1) {
                player.insert(done..block.start, pane);
                done = block.end;
                player.insert_block(block.clone(), pane_of(block.start));
            }
        }
        player.insert(done..rows.end, pane);
    }

    /// A long stretch of one key has a faster form.
    fn suits_backlog(&self, script: &Script, rows: &Range<usize>) -> bool {
        self.is_whole(rows) && script.next_block(rows.clone()).is_empty()
    }

    /// Whether a block has rows, and each has a value.
    fn is_whole(&self, block: &Range<usize>) -> bool {
        let is_present = self.is_present.get(block.clone()).unwrap_or_default();
        !block.is_empty() && !vector::any(is_present, |is_present| !is_present)
    }
}

impl Script {
    /// The first long stretch of `rows` that has one key. If there is none, the empty one at their end.
    fn next_block(&self, rows: Range<usize>) -> Range<usize> {
        let slots = &self.rows.slots[..rows.end];
        for start in (rows.start..rows.end.saturating_sub(BLOCK - 1)).step_by(BLOCK) {
            if slots[start + BLOCK - 1] == slots[start] {
                let length = vector::count_same(&slots[start..]);
                if length >= BLOCK {
                    return start..start + length;
                }
            }
        }
        rows.end..rows.end
    }
}
