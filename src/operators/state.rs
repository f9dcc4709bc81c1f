//! A handle on an operator's state.

use std::cell::RefCell;
use std::rc::Rc;

/// One worker's share of an operator's state.
///
/// Read it between steps of the worker, or hand it to
/// [`Snapshots::track`](crate::snapshot::Snapshots::track).
#[derive(Clone)]
pub struct OperatorState {
    pub(crate) stages: Vec<Rc<RefCell<dyn Stage>>>,
}

/// A keyed stage, with its types erased.
pub(crate) trait Stage {
    fn keys(&self) -> usize;
    fn bytes(&self) -> usize;
    fn settings(&self) -> &str;
    /// The time before which everything has been done, once the stage has run.
    fn settled(&self) -> Option<i64>;
    fn greatest_stamp(&self) -> Option<i64>;
    /// Hands over each entry, with the routing hash of its key.
    fn save(&self, entry: &mut dyn FnMut(u64, &[u8])) -> postcard::Result<()>;
    fn restore(&mut self, frontier: i64, entries: &mut dyn Iterator<Item = &[u8]>) -> postcard::Result<()>;
}

impl OperatorState {
    pub(super) fn of(stage: Rc<RefCell<dyn Stage>>) -> Self {
        Self { stages: vec![stage] }
    }

    /// The state of an operator that is made of two.
    pub(crate) fn and(mut self, next: Self) -> Self {
        self.stages.extend(next.stages);
        self
    }

    /// How many keys are live. A join counts each of a key's shards as well.
    pub fn keys(&self) -> usize {
        self.stages.iter().map(|stage| stage.borrow().keys()).sum()
    }

    /// The size of the keys, their states and the records that wait for the frontier, measured as by
    /// [`Slider::bytes`](crate::Slider::bytes). It visits them all.
    pub fn bytes(&self) -> usize {
        self.stages.iter().map(|stage| stage.borrow().bytes()).sum()
    }
}
