//! Reads the start of a text, and finds the job's columns in its header.

use std::io::{self, Cursor, Read};
use std::str::Utf8Chunk;

use super::chunks::{CHUNK_BYTES, Chunk, LONGEST_RECORD};
use super::dialect::{self, Dialect, Sample};
use super::header::{MOST_COLUMNS, is_value};
use super::syntax::Syntax;
use crate::files::failure::{Failure, Result, fault, quoted, say, usage};
use crate::files::input::foreign::is_binary;
use crate::files::input::options::Options;
use crate::files::input::request::{Request, Tally, among};
use crate::files::input::store::{Body, read_once, read_up_to};
use crate::files::input::wanted::find_column;
use crate::files::threads::lock;

pub const BYTE_ORDER_MARK: &str = "\u{feff}";

pub struct Decoded {
    /// It ends with a line break.
    pub text: String,
    pub was_utf8: bool,
    /// If it was not, and is read lossily: whether each U+FFFD stands for damage, or was there before.
    pub are_damaged: Vec<bool>,
}

/// Lines or objects that are not UTF-8 are read as Windows-1252, each by itself so that the chunking
/// cannot show, or else `lossily`.
pub fn as_text(mut bytes: Vec<u8>, syntax: Syntax, lossily: bool) -> Decoded {
    let newline = syntax.newline();
    let is_end =
        |&byte: &u8| byte == newline || (byte == b'}' && matches!(syntax, Syntax::JsonObjects { .. }));
    if bytes.last() != Some(&newline) {
        bytes.push(newline);
    }
    let bytes = match String::from_utf8(bytes) {
        Ok(text) => return Decoded { text, was_utf8: true, are_damaged: Vec::new() },
        Err(error) => error.into_bytes(),
    };
    let decode = |line| match str::from_utf8(line) {
        Err(_) if !lossily => encoding_rs::WINDOWS_1252.decode_without_bom_handling(line).0,
        _ => String::from_utf8_lossy(line),
    };
    let marks = |chunk: Utf8Chunk<'_>| {
        let sound = chunk.valid().matches(char::REPLACEMENT_CHARACTER).count();
        std::iter::repeat_n(false, sound).chain((!chunk.invalid().is_empty()).then_some(true))
    };
    let are_damaged = if lossily { bytes.utf8_chunks().flat_map(marks).collect() } else { Vec::new() };
    Decoded { text: bytes.split_inclusive(is_end).map(decode).collect(), was_utf8: false, are_damaged }
}

pub struct Head {
    pub dialect: Dialect,
    pub rows: Chunk,
    /// Of those, and all above them.
    pub is_utf8: bool,
}

/// Reads until the header and a row have come, and leaves a stream at the first row.
pub fn read_head(body: &Body, is_live: bool, request: &Request<'_>, options: &Options) -> io::Result<Head> {
    /// How many rows to wait for, from a pipe whose header seems to lack a column.
    const PATIENCE: usize = 10;
    let mut reader = body.read_from(0)?;
    let mut bytes = Vec::new();
    let (dialect, start, end) = loop {
        let before = bytes.len();
        if is_live && before < CHUNK_BYTES {
            read_once(&mut reader, &mut bytes)?;
        } else {
            read_up_to(&mut reader, before.max(CHUNK_BYTES / 4) as u64, &mut bytes)?;
        }
        let (is_all, skip) =
            (bytes.len() == before, if bytes.starts_with(BYTE_ORDER_MARK.as_bytes()) { 3 } else { 0 });
        let newline = dialect::newline_of(&bytes[skip..]);
        let mut text = as_text(bytes[skip..].to_vec(), Syntax::JsonLines { newline }, false).text;
        let is_enough = is_all || bytes.len() > LONGEST_RECORD;
        if !is_all && bytes.last() != Some(&newline) {
            text.pop();
        }
        if is_enough && !is_all {
            text.truncate(text.rfind(char::from(newline)).map_or(text.len(), |last| last + 1));
        }
        let is_whole = is_enough && text.as_bytes().ends_with(&[newline]);
        let dialect = Sample { text: &text, newline, is_all: is_whole, request, options }.dialect();
        if let Syntax::Delimited(grammar) = dialect.syntax
            && (dialect.tally.lacking > 0 || dialect.tally.found == 0)
            && is_binary(&bytes, grammar.delimiter)
        {
            return Err(io::Error::other(
                "it is binary, in no format that is read (if a control character is its delimiter, --delimiter names that)",
            ));
        }
        if is_enough || dialect.rows > if dialect.tally.lacking == 0 { 0 } else { PATIENCE } {
            let lines = bytes[skip..].split_inclusive(|&byte| byte == newline);
            let start = skip + lines.take(dialect.lines_above).map(<[u8]>::len).sum::<usize>();
            let end =
                if is_all { bytes.len() } else { start + dialect.syntax.whole_records(&bytes[start..]) };
            break (dialect, start, end);
        }
    };
    if bytes.len() > LONGEST_RECORD
        && matches!(dialect.syntax, Syntax::Delimited(_))
        && dialect.header.is_empty()
    {
        return Err(io::Error::other("it has no record within the limit of 16 MiB"));
    }
    let is_utf8 = str::from_utf8(&bytes[..end]).is_ok();
    let rows = Chunk {
        offset: start as u64,
        first_line: dialect.lines_above as u64 + 1,
        bytes: bytes[start..end].to_vec(),
        ..Chunk::default()
    };
    if let Body::Flowing(stream) = body {
        *lock(stream) = Some(Box::new(Cursor::new(bytes.split_off(start)).chain(reader)));
    }
    Ok(Head { dialect, rows, is_utf8 })
}

/// Whether a line has several rows as JSON arrays, which would pass for the cells of one.
fn has_arrays(line: &[u8]) -> bool {
    let marks = || line.iter().copied().filter(|byte| !byte.is_ascii_whitespace());
    marks().take(2).eq(*b"[[") && memchr::memmem::find(&Vec::from_iter(marks()), b"],[").is_some()
}

/// Whether what was taken as the header may be the first row of a file that has none.
fn may_be_row(header: &[String], wanted: &[&str]) -> bool {
    let values = Vec::from_iter(header.iter().filter(|name| is_value(name)));
    if wanted.is_empty() {
        return !values.is_empty();
    }
    let counts_from = |first: u32| values.iter().zip(first..).all(|(name, index)| name.parse() == Ok(index));
    let is_numbered = values.len() >= header.len().min(2) && (counts_from(0) || counts_from(1));
    // With `--no-header`, columns go by their numbers.
    let wants_a_number =
        wanted.iter().any(|name| name.parse::<usize>().is_ok_and(|number| number <= header.len()));
    !is_numbered && (values.len() == header.len() || wants_a_number)
}

/// The index of each wanted column in the header. `head` has the first rows.
pub fn locate(
    file: &str,
    dialect: &Dialect,
    head: &[u8],
    request: &Request<'_>,
    options: &Options,
) -> Result<Vec<usize>> {
    let header = &dialect.header;
    let wanted = request.settle(&among(header));
    if header.is_empty() {
        say!("warning: {file} is empty");
        return Ok(vec![0; wanted.len()]);
    }
    if header.len() > MOST_COLUMNS {
        return fault!("{file} has more columns than the limit of {MOST_COLUMNS}");
    }
    let after_bracket = dialect.header_line.strip_prefix('[').map(str::trim_start);
    let may_be_array = |rest: &str| match dialect.tally {
        Tally { lacking: 1.., .. } => !rest.starts_with(char::is_alphabetic),
        Tally { found, .. } => found == 0 && !options.no_header && (rest.is_empty() || rest.starts_with('[')),
    };
    let first_row = head.split(|&byte| byte == dialect.syntax.newline()).next().unwrap_or_default();
    let first_line = if options.no_header { first_row } else { dialect.header_line.as_bytes() };
    if after_bracket.is_some_and(may_be_array) || has_arrays(first_line) {
        return fault!(
            "{file} has no header that names the job's columns; if it is a JSON array, its elements have to be objects"
        );
    }
    if !options.no_header && may_be_row(header, &wanted) {
        say!(
            "warning: the first line of {file} is taken as its header, but looks like a row; --no-header counts it"
        );
    }
    let index_of = |name: &&str| match find_column(file, header, name) {
        Err(Failure::Usage(_)) if options.no_header => {
            usage!("with --no-header, {file} has the columns 1 to {}, and no {}", header.len(), quoted(name))
        }
        found => found,
    };
    let indexes = wanted.iter().map(index_of).collect::<Result<_>>()?;
    // Lines that seemed to be comments are rows, if they stand under the header.
    if dialect.rows == 0 && !head.starts_with(b"#") {
        say!("warning: {file} has a header and no rows");
    }
    Ok(indexes)
}
