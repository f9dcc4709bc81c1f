//! One key's progress through its window.

use serde::{Deserialize, Serialize};

use super::keyed::{Logic, Turn};
use crate::event::{Event, Key, NEVER, Time};
use crate::summaries::summary::{Place, Summary};
use crate::table::Slot;
use crate::window::Window;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Track<S> {
    /// The time of the newest record.
    pub last: i64,
    /// How many records there have been, in a row window.
    pub rows: i64,
    pub state: S,
}

impl<S> Track<S> {
    /// The track of a key whose first record is at `time`, and when it may first be empty.
    pub fn start(window: Window, time: i64, state: S) -> (Self, i64) {
        let track = Self { last: time, rows: 0, state };
        let empties = track.empties(window);
        (track, empties)
    }

    /// When the key is freed, if no more records come.
    #[inline]
    pub fn empties(&self, window: Window) -> i64 {
        window.lifetime().map_or(NEVER, |lifetime| self.last.saturating_add(lifetime))
    }

    /// Notes a record, and gives its position.
    #[inline]
    pub fn step(&mut self, window: Window, time: i64) -> i64 {
        self.last = time;
        if !window.is_over_rows() {
            return time;
        }
        self.rows += 1;
        self.rows - 1
    }

    /// Moves a sliding window on to a record, and inserts it.
    #[inline(always)]
    pub fn slide<T: Time, K, V>(
        &mut self,
        window: Window,
        summary: &impl Summary<V, State = S>,
        event: &Event<T, K, V>,
    ) {
        let time = event.time.ticks();
        let position = self.step(window, time);
        summary.expire(&mut self.state, window.start_for(position));
        summary.insert(&mut self.state, Place::sliding(position, time, event.order), &event.value);
    }
}

/// Frees a key that has been idle for its window's lifetime, or else looks again when it may have
/// been. A busy key thus costs the schedule one entry for each lifetime, not for each record.
#[inline]
pub(crate) fn free_if_idle<T: Time, K: Key, S, L: Logic<T, K, State = Track<S>>>(
    window: Window,
    slot: Slot,
    time: i64,
    turn: &mut Turn<T, K, L>,
) {
    match turn.keys.state(slot).empties(window) {
        empties if empties <= time => turn.free(slot, time),
        empties => turn.keys.wake(slot, empties),
    }
}
