//! Hands rejected records on, and warns if nobody takes them.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, Once, PoisonError, Weak};

use timely::dataflow::StreamVec;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;

use super::echo;
use crate::error::{Reason, Rejected};
use crate::event::Time;

/// Whether an operator has warned, on any worker of this process.
pub(super) struct Warning(Arc<Once>);

impl Warning {
    /// Workers share it for as long as they have the operator. A later run uses the `address` again.
    pub fn of(address: &[usize]) -> Self {
        static LIVE: Mutex<BTreeMap<Vec<usize>, Weak<Once>>> = Mutex::new(BTreeMap::new());
        let mut live = LIVE.lock().unwrap_or_else(PoisonError::into_inner);
        live.retain(|_, once| once.strong_count() > 0);
        let once = live.get(address).and_then(Weak::upgrade).unwrap_or_else(|| Arc::new(Once::new()));
        live.insert(address.into(), Arc::downgrade(&once));
        Self(once)
    }

    /// Has `give` push records. A stream that nothing reads leaves them in place.
    pub fn hand_on<R>(&self, mut rejected: Vec<Rejected<R>>, give: impl FnOnce(&mut Vec<Rejected<R>>)) {
        let place = rejected.as_ptr();
        give(&mut rejected);
        if let Some(Rejected { reason, .. }) = rejected.first().filter(|_| rejected.as_ptr() == place)
            && *reason != Reason::Untracked
        {
            self.0.call_once(|| {
                crate::stderr::warn(format_args!(
                    "an operator has rejected a record ({reason}), and nothing reads its `rejected` stream; this is said once"
                ));
            });
        }
    }
}

/// The records that `keep` keeps, for an operator whose rejections do not come straight from a screen.
pub(crate) fn filtered<'scope, T: Time, R: 'static>(
    rejected: StreamVec<'scope, T, Rejected<R>>,
    keep: fn(&R) -> bool,
) -> StreamVec<'scope, T, Rejected<R>> {
    rejected.unary(Pipeline, "Rejections", |_, info| {
        let warning = Warning::of(&info.address);
        move |input, output| {
            input.for_each(|capability, rejected| {
                let kept = rejected
                    .drain(..)
                    .filter(|rejected| !echo::is_muted() && keep(&rejected.record))
                    .collect();
                warning.hand_on(kept, |kept| output.session(&capability).give_container(kept));
            });
        }
    })
}
