//! One of a job's statistics. The job picks them at run time, and calls each once for a batch.

use std::borrow::Cow;
use std::rc::Rc;

use timely_windows::internal::{Decoder, Encoder, Packet, Script, Span, States, Statistic};
use timely_windows::{Summary, Window};

use super::condition::Test;
use super::values::{FromFields, numbers};
use crate::answers::Cells;
use timely_windows::files::columns::{Fields, Precision};
use timely_windows::files::failure::{Result, usage};

/// Is told of a row, the field at fault, and what was expected there.
pub type Refuse<'a> = dyn FnMut(usize, usize, &'static str) + 'a;

pub trait Member {
    /// Gives a column for each of the statistics that share it.
    fn run(&mut self, script: &Script, batch: &Fields) -> Vec<Cells>;

    /// The answers of an empty window, for so many rows.
    fn empty(&self, rows: usize) -> Vec<Cells>;

    fn check(&self, batch: &Fields, refuse: &mut Refuse<'_>);

    /// The same statistic, with no states.
    fn fresh(&self) -> Box<dyn Member>;

    fn store(&self) -> &dyn Store;

    fn store_mut(&mut self) -> &mut dyn Store;
}

/// The methods of [`Statistic`] that depend on neither values nor answers.
pub trait Store {
    fn settings(&self) -> String;
    fn merges(&self) -> bool;
    fn pack(&mut self, slots: &[u32], packets: &mut Vec<Packet>);
    fn unpack(&mut self, slots: &[u32], packets: &mut dyn Iterator<Item = Packet>);
    fn save(&mut self, slot: u32, to: &mut Encoder) -> postcard::Result<()>;
    fn restore(&mut self, slot: u32, from: &mut Decoder<'_>) -> postcard::Result<()>;
    fn bytes(&mut self, slot: u32) -> usize;
}

impl<V: timely_windows::Data, S: Summary<V>> Store for States<V, S> {
    fn settings(&self) -> String {
        Statistic::settings(self)
    }

    fn merges(&self) -> bool {
        Statistic::merges(self)
    }

    fn pack(&mut self, slots: &[u32], packets: &mut Vec<Packet>) {
        Statistic::pack(self, slots, packets);
    }

    fn unpack(&mut self, slots: &[u32], packets: &mut dyn Iterator<Item = Packet>) {
        Statistic::unpack(self, slots, packets);
    }

    fn save(&mut self, slot: u32, to: &mut Encoder) -> postcard::Result<()> {
        Statistic::save(self, slot, to)
    }

    fn restore(&mut self, slot: u32, from: &mut Decoder<'_>) -> postcard::Result<()> {
        Statistic::restore(self, slot, from)
    }

    fn bytes(&mut self, slot: u32) -> usize {
        Statistic::bytes(self, slot)
    }
}

/// Where a statistic stands in a job.
#[derive(Clone)]
pub struct Placement {
    pub window: Window,
    /// The length of its `last=`.
    pub last: Option<i64>,
    /// With fewer values than this, it gives no answer.
    pub min_rows: u64,
    pub fields: Vec<usize>,
    /// That of each of the job's fields.
    pub precisions: Vec<Precision>,
    /// Those of its fields whose numbers it takes as floats.
    pub rounded: Vec<usize>,
    pub test: Option<Test>,
}

/// Any summary as a member.
pub fn member<V: FromFields, S: Summary<V>>(
    summary: S,
    at: &Placement,
    cells: fn(Vec<S::Answer>) -> Cells,
) -> Result<Box<dyn Member>> {
    member_of_several::<V, S>(summary, at, move |answers| vec![cells(answers)])
}

/// The same, for one whose answers fill several columns.
pub fn member_of_several<V: FromFields, S: Summary<V>>(
    summary: S,
    at: &Placement,
    cells: impl Fn(Vec<S::Answer>) -> Vec<Cells> + 'static,
) -> Result<Box<dyn Member>> {
    Ok(Box::new(Adapted { states: States::new(at.span()?, summary)?, at: at.clone(), cells: Rc::new(cells) }))
}

struct Adapted<V, S: Summary<V>> {
    states: States<V, S>,
    at: Placement,
    cells: Rc<dyn Fn(Vec<S::Answer>) -> Vec<Cells>>,
}

impl<V: FromFields, S: Summary<V>> Member for Adapted<V, S> {
    fn run(&mut self, script: &Script, batch: &Fields) -> Vec<Cells> {
        let batch = &*self.at.passing(batch);
        (self.cells)(self.states.run_masked(script, &V::read(batch, &self.at.fields, script.rows()).masked()))
    }

    fn empty(&self, rows: usize) -> Vec<Cells> {
        (self.cells)(vec![self.states.empty_answer(); rows])
    }

    fn check(&self, batch: &Fields, refuse: &mut Refuse<'_>) {
        let batch = &*self.at.passing(batch);
        let refusals = |rows| self.states.refusals_among(&V::read(batch, &self.at.fields, rows).masked());
        self.at.check(batch, &refusals, refuse);
    }

    fn fresh(&self) -> Box<dyn Member> {
        Box::new(Self { states: self.states.fresh(), at: self.at.clone(), cells: self.cells.clone() })
    }

    fn store(&self) -> &dyn Store {
        &self.states
    }

    fn store_mut(&mut self) -> &mut dyn Store {
        &mut self.states
    }
}

impl Placement {
    /// A batch in which only the rows that pass its `where=` have values.
    pub(super) fn passing<'a>(&self, batch: &'a Fields) -> Cow<'a, Fields> {
        match &self.test {
            Some(test) => Cow::Owned(test.apply(batch, &self.fields, &self.precisions)),
            None => Cow::Borrowed(batch),
        }
    }

    pub(super) fn span(&self) -> Result<Span> {
        match self.last {
            None => Ok(self.window.into()),
            // The library would speak of ticks.
            Some(size) if size > self.window.size() && !self.window.is_over_rows() => {
                usage!("last= must be no longer than the window, less any edge that --closed leaves out")
            }
            Some(size) => Ok(Span::last(size, self.window)?),
        }
    }

    /// `refusals` gives those of the summary, among so many rows.
    fn check(
        &self,
        batch: &Fields,
        refusals: &dyn Fn(usize) -> Vec<(usize, &'static str)>,
        refuse: &mut Refuse<'_>,
    ) {
        const EXPECTED: &str = "an integer of at most 2^53, since only sum, mean, min and max keep more digits (write it with an exponent to allow rounding)";
        for &field in &self.rounded {
            if !matches!(self.precisions[field], Precision::Decimal { .. }) {
                let exact = numbers(batch, field).exact.iter().enumerate();
                exact.filter(|(_, exact)| exact.is_some()).for_each(|(row, _)| refuse(row, field, EXPECTED));
            }
        }
        // Where there are two fields, it is the weight that can be refused. Text never is.
        if let Some(&field) = self.rounded.last() {
            let rows = numbers(batch, field).floats.len();
            refusals(rows).into_iter().for_each(|(row, expected)| refuse(row, field, expected));
        }
    }
}
