//! Back-pressure for stages that look ahead.
//!
//! Their answers wait for later input, so a source that waited for those would wait for ever. It goes by how
//! much input such a stage has dealt with instead, unless some stage has work left from before that.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use crate::event::NEVER;

/// Gives the time before which a stage has dealt with its input, on all workers, and none once it has ended.
pub(super) type Intake = Box<dyn Fn() -> Option<i64>>;

pub(super) struct Progress {
    dataflow: usize,
    /// Only a stage that looks ahead has one.
    intake: Option<Intake>,
    /// Where the work starts that the stage could do with no more input.
    pub backlog: Cell<i64>,
}

thread_local! {
    static STAGES: RefCell<Vec<Weak<Progress>>> = const { RefCell::new(Vec::new()) };
}

/// Counts a stage for as long as the result lives.
pub(super) fn register(dataflow: usize, intake: Option<Intake>) -> Rc<Progress> {
    let progress = Rc::new(Progress { dataflow, intake, backlog: NEVER.into() });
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
        let stages = || stages.iter().filter_map(Weak::upgrade).filter(applies);
        let furthest =
            stages().filter_map(|stage| stage.intake.as_ref()?()).filter(|time| *time < NEVER).max()?;
        Some(stages().map(|stage| stage.backlog.get()).fold(furthest, i64::min))
    })
}
