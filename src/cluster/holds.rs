//! What keeps frontiers back while this worker waits. To wait for a later time would be a deadlock.

use std::cell::RefCell;
use std::rc::{Rc, Weak};

use crate::event::NEVER;

pub(crate) trait Hold {
    /// The time that it keeps a frontier at.
    fn time(&self) -> i64;

    /// The dataflow that it belongs to, unless it may bear on any.
    fn dataflow(&self) -> Option<usize>;
}

thread_local! {
    static HOLDS: RefCell<Vec<Weak<dyn Hold>>> = const { RefCell::new(Vec::new()) };
}

/// Counts a hold for as long as it lives.
pub(crate) fn register(hold: &Rc<impl Hold + 'static>) {
    HOLDS.with_borrow_mut(|holds| {
        holds.retain(|hold| hold.strong_count() > 0);
        holds.push(Rc::downgrade(hold) as Weak<dyn Hold>);
    });
}

/// The least time of the holds on one dataflow, or on any.
pub(crate) fn least(dataflow: Option<usize>) -> i64 {
    let applies = |hold: &Rc<dyn Hold>| dataflow.zip(hold.dataflow()).is_none_or(|(ours, its)| ours == its);
    HOLDS.with_borrow(|holds| {
        holds.iter().filter_map(Weak::upgrade).filter(applies).map(|hold| hold.time()).fold(NEVER, i64::min)
    })
}
