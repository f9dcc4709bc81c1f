//! Plans the windows that follow each key's own records: sliding ones, and compound ones over rows.

use super::ledger::{Ledger, Track};
use super::run::Rows;
use super::script::{Script, Step};
use super::windowed::{Plan, Planner};
use crate::prefetch::look_ahead;
use crate::table::Slot;
use crate::window::{Pane, Periodic, Window};

/// Frees keys that have been idle for their window's lifetime.
///
/// A live key has one entry in the schedule, and is looked at once for each lifetime, not for each
/// record. The schedule is consulted between batches. A key that falls idle and comes back within one
/// is found by its record.
struct Lives {
    window: Window,
    due: Vec<Slot>,
}

impl Lives {
    fn free_before(&mut self, limit: i64, ledger: &mut Ledger, script: &mut Script) {
        self.due.clear();
        ledger.schedule.drain_before(limit, &mut self.due);
        for (index, &slot) in self.due.iter().enumerate() {
            look_ahead(&ledger.tracks, &self.due, index);
            let empties = ledger.tracks[slot as usize].empties(self.window);
            if empties < limit && empties <= ledger.horizon {
                ledger.free(slot, empties);
                script.clear(slot);
            } else {
                ledger.wake(slot, empties);
            }
        }
    }

    /// Notes each row in its key's track, and gives the rows before which a key starts afresh.
    fn follow(&self, rows: &Rows, ledger: &mut Ledger, script: &mut Script) -> Vec<usize> {
        let (window, mut restarts) = (self.window, Vec::new());
        let longest_gap = window.lifetime().map_or(u64::MAX, |lifetime| lifetime as u64);
        script.ordinals.reserve(if window.is_over_rows() { rows.times.len() } else { 0 });
        for (row, (&time, &slot)) in rows.times.iter().zip(&rows.slots).enumerate() {
            look_ahead(&ledger.tracks, &rows.slots, row);
            let track = ledger.tracks[slot as usize];
            if !track.is_live() {
                ledger.live += 1;
                ledger.wake(slot, Track { last: time, rows: 0 }.empties(window));
            } else if time.wrapping_sub(track.last) as u64 > longest_gap {
                ledger.emptied.push(slot, track.empties(window));
                ledger.tracks[slot as usize].rows = 0;
                restarts.push(row);
            }
            let position = ledger.tracks[slot as usize].step(window, time);
            if window.is_over_rows() {
                script.ordinals.push(position);
            }
        }
        restarts
    }

    /// Starts a plan with the next rows, and gives their restarts. With no rows it only frees keys.
    fn begin(&mut self, frontier: i64, ledger: &mut Ledger) -> Option<(Plan, Vec<usize>)> {
        let mut plan = Plan::of(ledger.records.take_some_before(frontier));
        let limit = plan.records.as_ref().map_or(frontier, |run| run.rows.times[0]);
        if plan.records.is_none() && ledger.schedule.next >= limit {
            return None;
        }
        self.free_before(limit, ledger, &mut plan.script);
        let restarts = plan.records.as_ref().map(|run| self.follow(&run.rows, ledger, &mut plan.script));
        Some((plan, restarts.unwrap_or_default()))
    }

    fn resume(&self, ledger: &mut Ledger) {
        for slot in Vec::from_iter(ledger.live_slots()) {
            ledger.wake(slot, ledger.tracks[slot as usize].empties(self.window));
        }
    }
}

/// Answers each record.
pub(crate) struct EachRecord(Lives);

impl EachRecord {
    pub fn new(window: Window) -> Self {
        Self(Lives { window, due: Vec::new() })
    }
}

impl Planner for EachRecord {
    fn plan(&mut self, frontier: i64, ledger: &mut Ledger) -> Option<Plan> {
        let (mut plan, restarts) = self.0.begin(frontier, ledger)?;
        let Some(Rows { times, slots, .. }) = plan.records.as_ref().map(|run| &run.rows) else {
            return Some(plan);
        };
        let mut done = 0;
        for row in restarts {
            // Rows of one time stay together. None of those before this one has its key.
            let ties = times[done..row].iter().rev().take_while(|time| **time == times[row]);
            let cut = if times[done] == times[row] { done } else { row - ties.count() };
            plan.script.steps.extend((done < cut).then_some(Step::Slide { rows: done..cut }));
            plan.script.clear(slots[row]);
            done = cut;
        }
        plan.script.steps.push(Step::Slide { rows: done..times.len() });
        plan.script.answers = times.len();
        Some(plan)
    }

    fn resume(&mut self, _: i64, ledger: &mut Ledger) {
        self.0.resume(ledger);
    }
}

/// Refreshes a key after each period of its rows.
pub(crate) struct EveryFewRows {
    lives: Lives,
    periodic: Periodic,
    /// For each slot, the pane of its last row, which spares most rows the divisions.
    panes: Vec<Pane>,
}

impl EveryFewRows {
    pub fn new(periodic: Periodic) -> Self {
        Self { lives: Lives { window: periodic.window, due: Vec::new() }, periodic, panes: Vec::new() }
    }
}

impl Planner for EveryFewRows {
    fn plan(&mut self, frontier: i64, ledger: &mut Ledger) -> Option<Plan> {
        let (mut plan, restarts) = self.lives.begin(frontier, ledger)?;
        let Plan { script, records: Some(run), refreshes } = &mut plan else { return Some(plan) };
        self.panes.resize(ledger.tracks.len(), Pane::EMPTY);
        let (mut restarts, mut done) = (restarts.into_iter().peekable(), 0);
        let mut insert_up_to = |end: usize, next: usize, script: &mut Script| {
            script.steps.extend((done < end).then_some(Step::InsertEach { rows: done..end }));
            done = next;
        };
        for (row, &slot) in run.rows.slots.iter().enumerate() {
            look_ahead(&self.panes, &run.rows.slots, row);
            if restarts.next_if_eq(&row).is_some() {
                insert_up_to(row, row, script);
                script.clear(slot);
            }
            let (position, pane) = (script.ordinals[row], &mut self.panes[slot as usize]);
            pane.seek(&self.periodic, position);
            script.panes.push(pane.first);
            match pane.refresh {
                None => insert_up_to(row, row + 1, script),
                Some(last) if last == position => {
                    insert_up_to(row + 1, row + 1, script);
                    let start = position + 1 - self.periodic.window.size();
                    script.refresh(&[slot], start, start.saturating_add(self.periodic.period));
                    refreshes.rows.push(run.rows.times[row], run.rows.orders[row], slot);
                    refreshes.ends.push(position + 1);
                }
                Some(_) => {}
            }
        }
        insert_up_to(run.len(), run.len(), script);
        Some(plan)
    }

    fn resume(&mut self, _: i64, ledger: &mut Ledger) {
        self.lives.resume(ledger);
    }
}
