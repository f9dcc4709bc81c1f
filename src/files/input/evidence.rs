//! Some warnings need rows from several files or pieces, which different processes or runs may have read.

use serde::{Deserialize, Serialize};

use super::Input;
use super::dates::Seams;
use super::decode::SeenMarks;
use super::spellings::Spellings;
use crate::files::threads::lock;

/// What one process has seen toward those. It is part of the snapshot format.
#[derive(Clone, Serialize, Deserialize)]
pub struct Evidence {
    spellings: Vec<Spellings>,
    marks: Vec<SeenMarks>,
    seams: Seams,
}

impl Input {
    pub(crate) fn evidence(&self) -> Evidence {
        Evidence {
            spellings: self.spellings.iter().map(|spellings| lock(spellings).clone()).collect(),
            marks: self.marks.iter().map(|marks| marks.seen()).collect(),
            seams: self.calendar.cycle().map(|cycle| cycle.open_seams()).unwrap_or_default(),
        }
    }

    /// Adds the evidence of another process or an earlier run to this one's, and warns of what they show together.
    pub(crate) fn weigh(&self, Evidence { spellings, marks, seams }: Evidence) {
        for (column, (own, other)) in self.spellings.iter().zip(spellings).enumerate() {
            let own = &mut *lock(own);
            own.add(other);
            if let Some((name, _)) = self.sources.iter().find_map(|source| source.wanted.get(column)) {
                own.warn_if_mixed(name, &self.doubts);
            }
        }
        for (own, other) in self.marks.iter().zip(marks) {
            own.add(other);
            own.warn_if_mixed(&self.doubts);
        }
        if let Some(cycle) = self.calendar.cycle() {
            cycle.join(seams);
        }
    }

    /// For the two sides of a join, where one is a topic.
    pub fn compare_spellings_with(&mut self, other: &Self) {
        self.spellings = other.spellings.clone();
    }
}
