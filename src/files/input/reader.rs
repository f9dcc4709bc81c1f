//! What each format does for a replay: it cuts a file into pieces, and splits a piece into sheets.

use std::io;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::messages::Messages;
use super::sheet::Sheet;
use super::ticks::Ticks;
use super::typed::Typed;
use crate::files::columns::Precision;

pub type Pieces = Box<dyn Iterator<Item = io::Result<Piece>> + Send>;
pub type Sheets = Box<dyn Iterator<Item = io::Result<Sheet>>>;

/// Where a piece lies in its file: in bytes of text, or in rows of a table.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Extent {
    pub start: u64,
    pub end: u64,
    /// The number of a text's first line.
    pub first_line: u64,
    /// How many line breaks it holds.
    pub lines: u64,
    /// Its share of the file's size.
    pub bytes: usize,
    /// That of a text that another process has read.
    pub hash: Option<u64>,
}

/// Where a piece of text starts.
#[derive(Clone, Copy)]
pub struct Start {
    pub offset: u64,
    pub line: u64,
}

/// The part of a file that one worker reads at a time. Snapshots depend on where pieces end.
pub struct Piece {
    pub extent: Extent,
    pub content: Content,
}

#[cfg_attr(not(feature = "files-parquet"), allow(dead_code))]
pub enum Content {
    /// It is still in the file.
    Unread,
    Bytes(Vec<u8>),
    /// Bytes that may not start with a record, so nothing in them is worth a warning.
    Guessed(Vec<u8>),
    Split(Box<Sheet>),
    Messages(Box<Messages>),
}

impl Piece {
    pub fn unread(extent: Extent) -> Self {
        Self { extent, content: Content::Unread }
    }

    pub fn of_messages(messages: Messages) -> Self {
        Self { extent: Extent::default(), content: Content::Messages(messages.into()) }
    }

    /// The bytes of a text that has been read.
    pub fn bytes(&self) -> Option<&[u8]> {
        if let Content::Bytes(bytes) | Content::Guessed(bytes) = &self.content { Some(bytes) } else { None }
    }
}

/// What a file's form says of a number such as 1.234.
#[derive(Clone, Copy, PartialEq)]
pub enum PointIs {
    /// As in JSON: a decimal mark outside a string, and presumed in one.
    CertainIfBare,
    /// A decimal mark, unless the column shows otherwise.
    Presumed,
    /// Semicolons are the delimiter of the places where a point is no decimal mark.
    Doubtful,
}

pub trait Reader: Send + Sync {
    /// The header that stands above this file's rows where they are set aside.
    fn header_line(&self) -> &str;

    /// The bytes to read, if it can be entered anywhere.
    fn size(&self) -> Option<u64>;

    /// The first rows, with at least `width` columns. This does not use them up.
    fn head(&self, width: usize) -> io::Result<Sheet>;

    /// The pieces, in order. Those of a stream can be had once.
    fn pieces(self: Arc<Self>) -> io::Result<Pieces>;

    fn seeker(&self) -> Option<&dyn Seeker> {
        None
    }

    /// Splits a piece into at least the first `width` of the wanted columns.
    fn sheets(&self, piece: Piece, width: usize) -> io::Result<Sheets>;

    /// Values of the first wanted column that include a piece's least and greatest, if the file has
    /// noted those. Such a piece is measured in rows.
    fn noted_bounds(&self, _: Extent) -> io::Result<Option<Typed>> {
        Ok(None)
    }

    /// Whether to start at this piece may mean to unpack those before it again.
    fn is_within_a_run(&self, _: Extent) -> bool {
        false
    }

    /// Nothing if the column cannot have a value.
    fn precision(&self, _column: usize) -> Option<Precision> {
        Some(Precision::Mixed)
    }

    /// What a column of durations or times of day counts.
    fn ticks(&self, _column: usize) -> Option<Ticks> {
        None
    }

    /// How a column's values come, if they are stored in a way that is not read.
    fn caveat(&self, _column: usize) -> Option<&'static str> {
        None
    }

    fn point_is(&self) -> PointIs {
        PointIs::Presumed
    }

    /// Whether a backslash escapes in its quoted cells, if its first rows have any.
    fn has_escapes(&self) -> Option<bool> {
        None
    }

    /// Whether its first rows have a number such as 1,5 in any column.
    fn shows_decimal_comma(&self) -> bool {
        false
    }

    /// For a format with no header: the fields that were seen, if a wanted one was not among them.
    fn fields_seen_without(&self, _column: usize) -> Option<Vec<&str>> {
        None
    }

    /// A hash of what was found out about how its records are written. Snapshots hold it.
    fn form(&self) -> u64 {
        0
    }

    /// The byte that ends its lines, if it is text.
    fn newline(&self) -> u8 {
        b'\n'
    }

    /// Whether a piece of its text has a quote that later text may close.
    fn ends_in_quotes(&self, _text: &[u8]) -> bool {
        false
    }

    /// Whether it is known to hold no row.
    fn is_empty(&self) -> bool {
        false
    }

    fn cut_as_format_1(&self) {}
}

/// Finds the pieces of a text without reading what comes before them. A piece follows from its start alone.
pub trait Seeker {
    fn first(&self) -> Start;

    /// Nearly every piece is found by a guess at one of these.
    fn landmarks(&self) -> Vec<u64>;

    /// The piece after the last record that seems to end by `landmark`. Only the piece before can prove it.
    fn guess_piece(&self, landmark: u64) -> io::Result<Option<Piece>>;

    /// Nothing at the end of the text.
    fn piece_at(&self, start: Start) -> io::Result<Option<Piece>>;
}

/// Yields one sheet.
pub fn only(sheet: Sheet) -> Sheets {
    Box::new(std::iter::once(Ok(sheet)))
}
