//! An input that assigns watermarks and applies back-pressure.

use timely::container::CapacityContainerBuilder;
use timely::dataflow::operators::core::input::Handle;
use timely::dataflow::{ProbeHandle, Scope};
use timely::worker::Worker;

use super::Events;
use super::pace::Pace;
use crate::event::{Data, Event, Time};

/// Large enough to pay for a round of progress messages, and small enough to stay in cache.
const BATCH: usize = 4096;

/// One worker's input of events, which batches them, advances the frontier and steps the worker.
///
/// The watermark is the greatest time sent here so far, less the allowed lateness. An event before
/// it is late, and operators report it as such. Dropping the source ends the input, so a worker with
/// nothing to send drops it at once, and holds nothing back.
///
/// timely has no back-pressure. Attach [`probe`](Self::probe) to the end of the dataflow, and sending
/// waits while that is more than a few batches behind. It cannot wait for an input of another kind
/// that this worker has yet to advance, so feed a probed dataflow from sources alone.
///
/// The [crate's front page](crate) shows one in use.
pub struct Source<T: Time, K: Data, V: Data> {
    input: Handle<T, CapacityContainerBuilder<Vec<Event<T, K, V>>>>,
    pace: Pace<T>,
    batch: Vec<Event<T, K, V>>,
}

impl<T: Time, K: Data, V: Data> Source<T, K, V> {
    /// A source and its stream. An event may be up to `lateness` older than the newest before it.
    pub fn new<'scope>(scope: Scope<'scope, T>, lateness: u64) -> (Self, Events<'scope, T, K, V>) {
        let mut input = Handle::new();
        let events = input.to_stream(scope);
        (Self { input, pace: Pace::new(lateness), batch: Vec::new() }, events)
    }

    /// The probe that sending waits on. Pass it to `probe_with` at the end of the dataflow.
    pub fn probe(&self) -> &ProbeHandle<T> {
        &self.pace.probe
    }

    /// Adds an event to the batch, and [flushes](Self::flush) a full one.
    #[inline]
    pub fn send(&mut self, worker: &mut Worker, event: Event<T, K, V>) {
        self.batch.push(event);
        if self.batch.len() >= BATCH {
            self.flush(worker);
        }
    }

    /// [Sends](Self::send) each of `events`, faster.
    pub fn send_all(&mut self, worker: &mut Worker, events: impl IntoIterator<Item = Event<T, K, V>>) {
        let mut events = events.into_iter();
        loop {
            self.batch.extend(events.by_ref().take(BATCH - self.batch.len()));
            if self.batch.len() < BATCH {
                return;
            }
            self.flush(worker);
        }
    }

    /// Promises that no more events before `time` will come, and [flushes](Self::flush). A live
    /// source calls this when it falls quiet, so that windows still close.
    pub fn advance_to(&mut self, worker: &mut Worker, time: T) {
        self.hand_over(time);
        self.pace.keep(worker);
    }

    /// Sends the batch, moves the frontier to the watermark, and steps the worker at least once.
    pub fn flush(&mut self, worker: &mut Worker) {
        self.advance_to(worker, T::minimum());
    }

    /// Sends the batch, and moves the frontier to the watermark or to `promised`, whichever is later.
    fn hand_over(&mut self, promised: T) {
        let (mut late, sent) = (Vec::new(), self.batch.len());
        if let [first, .., last] | [first @ last] = &self.batch[..]
            && !(self.batch.is_sorted_by_key(|event| event.time)
                && self.pace.admits_sorted(first.time, last.time))
        {
            late.extend(self.batch.extract_if(.., |event| self.pace.is_late(event.time)));
        }
        self.pace.hand_over(&mut self.input, &mut self.batch, &mut late, promised);
        // timely may hand back a buffer with anything in it.
        self.batch.clear();
        self.batch.reserve(sent);
    }
}

impl<T: Time, K: Data, V: Data> Drop for Source<T, K, V> {
    fn drop(&mut self) {
        self.hand_over(T::minimum());
    }
}
