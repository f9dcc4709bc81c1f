//! A statistic for all of a worker's keys, called once for a batch.

use std::marker::PhantomData;
use std::ops::Range;

use super::column::Column;
use super::parcel::Packet;
use super::script::{Script, Step};
use super::stored::{Decoder, Encoder};
use crate::error::Result;
use crate::event::Data;
use crate::summaries::summary::{Block, PaneBlock, Place, Summary, bytes_of};
use crate::table::Slot;
use crate::vector;
use crate::window::Window;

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
}

/// The states of a [`Summary`], side by side in one `Vec`.
pub struct States<V, S: Summary<V>> {
    summary: S,
    window: Window,
    /// A slot that is not in use has a state that was just started, or lies beyond the end.
    states: Vec<S::State>,
    values: PhantomData<fn(&V)>,
}

/// A column in which some values may be missing.
pub struct Masked<'a, V> {
    /// A value for each row. That of a missing one is not looked at.
    pub values: &'a [V],
    /// Whether each row has a value. It is empty if all have.
    pub is_present: &'a [bool],
}

impl<V> Masked<'_, V> {
    #[inline]
    fn get(&self, row: usize) -> Option<&V> {
        self.is_present.get(row).is_none_or(|is_present| *is_present).then(|| &self.values[row])
    }

    fn has_all(&self, rows: Range<usize>) -> bool {
        self.is_present.get(rows).is_none_or(|is_present| !vector::any(is_present, |is_present| !is_present))
    }
}

impl<V, S: Summary<V>> States<V, S> {
    /// No states yet. It fails if the summary cannot serve the window.
    pub fn new(window: Window, summary: S) -> Result<Self> {
        summary.check_window(window)?;
        Ok(Self { summary, window, states: Vec::new(), values: PhantomData })
    }

    #[inline(never)]
    fn start(&self) -> S::State {
        self.summary.start(self.window)
    }

    fn make_room(&mut self, slots: usize) {
        while self.states.len() < slots {
            self.states.push(self.start());
        }
    }

    fn replace(&mut self, slot: Slot, state: S::State) -> S::State {
        self.make_room(slot as usize + 1);
        std::mem::replace(&mut self.states[slot as usize], state)
    }

    /// The answer for an empty window.
    pub fn empty_answer(&self) -> S::Answer {
        self.summary.answer(&self.start())
    }

    /// As [`Statistic::refusals`], for a column in which values may be missing.
    pub fn refusals_among(&self, values: &Masked<'_, V>) -> Vec<(usize, &'static str)> {
        let mut refusals = refusals(&self.summary, values.values);
        refusals.retain(|(row, _)| values.get(*row).is_some());
        refusals
    }

    /// As [`Statistic::run`], for a column in which values may be missing.
    pub fn run_masked(&mut self, script: &Script, values: &Masked<'_, V>) -> Vec<S::Answer> {
        self.make_room(script.room);
        let mut answers = Vec::with_capacity(script.answers);
        for step in &script.steps {
            match step.clone() {
                Step::Slide { rows } => self.slide(script, rows, values, &mut answers),
                Step::Insert { rows, pane } => self.insert(script, rows, Some(pane), values),
                Step::InsertEach { rows } => self.insert(script, rows, None, values),
                Step::Merge { pairs } => {
                    for &(slot, lent) in &script.merges[pairs] {
                        let other = self.replace(lent, self.start());
                        self.summary.merge(&mut self.states[slot as usize], other);
                    }
                }
                Step::Refresh { targets, start, next_start } => {
                    self.refresh(&script.targets[targets], [start, next_start], &mut answers);
                }
                Step::Clear { targets } => {
                    for &slot in &script.targets[targets] {
                        self.states[slot as usize] = self.summary.start(self.window);
                    }
                }
            }
        }
        answers
    }

    fn slide(
        &mut self,
        script: &Script,
        mut rows: Range<usize>,
        values: &Masked<'_, V>,
        answers: &mut Vec<S::Answer>,
    ) {
        let kernel = self.summary.kernel();
        while !rows.is_empty() {
            let mut block =
                if kernel.is_some() { script.next_untied_block(rows.clone()) } else { rows.end..rows.end };
            if !values.has_all(block.clone()) {
                block.start = block.end;
            }
            self.slide_rows(script, rows.start..block.start, values, answers);
            rows.start = block.end;
            if let Some(kernel) = kernel.filter(|_| !block.is_empty()) {
                let state = &mut self.states[script.rows.slots[block.start] as usize];
                let (positions, values) = (&script.positions()[block.clone()], &values.values[block]);
                kernel(state, Block { window: self.window, positions, values }, answers);
            }
        }
    }

    #[inline(never)]
    fn slide_rows(
        &mut self,
        script: &Script,
        rows: Range<usize>,
        values: &Masked<'_, V>,
        answers: &mut Vec<S::Answer>,
    ) {
        let (summary, window, states) = (&self.summary, self.window, &mut self.states[..]);
        let (slots, positions) = (&script.rows.slots[..rows.end], &script.positions()[..rows.end]);
        let (times, orders) = (&script.rows.times[..rows.end], &script.rows.orders[..rows.end]);
        let mut unanswered = rows.start;
        for row in rows {
            let state = &mut states[slots[row] as usize];
            summary.expire(state, window.start_for(positions[row]));
            if let Some(value) = values.get(row) {
                summary.insert(state, Place::sliding(positions[row], times[row], orders[row]), value);
            }
            if times.get(row + 1) == Some(&times[row]) && !window.is_over_rows() {
                continue;
            }
            if unanswered == row {
                answers.push(summary.answer(state));
            } else {
                answer_tied(summary, states, &slots[unanswered..=row], answers);
            }
            unanswered = row + 1;
        }
    }

    /// `pane` is that of all the rows, or else the script has each one's.
    fn insert(&mut self, script: &Script, mut rows: Range<usize>, pane: Option<i64>, values: &Masked<'_, V>) {
        let (summary, states) = (&self.summary, &mut self.states[..]);
        let (slots, positions) = (&script.rows.slots[..rows.end], &script.positions()[..rows.end]);
        let (times, orders) = (&script.rows.times[..rows.end], &script.rows.orders[..rows.end]);
        let pane_of = |row: usize| pane.unwrap_or_else(|| script.panes[row]);
        while !rows.is_empty() {
            let mut block = script.next_block(rows.clone());
            if !block.is_empty()
                && (pane_of(block.start) != pane_of(block.end - 1) || !values.has_all(block.clone()))
            {
                block.start = block.end;
            }
            for row in rows.start..block.start {
                if let Some(value) = values.get(row) {
                    let at = Place {
                        position: positions[row],
                        pane: pane_of(row),
                        time: times[row],
                        order: orders[row],
                    };
                    summary.insert(&mut states[slots[row] as usize], at, value);
                }
            }
            rows.start = block.end;
            if !block.is_empty() {
                let records = PaneBlock {
                    pane: pane_of(block.start),
                    positions: &positions[block.clone()],
                    times: &times[block.clone()],
                    orders: &orders[block.clone()],
                    values: &values.values[block.clone()],
                };
                summary.insert_block(&mut states[slots[block.start] as usize], records);
            }
        }
    }

    fn refresh(&mut self, slots: &[Slot], [start, next_start]: [i64; 2], answers: &mut Vec<S::Answer>) {
        for &slot in slots {
            let state = &mut self.states[slot as usize];
            self.summary.expire(state, start);
            answers.push(self.summary.answer(state));
            self.summary.expire(state, next_start);
        }
    }
}

/// Answers rows of one time, which have all been inserted.
#[inline(never)]
fn answer_tied<V, S: Summary<V>>(
    summary: &S,
    states: &[S::State],
    slots: &[Slot],
    answers: &mut Vec<S::Answer>,
) {
    for same_key in slots.chunk_by(|a, b| a == b) {
        answers.resize(answers.len() + same_key.len(), summary.answer(&states[same_key[0] as usize]));
    }
}

impl<V: Data, S: Summary<V>> Statistic for States<V, S> {
    type Values = Vec<V>;
    type Answers = Vec<S::Answer>;

    fn run(&mut self, script: &Script, values: &Vec<V>) -> Self::Answers {
        self.run_masked(script, &Masked { values, is_present: &[] })
    }

    fn refusals(&self, values: &Vec<V>) -> Vec<(usize, &'static str)> {
        refusals(&self.summary, values)
    }

    fn settings(&self) -> String {
        self.summary.settings()
    }

    fn merges(&self) -> bool {
        self.summary.merges()
    }

    fn fresh(&self) -> Self {
        Self { summary: self.summary.clone(), window: self.window, states: Vec::new(), values: PhantomData }
    }

    fn pack(&mut self, slots: &[Slot], packets: &mut Vec<Packet>) {
        let mut states = Vec::with_capacity(slots.len());
        for &slot in slots {
            states.push(self.replace(slot, self.start()));
        }
        packets.push(Packet::new(states));
    }

    fn unpack(&mut self, slots: &[Slot], packets: &mut dyn Iterator<Item = Packet>) {
        let states: Vec<S::State> = packets.next().map(Packet::open).unwrap_or_default();
        for (&slot, state) in slots.iter().zip(states) {
            self.replace(slot, state);
        }
    }

    fn save(&self, slot: Slot, to: &mut Encoder) -> postcard::Result<()> {
        to.put(self.states.get(slot as usize).unwrap_or(&self.start()))
    }

    fn restore(&mut self, slot: Slot, from: &mut Decoder<'_>) -> postcard::Result<()> {
        self.replace(slot, from.take()?);
        Ok(())
    }

    fn bytes(&self, slot: Slot) -> usize {
        self.states.get(slot as usize).map_or(0, bytes_of)
    }
}

/// The values that a summary cannot take, each with what was expected.
pub fn refusals<V>(summary: &impl Summary<V>, values: &[V]) -> Vec<(usize, &'static str)> {
    let mut refusals = Vec::new();
    if vector::any(values, |value| summary.check_value(value).is_err()) {
        for (row, value) in values.iter().enumerate() {
            refusals.extend(summary.check_value(value).err().map(|expected| (row, expected)));
        }
    }
    refusals
}
