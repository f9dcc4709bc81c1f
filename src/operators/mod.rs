//! The only code that knows capabilities and frontiers.
//!
//! Every operator is a [`screen`], which turns bad records away where they are, an [`exchange`] by key,
//! and a [`stage`], which drives the engine.

mod abreast;
pub(crate) mod ahead;
pub(crate) mod assemble;
pub mod columns;
pub(crate) mod compose;
pub(crate) mod compound;
pub(crate) mod echo;
pub(crate) mod exchange;
pub(crate) mod frames;
pub(crate) mod join_size;
mod pace;
pub(crate) mod plain;
pub(crate) mod rejections;
pub(crate) mod screen;
pub(crate) mod sessions;
pub(crate) mod shorthands;
pub(crate) mod sliding;
pub(crate) mod source;
pub(crate) mod stage;
pub(crate) mod state;

use timely::dataflow::StreamVec;

use crate::error::Rejected;
use crate::event::{Event, Time};
use state::OperatorState;

/// A timely stream of [`Event`]s.
pub type Events<'scope, T, K, V> = StreamVec<'scope, T, Event<T, K, V>>;

/// What an operator gives back, for an input of `V` values and answers of type `A`.
#[non_exhaustive]
pub struct Output<'scope, T: Time, K, V, A> {
    /// The answers, on the worker that owns their key, in order of time. Those of a frame that looks ahead
    /// over rows are in order for each key.
    pub answers: Events<'scope, T, K, A>,
    /// An event for each key that is freed, at the first time or refresh that finds its window empty.
    pub emptied: Events<'scope, T, K, ()>,
    /// The records that were not used, such as late ones, on the worker where they were sent. If
    /// nothing reads this stream, the first of them causes a warning on standard error.
    pub rejected: StreamVec<'scope, T, Rejected<Event<T, K, V>>>,
    /// This worker's share of the state, to measure or to put into snapshots.
    pub state: OperatorState,
}
