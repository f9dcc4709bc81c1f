//! One worker's share of an operator: its keys, the rows that wait, and the logic that takes them.

use super::batch::{Batch, Codes};
use super::column::Column;
use super::ledger::{Emptied, Ledger, Track};
use super::parcel::{Packet, Parcel};
use super::run::{Cargo, Rows, Run};
use super::slots::Slots;
use super::stored::{Decoder, Encoder, Entry, Format1, Head, Kind, Misfit, Stored};
use super::windowed::ANSWERS_PER_TURN;
use crate::event::{Event, Key, NEVER, Time};
use crate::hash;
use crate::layout::Layout;
use crate::summaries::summary::bytes_of;
use crate::table::Slot;

/// So many idle keys are never worth a sweep.
const SPARE_KEYS: usize = 1 << 12;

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

    fn no_values(&self) -> Self::Values {
        Self::Values::default()
    }

    /// Gives back the memory of all slots, none of which is in use.
    fn drop_states(&mut self);

    /// Puts combined states into unused slots.
    fn unpack(&mut self, _slots: &[Slot], _packets: Vec<Packet>) {}

    fn save(&self, slot: Slot, to: &mut Encoder) -> postcard::Result<()>;

    fn restore(&mut self, slot: Slot, from: &mut Decoder<'_>) -> postcard::Result<()>;

    /// Called once, after the state was restored from a snapshot taken at `frontier`.
    fn resume(&mut self, frontier: i64, turn: &mut Turn<K, Self::Output>);

    fn bytes(&self, slot: Slot) -> usize;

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
    fn bytes(&self) -> usize;
    fn save(&self, store: &mut dyn FnMut(Entry<'_>)) -> postcard::Result<()>;
    fn restore(&mut self, stored: Stored<'_>) -> Result<(), Misfit>;
}

/// A keyed stage, as its operator drives it.
pub(crate) trait Machine<T, K, O>: Contents {
    fn receive(&mut self, parcel: Parcel);
    /// Does what lies before `frontier`, or a turn's worth. Says whether it finished.
    fn advance(
        &mut self,
        frontier: i64,
        output: &mut Vec<O>,
        emptied: Option<&mut Vec<Event<T, K, ()>>>,
    ) -> bool;
    /// The least time of any answer still to come from what is held.
    fn next_time(&self) -> i64;
}

pub(crate) struct Keyed<K, L: Logic<K>> {
    logic: L,
    turn: Turn<K, L::Output>,
    format_1: Format1,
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
        let slots = self.keys.of_rows(&keys, times.len());
        let are_canonical = || !keys.list.iter().any(|key| hash::quirks(key).has_negative_zero);
        let keys = if keys.codes == Codes::Own && are_canonical() { keys.list } else { Vec::new() };
        self.ledger.records.push(Run::new(Rows { times, orders, slots, is_rising }, Cargo { values, keys }));
    }

    /// Gives the slots that the states go into.
    fn receive_combined(&mut self, Batch { times, orders, keys, .. }: Batch<i64, K, ()>) -> Vec<Slot> {
        let slots = self.keys.of_rows(&keys, times.len());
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
    fn receive(&mut self, Parcel { rows, states, .. }: Parcel) {
        if states.is_empty() {
            self.turn.receive_records::<L::Values>(rows.open());
        } else {
            let lent = self.turn.receive_combined(rows.open());
            self.logic.unpack(&lent, states);
        }
        self.turn.ledger.make_room(self.turn.keys.room());
    }

    fn advance(
        &mut self,
        frontier: i64,
        output: &mut Vec<L::Output>,
        emptied: Option<&mut Vec<Event<T, K, ()>>>,
    ) -> bool {
        let mut answers = 0;
        while answers < ANSWERS_PER_TURN
            && let Some(more) = self.logic.work(frontier, &mut self.turn)
        {
            answers += more;
        }
        *output = std::mem::take(&mut self.turn.output);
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

/// Something that a snapshot holds.
enum Held<'a> {
    Key(Slot),
    Record(&'a Run, usize),
    Combined(&'a Run, usize),
}

fn entries(ledger: &Ledger) -> Box<dyn Iterator<Item = Held<'_>> + '_> {
    let records = ledger.records.iter().flat_map(|(run, rows)| rows.map(move |row| Held::Record(run, row)));
    let combined =
        ledger.combined.iter().flat_map(|(run, rows)| rows.map(move |row| Held::Combined(run, row)));
    Box::new(ledger.live_slots().map(Held::Key).chain(records).chain(combined))
}

impl Held<'_> {
    fn head<'k, K>(&self, ledger: &Ledger, keys: &'k Slots<K>) -> Head<&'k K> {
        let waiting = |kind, Rows { times, orders, slots, .. }: &Rows, row: usize| Head {
            kind,
            key: keys.key(slots[row]),
            time: times[row],
            number: orders[row],
        };
        match *self {
            Self::Key(slot) => {
                let Track { last, rows } = ledger.tracks[slot as usize];
                Head { kind: Kind::Key, key: keys.key(slot), time: last, number: rows as u64 }
            }
            Self::Record(run, row) => waiting(Kind::Record, &run.rows, row),
            Self::Combined(run, row) => waiting(Kind::Combined, &run.rows, row),
        }
    }
}

impl<K: Key, L: Logic<K>> Keyed<K, L> {
    /// Reads an entry as this job's types, before any is restored, and drops it again.
    fn check_layout(&mut self, entry: &Entry<'_>, format: u32) -> Result<(), Misfit> {
        let decoder = &mut Decoder { rest: entry.bytes, format, layout: Some(Layout::default()) };
        let kind = Head::<K>::read(decoder, self.format_1)?.kind;
        decoder.compare("key", entry.layout)?;
        if kind == Kind::Record {
            self.logic.no_values().restore(decoder)?;
            return decoder.compare("value", entry.layout);
        }
        self.logic.restore(0, decoder)?;
        self.logic.drop_states();
        decoder.compare("value or state", entry.layout)
    }
}

impl<K: Key, L: Logic<K>> Contents for Keyed<K, L> {
    fn keys(&self) -> usize {
        self.turn.ledger.live
    }

    fn bytes(&self) -> usize {
        let (Turn { keys, ledger, .. }, mut bytes) = (&self.turn, 0);
        for entry in entries(ledger) {
            bytes += bytes_of(entry.head(ledger, keys).key) + size_of::<Track>();
            bytes += match entry {
                Held::Key(slot) => self.logic.bytes(slot),
                Held::Record(..) => 0,
                Held::Combined(run, row) => self.logic.bytes(run.lent()[row]),
            };
        }
        for (run, rows) in ledger.records.iter() {
            bytes += bytes_of(run.values::<K, L::Values>()) * rows.len() / run.len();
        }
        bytes
    }

    fn save(&self, store: &mut dyn FnMut(Entry<'_>)) -> postcard::Result<()> {
        let Turn { keys, ledger, .. } = &self.turn;
        let mut encoder =
            Encoder { bytes: Vec::new(), layout: (!self.logic.has_fixed_types()).then(Layout::default) };
        for entry in entries(ledger) {
            encoder.bytes.clear();
            let head = entry.head(ledger, keys);
            head.write(&mut encoder)?;
            match entry {
                Held::Key(slot) => self.logic.save(slot, &mut encoder)?,
                Held::Record(run, row) => run.values::<K, L::Values>().save(row, &mut encoder)?,
                Held::Combined(run, row) => self.logic.save(run.lent()[row], &mut encoder)?,
            }
            let layout = &encoder.take_news()?;
            store(Entry { route: hash::route(head.key), bytes: &encoder.bytes, layout });
        }
        Ok(())
    }

    fn restore(&mut self, Stored { format, frontier, entries, owns }: Stored<'_>) -> Result<(), Misfit> {
        entries
            .iter()
            .filter(|entry| !entry.layout.is_empty())
            .try_for_each(|entry| self.check_layout(entry, format))?;
        let Turn { keys, ledger, .. } = &mut self.turn;
        let (mut records, mut values) = (Rows::default(), self.logic.no_values());
        let (mut combined, mut lent) = (Rows::default(), Vec::new());
        for entry in entries {
            let decoder = &mut Decoder { rest: entry.bytes, format, layout: None };
            let Head { kind, key, time, number } = Head::read(decoder, self.format_1)?;
            let route = hash::route(&key);
            // Format 1 hashed a map's entries in the order that they happened to have.
            if route != entry.route && !(format == 1 && hash::quirks(&key).has_unordered) {
                return Err(Misfit::OtherKey);
            }
            if !owns(route) {
                continue;
            }
            let slot = keys.slot(&key);
            match kind {
                Kind::Key => {
                    ledger.make_room(keys.room());
                    if ledger.tracks[slot as usize].is_live() {
                        return Err(Misfit::SplitKey);
                    }
                    ledger.tracks[slot as usize] = Track { last: time, rows: number as i64 };
                    self.logic.restore(slot, decoder)?;
                }
                Kind::Record => {
                    records.push(time, number, slot);
                    values.restore(decoder)?;
                }
                Kind::Combined => {
                    combined.push(time, number, slot);
                    self.logic.restore(*lent.push_mut(keys.lend()), decoder)?;
                }
            }
            if !decoder.rest.is_empty() || time == NEVER {
                return Err(postcard::Error::DeserializeBadEncoding.into());
            }
        }
        ledger.make_room(keys.room());
        ledger.live = ledger.live_slots().count();
        ledger.records.push(Run::new(records, Cargo::<K, _> { values, keys: Vec::new() }));
        ledger.combined.push(Run::of_states(combined, lent));
        self.logic.resume(frontier, &mut self.turn);
        Ok(())
    }
}
