//! A statistic for all of a worker's keys, called once for a batch.

use std::marker::PhantomData;
use std::ops::Range;

use super::column::Column;
use super::parcel::Packet;
use super::play::{Part, Player, Span};
use super::script::{Framing, Script, View};
use super::stored::{Decoder, Encoder};
use crate::error::Result;
use crate::event::Data;
use crate::prefetch::{AHEAD, FEW_STATES, look_ahead, prefetch_slot};
use crate::summaries::summary::{Block, PaneBlock, Place, Summary, bytes_of};
use crate::table::Slot;
use crate::vector;

/// The queues of so many keys stay in the cache.
const FEW_QUEUES: usize = 64;
/// How many rows are taken between two requests for memory.
const STRIDE: usize = AHEAD / 2;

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
    fn save(&self, slot: Slot, to: &mut Encoder) -> postcard::Result<()>;

    /// Reads a state from a snapshot into an unused slot.
    fn restore(&mut self, slot: Slot, from: &mut Decoder<'_>) -> postcard::Result<()>;

    /// The size of a state's content.
    fn bytes(&self, slot: Slot) -> usize;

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
    values: PhantomData<fn(&V)>,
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
        Ok(Self { summary, span, states: Vec::new(), floors: Vec::new(), values: PhantomData })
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
            is_present: column.is_present,
        };
        let mut pass = Pass { statistic: self, script, column, answers: Vec::with_capacity(script.answers) };
        part.play(script, &mut pass);
        pass.statistic.floors = floors;
        pass.answers
    }
}

/// A summary's way through one script.
struct Pass<'a, V, S: Summary<V>> {
    statistic: &'a mut States<V, S>,
    script: &'a Script,
    column: &'a Masked<'a, V>,
    answers: Vec<S::Answer>,
}

/// Asks for what `count` rows will need, a stride or two after the first of `slots`.
#[inline(never)]
fn ask_ahead<V, S: Summary<V>>(summary: &S, states: &[S::State], slots: &[Slot], count: usize) {
    if states.len() > FEW_STATES {
        (0..count).for_each(|row| look_ahead(states, slots, row));
    }
    slots.iter().skip(STRIDE).take(count).for_each(|&slot| summary.prefetch(&states[slot as usize]));
}

impl<V, S: Summary<V>> Player for Pass<'_, V, S> {
    fn slide(&mut self, rows: Range<usize>, is_answered: bool) {
        let (summary, window) = (&self.statistic.summary, self.statistic.span.window);
        let (states, mut answers) = (&mut self.statistic.states[..], std::mem::take(&mut self.answers));
        let (values, is_present) = (&self.column.values[..rows.end], self.column.is_present);
        let View { slots, positions, times, orders } = self.script.view(rows.end);
        let stride = if states.len() > FEW_QUEUES { STRIDE } else { rows.len().max(1) };
        for start in rows.clone().step_by(stride) {
            let end = rows.end.min(start + stride);
            if states.len() > FEW_QUEUES {
                ask_ahead(summary, states, &self.script.rows.slots[start..], end - start);
            }
            for row in start..end {
                let state = &mut states[slots[row] as usize];
                summary.slide_to(state, positions[row], window.size());
                if has_value(is_present, row) {
                    let at = Place::sliding(positions[row], times[row], orders[row]);
                    summary.insert(state, at, &values[row]);
                }
                if is_answered {
                    // With no growing to survive, an answer stays in registers.
                    assert!(answers.len() != answers.capacity(), "a script counts its answers");
                    answers.push(summary.answer(state));
                }
            }
        }
        self.answers = answers;
    }

    fn answer(&mut self, rows: Range<usize>) {
        let slots = &self.script.rows.slots;
        for row in rows.clone() {
            let answer = match self.answers.last() {
                Some(same) if row > rows.start && slots[row] == slots[row - 1] => same.clone(),
                _ => self.statistic.answer(&self.statistic.states[slots[row] as usize]),
            };
            self.answers.push(answer);
        }
    }

    fn slide_block(&mut self, rows: Range<usize>) {
        let States { summary, states, span, .. } = &mut *self.statistic;
        if let Some(kernel) = summary.kernel() {
            let View { slots, positions, .. } = self.script.view(rows.end);
            let (positions, values) = (&positions[rows.start..], &self.column.values[rows.clone()]);
            let block = Block { window: span.window, positions, values };
            kernel(&mut states[slots[rows.start] as usize], block, &mut self.answers);
        }
    }

    #[inline(never)]
    fn insert(&mut self, rows: Range<usize>, pane: Option<i64>) {
        let (summary, states) = (&self.statistic.summary, &mut self.statistic.states[..]);
        let (values, is_present) = (&self.column.values[..rows.end], self.column.is_present);
        let View { slots, positions, times, orders } = self.script.view(rows.end);
        let panes = &self.script.panes[..];
        let looks_ahead = self.script.room > FEW_STATES;
        // The usual case of a compound time window is spared three tests for each row.
        if let (Some(pane), [], false) = (pane, is_present, looks_ahead) {
            for row in rows {
                let at = Place { position: positions[row], pane, time: times[row], order: orders[row] };
                summary.insert(&mut states[slots[row] as usize], at, &values[row]);
            }
            return;
        }
        for row in rows {
            if looks_ahead {
                look_ahead(states, &self.script.rows.slots, row);
            }
            if has_value(is_present, row) {
                let pane = if let Some(pane) = pane { pane } else { panes[row] };
                let at = Place { position: positions[row], pane, time: times[row], order: orders[row] };
                summary.insert(&mut states[slots[row] as usize], at, &values[row]);
            }
        }
    }

    fn insert_block(&mut self, rows: Range<usize>, pane: i64) {
        let (start, values) = (rows.start, &self.column.values[rows.clone()]);
        let View { slots, positions, times, orders } = self.script.view(rows.end);
        let block = PaneBlock {
            pane,
            positions: &positions[start..],
            times: &times[start..],
            orders: &orders[start..],
            values,
        };
        self.statistic.summary.insert_block(&mut self.statistic.states[slots[start] as usize], block);
    }

    fn merge(&mut self, slot: Slot, lent: Slot) {
        let other = self.statistic.take(lent);
        self.statistic.summary.merge(&mut self.statistic.states[slot as usize], other);
    }

    fn refresh(&mut self, slots: &[Slot], start: i64, next_start: i64) {
        for (index, &slot) in slots.iter().enumerate() {
            look_ahead(&self.statistic.states, slots, index);
            self.statistic.expire(slot, start);
            self.answers.push(self.statistic.answer(&self.statistic.states[slot as usize]));
            self.statistic.expire(slot, next_start);
        }
    }

    fn frames(&mut self, frames: &[Framing]) {
        for (index, Framing { slot, rows, start }) in frames.iter().cloned().enumerate() {
            if let Some([near, .., far]) = frames.get(index + STRIDE..=index + AHEAD) {
                prefetch_slot(&self.statistic.states, far.slot);
                self.statistic.summary.prefetch(&self.statistic.states[near.slot as usize]);
            }
            self.insert(rows, None);
            self.statistic.expire(slot, start);
            self.answers.push(self.statistic.answer(&self.statistic.states[slot as usize]));
        }
    }

    fn clear(&mut self, slots: &[Slot]) {
        let States { summary, states, span, .. } = &mut *self.statistic;
        for (index, &slot) in slots.iter().enumerate() {
            look_ahead(states, slots, index);
            states[slot as usize] = summary.start(span.window);
        }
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
        Self {
            summary: self.summary.clone(),
            span: self.span,
            states: Vec::new(),
            floors: Vec::new(),
            values: PhantomData,
        }
    }

    fn pack(&mut self, slots: &[Slot], packets: &mut Vec<Packet>) {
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

    fn save(&self, slot: Slot, to: &mut Encoder) -> postcard::Result<()> {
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

    fn bytes(&self, slot: Slot) -> usize {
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
