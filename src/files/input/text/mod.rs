//! Delimited text and JSON.
//!
//! A text's [`dialect`] is read from its [`head`]. It is cut into [`chunks`] of whole records, which
//! any worker can split.

mod blocks;
mod chunks;
mod csv;
mod dialect;
mod fields;
mod grammar;
mod guess;
mod head;
mod header;
mod json;
mod lines;
mod objects;
mod parted;
mod rows;
mod starts;
mod stencil;
mod syntax;
mod topic;

use std::collections::BTreeSet;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use xxhash_rust::xxh3::xxh3_64;

use super::encoding::has_utf_16;
use super::options::{Options, Quoting};
use super::reader::{Content, Extent, Piece, Pieces, PointIs, Reader, Seeker, Sheets, Start, only};
use super::request::Request;
use super::sheet::{Flaw, Origin, Sheet};
use super::store::{Body, read_exactly};
use crate::files::failure::{Failure, Result, say};
use crate::files::threads::lock;
use crate::hash;
pub use chunks::CHUNK_BYTES;
use chunks::{Chunk, Cutter};
use dialect::Dialect;
use fields::Fields;
use grammar::Grammar;
use head::{Decoded, Head, as_text, locate, read_head};
use parted::Parted;
use syntax::Syntax;
pub use topic::TopicReader;

const NOT_UTF_8: &str =
    "is not all UTF-8, and the lines that are not are read as Windows-1252; --encoding names another";
const NO_LAST_CELL: &str = "has nothing in the last column of its first rows; if its header has a word that names no column, the columns are shifted";
const CAUGHT_IN_A_LINE: &str = "has grown during the run, and is read up to a line that had no end yet, so its last cell may be cut short";
const ONE_OBJECT: &str = "is one JSON object, and so one row; rows are objects in an array or on lines, as pandas' orient='records' writes them";

pub struct TextFile {
    name: String,
    body: Body,
    is_live: bool,
    dialect: Dialect,
    places: Places,
    /// The first rows. Their bytes are kept only if they cannot be read again, as there may be many files.
    head: Chunk,
    head_length: u64,
    /// How its objects start, if it is JSON.
    opening: Vec<u8>,
    /// Whether its head is one object that holds a table.
    may_be_one_object: bool,
    starts_with_quotes: bool,
    is_strictly_utf8: bool,
    warned_of: Mutex<BTreeSet<&'static str>>,
}

/// Where the wanted columns are in a record.
enum Places {
    Delimited { grammar: Grammar, indexes: Vec<usize>, are_times: Vec<bool> },
    Json(Fields),
}

impl TextFile {
    pub fn open(
        name: &str,
        body: Body,
        is_live: bool,
        request: &Request<'_>,
        options: &Options,
    ) -> Result<Self> {
        let Head { dialect, rows: mut head, is_utf8 } =
            read_head(&body, is_live, request, options).map_err(Failure::reading(name))?;
        let (is_strictly_utf8, mut warned_of) =
            (options.encoding == Some(encoding_rs::UTF_8), BTreeSet::new());
        // This may be why a column is not found.
        if !is_utf8 && !is_strictly_utf8 {
            warned_of.insert(NOT_UTF_8);
            say!("warning: {name} {NOT_UTF_8}");
        }
        note_titles(name, &dialect);
        if let Syntax::Delimited(grammar) = dialect.syntax
            && dialect.header_line.contains(char::from(grammar.newline))
            && grammar.are_like_rows(dialect.header_line.as_bytes(), dialect.header.len())
        {
            say!("warning: {name}, in the header: {}", rows::LINES_LIKE_ROWS);
        }
        if let (Some(rival), Syntax::Delimited(Grammar { delimiter, .. })) = (dialect.rival, dialect.syntax) {
            let taken = match delimiter {
                dialect::NO_DELIMITER => "read as one column".into(),
                _ => format!("split at {:?}", char::from(delimiter)),
            };
            say!("warning: {name} is {taken}, but {rival:?} fits as well; --delimiter settles it");
        }
        if let Some(rival) = dialect.rival_header {
            say!(
                "warning: {name}: line {} is taken as the header, but line {rival} may be the header as well",
                dialect.lines_above
            );
        }
        let places = match dialect.syntax {
            Syntax::Delimited(grammar) => {
                let indexes = locate(name, &dialect, &head.bytes, request, options)?;
                let are_times = request.whole_times();
                let is_clock = |place| request.place_of_clock() == Some(place);
                for place in (0..indexes.len()).filter(|&place| are_times[place] || is_clock(place)) {
                    let rows = as_text(head.bytes.clone(), dialect.syntax, false).text;
                    let parted = Parted { file: name, dialect: &dialect, grammar, options };
                    parted.warn(&rows, indexes[place], is_clock(place));
                }
                Places::Delimited { grammar, indexes, are_times }
            }
            _ => Places::Json(find_fields(name, &body, &head, dialect.syntax, request)?),
        };
        let head_text = String::from_utf8_lossy(&head.bytes);
        let may_be_one_object = matches!(&places, Places::Json(fields) if fields.paths.iter().all(|path| !path.contains('.')))
            && json::may_be_table(&head_text);
        let starts_with_quotes = head_text.contains('"');
        let is_from_pandas = may_be_one_object && head_text.contains(":{\"0\":");
        let (head_length, opening) = (head.bytes.len() as u64, guess::opening_of(&head.bytes));
        if !matches!(body, Body::Flowing(_)) {
            head.bytes = Vec::new();
        }
        let file = Self {
            name: name.into(),
            body,
            is_live,
            dialect,
            places,
            head,
            head_length,
            opening,
            may_be_one_object,
            starts_with_quotes,
            is_strictly_utf8,
            warned_of: Mutex::new(warned_of),
        };
        if file.dialect.may_be_shifted {
            file.warn("", NO_LAST_CELL);
        }
        if file.dialect.starts_with_gap {
            file.warn(", at its start:", rows::BLANK_LINE);
        }
        // No row has pandas' names, so a pipe need not end first.
        if is_from_pandas || file.size().is_some_and(|end| file.is_one_object(end)) {
            file.warn("", ONE_OBJECT);
        }
        Ok(file)
    }

    /// pandas writes a table as one object of columns, and many services wrap their rows in one.
    fn is_one_object(&self, end_of_text: u64) -> bool {
        const SHORTEST_ROW: u64 = "{\"v\":1}\n".len() as u64;
        self.may_be_one_object && end_of_text < self.head.offset + self.head_length + SHORTEST_ROW
    }

    fn read(&self, range: Range<u64>) -> io::Result<Vec<u8>> {
        read_exactly(&mut self.body.read_from(range.start)?, range.end - range.start)
    }

    /// Says each `warning` once for a file, after its name and the `place`.
    fn warn(&self, place: &str, warning: &'static str) {
        if lock(&self.warned_of).insert(warning) {
            say!("warning: {}{place} {warning}", self.name);
        }
    }

    fn split(&self, bytes: Vec<u8>, first_line: u64, width: usize, warns: bool) -> io::Result<Sheet> {
        let newline = self.dialect.syntax.newline();
        let Decoded { text, was_utf8, are_damaged } =
            as_text(bytes, self.dialect.syntax, self.is_strictly_utf8);
        if warns && !was_utf8 && !self.is_strictly_utf8 {
            self.warn("", NOT_UTF_8);
        }
        let ends_in_utf_16 = has_utf_16(&text.as_bytes()[text.len().saturating_sub(16)..]);
        let line_at = |text: &str, place: u32| {
            first_line + memchr::memchr_iter(newline, &text.as_bytes()[..place as usize]).count() as u64
        };
        let mut lines = match self.places {
            Places::Delimited { grammar, ref indexes, ref are_times } => {
                let wanted = rows::Wanted { indexes: &indexes[..width], are_times };
                rows::split(text, &self.dialect, grammar, wanted).map_err(|(text, place)| {
                    let line = line_at(&text, place);
                    io::Error::other(format!(
                        "its #Fields: change at line {line}; split it there into two files"
                    ))
                })?
            }
            // A bad escape in any wanted field is a flaw of the whole row, so all are always read.
            Places::Json(ref fields) => json::split(text, self.dialect.syntax, fields),
        };
        for &(place, warning) in lines.warnings.0.iter().filter(|_| warns) {
            self.warn(&format!(", line {}:", line_at(&lines.text, place)), warning);
        }
        if warns && (ends_in_utf_16 || (!lines.flaws.is_empty() && has_utf_16(lines.text.as_bytes()))) {
            self.warn(
                "",
                "changes to UTF-16 part of the way, as after PowerShell's >>; convert that part to UTF-8",
            );
        }
        if !are_damaged.is_empty() {
            let marks = lines.text.match_indices(char::REPLACEMENT_CHARACTER).zip(are_damaged);
            let places =
                BTreeSet::from_iter(marks.filter_map(|((place, _), is_damaged)| is_damaged.then_some(place)));
            let is_damaged = |row: &usize| places.range(lines.records[*row].range()).next().is_some();
            let damaged = (0..lines.records.len()).filter(is_damaged);
            lines.flaws.extend(damaged.map(|row| Flaw { row, expected: "UTF-8".into() }));
        }
        Ok(lines.into_sheet(Origin::lines(newline, first_line)))
    }
}

fn note_titles(name: &str, &Dialect { titles, lines_above, syntax, .. }: &Dialect) {
    let place = match syntax {
        _ if titles == 0 => return,
        Syntax::Delimited(_) => format!("the header is on line {lines_above}"),
        _ => format!("the JSON starts on line {}", lines_above + 1),
    };
    say!("note: {name}: {place}; the {titles} above it {} skipped", if titles == 1 { "is" } else { "are" });
}

fn cutter(body: &Body, head: &Chunk, syntax: Syntax, is_live: bool) -> io::Result<Cutter> {
    let start = Start { offset: head.offset, line: head.first_line };
    Ok(Cutter::new(body.read_from(head.offset)?, syntax, is_live, head.offset, start))
}

impl From<Chunk> for Piece {
    fn from(Chunk { offset, first_line, lines, bytes }: Chunk) -> Self {
        let end = offset + bytes.len() as u64;
        let extent = Extent { start: offset, end, first_line, lines, bytes: bytes.len(), hash: None };
        Self { extent, content: Content::Bytes(bytes) }
    }
}

/// Looks through as much as can be read without using it up.
fn find_fields(
    name: &str,
    body: &Body,
    head: &Chunk,
    syntax: Syntax,
    request: &Request<'_>,
) -> Result<Fields> {
    let chunks: Box<dyn Iterator<Item = io::Result<Chunk>>> = match body {
        Body::Flowing(_) => Box::new(std::iter::once(Ok(head.clone()))),
        _ => Box::new(cutter(body, head, syntax, false).map_err(Failure::reading(name))?),
    };
    let mut texts = chunks.map(|chunk| Ok(as_text(chunk?.bytes, syntax, false).text));
    let fields = fields::find(&mut texts, syntax, request).map_err(Failure::reading(name))?;
    fields.warn_of_rivals(name);
    fields.within_reach()
}

impl Reader for TextFile {
    fn header_line(&self) -> &str {
        &self.dialect.header_line
    }

    fn size(&self) -> Option<u64> {
        if let Body::Stored(store) = &self.body { Some(store.length) } else { None }
    }

    fn head(&self, width: usize) -> io::Result<Sheet> {
        let bytes = match &self.body {
            Body::Flowing(_) => self.head.bytes.clone(),
            _ => self.read(self.head.offset..self.head.offset + self.head_length)?,
        };
        self.split(bytes, self.head.first_line, width, !self.is_empty())
    }

    fn pieces(self: Arc<Self>) -> io::Result<Pieces> {
        let mut chunks = cutter(&self.body, &self.head, self.dialect.syntax, self.is_live)?;
        Ok(Box::new(std::iter::from_fn(move || {
            let chunk = chunks.next();
            if chunk.is_none() && self.is_one_object(chunks.offset()) {
                self.warn("", ONE_OBJECT);
            }
            Some(chunk?.map(Piece::from))
        })))
    }

    fn seeker(&self) -> Option<&dyn Seeker> {
        self.size().map(|_| self as &dyn Seeker)
    }

    fn sheets(&self, Piece { extent, content }: Piece, width: usize) -> io::Result<Sheets> {
        let warns = !matches!(content, Content::Guessed(_));
        let bytes = match content {
            Content::Bytes(bytes) | Content::Guessed(bytes) => bytes,
            _ => self.read(extent.start..extent.end)?,
        };
        if extent.hash.is_some_and(|hash| hash != xxh3_64(&bytes)) {
            let lines = format!("{} to {}", extent.first_line, extent.first_line + extent.lines);
            return Err(io::Error::other(format!(
                "another process runs another job: its input is not the same in the lines {lines}"
            )));
        }
        if matches!(self.dialect.syntax, Syntax::Delimited(grammar) if !bytes.ends_with(&[grammar.newline]))
            && self.body.is_outgrown_at(extent.end)
        {
            self.warn("", CAUGHT_IN_A_LINE);
        }
        self.split(bytes, extent.first_line, width, warns).map(only)
    }

    fn point_is(&self) -> PointIs {
        match self.dialect.syntax {
            Syntax::Delimited(Grammar { delimiter: b';', .. }) => PointIs::Doubtful,
            Syntax::Delimited(_) => PointIs::Presumed,
            _ => PointIs::CertainIfBare,
        }
    }

    fn has_escapes(&self) -> Option<bool> {
        let Places::Delimited { grammar, .. } = &self.places else { return None };
        self.starts_with_quotes.then_some(grammar.quoting == Quoting::Backslash)
    }

    fn shows_decimal_comma(&self) -> bool {
        self.dialect.shows_decimal_comma
    }

    fn fields_seen_without(&self, column: usize) -> Option<Vec<&str>> {
        if let Places::Json(fields) = &self.places { fields.seen_without(column) } else { None }
    }

    fn form(&self) -> u64 {
        match &self.places {
            Places::Json(fields) => hash::fingerprint(&(self.head.offset, &fields.paths)),
            Places::Delimited { grammar, indexes, .. } => {
                let has_backslashes = grammar.quoting == Quoting::Backslash;
                hash::fingerprint(&(
                    self.head.offset,
                    indexes,
                    grammar.delimiter,
                    has_backslashes,
                    grammar.is_padded,
                ))
            }
        }
    }

    fn newline(&self) -> u8 {
        self.dialect.syntax.newline()
    }

    fn ends_in_quotes(&self, text: &[u8]) -> bool {
        let syntax @ Syntax::Delimited(grammar) = self.dialect.syntax else { return false };
        grammar.finds_quotes_in(text) && {
            let lines = [text, &[grammar.newline]].concat();
            syntax.whole_records(&lines) < lines.len()
        }
    }

    fn is_empty(&self) -> bool {
        self.head_length == 0
    }
}

impl Seeker for TextFile {
    fn first(&self) -> Start {
        Start { offset: self.head.offset, line: self.head.first_line }
    }

    fn landmarks(&self) -> Vec<u64> {
        (self.head.offset..self.size().unwrap_or(0)).step_by(CHUNK_BYTES).collect()
    }

    fn guess_piece(&self, landmark: u64) -> io::Result<Option<Piece>> {
        let mut start = Some(landmark).filter(|&landmark| landmark == self.head.offset);
        for from in [1 << 12, 1 << 15, CHUNK_BYTES as u64].map(|back| landmark.saturating_sub(back)) {
            if start.is_none() {
                let end =
                    guess::last_record_end(&self.read(from..landmark)?, self.dialect.syntax, &self.opening);
                start = end.map(|end| from + end as u64);
            }
        }
        let piece = start.map_or(Ok(None), |offset| self.piece_at(Start { offset, line: 0 }))?;
        Ok(piece.map(|Piece { extent, content }| match content {
            Content::Bytes(bytes) => Piece { extent, content: Content::Guessed(bytes) },
            content => Piece { extent, content },
        }))
    }

    fn piece_at(&self, start: Start) -> io::Result<Option<Piece>> {
        // The cutter misses the closing bracket of an array, unless an earlier piece has had it.
        let is_end = Some(start.offset) == self.size();
        if is_end && (start.offset == self.head.offset || self.read(start.offset - 1..start.offset)? != b"}")
        {
            return Ok(None);
        }
        let stream = self.body.read_from(start.offset)?;
        let chunk = Cutter::new(stream, self.dialect.syntax, false, self.head.offset, start).next();
        Ok(chunk.transpose()?.map(Piece::from))
    }
}
