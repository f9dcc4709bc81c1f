//! Lets every worker hear from every worker.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;
use timely::dataflow::operators::core::input::Handle;
use timely::dataflow::operators::vec::Broadcast;
use timely::worker::Worker;

use crate::event::Data;

/// A round, a worker, and what it said.
type Word<D> = (u64, usize, D);

/// Rounds in which each worker gives a value and gets everyone's, across processes too.
///
/// Workers use it to agree on something outside a dataflow, such as where to take a snapshot. It is a
/// dataflow itself, so all must make theirs at the same point.
///
/// ```
/// use timely_windows::{Error, cluster::{AllGather, Cluster}};
///
/// let heard = Cluster::threads(3)?.execute(|worker| {
///     let square = worker.index().pow(2);
///     Ok::<_, Error>(AllGather::new(worker).exchange(worker, square))
/// })?;
/// assert_eq!(heard, [[0, 1, 4]; 3]);
/// # Ok::<(), Error>(())
/// ```
pub struct AllGather<D: Data> {
    input: Handle<u64, CapacityContainerBuilder<Vec<Word<D>>>>,
    heard: Rc<RefCell<BTreeMap<(u64, usize), D>>>,
}

impl<D: Data> AllGather<D> {
    /// Builds the dataflow that carries the values.
    pub fn new(worker: &mut Worker) -> Self {
        let mut gather = Self { input: Handle::new(), heard: Rc::default() };
        let heard = Rc::clone(&gather.heard);
        worker.dataflow_named("AllGather", |scope| {
            gather.input.to_stream(scope).broadcast().sink(Pipeline, "Hear", move |(input, _)| {
                input.for_each(|_, words| {
                    heard
                        .borrow_mut()
                        .extend(words.drain(..).map(|(round, from, value)| ((round, from), value)));
                });
            });
        });
        gather
    }

    /// Steps the worker until all have given a value in this round, and returns those by worker.
    pub fn exchange(&mut self, worker: &mut Worker, value: D) -> Vec<D> {
        let (round, peers) = (*self.input.time(), worker.peers());
        self.input.send((round, worker.index(), value));
        self.input.advance_to(round + 1);
        worker.step_or_park_while(None, || self.heard.borrow().range(..(round + 1, 0)).count() < peers);
        let mut heard = self.heard.borrow_mut();
        let later = heard.split_off(&(round + 1, 0));
        std::mem::replace(&mut *heard, later).into_values().collect()
    }

    /// Whether another worker has begun the next round, and so waits for this one.
    pub fn is_awaited(&self) -> bool {
        !self.heard.borrow().is_empty()
    }
}
