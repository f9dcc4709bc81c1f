//! Plans the windows that follow each key's own records: sliding ones, and compound ones over rows.

use super::ledger::Ledger;
use super::lives::Lives;
use super::run::Rows;
use super::script::{Script, Step};
use super::windowed::{Plan, Planner};
use crate::prefetch::look_ahead;
use crate::window::{Pane, Periodic, Window};

/// Answers each record.
pub(crate) struct EachRecord(Lives);

impl EachRecord {
    pub fn new(window: Window) -> Self {
        Self(Lives::new(window))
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
            plan.script.clear(&[slots[row]]);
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
        Self { lives: Lives::new(periodic.window), periodic, panes: Vec::new() }
    }
}

impl Planner for EveryFewRows {
    fn plan(&mut self, frontier: i64, ledger: &mut Ledger) -> Option<Plan> {
        let (mut plan, restarts) = self.lives.begin(frontier, ledger)?;
        let Plan { script, records: Some(run), refreshes, .. } = &mut plan else { return Some(plan) };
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
                script.clear(&[slot]);
            }
            let (position, pane) = (script.ordinals[row], &mut self.panes[slot as usize]);
            pane.seek(&self.periodic, position);
            script.panes.push(pane.filed);
            match pane.refresh {
                None => insert_up_to(row, row + 1, script),
                Some(last) if last == position => {
                    insert_up_to(row + 1, row + 1, script);
                    let start = self.periodic.start_for_end(position + 1);
                    script.refresh(&[slot], start, self.periodic.window_after(position).1);
                    refreshes.rows.push(run.rows.times[row], run.rows.orders[row], slot);
                    refreshes.starts.push(start.max(0));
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
