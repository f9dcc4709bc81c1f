//! The logic of every window: a planner, a statistic, and what makes output of its answers.

use super::keyed::{Logic, Turn};
use super::ledger::Ledger;
use super::parcel::Packet;
use super::run::{Cargo, Rows, Run};
use super::script::Script;
use super::slots::Slots;
use super::statistic::Statistic;
use super::stored::{Decoder, Encoder};
use crate::event::{Key, NEVER};
use crate::table::Slot;

/// After this many answers a stage lets the rest of the dataflow run, which bounds their memory.
pub(super) const ANSWERS_PER_TURN: usize = 1 << 14;

/// A kind of window. It sees times and slots, and never a key or a value.
pub(crate) trait Planner {
    /// The next piece of the work before `frontier`, if there is any.
    fn plan(&mut self, frontier: i64, ledger: &mut Ledger) -> Option<Plan>;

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

    /// Called once, after the tracks were restored from a snapshot taken at `frontier`.
    fn resume(&mut self, frontier: i64, ledger: &mut Ledger);
}

pub(crate) struct Plan {
    pub(super) script: Script,
    /// The rows that the script speaks of.
    pub(super) records: Option<Run>,
    /// Where the answers stand, unless there is one for each record.
    pub(super) refreshes: Refreshes,
    /// The records that are answered, if they are others than those of the script.
    pub(super) answered: Option<Run>,
}

#[derive(Default)]
pub(super) struct Refreshes {
    pub rows: Rows,
    pub starts: Vec<i64>,
    pub ends: Vec<i64>,
}

impl Plan {
    pub(super) fn of(records: Option<Run>) -> Self {
        Self { script: Script::default(), records, refreshes: Refreshes::default(), answered: None }
    }
}

/// A batch of answers. They are in order of time, unless a frame looks ahead over rows.
pub struct Answered<'a, K, S: Statistic> {
    /// Where each stands. Those of a compound time window have no orders.
    pub rows: Rows,
    /// The key of each slot.
    pub keys: &'a Slots<K>,
    /// Each row's own key, or none at all.
    pub own_keys: Vec<K>,
    /// In a sliding window, the values of the records that are answered.
    pub values: S::Values,
    /// In a compound window or a session, the first position of each window.
    pub starts: Vec<i64>,
    /// The first position after it.
    pub ends: Vec<i64>,
    /// What the statistic answered.
    pub answers: S::Answers,
}

/// Makes a stage's output of its answers.
pub type Emit<K, S, O> = Box<dyn FnMut(Answered<'_, K, S>, &mut Vec<O>)>;

pub(crate) struct Windowed<K, S: Statistic, O> {
    pub planner: Box<dyn Planner>,
    pub statistic: S,
    pub emit: Emit<K, S, O>,
}

impl<K: Key, S: Statistic, O: 'static> Logic<K> for Windowed<K, S, O> {
    type Values = S::Values;
    type Output = O;

    fn work(&mut self, frontier: i64, turn: &mut Turn<K, O>) -> Option<usize> {
        let Plan { mut script, records, refreshes, answered } =
            self.planner.plan(frontier, &mut turn.ledger)?;
        let no_records = || (Rows::default(), Cargo { values: self.statistic.no_values(), keys: Vec::new() });
        let (rows, Cargo { values, keys }) = records.map_or_else(no_records, Run::into_parts);
        (script.rows, script.room) = (rows, turn.keys.room());
        let answers = self.statistic.run(&script, &values);
        script.merges.iter().for_each(|&(_, lent)| turn.keys.take_back(lent));
        if script.answers > 0 {
            let Refreshes { rows, starts, ends } = refreshes;
            let (rows, Cargo { values, keys: own_keys }) = match answered {
                Some(answered) => answered.into_parts(),
                None if ends.is_empty() => (script.rows, Cargo { values, keys }),
                None => (rows, Cargo { values, keys: Vec::new() }),
            };
            (self.emit)(
                Answered { rows, keys: &turn.keys, own_keys, values, starts, ends, answers },
                &mut turn.output,
            );
        }
        Some(script.answers)
    }

    fn next_due(&self) -> i64 {
        self.planner.next_due()
    }

    fn looks_ahead(&self) -> bool {
        self.planner.looks_ahead()
    }

    fn lead(&self) -> Option<i64> {
        self.planner.lead()
    }

    fn no_values(&self) -> S::Values {
        self.statistic.no_values()
    }

    fn drop_states(&mut self) {
        self.statistic = self.statistic.fresh();
    }

    fn unpack(&mut self, slots: &[Slot], packets: Vec<Packet>) {
        self.statistic.unpack(slots, &mut packets.into_iter());
    }

    fn save(&mut self, slot: Slot, to: &mut Encoder) -> postcard::Result<()> {
        self.statistic.save(slot, to)
    }

    fn restore(&mut self, slot: Slot, from: &mut Decoder<'_>) -> postcard::Result<()> {
        self.statistic.restore(slot, from)
    }

    fn resume(&mut self, frontier: i64, _: i64, turn: &mut Turn<K, O>) {
        self.planner.resume(frontier, &mut turn.ledger);
    }

    fn bytes(&mut self, slot: Slot) -> usize {
        self.statistic.bytes(slot)
    }

    fn has_fixed_types(&self) -> bool {
        self.statistic.has_fixed_types()
    }
}
