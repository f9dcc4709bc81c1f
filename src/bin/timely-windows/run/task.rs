//! A piece of the input, with its place in the replay.

use crate::clock::Clock;
use crate::columns::Rows;
use crate::failure::{Result, fault};
use crate::input::decode::{Check, Decoder, Fault, Faults};
use crate::input::flags::OnError;
use crate::input::{Extent, Input, Piece, Sheet, Times};
use crate::output::{Aside, Note};

pub struct Task {
    /// Its place in the replay.
    pub index: usize,
    /// No row that is used, of this task or of a later one, is before this.
    pub stamp: i64,
    pub source: usize,
    /// The number of its first row in its log, from 0.
    pub first_row: u64,
    pub rows: u64,
    /// Its share of the input's bytes.
    pub length: usize,
    pub work: Work,
}

pub enum Work {
    /// A first pass has left it in its file.
    Unread(Extent),
    Judged(Vec<Judged>),
}

/// A sheet whose times have been read.
pub struct Judged {
    pub sheet: Sheet,
    pub times: Times,
    /// The rows that their time rules out, in order.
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
    /// The rows that are used, in batches of which none is empty, and a note of what became of all.
    pub fn decode(
        self,
        input: &Input,
        clock: &Clock,
        check: Option<&Check<'_>>,
    ) -> Result<(Vec<Rows>, Note)> {
        let source = &input.sources[self.source];
        let mut note = Note {
            place: (self.stamp, self.index),
            source: self.source,
            read: 0,
            used: 0,
            aside: Vec::new(),
        };
        let mut batches = Vec::new();
        let mut decode = |sheet: Sheet, times: Option<Times>, untimely: Vec<_>| -> Result<()> {
            let decoder = Decoder { input, source, sheet: &sheet, first_row: self.first_row + note.read };
            let (mut rows, faults) = decoder.rows(times.unwrap_or_else(|| decoder.times()), clock, check);
            rows.remove(&set_aside(&decoder, faults, &untimely, &mut note.aside)?);
            note.read += sheet.rows as u64;
            note.used += rows.len() as u64;
            batches.extend((rows.len() > 0).then_some(rows));
            Ok(())
        };
        match self.work {
            Work::Unread(extent) => source
                .sheets(Piece::unread(extent))?
                .try_for_each(|sheet| decode(sheet?, None, Vec::new()))?,
            Work::Judged(sheets) => sheets
                .into_iter()
                .try_for_each(|Judged { sheet, times, untimely }| decode(sheet, Some(times), untimely))?,
        }
        if note.read != self.rows
            || batches.iter().flat_map(|rows| &rows.times).any(|&time| time < self.stamp)
        {
            return fault!("{} has changed during the run, or its statistics are wrong", source.name);
        }
        Ok((batches, note))
    }
}

/// Adds the rows that are left out to `aside`, and gives their indexes in order.
fn set_aside(
    decoder: &Decoder<'_>,
    Faults(faults): Faults,
    untimely: &[(usize, Untimely)],
    aside: &mut Vec<(Aside, String)>,
) -> Result<Vec<usize>> {
    const IN_ORDER: &str = "no time earlier than one before it: a pipe must be in order, unless --lateness says by how much it is not";
    let (mut bad, mut untimely) = (faults.keys().copied().peekable(), untimely.iter().peekable());
    let mut left_out = Vec::new();
    while let Some(row) = bad.peek().into_iter().chain(untimely.peek().map(|(row, _)| row)).min().copied() {
        bad.next_if_eq(&row);
        left_out.push(row);
        let why = match untimely.next_if(|(next, _)| *next == row).map(|(_, verdict)| verdict) {
            Some(Untimely::Late) => Aside::Late,
            Some(Untimely::Jumped) => Aside::Jumped,
            Some(Untimely::OutOfOrder) => {
                return fault!(
                    "{}",
                    decoder.complain(row, &Fault { column: Some(0), expected: IN_ORDER.into() })
                );
            }
            None => {
                let complaint = decoder.complain(row, &faults[&row]);
                if decoder.input.flags.on_error == OnError::Stop {
                    return fault!("{complaint}; --on-error skip goes on without such rows");
                }
                Aside::Bad(complaint)
            }
        };
        aside.push((why, decoder.sheet.line(row)));
    }
    Ok(left_out)
}
