//! What stands for topics in a build without them. Neither type has a value.

use timely::dataflow::StreamVec;
use timely_windows::Events;
use timely_windows::files::clock::{Clock, Span};
use timely_windows::files::failure::{Result, usage};
use timely_windows::files::input::decode::LateCheck;
use timely_windows::files::input::options::Options;
use timely_windows::files::input::{Columns, Input, TopicForm};
use timely_windows::files::replay::Item;
use timely_windows::job::Flow;

use super::address::Address;
use super::flags::TopicFlags;
use crate::output::Block;

fn missing<T>(Address { topic, .. }: &Address) -> Result<T> {
    usage!("the topic `{topic}` needs a build with `--features kafka`")
}

pub enum TopicInput {}

impl TopicInput {
    pub fn open(
        topics: &[(usize, Address)],
        _: Vec<Columns>,
        _: &Options,
        _: &[Span],
        _: &TopicFlags,
        _: Option<&TopicForm>,
    ) -> Result<Self> {
        missing(&topics[0].1)
    }

    pub fn input(&self) -> &Input {
        match *self {}
    }

    pub fn read<'scope>(
        &self,
        _: &mut Flow<'scope>,
        _: Clock,
        _: LateCheck,
    ) -> Events<'scope, i64, (), Item> {
        match *self {}
    }
}

pub enum TopicOutput {}

impl TopicOutput {
    pub fn new(address: &Address, _: &TopicFlags, _: bool) -> Result<Self> {
        missing(address)
    }

    pub fn write<'scope>(
        &self,
        _: &mut Flow<'scope>,
        _: StreamVec<'scope, i64, Block>,
    ) -> StreamVec<'scope, i64, u64> {
        match *self {}
    }
}
