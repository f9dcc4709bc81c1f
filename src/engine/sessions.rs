//! Plans sessions.
//!
//! A session is one pane. It is found to be over by its key's next record, or else by the schedule, so one
//! that goes on costs no timer for each record.

use super::ledger::{Ledger, Track};
use super::run::Rows;
use super::script::Step;
use super::windowed::{Plan, Planner};
use crate::event::NEVER;
use crate::prefetch::{FEW_STATES, look_ahead};
use crate::table::Slot;
use crate::window::Session;

/// A track's `rows` is the time of its session's first record.
pub(crate) struct EachSession(pub Session);

/// A session that is over.
struct Closing {
    /// The last time at which a record would have joined.
    time: i64,
    slot: Slot,
    track: Track,
    /// It has to be answered before this row of the batch is inserted.
    before_row: usize,
}

impl EachSession {
    #[inline]
    fn closes(&self, track: &Track) -> i64 {
        self.0.closes(track.rows, track.last)
    }

    /// Puts each row into its session, and gives the start of that. Notes the sessions that rows replace.
    fn follow(
        &self,
        Rows { times, slots, .. }: &Rows,
        ledger: &mut Ledger,
        closings: &mut Vec<Closing>,
    ) -> Vec<i64> {
        let coming = if ledger.tracks.len() > FEW_STATES { &slots[..] } else { &[] };
        let start = |(row, (&time, &slot)): (usize, (&i64, &Slot))| {
            look_ahead(&ledger.tracks, coming, row);
            let track = ledger.tracks[slot as usize];
            let (closes, mut first) = (self.closes(&track), track.rows);
            if !track.is_live() {
                first = time;
                ledger.live += 1;
                ledger.wake(slot, self.0.closes(time, time));
            } else if time > closes {
                first = time;
                ledger.emptied.push(slot, closes);
                closings.push(Closing { time: closes, slot, track, before_row: row });
            }
            ledger.tracks[slot as usize] = Track { last: time, rows: first };
            first
        };
        times.iter().zip(slots).enumerate().map(start).collect()
    }

    /// Answers the sessions in order of time, each as late as it may be, so that they come in long stretches.
    fn write(&self, mut closings: Vec<Closing>, Plan { script, records, refreshes, .. }: &mut Plan) {
        let times = records.as_ref().map_or(&[][..], |run| &run.rows.times);
        closings.sort_unstable_by_key(|closing| closing.time);
        let mut least = times.len();
        for closing in closings.iter_mut().rev() {
            least = least.min(closing.before_row);
            closing.before_row = least;
        }
        for &Closing { time, slot, track, .. } in &closings {
            refreshes.rows.times.push(time);
            refreshes.rows.slots.push(slot);
            refreshes.starts.push(track.rows);
            refreshes.ends.push(self.0.end(track.last));
        }
        let (mut inserted, mut answered) = (0, 0);
        while inserted < times.len() || answered < closings.len() {
            let row = closings.get(answered).map_or(times.len(), |closing| closing.before_row);
            script.steps.extend((inserted < row).then_some(Step::InsertEach { rows: inserted..row }));
            let now = times.get(row).copied().unwrap_or(NEVER);
            let count = closings[answered..].iter().take_while(|closing| closing.time < now).count();
            let slots = &refreshes.rows.slots[answered..answered + count];
            script.refresh(slots, i64::MIN, i64::MIN);
            script.clear(slots);
            (inserted, answered) = (row, answered + count);
        }
    }
}

impl Planner for EachSession {
    fn plan(&mut self, frontier: i64, ledger: &mut Ledger) -> Option<Plan> {
        let (mut plan, mut closings) = (Plan::of(ledger.records.take_some_before(frontier)), Vec::new());
        let limit = match &plan.records {
            Some(run) => {
                plan.script.panes = self.follow(&run.rows, ledger, &mut closings);
                run.rows.times[run.len() - 1]
            }
            None if ledger.schedule.next < frontier => frontier,
            None => return None,
        };
        let close = |slot, track, time| closings.push(Closing { time, slot, track, before_row: usize::MAX });
        ledger.free_before(limit, |track| self.closes(track), close);
        self.write(closings, &mut plan);
        Some(plan)
    }

    fn resume(&mut self, _: i64, ledger: &mut Ledger) {
        ledger.wake_all(|track| self.closes(track));
    }
}
