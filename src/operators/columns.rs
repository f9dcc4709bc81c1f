//! Input by column, for data that is held that way already.
//!
//! The operators work on columns, and turn each message of [`Event`]s into them. Sending [`Columns`]
//! spares that copy, and with [`Keys::one`] or [`Keys::coded`] a key is hashed once for a batch. The
//! answers are the same.
//!
//! ```
//! use timely::dataflow::operators::{Capture, Probe, capture::Extract, vec::Map};
//! use timely_windows::columns::{ColumnSource, Columns, Keys};
//! use timely_windows::{Compound, Error, Sum, Window};
//!
//! let sums = timely::execute_directly(|worker| {
//!     let (mut source, sums) = worker.dataflow(|scope| {
//!         let (source, sales) = ColumnSource::<u64, char, i64>::new(scope, 0);
//!         let sums = sales.periodic(Window::time(10)?.every(10)?, Sum)?.answers.probe_with(source.probe());
//!         Ok::<_, Error>((source, sums.map(|sum| (sum.key, sum.value.answer)).capture()))
//!     })?;
//!     let shops = Keys::coded(vec!['n', 's'], vec![0, 1, 0]);
//!     source.send(worker, Columns::new(vec![1, 4, 7], vec![0, 1, 2], shops, vec![20, 5, 12])?);
//!     Ok::<_, Error>(sums)
//! })?;
//! assert_eq!(sums.extract()[0].1, [('n', Some(32)), ('s', Some(5))]);
//! # Ok::<(), Error>(())
//! ```

use timely::Accountable;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::operators::core::input::Handle;
use timely::dataflow::{ProbeHandle, Scope, Stream};
use timely::worker::Worker;

use super::pace::Pace;
use super::screen::Input;
pub use crate::engine::batch::Keys;
use crate::engine::batch::{Batch, Codes};
use crate::engine::column::hands_of;
use crate::error::{Error, Result};
use crate::event::{Data, Event, Key, Time};
use crate::watermark::Verdict;
use crate::window::Periodic;

/// A batch of events, with a column for each of their fields. A few thousand rows is a good size.
#[derive(Clone, Debug)]
pub struct Columns<T, K, V>(pub(crate) Batch<T, K, Vec<V>>);

impl<T, K, V> Columns<T, K, V> {
    /// A batch from its columns. It fails unless they are equally long, and each code names a key.
    pub fn new(times: Vec<T>, orders: Vec<u64>, keys: Keys<K>, values: Vec<V>) -> Result<Self> {
        let key_count = match &keys.codes {
            Codes::Own => keys.list.len(),
            Codes::Same => times.len(),
            Codes::Listed(codes) => codes.len(),
        };
        let lengths = [
            ("the number of orders", orders.len()),
            ("the number of keys", key_count),
            ("the number of values", values.len()),
        ];
        if let Some((name, found)) = lengths.into_iter().find(|(_, length)| *length != times.len()) {
            return Err(Error::setting(name, found, format!("that of the times, {}", times.len())));
        }
        if let Codes::Listed(codes) = &keys.codes
            && let Some(code) = codes.iter().copied().max().filter(|&code| code as usize >= keys.list.len())
        {
            return Err(Error::setting(
                "a key's code",
                code,
                format!("below the number of keys, {}", keys.list.len()),
            ));
        }
        Ok(Self(Batch::new(times, orders, keys, values)))
    }
}

impl<T, K, V> Default for Columns<T, K, V> {
    fn default() -> Self {
        Self(Batch::default())
    }
}

impl<T, K, V> FromIterator<Event<T, K, V>> for Columns<T, K, V> {
    fn from_iter<I: IntoIterator<Item = Event<T, K, V>>>(events: I) -> Self {
        Self(Batch::from_events(events.into_iter()))
    }
}

impl<T, K, V> Accountable for Columns<T, K, V> {
    fn record_count(&self) -> i64 {
        self.0.record_count()
    }
}

impl<T: Time, K: Key, V: Data> Input<T> for Columns<T, K, V> {
    type Key = K;
    type Values = Vec<V>;
    type Record = Event<T, K, V>;

    fn take_batch(&mut self) -> Batch<T, K, Vec<V>> {
        std::mem::take(&mut self.0)
    }

    fn records(batch: Batch<T, K, Vec<V>>) -> Vec<Event<T, K, V>> {
        batch.into_events()
    }
}

/// A timely stream of [`Columns`]. It has the methods of [`Sliding`](crate::Sliding),
/// [`Framed`](crate::Framed), [`Compound`](crate::Compound), [`Sessions`](crate::Sessions) and
/// [`Shorthands`](crate::Shorthands), whose answers are events.
#[derive(Clone)]
pub struct ColumnStream<'scope, T: Time, K: Data, V: Data>(pub Stream<'scope, T, Columns<T, K, V>>);

/// A [`Source`](crate::Source) of [`Columns`], with the same watermark and back-pressure.
pub struct ColumnSource<T: Time, K: Key, V: Data> {
    input: Handle<T, CapacityContainerBuilder<Columns<T, K, V>>>,
    pace: Pace<T>,
}

impl<T: Time, K: Key, V: Data> ColumnSource<T, K, V> {
    /// A source and its stream. A row may be up to `lateness` older than the newest before it.
    pub fn new<'scope>(scope: Scope<'scope, T>, lateness: u64) -> (Self, ColumnStream<'scope, T, K, V>) {
        let mut input = Handle::new();
        let stream = ColumnStream(input.to_stream(scope));
        (Self { input, pace: Pace::new(scope, lateness, None) }, stream)
    }

    /// The probe that sending waits on. Pass it to `probe_with` at the end of the dataflow.
    pub fn probe(&self) -> &ProbeHandle<T> {
        &self.pace.probe
    }

    /// As [`Source::judge_by`](crate::Source::judge_by).
    pub fn judge_by(&mut self, window: Periodic) -> Result<()> {
        self.pace.watermark.judge_by(window)
    }

    /// As [`Source::watermark`](crate::Source::watermark).
    pub fn watermark(&self) -> T {
        T::from_ticks(self.pace.watermark.time)
    }

    /// Sends a batch, and moves the frontier to the watermark. It [flushes](Self::flush) when some
    /// thousands of rows have gathered, or a millisecond has passed.
    pub fn send(&mut self, worker: &mut Worker, Columns(mut batch): Columns<T, K, V>) {
        batch.note_if_rising();
        let mut late = Batch::default();
        if let [first, .., last] | [first @ last] = batch.times[..]
            && !((batch.is_rising || batch.times.is_sorted())
                && self.pace.watermark.admits_sorted(first.ticks(), last.ticks()))
        {
            let is_late = |time: &T| u32::from(self.pace.watermark.judge(time.ticks()) == Verdict::Late);
            let is_late: Vec<u32> = batch.times.iter().map(is_late).collect();
            if is_late.contains(&1) {
                let mut parts = batch.deal(&hands_of(&is_late, 2));
                (late, batch) = (parts.remove(1), parts.remove(0));
            }
        }
        self.pace.hand_over(&mut self.input, &mut Columns(batch), &mut Columns(late), T::minimum());
        self.pace.keep_if_due(worker);
    }

    /// Steps the worker at least once, and waits while the probe is too far behind.
    pub fn flush(&mut self, worker: &mut Worker) {
        self.pace.keep(worker);
    }

    /// As [`Source::advance_to`](crate::Source::advance_to).
    pub fn advance_to(&mut self, worker: &mut Worker, time: T) {
        self.pace.hand_over(&mut self.input, &mut Columns::default(), &mut Columns::default(), time);
        self.flush(worker);
    }
}
