//! CSV and JSON Lines.
//!
//! A text's [`dialect`] is read from its [`head`]. It is cut into [`chunks`] of whole records, which
//! any worker can split.

mod blocks;
mod chunks;
mod csv;
mod dialect;
mod head;
mod json;
mod lines;
mod rows;
mod starts;
mod stencil;

use std::collections::BTreeSet;
use std::io;
use std::sync::{Arc, Once};

use super::flags::InputFlags;
use super::reader::{Content, Extent, Piece, Pieces, PointIs, Reader, Sheets, only};
use super::sheet::{Flaw, Sheet};
use super::store::Body;
use super::wanted::normalised;
use crate::failure::{Failure, Result, quoted, say, usage};
pub use chunks::CHUNK_BYTES;
use chunks::{Chunk, Cutter};
use dialect::Dialect;
use head::{as_text, locate, read_head};

pub struct TextFile {
    name: String,
    body: Body,
    is_live: bool,
    dialect: Dialect,
    places: Places,
    /// The first rows.
    head: Chunk,
    is_strictly_utf8: bool,
    warned_of_encoding: Once,
}

/// Where the wanted columns are in a record.
enum Places {
    Delimited {
        delimiter: u8,
        indexes: Vec<usize>,
    },
    Json {
        /// As the file spells them.
        paths: Vec<String>,
        /// The paths of the fields that were seen.
        seen: BTreeSet<String>,
    },
}

impl TextFile {
    pub fn open(name: &str, body: Body, is_live: bool, wanted: &[&str], flags: &InputFlags) -> Result<Self> {
        let (dialect, head) = read_head(&body, is_live, wanted, flags).map_err(Failure::reading(name))?;
        if dialect.titles > 0 {
            say!(
                "note: {name}: the header is on line {}; the {} above it {} skipped",
                dialect.lines_above,
                dialect.titles,
                if dialect.titles == 1 { "is" } else { "are" }
            );
        }
        let places = match dialect.syntax.delimiter {
            Some(delimiter) => {
                Places::Delimited { delimiter, indexes: locate(name, &dialect, wanted, flags)? }
            }
            None => Places::Json { paths: Vec::new(), seen: BTreeSet::new() },
        };
        let mut file = Self {
            name: name.into(),
            body,
            is_live,
            dialect,
            places,
            head,
            is_strictly_utf8: flags.encoding == Some(encoding_rs::UTF_8),
            warned_of_encoding: Once::new(),
        };
        if file.dialect.syntax.delimiter.is_none() {
            if let Some(name) = wanted.iter().find(|name| name.split('.').count() > json::DEEPEST) {
                return usage!(
                    "the field {} lies deeper than the limit of {} levels",
                    quoted(name),
                    json::DEEPEST
                );
            }
            file.places = file.find_paths(wanted).map_err(Failure::reading(name))?;
        }
        Ok(file)
    }

    /// Looks through JSON Lines until each wanted field has been seen, or as far as it can.
    fn find_paths(&self, wanted: &[&str]) -> io::Result<Places> {
        /// Fields that are named by ids must not fill the memory.
        const MOST_SEEN: usize = 1000;
        let mut chunks: Box<dyn Iterator<Item = io::Result<Chunk>>> = match self.body {
            Body::Stored(_) => Box::new(self.cutter()?),
            Body::Flowing(_) => Box::new(std::iter::once(Ok(self.head.clone()))),
        };
        let spelling = |seen: &BTreeSet<String>, name: &str| {
            seen.get(name).or_else(|| seen.iter().find(|path| normalised(path) == normalised(name))).cloned()
        };
        let (mut seen, mut paths) = (BTreeSet::<String>::new(), vec![None; wanted.len()]);
        while paths.contains(&None)
            && let Some(chunk) = chunks.next().transpose()?
        {
            for line in self.text_of(chunk.bytes).text.split(char::from(self.dialect.syntax.newline)) {
                json::paths(line, |path| {
                    if !seen.contains(path) && (seen.len() < MOST_SEEN || wanted.contains(&path)) {
                        seen.insert(path.into());
                    }
                });
            }
            paths = wanted.iter().map(|name| spelling(&seen, name)).collect();
        }
        let paths =
            paths.into_iter().zip(wanted).map(|(path, name)| path.unwrap_or_else(|| name.to_string()));
        Ok(Places::Json { paths: paths.collect(), seen })
    }

    fn cutter(&self) -> io::Result<Cutter> {
        let Chunk { offset, first_line, .. } = self.head;
        Ok(Cutter::new(self.body.read_from(offset)?, self.dialect.syntax, self.is_live, offset, first_line))
    }

    fn text_of(&self, bytes: Vec<u8>) -> head::Decoded {
        let decoded = as_text(bytes, self.dialect.syntax.newline, self.is_strictly_utf8);
        if !decoded.was_utf8 && !self.is_strictly_utf8 {
            self.warned_of_encoding.call_once(|| {
                say!(
                    "warning: {} is not all UTF-8, and the lines that are not are read as Windows-1252; --encoding names another",
                    self.name
                )
            });
        }
        decoded
    }

    fn split(&self, bytes: Vec<u8>, first_line: u64, width: usize) -> Sheet {
        let head::Decoded { text, was_utf8 } = self.text_of(bytes);
        let newline = self.dialect.syntax.newline;
        let mut lines = match &self.places {
            Places::Delimited { delimiter, indexes } => {
                rows::split(text, &self.dialect, *delimiter, &indexes[..width])
            }
            // A bad escape in any wanted field is a flaw of the whole row, so all are always read.
            Places::Json { paths, .. } => json::split(text, newline, paths),
        };
        if self.is_strictly_utf8 && !was_utf8 {
            let is_damaged =
                |row: &usize| lines.text[lines.records[*row].range()].contains(char::REPLACEMENT_CHARACTER);
            let damaged = (0..lines.records.len()).filter(is_damaged);
            lines.flaws.extend(damaged.map(|row| Flaw { row, expected: "UTF-8".into() }));
        }
        lines.into_sheet(newline, first_line)
    }
}

impl Reader for TextFile {
    fn header_line(&self) -> &str {
        &self.dialect.header_line
    }

    fn size(&self) -> Option<u64> {
        if let Body::Stored(store) = &self.body { Some(store.length) } else { None }
    }

    fn head(&self, width: usize) -> io::Result<Sheet> {
        Ok(self.split(self.head.bytes.clone(), self.head.first_line, width))
    }

    fn pieces(self: Arc<Self>) -> io::Result<Pieces> {
        let piece = |Chunk { offset, first_line, bytes }| Piece {
            extent: Extent {
                start: offset,
                end: offset + bytes.len() as u64,
                first_line,
                bytes: bytes.len(),
            },
            content: Content::Bytes(bytes),
        };
        Ok(Box::new(self.cutter()?.map(move |chunk| chunk.map(piece))))
    }

    fn sheets(&self, Piece { extent, content }: Piece, width: usize) -> io::Result<Sheets> {
        let bytes = match (content, &self.body) {
            (Content::Bytes(bytes), _) => bytes,
            (_, Body::Stored(store)) => store.read(extent.start..extent.end)?,
            (_, Body::Flowing(_)) => return Err(io::Error::other("it cannot be read twice")),
        };
        Ok(only(self.split(bytes, extent.first_line, width)))
    }

    fn point_is(&self) -> PointIs {
        match self.dialect.syntax.delimiter {
            None => PointIs::Certain,
            Some(b';') => PointIs::Doubtful,
            Some(_) => PointIs::Presumed,
        }
    }

    fn fields_seen_without(&self, column: usize) -> Option<Vec<&str>> {
        let Places::Json { paths, seen } = &self.places else { return None };
        (!seen.contains(&paths[column])).then(|| seen.iter().map(String::as_str).collect())
    }

    fn is_empty(&self) -> bool {
        self.head.bytes.is_empty()
    }
}
