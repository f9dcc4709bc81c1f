//! What a subcommand computes from the rows.

use timely::dataflow::StreamVec;
use timely::dataflow::operators::vec::Map;
use timely_windows::Rejected;
use timely_windows::files::clock::{Clock, Span};
use timely_windows::files::failure::Result;
use timely_windows::files::input::Input;
use timely_windows::files::input::decode::Check;
use timely_windows::files::transport::Batches;

use crate::output::{Block, Column, Layout};
use crate::shape::Shape;

pub trait Query: Send + Sync + 'static {
    fn shape(&self) -> &Shape;

    /// Every span of time that it uses, so that the clock can be fine enough.
    fn spans(&self) -> Vec<Span>;

    /// The columns of its output.
    fn columns(&self, input: &Input) -> Vec<Column>;

    /// Finds a bad setting before any row is read.
    fn validate(&self, input: &Input, clock: &Clock) -> Result<()>;

    /// Builds the dataflow, on a stream for each side.
    fn build<'scope>(&self, sides: Vec<Batches<'scope>>, setup: Setup<'_>) -> Result<Built<'scope>>;
}

/// What is known once the input has been looked at.
#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub input: &'a Input,
    pub clock: &'a Clock,
    pub layout: &'a Layout,
    /// How many workers each process has.
    pub workers: usize,
}

pub struct Built<'scope> {
    pub blocks: StreamVec<'scope, i64, Block>,
    /// The reasons for records that the operator turned away. There should be none.
    pub rejected: StreamVec<'scope, i64, String>,
    pub check: Option<Box<Check<'static>>>,
}

pub fn reasons<'scope, R: 'static>(
    rejected: StreamVec<'scope, i64, Rejected<R>>,
) -> StreamVec<'scope, i64, String> {
    rejected.map(|rejected| rejected.reason.to_string())
}
