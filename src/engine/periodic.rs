//! Plans compound windows over time.

use std::ops::Range;

use super::ledger::Ledger;
use super::run::Run;
use super::script::Step;
use super::windowed::{ANSWERS_PER_TURN, Plan, Planner};
use crate::event::NEVER;
use crate::prefetch::{FEW_STATES, look_ahead};
use crate::table::Slot;
use crate::vector;
use crate::window::{Pane, Periodic};

/// Refreshes all live keys at each edge of the period. They are due together, so none has a timer.
///
/// A track's `last` is the start of its newest pane. Which record's time a combined state has depends
/// on the batching, but its pane does not.
pub(crate) struct EveryPeriod {
    periodic: Periodic,
    live: Vec<Slot>,
    /// The last time in the next window to be reported, or `NEVER`.
    next: i64,
    /// The start of that window.
    start: i64,
    /// The pane of the last row.
    pane: Pane,
    /// How many keys are known to have a record in it.
    touched: usize,
}

/// The rows of a run that have not been planned.
struct Cursor {
    run: Option<Run>,
    done: usize,
}

impl Cursor {
    fn times(&self) -> &[i64] {
        self.run.as_ref().map_or(&[], |run| &run.rows.times[self.done..])
    }

    fn first_time(&self) -> i64 {
        self.times().first().copied().unwrap_or(NEVER)
    }

    /// Moves past the rows of a pane, and gives them if there are any.
    fn take(&mut self, pane: Pane) -> Option<(&Run, Range<usize>)> {
        let rows = self.done..self.done + vector::count_before(self.times(), pane.last.saturating_add(1));
        self.done = rows.end;
        self.run.as_ref().filter(|_| !rows.is_empty()).map(|run| (run, rows))
    }

    fn rest(&mut self) -> Option<Run> {
        self.run.as_mut().filter(|run| self.done < run.len()).map(|run| run.split_off(self.done))
    }
}

impl EveryPeriod {
    pub fn new(periodic: Periodic) -> Self {
        Self { periodic, live: Vec::new(), next: NEVER, start: NEVER, pane: Pane::EMPTY, touched: 0 }
    }

    /// Plans the refreshes before `limit`, or a turn's worth. Says whether it finished.
    fn refresh_before(&mut self, limit: i64, ledger: &mut Ledger, plan: &mut Plan) -> bool {
        while self.next < limit && !self.awaits_a_record(ledger) {
            if plan.script.answers >= ANSWERS_PER_TURN {
                return false;
            }
            let (time, start) = (self.next, self.start);
            let (next, next_start) = self.periodic.window_after(time);
            // In order of slot, the passes over many states run through memory from end to end.
            if self.live.len() >= FEW_STATES
                && self.live.len() >= ledger.tracks.len() / 16
                && !self.live.is_sorted()
            {
                self.live = ledger.live_slots().collect();
            }
            self.live.retain(|&slot| {
                let is_empty = !self.periodic.fills && ledger.tracks[slot as usize].last < start;
                if is_empty {
                    ledger.free(slot, time);
                    plan.script.clear(&[slot]);
                }
                !is_empty
            });
            plan.script.refresh(&self.live, start, next_start);
            let refreshes = &mut plan.refreshes;
            refreshes.rows.slots.extend(&self.live);
            refreshes.rows.times.resize(refreshes.rows.slots.len(), time);
            refreshes.starts.resize(refreshes.rows.slots.len(), start);
            refreshes.ends.resize(refreshes.rows.slots.len(), time + 1);
            self.schedule(next, next_start, ledger);
        }
        true
    }

    fn schedule(&mut self, time: i64, start: i64, ledger: &Ledger) {
        let is_wanted = !self.live.is_empty() && time <= ledger.horizon;
        (self.next, self.start) = (if is_wanted { time } else { NEVER }, start);
    }

    fn schedule_at(&mut self, time: i64, ledger: &Ledger) {
        if time != self.next {
            self.schedule(time, self.periodic.start_for_end(time.saturating_add(1)), ledger);
        }
    }

    /// Whether the next window is empty for all keys, and is reported only if a later one is not.
    fn awaits_a_record(&self, ledger: &Ledger) -> bool {
        self.periodic.fills && self.next < NEVER && ledger.newest < Some(self.start)
    }

    /// Notes that these keys have records in the current pane.
    fn touch(&mut self, slots: &[Slot], ledger: &mut Ledger) {
        if self.touched == ledger.tracks.len() {
            return;
        }
        let same = vector::count_same(slots);
        let (slots, tracks, pane) = (&slots[same - 1..], &mut ledger.tracks[..], self.pane.first);
        let coming = if tracks.len() > FEW_STATES { slots } else { &[] };
        let mut touched = self.touched;
        for (index, &slot) in slots.iter().enumerate() {
            look_ahead(tracks, coming, index);
            let last = std::mem::replace(&mut tracks[slot as usize].last, pane);
            touched += usize::from(last != pane);
            if last == NEVER {
                self.live.push(slot);
            }
        }
        self.touched = touched;
        ledger.live = self.live.len();
    }

    fn plan_pane(
        &mut self,
        records: &mut Cursor,
        combined: &mut Cursor,
        ledger: &mut Ledger,
        plan: &mut Plan,
    ) {
        let (script, pane) = (&mut plan.script, self.pane);
        if let Some((run, rows)) = records.take(pane).filter(|_| pane.refresh.is_some()) {
            self.touch(&run.rows.slots[rows.clone()], ledger);
            script.steps.push(Step::Insert { rows, pane: pane.filed });
        }
        // Records between windows are never combined.
        if let Some((run, rows)) = combined.take(pane) {
            let (slots, lent) = (&run.rows.slots[rows.clone()], &run.lent()[rows]);
            self.touch(slots, ledger);
            script.steps.push(Step::Merge { pairs: script.merges.len()..script.merges.len() + slots.len() });
            script.merges.extend(slots.iter().copied().zip(lent.iter().copied()));
        }
        if let Some(refresh) = pane.refresh {
            self.schedule_at(refresh, ledger);
        }
    }
}

impl Planner for EveryPeriod {
    fn plan(&mut self, frontier: i64, ledger: &mut Ledger) -> Option<Plan> {
        let (mut plan, first) = (Plan::of(None), ledger.first_waiting().min(frontier));
        if frontier == NEVER && self.awaits_a_record(ledger) {
            self.next = NEVER;
        }
        let next = if self.awaits_a_record(ledger) { NEVER } else { self.next };
        if next < first {
            self.refresh_before(first, ledger, &mut plan);
            return Some(plan);
        }
        (first < frontier).then_some(())?;

        // Rows that a turn's refreshes do not reach would only be put back, and sorted again.
        let refreshes = (ANSWERS_PER_TURN / self.live.len().max(1)) as i64;
        let reach = next.saturating_add(self.periodic.longest_step().saturating_mul(refreshes));
        let frontier = frontier.min(reach.saturating_add(1));
        let mut records = Cursor { run: ledger.records.take_some_before(frontier), done: 0 };
        let limit = records.times().last().map_or(frontier, |last| last + 1);
        let mut combined = Cursor { run: ledger.combined.take_all_before(limit), done: 0 };
        loop {
            let time = records.first_time().min(combined.first_time());
            if time == NEVER || !self.refresh_before(time, ledger, &mut plan) {
                break;
            }
            if !self.pane.holds(time) {
                (self.pane, self.touched) = (self.periodic.pane(time), 0);
            }
            self.plan_pane(&mut records, &mut combined, ledger, &mut plan);
        }
        records.rest().into_iter().for_each(|rest| ledger.records.push(rest));
        combined.rest().into_iter().for_each(|rest| ledger.combined.push(rest));
        Some(Plan { records: records.run, ..plan })
    }

    fn next_due(&self) -> i64 {
        self.next
    }

    fn looks_ahead(&self) -> bool {
        self.periodic.fills
    }

    fn resume(&mut self, frontier: i64, ledger: &mut Ledger) {
        self.live = ledger.live_slots().collect();
        if frontier == NEVER {
            return;
        }
        // Filling may have stopped short of the frontier, at the first window after the newest record.
        self.schedule_at(self.periodic.next_refresh(ledger.newest.unwrap_or(NEVER).min(frontier)), ledger);
        while self.next < frontier && !self.awaits_a_record(ledger) {
            let (next, start) = self.periodic.window_after(self.next);
            self.schedule(next, start, ledger);
        }
    }
}
