//! Writes the command's answers to a topic.

use timely::dataflow::StreamVec;
use timely::dataflow::operators::OkErr;
use timely::dataflow::operators::vec::Map;
use timely_windows::Event;
use timely_windows::files::columns::{Text, split_key};
use timely_windows::files::failure::Result;
use timely_windows::job::Flow;
use timely_windows::kafka::OutputTopic;

use super::address::Address;
use super::flags::TopicFlags;
use crate::output::Block;

pub struct TopicOutput(OutputTopic<Text, String>);

impl TopicOutput {
    /// A key of one column is its text, and a key of several is a JSON array of theirs.
    pub fn new(address: &Address, flags: &TopicFlags, is_keyed: bool) -> Result<Self> {
        Ok(Self(OutputTopic::new(
            &flags.brokers(&address.brokers)?,
            &address.topic,
            move |answer: Event<i64, Text, String>| {
                let key = match &Vec::from_iter(split_key(&answer.key))[..] {
                    _ if !is_keyed => None,
                    [only] => Some(only.as_bytes().into()),
                    parts => Some(serde_json::to_vec(parts)?),
                };
                Ok((key, answer.value.into_bytes()))
            },
        )))
    }

    /// Gives the number of rows in each block.
    pub fn write<'scope>(
        &self,
        flow: &mut Flow<'scope>,
        blocks: StreamVec<'scope, i64, Block>,
    ) -> StreamVec<'scope, i64, u64> {
        let lines_and_count =
            |block: Block| block.keyed_lines().map(Ok).chain([Err(block.count())]).collect::<Vec<_>>();
        let (lines, counts) = blocks.flat_map(lines_and_count).ok_err(|either| either);
        flow.write(lines, &self.0);
        counts
    }
}
