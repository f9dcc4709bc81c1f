//! The command's outputs, as the sink of a job.

use std::rc::Rc;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use timely::dataflow::StreamVec;
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Concatenate, Exchange};
use timely_windows::files::clock::Clock;
use timely_windows::files::failure::fault;
use timely_windows::files::input::Input;
use timely_windows::files::notes::Note;
use timely_windows::files::refuse_a_stale_part;
use timely_windows::files::threads::lock;
use timely_windows::job::{self, Fallible, Part, Sink};
use timely_windows::{Event, Events};

use super::block::Block;
use super::layout::Layout;
use super::parts::Parts;
use super::writer::{Style, Writer, WriterMark};

#[derive(Clone, Serialize, Deserialize)]
pub enum Written {
    Rows(Block),
    Note(Note),
    /// Why an operator has turned a row away.
    Rejection(String),
}

#[derive(Clone)]
pub struct Outputs {
    parts: Arc<Parts>,
    style: Style,
    on_open: Rc<dyn Fn()>,
}

impl Outputs {
    /// `on_open` is called when part 0 has been opened.
    pub fn new(
        parts: Arc<Parts>,
        layout: &Layout,
        clock: &Clock,
        input: &Input,
        on_open: impl Fn() + 'static,
    ) -> Self {
        Self { parts, style: Style::of(layout, clock, input), on_open: Rc::new(on_open) }
    }

    /// One stream of all that is written. A block stands at its first time.
    pub fn gather<'scope>(
        &self,
        blocks: StreamVec<'scope, i64, Block>,
        notes: StreamVec<'scope, i64, Note>,
        rejected: StreamVec<'scope, i64, String>,
    ) -> Events<'scope, i64, (), Written> {
        let scope = blocks.scope();
        // The writer merges blocks in any order. One of their own spares them a comparison.
        let mut orders = (scope.index() as u64..).step_by(scope.peers());
        let blocks = blocks.flat_map(move |block| {
            Some(Event::new(block.places.first()?.time, orders.next()?, (), Written::Rows(block)))
        });
        let notes = if self.parts.are_several() { notes.exchange(|_| 0) } else { notes };
        let notes = notes
            .map(|note| Event::new(note.stamp, u64::MAX / 2 + note.index as u64, (), Written::Note(note)));
        let rejected = rejected.map(|reason| Event::new(i64::MIN, 0, (), Written::Rejection(reason)));
        scope.concatenate([blocks, notes, rejected])
    }
}

pub struct OpenPart {
    writer: Writer,
    /// In part 0, who gets the tally.
    reports_to: Option<Arc<Parts>>,
}

impl Sink<(), Written> for Outputs {
    type Writer = OpenPart;

    fn open(&self, Part { index, count, mark, .. }: Part<WriterMark>) -> Fallible<OpenPart> {
        self.parts.path_of(count).into_iter().try_for_each(|path| refuse_a_stale_part(&path))?;
        let writer = Writer::open(&self.parts.open(index)?, self.style.clone(), mark)?;
        let reports_to = (index == 0).then(|| self.parts.clone()).inspect(|_| (self.on_open)());
        Ok(OpenPart { writer, reports_to })
    }

    fn has_parts(&self) -> bool {
        self.parts.are_several()
    }

    fn takes_back(&self) -> bool {
        true
    }
}

impl job::Writer<(), Written> for OpenPart {
    type Mark = WriterMark;

    fn write(&mut self, all: Vec<Event<i64, (), Written>>, frontier: i64) -> Fallible<()> {
        for Event { value, .. } in all {
            match value {
                Written::Rows(block) => self.writer.receive(block),
                Written::Note(note) => self.writer.write_note(&note)?,
                Written::Rejection(reason) => {
                    fault!("a row was turned away ({reason}): has the input changed during the run?")?
                }
            }
        }
        Ok(self.writer.write_rows(frontier)?)
    }

    fn prepare(&mut self) -> Fallible<WriterMark> {
        Ok(self.writer.mark()?)
    }

    fn finish(self) -> Fallible<()> {
        let tally = self.writer.finish()?;
        self.reports_to.iter().for_each(|parts| *lock(&parts.tally) = Some(tally));
        Ok(())
    }
}
