//! Hands rejected records on, and warns if nobody takes them.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Mutex;

use timely::dataflow::StreamVec;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;

use crate::error::{Reason, Rejected};
use crate::event::Time;

/// The operators that have warned, on any worker of this process.
static WARNED: Mutex<BTreeSet<Vec<usize>>> = Mutex::new(BTreeSet::new());

/// Has `give` push records from the operator at `address`. A stream that nothing reads leaves them in place.
pub(super) fn hand_on<R>(
    address: &[usize],
    mut rejected: Vec<Rejected<R>>,
    give: impl FnOnce(&mut Vec<Rejected<R>>),
) {
    let place = rejected.as_ptr();
    give(&mut rejected);
    if let Some(first) = rejected.first().filter(|_| rejected.as_ptr() == place) {
        warn(address, &first.reason);
    }
}

fn warn(address: &[usize], reason: &Reason) {
    if *reason != Reason::Untracked && WARNED.lock().is_ok_and(|mut warned| warned.insert(address.into())) {
        crate::stderr::warn(format_args!(
            "an operator has rejected a record ({reason}), and nothing reads its `rejected` stream; this is said once"
        ));
    }
}

/// The records that `keep` keeps, for an operator whose rejections do not come straight from a screen.
pub(crate) fn filtered<'scope, T: Time, R: 'static>(
    rejected: StreamVec<'scope, T, Rejected<R>>,
    keep: fn(&R) -> bool,
) -> StreamVec<'scope, T, Rejected<R>> {
    rejected.unary(Pipeline, "Rejections", |_, info| {
        let address: Rc<[usize]> = info.address;
        move |input, output| {
            input.for_each(|capability, rejected| {
                let kept = rejected.drain(..).filter(|rejected| keep(&rejected.record)).collect();
                hand_on(&address, kept, |kept| output.session(&capability).give_container(kept));
            });
        }
    })
}
