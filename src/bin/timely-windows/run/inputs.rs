//! Opens the files and the topics that a run reads.

use std::path::PathBuf;

use timely_windows::files::clock::Span;
use timely_windows::files::failure::{Result, usage};
use timely_windows::files::input::options::Options;
use timely_windows::files::input::{Input, Seat, Side, TopicForm};

use crate::topics::{Address, TopicFlags, TopicInput};

/// What a run names as its input.
pub struct Named {
    /// Without their topics.
    sides: Vec<Side>,
    /// Each with its side.
    topics: Vec<(usize, Address)>,
}

impl Named {
    pub fn of(mut sides: Vec<Side>) -> Result<Self> {
        let mut topics = Vec::new();
        for (index, side) in sides.iter_mut().enumerate() {
            let found = side
                .files
                .iter()
                .filter_map(|path| Address::of(path).transpose())
                .collect::<Result<Vec<_>>>()?;
            if !found.is_empty() && side.files.len() > 1 {
                return usage!("a topic is a whole log, and cannot be read together with another input");
            }
            side.files.retain(|_| found.is_empty());
            topics.extend(found.into_iter().map(|address| (index, address)));
        }
        Ok(Self { sides, topics })
    }

    pub fn files(&self) -> Vec<PathBuf> {
        self.sides.iter().flat_map(|side| side.files.clone()).collect()
    }

    pub fn topics(&self) -> impl Iterator<Item = &Address> {
        self.topics.iter().map(|(_, address)| address)
    }

    /// One of the two is there at least. In a join of both, each has all sides, and no rows for the other's.
    pub fn open(
        self,
        options: &Options,
        spans: &[Span],
        seat: Seat,
        flags: &TopicFlags,
        stored: Option<&TopicForm>,
    ) -> Result<(Option<Input>, Option<TopicInput>)> {
        let Self { sides, topics } = self;
        let has_files = topics.len() < sides.len();
        let columns = sides.iter().map(|side| side.columns.clone()).collect();
        let mut files = has_files.then(|| Input::open(options, sides, spans, seat)).transpose()?;
        let topics = (!topics.is_empty())
            .then(|| TopicInput::open(&topics, columns, options, spans, flags, stored))
            .transpose()?;
        if let (Some(files), Some(topics)) = (&mut files, &topics) {
            if files.first_time.is_some() && files.time_kind != topics.input().time_kind {
                return usage!(
                    "of the topic and the files, one has dates as times and the other plain numbers"
                );
            }
            files.compare_spellings_with(topics.input());
        }
        Ok((files, topics))
    }
}
