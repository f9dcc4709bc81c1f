//! A chunk of text, split.

use std::sync::Arc;

use crate::files::input::cells::{Cells, Place};
use crate::files::input::sheet::{Column, Flaw, Origin, Sheet};

pub struct Lines {
    /// The chunk, and after it the cells that had to be unescaped.
    pub text: String,
    /// The records that are rows, each with its line break.
    pub records: Vec<Place>,
    pub columns: Vec<Vec<Place>>,
    /// Of several for one row, the first is reported.
    pub flaws: Vec<Flaw>,
    /// What may be misread, each with the start of the first record that shows it.
    pub warnings: Warnings,
}

impl Lines {
    pub fn into_sheet(self, origin_of: impl FnOnce(Cells) -> Origin) -> Sheet {
        let Self { text, records, columns, flaws, .. } = self;
        let text = Arc::new(text);
        let column = |mut places: Vec<Place>| {
            flaws.iter().for_each(|flaw| places[flaw.row] = Place::EMPTY);
            Column::Text(Cells { text: text.clone(), places })
        };
        let columns = columns.into_iter().map(column).collect();
        let records = Cells { text, places: records };
        Sheet { rows: records.len(), columns, flaws, origin: origin_of(records) }
    }
}

/// The first place of each warning.
#[derive(Default)]
pub struct Warnings(pub Vec<(u32, &'static str)>);

impl Warnings {
    pub fn has(&self, warning: &str) -> bool {
        self.0.iter().any(|(_, given)| *given == warning)
    }

    pub fn extend(&mut self, found: impl IntoIterator<Item = (u32, &'static str)>) {
        for (place, warning) in found {
            if !self.has(warning) {
                self.0.push((place, warning));
            }
        }
    }
}
