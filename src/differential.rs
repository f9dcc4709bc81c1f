//! Collections in and out, for differential dataflow.
//!
//! Differential's own state is not in a snapshot. So after a restore, each collection made here
//! starts with its whole contents, at the snapshot's frontier.

use std::collections::VecDeque;
use std::marker::PhantomData;
use std::rc::Rc;
use std::vec::IntoIter;

use differential_dataflow::{AsCollection, VecCollection};
use timely::dataflow::StreamVec;
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Concat, OkErr};

use crate::error::{Reason, Rejected};
use crate::event::{ALL_TIMES, Data, Event, Key, NEVER, Time};
use crate::operators::keyed::{Answered, Logic, Turn, keyed};
use crate::operators::plain::unordered;
use crate::operators::screen::screen;
use crate::operators::state::OperatorState;
use crate::operators::track::Track;
use crate::operators::{Events, Output};
use crate::table::Slot;
use crate::window::Window;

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
        let screened = screen(self, ALL_TIMES, |_| Ok(()));
        let logic = Contents { window, values: PhantomData };
        let Answered { answers, state, .. } =
            keyed(screened.accepted, screened.stamps, "contents", &window.to_string(), logic);
        Collected { collection: collect(answers), rejected: screened.rejected, state }
    }
}

impl<'scope, T: Time, K: Key, V, A: Data> Output<'scope, T, K, V, A> {
    /// The collection of each key's newest answer.
    ///
    /// A new answer retracts the old one, and a key is retracted when its window empties. Use it on
    /// [`changes`](crate::Sliding::changes) for answers that follow expiry too. Updates appear when
    /// their answers do. It stores one answer for each key.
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
        let emptied = self.emptied.map(|emptied| emptied.map(|()| None));
        let newest = keyed(answers.concat(emptied), Rc::default(), "newest", "", Newest(PhantomData));
        Collected {
            collection: collect(newest.answers),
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
        (added.flat_map(|(event, copies)| std::iter::repeat_n(event, copies)), retracted)
    }
}

fn collect<'scope, T: Time, K: Key, D: Data>(
    updates: Events<'scope, T, K, (D, isize)>,
) -> VecCollection<'scope, T, (K, D)> {
    updates.map(|Event { time, key, value: (data, diff), .. }| ((key, data), time, diff)).as_collection()
}

fn update<T: Time, K: Clone, D>(time: i64, key: &K, data: D, diff: isize) -> Event<T, K, (D, isize)> {
    Event::new(T::from_ticks(time), 0, key.clone(), (data, diff))
}

struct Contents<V> {
    window: Window,
    values: PhantomData<V>,
}

impl<V: Data> Contents<V> {
    /// Retracts the records before a position.
    fn retract<T: Time, K: Key>(before: i64, slot: Slot, time: i64, turn: &mut Turn<T, K, Self>) {
        while let Some((_, value)) =
            turn.keys.state(slot).state.pop_front_if(|(position, _)| *position < before)
        {
            turn.announce(slot, time, (value, -1));
        }
    }
}

impl<T: Time, K: Key, V: Data> Logic<T, K> for Contents<V> {
    type Input = V;
    type State = Track<VecDeque<(i64, V)>>;
    type Answer = (V, isize);

    fn record(&mut self, events: &mut IntoIter<Event<T, K, V>>, turn: &mut Turn<T, K, Self>) {
        let Some(event) = events.next() else { return };
        let time = event.time.ticks();
        let slot = turn.keys.slot(&event.key, || Track::start(self.window, time, VecDeque::new()));
        let track = turn.keys.state(slot);
        let position = track.step(self.window, time);
        track.state.push_back((position, event.value.clone()));
        turn.answers.push(event.map(|value| (value, 1)));
        Self::retract(self.window.start_for(position), slot, time, turn);
    }

    fn due(&mut self, slot: Slot, time: i64, turn: &mut Turn<T, K, Self>) {
        let empties = turn.keys.state(slot).empties(self.window);
        if empties <= time {
            Self::retract(NEVER, slot, time, turn);
            turn.keys.free(slot);
        } else if self.window.is_over_rows() {
            turn.keys.wake(slot, empties);
        } else {
            Self::retract(self.window.start_for(time), slot, time, turn);
            let oldest = turn.keys.state(slot).state.front().map_or(NEVER, |(position, _)| *position);
            turn.keys.wake(slot, oldest.saturating_add(self.window.size()));
        }
    }

    fn resume(&mut self, frontier: i64, turn: &mut Turn<T, K, Self>) {
        for (key, track) in turn.keys.iter() {
            turn.answers.extend(track.state.iter().map(|(_, value)| update(frontier, key, value.clone(), 1)));
        }
    }
}

/// Keeps each key's newest answer. `None` says that the key is gone, and outranks all of its time.
struct Newest<A>(PhantomData<A>);

impl<T: Time, K: Key, A: Data> Logic<T, K> for Newest<A> {
    type Input = Option<A>;
    type State = Option<A>;
    type Answer = (A, isize);

    fn record(&mut self, events: &mut IntoIter<Event<T, K, Option<A>>>, turn: &mut Turn<T, K, Self>) {
        let Some(Event { time, key, value, .. }) = events.next() else { return };
        let (time, slot) = (time.ticks(), turn.keys.slot(&key, || (None, NEVER)));
        let Some(answer) = value else { return turn.keys.wake(slot, time) };
        let old = turn.keys.state(slot).replace(answer.clone());
        turn.answers.extend(old.map(|old| update(time, &key, old, -1)));
        turn.answers.push(update(time, &key, answer, 1));
    }

    fn due(&mut self, slot: Slot, time: i64, turn: &mut Turn<T, K, Self>) {
        if let Some(old) = turn.keys.state(slot).take() {
            turn.announce(slot, time, (old, -1));
        }
        turn.keys.free(slot);
    }

    fn resume(&mut self, frontier: i64, turn: &mut Turn<T, K, Self>) {
        let held =
            turn.keys.iter().filter_map(|(key, answer)| Some(update(frontier, key, answer.clone()?, 1)));
        turn.answers.extend(held);
    }
}
