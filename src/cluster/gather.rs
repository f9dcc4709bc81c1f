//! Lets every worker hear from every worker.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::rc::Rc;

use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;
use timely::dataflow::operators::core::input::Handle;
use timely::dataflow::operators::vec::Broadcast;
use timely::worker::Worker;

use crate::event::Data;

/// A round, a worker, and what it said.
type Word = (u64, usize, Vec<u8>);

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
    rounds: Rounds,
    values: PhantomData<D>,
}

impl<D: Data> AllGather<D> {
    /// Builds the dataflow that carries the values.
    pub fn new(worker: &mut Worker) -> Self {
        Self { rounds: Rounds::new(worker), values: PhantomData }
    }

    /// Steps the worker until all have given a value in this round, and returns those by worker.
    pub fn exchange(&mut self, worker: &mut Worker, value: D) -> Vec<D> {
        let said = postcard::to_stdvec(&value).expect("a value must serialize");
        let read =
            |bytes: &Vec<u8>| postcard::from_bytes(bytes).expect("a value must deserialize as it serializes");
        self.rounds.exchange(worker, said).iter().map(read).collect()
    }

    /// Whether another worker has begun the next round, and so waits for this one.
    pub fn is_awaited(&self) -> bool {
        !self.rounds.heard.borrow().is_empty()
    }
}

/// The same for bytes, so that its dataflow is compiled once.
struct Rounds {
    input: Handle<u64, CapacityContainerBuilder<Vec<Word>>>,
    heard: Rc<RefCell<Vec<Word>>>,
}

impl Rounds {
    fn new(worker: &mut Worker) -> Self {
        let mut rounds = Self { input: Handle::new(), heard: Rc::default() };
        let heard = Rc::clone(&rounds.heard);
        worker.dataflow_named("AllGather", |scope| {
            rounds.input.to_stream(scope).broadcast().sink(Pipeline, "Hear", move |(input, _)| {
                input.for_each(|_, words| heard.borrow_mut().append(words));
            });
        });
        rounds
    }

    fn exchange(&mut self, worker: &mut Worker, said: Vec<u8>) -> Vec<Vec<u8>> {
        let (round, peers) = (*self.input.time(), worker.peers());
        self.input.send((round, worker.index(), said));
        self.input.advance_to(round + 1);
        let is_of_round = |(other, ..): &Word| *other == round;
        worker.step_or_park_while(None, || {
            self.heard.borrow().iter().filter(|word| is_of_round(word)).count() < peers
        });
        let mut all = vec![Vec::new(); peers];
        self.heard
            .borrow_mut()
            .extract_if(.., |word| is_of_round(word))
            .for_each(|(_, from, said)| all[from] = said);
        all
    }
}
