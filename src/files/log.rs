//! Files as the input of a job.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::marker::PhantomData;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use serde::de::DeserializeOwned;

use super::clock::TimeKind;
use super::columns::{Precision, Rows};
use super::failure::{Failure, Result, fault, say, usage};
use super::input::options::{Decimal, OnError, Options, can_be_delimiter};
use super::input::{Input, Seat, Side};
use super::notes::{Aside, Tally};
use super::record::{Complaint, Record};
use super::replay::{Crew, DEFAULT_MEMORY, Item, Position, Replay, Settings, Share};
use super::threads::lock;
use crate::event::Event;
use crate::job::team::{Shared, Team};
use crate::job::{Fallible, Partition, Partitions, Status};

/// Files of CSV, JSON, Parquet or Arrow, read as one log whose rows are of the type `T`.
///
/// The rows may be in any order, and none is late. All workers read together, and each process only its
/// share of the bytes. Formats, compression, dates and numbers are told from the content, as
/// `docs/input.md` in the crate's source describes. Rows are read in order of time, so the bad row that stops a
/// job need not be the first in its file. Warnings name the command's flags: `--time-format` is
/// [`time_format`](Self::time_format) here, and so on. Quotes, the encoding and the header are always told from the content.
///
/// Each event has the row's time, its number in the log as `order`, no key, and the row as its value. **A
/// date-time must be whole milliseconds, which are counted from 1970, and a number must be whole**, unless
/// [`time_decimals`](Self::time_decimals) says otherwise.
///
/// `T` is a struct that derives `Deserialize`, and also `Clone` and `Serialize` if it is to go through an operator
/// whole. [`transform`](crate::algebra::transform) gives a statistic one of its fields. Each field is read from the column of its name:
///
/// | field | from |
/// |---|---|
/// | a number or `bool` | any spelling of a number that fits, `true` or `false`. With a point or an exponent, it is first rounded to an `f64`. `NA` and `NaN` are missing. |
/// | `String`, an enum of names, or a type that parses text | the cell's text |
/// | a list, a map or a struct | JSON. `#[serde(rename = "a.b")]` takes one nested field, of Parquet too. |
/// | `Option` | the same. It is `None` where the cell is missing, or the file has no such column. A column that no header has, or that one writes as `userId` for `user_id`, gets a warning, and so does a field of JSON where the first rows have one that is nearly like it, or any row has it in another case. |
/// | a type that takes anything, such as an enum with `untagged` or `tag`, or a `serde_json::Value` | always the cell's text, as a string |
///
/// `#[serde(rename)]` serves, and `alias` and `flatten` are refused. A `default` stands in for a missing cell, but
/// not for an absent column, nor in an `Option` or a `String`, which is then `None` or empty.
///
/// A snapshot is refused under other settings, or if a field has another name, type of number, or list of variants or
/// fields. It cannot see further into a type, nor a `default`: as for a change to the dataflow's own code, name a new
/// version with [`agree_on`](crate::job::Job::agree_on).
///
/// A job resumes on files that have grown or been added since its snapshot, unless a new row lies before it,
/// or the log had ended while another input went on until a snapshot was due. When a file grows, the `order` of later files' rows moves.
pub struct Log<T> {
    paths: Vec<PathBuf>,
    time: String,
    options: Options,
    base_date: Option<String>,
    memory: u64,
    rows: PhantomData<fn() -> T>,
}

impl<T> Clone for Log<T> {
    fn clone(&self) -> Self {
        Self {
            paths: self.paths.clone(),
            time: self.time.clone(),
            options: self.options.clone(),
            base_date: self.base_date.clone(),
            ..*self
        }
    }
}

impl<T: DeserializeOwned + 'static> Log<T> {
    /// The log of these files and folders, with its times in the column `time`. The job opens them.
    pub fn new(paths: impl IntoIterator<Item: Into<PathBuf>>, time: impl Into<String>) -> Self {
        let paths = paths.into_iter().map(Into::into).collect();
        Self {
            paths,
            time: time.into(),
            options: Options { has_other_spans: true, ..Options::default() },
            base_date: None,
            memory: DEFAULT_MEMORY,
            rows: PhantomData,
        }
    }

    /// Makes a tick 10^-`decimals` of a second, or of the number in the time column, for up to nine
    /// decimals. Finer times are cut.
    pub fn time_decimals(mut self, decimals: u32) -> Self {
        self.options.time_decimals = Some(decimals);
        self
    }

    /// Sets a strftime pattern for times of an unusual form.
    pub fn time_format(mut self, pattern: impl Into<String>) -> Self {
        self.options.time_format = Some(pattern.into());
        self
    }

    /// Sets the first day that a time can be on, such as `2024-03-01`, for a pattern with no year or no date.
    pub fn base_date(self, date: impl Into<String>) -> Self {
        Self { base_date: Some(date.into()), ..self }
    }

    /// Sets the zone of date-times that name none, such as `Europe/Berlin`. The default is UTC.
    pub fn timezone(mut self, zone: impl Into<String>) -> Self {
        self.options.timezone = Some(zone.into());
        self
    }

    /// Adds a text that stands for a missing value, in any column.
    pub fn missing(mut self, text: impl Into<String>) -> Self {
        self.options.missing.push(text.into());
        self
    }

    /// Sets the separator of cells, where it is not found by itself.
    pub fn delimiter(mut self, delimiter: u8) -> Self {
        self.options.delimiter = Some(delimiter);
        self
    }

    /// Says whether the decimal mark is a comma, where the numbers leave it open.
    pub fn decimal_comma(mut self, is_comma: bool) -> Self {
        self.options.decimal = Some(if is_comma { Decimal::Comma } else { Decimal::Point });
        self
    }

    /// Leaves bad rows out, where one would stop the job. The first few and their count go to standard error.
    pub fn skip_bad_rows(mut self) -> Self {
        self.options.on_error = OnError::Skip;
        self
    }

    /// Bounds the rows that wait to be put in order in each process. The rest wait in the temporary folder.
    /// The default is 1 GB.
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory: bytes, ..self }
    }

    fn start(&self, seat: Seat) -> Result<Arc<Opened>> {
        if self.options.time_decimals > Some(9) {
            return usage!("a time can have nine decimals at most");
        }
        if self.options.delimiter.is_some_and(|byte| !can_be_delimiter(byte)) {
            return usage!("a delimiter must be an ASCII character, and no quote or line break");
        }
        if self.paths.is_empty() {
            return usage!("a log needs a file or a folder");
        }
        let record = Record::<T>::new()?;
        let field_types = Some(record.types());
        let side = Side::new(&self.paths, record.columns(&self.time))?;
        if let Some(pipe) = side.first_pipe() {
            return usage!("a log needs files, which can be read again, and {} is a pipe", pipe.display());
        }
        let Ok(base_date) = self.base_date.as_deref().map(str::parse).transpose() else {
            return usage!("`base_date` needs a date such as 2024-03-01");
        };
        if base_date.is_some() && self.options.time_format.is_none() {
            return usage!("`base_date` needs a `time_format`");
        }
        let input =
            Input::open(&Options { base_date, field_types, ..self.options.clone() }, vec![side], &[], seat)?;
        let settings = Settings {
            spans: Vec::new(),
            decimals: Some(if input.time_kind == TimeKind::Dates { 3 } else { 0 }),
            memory: self.memory,
            progress: Arc::new(()),
        };
        let replay = Replay::new(input, seat, settings);
        Ok(Arc::new(Opened { replay, tally: Mutex::default() }))
    }
}

impl<T: DeserializeOwned + 'static> Partitions for Log<T> {
    type Partition = Reader<T>;

    /// To anything but a job, the log is one partition.
    fn names(&self) -> Fallible<Vec<String>> {
        Ok(vec!["log".into()])
    }

    fn open(&self, _: &str, position: Option<Position>) -> Fallible<Reader<T>> {
        let log = self.start(Seat { is_resumable: true, ..Seat::ALONE }).map_err(reworded)?;
        let reader = Reader::new(log, &mut Crew::alone(), position)?;
        Ok(Reader { share: reader.share.always_at_a_cut(), is_shared: false, ..reader })
    }

    fn paths(&self) -> Vec<PathBuf> {
        self.paths.clone()
    }

    fn lateness(&self) -> u64 {
        u64::MAX
    }

    fn open_share(&self, team: Team<'_>, position: Option<Position>) -> Fallible<Option<Reader<T>>> {
        let Team { worker, workers, is_resumable, common, .. } = team;
        let seat = Seat {
            process: worker.index() / workers,
            processes: worker.peers() / workers,
            workers,
            is_resumable,
        };
        let started = common.get_or_init(|| Box::new(self.start(seat))).downcast_ref::<Result<Arc<Opened>>>();
        let log = started.expect("every worker builds the same dataflow").clone().map_err(reworded)?;
        Reader::new(log, &mut Crew::of(worker), position).map(Some)
    }
}

/// A log that the workers of a process are reading.
struct Opened {
    replay: Arc<Replay>,
    tally: Mutex<Tally>,
}

impl Drop for Opened {
    fn drop(&mut self) {
        match lock(&self.tally).rejected {
            0 => {}
            count => say!("warning: bad rows that this process has left out: {count}"),
        }
    }
}

/// A worker's part of a [`Log`].
pub struct Reader<T> {
    log: Arc<Opened>,
    share: Share,
    is_shared: bool,
    record: Record<T>,
    scales: Vec<u8>,
    skipped: u64,
}

impl<T: DeserializeOwned> Reader<T> {
    fn new(log: Arc<Opened>, crew: &mut Crew<'_>, position: Option<Position>) -> Fallible<Self> {
        let scale = |precision| if let Precision::Decimal { scale } = precision { scale } else { 0 };
        let scales = Vec::from_iter(log.replay.input.precisions(0).into_iter().map(scale));
        let record = Record::<T>::new()?;
        let check = |rows: &Rows, refuse: &mut dyn FnMut(usize, Option<usize>, &str)| {
            for row in 0..rows.len() {
                if let Err(Complaint { field, expected }) = record.read(&rows.fields, &scales, row) {
                    refuse(row, field, &expected);
                }
            }
        };
        let share = log.replay.share(crew, position, Some(&check))?;
        Ok(Self { log, share, is_shared: true, record, scales, skipped: 0 })
    }
}

impl<T: DeserializeOwned + 'static> Partition for Reader<T> {
    type Key = ();
    type Value = T;
    type Position = Position;

    fn read(&mut self, events: &mut Vec<Event<i64, (), T>>) -> Fallible<Status> {
        // A row is tried as it is decoded, when a complaint can still name its line. Only one that has to
        // wait for its turn is made twice.
        let (made, mut items) = (RefCell::new(VecDeque::new()), Vec::new());
        let check = |rows: &Rows, refuse: &mut dyn FnMut(usize, Option<usize>, &str)| {
            let made = &mut *made.borrow_mut();
            for (row, &order) in rows.orders.iter().enumerate() {
                match self.record.read(&rows.fields, &self.scales, row) {
                    Ok(value) => made.push_back((order, value)),
                    Err(Complaint { field, expected }) => refuse(row, field, &expected),
                }
            }
        };
        let (status, mut made) = (self.share.read(Some(&check), &mut items).map_err(reworded)?, made.take());
        for item in items {
            let batch = match item {
                Item::Rows { batch, .. } => batch,
                Item::Note(mut note) => {
                    for (aside, _) in &mut note.aside {
                        if let Aside::Bad(complaint) = aside {
                            reword(complaint);
                        }
                    }
                    self.skipped += note.aside.len() as u64;
                    lock(&self.log.tally).count(&note);
                    continue;
                }
            };
            events.reserve(batch.times.len());
            for (row, (&time, &order)) in batch.times.iter().zip(&batch.orders).enumerate() {
                while made.pop_front_if(|(other, _)| *other < order).is_some() {}
                let value = match made.pop_front_if(|(other, _)| *other == order) {
                    Some((_, value)) => value,
                    None => self.record.read(&batch.values, &self.scales, row).or_else(refused_later)?,
                };
                events.push(Event::new(time, order, (), value));
            }
        }
        Ok(status)
    }

    fn position(&self) -> Position {
        self.share.position()
    }

    fn watermark(&self) -> i64 {
        self.share.watermark()
    }

    fn skipped(&self) -> u64 {
        self.skipped
    }

    fn shared(&mut self) -> Option<&mut dyn Shared> {
        self.is_shared.then_some(&mut self.share)
    }
}

fn reworded(mut failure: Failure) -> Failure {
    if let Failure::Usage(message) | Failure::Fault(message) = &mut failure {
        reword(message);
    }
    failure
}

/// The readers advise flags of the command, where a log has methods.
fn reword(message: &mut String) {
    const METHODS: [(&str, &str); 10] = [
        ("--on-error skip", "`skip_bad_rows`"),
        ("--decimal point or --decimal comma", "`decimal_comma`"),
        ("--decimal", "`decimal_comma`"),
        ("--time-decimals", "`time_decimals`"),
        ("--time-format", "`time_format`"),
        ("--base-date", "`base_date`"),
        ("--timezone", "`timezone`"),
        ("--missing", "`missing`"),
        ("--delimiter", "`delimiter`"),
        ("--memory", "`memory`"),
    ];
    METHODS.iter().for_each(|(flag, method)| *message = message.replace(flag, method));
}

fn refused_later<T>(Complaint { expected, .. }: Complaint) -> Result<T> {
    fault!("a row's type has accepted it once, and now expects {expected}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(serde::Deserialize)]
    struct Row {}

    #[test]
    fn new_rows_are_counted_after_a_stop_that_has_read_none_of_them() {
        let folder = tempfile::tempdir().unwrap();
        let write = |name, text| std::fs::write(folder.path().join(name), text).unwrap();
        let open = |position| Log::<Row>::new([folder.path()], "t").open("log", position).unwrap();
        write("a.csv", "t\n1\n");
        write("b.csv", "t\n5\n");
        let mut first = open(None);
        while first.watermark() < 5 {
            first.read(&mut Vec::new()).unwrap();
        }
        let position = first.position();
        write("a.csv", "t\n1\n6\n7\n");
        let mut last = open(Some(open(Some(position)).position()));
        while last.read(&mut Vec::new()).unwrap() != Status::Ended {}
        assert_eq!([&first, &last].map(|reader| lock(&reader.log.tally).read), [1, 3]);
    }
}
