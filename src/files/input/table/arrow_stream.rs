//! Arrow record batches from a pipe.

use std::io::{self, Read};
use std::sync::{Arc, Mutex};

use super::batch::Batch;
use super::guard::guarded;
use super::ipc::{Dictionaries, Layout, Message, more_after_the_end, warn_of_no_end};
use super::selection::Selection;
use crate::files::columns::Precision;
use crate::files::failure::{Failure, Result};
use crate::files::input::reader::{Content, Extent, Piece, Pieces, Reader, Sheets, only};
use crate::files::input::request::Request;
use crate::files::input::sheet::Sheet;
use crate::files::input::store::Stream;
use crate::files::input::ticks::Ticks;
use crate::files::threads::lock;

pub struct ArrowStream {
    selection: Selection,
    head: Sheet,
    flow: Mutex<Flow>,
}

struct Flow {
    /// Until its end has been seen.
    name: Option<String>,
    stream: Stream,
    layout: Layout,
    leaves: usize,
    dictionaries: Dictionaries,
    /// The last batch, with its bytes for each row.
    last: Option<(Batch, u64)>,
    next_row: u64,
}

impl Flow {
    /// The next rows, and their share of the stream's bytes. They are used up if `advances`.
    fn next_rows(&mut self, advances: bool) -> io::Result<Option<(Batch, u64)>> {
        loop {
            if let Some((batch, row_bytes)) = &self.last
                && let Some(part) = batch.clone().parts_in(self.next_row..u64::MAX).next()
            {
                let bytes = row_bytes * (part.rows.end - part.rows.start);
                self.next_row = if advances { part.rows.end } else { part.rows.start };
                return Ok(Some((part, bytes)));
            }
            let mut counted = self.stream.by_ref().take(u64::MAX);
            let Some(message) = Message::read(&mut counted)? else {
                if let Some(name) = self.name.take().filter(|_| counted.limit() == u64::MAX) {
                    warn_of_no_end(&name);
                }
                return match self.stream.read(&mut [0])? {
                    0 => Ok(None),
                    _ => Err(more_after_the_end()),
                };
            };
            let Self { stream, layout, dictionaries, .. } = self;
            match message.rows {
                None => _ = layout.add_dictionary(&message, stream, dictionaries)?,
                Some(rows) => {
                    let batch = layout.batch(&message, stream, dictionaries, self.next_row, self.leaves)?;
                    self.last = Some((batch, message.body_length / rows.max(1)));
                }
            }
        }
    }
}

impl ArrowStream {
    pub fn open(name: &str, mut stream: Stream, request: &Request<'_>) -> Result<Self> {
        let (layout, selection, _) = Layout::of_stream(name, &mut stream, request)?;
        let leaves = selection.leaves();
        let mut flow = Flow {
            name: Some(name.into()),
            stream,
            layout,
            leaves,
            dictionaries: Dictionaries::new(),
            last: None,
            next_row: 0,
        };
        let head = guarded(|| match flow.next_rows(false)? {
            Some((batch, _)) => selection.sheet(&batch),
            None => Ok(selection.empty_sheet()),
        });
        Ok(Self { head: head.map_err(Failure::reading(name))?, selection, flow: flow.into() })
    }

    fn next_piece(&self) -> io::Result<Option<Piece>> {
        let Some((batch, bytes)) = lock(&self.flow).next_rows(true)? else { return Ok(None) };
        let extent = Extent {
            start: batch.rows.start,
            end: batch.rows.end,
            bytes: bytes as usize,
            ..Extent::default()
        };
        Ok(Some(Piece { extent, content: Content::Split(self.selection.sheet(&batch)?.into()) }))
    }
}

impl Reader for ArrowStream {
    fn header_line(&self) -> &str {
        &self.selection.header_line
    }

    fn size(&self) -> Option<u64> {
        None
    }

    fn head(&self, _: usize) -> io::Result<Sheet> {
        Ok(self.head.clone())
    }

    fn pieces(self: Arc<Self>) -> io::Result<Pieces> {
        Ok(Box::new(std::iter::from_fn(move || guarded(|| self.next_piece()).transpose())))
    }

    fn sheets(&self, piece: Piece, _: usize) -> io::Result<Sheets> {
        match piece.content {
            Content::Split(sheet) => Ok(only(*sheet)),
            _ => Err(io::Error::other("it cannot be read twice")),
        }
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
}
