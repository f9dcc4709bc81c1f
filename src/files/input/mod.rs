//! From files and pipes to rows. docs/input.md says what is read, and how.
//!
//! Each input is `open`ed as `text` or as a table of typed columns. Its `reader` cuts it into
//! pieces, which any worker can split into `sheet`s and `decode`.

mod cells;
mod composed;
mod conventions;
mod currencies;
mod dates;
pub mod decode;
mod doubts;
mod encoding;
mod evidence;
mod first_time;
mod foreign;
mod lakes;
mod messages;
mod number;
mod open;
pub mod options;
mod original;
mod outline;
mod paths;
mod plain;
mod reader;
mod reading;
mod request;
mod seat;
mod sheet;
mod source;
mod spellings;
mod store;
#[cfg(feature = "files-parquet")]
mod table;
mod text;
mod ticks;
mod times;
mod typed;
mod typed_times;
mod unpack;
mod verdicts;
mod wanted;

use std::sync::{Arc, Mutex, OnceLock};

use xxhash_rust::xxh3::Xxh3;

use crate::files::clock::{Clock, Instant, Span, TimeKind};
use crate::files::columns::Precision;
use crate::files::digest;
use crate::files::failure::{Result, usage};
use dates::Calendar;
pub use dates::{Moment, warn_if_westward};
pub use encoding::has_line_break_at;
pub use evidence::Evidence;
pub use messages::{Messages, Sample};
use options::Options;
pub use reader::{Extent, Piece, Start};
pub use reading::Settled;
pub use seat::Seat;
pub use sheet::Sheet;
pub use source::{Pieces, Source};
use spellings::Spellings;
#[cfg(feature = "files-parquet")]
pub use table::quieten_guarded_panics;
pub use text::CHUNK_BYTES;
pub use times::{Outline, Times};
use typed::Typed;
pub use verdicts::{TopicForm, Verdicts};
pub use wanted::{Columns, Role, Side};

/// Every input of a job, opened.
pub struct Input {
    pub options: Options,
    pub sides: Vec<Columns>,
    pub sources: Vec<Source>,
    pub time_kind: TimeKind,
    /// The first time of the input, or a time near it if its day and month may be swapped.
    pub first_time: Option<Instant>,
    /// Whether rows are taken as they come. Otherwise a first pass finds their order.
    pub is_one_pass: bool,
    calendar: Calendar,
    /// The words of `--missing` that are numbers.
    missing_numbers: Vec<f64>,
    /// Of each field of each side.
    precisions: Vec<Vec<Precision>>,
    /// For each wanted column of each side.
    logs: Vec<Vec<LogColumn>>,
    /// For each side.
    marks: Vec<decode::Marks>,
    /// For each place of a wanted column, since the sides of a join have to agree too.
    spellings: Arc<[Mutex<Spellings>]>,
    doubts: doubts::Doubts,
}

/// What holds for a column in all the files of a log, once it has come up.
#[derive(Default)]
struct LogColumn {
    currency: OnceLock<char>,
    answers: conventions::Answers,
}

impl Input {
    /// Reads the head of each file, and checks that the columns and `spans` suit it.
    pub fn open(options: &Options, sides: Vec<Side>, spans: &[Span], seat: Seat) -> Result<Self> {
        let files = || sides.iter().flat_map(|side| &side.files);
        open::check_pipes_differ(files())?;
        let has_pipe = sides.iter().any(|side| side.first_pipe().is_some());
        if has_pipe && seat.needs_files() {
            let needy = if seat.is_resumable { "--snapshots" } else { "a cluster" };
            return usage!("{needy} needs input files, which can be read again, and not a pipe");
        }
        if options.max_jump.is_some() && options.lateness.is_none() && !has_pipe {
            return usage!(
                "--max-jump judges rows in the order that they come, so on a file it needs --lateness"
            );
        }
        let calendar = Calendar::new(options)?;
        let is_one_pass = has_pipe || (options.lateness.is_some() && !seat.needs_files());
        // A jump can have any process read a piece again.
        let may_deal = seat.processes > 1 && options.max_jump.is_none();
        let deals = may_deal && files().filter(|path| unpack::is_compressed(path)).count() >= seat.processes;
        let mut opener = open::Opener::new(options, is_one_pass, deals.then_some(seat));
        let mut sources = Vec::new();
        for (number, side) in sides.iter().enumerate() {
            for path in &side.files {
                let follows_a_pipe = || sources.iter().any(|source: &Source| source.is_pipe);
                let _waiting = (open::is_pipe(path) && follows_a_pipe()).then(|| open::note_if_slow(path));
                sources.push(Source::open(&mut opener, path, number, &side.columns, options)?);
            }
        }
        let sides = sides.into_iter().map(|side| side.columns).collect();
        Ok(Self { is_one_pass, ..Self::of(options, calendar, sides, sources, spans, None)? })
    }

    /// The same for topics, which are no more than described here: their partitions bring the rows. A run that
    /// resumes keeps to the `stored` form.
    pub fn of_topics(
        options: &Options,
        sides: Vec<Columns>,
        samples: Vec<Sample>,
        spans: &[Span],
        stored: Option<&TopicForm>,
    ) -> Result<Self> {
        let source = |(index, sample): (usize, Sample)| {
            let (columns, fields) = (&sides[sample.side], stored.and_then(|form| form.fields.get(index)));
            Source::of_topic(sample, columns, fields.map(Vec::as_slice), options)
        };
        let sources = samples.into_iter().enumerate().map(source).collect::<Result<_>>()?;
        Self::of(options, Calendar::new(options)?, sides, sources, spans, stored)
    }

    fn of(
        options: &Options,
        calendar: Calendar,
        sides: Vec<Columns>,
        sources: Vec<Source>,
        spans: &[Span],
        stored: Option<&TopicForm>,
    ) -> Result<Self> {
        (0..sides.len())
            .try_for_each(|side| source::check_json_fields(&sources, side, &sides[side].optional))?;
        source::warn_of_absent_columns(&sources, &sides[0].optional);
        source::warn_of_near_names(&sources);
        source::warn_of_unread_types(&sources);
        source::warn_of_two_quotings(&sources);
        options.missing.iter().for_each(|word| number::warn_of_a_list(word));
        ticks::check_units(&sources, options.time_unit)?;

        let log = |columns: &Columns| Vec::from_iter(columns.all().iter().map(|_| LogColumn::default()));
        let logs = Vec::from_iter(sides.iter().map(log));
        let spellings = (0..logs.iter().map(Vec::len).max().unwrap_or(0)).map(|_| Mutex::default()).collect();
        let precisions =
            sides.iter().enumerate().map(|(side, columns)| precisions(&sources, side, columns)).collect();
        let singles = options.missing.iter().filter_map(|word| number::as_single(word));
        let spellings_of_missing = options.missing.iter().cloned().chain(singles);
        let mut input = Self {
            options: options.clone(),
            marks: sides.iter().map(|_| decode::Marks::default()).collect(),
            sides,
            sources,
            time_kind: TimeKind::Rows,
            first_time: None,
            is_one_pass: true,
            calendar,
            missing_numbers: spellings_of_missing.filter_map(|word| word.trim().parse().ok()).collect(),
            precisions,
            logs,
            spellings,
            doubts: doubts::Doubts::new(),
        };
        if input.sides[0].time.is_some() {
            input.find_time_kind(spans, stored)?;
        }
        spans
            .iter()
            .chain(&options.lateness)
            .chain(&options.max_jump)
            .try_for_each(|span| input.time_kind.length(span).map(drop))?;
        Ok(input)
    }

    /// The name of `--timezone`, unless its clocks have always shown UTC since 1970.
    pub fn local_zone(&self) -> Option<&str> {
        self.options.timezone.as_deref().filter(|_| !self.calendar.is_utc())
    }

    /// The times of a typed column, unless they have to be read from its text.
    fn typed_times(&self, typed: &Typed) -> Option<Times> {
        match self.time_kind {
            TimeKind::Dates => typed_times::dates(typed, &self.calendar),
            _ => typed_times::numbers(typed),
        }
    }

    /// What all the files of a side promise of the numbers of one of its fields.
    pub fn precision(&self, side: usize, field: usize) -> Precision {
        self.precisions[side][field]
    }

    /// The [`precision`](Self::precision) of each of a side's fields.
    pub fn precisions(&self, side: usize) -> Vec<Precision> {
        (0..self.sides[side].fields.len()).map(|field| self.precision(side, field)).collect()
    }

    /// Has Parquet cut into the pieces that a snapshot of format 1 knows, and its values spelled as
    /// they are there. Call it before any piece is read, in each run that stems from such a snapshot.
    pub fn cut_as_format_1(&mut self) {
        self.sources.iter().for_each(|source| source.reader.cut_as_format_1());
        // Its states hold decimals as floats, and not in units of their last place.
        self.precisions.iter_mut().for_each(|side| side.fill(Precision::Mixed));
    }

    /// The clock for times that have up to `decimals` decimals.
    pub fn clock(&self, decimals: u32, spans: &[Span]) -> Result<Clock> {
        Clock::new(
            self.time_kind,
            decimals,
            self.options.time_decimals.filter(|_| self.time_kind != TimeKind::Rows),
            spans,
        )
    }

    /// The decimals of a tick for rows that are judged as they come, when only the first time is known.
    pub fn first_decimals(&self, spans: &[Span]) -> u32 {
        Clock::decimals_after(self.time_kind, self.first_time, spans)
    }

    pub fn has_pipe(&self) -> bool {
        self.sources.iter().any(|source| source.is_pipe)
    }

    /// The bytes to replay, if that is known.
    pub fn size(&self) -> Option<u64> {
        self.sources.iter().map(|source| source.reader.size()).sum()
    }

    /// Identifies the content of the files and the labels that are read from their paths, wherever they lie.
    pub fn fingerprint(&self) -> Result<String> {
        let (mut hasher, mut bytes) = (Xxh3::new(), 0);
        for source in &self.sources {
            bytes += digest::hash_file(&source.path, &mut hasher).map_err(source.unreadable())?;
            source.labels().for_each(|label| hasher.update(format!("/{label}").as_bytes()));
        }
        Ok(format!("{bytes} bytes with the hash {:016x}", hasher.digest()))
    }
}

/// A date-time of a flag, in the zone of the `options`, as milliseconds since 1970.
pub fn milliseconds_of(text: &str, options: &Options) -> Result<Option<i64>> {
    let calendar = Calendar::new(&Options { timezone: options.timezone.clone(), ..Options::default() })?;
    let time = calendar.parse(text, || None).ok();
    Ok(time.and_then(|time| time.total_billionths().div_euclid(1_000_000).try_into().ok()))
}

fn precisions(sources: &[Source], side: usize, columns: &Columns) -> Vec<Precision> {
    let log = sources.iter().filter(|source| source.side == side);
    // A writer that has no rows makes up its types.
    let (empty, filled): (Vec<_>, Vec<_>) =
        log.partition(|source| source.is_file() && source.reader.is_empty());
    let of_field = |(field, (_, role)): (usize, &(String, Role))| {
        let promised = [&filled, &empty].into_iter().find_map(|files| {
            files
                .iter()
                .filter_map(|source| source.reader.precision(columns.first_field() + field))
                .reduce(Precision::and)
        });
        promised.filter(|_| matches!(role, Role::Number | Role::NonZero)).unwrap_or(Precision::Mixed)
    };
    columns.fields.iter().enumerate().map(of_field).collect()
}
