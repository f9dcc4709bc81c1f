//! What a keyed stage holds, as entries to measure, store and restore.

use super::column::Column;
use super::held::{Held, Mark};
use super::keyed::{Contents, Keyed, Logic, Turn};
use super::ledger::{Ledger, Track};
use super::run::{Cargo, Rows, Run};
use super::slots::Slots;
use super::stored::{Decoder, Encoder, Entry, Head, Kind, Misfit, Stored};
use crate::event::{Key, NEVER};
use crate::hash;
use crate::layout::Layout;
use crate::summaries::summary::bytes_of;
use crate::table::Slot;

/// Something that a snapshot holds.
enum Item<'a> {
    Key(Slot),
    Record(&'a Run, usize),
    Combined(&'a Run, usize),
    Held(&'a Run, usize),
}

fn entries(ledger: &Ledger) -> Box<dyn Iterator<Item = Item<'_>> + '_> {
    let records = ledger.records.iter().flat_map(|(run, rows)| rows.map(move |row| Item::Record(run, row)));
    let combined =
        ledger.combined.iter().flat_map(|(run, rows)| rows.map(move |row| Item::Combined(run, row)));
    let held = ledger.held.open_rows().map(|(run, row)| Item::Held(run, row));
    Box::new(ledger.live_slots().map(Item::Key).chain(records).chain(combined).chain(held))
}

impl Item<'_> {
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
            Self::Held(run, row) => waiting(Kind::Held, &run.rows, row),
        }
    }
}

impl<K: Key, L: Logic<K>> Keyed<K, L> {
    /// Reads an entry as this job's types, before any is restored, and drops it again.
    fn check_layout(&mut self, entry: &Entry<'_>, format: u32) -> Result<(), Misfit> {
        let decoder = &mut Decoder { rest: entry.bytes, format, layout: Some(Layout::default()) };
        let kind = Head::<K>::read(decoder, self.format_1)?.kind;
        decoder.compare("key", entry.layout)?;
        if kind == Kind::Held {
            decoder.take::<Mark>()?;
        }
        if matches!(kind, Kind::Record | Kind::Held) {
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

    fn bytes(&mut self) -> usize {
        let (Turn { keys, ledger, .. }, mut bytes) = (&self.turn, 0);
        for entry in entries(ledger) {
            bytes += bytes_of(entry.head(ledger, keys).key) + size_of::<Track>();
            bytes += match entry {
                Item::Key(slot) => self.logic.bytes(slot),
                Item::Record(..) | Item::Held(..) => 0,
                Item::Combined(run, row) => self.logic.bytes(run.lent()[row]),
            };
        }
        for (run, rows) in ledger.records.iter() {
            bytes += bytes_of(run.values::<K, L::Values>()) * rows.len() / run.len();
        }
        if let Some(run) = &ledger.held.run {
            bytes += bytes_of(run.values::<K, L::Values>()) * (run.len() - ledger.held.closed) / run.len();
        }
        bytes
    }

    fn newest(&self) -> Option<i64> {
        self.turn.ledger.newest
    }

    fn save(&mut self, store: &mut dyn FnMut(Entry<'_>)) -> postcard::Result<()> {
        let Turn { keys, ledger, .. } = &self.turn;
        let mut encoder =
            Encoder { bytes: Vec::new(), layout: (!self.logic.has_fixed_types()).then(Layout::default) };
        for entry in entries(ledger) {
            encoder.bytes.clear();
            let head = entry.head(ledger, keys);
            head.write(&mut encoder)?;
            match entry {
                Item::Key(slot) => self.logic.save(slot, &mut encoder)?,
                Item::Record(run, row) => run.values::<K, L::Values>().save(row, &mut encoder)?,
                Item::Combined(run, row) => self.logic.save(run.lent()[row], &mut encoder)?,
                Item::Held(run, row) => {
                    encoder.put(&ledger.held.marks[row])?;
                    run.values::<K, L::Values>().save(row, &mut encoder)?;
                }
            }
            let layout = &encoder.take_news()?;
            store(Entry { route: hash::route(head.key), bytes: &encoder.bytes, layout });
        }
        Ok(())
    }

    fn restore(
        &mut self,
        Stored { format, frontier, start, newest, entries, owns }: Stored<'_>,
    ) -> Result<(), Misfit> {
        entries
            .iter()
            .filter(|entry| !entry.layout.is_empty())
            .try_for_each(|entry| self.check_layout(entry, format))?;
        let Turn { keys, ledger, .. } = &mut self.turn;
        let (mut records, mut values) = (Rows::default(), self.logic.no_values());
        let (mut combined, mut lent) = (Rows::default(), Vec::new());
        let (mut held, mut marks, mut held_values) = (Rows::default(), Vec::new(), self.logic.no_values());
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
                Kind::Held => {
                    held.push(time, number, slot);
                    marks.push(decoder.take()?);
                    held_values.restore(decoder)?;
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
        ledger.held =
            Held::restored(Run::new(held, Cargo::<K, _> { values: held_values, keys: Vec::new() }), marks);
        ledger.newest = newest;
        self.logic.resume(frontier, start, &mut self.turn);
        Ok(())
    }
}
