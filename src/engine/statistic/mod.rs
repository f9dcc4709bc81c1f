//! A statistic for all of a worker's keys, called once for a batch.

mod pass;

use super::column::Column;
use super::parcel::Packet;
use super::play::{Part, Span};
use super::script::Script;
use super::stored::{Decoder, Encoder};
use crate::error::Result;
use crate::event::Data;
use crate::summaries::summary::{Backlog, Summary, bytes_of};
use crate::table::Slot;
use crate::vector;
use pass::Pass;

/// The states of a statistic, by slot.
///
/// [`States`] makes one of any [`Summary`]. This trait is what lets a job that picks its statistics at
/// run time pay for that choice once a batch, and not once a record.
pub trait Statistic: 'static {
    /// What it reads.
    type Values: Column;
    /// An answer for each that a script asks for.
    type Answers;

    /// Takes the steps of a script, over the values of its rows.
    fn run(&mut self, script: &Script, values: &Self::Values) -> Self::Answers;

    /// The rows whose values it cannot take, each with what was expected.
    fn refusals(&self, values: &Self::Values) -> Vec<(usize, &'static str)>;

    /// As [`Summary::settings`].
    fn settings(&self) -> String;

    /// As [`Summary::merges`].
    fn merges(&self) -> bool;

    /// The same statistic, with no states.
    fn fresh(&self) -> Self;

    /// A column with no rows, for a snapshot to fill.
    fn no_values(&self) -> Self::Values {
        Self::Values::default()
    }

    /// Takes some states out, to be sent to the owner of their keys.
    fn pack(&mut self, slots: &[Slot], packets: &mut Vec<Packet>);

    /// Puts what [`pack`](Self::pack) took out into unused slots.
    fn unpack(&mut self, slots: &[Slot], packets: &mut dyn Iterator<Item = Packet>);

    /// Writes a state for a snapshot.
    fn save(&mut self, slot: Slot, to: &mut Encoder) -> postcard::Result<()>;

    /// Reads a state from a snapshot into an unused slot.
    fn restore(&mut self, slot: Slot, from: &mut Decoder<'_>) -> postcard::Result<()>;

    /// The size of a state's content.
    fn bytes(&mut self, slot: Slot) -> usize;

    /// Whether the job's settings decide what is stored, so that its layout need not be noted.
    fn has_fixed_types(&self) -> bool {
        false
    }
}

/// The states of a [`Summary`], side by side in one `Vec`.
pub struct States<V, S: Summary<V>> {
    summary: S,
    span: Span,
    /// A slot that is not in use has a state that was just started, or lies beyond the end.
    states: Vec<S::State>,
    /// As [`Part::floors`]. There are none unless the span has a surplus.
    floors: Vec<i64>,
    /// It is settled before any state that it holds records of is used.
    backlog: Option<Box<dyn Backlog<V, S::State, S::Answer>>>,
}

/// A column in which some values may be missing.
pub struct Masked<'a, V> {
    /// A value for each row. That of a missing one is not looked at.
    pub values: &'a [V],
    /// Whether each row has a value. It is empty if all have.
    pub is_present: &'a [bool],
}

#[inline]
fn has_value(is_present: &[bool], row: usize) -> bool {
    row >= is_present.len() || is_present[row]
}

impl<V, S: Summary<V>> States<V, S> {
    /// No states yet. It fails if the summary cannot serve the span's window.
    pub fn new(span: impl Into<Span>, summary: S) -> Result<Self> {
        let span = span.into();
        summary.check_window(span.window)?;
        Ok(Self::empty(span, summary))
    }

    fn empty(span: Span, summary: S) -> Self {
        let backlog = summary.backlog().filter(|_| !span.window.is_over_rows());
        Self { summary, span, states: Vec::new(), floors: Vec::new(), backlog }
    }

    fn settle(&mut self) {
        if let Some(backlog) = &mut self.backlog {
            backlog.settle(&mut self.states);
        }
    }

    /// Brings some states up to date.
    fn settle_for(&mut self, slots: &[Slot]) {
        if self.backlog.as_ref().is_some_and(|backlog| slots.iter().any(|&slot| backlog.holds(slot))) {
            self.settle();
        }
    }

    #[inline(never)]
    fn start(&self) -> S::State {
        self.summary.start(self.span.window)
    }

    #[inline(never)]
    fn make_room(&mut self, slots: usize) {
        while self.states.len() < slots {
            self.states.push(self.start());
            self.floors.extend(self.span.surplus.map(|_| i64::MIN));
        }
    }

    #[inline(never)]
    fn put(&mut self, slot: Slot, state: S::State) {
        self.make_room(slot as usize + 1);
        self.states[slot as usize] = state;
    }

    #[inline(never)]
    fn take(&mut self, slot: Slot) -> S::State {
        self.make_room(slot as usize + 1);
        let fresh = self.start();
        std::mem::replace(&mut self.states[slot as usize], fresh)
    }

    #[inline(never)]
    fn expire(&mut self, slot: Slot, before: i64) {
        self.summary.expire(&mut self.states[slot as usize], before);
    }

    /// The answer of one state, for the places that are not worth a copy of its code.
    #[inline(never)]
    fn answer(&self, state: &S::State) -> S::Answer {
        self.summary.answer(state)
    }

    /// The answer for an empty window.
    pub fn empty_answer(&self) -> S::Answer {
        self.answer(&self.start())
    }

    /// As [`Statistic::refusals`], for a column in which values may be missing.
    pub fn refusals_among(&self, values: &Masked<'_, V>) -> Vec<(usize, &'static str)> {
        refusals(&self.summary, values)
    }

    /// As [`Statistic::run`], for a column in which values may be missing.
    pub fn run_masked(&mut self, script: &Script, column: &Masked<'_, V>) -> Vec<S::Answer> {
        self.make_room(script.room);
        let mut floors = std::mem::take(&mut self.floors);
        let mut part = Part {
            floors: &mut floors,
            span: self.span,
            has_kernel: self.summary.kernel().is_some(),
            has_backlog: self.backlog.is_some(),
            is_present: column.is_present,
        };
        let mut pass = Pass { statistic: self, script, column, answers: Vec::with_capacity(script.answers) };
        part.play(script, &mut pass);
        pass.statistic.floors = floors;
        pass.answers
    }
}

impl<V: Data, S: Summary<V>> Statistic for States<V, S> {
    type Values = Vec<V>;
    type Answers = Vec<S::Answer>;

    fn run(&mut self, script: &Script, values: &Vec<V>) -> Self::Answers {
        self.run_masked(script, &Masked { values, is_present: &[] })
    }

    fn refusals(&self, values: &Vec<V>) -> Vec<(usize, &'static str)> {
        self.refusals_among(&Masked { values, is_present: &[] })
    }

    fn settings(&self) -> String {
        self.span.settings(self.summary.settings())
    }

    fn merges(&self) -> bool {
        self.summary.merges() && self.span.surplus.is_none()
    }

    fn fresh(&self) -> Self {
        Self::empty(self.span, self.summary.clone())
    }

    fn pack(&mut self, slots: &[Slot], packets: &mut Vec<Packet>) {
        self.settle();
        let mut states = Vec::with_capacity(slots.len());
        for &slot in slots {
            states.push(self.take(slot));
        }
        packets.push(Packet::new(states));
    }

    fn unpack(&mut self, slots: &[Slot], packets: &mut dyn Iterator<Item = Packet>) {
        let mut states: Vec<S::State> = packets.next().expect("each statistic packs its states").open();
        while let Some(state) = states.pop() {
            self.put(slots[states.len()], state);
        }
    }

    fn save(&mut self, slot: Slot, to: &mut Encoder) -> postcard::Result<()> {
        self.settle_for(&[slot]);
        if self.span.surplus.is_some() {
            to.put(self.floors.get(slot as usize).unwrap_or(&i64::MIN))?;
        }
        to.put(self.states.get(slot as usize).unwrap_or(&self.start()))
    }

    fn restore(&mut self, slot: Slot, from: &mut Decoder<'_>) -> postcard::Result<()> {
        if self.span.surplus.is_some() {
            self.make_room(slot as usize + 1);
            self.floors[slot as usize] = from.take_floor()?;
        }
        self.put(slot, from.take()?);
        Ok(())
    }

    fn bytes(&mut self, slot: Slot) -> usize {
        self.settle_for(&[slot]);
        self.states.get(slot as usize).map_or(0, bytes_of)
    }
}

/// The rows whose values a summary cannot take, each with what was expected.
pub(crate) fn refusals<V>(summary: &impl Summary<V>, column: &Masked<'_, V>) -> Vec<(usize, &'static str)> {
    let mut refusals = Vec::new();
    if vector::any(column.values, |value| summary.check_value(value).is_err()) {
        for row in 0..column.values.len() {
            if has_value(column.is_present, row)
                && let Err(expected) = summary.check_value(&column.values[row])
            {
                refusals.push((row, expected));
            }
        }
    }
    refusals
}
