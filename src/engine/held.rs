//! Rows whose turn has come, and which a frame has yet to take in or to answer.

use serde::{Deserialize, Serialize};

use super::column::gather;
use super::run::Run;

/// How far a held row has come. Snapshots hold this.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Mark {
    pub position: i64,
    pub is_inserted: bool,
    pub is_answered: bool,
}

impl Mark {
    pub fn is_open(&self) -> bool {
        !(self.is_inserted && self.is_answered)
    }
}

/// The rows of all keys, in order of time. Those that are done with stay until they are the greater part.
#[derive(Default)]
pub(super) struct Held {
    pub run: Option<Run>,
    pub marks: Vec<Mark>,
    /// How many rows are done with.
    pub closed: usize,
}

impl Held {
    /// Rows from a snapshot. Each key's are in order, but the keys are not.
    pub fn restored(run: Run, marks: Vec<Mark>) -> Self {
        let mut rows = Vec::from_iter(0..marks.len() as u32);
        rows.sort_by_key(|&row| run.rows.times[row as usize]);
        Self { run: Some(run), marks, closed: 0 }.only(&rows)
    }

    pub fn append(&mut self, run: Run, positions: &[i64]) {
        let mark = |&position: &i64| Mark { position, is_inserted: false, is_answered: false };
        self.marks.extend(positions.iter().map(mark));
        match &mut self.run {
            Some(held) => held.extend_from(&run, 0..run.len()),
            None => self.run = Some(run),
        }
    }

    pub fn open_rows(&self) -> impl Iterator<Item = (&Run, usize)> {
        let rows = || (0..self.marks.len()).filter(|&row| self.marks[row].is_open());
        self.run.iter().flat_map(move |run| rows().map(move |row| (run, row)))
    }

    /// Drops the rows that are done with, if that costs O(1) for each. Says whether rows have moved.
    pub fn compact(&mut self) -> bool {
        let is_worthwhile = self.closed > self.marks.len() / 2;
        if is_worthwhile {
            *self = self.only(&Vec::from_iter(self.open_rows().map(|(_, row)| row as u32)));
        }
        is_worthwhile
    }

    fn only(&self, rows: &[u32]) -> Self {
        let run = self.run.as_ref().filter(|_| !rows.is_empty()).map(|run| run.gather(rows));
        Self { run, marks: gather(&self.marks, rows), closed: 0 }
    }
}
