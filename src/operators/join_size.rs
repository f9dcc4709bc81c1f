//! The size of a join of windows.

use std::cell::RefCell;
use std::rc::Rc;

use smallvec::{SmallVec, smallvec};
use timely::dataflow::operators::Concatenate;
use timely::dataflow::operators::vec::Map;

use super::compose::Reshape;
use super::compound::{Refresh, refresh_events};
use super::rejections;
use super::screen::{Rules, screen};
use super::{Events, Output, assemble};
use crate::engine::batch::{Batch, Keys};
use crate::engine::parcel::{ByKey, Parcel, Sender};
use crate::engine::statistic::States;
use crate::error::{Error, Result};
use crate::estimate::Estimate;
use crate::event::{ALL_TIMES, Event, Key, Time};
use crate::summaries::aggregate::Aggregate;
use crate::summaries::join::{Contributions, JoinMethod, JoinSize, Part, Shard, ShardId};
use crate::window::{Pane, Periodic};
use crate::witness::Witness;

/// What a join-size operator gives back. A rejected record's value is the number of its input, from
/// 0, and its join value.
pub type JoinOutput<'scope, T, K, V> = Output<'scope, T, K, (usize, Option<V>), Refresh<JoinSize>>;

/// How many pairs an equi-join of windows would have, without making the join.
///
/// An event's value is its join value. Each key has a join of its own; use `()` for one in all.
///
/// There is an answer for each window in which any input has a record, as soon as every input's
/// frontier has reached the window's end. An input may lag, be empty or end early. Work spreads over
/// workers by join value or by cell of the sketch, and their number never changes an answer. A record
/// costs O(1). The window must be over time.
pub trait Joins<'scope, T: Time, K: Key, V: Key>: Sized {
    /// The size of the join with `other`.
    ///
    /// ```
    /// use timely::dataflow::operators::{Capture, ToStream, capture::Extract, vec::Map};
    /// use timely_windows::{Event, JoinMethod, Joins, Window};
    ///
    /// let sizes = timely::example(|scope| {
    ///     let stream = |ids: [char; 3]| ids.map(|id| Event::new(1, 0, (), id)).to_stream(scope).container::<Vec<_>>();
    ///     let window = Window::time(10).unwrap().every(10).unwrap();
    ///     let sizes = stream(['p', 'p', 'q']).join_size(stream(['p', 'p', 'r']), window, JoinMethod::exact());
    ///     sizes.unwrap().answers.map(|event| event.value.answer.pairs.value).capture()
    /// });
    /// assert_eq!(sizes.extract()[0].1, [4]);
    /// ```
    fn join_size(
        self,
        other: Self,
        window: Periodic,
        method: JoinMethod,
    ) -> Result<JoinOutput<'scope, T, K, V>>;

    /// The size of the join with itself: the sum of the squares of the values' counts.
    ///
    /// ```
    /// use timely::dataflow::operators::{Capture, ToStream, capture::Extract, vec::Map};
    /// use timely_windows::{Event, JoinMethod, Joins, Window};
    ///
    /// let sizes = timely::example(|scope| {
    ///     let ids = ['p', 'p', 'q'].map(|id| Event::new(1, 0, (), id)).to_stream(scope).container::<Vec<_>>();
    ///     let sizes = ids.self_join_size(Window::time(10).unwrap().every(10).unwrap(), JoinMethod::exact());
    ///     sizes.unwrap().answers.map(|event| event.value.answer.pairs.value).capture()
    /// });
    /// assert_eq!(sizes.extract()[0].1, [5]);
    /// ```
    fn self_join_size(self, window: Periodic, method: JoinMethod) -> Result<JoinOutput<'scope, T, K, V>>;
}

impl<'scope, T: Time, K: Key, V: Key> Joins<'scope, T, K, V> for Events<'scope, T, K, V> {
    fn join_size(
        self,
        other: Self,
        window: Periodic,
        method: JoinMethod,
    ) -> Result<JoinOutput<'scope, T, K, V>> {
        join_size_of([self, other].map(|side| side.map_values(Some)), window, method)
    }

    fn self_join_size(self, window: Periodic, method: JoinMethod) -> Result<JoinOutput<'scope, T, K, V>> {
        let output = self.clone().join_size(self, window, method)?;
        Ok(Output { rejected: rejections::filtered(output.rejected, |record| record.value.0 == 0), ..output })
    }
}

/// The size of the join of two or more inputs on one shared value, as [`Joins`] describes.
///
/// A value that is `None` or NaN matches nothing, but its row is counted.
///
/// ```
/// use timely::dataflow::operators::{Capture, ToStream, capture::Extract, vec::Map};
/// use timely_windows::{Event, JoinMethod, Window, join_size_of};
///
/// let sizes = timely::example(|scope| {
///     let side = |_| [Some(7), Some(7), None].map(|id| Event::new(1, 0, (), id)).to_stream(scope).container::<Vec<_>>();
///     let sizes = join_size_of((0..3).map(side), Window::time(10).unwrap().every(10).unwrap(), JoinMethod::exact());
///     sizes.unwrap().answers.map(|event| (event.value.answer.pairs.value, event.value.answer.rows)).capture()
/// });
/// assert_eq!(sizes.extract()[0].1, [(8, vec![3, 3, 3])]);
/// ```
pub fn join_size_of<'scope, T: Time, K: Key, V: Key>(
    inputs: impl IntoIterator<Item = Events<'scope, T, K, Option<V>>>,
    window: Periodic,
    method: JoinMethod,
) -> Result<JoinOutput<'scope, T, K, V>> {
    let inputs: Vec<_> = inputs.into_iter().collect();
    let sides = method.check_sides(inputs.len())?;
    if window.window.is_over_rows() {
        return Err(Error::setting(
            "the window",
            "over rows",
            "over time, as the inputs of a join share no rows",
        ));
    }
    let method = if window.overlaps() { method } else { method.keeping_all() };
    let scope = inputs[0].scope();
    let number =
        |(side, input): (usize, Events<'scope, T, K, _>)| input.map_values(move |value| (side, value));
    let all = scope.concatenate(inputs.into_iter().enumerate().map(number));
    let (witness, by_key) =
        (Rc::new(RefCell::new(Witness::<V>::default())), ByKey { workers: scope.peers() });
    let sender = Box::new(Spread { window, method, by_key, witness: witness.clone() });
    let rules = Rules { times: window.usable_times(T::GREATEST), refusals: Box::new(|_| Vec::new()), sender };
    let states = States::<Contributions<V>, _>::new(window.window(), Shard { method, sides })?;
    let shards = assemble::refresh(
        screen(all, rules),
        window.unfilled(),
        states,
        refresh_events::<T, (K, ShardId), _, _>(),
    );
    _ = shards.state.stages[0].annex.set(witness);
    let parts = shards.answers.map(|Event { time, order, key: (key, shard), value }| {
        Event::new(time, order, key, (shard.row, value.answer))
    });
    let period = window.steps_alone();
    let states = States::new(period.window(), Total(method))?;
    let totals = assemble::periodic_within(parts, ALL_TIMES, period, states, refresh_events());
    let answers = totals.answers.map_values(move |Refresh { end, answer, .. }| {
        let empty = || JoinSize { pairs: Estimate::exact(0), rows: vec![0; sides.into()] };
        Refresh::new(window.start_for_end(end), end, answer.unwrap_or_else(empty))
    });
    Ok(Output {
        answers,
        emptied: totals.emptied,
        rejected: shards.rejected,
        state: shards.state.and(totals.state),
    })
}

/// Deals records to their shards. Within a pane their order does not matter, so those that follow each
/// other into one shard travel as one row.
struct Spread<V> {
    window: Periodic,
    method: JoinMethod,
    by_key: ByKey,
    witness: Rc<RefCell<Witness<V>>>,
}

impl<K: Key, V: Key> Sender<K, Vec<(usize, Option<V>)>> for Spread<V> {
    fn send(&mut self, records: Batch<i64, K, Vec<(usize, Option<V>)>>, parcels: &mut Vec<Parcel>) {
        let (mut times, mut orders, mut keys) = (Vec::new(), Vec::new(), Vec::<(K, ShardId)>::new());
        let (mut values, mut pane) = (Vec::<Contributions<V>>::new(), Pane::EMPTY);
        let mut newest = [usize::MAX; 256];
        let witness = &mut *self.witness.borrow_mut();
        for (row, (side, value)) in records.values.into_iter().enumerate() {
            let (time, key) = (records.times[row], records.keys.of(row));
            pane.seek(&self.window, time);
            value.iter().for_each(|item| witness.see(item));
            self.method.spread(side as u8, value, |shard, contribution| {
                let newest = &mut newest[(usize::from(shard.row) * 32 + usize::from(shard.share)) % 256];
                let is_same = |(other_key, other): &(K, ShardId)| *other == shard && other_key == key;
                if keys.get(*newest).is_some_and(is_same) && pane.holds(times[*newest]) {
                    return values[*newest].push(contribution);
                }
                *newest = keys.len();
                times.push(time);
                orders.push(records.orders[row]);
                keys.push((key.clone(), shard));
                values.push(smallvec![contribution]);
            });
        }
        self.by_key.send(Batch::new(times, orders, Keys::each(keys), values), parcels);
    }
}

/// Adds up the shards' parts, row by row of the sketch.
#[derive(Clone)]
struct Total(JoinMethod);

impl Aggregate for Total {
    type Input = (u8, Part);
    type Partial = SmallVec<[Part; 1]>;
    type Output = JoinSize;

    fn lift(&self, (row, part): &(u8, Part)) -> Self::Partial {
        std::iter::repeat_n(Part::default(), usize::from(*row)).chain([part.clone()]).collect()
    }

    fn combine(&self, older: &Self::Partial, newer: &Self::Partial) -> Self::Partial {
        let mut rows = older.clone();
        rows.resize(older.len().max(newer.len()), Part::default());
        rows.iter_mut().zip(newer).for_each(|(row, part)| row.add(part));
        rows
    }

    fn lower(&self, rows: Self::Partial) -> JoinSize {
        self.0.conclude(&rows)
    }
}
