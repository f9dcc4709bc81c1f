//! Joins a run's inputs, its query and its outputs, on each worker.

use std::sync::Arc;

use timely::dataflow::operators::Concat;
use timely::dataflow::operators::vec::Map;
use timely::worker::Worker;
use timely_windows::files::clock::Clock;
use timely_windows::files::input::decode::LateCheck;
use timely_windows::files::input::{Input, Seat};
use timely_windows::files::replay::{Crew, Replay};
use timely_windows::job::{Fallible, Flow};

use super::logs::{self, Logs};
use super::query::{Built, Query, Setup};
use super::{report, signals};
use crate::output::{Layout, Outputs, Parts, Style, Written};
use crate::topics::{TopicInput, TopicOutput};

/// What the workers of a process share. It has files, topics or both.
pub struct Dataflow {
    pub query: Box<dyn Query>,
    pub files: Option<Arc<Replay>>,
    pub topics: Option<(TopicInput, Clock)>,
    pub seat: Seat,
    pub layout: Layout,
    pub parts: Arc<Parts>,
    pub output_topic: Option<TopicOutput>,
}

impl Dataflow {
    fn file_input(&self) -> Option<&Input> {
        self.files.as_ref().map(|replay| &replay.input)
    }

    pub fn is_live(&self) -> bool {
        self.topics.is_some() || self.file_input().is_some_and(Input::has_pipe)
    }

    pub fn survey(&self, worker: &mut Worker) -> Fallible<()> {
        Ok(self.files.iter().try_for_each(|replay| replay.survey(&mut Crew::of(worker)).map(drop))?)
    }

    /// That of files is known after the survey.
    pub fn clock(&self) -> Option<Clock> {
        self.topics.as_ref().map(|(_, clock)| *clock).or_else(|| self.files.as_ref()?.clock())
    }

    pub fn build(&self, flow: &mut Flow<'_>) -> Fallible<()> {
        let clock = self.clock().expect("the survey comes first");
        let input = self.topics.as_ref().map(|(topics, _)| topics.input()).or(self.file_input());
        let (input, late_check) = (input.expect("it has files or topics"), LateCheck::default());
        let of_files =
            self.files.clone().map(|replay| flow.read(&Logs { replay, check: late_check.clone() }));
        let of_topics = self.topics.as_ref().map(|(topics, _)| topics.read(flow, clock, late_check.clone()));
        let items =
            of_files.into_iter().chain(of_topics).reduce(Concat::concat).expect("it has files or topics");
        let (sides, notes) = logs::unpack(items, input.sides.len());

        let setup = Setup { input, clock: &clock, layout: &self.layout, workers: self.seat.workers };
        let Built { blocks, rejected, check } = self.query.build(sides, setup)?;
        check.into_iter().for_each(|check| _ = late_check.set(check));

        let answers = match &self.output_topic {
            Some(topic) => topic.write(flow, blocks).map(Written::Diverted),
            None => blocks.map(Written::Rows),
        };
        let (resumed_at, style) = (flow.resumed_at(), Style::of(&self.layout, &clock, self.is_live()));
        let outputs = Outputs::new(self.parts.clone(), style, move || {
            resumed_at.into_iter().for_each(|frontier| report::resumed(frontier, &clock));
        });
        flow.write(outputs.gather(answers, notes, rejected), &outputs);
        if self.seat.is_resumable {
            signals::stop_by_request();
        }
        Ok(())
    }
}
