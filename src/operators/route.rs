//! Sends each event to the worker that owns its key.

use serde::Serialize;
use timely::communication::Push;
use timely::dataflow::channels::pact::DistributorPact;
use timely::dataflow::channels::pushers::exchange::Distributor;
use timely::dataflow::channels::{Message, Stamp};

use crate::event::Event;
use crate::hash;

/// Splits a message into one for each worker. timely's own exchange cuts it into pieces of 8 KiB,
/// which costs more wake-ups and leaves more runs to merge.
pub(crate) struct ByKey;

pub(crate) fn by_key() -> DistributorPact<fn(usize) -> ByKey> {
    DistributorPact(|_| ByKey)
}

impl<T, K, V, C> Distributor<C> for ByKey
where
    K: Serialize,
    C: Batch<Item = Event<T, K, V>>,
{
    fn partition<S: Clone, P: Push<Message<S, C>>>(
        &mut self,
        batch: &mut C,
        stamp: &Stamp<S>,
        workers: &mut [P],
    ) {
        let events = batch.events();
        let room = events.len() / workers.len() * 9 / 8;
        let mut parts: Vec<Vec<_>> = workers.iter().map(|_| Vec::with_capacity(room)).collect();
        for event in events.drain(..) {
            parts[hash::pick(hash::route(&event.key), workers.len())].push(event);
        }
        for (part, worker) in parts.into_iter().zip(workers).filter(|(part, _)| !part.is_empty()) {
            let mut batch = C::default();
            *batch.events() = part;
            Message::push_at(&mut batch, stamp.clone(), worker);
        }
    }

    fn flush<S: Clone, P: Push<Message<S, C>>>(&mut self, _: &Stamp<S>, _: &mut [P]) {}
}

/// A container that is a `Vec` inside, whatever its wire format.
pub(crate) trait Batch: Default {
    type Item;

    fn events(&mut self) -> &mut Vec<Self::Item>;
}

impl<E> Batch for Vec<E> {
    type Item = E;

    fn events(&mut self) -> &mut Vec<E> {
        self
    }
}
