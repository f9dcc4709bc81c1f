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
use super::records::{Entry, Records};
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

/// The records of a chunk that are not blank.
pub struct Lines<'a> {
    records: Records<'a>,
    first_line: u64,
    /// The place in a record of each wanted column.
    indexes: Cow<'a, [usize]>,
    is_padded: bool,
}

impl Lines<'_> {
    pub fn count(&self) -> usize {
        self.records.entries.len()
    }

    /// One wanted column. The cell of a record with a flaw is empty.
    #[inline(always)]
    pub fn column(&self, column: usize) -> impl ExactSizeIterator<Item = &str> {
        let is_padded = self.is_padded;
        self.records.column(self.indexes.get(column).copied().unwrap_or(0)).map(
            #[inline(always)]
            move |cell| if is_padded { unpadded(cell) } else { cell },
        )
    }

    /// The index of each record that has a flaw, and what was expected in its place.
    pub fn flaws(&self) -> impl Iterator<Item = (usize, &str)> {
        let suspects = self.records.entries.iter().take_while(|_| self.records.has_flaws());
        suspects.enumerate().filter_map(|(index, entry)| Some((index, self.records.flaw(entry)?)))
    }

    pub fn line_number(&self, index: usize) -> u64 {
        self.first_line + u64::from(self.records.entries[index].line)
    }

    pub fn raw(&self, index: usize) -> &str {
        self.records.raw(&self.records.entries[index]).trim_end_matches(['\r', '\n'])
    }

    pub fn cell(&self, index: usize, column: usize) -> &str {
        self.records.cell(&self.records.entries[index], self.indexes[column])
    }
}

#[inline(never)]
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
        if let Some((name, _)) = self.wanted.iter().find(|(name, _)| name.split('.').count() > json::DEEPEST)
        {
            return usage!(
                "the field {} lies deeper than the limit of {} levels",
                quoted(name),
                json::DEEPEST
            );
        }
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

    pub(super) fn unreadable(&self) -> impl FnOnce(io::Error) -> Failure {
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
        self.lines(&self.head).column(0).map(String::from).collect()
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

    pub fn lines<'a>(&'a self, chunk: &'a Chunk) -> Lines<'a> {
        let text = self.text_of(chunk);
        let may_be_damaged = self.is_strictly_utf8 && str::from_utf8(&chunk.bytes).is_err();
        let (mut records, indexes) = match &self.places {
            Places::Indexes(indexes) => (self.rows_of(text), indexes.into()),
            Places::Paths(paths, _) => {
                (json::split(text, self.dialect.syntax.newline, paths), (0..paths.len()).collect())
            }
        };
        for index in (0..records.entries.len()).take_while(|_| may_be_damaged) {
            if records.raw(&records.entries[index]).contains(char::REPLACEMENT_CHARACTER) {
                records.find_fault(index, "UTF-8".into());
            }
        }
        Lines { records, first_line: chunk.first_line, indexes, is_padded: self.dialect.is_padded }
    }

    /// The records of delimited text, without those that are no rows.
    fn rows_of<'a>(&self, text: Cow<'a, str>) -> Records<'a> {
        let Dialect { syntax, header, header_line, .. } = &self.dialect;
        let delimiter = syntax.delimiter.expect("delimited text has a delimiter");
        let mut records = csv::split(text, delimiter, syntax.newline);
        let (bytes, first_letter) = (records.text.as_bytes(), header_line.bytes().next());
        let is_ordinary = |entry: &Entry| {
            let first = bytes[entry.start as usize];
            entry.width as usize == header.len()
                && first.is_ascii_alphanumeric()
                && Some(first) != first_letter
        };
        if records.entries.iter().all(is_ordinary) {
            return records;
        }
        let mut entries = std::mem::take(&mut records.entries);
        // Files that were joined end to end repeat their header.
        let is_header = |raw: &str| {
            header.len() > 1
                && raw.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']) == header_line
        };
        entries.retain(|entry| !is_blank(records.raw(entry), delimiter) && !is_header(records.raw(entry)));
        records.entries = entries;
        for index in 0..records.entries.len() {
            let (entry, width) = (&records.entries[index], records.entries[index].width as usize);
            if width < header.len()
                || (width > header.len()
                    && records.cells(entry).skip(header.len()).any(|cell| !cell.trim().is_empty()))
            {
                records.find_fault(index, format!("{} fields, not {width}", header.len()));
            }
        }
        records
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
