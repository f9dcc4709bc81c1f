//! A Parquet file's footer, a few row groups at a time.
//!
//! Decoded whole, the footer of a file of many small row groups takes hundreds of megabytes. So it is
//! only skimmed for where each group's entry lies, and the parquet crate is later given a footer that
//! has just the groups of one run.

use std::io::{self, BufReader, Read};
use std::ops::Range;

use parquet::arrow::ARROW_SCHEMA_META_KEY;
use parquet::file::metadata::{KeyValue, ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader};
use parquet::schema::types::SchemaDescPtr;

use super::batch::SHEET_ROWS;
use super::guard::{check_is_one_file, damaged, unwrapped};
use crate::files::input::store::{Store, Stream};

/// The most bytes of entries in a run of several groups. Snapshots depend on it.
const RUN_ENTRIES: u64 = 1 << 20;

pub struct Footer {
    pub schema: SchemaDescPtr,
    pub runs: Vec<Run>,
    /// Where a writer that works with Arrow has stored its own schema.
    pub arrow_schema: Option<KeyValue>,
}

pub struct Run {
    pub rows: Range<u64>,
    groups: u64,
    /// Where the groups' entries lie in the file.
    entries: Range<u64>,
}

// The fields of Parquet's `FileMetaData`, `RowGroup` and `SchemaElement`.
const SCHEMA: i64 = 2;
const NUM_ROWS: i64 = 3;
const ROW_GROUPS: i64 = 4;
const KEY_VALUES: i64 = 5;
const REPETITION: i64 = 3;

// The types of Thrift's compact protocol.
const TRUE: u8 = 1;
const FALSE: u8 = 2;
const BYTE: u8 = 3;
const I16: u8 = 4;
const I32: u8 = 5;
const I64: u8 = 6;
const DOUBLE: u8 = 7;
const BINARY: u8 = 8;
const LIST: u8 = 9;
const SET: u8 = 10;
const STRUCT: u8 = 12;

impl Footer {
    pub fn skim(store: &Store) -> io::Result<Self> {
        let tail = store.read(store.length.saturating_sub(8)..store.length)?;
        let Some((&length, b"PAR1")) = tail.split_first_chunk() else {
            return Err(io::Error::other(
                "it has no Parquet footer: is it cut short, or still being written?",
            ));
        };
        let start =
            store.length.checked_sub(8 + u64::from(u32::from_le_bytes(length))).ok_or_else(garbled)?;
        let mut thrift = Thrift { bytes: BufReader::new(store.read_from(start)?), position: start };

        let (mut schema, mut runs, mut rows, mut arrow_schema) = (0..0, Vec::new(), 0, None);
        let (mut field, mut booleans) = (Field::default(), Vec::new());
        while thrift.next_field(&mut field)? {
            let start = thrift.position;
            match (field.id, field.kind) {
                (SCHEMA, LIST) => booleans = thrift.boolean_repetitions()?,
                (NUM_ROWS, I64) => rows = thrift.count()?,
                (ROW_GROUPS, LIST) => runs = thrift.runs()?,
                (KEY_VALUES, LIST) => arrow_schema = thrift.value_of(ARROW_SCHEMA_META_KEY)?,
                _ => thrift.skip(field.kind, 0)?,
            }
            if field.id == SCHEMA {
                schema = start..thrift.position;
            }
        }
        // Some writers leave the total at 0.
        if rows != 0 && rows != runs.last().map_or(0, |run| run.rows.end) {
            return Err(damaged("its row groups do not add up to its number of rows"));
        }
        let fields =
            with_numbers_at(store.read(schema.clone())?, booleans.iter().map(|at| at - schema.start));
        let schema = [&[field_header(SCHEMA, LIST)], &fields[..], &[0]].concat();
        let footer = Self {
            schema: ParquetMetaDataReader::decode_schema(&schema).map_err(unwrapped)?,
            runs,
            arrow_schema,
        };
        let end_of_pages = footer.end_of_pages(store)?;
        // Such a file has no pages at all.
        if start == b"PAR1".len() as u64 && end_of_pages > start {
            return Err(io::Error::other("it only lists the row groups of other files; name their folder"));
        }
        check_is_one_file(store, end_of_pages..start, b"PAR1").map(|()| footer)
    }

    fn end_of_pages(&self, store: &Store) -> io::Result<u64> {
        let Some(last) = self.runs.last() else { return Ok(0) };
        let metadata = self.metadata(store, last)?;
        let chunks = metadata.row_groups().iter().flat_map(|group| group.columns());
        Ok(chunks.map(|chunk| chunk.byte_range()).map(|(start, length)| start + length).max().unwrap_or(0))
    }

    /// As if the file had only the groups of this run.
    pub fn metadata(&self, store: &Store, run: &Run) -> io::Result<ParquetMetaData> {
        const LONG_LIST: u8 = 0xf0;
        // The version, which is 1, and after the schema's place the number of rows, which is not used.
        let mut footer = vec![field_header(1, I32), 2, field_header(2, I64), 0];
        footer.extend([field_header(1, LIST), LONG_LIST | STRUCT]);
        let mut groups = run.groups;
        while groups >= 0x80 {
            footer.push(groups as u8 | 0x80);
            groups >>= 7;
        }
        footer.push(groups as u8);
        footer.extend(store.read(run.entries.clone())?);
        footer.push(0);
        let options = ParquetMetaDataOptions::new().with_schema(self.schema.clone());
        ParquetMetaDataReader::decode_metadata_with_options(&footer, Some(&options)).map_err(unwrapped)
    }
}

/// Of a field whose id is `step` more than the last one's.
fn field_header(step: i64, kind: u8) -> u8 {
    (step as u8) << 4 | kind
}

/// Makes the boolean fields whose headers lie at `places`, in order, the numbers 0 and 1.
fn with_numbers_at(thrift: Vec<u8>, places: impl Iterator<Item = u64>) -> Vec<u8> {
    let (mut places, mut mended) = (places.peekable(), Vec::new());
    for (at, byte) in (0..).zip(thrift) {
        match places.next_if_eq(&at) {
            Some(_) => mended.extend([byte & 0xf0 | I32, 2 * u8::from(byte & 0xf == TRUE)]),
            None => mended.push(byte),
        }
    }
    mended
}

fn garbled() -> io::Error {
    damaged("its footer makes no sense")
}

#[derive(Default)]
struct Field {
    id: i64,
    kind: u8,
}

/// Reads Thrift's compact protocol. Each step takes at least a byte, so none can go on for ever.
struct Thrift {
    bytes: BufReader<Stream>,
    position: u64,
}

impl Thrift {
    fn byte(&mut self) -> io::Result<u8> {
        let mut byte = [0];
        self.position += 1;
        self.bytes.read_exact(&mut byte).map(|()| byte[0]).map_err(|_| garbled())
    }

    fn unsigned(&mut self) -> io::Result<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(garbled())
    }

    /// A signed number that must not be negative.
    fn count(&mut self) -> io::Result<u64> {
        Some(self.unsigned()?).filter(|zigzag| zigzag % 2 == 0).map(|zigzag| zigzag / 2).ok_or_else(garbled)
    }

    /// Moves on to a struct's next field, and says whether there is one.
    fn next_field(&mut self, field: &mut Field) -> io::Result<bool> {
        let header = self.byte()?;
        field.kind = header & 0xf;
        match header >> 4 {
            _ if field.kind == 0 => return Ok(false),
            0 => field.id = (self.unsigned()? / 2) as i16 as i64,
            step => field.id += i64::from(step),
        }
        Ok(true)
    }

    /// The length of a list, and the type of its items.
    fn list(&mut self) -> io::Result<(u64, u8)> {
        let header = self.byte()?;
        Ok((if header >> 4 == 0xf { self.unsigned()? } else { (header >> 4).into() }, header & 0xf))
    }

    fn skip(&mut self, kind: u8, depth: usize) -> io::Result<()> {
        const DEEPEST: usize = 32;
        match kind {
            _ if depth > DEEPEST => Err(garbled()),
            TRUE | FALSE => Ok(()),
            BYTE => self.byte().map(drop),
            I16 | I32 | I64 => self.unsigned().map(drop),
            DOUBLE => (0..8).try_for_each(|_| self.byte().map(drop)),
            BINARY => (0..self.unsigned()?).try_for_each(|_| self.byte().map(drop)),
            LIST | SET => {
                let (length, kind) = self.list()?;
                let kind = if kind == TRUE || kind == FALSE { BYTE } else { kind };
                (0..length).try_for_each(|_| self.skip(kind, depth + 1))
            }
            STRUCT => {
                let mut field = Field::default();
                while self.next_field(&mut field)? {
                    self.skip(field.kind, depth + 1)?;
                }
                Ok(())
            }
            _ => Err(garbled()),
        }
    }

    /// Passes a schema, and gives the place of each repetition that is a boolean, as fastparquet may write it.
    fn boolean_repetitions(&mut self) -> io::Result<Vec<u64>> {
        let mut places = Vec::new();
        for _ in 0..self.list()?.0 {
            let mut field = Field::default();
            while self.next_field(&mut field)? {
                places.extend(
                    matches!((field.id, field.kind), (REPETITION, TRUE | FALSE)).then_some(self.position - 1),
                );
                self.skip(field.kind, 0)?;
            }
        }
        Ok(places)
    }

    fn text(&mut self) -> io::Result<String> {
        let bytes = (0..self.unsigned()?).map(|_| self.byte()).collect::<io::Result<_>>()?;
        Ok(String::from_utf8(bytes).unwrap_or_default())
    }

    /// Reads a list of keys and values, and gives the pair with this key.
    fn value_of(&mut self, key: &str) -> io::Result<Option<KeyValue>> {
        let mut found = None;
        for _ in 0..self.list()?.0 {
            let (mut is_wanted, mut field) = (false, Field::default());
            while self.next_field(&mut field)? {
                match (field.id, field.kind) {
                    (1, BINARY) => is_wanted = self.text()? == key,
                    (2, BINARY) if is_wanted => found = Some(KeyValue::new(key.into(), self.text()?)),
                    _ => self.skip(field.kind, 1)?,
                }
            }
        }
        Ok(found)
    }

    /// Reads the list of row groups.
    fn runs(&mut self) -> io::Result<Vec<Run>> {
        let (mut runs, mut first_row) = (Vec::<Run>::new(), 0u64);
        for _ in 0..self.list()?.0 {
            let (start, mut rows, mut field) = (self.position, None, Field::default());
            while self.next_field(&mut field)? {
                match (field.id, field.kind) {
                    (NUM_ROWS, I64) => rows = Some(self.count()?),
                    _ => self.skip(field.kind, 1)?,
                }
            }
            let end_row =
                rows.map(|rows| first_row + rows).filter(|end| *end < 1 << 62).ok_or_else(garbled)?;
            match runs.last_mut() {
                _ if end_row == first_row => {}
                Some(run)
                    if run.entries.end == start
                        && end_row - run.rows.start <= SHEET_ROWS
                        && self.position - run.entries.start <= RUN_ENTRIES =>
                {
                    run.rows.end = end_row;
                    run.entries.end = self.position;
                    run.groups += 1;
                }
                _ => runs.push(Run { rows: first_row..end_row, groups: 1, entries: start..self.position }),
            }
            first_row = end_row;
        }
        Ok(runs)
    }
}
