//! Some rows of a file, split into the job's columns but not yet read as times, keys or numbers.

use std::borrow::Cow;
use std::sync::OnceLock;

use super::cells::Cells;
use super::typed::{Typed, Unit, Values};

#[derive(Clone, Debug)]
pub struct Sheet {
    pub rows: usize,
    /// The time, the key and the fields, or as many of them as were asked for.
    pub columns: Vec<Column>,
    /// The rows that are no proper records. Their cells are empty.
    pub flaws: Vec<Flaw>,
    pub origin: Origin,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Flaw {
    pub row: usize,
    /// What was expected in its place.
    pub expected: String,
}

#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "files-parquet"), allow(dead_code))]
pub enum Column {
    Text(Cells),
    /// Text that a file has stored with a dictionary.
    Coded {
        dictionary: Cells,
        codes: Vec<u32>,
    },
    Typed(Typed),
}

/// Where the rows come from, so that a bad one can be named and set aside.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "files-parquet"), allow(dead_code))]
pub enum Origin {
    Lines {
        /// Each record as it was written.
        records: Cells,
        newline: u8,
        first_line: u64,
        /// Counted only once a row has to be named.
        line_numbers: OnceLock<Vec<u64>>,
    },
    Table {
        /// From 0, within the file.
        first_row: u64,
        /// The columns that a row is shown by. A job may want one several times.
        shown: Vec<usize>,
    },
    Messages {
        records: Cells,
        partition: i32,
        offsets: Vec<i64>,
    },
}

impl Origin {
    /// Of the records of a text.
    pub fn lines(newline: u8, first_line: u64) -> impl FnOnce(Cells) -> Self {
        move |records| Self::Lines { records, newline, first_line, line_numbers: OnceLock::new() }
    }
}

impl Sheet {
    pub fn is_of_messages(&self) -> bool {
        matches!(self.origin, Origin::Messages { .. })
    }

    /// A row's place in its file, such as `line 7`.
    pub fn place_of(&self, row: usize) -> String {
        match &self.origin {
            Origin::Lines { records, newline, first_line, line_numbers } => {
                let numbers = line_numbers.get_or_init(|| number_lines(records, *newline, *first_line));
                format!("line {}", numbers[row])
            }
            Origin::Table { first_row, .. } => format!("row {}", first_row + row as u64 + 1),
            Origin::Messages { partition, offsets, .. } => {
                format!("partition {partition}, offset {}", offsets[row])
            }
        }
    }

    /// A row as it was written, or else as CSV, after the column `#` that scripts have come to expect.
    pub fn line(&self, row: usize) -> String {
        match &self.origin {
            Origin::Lines { records, .. } | Origin::Messages { records, .. } => {
                records.get(row).trim_end_matches(['\r', '\n']).into()
            }
            Origin::Table { shown, .. } => {
                format!("0,{}", csv_line(shown.iter().map(|&column| self.columns[column].cell(row))))
            }
        }
    }
}

fn number_lines(records: &Cells, newline: u8, first_line: u64) -> Vec<u64> {
    let (mut line, mut counted) = (first_line, 0);
    let numbers = records.places.iter().map(|place| {
        let start = place.start as usize;
        line += memchr::memchr_iter(newline, &records.text.as_bytes()[counted..start]).count() as u64;
        counted = start;
        line
    });
    numbers.collect()
}

pub fn csv_cell(text: &str) -> Cow<'_, str> {
    match text.contains([',', '"', '\n', '\r']) {
        true => format!("\"{}\"", text.replace('"', "\"\"")).into(),
        false => text.into(),
    }
}

pub fn csv_line(cells: impl Iterator<Item = String>) -> String {
    let line = cells.map(|cell| csv_cell(&cell).into_owned()).collect::<Vec<_>>().join(",");
    // A blank line would be no row.
    if line.is_empty() { "\"\"".into() } else { line }
}

impl Column {
    /// Each cell as text. A typed value has its usual one.
    pub fn cells(&self) -> Cow<'_, Cells> {
        match self {
            Self::Text(cells) => Cow::Borrowed(cells),
            Self::Coded { dictionary, codes } => Cow::Owned(dictionary.picked(codes)),
            Self::Typed(typed) => Cow::Owned(typed.texts(&mut (0..typed.len()))),
        }
    }

    pub fn cell(&self, row: usize) -> String {
        match self {
            Self::Text(cells) => cells.get(row).into(),
            Self::Coded { dictionary, codes } => dictionary.get(codes[row] as usize).into(),
            Self::Typed(typed) => typed.texts(&mut (row..row + 1)).get(0).into(),
        }
    }

    /// As a time or a number, a time of day is the count that its file stores.
    pub fn counted(&self) -> Cow<'_, Self> {
        match self {
            Self::Typed(Typed { values: Values::Counts(counts, Unit::TimeOfDay { .. }), nulls }) => {
                let values = Values::Counts(counts.clone(), Unit::INTEGER);
                Cow::Owned(Self::Typed(Typed { values, nulls: nulls.clone() }))
            }
            _ => Cow::Borrowed(self),
        }
    }

    /// With nothing in place of each cell whose text is among `words`.
    pub fn without(&self, words: &[String]) -> Cow<'_, Self> {
        let is_named = |cell: &str| words.iter().any(|word| word.trim() == cell.trim());
        Cow::Owned(match self {
            _ if words.is_empty() => return Cow::Borrowed(self),
            Self::Text(cells) => Self::Text(cells.emptied_where(is_named)),
            Self::Coded { dictionary, codes } => {
                Self::Coded { dictionary: dictionary.emptied_where(is_named), codes: codes.clone() }
            }
            Self::Typed(_) if !words.iter().any(|word| Typed::may_be_written(word)) => {
                return Cow::Borrowed(self);
            }
            Self::Typed(typed) => {
                let nulls = self.cells().iter().map(|cell| cell.is_empty() || is_named(cell)).collect();
                Self::Typed(Typed { values: typed.values.clone(), nulls })
            }
        })
    }
}
