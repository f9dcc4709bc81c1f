//! Parquet and Arrow: files of typed columns.
//!
//! Each format gives [`batch`]es of Arrow arrays for the job's [`selection`] of columns, and [`arrays`]
//! turns those into sheets.

mod arrays;
mod arrow_file;
mod arrow_stream;
mod batch;
mod cursor;
mod floats;
mod footer;
mod format_1;
mod guard;
mod ipc;
mod padding;
mod pages;
mod parquet;
mod selection;
mod stored_schema;
mod texts;

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use super::open::Packaged;
use super::reader::{Extent, Piece, Pieces, Reader, Sheets};
use super::request::Request;
use super::sheet::Sheet;
use super::ticks::Ticks;
use super::typed::Typed;
use crate::files::columns::Precision;
use crate::files::failure::Result;
use crate::files::threads::lock;
use arrow_file::ArrowFile;
use arrow_stream::ArrowStream;
use batch::{Batch, Batches, Runs, SHEET_ROWS};
use cursor::{Bookmark, Stretch};
use guard::guarded;
pub use guard::quieten_guarded_panics;
use parquet::Parquet;
use selection::Selection;

/// A run with more rows or bytes than these is cut into smaller pieces. The usual row groups of Polars
/// and DuckDB stay whole. Snapshots depend on both.
const WHOLE_RUN_ROWS: u64 = 9 * SHEET_ROWS;
const WHOLE_RUN_BYTES: u64 = 16 << 20;

pub fn open(name: &str, table: Packaged, request: &Request<'_>) -> Result<Arc<dyn Reader>> {
    match table {
        Packaged::Parquet(store) => Table::of(store.length, Parquet::open(name, store, request)?),
        Packaged::ArrowFile(store) => Table::of(store.length, ArrowFile::indexed(name, store, request)?),
        Packaged::ArrowStream(store) => Table::of(store.length, ArrowFile::streamed(name, store, request)?),
        Packaged::ArrowPipe(stream) => Ok(Arc::new(ArrowStream::open(name, stream, request)?)),
    }
}

/// A table that can be read from any row.
struct Table {
    file: Box<dyn Runs>,
    size: u64,
    runs: Vec<Range<u64>>,
    selection: Arc<Selection>,
    bookmark: Mutex<Bookmark>,
    is_format_1: AtomicBool,
}

impl Table {
    fn of(size: u64, (file, selection): (impl Runs + 'static, Selection)) -> Result<Arc<dyn Reader>> {
        Ok(Arc::new(Self {
            runs: file.rows(),
            file: Box::new(file),
            size,
            selection: selection.into(),
            bookmark: Mutex::default(),
            is_format_1: false.into(),
        }))
    }

    fn rows(&self) -> u64 {
        self.runs.last().map_or(0, |run| run.end)
    }

    /// The run that has just these rows.
    fn run_of(&self, rows: &Range<u64>) -> Option<usize> {
        self.runs
            .binary_search_by_key(&rows.start, |run| run.start)
            .ok()
            .filter(|&run| self.runs[run] == *rows)
    }

    /// The rows of each piece.
    fn cuts(&self) -> impl Iterator<Item = Range<u64>> + Send + use<> {
        let most = (WHOLE_RUN_BYTES / self.file.row_bytes().max(1)).clamp(4, WHOLE_RUN_ROWS);
        self.runs.clone().into_iter().flat_map(move |run| {
            let step = if run.end - run.start <= most { most } else { SHEET_ROWS.min(most / 4) };
            run.clone().step_by(step as usize).map(move |start| start..run.end.min(start + step))
        })
    }

    fn batches(&self, rows: Range<u64>, leaves: usize) -> io::Result<Batches> {
        if leaves == 0 {
            return Ok(Box::new(std::iter::once(Ok(Batch { rows, leaves: Vec::new() }))));
        }
        if let Some(run) = self.run_of(&rows) {
            return self.file.read(run, rows.start, leaves);
        }
        let stretch = Stretch { file: &*self.file, runs: &self.runs, rows, leaves };
        let batches = lock(&self.bookmark).read(&stretch)?;
        Ok(Box::new(batches.into_iter().map(Ok)))
    }

    /// Its sheets are made as they are asked for, so that each is decoded while it is in cache.
    fn sheets_of(&self, rows: Range<u64>, leaves: usize) -> io::Result<Sheets> {
        let (mut batches, selection) = (guarded(|| self.batches(rows, leaves))?, self.selection.clone());
        let mut parts = None;
        let mut next_sheet = move || loop {
            if let Some(part) = parts.as_mut().and_then(Iterator::next) {
                return selection.sheet(&part).map(Some);
            }
            let Some(batch) = batches.next().transpose()? else { return Ok(None) };
            parts = Some(batch.parts_in(0..u64::MAX));
        };
        Ok(Box::new(std::iter::from_fn(move || guarded(&mut next_sheet).transpose())))
    }

    fn format_1_cuts(self: Arc<Self>) -> io::Result<Vec<Range<u64>>> {
        format_1::chunks(Box::new(self.cuts().flat_map(move |rows| {
            self.sheets_of(rows, self.selection.leaves())
                .unwrap_or_else(|cause| Box::new([Err(cause)].into_iter()))
        })))
    }
}

impl Reader for Table {
    fn header_line(&self) -> &str {
        &self.selection.header_line
    }

    fn size(&self) -> Option<u64> {
        Some(self.size)
    }

    fn head(&self, width: usize) -> io::Result<Sheet> {
        /// Enough to find a time among.
        const ROWS: u64 = 1 << 12;
        if self.runs.is_empty() {
            return Ok(self.selection.empty_sheet());
        }
        guarded(|| {
            let first =
                self.batches(self.runs[0].clone(), self.selection.leaves_in(width))?.next().transpose()?;
            let part = first.and_then(|batch| batch.parts_in(0..ROWS).next());
            part.map_or_else(|| Ok(self.selection.empty_sheet()), |part| self.selection.sheet(&part))
        })
    }

    fn pieces(self: Arc<Self>) -> io::Result<Pieces> {
        let bytes_a_row = self.size as f64 / self.rows() as f64;
        let piece = move |Range { start, end }| {
            let bytes = (bytes_a_row * (end - start) as f64) as usize;
            Ok(Piece::unread(Extent { start, end, bytes, ..Extent::default() }))
        };
        match self.is_format_1.load(Ordering::Relaxed) {
            true => Ok(Box::new(self.format_1_cuts()?.into_iter().map(piece))),
            false => Ok(Box::new(self.cuts().map(piece))),
        }
    }

    fn sheets(&self, Piece { extent, .. }: Piece, width: usize) -> io::Result<Sheets> {
        self.sheets_of(extent.start..extent.end, self.selection.leaves_in(width))
    }

    fn noted_bounds(&self, extent: Extent) -> io::Result<Option<Typed>> {
        let run =
            self.run_of(&(extent.start..extent.end)).filter(|_| !self.is_format_1.load(Ordering::Relaxed));
        run.map_or(Ok(None), |run| guarded(|| self.file.noted_bounds(run)))
    }

    fn is_within_a_run(&self, extent: Extent) -> bool {
        !self.is_format_1.load(Ordering::Relaxed)
            && self.runs.binary_search_by_key(&extent.start, |run| run.start).is_err()
    }

    fn precision(&self, column: usize) -> Option<Precision> {
        self.selection.precision(column)
    }

    fn caveat(&self, column: usize) -> Option<&'static str> {
        self.selection.caveat(column)
    }

    fn ticks(&self, column: usize) -> Option<Ticks> {
        self.selection.ticks(column)
    }

    fn is_empty(&self) -> bool {
        self.rows() == 0
    }

    fn cut_as_format_1(&self) {
        self.is_format_1.store(self.file.read_as_format_1(), Ordering::Relaxed);
    }
}
