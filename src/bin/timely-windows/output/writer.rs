//! The end of the dataflow: writes lines and set-aside rows as the frontier passes them.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use serde::{Deserialize, Serialize};
use timely::container::NoopBuilder;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::{Operator, Probe};
use timely::dataflow::{ProbeHandle, StreamVec};

use super::destination::{Mark, Sink};
use super::merge::Merge;
use super::{Block, Destinations};
use crate::failure::{Failure, Result, say};

/// How much is gathered for one write.
const BUFFER: usize = 1 << 17;
/// How many skipped rows get a warning of their own.
const MOST_WARNINGS: u64 = 5;

/// Why a row is left out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Aside {
    Late,
    Jumped,
    Bad(String),
}

/// What became of a chunk's rows.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Note {
    /// The chunk's stamp and its place in the replay.
    pub place: (i64, usize),
    pub source: usize,
    pub read: u64,
    pub used: u64,
    /// With the text of each row.
    pub aside: Vec<(Aside, String)>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Tally {
    pub read: u64,
    pub used: u64,
    pub late: u64,
    pub jumped: u64,
    pub rejected: u64,
    pub written: u64,
}

impl Tally {
    /// Adds a chunk's rows, and warns of the first few that are bad.
    pub fn count(&mut self, note: &Note) {
        self.read += note.read;
        self.used += note.used;
        for (aside, _) in &note.aside {
            match aside {
                Aside::Late => self.late += 1,
                Aside::Jumped => self.jumped += 1,
                Aside::Bad(complaint) => {
                    self.rejected += 1;
                    if self.rejected <= MOST_WARNINGS {
                        say!("warning: skipped {complaint}");
                    }
                }
            }
        }
    }
}

/// A writer's part of a snapshot.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct WriterMark {
    files: [Option<Mark>; 3],
    /// The header that was last written to the late rows and to the rejected ones.
    headers: [String; 2],
    tally: Tally,
}

pub struct Writer {
    /// The results, the late rows and the rejected rows.
    sinks: [Option<Sink>; 3],
    mark: WriterMark,
    /// The header line of each source.
    headers: Vec<String>,
    is_live: bool,
    lines: Merge,
    notes: BTreeMap<(i64, usize), Note>,
    buffer: Vec<u8>,
    pub failure: Option<Failure>,
}

impl Writer {
    /// A live writer holds nothing back.
    pub fn open(
        to: &Destinations,
        header: &str,
        headers: Vec<String>,
        is_live: bool,
        resumed: Option<WriterMark>,
    ) -> Result<Self> {
        let buffer = if resumed.is_some() { Vec::new() } else { header.into() };
        let (mark, mut sinks) = (resumed.unwrap_or_default(), [None, None, None]);
        for ((sink, destination), mark) in sinks.iter_mut().zip(&to.0).zip(mark.files) {
            *sink = destination.as_ref().map(|destination| destination.open(mark)).transpose()?;
        }
        Ok(Self {
            sinks,
            mark,
            headers,
            is_live,
            lines: Merge::default(),
            notes: BTreeMap::new(),
            buffer,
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
                    blocks.for_each(|_, blocks| blocks.drain(..).for_each(|block| writer.lines.push(block)));
                    notes.for_each(|_, notes| {
                        writer.notes.extend(notes.drain(..).map(|note: Note| (note.place, note)))
                    });
                    let [lines_end, notes_end] = [blocks_frontier, notes_frontier]
                        .map(|f| f.frontier().first().copied().unwrap_or(i64::MAX));
                    if writer.failure.is_none() {
                        writer.failure =
                            writer.write_notes(notes_end).and_then(|()| writer.write_lines(lines_end)).err();
                    }
                }
            },
        );
        written.probe_with(probe);
    }

    fn write_lines(&mut self, frontier: i64) -> Result<()> {
        loop {
            self.mark.tally.written += self.lines.take_before(frontier, &mut self.buffer, BUFFER);
            if self.buffer.len() < BUFFER {
                return if self.is_live { self.flush() } else { Ok(()) };
            }
            self.flush()?;
        }
    }

    fn write_notes(&mut self, frontier: i64) -> Result<()> {
        while let Some(entry) =
            self.notes.first_entry().filter(|entry| entry.key().0 < frontier || frontier == i64::MAX)
        {
            let (note, mut texts) = (entry.remove(), [String::new(), String::new()]);
            self.mark.tally.count(&note);
            for (aside, row) in &note.aside {
                let file = usize::from(matches!(aside, Aside::Bad(_)));
                let header = &self.headers[note.source];
                if self.mark.headers[file] != *header && !header.is_empty() {
                    self.mark.headers[file].clone_from(header);
                    texts[file].extend([header, "\n"]);
                }
                texts[file].extend([row, "\n"]);
            }
            for (sink, text) in self.sinks[1..].iter_mut().zip(texts).filter(|(_, text)| !text.is_empty()) {
                sink.iter_mut().try_for_each(|sink| sink.write(text.as_bytes()))?;
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        if let Some(sink) = self.sinks[0].as_mut().filter(|_| !self.buffer.is_empty()) {
            sink.write(&self.buffer)?;
        }
        self.buffer.clear();
        Ok(())
    }

    /// Puts all that is written safely on disk, and says how much that is.
    pub fn mark(&mut self) -> Result<WriterMark> {
        self.finish()?;
        for (sink, mark) in self.sinks.iter_mut().zip(&mut self.mark.files) {
            *mark = sink.as_mut().map(Sink::mark).transpose()?;
        }
        Ok(self.mark.clone())
    }

    pub fn finish(&mut self) -> Result<Tally> {
        self.failure.take().map_or_else(|| self.flush(), Err).map(|()| self.mark.tally)
    }
}
