//! The end of the dataflow: writes answers and set-aside rows as the frontier passes them.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use serde::{Deserialize, Serialize};
use timely::container::NoopBuilder;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::{Operator, Probe};
use timely::dataflow::{ProbeHandle, StreamVec};

use super::block::{Block, Refusal};
use super::destination::{Destination, Destinations};
use super::layout::Layout;
use super::merge::Merge;
use super::notes::{Aside, Note, Tally};
use super::sink::{Mark, Sink};
use super::text::Frame;
use super::typed::{Field, fields_of};
use crate::clock::Clock;
use crate::failure::{Failure, Result, fault};

/// How much is gathered for one write.
const BUFFER: usize = 1 << 17;

/// A writer's part of a snapshot. The order of the fields is part of the format.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct WriterMark {
    results: Option<Mark>,
    late: Option<Mark>,
    rejects: Option<Mark>,
    late_header: String,
    rejects_header: String,
    tally: Tally,
}

/// The file of late rows, or that of rejected ones.
struct AsideFile {
    sink: Option<Sink>,
    /// The header that was last written.
    header: String,
}

impl AsideFile {
    fn write<'a>(&mut self, header: &str, rows: impl Iterator<Item = &'a (Aside, String)>) -> Result<()> {
        let Some(sink) = &mut self.sink else { return Ok(()) };
        let mut text = String::new();
        for (_, row) in rows {
            if self.header != header && !header.is_empty() {
                self.header = header.into();
                text.extend([header, "\n"]);
            }
            text.extend([row, "\n"]);
        }
        if text.is_empty() { Ok(()) } else { sink.write(text.as_bytes()) }
    }
}

pub struct Writer {
    results: Option<Sink>,
    late: AsideFile,
    rejects: AsideFile,
    frame: Frame,
    /// The header line of each source.
    headers: Vec<String>,
    is_live: bool,
    rows: Merge,
    /// The first answer so far that the format cannot hold.
    refusal: Option<Box<Refusal>>,
    notes: BTreeMap<(i64, usize), Note>,
    buffer: Vec<u8>,
    tally: Tally,
    pub failure: Option<Failure>,
}

impl Writer {
    /// A live writer holds no plain text back.
    pub fn open(
        to: &Destinations,
        layout: &Layout,
        clock: &Clock,
        headers: Vec<String>,
        is_live: bool,
        resumed: Option<WriterMark>,
    ) -> Result<Self> {
        let open = |destination: &Option<Destination>, fields: &[Field], mark| {
            destination.as_ref().map(|destination| destination.open(fields, mark)).transpose()
        };
        let frame = Frame::of(layout);
        let buffer = if resumed.is_some() { Vec::new() } else { frame.header.clone() };
        let mark = resumed.unwrap_or_default();
        Ok(Self {
            results: open(&to.results, &fields_of(layout, clock), mark.results)?,
            late: AsideFile { sink: open(&to.late, &[], mark.late)?, header: mark.late_header },
            rejects: AsideFile { sink: open(&to.rejects, &[], mark.rejects)?, header: mark.rejects_header },
            frame,
            headers,
            is_live,
            rows: Merge::default(),
            refusal: None,
            notes: BTreeMap::new(),
            buffer,
            tally: mark.tally,
            failure: None,
        })
    }

    /// Sends blocks to the worker `lines_to`, and notes to worker 0. `probe` follows what is written.
    pub fn attach<'scope>(
        writer: &Rc<RefCell<Self>>,
        (blocks, lines_to): (StreamVec<'scope, i64, Block>, usize),
        notes: StreamVec<'scope, i64, Note>,
        probe: &ProbeHandle<i64>,
    ) {
        let writer = writer.clone();
        let (to_writer, to_first) = (Exchange::new(move |_| lines_to as u64), Exchange::new(|_| 0));
        let written = blocks.binary_frontier::<_, NoopBuilder<Vec<()>>, _, _, _, _>(
            notes,
            to_writer,
            to_first,
            "Write",
            |_, _| {
                move |(blocks, blocks_frontier), (notes, notes_frontier), _| {
                    let writer = &mut *writer.borrow_mut();
                    blocks.for_each(|_, blocks| blocks.drain(..).for_each(|block| writer.receive(block)));
                    notes.for_each(|_, notes| {
                        writer.notes.extend(notes.drain(..).map(|note: Note| (note.place, note)))
                    });
                    let [rows_end, notes_end] = [blocks_frontier, notes_frontier]
                        .map(|f| f.frontier().first().copied().unwrap_or(i64::MAX));
                    if writer.failure.is_none() {
                        writer.failure =
                            writer.write_notes(notes_end).and_then(|()| writer.write_rows(rows_end)).err();
                    }
                }
            },
        );
        written.probe_with(probe);
    }

    fn receive(&mut self, mut block: Block) {
        self.refusal = self.refusal.take().into_iter().chain(block.refusal.take()).min();
        self.rows.push(block);
    }

    fn write_rows(&mut self, frontier: i64) -> Result<()> {
        if let Some(refusal) = self.refusal.as_ref().filter(|refusal| refusal.place.time < frontier) {
            return fault!("{}", refusal.message);
        }
        loop {
            let start = self.buffer.len();
            let count = self.rows.take_before(frontier, &mut self.buffer, BUFFER);
            if self.tally.written == 0 && count > 0 {
                self.buffer.drain(start..start + self.frame.separator_bytes);
            }
            self.tally.written += count;
            if self.buffer.len() >= BUFFER {
                self.flush()?;
            } else if count == 0 {
                return if self.is_live { self.flush() } else { Ok(()) };
            }
        }
    }

    fn write_notes(&mut self, frontier: i64) -> Result<()> {
        while let Some(entry) =
            self.notes.first_entry().filter(|entry| entry.key().0 < frontier || frontier == i64::MAX)
        {
            let note = entry.remove();
            self.tally.count(&note);
            let is_bad = |(why, _): &&(Aside, String)| matches!(why, Aside::Bad(_));
            self.late.write(&self.headers[note.source], note.aside.iter().filter(|row| !is_bad(row)))?;
            self.rejects.write(&self.headers[note.source], note.aside.iter().filter(is_bad))?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        if let Some(sink) = self.results.as_mut().filter(|_| !self.buffer.is_empty()) {
            sink.write(&self.buffer)?;
        }
        self.buffer.clear();
        Ok(())
    }

    /// Puts all that is written safely on disk, and says how much that is.
    pub fn mark(&mut self) -> Result<WriterMark> {
        self.failure.take().map_or_else(|| self.flush(), Err)?;
        let mark = |sink: &mut Option<Sink>| sink.as_mut().map_or(Ok(None), Sink::mark);
        Ok(WriterMark {
            results: mark(&mut self.results)?,
            late: mark(&mut self.late.sink)?,
            rejects: mark(&mut self.rejects.sink)?,
            late_header: self.late.header.clone(),
            rejects_header: self.rejects.header.clone(),
            tally: self.tally,
        })
    }

    /// Ends and closes the outputs, which can then be committed.
    pub fn finish(&mut self) -> Result<Tally> {
        self.buffer.extend(self.frame.footer.as_bytes());
        self.failure.take().map_or_else(|| self.flush(), Err)?;
        let sinks = [self.results.take(), self.late.sink.take(), self.rejects.sink.take()];
        sinks.into_iter().flatten().try_for_each(Sink::close)?;
        Ok(self.tally)
    }
}
