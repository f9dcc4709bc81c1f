//! Brings the operators whose state is in no snapshot back to where they stood: differential's, and `to_stream`.
//!
//! The dataflow's own streams run again. Collections give their stored contents, and then each input goes to the
//! frontier that it had. The dataflow was at rest there, so all that now reaches a window or a sink has reached it
//! before, and is dropped.

use std::cell::RefCell;
use std::rc::Rc;

use timely::worker::Worker;

use super::cut::Gated;
use super::outlet::Drain;
use crate::cluster::gather::Rounds;
use crate::error::Fallible;
use crate::operators::echo::Muted;
use crate::operators::state::{Name, OperatorState};

/// The time of the stored contents. It is before any frontier, so they pass through operators that wait for one.
pub(super) const CONTENTS_TIME: i64 = i64::MIN;

pub(super) struct Rebuild {
    state: OperatorState,
    _muted: Muted,
}

impl Rebuild {
    /// Call it before the dataflow first runs.
    pub fn begin(state: &OperatorState) -> Self {
        Self { state: state.clone(), _muted: Muted::new() }
    }

    /// No worker may read until all have returned from this.
    pub fn complete(
        self,
        worker: &mut Worker,
        rounds: &mut Rounds,
        (inputs, frontiers): (&mut [Gated], &[i64]),
        outlets: &[Rc<RefCell<dyn Drain>>],
    ) -> Fallible<()> {
        if self.state.stages.iter().any(|stage| matches!(stage.name, Name::Contents | Name::Newest)) {
            inputs
                .iter_mut()
                .zip(frontiers)
                .try_for_each(|(input, frontier)| input.feed.return_to(*frontier))?;
        }
        rounds.settle(worker, &|| self.state.turns());
        outlets.iter().for_each(|outlet| outlet.borrow_mut().drop_arrived());
        Ok(())
    }
}
