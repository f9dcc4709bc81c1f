//! What a planner asks of the statistics.

use std::ops::Range;

use super::run::Rows;
use crate::table::Slot;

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
    /// For each of some `frames`: insert its rows, which each lie in the pane given for them, expire, answer.
    Frames { frames: Range<usize> },
    /// Starts the states of some of the `targets` afresh.
    Clear { targets: Range<usize> },
}

/// One record's answer, with the rows that it is the first to cover.
#[derive(Clone)]
pub(super) struct Framing {
    pub slot: Slot,
    pub rows: Range<usize>,
    pub start: i64,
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
    pub(super) frames: Vec<Framing>,
    pub(super) merges: Vec<(Slot, Slot)>,
    /// Every slot is less than this.
    pub(super) room: usize,
    /// How many answers the steps give.
    pub(super) answers: usize,
}

/// The first rows of a script. The columns are cut to one length, which spares loops their checks of bounds.
pub(super) struct View<'a> {
    pub slots: &'a [Slot],
    pub positions: &'a [i64],
    pub times: &'a [i64],
    pub orders: &'a [u64],
}

impl Script {
    /// How many rows the batch has.
    pub fn rows(&self) -> usize {
        self.rows.times.len()
    }

    #[inline]
    pub(super) fn view(&self, rows: usize) -> View<'_> {
        let Rows { times, orders, slots, .. } = &self.rows;
        let positions = if self.ordinals.is_empty() { times } else { &self.ordinals };
        View {
            slots: &slots[..rows],
            positions: &positions[..rows],
            times: &times[..rows],
            orders: &orders[..rows],
        }
    }

    pub(super) fn clear(&mut self, slots: &[Slot]) {
        let added = self.targets.len()..self.targets.len() + slots.len();
        self.targets.extend(slots);
        match self.steps.last_mut() {
            _ if slots.is_empty() => {}
            Some(Step::Clear { targets }) if targets.end == added.start => targets.end = added.end,
            _ => self.steps.push(Step::Clear { targets: added }),
        }
    }

    #[inline]
    pub(super) fn frame(&mut self, framing: Framing) {
        self.frames.push(framing);
        self.answers += 1;
        match self.steps.last_mut() {
            Some(Step::Frames { frames }) => frames.end += 1,
            _ => self.steps.push(Step::Frames { frames: self.frames.len() - 1..self.frames.len() }),
        }
    }

    pub(super) fn refresh(&mut self, slots: &[Slot], start: i64, next_start: i64) {
        let targets = self.targets.len()..self.targets.len() + slots.len();
        self.targets.extend(slots);
        self.answers += slots.len();
        self.steps.push(Step::Refresh { targets, start, next_start });
    }
}
