//! Plans frames: an answer for each record, from rows that may lie well before it or after it.
//!
//! Every row is held until two things have happened, in either order. It is *answered* once its frame is
//! complete, and *inserted* just before the first answer that covers it. A lag delays the second, and a
//! lead the first.

use std::ops::Range;

use super::held::Held;
use super::ledger::Ledger;
use super::lives::Lives;
use super::run::Run;
use super::script::{Framing, Script};
use super::ties::untie;
use super::windowed::{Plan, Planner};
use crate::event::NEVER;
use crate::prefetch::look_ahead;
use crate::table::Slot;
use crate::window::Reach;

/// The index of no row.
const NONE: u32 = u32::MAX;

/// One key's held rows, each of which knows the next.
#[derive(Clone, Copy)]
struct Chain {
    to_insert: u32,
    to_answer: u32,
    newest: u32,
}

impl Chain {
    const EMPTY: Self = Self { to_insert: NONE, to_answer: NONE, newest: NONE };
}

pub(crate) struct EachFrame {
    reach: Reach,
    lives: Lives,
    /// By slot.
    chains: Vec<Chain>,
    /// For each held row that has had its turn, the next of its key.
    next: Vec<u32>,
    /// The first held row that has no answer, and its time.
    unanswered: usize,
    oldest: i64,
    /// The period of the last answer, in a period so far.
    period: Range<i64>,
}

/// A plan in the making. Its rows are indices of held ones.
#[derive(Default)]
struct Draft {
    script: Script,
    inserted: Vec<u32>,
    answered: Vec<u32>,
}

fn slot_of(held: &Held, row: usize) -> Slot {
    held.run.as_ref().expect("a marked row is held").rows.slots[row]
}

impl EachFrame {
    pub fn new(reach: Reach) -> Self {
        let lives = Lives::of_frames(reach);
        Self {
            reach,
            lives,
            chains: Vec::new(),
            next: Vec::new(),
            unanswered: 0,
            oldest: NEVER,
            period: 0..0,
        }
    }

    /// Adds the next held row to its key's chain.
    #[inline]
    fn link(&mut self, slot: Slot, held: &Held) {
        let (row, chain) = (self.next.len() as u32, &mut self.chains[slot as usize]);
        if chain.to_insert.min(chain.to_answer) != NONE {
            self.next[chain.newest as usize] = row;
        }
        self.next.push(NONE);
        let mark = held.marks[row as usize];
        chain.newest = row;
        chain.to_insert = chain.to_insert.min(if mark.is_inserted { NONE } else { row });
        chain.to_answer = chain.to_answer.min(if mark.is_answered { NONE } else { row });
    }

    /// Makes the chains again, after the held rows have moved.
    fn relink(&mut self, held: &Held) {
        let slots = held.run.as_ref().map_or(&[][..], |run| &run.rows.slots);
        slots.iter().for_each(|&slot| self.chains[slot as usize] = Chain::EMPTY);
        (self.next, self.unanswered) = (Vec::new(), 0);
        slots.iter().for_each(|&slot| self.link(slot, held));
    }

    fn find_oldest(&mut self, held: &Held) {
        self.unanswered += held.marks[self.unanswered..].iter().take_while(|mark| mark.is_answered).count();
        self.oldest =
            held.run.as_ref().and_then(|run| run.rows.times.get(self.unanswered)).map_or(NEVER, |time| *time);
    }

    /// Takes a key's rows up to the position `last` off its chain, and shows them to `take`.
    #[inline]
    fn take_up_to(&mut self, slot: Slot, last: i64, held: &mut Held, mut take: impl FnMut(u32, i64)) {
        let row = &mut self.chains[slot as usize].to_insert;
        while let Some(mark) = held.marks.get_mut(*row as usize).filter(|mark| mark.position <= last) {
            mark.is_inserted = true;
            held.closed += usize::from(mark.is_answered);
            take(*row, mark.position);
            *row = self.next[*row as usize];
        }
    }

    /// Answers a key's oldest row that has no answer.
    #[inline]
    fn answer(&mut self, slot: Slot, held: &mut Held, Draft { script, inserted, answered }: &mut Draft) {
        let row = self.chains[slot as usize].to_answer;
        self.chains[slot as usize].to_answer = self.next[row as usize];
        let mark = &mut held.marks[row as usize];
        mark.is_answered = true;
        held.closed += usize::from(mark.is_inserted);

        let (start, last) =
            (self.reach.start(mark.position, &mut self.period), self.reach.last(mark.position));
        let (first_new, slides) = (inserted.len(), self.reach.slides());
        self.take_up_to(slot, last, held, |row, position| {
            if position >= start {
                inserted.push(row);
                script.ordinals.push(position);
                script.panes.push(if slides { position } else { start });
            }
        });
        script.frame(Framing { slot, rows: first_new..inserted.len(), start });
        answered.push(row);
    }

    /// Whether the frame of a row is complete, once all positions before `limit` have had their turn.
    #[inline]
    fn is_complete(&self, position: i64, limit: i64) -> bool {
        position.max(self.reach.last(position)) < limit
    }

    /// Answers the rows whose frames are complete because no row before `time` is still to come.
    fn answer_before(&mut self, time: i64, held: &mut Held, draft: &mut Draft) {
        while let Some(mark) = held.marks[..self.next.len()].get(self.unanswered) {
            if !mark.is_answered {
                if time < NEVER
                    && (self.reach.window.is_over_rows() || !self.is_complete(mark.position, time))
                {
                    return;
                }
                self.answer(slot_of(held, self.unanswered), held, draft);
            }
            self.unanswered += 1;
        }
    }

    /// Ends a key's life: its last frames get no more rows, and its last rows enter no frame.
    fn finish(&mut self, slot: Slot, held: &mut Held, draft: &mut Draft) {
        while self.chains[slot as usize].to_answer != NONE {
            self.answer(slot, held, draft);
        }
        self.take_up_to(slot, NEVER, held, |_, _| {});
        draft.script.clear(&[slot]);
    }

    fn take_in(&mut self, mut run: Run, ledger: &mut Ledger, draft: &mut Draft) {
        untie(&mut run.rows);
        let (mut numbered, is_over_rows) = (Script::default(), self.reach.window.is_over_rows());
        let mut restarts = self.lives.follow(&run.rows, ledger, &mut numbered).into_iter().peekable();
        let positions = if is_over_rows { numbered.ordinals } else { run.rows.times.clone() };
        let (slots, held) = (run.rows.slots.clone(), &mut ledger.held);
        held.append(run, &positions);
        for (row, (&slot, &position)) in slots.iter().zip(&positions).enumerate() {
            look_ahead(&self.chains, &slots, row);
            if !is_over_rows {
                self.answer_before(position, held, draft);
            }
            if restarts.next_if_eq(&row).is_some() {
                self.finish(slot, held, draft);
            }
            self.link(slot, held);
            let oldest = self.chains[slot as usize].to_answer as usize;
            if is_over_rows && self.is_complete(held.marks[oldest].position, position + 1) {
                self.answer(slot, held, draft);
            }
        }
    }
}

impl Planner for EachFrame {
    fn plan(&mut self, frontier: i64, ledger: &mut Ledger) -> Option<Plan> {
        self.chains.resize(ledger.tracks.len(), Chain::EMPTY);
        let (run, mut draft) = (ledger.records.take_some_before(frontier), Draft::default());
        let limit = run.as_ref().map_or(frontier, |run| run.rows.times[0]);
        self.answer_before(limit, &mut ledger.held, &mut draft);
        for slot in self.lives.free_before(limit, ledger) {
            self.finish(slot, &mut ledger.held, &mut draft);
        }
        match run {
            Some(run) => self.take_in(run, ledger, &mut draft),
            None if draft.script.steps.is_empty() => return None,
            None => {}
        }
        let held = &mut ledger.held;
        let gather =
            |rows: &[u32]| held.run.as_ref().filter(|_| !rows.is_empty()).map(|run| run.gather(rows));
        let plan = Plan {
            script: draft.script,
            answered: gather(&draft.answered),
            ..Plan::of(gather(&draft.inserted))
        };
        if held.compact() {
            self.relink(held);
        }
        self.find_oldest(held);
        Some(plan)
    }

    fn next_due(&self) -> i64 {
        self.oldest
    }

    fn looks_ahead(&self) -> bool {
        self.reach.lag < 0
    }

    fn lead(&self) -> Option<i64> {
        self.reach.lead()
    }

    fn resume(&mut self, _: i64, ledger: &mut Ledger) {
        self.lives.resume(ledger);
        self.chains.resize(ledger.tracks.len(), Chain::EMPTY);
        self.relink(&ledger.held);
        self.find_oldest(&ledger.held);
    }
}
