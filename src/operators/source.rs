//! An input that assigns watermarks and applies back-pressure.

use std::time::{Duration, Instant};

use timely::container::CapacityContainerBuilder;
use timely::dataflow::operators::Concat;
use timely::dataflow::operators::core::input::Handle;
use timely::dataflow::{ProbeHandle, Scope};
use timely::worker::Worker;

use super::Events;
use super::pace::Pace;
use crate::cluster::gather::step_while_busy;
use crate::error::Result;
use crate::event::{Data, Event, NEVER, Time};
use crate::watermark::Verdict;
use crate::window::Periodic;

/// Large enough to pay for a message, and small enough to stay in cache.
const BATCH: usize = 4096;

/// One worker's input of events, which batches them, advances the frontier and steps the worker.
///
/// The watermark is the greatest time sent here so far, less the allowed lateness. An event before
/// it is late, and operators report it as such. Dropping the source ends the input, so a worker with
/// nothing to send drops it at once, and holds nothing back.
///
/// Each worker has its own watermark. So if events come later than is allowed, which of them are late
/// depends on how they were dealt to workers. A [`Job`](crate::job::Job) judges by partition instead.
///
/// timely has no back-pressure. Attach [`probe`](Self::probe) to the end of the dataflow, and sending
/// waits while that is more than eight steps, or about 80,000 events, behind. It cannot wait for an input of
/// another kind that this worker has yet to advance, so feed a probed dataflow from sources alone.
///
/// The [crate's front page](crate) shows one in use, and `examples/live.rs` one on a live feed.
pub struct Source<T: Time, K: Data, V: Data> {
    input: Input<T, K, V>,
    /// In a guarded source, an input that stands at the end of time.
    jumps: Option<Input<T, K, V>>,
    pace: Pace<T>,
    batch: Vec<Event<T, K, V>>,
    timer: Option<Timer>,
}

type Input<T, K, V> = Handle<T, CapacityContainerBuilder<Vec<Event<T, K, V>>>>;

struct Timer {
    longest_wait: Duration,
    last_flush: Instant,
}

impl<T: Time, K: Data, V: Data> Source<T, K, V> {
    /// A source and its stream. An event may be up to `lateness` older than the newest before it.
    pub fn new<'scope>(scope: Scope<'scope, T>, lateness: u64) -> (Self, Events<'scope, T, K, V>) {
        let mut input = Handle::new();
        let events = input.to_stream(scope);
        let pace = Pace::new(scope, lateness, None);
        (Self { input, jumps: None, pace, batch: Vec::new(), timer: None }, events)
    }

    /// The same, for a feed in which one bad clock must not make all later events late.
    ///
    /// An event that is more than `max_jump` ahead of all before it leaves the watermark where it is, and
    /// is rejected as [`Jumped`](crate::Reason::Jumped), or as late if `T` has under 64 bits. In such a
    /// type, a jump to `T::MAX` is reported with the time before that. The first event is always believed.
    /// After a real gap, call [`advance_to`](Self::advance_to). A call before the first event, as on resuming,
    /// has the source believe the greatest time that could have led to that watermark.
    pub fn guarded<'scope>(
        scope: Scope<'scope, T>,
        lateness: u64,
        max_jump: u64,
    ) -> (Self, Events<'scope, T, K, V>) {
        let (mut source, events) = Self::new(scope, lateness);
        source.pace = Pace::new(scope, lateness, Some(max_jump));
        let jumps = source.jumps.insert(Handle::new());
        let events = events.concat(jumps.to_stream(scope));
        jumps.advance_to(T::from_ticks(NEVER));
        (source, events)
    }

    /// Makes the lateness a grace: from now on an event is late only once the greatest time has reached the
    /// end of the event's own refresh period, plus the lateness.
    ///
    /// No answer of `window` comes later for it. Events wait in memory until their period closes. It fails
    /// for a window over rows.
    pub fn judge_by(&mut self, window: Periodic) -> Result<()> {
        self.hand_over(T::minimum());
        self.pace.watermark.judge_by(window)
    }

    /// Has [`send`](Self::send) flush whenever the last flush is `longest_wait` ago, so that a slow feed
    /// shows its answers. When nothing comes at all, call [`idle`](Self::idle).
    pub fn flush_after(&mut self, longest_wait: Duration) {
        self.timer = Some(Timer { longest_wait, last_flush: Instant::now() });
    }

    /// The time before which an event would now be late.
    pub fn watermark(&self) -> T {
        let mut watermark = self.pace.watermark;
        self.batch.iter().for_each(|event| _ = watermark.judge(event.time.ticks()));
        T::from_ticks(watermark.time)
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
        } else if self.timer.as_ref().is_some_and(|timer| timer.last_flush.elapsed() >= timer.longest_wait) {
            self.idle(worker, Duration::ZERO);
        }
    }

    /// [Sends](Self::send) each of `events`, faster. Batches that fill within a millisecond share a step.
    pub fn send_all(&mut self, worker: &mut Worker, events: impl IntoIterator<Item = Event<T, K, V>>) {
        let mut events = events.into_iter();
        if self.timer.is_some() {
            return events.for_each(|event| self.send(worker, event));
        }
        loop {
            self.batch.extend(events.by_ref().take(BATCH - self.batch.len()));
            if self.batch.len() < BATCH {
                return;
            }
            self.hand_over(T::minimum());
            self.pace.keep_if_due(worker);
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

    /// For when the feed has nothing: flushes, does the work that there is, and then sleeps for up to
    /// `longest`. Work from another worker ends the sleep, and so does [`unpark`](std::thread::Thread::unpark).
    pub fn idle(&mut self, worker: &mut Worker, longest: Duration) {
        if !self.batch.is_empty() {
            self.flush(worker);
        }
        step_while_busy(worker);
        worker.step_or_park(Some(longest));
    }

    /// Sends the batch, and moves the frontier to the watermark or to `promised`, whichever is later.
    fn hand_over(&mut self, promised: T) {
        let (mut late, mut jumped, sent) = (Vec::new(), Vec::new(), self.batch.len());
        self.pace.watermark.sift(&mut self.batch, |event, verdict, _| {
            if verdict == Verdict::Late { late.push(event) } else { jumped.push(event) }
        });
        if T::GREATEST < NEVER {
            // Only a time before its stamp is late.
            jumped.iter_mut().for_each(|event| event.time = event.time.min(T::from_ticks(T::GREATEST - 1)));
        }
        self.jumps.iter_mut().for_each(|jumps| jumps.send_batch(&mut jumped));
        self.pace.hand_over(&mut self.input, &mut self.batch, &mut late, promised);
        // timely may hand back a buffer with anything in it.
        self.batch.clear();
        self.batch.reserve(sent);
        self.timer.iter_mut().for_each(|timer| timer.last_flush = Instant::now());
    }
}

impl<T: Time, K: Data, V: Data> Drop for Source<T, K, V> {
    fn drop(&mut self) {
        self.hand_over(T::minimum());
    }
}
