//! One worker's share of an operator: its keys, the rows that wait, and the logic that takes them.

use super::batch::Batch;
use super::column::Column;
use super::ledger::{Emptied, Ledger};
use super::parcel::{Load, Packet, Parcel};
use super::run::{Cargo, Rows, Run};
use super::slots::Slots;
use super::stored::{Decoder, Encoder, Entry, Format1, Misfit, Stored};
use super::windowed::ANSWERS_PER_TURN;
use crate::event::{Event, Key, NEVER, Time};
use crate::hash;
use crate::table::Slot;

/// So many idle keys are never worth a sweep.
const SPARE_KEYS: usize = 1 << 12;
/// To add to so long an output would cost a copy of it.
const FULL_MESSAGE: usize = 1 << 10;

/// What sets one operator apart from the others. It keeps a state for each slot.
pub(crate) trait Logic<K>: 'static {
    type Values: Column;
    type Output: 'static;

    /// Does a piece of the work before `frontier`, and says how many answers that gave. `None` if
    /// there is none left.
    fn work(&mut self, frontier: i64, turn: &mut Turn<K, Self::Output>) -> Option<usize>;

    /// The next time at which it has work that the ledger does not know of.
    fn next_due(&self) -> i64 {
        NEVER
    }

    /// Whether an answer may wait for input that is later than it.
    fn looks_ahead(&self) -> bool {
        false
    }

    /// How long after an answer's time a record can count in it, if there is a limit.
    fn lead(&self) -> Option<i64> {
        Some(0)
    }

    fn no_values(&self) -> Self::Values {
        Self::Values::default()
    }

    /// Gives back the memory of all slots, none of which is in use.
    fn drop_states(&mut self);

    /// Puts combined states into unused slots.
    fn unpack(&mut self, _slots: &[Slot], _packets: Vec<Packet>) {}

    fn save(&mut self, slot: Slot, to: &mut Encoder) -> postcard::Result<()>;

    fn restore(&mut self, slot: Slot, from: &mut Decoder<'_>) -> postcard::Result<()>;

    /// Called once, after the state was restored from a snapshot taken at `frontier`. What it says
    /// again has the time `start`.
    fn resume(&mut self, frontier: i64, start: i64, turn: &mut Turn<K, Self::Output>);

    fn bytes(&mut self, slot: Slot) -> usize;

    /// Whether the job's settings decide what is stored, so that its layout need not be noted.
    fn has_fixed_types(&self) -> bool {
        false
    }
}

/// What a logic reads and writes.
pub(crate) struct Turn<K, O> {
    pub keys: Slots<K>,
    pub ledger: Ledger,
    pub output: Vec<O>,
}

/// A keyed stage's state, with its types erased.
pub(crate) trait Contents {
    fn keys(&self) -> usize;
    fn bytes(&mut self) -> usize;
    /// As [`Ledger::newest`].
    fn newest(&self) -> Option<i64>;
    fn save(&mut self, store: &mut dyn FnMut(Entry<'_>)) -> postcard::Result<()>;
    fn restore(&mut self, stored: Stored<'_>) -> Result<(), Misfit>;
}

/// A keyed stage, as its operator drives it.
pub(crate) trait Machine<T, K, O>: Contents {
    fn receive(&mut self, parcel: Parcel);
    /// Does what lies before `frontier`, or a turn's worth. Says whether it finished.
    fn advance(
        &mut self,
        frontier: i64,
        messages: &mut Vec<Vec<O>>,
        emptied: Option<&mut Vec<Event<T, K, ()>>>,
    ) -> bool;
    /// The least time of any answer still to come from what is held.
    fn next_time(&self) -> i64;
    /// As [`Logic::looks_ahead`].
    fn looks_ahead(&self) -> bool;

    /// As [`Logic::lead`].
    fn lead(&self) -> Option<i64>;
}

pub(crate) struct Keyed<K, L: Logic<K>> {
    pub(super) logic: L,
    pub(super) turn: Turn<K, L::Output>,
    pub(super) format_1: Format1,
}

impl<K: Key, L: Logic<K>> Keyed<K, L> {
    pub fn new(logic: L, horizon: i64, format_1: Format1) -> Self {
        let turn = Turn { keys: Slots::default(), ledger: Ledger::new(horizon), output: Vec::new() };
        Self { logic, turn, format_1 }
    }
}

impl<K: Key, O> Turn<K, O> {
    fn receive_records<C: Column>(
        &mut self,
        Batch { times, orders, keys, values, is_rising }: Batch<i64, K, C>,
    ) {
        let (slots, mut keys) = self.keys.of_rows(keys, times.len());
        if keys.iter().any(|key| hash::quirks(key).has_negative_zero) {
            keys.clear();
        }
        self.ledger.records.push(Run::new(Rows { times, orders, slots, is_rising }, Cargo { values, keys }));
    }

    /// Gives the slots that the states go into.
    fn receive_combined(&mut self, Batch { times, orders, keys, .. }: Batch<i64, K, ()>) -> Vec<Slot> {
        let (slots, _) = self.keys.of_rows(keys, times.len());
        let lent: Vec<Slot> = slots.iter().map(|_| self.keys.lend()).collect();
        self.ledger
            .combined
            .push(Run::of_states(Rows { times, orders, slots, is_rising: false }, lent.clone()));
        lent
    }

    /// Drops idle keys once they outnumber the others, which costs O(1) for each. Says whether it has
    /// dropped every slot, so that the memory of a burst is given back.
    fn sweep(&mut self) -> bool {
        let needed = self.ledger.live + self.ledger.waiting_rows();
        if needed == 0 && self.keys.room() > SPARE_KEYS {
            (self.keys, self.ledger.tracks) = (Slots::default(), Vec::new());
            return true;
        }
        if self.keys.len() > (5 * needed / 2 + SPARE_KEYS).max(self.keys.room() / 2) {
            self.keys.sweep(&self.ledger.needed_slots());
        }
        false
    }
}

impl<T: Time, K: Key, L: Logic<K>> Machine<T, K, L::Output> for Keyed<K, L> {
    fn receive(&mut self, Parcel { load, mut packets, .. }: Parcel) {
        let first = packets.remove(0);
        match load {
            Load::Records => self.turn.receive_records::<L::Values>(first.open()),
            Load::Combined => self.logic.unpack(&self.turn.receive_combined(first.open()), packets),
            Load::Newest => self.turn.ledger.newest = self.turn.ledger.newest.max(Some(first.open())),
        }
        self.turn.ledger.make_room(self.turn.keys.room());
    }

    fn advance(
        &mut self,
        frontier: i64,
        messages: &mut Vec<Vec<L::Output>>,
        emptied: Option<&mut Vec<Event<T, K, ()>>>,
    ) -> bool {
        let mut answers = 0;
        while answers < ANSWERS_PER_TURN
            && let Some(more) = self.logic.work(frontier, &mut self.turn)
        {
            answers += more;
            if self.turn.output.len() >= FULL_MESSAGE {
                messages.push(std::mem::take(&mut self.turn.output));
            }
        }
        messages.push(std::mem::take(&mut self.turn.output));
        report_emptied(&mut self.turn.ledger.emptied, &self.turn.keys, emptied);
        if self.turn.sweep() {
            self.logic.drop_states();
        }
        answers < ANSWERS_PER_TURN
    }

    fn next_time(&self) -> i64 {
        let ledger = &self.turn.ledger;
        ledger.first_waiting().min(ledger.schedule.next).min(self.logic.next_due())
    }

    fn looks_ahead(&self) -> bool {
        self.logic.looks_ahead()
    }

    fn lead(&self) -> Option<i64> {
        self.logic.lead()
    }
}

fn report_emptied<T: Time, K: Key>(
    Emptied { slots, times }: &mut Emptied,
    keys: &Slots<K>,
    events: Option<&mut Vec<Event<T, K, ()>>>,
) {
    if let Some(events) = events {
        events.extend(
            times.iter().enumerate().map(|(index, &time)| announce(time, keys.key_at(slots, index), ())),
        );
    }
    slots.clear();
    times.clear();
}

/// An event that no record caused. The key's hash orders it among those of other keys.
#[inline]
pub(crate) fn announce<T: Time, K: Key, A>(time: i64, key: &K, answer: A) -> Event<T, K, A> {
    Event::new(T::from_ticks(time), hash::route(key), key.clone(), answer)
}
