//! Lets all collections of a resumed job start at one time.
//!
//! A stage that was ahead of the others at the snapshot has only its newest contents. A join would then never see
//! what it held while the others catch up. So its updates are kept until every tracked stage has passed them.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::{Rc, Weak};

use differential_dataflow::{AsCollection, VecCollection};
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;

use crate::error::Result;
use crate::event::{Data, Event, Key, NEVER, Time};
use crate::hash;
use crate::operators::Events;
use crate::operators::state::{Annex, Resumption, Stage};
use crate::snapshot::Sealed;

/// With its time in ticks.
type Update<K, D> = ((K, D), i64, isize);

struct History<K, D> {
    /// In order of time.
    recent: VecDeque<Update<K, D>>,
    /// What was restored, and is yet to be given.
    replay: Vec<Update<K, D>>,
    /// All that are in its snapshots. There are none unless it is tracked.
    stages: Vec<Weak<Stage>>,
}

impl<K, D> History<K, D> {
    /// Drops the updates that no later snapshot can need, and gives the time before which it has.
    fn trim(&mut self) -> i64 {
        let frontiers = self.stages.iter().filter_map(Weak::upgrade).map(|stage| stage.frontier());
        let passed = frontiers.min().map_or(NEVER, |least| least.unwrap_or(i64::MIN));
        while self.recent.pop_front_if(|(_, time, _)| *time < passed).is_some() {}
        passed
    }
}

impl<K: Key, D: Data> Annex for History<K, D> {
    fn join(&mut self, stages: &[Rc<Stage>]) {
        self.stages = stages.iter().map(Rc::downgrade).collect();
    }

    fn save(&mut self) -> Result<Option<Sealed>> {
        self.trim();
        (!self.recent.is_empty()).then(|| Sealed::of(&self.recent)).transpose()
    }

    fn restore(&mut self, part: Sealed, &Resumption { holder, start, owns }: &Resumption<'_>) -> Result<()> {
        for (data, time, diff) in part.open::<Vec<Update<K, D>>>(holder)? {
            if owns(hash::route(&data.0)) {
                // The stage starts with contents that already have this update.
                self.replay.extend([(data.clone(), start, -diff), (data.clone(), time, diff)]);
                self.recent.push_back((data, time, diff));
            }
        }
        self.recent.make_contiguous().sort_by_key(|(_, time, _)| *time);
        Ok(())
    }
}

/// The collection that the `updates` of a `stage` make.
pub(super) fn collect<'scope, T: Time, K: Key, D: Data>(
    updates: Events<'scope, T, K, (D, isize)>,
    stage: &Stage,
) -> VecCollection<'scope, T, (K, D)> {
    let history =
        Rc::new(RefCell::new(History { recent: VecDeque::new(), replay: Vec::new(), stages: Vec::new() }));
    _ = stage.annex.set(history.clone());
    let stamps = stage.stamps.clone();
    let collected = updates.unary(Pipeline, "Collect", |initial, _| {
        let mut initial = Some(initial);
        move |input, output| {
            let history = &mut *history.borrow_mut();
            if let Some(initial) = initial.take() {
                let replay = std::mem::take(&mut history.replay).into_iter();
                let mut replay =
                    Vec::from_iter(replay.map(|(data, time, diff)| (data, T::from_ticks(time), diff)));
                output.session(&initial).give_container(&mut replay);
            }
            // Before its floor a stage gives only the contents that it was restored with.
            let passed = history.trim().max(stamps.floor.get().unwrap_or(i64::MIN));
            input.for_each(|capability, events| {
                let update = |Event { time, key, value: (data, diff), .. }| ((key, data), time, diff);
                let mut updates: Vec<((K, D), T, isize)> = events.drain(..).map(update).collect();
                let recent = updates.iter().filter(|(_, time, _)| time.ticks() >= passed);
                history.recent.extend(recent.map(|(data, time, diff)| (data.clone(), time.ticks(), *diff)));
                output.session(&capability).give_container(&mut updates);
            });
        }
    });
    collected.as_collection()
}
