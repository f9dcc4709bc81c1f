//! When each key's window starts and ends, for the planners that follow a key's own records.

use std::ops::Range;

use super::ledger::{Ledger, Track};
use super::run::Rows;
use super::script::Script;
use super::windowed::Plan;
use crate::prefetch::{FEW_STATES, look_ahead};
use crate::table::Slot;
use crate::vector;
use crate::window::{Reach, Window};

/// Frees keys that have been idle for their window's lifetime.
///
/// A live key has one entry in the schedule, and is looked at once for each lifetime, not for each
/// record. The schedule is consulted between batches. A key that falls idle and comes back within one
/// is found by its record.
pub(super) struct Lives {
    window: Window,
    /// A period so far over time, with which each life ends.
    periods: Option<Reach>,
}

impl Lives {
    pub fn new(window: Window) -> Self {
        Self { window, periods: None }
    }

    pub fn of_frames(reach: Reach) -> Self {
        Self { window: reach.life(), periods: reach.has_periods_of_time().then_some(reach) }
    }

    /// When a key is freed, if no more records come. `period` is that of the last call.
    #[inline]
    fn end(&self, track: &Track, period: &mut Range<i64>) -> i64 {
        let Some(periods) = &self.periods else { return track.empties(self.window) };
        periods.start(track.last, period);
        period.end
    }

    /// Frees the keys whose windows empty before `limit`, and gives them. Their states have to be cleared.
    pub fn free_before(&self, limit: i64, ledger: &mut Ledger) -> Vec<Slot> {
        let mut period = 0..0;
        ledger.free_before(limit, |track| self.end(track, &mut period), |_, _, _| {})
    }

    /// Notes each row in its key's track, and gives the rows before which a key starts afresh.
    pub fn follow(&self, rows: &Rows, ledger: &mut Ledger, script: &mut Script) -> Vec<usize> {
        let (Rows { times, slots, .. }, window) = (rows, self.window);
        let longest_gap = window.lifetime().map_or(u64::MAX, |lifetime| lifetime as u64);
        let (mut restarts, mut row, mut period, mut before) = (Vec::new(), 0, 0..0, 0..0);
        let mut next_stop = |tracks: &mut [Track], row| match &self.periods {
            None => continue_lives(tracks, times, slots, row, |last, time| {
                time.wrapping_sub(last) as u64 <= longest_gap
            }),
            // A record at the very end of a life prolongs it.
            Some(periods) => continue_lives(tracks, times, slots, row, |last, time| {
                last >= periods.start(time.saturating_sub(1), &mut before)
            }),
        };
        while let Some(stop) = next_stop(&mut ledger.tracks, row) {
            let (slot, fresh) = (slots[stop], Track { last: times[stop], rows: 0 });
            let track = &mut ledger.tracks[slot as usize];
            if track.is_live() {
                ledger.emptied.push(slot, self.end(track, &mut period));
                track.last = fresh.last;
                restarts.push(stop);
            } else {
                *track = fresh;
                ledger.live += 1;
                ledger.wake(slot, self.end(&fresh, &mut period));
            }
            row = stop + 1;
        }
        if window.is_over_rows() {
            script.ordinals = number_rows(&mut ledger.tracks, slots, &restarts);
        }
        restarts
    }

    /// Starts a plan with the next rows, and gives their restarts. With no rows it only frees keys.
    pub fn begin(&self, frontier: i64, ledger: &mut Ledger) -> Option<(Plan, Vec<usize>)> {
        let mut plan = Plan::of(ledger.records.take_some_before(frontier));
        let limit = plan.records.as_ref().map_or(frontier, |run| run.rows.times[0]);
        if plan.records.is_none() && ledger.schedule.next >= limit {
            return None;
        }
        plan.script.clear(&self.free_before(limit, ledger));
        let restarts = plan.records.as_ref().map(|run| self.follow(&run.rows, ledger, &mut plan.script));
        Some((plan, restarts.unwrap_or_default()))
    }

    pub fn resume(&self, ledger: &mut Ledger) {
        let mut period = 0..0;
        ledger.wake_all(|track| self.end(track, &mut period));
    }
}

/// Notes the times of rows from `from` on, up to the first whose key is not live or was idle too long.
#[inline]
fn continue_lives(
    tracks: &mut [Track],
    times: &[i64],
    slots: &[Slot],
    from: usize,
    mut lasts: impl FnMut(i64, i64) -> bool,
) -> Option<usize> {
    let mut continues = |track: &Track, time: i64| track.is_live() && lasts(track.last, time);
    if let (0, &[slot, ..], &[.., last]) = (from, slots, times)
        && continues(&tracks[slot as usize], last)
        && vector::count_same(slots) == slots.len()
    {
        tracks[slot as usize].last = last;
        return None;
    }
    let mut rows = times[from..].iter().zip(&slots[from..]);
    let mut prolong = |tracks: &mut [Track], time: i64, slot: Slot| {
        let track = &mut tracks[slot as usize];
        continues(track, time).then(|| track.last = time)
    };
    let stop = if tracks.len() <= FEW_STATES {
        rows.position(|(&time, &slot)| prolong(tracks, time, slot).is_none())
    } else {
        (from..).zip(rows).position(|(row, (&time, &slot))| {
            look_ahead(tracks, slots, row);
            prolong(tracks, time, slot).is_none()
        })
    };
    stop.map(|stop| from + stop)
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
