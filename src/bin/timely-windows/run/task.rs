//! A chunk of the input, with its place in the replay.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::queue::{Next, Queue};
use super::{stream, survey};
use crate::clock::{Clock, Span};
use crate::failure::{Result, fault};
use crate::input::Input;
use crate::input::chunks::Chunk;
use crate::input::decode::{Check, Decoder, Faults};
use crate::input::flags::OnError;
use crate::output::{Aside, Note, Tally};
use crate::row::Record;

pub struct Task {
    /// Its place in the replay.
    pub index: usize,
    /// No row that is used, of this task or of a later one, is before this.
    pub stamp: i64,
    pub source: usize,
    /// The number of its first row in its log, from 0.
    pub first_row: u64,
    /// Its bytes may have been dropped, to be read again.
    pub chunk: Chunk,
    pub length: usize,
    /// The rows that their time rules out, by their index in the chunk.
    pub untimely: Vec<(usize, Untimely)>,
}

#[derive(Clone, Copy)]
pub enum Untimely {
    Late,
    Jumped,
    /// Late, where no lateness is allowed for.
    OutOfOrder,
}

impl Task {
    /// The rows that are used, and a note of what became of all.
    pub fn decode(
        mut self,
        input: &Input,
        clock: &Clock,
        check: Option<&Check<'_>>,
    ) -> Result<(Vec<Record>, Note)> {
        let source = &input.sources[self.source];
        if self.chunk.bytes.is_empty() {
            source.reread(&mut self.chunk, self.length)?;
        }
        let decoder = Decoder::new(input, source, &self.chunk, self.first_row);
        let (mut records, Faults(mut faults)) = decoder.records(clock, check);
        let mut left_out: BTreeMap<usize, Option<Untimely>> =
            faults.keys().map(|&index| (index, None)).collect();
        left_out.extend(self.untimely.iter().map(|&(index, verdict)| (index, Some(verdict))));

        let mut aside = Vec::new();
        for (&index, verdict) in &left_out {
            let why = match (verdict, faults.remove(&index)) {
                (Some(Untimely::Late), _) => Aside::Late,
                (Some(Untimely::Jumped), _) => Aside::Jumped,
                (None, Some((column, expected))) if input.flags.on_error == OnError::Skip => {
                    Aside::Bad(decoder.complain(index, column, &expected))
                }
                (None, Some((column, expected))) => {
                    return fault!(
                        "{}; --on-error skip goes on without such rows",
                        decoder.complain(index, column, &expected)
                    );
                }
                _ => {
                    let expected = "no time earlier than one before it: a pipe must be in order, unless --lateness says by how much it is not";
                    return fault!("{}", decoder.complain(index, Some(0), expected));
                }
            };
            aside.push((why, decoder.lines.raw(index).to_string()));
        }
        if !left_out.is_empty() {
            records.retain(|record| !left_out.contains_key(&((record.order - self.first_row) as usize)));
        }
        let (read, used) = (decoder.lines.count() as u64, records.len() as u64);
        Ok((records, Note { place: (self.stamp, self.index), source: self.source, read, used, aside }))
    }
}

/// All the rows of an input, for each side, in order of time.
pub fn load(input: Arc<Input>, spans: &[Span]) -> Result<(Vec<Vec<Record>>, Clock)> {
    let (queue, clock): (Arc<Queue>, _) = if input.is_one_pass() {
        stream::start(&input, spans, (0, 1), 1, None)?
    } else {
        let found = survey::Survey::new(input.clone()).take_part((0, 1), |_| {})?;
        survey::plan(&input, spans, found, (0, 1), 1, None)?
    };
    queue.wake_on_news();
    let (mut sides, mut tally) = (vec![Vec::new(); input.sides.len()], Tally::default());
    loop {
        match queue.next(|_, _| true)? {
            Next::Task(task) => {
                let (records, note) = task.decode(&input, &clock, None)?;
                queue.decoded(note.place.1, None);
                sides[input.sources[note.source].side].extend(records);
                tally.count(&note);
            }
            Next::NotBefore(_) => std::thread::park(),
            Next::End => break,
        }
    }
    super::warn_of_rows_left_out(&tally, "", "");
    sides.iter_mut().for_each(|records| records.sort_by_key(|record| (record.time, record.order)));
    Ok((sides, clock))
}
