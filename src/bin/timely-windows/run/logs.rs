//! The command's input, as the partitions of a job. Its rows stay in columns.

use std::sync::Arc;

use timely::dataflow::StreamVec;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;
use timely::progress::operate::FrontierInterest;
use timely_windows::files::input::decode::LateCheck;
use timely_windows::files::notes::Note;
use timely_windows::files::replay::{Crew, Item, Position, Replay, Share};
use timely_windows::files::transport::Batches;
use timely_windows::internal::{Shared, Team};
use timely_windows::job::{Fallible, Partition, Partitions, Status};
use timely_windows::{Event, Events};

#[derive(Clone)]
pub struct Logs {
    pub replay: Arc<Replay>,
    pub check: LateCheck,
}

pub struct LogShare {
    share: Share,
    check: LateCheck,
}

impl Partitions for Logs {
    type Partition = LogShare;

    /// No worker has a partition to itself.
    fn names(&self) -> Fallible<Vec<String>> {
        Ok(Vec::new())
    }

    fn open(&self, name: &str, _: Option<Position>) -> Fallible<LogShare> {
        Err(format!("the logs have no partition {name}").into())
    }

    fn open_share(&self, team: Team<'_>, position: Option<Position>) -> Fallible<Option<LogShare>> {
        let from = position.or(team.resumed_at.map(Position::of_format_1));
        Ok(Some(LogShare {
            share: self.replay.share(&mut Crew::of(team.worker), from, self.check.get().map(Box::as_ref))?,
            check: self.check.clone(),
        }))
    }
}

impl Partition for LogShare {
    type Key = ();
    type Value = Item;
    type Position = Position;

    fn read(&mut self, events: &mut Vec<Event<i64, (), Item>>) -> Fallible<Status> {
        let (time, mut items) = (self.share.watermark(), Vec::new());
        let status = self.share.read(self.check.get().map(Box::as_ref), &mut items)?;
        events.extend(items.into_iter().map(|item| Event::new(time, 0, (), item)));
        Ok(status)
    }

    fn position(&self) -> Position {
        self.share.position()
    }

    fn watermark(&self) -> i64 {
        self.share.watermark()
    }

    fn shared(&mut self) -> Option<&mut dyn Shared> {
        Some(&mut self.share)
    }
}

/// The batches of each side, and the notes of all.
pub fn unpack<'scope>(
    items: Events<'scope, i64, (), Item>,
    sides: usize,
) -> (Vec<Batches<'scope>>, StreamVec<'scope, i64, Note>) {
    let mut builder = OperatorBuilder::new("Unpack".into(), items.scope());
    let mut input = builder.new_input(items, Pipeline);
    builder.set_notify_for(0, FrontierInterest::Never);
    let (mut side_outputs, sides): (Vec<_>, _) = (0..sides).map(|_| builder.new_output()).unzip();
    let (mut notes_output, notes) = builder.new_output();
    builder.build(move |_| {
        move |_| {
            input.for_each(|capability, items| {
                for Event { value: item, .. } in items.drain(..) {
                    match item {
                        Item::Rows { side, mut batch } => {
                            side_outputs[side].activate().give(&capability, &mut batch)
                        }
                        Item::Note(note) => notes_output.activate().give(&capability, &mut vec![note]),
                    }
                }
            });
        }
    });
    (sides, notes)
}
