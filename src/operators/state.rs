//! A handle on an operator's state.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::screen::Stamps;
use crate::engine::keyed::Contents;

/// One worker's share of an operator's state.
///
/// Read it between steps of the worker, or hand it to
/// [`Snapshots::track`](crate::snapshot::Snapshots::track).
#[derive(Clone)]
pub struct OperatorState {
    pub(crate) stages: Vec<Rc<Stage>>,
}

/// A keyed stage, with its types erased.
pub(crate) struct Stage {
    pub settings: String,
    /// The time before which everything has been done, once the stage has run.
    pub settled: Cell<Option<i64>>,
    pub stamps: Rc<Stamps>,
    pub contents: Rc<RefCell<dyn Contents>>,
}

impl OperatorState {
    /// The state of an operator that is made of two.
    pub(crate) fn and(mut self, next: Self) -> Self {
        self.stages.extend(next.stages);
        self
    }

    /// How many keys are live. A join counts each of a key's shards as well.
    pub fn keys(&self) -> usize {
        self.stages.iter().map(|stage| stage.contents.borrow().keys()).sum()
    }

    /// The size of the keys, their states and the records that wait for the frontier, measured as by
    /// [`Slider::bytes`](crate::Slider::bytes). It visits them all.
    pub fn bytes(&self) -> usize {
        self.stages.iter().map(|stage| stage.contents.borrow().bytes()).sum()
    }
}
