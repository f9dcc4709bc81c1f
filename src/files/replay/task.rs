//! A piece of the input, with its place in the replay.

use super::judge::{Judge, Untimely};
use crate::files::clock::{Clock, extremes};
use crate::files::columns::Rows;
use crate::files::failure::{Result, fault};
use crate::files::input::decode::{Check, Decoder, Fault, Faults};
use crate::files::input::options::OnError;
use crate::files::input::{Extent, Input, Piece, Sheet, Times};
use crate::files::notes::{Aside, Note};

pub struct Task {
    pub schedule: Schedule,
    /// How many of its rows the snapshot has counted, if the run resumes in the middle of it.
    pub counted: Option<u64>,
    pub work: Work,
}

#[derive(Clone, Copy)]
pub struct Schedule {
    /// Its place in the replay.
    pub index: usize,
    /// No row that is used, of this task or of a later one, is before this.
    pub stamp: i64,
    /// No row of it that is used is after this.
    pub greatest: i64,
    /// Whether its rows would wait too long in the dataflow.
    pub is_wide: bool,
    pub source: usize,
    /// The number of its first row in its log, from 0.
    pub first_row: u64,
    pub rows: u64,
    /// Its share of the input's bytes.
    pub length: usize,
}

pub enum Work {
    /// A first pass has left it in its file.
    Unread(Extent, Option<Box<Judge>>),
    Judged(Vec<Judged>),
}

/// A sheet whose times have been read.
pub struct Judged {
    pub sheet: Sheet,
    pub times: Times,
    /// The rows that their time rules out, in order.
    pub untimely: Vec<(usize, Untimely)>,
}

impl Schedule {
    /// About the bytes that its rows take in memory.
    pub fn weight(&self) -> u64 {
        const BYTES_A_ROW: u64 = 32;
        (self.rows * BYTES_A_ROW).max(self.length as u64)
    }
}

impl Judged {
    /// `first_row` is the number of the sheet's first row in its log.
    pub fn new(
        input: &Input,
        source: usize,
        sheet: Sheet,
        first_row: u64,
        judge: Option<(&mut Judge, &Clock)>,
    ) -> Self {
        let times = Decoder { input, source: &input.sources[source], sheet: &sheet, first_row }.times();
        let untimely = judge.map_or(Vec::new(), |(judge, clock)| judge.untimely(&times, clock));
        Self { sheet, times, untimely }
    }
}

impl Task {
    /// The rows that are used, in batches of which none is empty, and a note of what became of all.
    pub fn decode(
        self,
        input: &Input,
        clock: &Clock,
        check: Option<&Check<'_>>,
    ) -> Result<(Vec<Rows>, Note)> {
        let Schedule { index, stamp, greatest, source, first_row, rows, .. } = self.schedule;
        let mut note = Note { stamp, index, header: None, read: 0, used: 0, aside: Vec::new() };
        let (file, mut batches) = (&input.sources[source], Vec::new());
        let mut decode = |Judged { sheet, times, untimely }, note: &mut Note| -> Result<()> {
            let decoder = Decoder { input, source: file, sheet: &sheet, first_row: first_row + note.read };
            let (mut rows, faults) = decoder.rows(times, clock, check);
            rows.remove(&set_aside(&decoder, faults, &untimely, &mut note.aside)?);
            note.read += sheet.rows as u64;
            note.used += rows.len() as u64;
            batches.extend((rows.len() > 0).then_some(rows));
            Ok(())
        };
        match self.work {
            Work::Unread(extent, mut judge) => file.sheets(Piece::unread(extent))?.try_for_each(|sheet| {
                let judge = judge.as_deref_mut().map(|judge| (judge, clock));
                decode(Judged::new(input, source, sheet?, first_row + note.read, judge), &mut note)
            })?,
            Work::Judged(sheets) => sheets.into_iter().try_for_each(|judged| decode(judged, &mut note))?,
        }
        let is_within =
            |rows: &Rows| extremes(&rows.times).iter().all(|time| (stamp..=greatest).contains(time));
        if note.read != rows || !batches.iter().all(is_within) {
            return fault!("{} has changed during the run, or its statistics are wrong", file.name);
        }
        note.header = Some(if note.aside.is_empty() { "" } else { file.header_line() }.into());
        Ok((batches, note))
    }
}

/// Adds the rows that are left out to `aside`, and gives their indexes in order.
pub fn set_aside(
    decoder: &Decoder<'_>,
    Faults(faults): Faults,
    untimely: &[(usize, Untimely)],
    aside: &mut Vec<(Aside, String)>,
) -> Result<Vec<usize>> {
    let (mut bad, mut untimely) = (faults.keys().copied().peekable(), untimely.iter().peekable());
    let mut left_out = Vec::new();
    while let Some(row) = bad.peek().into_iter().chain(untimely.peek().map(|(row, _)| row)).min().copied() {
        bad.next_if_eq(&row);
        left_out.push(row);
        let why = match untimely.next_if(|(next, _)| *next == row).map(|(_, verdict)| verdict) {
            Some(Untimely::Late) => Aside::Late,
            Some(Untimely::Jumped) => Aside::Jumped,
            Some(Untimely::OutOfOrder) => {
                let what = if decoder.sheet.is_of_messages() { "a partition" } else { "a pipe" };
                let expected = format!(
                    "no time earlier than one before it: {what} must be in order, unless --lateness says by how much it is not"
                );
                return fault!("{}", decoder.complain(row, &Fault { column: Some(0), expected }));
            }
            None => {
                let complaint = decoder.complain(row, &faults[&row]);
                if decoder.input.options.on_error == OnError::Stop {
                    return fault!("{complaint}; --on-error skip goes on without such rows");
                }
                Aside::Bad(complaint)
            }
        };
        aside.push((why, decoder.sheet.line(row)));
    }
    Ok(left_out)
}
