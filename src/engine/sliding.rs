//! Plans the windows that follow each key's own records: sliding ones, and compound ones over rows.

use super::ledger::{Ledger, Track};
use super::run::Rows;
use super::script::{Script, Step};
use super::windowed::{Plan, Planner};
use crate::prefetch::{FEW_STATES, look_ahead};
use crate::table::Slot;
use crate::vector;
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
        let (Rows { times, slots, .. }, window) = (rows, self.window);
        let longest_gap = window.lifetime().map_or(u64::MAX, |lifetime| lifetime as u64);
        let (mut restarts, mut row) = (Vec::new(), 0);
        while let Some(stop) = continue_lives(&mut ledger.tracks, times, slots, row, longest_gap) {
            let (slot, fresh) = (slots[stop], Track { last: times[stop], rows: 0 });
            let track = &mut ledger.tracks[slot as usize];
            if track.is_live() {
                ledger.emptied.push(slot, track.empties(window));
                track.last = fresh.last;
                restarts.push(stop);
            } else {
                *track = fresh;
                ledger.live += 1;
                ledger.wake(slot, fresh.empties(window));
            }
            row = stop + 1;
        }
        if window.is_over_rows() {
            script.ordinals = number_rows(&mut ledger.tracks, slots, &restarts);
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

/// Notes the times of rows from `from` on, up to the first whose key is not live or was idle too long.
#[inline]
fn continue_lives(
    tracks: &mut [Track],
    times: &[i64],
    slots: &[Slot],
    from: usize,
    longest_gap: u64,
) -> Option<usize> {
    let continues =
        |track: &Track, time: i64| track.is_live() && time.wrapping_sub(track.last) as u64 <= longest_gap;
    if let (0, &[slot, ..], &[.., last]) = (from, slots, times)
        && continues(&tracks[slot as usize], last)
        && vector::count_same(slots) == slots.len()
    {
        tracks[slot as usize].last = last;
        return None;
    }
    let coming = if tracks.len() > FEW_STATES { slots } else { &[] };
    for (row, (&time, &slot)) in (from..).zip(times[from..].iter().zip(&slots[from..])) {
        look_ahead(tracks, coming, row);
        let track = &mut tracks[slot as usize];
        if !continues(track, time) {
            return Some(row);
        }
        track.last = time;
    }
    None
}

/// Each row's ordinal within the life of its key.
fn number_rows(tracks: &mut [Track], slots: &[Slot], restarts: &[usize]) -> Vec<i64> {
    let mut restarts = restarts.iter().peekable();
    let ordinal = |(row, &slot): (usize, &Slot)| {
        let rows = &mut tracks[slot as usize].rows;
        let ordinal = if restarts.next_if_eq(&&row).is_some() { 0 } else { *rows };
        *rows = ordinal + 1;
        ordinal
    };
    slots.iter().enumerate().map(ordinal).collect()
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
