//! When each key's window starts and ends, for the planners that follow a key's own records.

use super::ledger::{Ledger, Track};
use super::run::Rows;
use super::script::Script;
use super::windowed::Plan;
use crate::prefetch::{FEW_STATES, look_ahead};
use crate::table::Slot;
use crate::vector;
use crate::window::Window;

/// Frees keys that have been idle for their window's lifetime.
///
/// A live key has one entry in the schedule, and is looked at once for each lifetime, not for each
/// record. The schedule is consulted between batches. A key that falls idle and comes back within one
/// is found by its record.
pub(super) struct Lives {
    window: Window,
}

impl Lives {
    pub fn new(window: Window) -> Self {
        Self { window }
    }

    /// Frees the keys whose windows empty before `limit`, and gives them. Their states have to be cleared.
    pub fn free_before(&self, limit: i64, ledger: &mut Ledger) -> Vec<Slot> {
        ledger.free_before(limit, |track| track.empties(self.window), |_, _, _| {})
    }

    /// Notes each row in its key's track, and gives the rows before which a key starts afresh.
    pub fn follow(&self, rows: &Rows, ledger: &mut Ledger, script: &mut Script) -> Vec<usize> {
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
        ledger.wake_all(|track| track.empties(self.window));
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
    let mut rows = times[from..].iter().zip(&slots[from..]);
    let prolong = |tracks: &mut [Track], time: i64, slot: Slot| {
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
