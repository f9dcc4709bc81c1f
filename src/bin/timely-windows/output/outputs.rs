//! The command's outputs, as the sink of a job.

use std::rc::Rc;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use timely::dataflow::StreamVec;
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Concatenate, Exchange};
use timely_windows::files::failure::fault;
use timely_windows::files::notes::{Note, Tally};
use timely_windows::files::refuse_stale_parts;
use timely_windows::files::threads::lock;
use timely_windows::job::{self, Fallible, Part, Sink};
use timely_windows::{Event, Events};

use super::block::Block;
use super::parts::Parts;
use super::writer::{Style, Writer, WriterMark};

#[derive(Clone, Serialize, Deserialize)]
pub enum Written {
    Rows(Block),
    Note(Note),
    /// Why an operator has turned a row away.
    Rejection(String),
    /// How many rows have gone to a topic.
    Diverted(u64),
}

#[derive(Clone)]
pub struct Outputs {
    parts: Arc<Parts>,
    style: Style,
    on_open: Rc<dyn Fn()>,
}

impl Outputs {
    /// `on_open` is called when part 0 has been opened.
    pub fn new(parts: Arc<Parts>, style: Style, on_open: impl Fn() + 'static) -> Self {
        Self { parts, style, on_open: Rc::new(on_open) }
    }

    /// One stream of all that is written. A block stands at its first time.
    pub fn gather<'scope>(
        &self,
        answers: StreamVec<'scope, i64, Written>,
        notes: StreamVec<'scope, i64, Note>,
        rejected: StreamVec<'scope, i64, String>,
    ) -> Events<'scope, i64, (), Written> {
        let scope = answers.scope();
        // The writer merges blocks in any order. One of their own spares them a comparison.
        let mut orders = (scope.index() as u64..).step_by(scope.peers());
        let blocks = answers.flat_map(move |answers| {
            let time =
                if let Written::Rows(block) = &answers { block.places.first()?.time } else { i64::MIN };
            Some(Event::new(time, orders.next()?, (), answers))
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
        refuse_stale_parts(count, |part| self.parts.path_of(part))?;
        let writer = Writer::open(&self.parts.open(index)?, self.style.clone(), mark)?;
        let reports_to = (index == 0).then(|| self.parts.clone()).inspect(|_| (self.on_open)());
        Ok(OpenPart { writer, reports_to })
    }

    fn has_parts(&self) -> bool {
        self.parts.are_several()
    }

    fn takes_notes(&self) -> bool {
        true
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
                Written::Diverted(rows) => self.writer.tally.written += rows,
                Written::Rejection(reason) => {
                    fault!("a row was turned away ({reason}): has the input changed during the run?")?
                }
            }
        }
        self.writer.write_rows(frontier)?;
        report(&self.reports_to, self.writer.tally);
        Ok(())
    }

    fn prepare(&mut self) -> Fallible<WriterMark> {
        Ok(self.writer.mark()?)
    }

    fn finish(self) -> Fallible<()> {
        report(&self.reports_to, self.writer.finish()?);
        Ok(())
    }
}

fn report(to: &Option<Arc<Parts>>, tally: Tally) {
    to.iter().for_each(|parts| *lock(&parts.tally) = Some(tally));
}
