//! Takes a statistic through a script, and finds the blocks of one key that suit its fast forms.

use std::ops::Range;

use super::script::{Script, Step};
use crate::error::Result;
use crate::table::Slot;
use crate::vector;
use crate::window::Window;

/// The fewest rows of one key that are worth a fast form.
const BLOCK: usize = 32;
/// The most, which bounds what a search costs when its block is cut short.
const LONGEST_BLOCK: usize = 4096;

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

/// When a window that slides over rows answers them.
#[derive(Clone, Copy)]
pub(super) enum Answering {
    Never,
    EachRow,
    /// Rows of one time answer together.
    EachTime,
}

/// The loops that are compiled for each summary. A block has one key, and no missing value.
pub(super) trait Player {
    fn slide(&mut self, rows: Range<usize>, answers: Answering);
    fn slide_block(&mut self, rows: Range<usize>);
    /// `pane` is that of all the rows, or else the script has each one's.
    fn insert(&mut self, rows: Range<usize>, pane: Option<i64>);
    fn insert_block(&mut self, rows: Range<usize>, pane: i64);
    fn merge(&mut self, slot: Slot, lent: Slot);
    fn refresh(&mut self, slots: &[Slot], start: i64, next_start: i64);
    fn clear(&mut self, slots: &[Slot]);
}

/// What decides how one statistic plays a script.
pub(super) struct Part<'a> {
    pub span: Span,
    pub has_kernel: bool,
    pub is_present: &'a [bool],
}

impl Part<'_> {
    pub fn play(&self, script: &Script, player: &mut dyn Player) {
        for step in &script.steps {
            match (step.clone(), self.span.surplus) {
                (Step::Slide { rows }, _) => self.slide(script, rows, player),
                // The newest part of a window may start inside a pane, so it keeps each position apart.
                (Step::Insert { rows, .. } | Step::InsertEach { rows }, Some(_)) => {
                    player.slide(rows, Answering::Never)
                }
                (Step::Insert { rows, pane }, None) => self.insert(script, rows, Some(pane), player),
                (Step::InsertEach { rows }, None) => self.insert(script, rows, None, player),
                (Step::Merge { pairs }, _) => {
                    script.merges[pairs].iter().for_each(|&(slot, lent)| player.merge(slot, lent))
                }
                (Step::Refresh { targets, start, next_start }, None) => {
                    player.refresh(&script.targets[targets], start, next_start)
                }
                (Step::Refresh { targets, start, .. }, Some(surplus)) => {
                    player.refresh(&script.targets[targets], start + surplus, start + surplus);
                }
                (Step::Clear { targets }, _) => player.clear(&script.targets[targets]),
            }
        }
    }

    fn slide(&self, script: &Script, mut rows: Range<usize>, player: &mut dyn Player) {
        let answers = if self.span.window.is_over_rows() { Answering::EachRow } else { Answering::EachTime };
        let mut done = rows.start;
        while self.has_kernel && !rows.is_empty() {
            let block = script.next_untied_block(rows.clone());
            rows.start = block.end;
            if self.is_whole(&block) {
                player.slide(done..block.start, answers);
                done = block.end;
                player.slide_block(block);
            }
        }
        player.slide(done..rows.end, answers);
    }

    fn insert(&self, script: &Script, mut rows: Range<usize>, pane: Option<i64>, player: &mut dyn Player) {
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
    fn next_untied_block(&self, rows: Range<usize>) -> Range<usize> {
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
