//! An input that assigns watermarks and applies back-pressure.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::{Rc, Weak};

use timely::container::CapacityContainerBuilder;
use timely::dataflow::operators::core::input::Handle;
use timely::dataflow::{ProbeHandle, Scope};
use timely::worker::Worker;

use super::Events;
use crate::event::{Data, Event, NEVER, Time};

/// Large enough to pay for a round of progress messages, and small enough to stay in cache.
const BATCH: usize = 4096;
/// How many batches may be on their way through the dataflow.
const BATCHES_IN_FLIGHT: usize = 8;

thread_local! {
    /// The stamp of each source on this worker. To wait for more than the least would deadlock.
    static STAMPS: RefCell<Vec<Weak<Cell<i64>>>> = const { RefCell::new(Vec::new()) };
}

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
    probe: ProbeHandle<T>,
    lateness: u64,
    watermark: i64,
    batch: Vec<Event<T, K, V>>,
    stamp: Rc<Cell<i64>>,
    stamps_in_flight: VecDeque<i64>,
}

impl<T: Time, K: Data, V: Data> Source<T, K, V> {
    /// A source and its stream. An event may be up to `lateness` older than the newest before it.
    pub fn new<'scope>(scope: Scope<'scope, T>, lateness: u64) -> (Self, Events<'scope, T, K, V>) {
        let mut input = Handle::new();
        let events = input.to_stream(scope);
        let watermark = T::minimum().ticks();
        let stamp = Rc::new(Cell::new(watermark));
        STAMPS.with_borrow_mut(|stamps| {
            stamps.retain(|stamp| stamp.strong_count() > 0);
            stamps.push(Rc::downgrade(&stamp));
        });
        let (probe, stamps_in_flight) = (ProbeHandle::new(), VecDeque::new());
        (Self { input, probe, lateness, watermark, batch: Vec::new(), stamp, stamps_in_flight }, events)
    }

    /// The probe that sending waits on. Pass it to `probe_with` at the end of the dataflow.
    pub fn probe(&self) -> &ProbeHandle<T> {
        &self.probe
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
        self.hand_over(time.ticks());
        self.keep_pace(worker);
    }

    /// Sends the batch, moves the frontier to the watermark, and steps the worker at least once.
    pub fn flush(&mut self, worker: &mut Worker) {
        self.advance_to(worker, T::minimum());
    }

    fn keep_pace(&mut self, worker: &mut Worker) {
        worker.step();
        self.stamps_in_flight.push_back(self.watermark);
        if self.stamps_in_flight.len() > BATCHES_IN_FLIGHT {
            let oldest = self.stamps_in_flight.pop_front();
            let least =
                STAMPS.with_borrow(|stamps| stamps.iter().filter_map(Weak::upgrade).map(|s| s.get()).min());
            let target = T::from_ticks(oldest.min(least).unwrap_or(i64::MIN));
            worker.step_or_park_while(None, || self.probe.less_than(&target));
        }
    }

    /// Sends the batch, and moves the frontier to the watermark or to `promised`, whichever is later.
    fn hand_over(&mut self, promised: i64) {
        // A time past the last tick is rejected later, and must not make all others late.
        let mark =
            |time: i64| if time == NEVER { i64::MIN } else { time.saturating_sub_unsigned(self.lateness) };
        let (mut watermark, mut late, sent) = (self.watermark, Vec::new(), self.batch.len());
        match &self.batch[..] {
            [first, .., last]
                if first.time.ticks() >= watermark
                    && last.time.ticks() < NEVER
                    && self.batch.is_sorted_by_key(|event| event.time) =>
            {
                watermark = watermark.max(mark(last.time.ticks()));
            }
            _ => late.extend(self.batch.extract_if(.., |event| {
                watermark = watermark.max(mark(event.time.ticks()));
                event.time.ticks() < watermark
            })),
        }
        self.input.send_batch(&mut self.batch);
        // Under the watermark as their stamp, these are late wherever the batch happened to end.
        self.input.advance_to(T::from_ticks(watermark));
        self.input.send_batch(&mut late);

        self.watermark = watermark.max(promised);
        self.input.advance_to(T::from_ticks(self.watermark));
        self.stamp.set(self.watermark);
        // timely may hand back a buffer with anything in it.
        self.batch.clear();
        self.batch.reserve(sent);
    }
}

impl<T: Time, K: Data, V: Data> Drop for Source<T, K, V> {
    fn drop(&mut self) {
        self.hand_over(i64::MIN);
    }
}
