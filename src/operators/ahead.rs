//! Back-pressure for stages that look ahead.
//!
//! Their answers wait for later input, so a source that waited for those would wait for ever. It goes by how
//! much input such a stage has dealt with instead.

use std::cell::RefCell;
use std::rc::{Rc, Weak};

use crate::event::NEVER;

/// The time before which a stage has dealt with its input, on all workers.
pub(super) struct Progress {
    dataflow: usize,
    time: Box<dyn Fn() -> Option<i64>>,
}

thread_local! {
    static STAGES: RefCell<Vec<Weak<Progress>>> = const { RefCell::new(Vec::new()) };
}

/// Counts a stage for as long as the result lives. `time` gives none once the stage has ended.
pub(super) fn register(dataflow: usize, time: impl Fn() -> Option<i64> + 'static) -> Rc<Progress> {
    let progress = Rc::new(Progress { dataflow, time: Box::new(time) });
    STAGES.with_borrow_mut(|stages| {
        stages.retain(|stage| stage.strong_count() > 0);
        stages.push(Rc::downgrade(&progress));
    });
    progress
}

/// The furthest that such a stage has come, in one dataflow or in any. The others may follow it.
pub fn progress(dataflow: Option<usize>) -> Option<i64> {
    let applies = |stage: &Rc<Progress>| dataflow.is_none_or(|dataflow| dataflow == stage.dataflow);
    STAGES.with_borrow(|stages| {
        stages
            .iter()
            .filter_map(Weak::upgrade)
            .filter(applies)
            .filter_map(|stage| (stage.time)())
            .filter(|time| *time < NEVER)
            .max()
    })
}
