//! One sink on one worker: puts answers in order, and hands them to the parts that this worker writes.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use serde::{Deserialize, Serialize};
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::Operator;

use super::bookmark::StoredPart;
use super::sink::{Part, Sink, Writer};
use crate::error::{Error, Fallible};
use crate::event::{Data, Event, NEVER};
use crate::hash;
use crate::operators::Events;
use crate::snapshot::Sealed;

/// An [`Outlet`], with its types erased.
pub(super) trait Drain {
    /// Opens this worker's parts, and says whether they need a snapshot before anything is written.
    fn open(&mut self, stored: Vec<StoredPart>, is_resumable: bool) -> Fallible<bool>;

    /// Lets the parts write that have waited for their first snapshot.
    fn release(&mut self);

    /// Drops what has come before it is opened.
    fn drop_arrived(&mut self);

    fn takes_back(&self) -> bool;

    /// The furthest that one of its parts has come in an earlier run.
    fn committed(&self) -> i64;

    /// The time before which all answers have arrived, unless a writer has failed.
    fn frontier(&mut self) -> Fallible<i64>;

    fn prepare(&mut self) -> Fallible<Vec<StoredPart>>;

    fn finish(&mut self) -> Fallible<()>;
}

pub(super) struct Outlet<K, V, S: Sink<K, V>> {
    sink: S,
    /// How many parts are written.
    count: usize,
    /// The part that this worker's answers go to, if it writes one.
    own: Option<usize>,
    /// Its own comes first.
    parts: Vec<OpenPart<K, V, S::Writer>>,
    /// The answers that have come since the last write.
    arrived: Vec<Answer<K, V>>,
    frontier: i64,
    awaits_snapshot: bool,
    outcome: Fallible<()>,
}

struct OpenPart<K, V, W> {
    index: usize,
    writer: W,
    waiting: Vec<Answer<K, V>>,
    /// Answers that wait for long, by when they are due, so that no write has to look through them.
    shelved: BTreeMap<i64, Vec<Answer<K, V>>>,
    /// The frontier that the writer was last given.
    written: i64,
    /// The frontier that it has had in an earlier run.
    committed: i64,
}

/// The fields and their order are part of the snapshot format.
#[derive(Clone, Serialize, Deserialize)]
struct Answer<K, V> {
    /// Its time, or for a late record its stamp.
    due: i64,
    event: Event<i64, K, V>,
}

/// When that is due which has no place in time: a record that has jumped, or a note of the rows that were read.
/// No frontier tells whether a sink has it, so it is never left out.
const AT_ONCE: i64 = i64::MIN;

impl<K, V> Answer<K, V> {
    fn new(event: Event<i64, K, V>, stamp: Option<i64>, may_be_note: bool) -> Self {
        let stamp = stamp.filter(|stamp| *stamp < NEVER && !(may_be_note && event.time == i64::MIN));
        Self { due: stamp.map_or(AT_ONCE, |stamp| event.time.max(stamp).max(AT_ONCE + 1)), event }
    }

    fn is_before(&self, frontier: i64) -> bool {
        self.due < frontier || frontier == NEVER
    }
}

impl<K: Data, V: Data, S: Sink<K, V>> Outlet<K, V, S> {
    /// Each process has so many `workers`.
    pub fn attach(sink: S, answers: Events<'_, i64, K, V>, workers: usize) -> Rc<RefCell<Self>> {
        let (worker, peers) = (answers.scope().index(), answers.scope().peers());
        let (count, part) = if sink.has_parts() { (peers / workers, worker / workers) } else { (1, 0) };
        let writer = part * workers;
        // A repeated answer has to find the part that may have it, whichever worker makes it this time.
        let goes_by_key = count > 1 && !sink.takes_back();
        let writer_of = move |answer: &Event<i64, K, V>| match goes_by_key {
            true => (hash::pick(hash::route(&answer.key), count) * workers) as u64,
            false => writer as u64,
        };
        let outlet = Rc::new(RefCell::new(Self {
            sink,
            count,
            own: (worker == writer).then_some(part),
            parts: Vec::new(),
            arrived: Vec::new(),
            frontier: i64::MIN,
            awaits_snapshot: false,
            outcome: Ok(()),
        }));
        let shared = Rc::clone(&outlet);
        answers.sink(Exchange::new(writer_of), "Write", move |(input, frontier)| {
            let outlet = &mut *shared.borrow_mut();
            input.for_each(|capability, events| {
                let (stamp, takes_notes) = (capability.least().copied(), outlet.sink.takes_notes());
                outlet.arrived.extend(events.drain(..).map(|event| Answer::new(event, stamp, takes_notes)));
            });
            outlet.frontier = frontier.frontier().first().copied().unwrap_or(NEVER);
            outlet.write();
        });
        outlet
    }

    fn write(&mut self) {
        for part in &mut self.parts {
            let has_news = part.written < self.frontier
                || self.arrived.iter().any(|answer| answer.is_before(self.frontier));
            part.waiting.append(&mut self.arrived);
            if has_news && !self.awaits_snapshot && self.outcome.is_ok() {
                self.outcome = part.write(self.frontier);
            }
        }
    }
}

impl<K: Data, V: Data, W: Writer<K, V>> OpenPart<K, V, W> {
    fn write(&mut self, frontier: i64) -> Fallible<()> {
        self.written = frontier;
        let mut new = self.take_before(frontier);
        new.retain(|answer| answer.due == AT_ONCE || !answer.is_before(self.committed));
        let place = |Answer { due, event }: &Answer<K, V>| (*due, event.time, event.order);
        new.sort_by_key(place);
        for ties in new.chunk_by_mut(|a, b| place(a) == place(b)).filter(|ties| ties.len() > 1) {
            ties.sort_by_cached_key(|Answer { event, .. }| {
                (hash::route(&event.key), hash::fingerprint(&event.value))
            });
        }
        // While the job catches up, a store must not note an earlier frontier than it has had.
        self.writer.write(new.into_iter().map(|answer| answer.event).collect(), frontier.max(self.committed))
    }

    fn take_before(&mut self, frontier: i64) -> Vec<Answer<K, V>> {
        const FEW: usize = 4096;
        let mut due = Vec::new();
        while let Some(first) = self.shelved.first_entry().filter(|first| first.get()[0].is_before(frontier))
        {
            due.append(&mut first.remove());
        }
        due.extend(self.waiting.extract_if(.., |answer| answer.is_before(frontier)));
        if self.waiting.len() > FEW + 16 * due.len() {
            self.waiting
                .drain(..)
                .for_each(|answer| self.shelved.entry(answer.due).or_default().push(answer));
        }
        due
    }
}

impl<K: Data, V: Data, S: Sink<K, V>> Drain for Outlet<K, V, S> {
    fn open(&mut self, mut stored: Vec<StoredPart>, is_resumable: bool) -> Fallible<bool> {
        if !stored.is_empty() && stored.len() != self.count && !self.sink.takes_back() {
            let name =
                "number of processes, which a sink with parts that takes nothing back has to keep,".into();
            return Err(Error::Mismatch {
                name,
                stored: stored.len().to_string(),
                current: self.count.to_string(),
            }
            .into());
        }
        let needs_snapshot = !self.sink.takes_back() || (self.sink.has_parts() && stored.len() < self.count);
        self.awaits_snapshot = is_resumable && !self.sink.takes_back() && stored.is_empty();
        let count = self.count.max(stored.len());
        let Some(own) = self.own else { return Ok(needs_snapshot) };
        stored.sort_by_key(|part| part.index);
        for index in (own..count).step_by(self.count) {
            let (mark, waiting) = stored.get(index).map(|part| (&part.mark, part.waiting.as_ref())).unzip();
            let mark = mark.map(|mark| mark.open("a sink's mark")).transpose()?;
            let waiting =
                waiting.flatten().map_or(Ok(Vec::new()), |waiting| waiting.open("a sink's answers"))?;
            let writer = self.sink.open(Part { index, count, mark, is_resumable })?;
            let committed = writer.committed();
            self.parts.push(OpenPart {
                index,
                writer,
                waiting,
                shelved: BTreeMap::new(),
                written: i64::MIN,
                committed,
            });
        }
        // The dataflow has run while the inputs were opened.
        self.write();
        Ok(needs_snapshot)
    }

    fn release(&mut self) {
        if std::mem::take(&mut self.awaits_snapshot) {
            self.write();
        }
    }

    fn drop_arrived(&mut self) {
        self.arrived = Vec::new();
    }

    fn takes_back(&self) -> bool {
        self.sink.takes_back()
    }

    fn committed(&self) -> i64 {
        self.parts.iter().map(|part| part.committed).fold(i64::MIN, i64::max)
    }

    fn frontier(&mut self) -> Fallible<i64> {
        std::mem::replace(&mut self.outcome, Ok(())).map(|()| self.frontier)
    }

    fn prepare(&mut self) -> Fallible<Vec<StoredPart>> {
        self.frontier()?;
        let store = |part: &mut OpenPart<K, V, S::Writer>| {
            part.waiting.splice(..0, std::mem::take(&mut part.shelved).into_values().flatten());
            let waiting = (!part.waiting.is_empty()).then(|| Sealed::of(&part.waiting)).transpose()?;
            Ok(StoredPart { index: part.index, mark: Sealed::of(&part.writer.prepare()?)?, waiting })
        };
        self.parts.iter_mut().map(store).collect()
    }

    fn finish(&mut self) -> Fallible<()> {
        self.parts.drain(..).try_for_each(|part| part.writer.finish())
    }
}
