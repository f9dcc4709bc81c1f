//! Collections in and out, for differential dataflow.
//!
//! Differential's own state is not in a snapshot. So after a restore, each collection whose
//! [`state`](Collected::state) is tracked starts with its whole contents. All start at one time: the snapshot's
//! frontier, or that of a tracked operator which was still behind it. For that, a tracked collection keeps its
//! updates until every tracked operator has passed them. An operator that is fed from a collection sees those contents
//! again, so it should not be tracked itself.
//!
//! A [`Job`](crate::job::Job) sees to all of this. Its collections start at `i64::MIN`, and no window or sink behind
//! one gets anything twice.

mod history;

use std::collections::VecDeque;
use std::marker::PhantomData;

use differential_dataflow::VecCollection;
use timely::dataflow::StreamVec;
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Concat, OkErr};

use crate::engine::ledger::Track;
use crate::engine::reactive::Reactor;
use crate::engine::stored::{Decoder, Encoder};
use crate::error::{Reason, Rejected};
use crate::event::{Data, Event, Key, NEVER, Time};
use crate::operators::assemble::{Reaction, reactive};
use crate::operators::plain::unordered;
use crate::operators::rejections;
use crate::operators::state::{Name, OperatorState};
use crate::operators::{Events, Output};
use crate::summaries::summary::{Place, bytes_of};
use crate::window::Window;
use history::collect;

/// A collection of `(key, D)` that was made from events with values `V`.
#[non_exhaustive]
pub struct Collected<'scope, T: Time, K: 'static, V, D: 'static> {
    /// The collection.
    pub collection: VecCollection<'scope, T, (K, D)>,
    /// The events that were not used.
    pub rejected: StreamVec<'scope, T, Rejected<Event<T, K, V>>>,
    /// This worker's share of the state.
    pub state: OperatorState,
}

/// Makes any differential operator windowed.
pub trait WindowContents<'scope, T: Time, K: Key, V: Data> {
    /// The collection that holds, at each time, the `(key, value)` of every record in the window.
    ///
    /// The updates of time `t` appear as soon as the input frontier is past `t`. It stores the
    /// window's records, and each costs O(1).
    ///
    /// ```
    /// use timely::dataflow::operators::{Capture, ToStream, capture::Extract};
    /// use timely_windows::{Event, Window, differential::WindowContents};
    ///
    /// let updates = timely::example(|scope| {
    ///     let events = [Event::new(3, 0, 'a', 7)].to_stream(scope).container::<Vec<_>>();
    ///     events.contents(Window::time(10).unwrap()).collection.inner.capture()
    /// });
    /// assert_eq!(updates.extract()[0].1, [(('a', 7), 3, 1), (('a', 7), 13, -1)]);
    /// ```
    fn contents(self, window: Window) -> Collected<'scope, T, K, V, V>;
}

impl<'scope, T: Time, K: Key, V: Data> WindowContents<'scope, T, K, V> for Events<'scope, T, K, V> {
    fn contents(self, window: Window) -> Collected<'scope, T, K, V, V> {
        let reaction = Reaction {
            name: Name::Contents,
            settings: window.to_string(),
            window,
            refusals: Box::new(|_| Vec::new()),
            reactor: Contents { window, values: PhantomData },
        };
        let staged = reactive(self, reaction);
        let collection = collect(staged.answers, &staged.state.stages[0]);
        Collected { collection, rejected: staged.rejected, state: staged.state }
    }
}

impl<'scope, T: Time, K: Key, V, A: Data> Output<'scope, T, K, V, A> {
    /// The collection of each key's newest answer.
    ///
    /// A new answer retracts the old one, and a key is retracted when its window empties. Use it on
    /// [`changes`](crate::Sliding::changes) for answers that follow expiry too. A session is answered only
    /// once it is over, so it stays until its key's next. Updates appear when their answers do. It stores one
    /// answer for each key.
    ///
    /// ```
    /// use timely::dataflow::operators::{Capture, ToStream, capture::Extract};
    /// use timely_windows::{Count, Event, Sliding, Window};
    ///
    /// let updates = timely::example(|scope| {
    ///     let events = [Event::new(3, 0, 'a', ())].to_stream(scope).container::<Vec<_>>();
    ///     let counts = events.changes(Window::time(10).unwrap(), Count).unwrap();
    ///     counts.into_collection().collection.consolidate().inner.capture()
    /// });
    /// let updates: Vec<_> = updates.extract().into_iter().flat_map(|(_, updates)| updates).collect();
    /// assert_eq!(updates, [(('a', 1), 3, 1), (('a', 1), 13, -1)]);
    /// ```
    pub fn into_collection(self) -> Collected<'scope, T, K, V, A> {
        let answers = self.answers.map(|answer| answer.map(Some));
        let retracts = self.state.stages.last().is_none_or(|stage| stage.name != Name::Sessions);
        let emptied = self.emptied.flat_map(move |emptied| retracts.then(|| emptied.map(|()| None)));
        let reaction = Reaction {
            name: Name::Newest,
            settings: String::new(),
            window: Window::INSTANT,
            refusals: Box::new(|_| Vec::new()),
            reactor: Newest(PhantomData),
        };
        let newest = reactive(answers.concat(emptied), reaction);
        newest.state.stages[0].stamps.follows.set(self.state.stages.last().map(|stage| stage.stamps.clone()));
        Collected {
            collection: collect(newest.answers, &newest.state.stages[0]),
            rejected: self.rejected,
            state: self.state.and(newest.state),
        }
    }
}

/// The events of an append-only collection, and the updates that broke that promise.
pub type Appended<'scope, T, K, V> =
    (Events<'scope, T, K, V>, StreamVec<'scope, T, Rejected<((K, V), T, isize)>>);

/// Takes a collection as the input of a window.
pub trait AppendOnly<'scope, T: Time, K: Key, V: Data> {
    /// Makes an event of each copy that an update adds, at once, and rejects each retraction.
    ///
    /// Events of one time are ordered as by [`IntoEvents`](crate::IntoEvents). Updates are taken as
    /// they come, so consolidate first a collection in which some cancel out.
    ///
    /// ```
    /// use differential_dataflow::AsCollection;
    /// use timely::dataflow::operators::{Capture, ToStream, capture::Extract, vec::Map};
    /// use timely_windows::differential::AppendOnly;
    ///
    /// let (added, refused) = timely::example(|scope| {
    ///     let updates = [(('a', 7), 0, 2), (('a', 7), 1, -1)].to_stream(scope).container::<Vec<_>>();
    ///     let (events, rejected) = updates.as_collection().appended();
    ///     (events.map(|event| event.value).capture(), rejected.map(|rejected| rejected.record).capture())
    /// });
    /// assert_eq!(added.extract()[0].1, [7, 7]);
    /// assert_eq!(refused.extract()[0].1, [(('a', 7), 1, -1)]);
    /// ```
    fn appended(self) -> Appended<'scope, T, K, V>;
}

impl<'scope, T: Time, K: Key, V: Data> AppendOnly<'scope, T, K, V> for VecCollection<'scope, T, (K, V)> {
    fn appended(self) -> Appended<'scope, T, K, V> {
        let (added, retracted): (StreamVec<_, _>, _) = self.inner.ok_err(|update| match update {
            ((key, value), time, copies @ 0..) => Ok((unordered(time, key, value), copies as usize)),
            record => Err(Rejected { record, reason: Reason::Retraction }),
        });
        (
            added.flat_map(|(event, copies)| std::iter::repeat_n(event, copies)),
            rejections::filtered(retracted, |_| true),
        )
    }
}

struct Contents<V> {
    window: Window,
    values: PhantomData<V>,
}

/// A window's values, with their positions.
type Held<V> = VecDeque<(i64, V)>;

impl<V> Contents<V> {
    fn retract(held: &mut Held<V>, before: i64, updates: &mut Vec<(V, isize)>) {
        while let Some((_, value)) = held.pop_front_if(|(position, _)| *position < before) {
            updates.push((value, -1));
        }
    }

    fn next_expiry(&self, held: &Held<V>, track: Track) -> i64 {
        match held.front() {
            Some((oldest, _)) if !self.window.is_over_rows() => oldest.saturating_add(self.window.size()),
            _ => track.empties(self.window),
        }
    }
}

impl<V: Data> Reactor for Contents<V> {
    type Value = V;
    type State = Held<V>;
    type Answer = (V, isize);

    fn start(&self) -> Held<V> {
        VecDeque::new()
    }

    fn record(&self, held: &mut Held<V>, at: Place, value: V, updates: &mut Vec<(V, isize)>) {
        held.push_back((at.position, value.clone()));
        updates.push((value, 1));
        Self::retract(held, self.window.start_for(at.position), updates);
    }

    fn review(&self, held: &mut Held<V>, track: Track, _: &mut Vec<(V, isize)>) -> i64 {
        self.next_expiry(held, track)
    }

    fn due(&self, held: &mut Held<V>, track: Track, now: i64, updates: &mut Vec<(V, isize)>) -> Option<i64> {
        if track.empties(self.window) <= now {
            Self::retract(held, NEVER, updates);
            return None;
        }
        if !self.window.is_over_rows() {
            Self::retract(held, self.window.start_for(now), updates);
        }
        Some(self.next_expiry(held, track))
    }

    fn save(&self, held: &Held<V>, to: &mut Encoder) -> postcard::Result<()> {
        to.put(held)
    }

    fn restore(&self, from: &mut Decoder<'_>) -> postcard::Result<Held<V>> {
        from.take()
    }

    fn resume(&self, held: &Held<V>, track: Track, updates: &mut Vec<(V, isize)>) -> i64 {
        updates.extend(held.iter().map(|(_, value)| (value.clone(), 1)));
        self.next_expiry(held, track)
    }

    fn bytes(&self, held: &Held<V>) -> usize {
        bytes_of(held)
    }
}

/// Keeps each key's newest answer. `None` says that the key is gone, and outranks all of its time.
struct Newest<A>(PhantomData<A>);

struct Kept<A> {
    answer: Option<A>,
    /// A key that is gone is freed within the same time, so no snapshot holds this.
    is_gone: bool,
}

impl<A: Data> Reactor for Newest<A> {
    type Value = Option<A>;
    type State = Kept<A>;
    type Answer = (A, isize);

    fn start(&self) -> Kept<A> {
        Kept { answer: None, is_gone: false }
    }

    fn record(&self, kept: &mut Kept<A>, _: Place, value: Option<A>, updates: &mut Vec<(A, isize)>) {
        let Some(answer) = value else { return kept.is_gone = true };
        updates.extend(kept.answer.replace(answer.clone()).map(|old| (old, -1)));
        updates.push((answer, 1));
    }

    fn review(&self, kept: &mut Kept<A>, track: Track, _: &mut Vec<(A, isize)>) -> i64 {
        if kept.is_gone { track.last } else { NEVER }
    }

    fn due(&self, kept: &mut Kept<A>, _: Track, _: i64, updates: &mut Vec<(A, isize)>) -> Option<i64> {
        updates.extend(kept.answer.take().map(|old| (old, -1)));
        None
    }

    fn save(&self, kept: &Kept<A>, to: &mut Encoder) -> postcard::Result<()> {
        to.put(&kept.answer)
    }

    fn restore(&self, from: &mut Decoder<'_>) -> postcard::Result<Kept<A>> {
        Ok(Kept { answer: from.take()?, is_gone: false })
    }

    fn resume(&self, kept: &Kept<A>, _: Track, updates: &mut Vec<(A, isize)>) -> i64 {
        updates.extend(kept.answer.clone().map(|answer| (answer, 1)));
        NEVER
    }

    fn bytes(&self, kept: &Kept<A>) -> usize {
        bytes_of(&kept.answer)
    }
}
