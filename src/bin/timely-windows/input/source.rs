//! One file or pipe, and the cells that a job wants from it.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Once, OnceLock};

use super::chunks::{Chunk, Chunks, Cutter};
use super::dialect::{Dialect, is_blank, normalised};
use super::flags::InputFlags;
use super::head::{as_text, locate, read_head};
use super::open::{self, Body, Opener, Stream};
use super::{Role, csv, json};
use crate::failure::{Failure, Result, fault, quoted, say, suggest, usage};

pub struct Source {
    pub name: String,
    pub path: PathBuf,
    pub side: usize,
    pub is_pipe: bool,
    pub dialect: Dialect,
    /// The job's columns: the time, the key and the fields.
    pub(super) wanted: Vec<(String, Role)>,
    /// For each, the answer to its column's one question of convention, once it has come up.
    pub(super) conventions: Vec<OnceLock<Option<bool>>>,
    places: Places,
    body: Body,
    /// The first rows.
    head: Chunk,
    is_strictly_utf8: bool,
    warned_of_encoding: Once,
}

enum Places {
    Indexes(Vec<usize>),
    /// The path of each column as the file spells it, and the paths of the fields that were seen.
    Paths(Vec<String>, BTreeSet<String>),
}

/// A record of the input, which is not blank.
pub struct Line<'a> {
    pub number: u64,
    chunk: &'a str,
    range: std::ops::Range<usize>,
    /// The wanted cells, or what was expected instead of this record.
    pub cells: Result<Cells<'a>, String>,
}

impl Line<'_> {
    pub fn raw(&self) -> &str {
        self.chunk[self.range.clone()].trim_end_matches(['\r', '\n'])
    }
}

#[derive(Clone, Copy)]
pub struct Cells<'a> {
    text: &'a str,
    spans: &'a [(usize, usize)],
    indexes: &'a [usize],
    is_padded: bool,
}

impl<'a> Cells<'a> {
    #[inline(always)]
    pub fn get(&self, column: usize) -> &'a str {
        let (start, end) = self.spans[self.indexes[column]];
        let cell = &self.text[start..end];
        if self.is_padded { unpadded(cell) } else { cell }
    }
}

fn unpadded(cell: &str) -> &str {
    let cell = cell.trim();
    cell.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).unwrap_or(cell)
}

impl Source {
    pub(super) fn open(
        opener: &mut Opener,
        path: &Path,
        side: usize,
        wanted: Vec<(String, Role)>,
        flags: &InputFlags,
    ) -> Result<Self> {
        let name = if open::is_stdin(path) { "standard input".into() } else { path.display().to_string() };
        let (names, is_pipe): (Vec<&str>, _) =
            (wanted.iter().map(|(name, _)| &name[..]).collect(), open::is_pipe(path));
        let opened =
            opener.open(path, &names).and_then(|body| Ok((read_head(&body, is_pipe, &names, flags)?, body)));
        let ((dialect, head), body) = opened.map_err(Failure::when(format!("cannot read {name}")))?;
        if dialect.titles > 0 {
            say!(
                "note: {name}: the header is on line {}; the {} above it {} skipped",
                dialect.lines_above,
                dialect.titles,
                if dialect.titles == 1 { "is" } else { "are" }
            );
        }
        let places = match dialect.syntax.delimiter {
            Some(_) => Places::Indexes(locate(&name, &dialect, &names, flags)?),
            None => Places::Paths(Vec::new(), BTreeSet::new()),
        };
        let mut source = Self {
            name,
            path: path.into(),
            side,
            is_pipe,
            dialect,
            conventions: wanted.iter().map(|_| OnceLock::new()).collect(),
            wanted,
            places,
            body,
            head,
            is_strictly_utf8: flags.encoding == Some(encoding_rs::UTF_8),
            warned_of_encoding: Once::new(),
        };
        if source.dialect.syntax.delimiter.is_none() {
            source.places = source.find_paths()?;
        }
        Ok(source)
    }

    /// Looks through JSON Lines until each wanted field has been seen, or as far as it can.
    fn find_paths(&self) -> Result<Places> {
        let (mut seen, mut chunks) = (BTreeSet::<String>::new(), self.rereadable_chunks()?);
        let spelling = |seen: &BTreeSet<String>, name: &str| {
            seen.get(name).or_else(|| seen.iter().find(|path| normalised(path) == normalised(name))).cloned()
        };
        let mut paths = vec![None; self.wanted.len()];
        while paths.contains(&None)
            && let Some(chunk) = chunks.next().transpose()?
        {
            for line in self.text_of(&chunk).split(char::from(self.dialect.syntax.newline)) {
                // Fields that are named by ids must not fill the memory.
                json::paths(line, |path| {
                    if !seen.contains(path)
                        && (seen.len() < 1000 || self.wanted.iter().any(|(name, _)| name == path))
                    {
                        seen.insert(path.into());
                    }
                });
            }
            paths = self.wanted.iter().map(|(name, _)| spelling(&seen, name)).collect();
        }
        let paths =
            paths.into_iter().zip(&self.wanted).map(|(path, (name, _))| path.unwrap_or_else(|| name.clone()));
        Ok(Places::Paths(paths.collect(), seen))
    }

    pub fn size(&self) -> Option<u64> {
        if let Body::Stored { length, .. } = self.body { Some(length) } else { None }
    }

    fn unreadable(&self) -> impl FnOnce(io::Error) -> Failure {
        Failure::when(format!("cannot read {}", self.name))
    }

    /// The chunks, from the first row on. Those of a stream can be had once.
    pub fn chunks(&self) -> Result<Chunks> {
        let Chunk { offset, first_line, .. } = self.head;
        let reader: Stream = match &self.body {
            Body::Stored { store, length } => Box::new(
                store.read_from(offset).map_err(self.unreadable())?.take(length.saturating_sub(offset)),
            ),
            Body::Flowing(stream) => crate::lock(stream).take().unwrap_or_else(|| Box::new(io::empty())),
        };
        let mut cutter = Cutter::new(reader, self.dialect.syntax, self.is_pipe, offset, first_line);
        let doing = format!("cannot read {}", self.name);
        Ok(Box::new(std::iter::from_fn(move || {
            cutter.next_chunk().map_err(Failure::when(&doing)).transpose()
        })))
    }

    /// As many chunks as can be read without using them up.
    pub(super) fn rereadable_chunks(&self) -> Result<Chunks> {
        if self.size().is_some() { self.chunks() } else { Ok(Box::new([Ok(self.head.clone())].into_iter())) }
    }

    /// Reads again the bytes of a chunk that [`chunks`](Self::chunks) gave.
    pub fn reread(&self, chunk: &mut Chunk, length: usize) -> Result<()> {
        let Body::Stored { store, .. } = &self.body else {
            return fault!("{} cannot be read twice", self.name);
        };
        chunk.bytes.resize(length, 0);
        store
            .read_from(chunk.offset)
            .and_then(|mut reader| reader.read_exact(&mut chunk.bytes))
            .map_err(self.unreadable())
    }

    /// The first wanted column's cells in the first rows.
    pub(super) fn first_cells(&self) -> Vec<String> {
        let mut cells = Vec::new();
        self.each_line(&self.head, |line| {
            cells.extend(line.cells.as_ref().ok().map(|cells| cells.get(0).to_string()))
        });
        cells
    }

    fn text_of<'a>(&self, chunk: &'a Chunk) -> Cow<'a, str> {
        let (text, is_utf8) = as_text(&chunk.bytes, self.dialect.syntax.newline, self.is_strictly_utf8);
        if !is_utf8 && !self.is_strictly_utf8 {
            let warn = || {
                say!(
                    "warning: {} is not all UTF-8, and the lines that are not are read as Windows-1252; --encoding names another",
                    self.name
                )
            };
            self.warned_of_encoding.call_once(warn);
        }
        text
    }

    #[inline]
    pub fn each_line(&self, chunk: &Chunk, mut visit: impl FnMut(&Line<'_>)) {
        let (text, Dialect { syntax, header, header_line, is_padded, .. }) =
            (self.text_of(chunk), &self.dialect);
        let may_be_damaged = self.is_strictly_utf8 && matches!(text, Cow::Owned(_));
        let mut visit = |line: u64, range: std::ops::Range<usize>, cells: Result<Cells<'_>, String>| {
            let is_damaged = may_be_damaged && text[range.clone()].contains(char::REPLACEMENT_CHARACTER);
            let cells = if is_damaged { Err("UTF-8".into()) } else { cells };
            visit(&Line { number: chunk.first_line + line, chunk: &text, range, cells });
        };
        match (&self.places, syntax.delimiter) {
            (Places::Indexes(indexes), Some(delimiter)) => {
                csv::each_record(&text, delimiter, syntax.newline, |record| {
                    let (raw, width) = (&text[record.range.clone()], record.spans.len());
                    // Files that were joined end to end repeat their header.
                    let is_header = || {
                        header.len() > 1
                            && raw.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n'])
                                == header_line
                    };
                    let first = raw.as_bytes()[0];
                    if !first.is_ascii_digit() && (is_blank(raw, delimiter) || is_header()) {
                        return;
                    }
                    let fits = width == header.len()
                        || (width > header.len()
                            && record.cells().skip(header.len()).all(|cell| cell.trim().is_empty()));
                    let cells = match (record.is_closed, fits) {
                        (true, true) => Ok(Cells {
                            text: record.text,
                            spans: record.spans,
                            indexes,
                            is_padded: *is_padded,
                        }),
                        (true, false) => Err(format!("{} fields, not {width}", header.len())),
                        (false, _) => Err("a closing quote".into()),
                    };
                    visit(record.line, record.range.clone(), cells);
                })
            }
            (Places::Paths(paths, _), _) => {
                let (mut picker, mut start, indexes) =
                    (json::Picker::default(), 0, Vec::from_iter(0..paths.len()));
                for (line, raw) in (0..).zip(text.split_inclusive(char::from(syntax.newline))) {
                    start += raw.len();
                    if !is_blank(raw, b' ') {
                        let picked = picker.pick(raw.trim_start_matches('\u{feff}').trim_end(), paths);
                        let cells = Cells {
                            text: &picker.text,
                            spans: &picker.spans,
                            indexes: &indexes,
                            is_padded: false,
                        };
                        visit(line, start - raw.len()..start, picked.map(|()| cells));
                    }
                }
            }
            (Places::Indexes(_), None) => unreachable!("only delimited text has indexes"),
        }
    }
}

/// A field of JSON Lines may be absent from any row, but one that a whole log lacks is mistyped.
pub(super) fn check_json_fields(sources: &[Source], side: usize) -> Result<()> {
    let log: Vec<_> =
        sources.iter().filter(|source| source.side == side && !source.head.bytes.is_empty()).collect();
    let Some(first @ Source { places: Places::Paths(_, seen), .. }) = log.first() else { return Ok(()) };
    for (column, (name, _)) in first.wanted.iter().enumerate() {
        let lacks = |source: &&Source| matches!(&source.places, Places::Paths(paths, seen) if !seen.contains(&paths[column]));
        if seen.is_empty() || !log.iter().all(lacks) {
            continue;
        }
        let message = format!("{} has no field {}", first.name, quoted(name));
        let advice = suggest(name, seen.iter().map(String::as_str));
        if log.iter().all(|source| source.size().is_some()) {
            return usage!("{message}{advice}");
        }
        say!("warning: {message} in its first rows{advice}");
    }
    Ok(())
}
