//! What became of the rows that were read.

use serde::{Deserialize, Serialize};

use crate::files::failure::say;

/// How many skipped rows get a warning of their own.
const MOST_WARNINGS: u64 = 5;

/// Why a row is left out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Aside {
    Late,
    Jumped,
    Bad(String),
}

/// What became of a piece's rows.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Note {
    pub stamp: i64,
    /// The piece's place in the replay.
    pub index: usize,
    /// That of the piece's file, which may have another place in the log by the time that this is written. It is
    /// empty unless rows are set aside, and messages have none.
    pub header: Option<String>,
    pub read: u64,
    pub used: u64,
    /// With the text of each row.
    pub aside: Vec<(Aside, String)>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Tally {
    pub read: u64,
    pub used: u64,
    pub late: u64,
    pub jumped: u64,
    pub rejected: u64,
    pub written: u64,
}

impl Tally {
    pub fn add(&mut self, note: &Note) {
        self.read += note.read;
        self.used += note.used;
        for (aside, _) in &note.aside {
            match aside {
                Aside::Late => self.late += 1,
                Aside::Jumped => self.jumped += 1,
                Aside::Bad(_) => self.rejected += 1,
            }
        }
    }

    /// As [`add`](Self::add), and it warns of the first few rows that are bad.
    pub fn count(&mut self, note: &Note) {
        let complaints = note.aside.iter().filter_map(|(aside, _)| match aside {
            Aside::Bad(complaint) => Some(complaint),
            _ => None,
        });
        complaints
            .zip(self.rejected..MOST_WARNINGS)
            .for_each(|(complaint, _)| say!("warning: skipped {complaint}"));
        self.add(note);
    }
}
