//! From files and pipes to rows. docs/input.md says what is read, and how.
//!
//! Each input becomes UTF-8 text ([`open`]), whose [`dialect`] is read from its head. The text is cut
//! into [`chunks`] of whole records, which any worker can [`decode`].

pub mod chunks;
mod conventions;
mod csv;
mod dates;
pub mod decode;
mod dialect;
pub mod flags;
mod head;
mod json;
mod number;
mod open;
#[cfg(feature = "parquet")]
mod parquet;
mod records;
mod source;

use std::path::PathBuf;

use xxhash_rust::xxh3::Xxh3;

use crate::clock::{Clock, Instant, Span, TimeKind};
use crate::digest;
use crate::failure::{Result, usage};
use dates::Calendar;
use flags::InputFlags;
pub use open::is_pipe;
pub use source::{Lines, Source};

/// How a column's cells are read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Time,
    /// Text, which may be missing.
    Text,
    /// Text that is copied to the output as it is.
    Verbatim,
    Number,
    /// A number, where 0 counts as missing.
    NonZero,
    /// Only whether there is a value.
    Presence,
}

/// The columns that a job reads from one log.
#[derive(Clone, Debug, Default)]
pub struct Columns {
    pub time: Option<String>,
    pub key: Vec<String>,
    /// The cells of a row.
    pub fields: Vec<(String, Role)>,
}

impl Columns {
    /// The index of a field in a row. It is added if it is new.
    pub fn field(&mut self, name: &str, role: Role) -> usize {
        self.fields.iter().position(|field| field.0 == name && field.1 == role).unwrap_or_else(|| {
            self.fields.push((name.into(), role));
            self.fields.len() - 1
        })
    }

    /// The time, the key and the fields, in that order.
    fn all(&self) -> Vec<(String, Role)> {
        let time = self.time.iter().map(|name| (name.clone(), Role::Time));
        time.chain(self.key.iter().map(|name| (name.clone(), Role::Text)))
            .chain(self.fields.clone())
            .collect()
    }
}

/// One log: its files, in order, and what to read from them. A join has one for each side.
pub struct Side {
    pub files: Vec<PathBuf>,
    pub columns: Columns,
}

/// Every input of a job, opened.
pub struct Input {
    pub flags: InputFlags,
    pub sides: Vec<Columns>,
    pub sources: Vec<Source>,
    pub time_kind: TimeKind,
    /// The first time of the input, or a time near it if its day and month may be swapped.
    pub first_time: Option<Instant>,
    calendar: Calendar,
}

impl Input {
    /// Reads the head of each file, and checks that the columns and `spans` suit it.
    pub fn open(flags: &InputFlags, sides: Vec<Side>, spans: &[Span]) -> Result<Self> {
        let files = || sides.iter().flat_map(|side| &side.files);
        if files().filter(|path| open::is_stdin(path)).count() > 1 {
            return usage!("standard input can be read only once");
        }
        let has_pipe = files().any(|path| open::is_pipe(path));
        if flags.max_jump.is_some() && flags.lateness.is_none() && !has_pipe {
            return usage!(
                "--max-jump judges rows in the order that they come, so on a file it needs --lateness"
            );
        }
        let mut opener = open::Opener::new(flags, has_pipe || flags.lateness.is_some());
        let mut sources = Vec::new();
        for (number, side) in sides.iter().enumerate() {
            for path in &side.files {
                sources.push(Source::open(&mut opener, path, number, side.columns.all(), flags)?);
            }
        }
        let sides: Vec<_> = sides.into_iter().map(|side| side.columns).collect();
        (0..sides.len()).try_for_each(|side| source::check_json_fields(&sources, side))?;

        let calendar = Calendar::new(flags)?;
        let mut input = Self {
            flags: flags.clone(),
            sides,
            sources,
            time_kind: TimeKind::Rows,
            first_time: None,
            calendar,
        };
        if input.sides[0].time.is_some() {
            input.find_time_kind(spans)?;
        }
        spans
            .iter()
            .chain(&flags.lateness)
            .chain(&flags.max_jump)
            .try_for_each(|span| input.time_kind.length(span).map(drop))?;
        Ok(input)
    }

    fn find_time_kind(&mut self, spans: &[Span]) -> Result<()> {
        let as_number = |text: &str| {
            number::readings(text).into_iter().flatten().find_map(|plain| Instant::parse(&plain))
        };
        let first = self.sources.iter().flat_map(Source::first_cells).find_map(|text| {
            let number = as_number(&text).filter(|_| self.flags.time_format.is_none());
            let date = || {
                [false, true]
                    .into_iter()
                    .find_map(|day_first| self.calendar.parse(&text, || Some(day_first)).ok())
            };
            number
                .map(|time| (TimeKind::Numbers(self.flags.time_unit), time))
                .or_else(|| Some((TimeKind::Dates, date()?)))
        });
        let unknown = if self.flags.time_format.is_some() {
            TimeKind::Dates
        } else {
            TimeKind::fitting(spans, self.flags.time_unit)
        };
        (self.time_kind, self.first_time) =
            (first.map_or(unknown, |first| first.0), first.map(|first| first.1));
        if self.time_kind == TimeKind::Dates && self.flags.time_unit.is_some() {
            return usage!("--time-unit is for times that are plain numbers, and these are dates");
        }
        Ok(())
    }

    /// The clock for times that have up to `decimals` decimals.
    pub fn clock(&self, decimals: u32, spans: &[Span]) -> Result<Clock> {
        Clock::new(
            self.time_kind,
            decimals,
            self.flags.time_decimals.filter(|_| self.time_kind != TimeKind::Rows),
            spans,
        )
    }

    /// Whether rows are taken as they come. Otherwise a first pass finds their order.
    pub fn is_one_pass(&self) -> bool {
        self.flags.lateness.is_some() || self.has_pipe()
    }

    pub fn has_pipe(&self) -> bool {
        self.sources.iter().any(|source| source.is_pipe)
    }

    /// The bytes of text to replay, if that is known.
    pub fn size(&self) -> Option<u64> {
        self.sources.iter().map(Source::size).sum()
    }

    /// Identifies the content of the files, wherever they lie.
    pub fn fingerprint(&self) -> Result<String> {
        let (mut hasher, mut bytes) = (Xxh3::new(), 0);
        for source in &self.sources {
            bytes += digest::hash_file(&source.path, &mut hasher).map_err(source.unreadable())?;
        }
        Ok(format!("{bytes} bytes with the hash {:016x}", hasher.digest()))
    }
}
