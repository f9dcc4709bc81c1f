//! Rows of the wanted columns, as Arrow arrays, and the files that hold them.

use std::io;
use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use arrow_buffer::NullBuffer;
use arrow_schema::{Field, TimeUnit};

use crate::files::input::typed::Typed;

/// The most rows of a sheet: enough that a dictionary is small beside them. Snapshots depend on it.
pub const SHEET_ROWS: u64 = 1 << 15;

pub const PANDAS_PERIOD: &str = "pandas.period";

pub type Batches = Box<dyn Iterator<Item = io::Result<Batch>> + Send>;

#[derive(Clone)]
pub struct Batch {
    /// Which rows of the file these are.
    pub rows: Range<u64>,
    pub leaves: Vec<Leaf>,
}

/// A column that holds one value in a row.
#[derive(Clone)]
pub struct Leaf {
    pub array: ArrayRef,
    /// Its own, and those of the structs that it lies in.
    pub nulls: Option<NullBuffer>,
    pub meaning: Meaning,
}

/// What a column's values are, where its Arrow type does not say.
#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    AsTyped,
    Uuid,
    /// The nanoseconds of a day, and its Julian number.
    Int96 {
        is_utc: bool,
    },
    /// Bytes that are never text.
    Opaque,
    /// A date that stands for its first instant.
    Midnight,
    /// An integer that counts this unit.
    Duration(TimeUnit),
    /// An integer that counts pandas' periods since 1970.
    Period,
}

impl Meaning {
    /// What a field of an Arrow schema says of its values.
    pub fn of(field: &Field) -> Self {
        match field.extension_type_name() {
            Some("arrow.uuid") => Self::Uuid,
            Some(PANDAS_PERIOD) => Self::Period,
            _ => Self::AsTyped,
        }
    }
}

impl Leaf {
    /// Goes down from `array`, to the field at each index of `path` in turn.
    pub fn within(array: &ArrayRef, path: &[usize], meaning: Meaning) -> Self {
        let (mut array, mut nulls) = (array, array.logical_nulls());
        for &field in path {
            array = array.as_struct().column(field);
            nulls = NullBuffer::union(nulls.as_ref(), array.logical_nulls().as_ref());
        }
        Self { array: array.clone(), nulls, meaning }
    }
}

impl Batch {
    /// Its part of `rows`, in batches of at most [`SHEET_ROWS`].
    pub fn parts_in(self, rows: Range<u64>) -> impl Iterator<Item = Self> {
        let end = rows.end.min(self.rows.end);
        (rows.start.max(self.rows.start)..end).step_by(SHEET_ROWS as usize).map(move |start| {
            let rows = start..end.min(start + SHEET_ROWS);
            let (offset, length) = ((start - self.rows.start) as usize, (rows.end - start) as usize);
            let slice = |leaf: &Leaf| Leaf {
                array: leaf.array.slice(offset, length),
                nulls: leaf.nulls.as_ref().map(|nulls| nulls.slice(offset, length)),
                meaning: leaf.meaning,
            };
            Self { rows, leaves: self.leaves.iter().map(slice).collect() }
        })
    }
}

/// A file of rows in runs. A run is what is best read in one go: a row group or a record batch, or
/// several that are small.
pub trait Runs: Send + Sync {
    /// The rows of each run, in order. None is empty.
    fn rows(&self) -> Vec<Range<u64>>;

    /// About how many bytes a row of the wanted columns has, once it is unpacked.
    fn row_bytes(&self) -> u64;

    /// The first `leaves` of the wanted columns, from `first_row` or before it to the end of its run.
    fn read(&self, run: usize, first_row: u64, leaves: usize) -> io::Result<Batches>;

    /// Values of the first wanted column that include its least and greatest in a run.
    fn noted_bounds(&self, _run: usize) -> io::Result<Option<Typed>> {
        Ok(None)
    }

    /// From now on, gives values the meaning that snapshots of format 1 took them to have. Says
    /// whether there can be such a snapshot of this file.
    fn read_as_format_1(&self) -> bool {
        false
    }
}
