//! Feeds events to several workers, in random batches and out of order.

use std::sync::{Arc, Mutex};

use rand::RngExt;
use rand::seq::SliceRandom;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::StreamVec;
use timely::dataflow::operators::Inspect;
use timely::dataflow::operators::core::input::Handle;
use timely::worker::Worker;
use timely_windows::{Data, Event, Events, Time};

use super::streams::stream;
use super::{Rng, seeded};

pub type Record = Event<i64, u8, i64>;
pub type Input<T, D> = Handle<T, CapacityContainerBuilder<Vec<D>>>;

/// A stream under up to `keys` keys, whose order does not follow its time.
pub fn events(rng: &mut Rng, length: usize, keys: u8) -> Vec<Record> {
    let mut orders: Vec<u64> = (0..length as u64).collect();
    orders.shuffle(rng);
    let (mut key, sticky) = (0, rng.random::<bool>());
    let event = |((time, value), order)| {
        if !sticky || rng.random_ratio(1, 100) {
            key = rng.random_range(0..keys);
        }
        Event::new(time, order, key, value)
    };
    stream(&mut seeded(orders[0]), length).into_iter().zip(orders).map(event).collect()
}

/// Messages in order of stamp. Each event is in one whose stamp is not after its time.
pub fn messages<V: Clone>(rng: &mut Rng, events: &[Event<i64, u8, V>]) -> Vec<(i64, Vec<Event<i64, u8, V>>)> {
    let disorder = [0, 3, 50, 100_000][rng.random_range(0..4)];
    let mut early: Vec<_> =
        events.iter().map(|e| (e.time - rng.random_range(0..=disorder), e.clone())).collect();
    early.shuffle(rng);
    early.sort_by_key(|(stamp, _)| *stamp);
    let batch = [1, 5, 60, 1000][rng.random_range(0..4)];
    early
        .chunks(batch)
        .map(|chunk| (chunk[0].0, chunk.iter().map(|(_, event)| event.clone()).collect()))
        .collect()
}

/// Sends this worker's share of the messages, and steps now and then.
pub fn feed<D: Data>(worker: &mut Worker, input: &mut Input<i64, D>, messages: &[(i64, Vec<D>)], seed: u64) {
    let rng = &mut seeded(seed);
    for (stamp, events) in messages {
        let (sender, steps) = (rng.random_range(0..worker.peers()), rng.random_range(0..3));
        input.advance_to(*stamp);
        if sender == worker.index() {
            input.send_batch(&mut events.clone());
        }
        (0..steps).for_each(|_| _ = worker.step());
    }
}

/// Collects a stream's records from every worker.
pub struct Bag<D>(Arc<Mutex<Vec<D>>>);

impl<D> Clone for Bag<D> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<D: Clone + 'static> Bag<D> {
    pub fn new() -> Self {
        Self(Arc::default())
    }

    pub fn collect<T: Time>(&self, stream: StreamVec<'_, T, D>) {
        let bag = self.clone();
        stream.inspect(move |record| bag.0.lock().unwrap().push(record.clone()));
    }

    pub fn take(&self) -> Vec<D> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

impl<K: Ord + Clone + 'static, A: Clone + 'static> Bag<Event<i64, K, A>> {
    /// Collects events, and checks that each respects its stamp.
    pub fn collect_events(&self, events: Events<'_, i64, K, A>) {
        self.collect(events.inspect_core(|message| {
            if let Ok((stamp, events)) = message {
                assert!(events.iter().all(|event| stamp.least().is_some_and(|least| *least <= event.time)));
            }
        }));
    }

    /// In order of key and time, and within those as they were emitted.
    pub fn by_key(&self) -> Vec<(K, i64, A)> {
        let mut all: Vec<_> =
            self.take().into_iter().map(|event| (event.key, event.time, event.value)).collect();
        all.sort_by(|a, b| (&a.0, a.1).cmp(&(&b.0, b.1)));
        all
    }
}

pub fn on_workers<R: Send + 'static>(
    workers: usize,
    job: impl Fn(&mut Worker) -> R + Send + Sync + 'static,
) -> Vec<R> {
    let guards = timely::execute(timely::Config::process(workers), job).unwrap();
    guards.join().into_iter().map(Result::unwrap).collect()
}

/// The answers of a dataflow to `events`, delivered in a way that `seed` picks.
pub fn run<V: Data + Sync, A: Clone + Send + 'static>(
    seed: u64,
    workers: usize,
    events: &[Event<i64, u8, V>],
    build: impl for<'s> Fn(Events<'s, i64, u8, V>) -> Events<'s, i64, u8, A> + Send + Sync + 'static,
) -> Vec<(u8, i64, A)> {
    let (messages, answers) = (messages(&mut seeded(seed), events), Bag::new());
    let bag = answers.clone();
    on_workers(workers, move |worker| {
        let mut input = Input::new();
        worker.dataflow(|scope| bag.collect_events(build(input.to_stream(scope))));
        feed(worker, &mut input, &messages, seed);
    });
    answers.by_key()
}
