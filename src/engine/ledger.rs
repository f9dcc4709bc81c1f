//! What a stage knows of its keys and of its waiting rows, whatever their types.

use super::held::Held;
use super::reorder::Reorder;
use super::schedule::Schedule;
use crate::event::NEVER;
use crate::prefetch::look_ahead;
use crate::table::Slot;
use crate::window::Window;

/// One key's progress through its window.
#[derive(Clone, Copy)]
pub(crate) struct Track {
    /// The time of the newest record, or `NEVER` if the key is not live.
    pub last: i64,
    /// How many records there have been, in a row window. In a session, the time of the first.
    pub rows: i64,
}

impl Track {
    const DORMANT: Self = Self { last: NEVER, rows: 0 };

    #[inline]
    pub fn is_live(&self) -> bool {
        self.last != NEVER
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
}

#[derive(Default)]
pub(crate) struct Emptied {
    pub slots: Vec<Slot>,
    pub times: Vec<i64>,
}

impl Emptied {
    #[inline]
    pub fn push(&mut self, slot: Slot, time: i64) {
        self.slots.push(slot);
        self.times.push(time);
    }
}

pub(crate) struct Ledger {
    /// By slot.
    pub tracks: Vec<Track>,
    /// How many of them are live.
    pub live: usize,
    pub(super) records: Reorder,
    /// The states of records that were combined before the exchange.
    pub(super) combined: Reorder,
    /// The rows that a frame has yet to take in or to answer.
    pub(super) held: Held,
    pub(super) schedule: Schedule,
    /// For a window that is filled, the start of the newest pane that has a record on any worker.
    pub newest: Option<i64>,
    /// The last tick that the timestamp can express.
    pub horizon: i64,
    /// The keys whose windows have emptied, and when, until that is reported.
    pub emptied: Emptied,
}

impl Ledger {
    pub fn new(horizon: i64) -> Self {
        Self {
            tracks: Vec::new(),
            live: 0,
            records: Reorder::default(),
            combined: Reorder::default(),
            held: Held::default(),
            schedule: Schedule::new(),
            newest: None,
            horizon,
            emptied: Emptied::default(),
        }
    }

    pub fn make_room(&mut self, slots: usize) {
        self.tracks.resize(slots, Track::DORMANT);
    }

    /// Makes a key due after the records of `time`.
    #[inline]
    pub fn wake(&mut self, slot: Slot, time: i64) {
        if time <= self.horizon && time < NEVER {
            self.schedule.push(time, slot);
        }
    }

    /// Notes that a key's window has emptied.
    #[inline]
    pub fn free(&mut self, slot: Slot, time: i64) {
        self.tracks[slot as usize] = Track::DORMANT;
        self.live -= 1;
        self.emptied.push(slot, time);
    }

    /// Makes each live key due at the time that it `ends`.
    pub fn wake_all(&mut self, mut ends: impl FnMut(&Track) -> i64) {
        for slot in Vec::from_iter(self.live_slots()) {
            self.wake(slot, ends(&self.tracks[slot as usize]));
        }
    }

    /// Frees the keys that end before `limit`, shows each to `freed` with that time, and gives them. The
    /// others that were due have had records since, and are made due again.
    #[inline]
    pub fn free_before(
        &mut self,
        limit: i64,
        mut ends: impl FnMut(&Track) -> i64,
        mut freed: impl FnMut(Slot, Track, i64),
    ) -> Vec<Slot> {
        let (mut due, mut count) = (Vec::new(), 0);
        self.schedule.drain_before(limit, &mut due);
        for index in 0..due.len() {
            look_ahead(&self.tracks, &due, index);
            let (slot, track) = (due[index], self.tracks[due[index] as usize]);
            let time = ends(&track);
            if time < limit && time <= self.horizon {
                self.free(slot, time);
                freed(slot, track, time);
                (due[count], count) = (slot, count + 1);
            } else {
                self.wake(slot, time);
            }
        }
        due.truncate(count);
        due
    }

    pub fn live_slots(&self) -> impl Iterator<Item = Slot> {
        (0..).zip(&self.tracks).filter(|(_, track)| track.is_live()).map(|(slot, _)| slot)
    }

    pub fn waiting_rows(&self) -> usize {
        self.records.len() + self.combined.len()
    }

    pub fn first_waiting(&self) -> i64 {
        self.records.first_time().min(self.combined.first_time())
    }

    /// For each slot, whether its key is live or has a row that waits.
    pub fn needed_slots(&self) -> Vec<bool> {
        let mut is_needed: Vec<bool> = self.tracks.iter().map(Track::is_live).collect();
        for (run, rows) in self.records.iter().chain(self.combined.iter()) {
            run.rows.slots[rows].iter().for_each(|&slot| is_needed[slot as usize] = true);
        }
        is_needed
    }
}
