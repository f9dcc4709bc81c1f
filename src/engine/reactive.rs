//! The logic of operators whose states say when they are next due, such as `changes`.
//!
//! That cannot be planned ahead, so these take one time after another.

use std::borrow::Cow;
use std::marker::PhantomData;

use super::keyed::{Logic, Turn, announce};
use super::ledger::Track;
use super::run::{Cargo, Rows};
use super::stored::{Decoder, Encoder};
use super::ties::untie;
use super::windowed::ANSWERS_PER_TURN;
use crate::event::{Data, Event, Key, NEVER, Time};
use crate::summaries::summary::Place;
use crate::table::Slot;
use crate::window::Window;

/// What one key does with its records, and as time passes. Its answers go to `said`.
pub(crate) trait Reactor: 'static {
    type Value: Data;
    type State: 'static;
    type Answer: 'static;

    fn start(&self) -> Self::State;

    fn record(&self, state: &mut Self::State, at: Place, value: Self::Value, said: &mut Vec<Self::Answer>);

    /// Called once the key's records that answer together have been taken. Says when the key is due.
    fn review(&self, state: &mut Self::State, track: Track, said: &mut Vec<Self::Answer>) -> i64;

    /// Called when the key is due, after the records of that time. Says when it is next, or `None` to free it.
    fn due(
        &self,
        state: &mut Self::State,
        track: Track,
        now: i64,
        said: &mut Vec<Self::Answer>,
    ) -> Option<i64>;

    fn save(&self, state: &Self::State, to: &mut Encoder) -> postcard::Result<()>;

    fn restore(&self, from: &mut Decoder<'_>) -> postcard::Result<Self::State>;

    /// Called once for a state that was restored. Says when the key is due.
    fn resume(&self, state: &Self::State, track: Track, said: &mut Vec<Self::Answer>) -> i64;

    fn bytes(&self, state: &Self::State) -> usize;
}

pub(crate) struct Reactive<T, R: Reactor> {
    window: Window,
    reactor: R,
    /// By slot, for the keys that are live.
    states: Vec<Option<R::State>>,
    /// When each is due. An entry of the schedule with any other time is stale.
    dues: Vec<i64>,
    /// Whether each has had a record since its last review.
    has_news: Vec<bool>,
    said: Vec<R::Answer>,
    times: PhantomData<T>,
}

type Events<T, K, R> = Turn<K, Event<T, K, <R as Reactor>::Answer>>;

const LIVE: &str = "a live key has a state";

impl<T: Time, R: Reactor> Reactive<T, R> {
    pub fn new(window: Window, reactor: R) -> Self {
        Self {
            window,
            reactor,
            states: Vec::new(),
            dues: Vec::new(),
            has_news: Vec::new(),
            said: Vec::new(),
            times: PhantomData,
        }
    }

    fn make_room(&mut self, slots: usize) {
        self.states.resize_with(slots.max(self.states.len()), || None);
        self.dues.resize(self.states.len(), NEVER);
        self.has_news.resize(self.states.len(), false);
    }

    /// Makes a key due after the records of `time`, unless it is due sooner.
    fn wake<K>(&mut self, slot: Slot, time: i64, turn: &mut Events<T, K, R>) {
        if time < self.dues[slot as usize] {
            self.dues[slot as usize] = time;
            turn.ledger.wake(slot, time);
        }
    }

    fn announce_said<K: Key>(&mut self, slot: Slot, time: i64, turn: &mut Events<T, K, R>) {
        turn.output.extend(self.said.drain(..).map(|answer| announce(time, turn.keys.key(slot), answer)));
    }

    fn answer_row<K: Key>(&mut self, rows: &Rows, row: usize, turn: &mut Events<T, K, R>) {
        for answer in self.said.drain(..) {
            let key = turn.keys.key(rows.slots[row]).clone();
            turn.output.push(Event::new(T::from_ticks(rows.times[row]), rows.orders[row], key, answer));
        }
    }

    /// Takes the first key that is due before `limit`, and says whether there was one.
    fn wake_one<K: Key>(&mut self, limit: i64, turn: &mut Events<T, K, R>) -> bool {
        let Some((now, slot)) = turn.ledger.schedule.pop_before(limit) else { return false };
        if self.dues.get(slot as usize) != Some(&now) {
            return true;
        }
        self.dues[slot as usize] = NEVER;
        let (state, track) = (&mut self.states[slot as usize], turn.ledger.tracks[slot as usize]);
        match self.reactor.due(state.as_mut().expect(LIVE), track, now, &mut self.said) {
            Some(next) => self.wake(slot, next, turn),
            None => {
                *state = None;
                turn.ledger.free(slot, now);
            }
        }
        self.announce_said(slot, now, turn);
        true
    }

    fn take_rows<K: Key>(&mut self, rows: &Rows, values: Vec<R::Value>, turn: &mut Events<T, K, R>) {
        let (mut answered, mut unreviewed) = (Cow::Borrowed(rows), 0);
        if self.window.is_over_rows() && !rows.is_rising {
            untie(answered.to_mut());
        }
        for (row, value) in values.into_iter().enumerate() {
            let (time, slot) = (rows.times[row], rows.slots[row] as usize);
            while self.wake_one(time, turn) {}
            let track = &mut turn.ledger.tracks[slot];
            turn.ledger.live += usize::from(!track.is_live());
            let at = Place::sliding(track.step(self.window, time), time, rows.orders[row]);
            let state = self.states[slot].get_or_insert_with(|| self.reactor.start());
            self.reactor.record(state, at, value, &mut self.said);
            self.has_news[slot] = true;
            self.answer_row(&answered, row, turn);
            if rows.times.get(row + 1) == Some(&time) && !self.window.is_over_rows() {
                continue;
            }
            for row in std::mem::replace(&mut unreviewed, row + 1)..=row {
                let slot = rows.slots[row];
                if !std::mem::take(&mut self.has_news[slot as usize]) {
                    continue;
                }
                let state = self.states[slot as usize].as_mut().expect(LIVE);
                let due = self.reactor.review(state, turn.ledger.tracks[slot as usize], &mut self.said);
                self.wake(slot, due, turn);
                self.answer_row(&answered, row, turn);
            }
        }
    }
}

impl<T: Time, K: Key, R: Reactor> Logic<K> for Reactive<T, R> {
    type Values = Vec<R::Value>;
    type Output = Event<T, K, R::Answer>;

    fn work(&mut self, frontier: i64, turn: &mut Events<T, K, R>) -> Option<usize> {
        let (before, limit) = (turn.output.len(), frontier.min(turn.ledger.first_waiting()));
        if turn.ledger.schedule.next < limit {
            while turn.output.len() < ANSWERS_PER_TURN && self.wake_one(limit, turn) {}
            return Some((turn.output.len() - before).max(1));
        }
        let (rows, Cargo::<K, _> { values, .. }) =
            turn.ledger.records.take_some_before(frontier)?.into_parts();
        self.make_room(turn.keys.room());
        self.take_rows(&rows, values, turn);
        Some(turn.output.len() - before)
    }

    fn drop_states(&mut self) {
        (self.states, self.dues, self.has_news) = Default::default();
    }

    fn save(&mut self, slot: Slot, to: &mut Encoder) -> postcard::Result<()> {
        self.reactor.save(self.states[slot as usize].as_ref().expect(LIVE), to)
    }

    fn restore(&mut self, slot: Slot, from: &mut Decoder<'_>) -> postcard::Result<()> {
        self.make_room(slot as usize + 1);
        self.states[slot as usize] = Some(self.reactor.restore(from)?);
        Ok(())
    }

    fn resume(&mut self, frontier: i64, start: i64, turn: &mut Events<T, K, R>) {
        // Where all inputs had ended, the contents are final.
        let start = if start < NEVER { start } else { T::minimum().ticks() };
        for slot in Vec::from_iter(turn.ledger.live_slots()) {
            let state = self.states[slot as usize].as_ref().expect(LIVE);
            let due = self.reactor.resume(state, turn.ledger.tracks[slot as usize], &mut self.said);
            self.wake(slot, due.max(frontier), turn);
            self.announce_said(slot, start, turn);
        }
    }

    fn bytes(&mut self, slot: Slot) -> usize {
        self.states[slot as usize].as_ref().map_or(0, |state| self.reactor.bytes(state))
    }
}
