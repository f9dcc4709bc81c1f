//! Writes answers and set-aside rows as the frontier passes them.

use serde::{Deserialize, Deserializer, Serialize};
use timely_windows::files::clock::Clock;
use timely_windows::files::failure::{Result, fault, say};
use timely_windows::files::notes::{Aside, Note, Tally};
use timely_windows::files::spool::Mark;

use super::block::{Block, Refusal};
use super::destination::Destination;
use super::layout::Layout;
use super::merge::Merge;
use super::parts::Destinations;
use super::sink::Sink;
use super::text::Frame;
use super::typed::{Field, fields_of};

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
    /// Rows that wait for earlier ones, as those of a window that looks ahead may.
    #[serde(deserialize_with = "unless_at_the_end")]
    waiting: Vec<Block>,
}

/// A mark of format 1 ends before this.
fn unless_at_the_end<'de, D: Deserializer<'de>>(from: D) -> std::result::Result<Vec<Block>, D::Error> {
    Ok(Vec::deserialize(from).unwrap_or_default())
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

/// What a writer needs to know of the run.
#[derive(Clone)]
pub struct Style {
    frame: Frame,
    fields: Vec<Field>,
    /// A live writer holds no plain text back.
    is_live: bool,
}

impl Style {
    pub fn of(layout: &Layout, clock: &Clock, is_live: bool) -> Self {
        Self { frame: Frame::of(layout), fields: fields_of(layout, clock), is_live }
    }
}

pub struct Writer {
    results: Sink,
    late: AsideFile,
    rejects: AsideFile,
    style: Style,
    rows: Merge,
    /// The first answer so far that the format cannot hold.
    refusal: Option<Box<Refusal>>,
    buffer: Vec<u8>,
    pub tally: Tally,
    /// Since the snapshot, so that each run has warnings of its own.
    of_this_run: Tally,
}

impl Writer {
    pub fn open(to: &Destinations, style: Style, resumed: Option<WriterMark>) -> Result<Self> {
        let open = |destination: &Option<Destination>, mark| {
            destination.as_ref().map(|destination| destination.open(&[], mark)).transpose()
        };
        let buffer = if resumed.is_some() { Vec::new() } else { style.frame.header.clone() };
        let mark = resumed.unwrap_or_default();
        let mut writer = Self {
            results: to.results.open(&style.fields, mark.results)?,
            late: AsideFile { sink: open(&to.late, mark.late)?, header: mark.late_header },
            rejects: AsideFile { sink: open(&to.rejects, mark.rejects)?, header: mark.rejects_header },
            style,
            rows: Merge::default(),
            refusal: None,
            buffer,
            tally: mark.tally,
            of_this_run: Tally::default(),
        };
        mark.waiting.into_iter().for_each(|block| writer.receive(block));
        Ok(writer)
    }

    pub fn receive(&mut self, mut block: Block) {
        self.refusal = self.refusal.take().into_iter().chain(block.refusal.take()).min();
        self.rows.push(block);
    }

    pub fn write_rows(&mut self, frontier: i64) -> Result<()> {
        if let Some(refusal) = self.refusal.as_ref().filter(|refusal| refusal.place.time < frontier) {
            return fault!("{}", refusal.message);
        }
        loop {
            let start = self.buffer.len();
            let count = self.rows.take_before(frontier, &mut self.buffer, BUFFER);
            if self.tally.written == 0 && count > 0 {
                self.buffer.drain(start..start + self.style.frame.separator_bytes);
            }
            self.tally.written += count;
            if self.buffer.len() >= BUFFER {
                self.flush()?;
            } else if count == 0 {
                return if self.style.is_live { self.flush() } else { Ok(()) };
            }
        }
    }

    pub fn write_note(&mut self, note: &Note) -> Result<()> {
        let has_late = |tally: &Tally| tally.late + tally.jumped > 0;
        let had_late = has_late(&self.of_this_run);
        self.of_this_run.count(note);
        self.tally.add(note);
        // A live run may never come to its closing summary.
        if self.style.is_live && !had_late && has_late(&self.of_this_run) {
            let row = if note.header.is_some() { "row" } else { "message" };
            say!("warning: a {row} is late or too far ahead; it is left out, as any others will be");
        }
        let is_bad = |(why, _): &&(Aside, String)| matches!(why, Aside::Bad(_));
        let header = note.header.as_deref().unwrap_or("");
        self.late.write(header, note.aside.iter().filter(|row| !is_bad(row)))?;
        self.rejects.write(header, note.aside.iter().filter(is_bad))
    }

    fn flush(&mut self) -> Result<()> {
        if !self.buffer.is_empty() {
            self.results.write(&self.buffer)?;
        }
        self.buffer.clear();
        Ok(())
    }

    /// Puts all that is written safely on disk, and says how much that is.
    pub fn mark(&mut self) -> Result<WriterMark> {
        self.flush()?;
        let mark = |sink: &mut Option<Sink>| sink.as_mut().map_or(Ok(None), Sink::mark);
        let mut waiting = self.rows.rest();
        waiting
            .extend(self.refusal.clone().map(|refusal| Block { refusal: Some(refusal), ..Block::default() }));
        Ok(WriterMark {
            results: self.results.mark()?,
            late: mark(&mut self.late.sink)?,
            rejects: mark(&mut self.rejects.sink)?,
            late_header: self.late.header.clone(),
            rejects_header: self.rejects.header.clone(),
            tally: self.tally,
            waiting,
        })
    }

    /// Ends and closes the outputs, which can then be committed.
    pub fn finish(mut self) -> Result<Tally> {
        self.buffer.extend(self.style.frame.footer.as_bytes());
        self.flush()?;
        [Some(self.results), self.late.sink, self.rejects.sink]
            .into_iter()
            .flatten()
            .try_for_each(Sink::close)?;
        Ok(self.tally)
    }
}
