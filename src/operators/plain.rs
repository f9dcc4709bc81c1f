//! From plain `(key, value)` streams to events.

use timely::dataflow::StreamVec;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;

use super::Events;
use crate::event::{Data, Event, Key, Time};
use crate::hash;

/// Gives plain `(key, value)` records the time of their message.
pub trait IntoEvents<'scope, T: Time, K: Key, V: Data> {
    /// Makes an event of each record, at once.
    ///
    /// Such records have no order within one time, so they are ordered by a hash of their value,
    /// which is the same on any number of workers. If their order matters, as in a row window, build
    /// [`Event`]s yourself. That is also much faster than a timestamp for each record.
    ///
    /// ```
    /// use timely::dataflow::operators::{Capture, ToStream, capture::Extract, vec::Map};
    /// use timely_windows::{IntoEvents, Sliding, Sum, Window};
    ///
    /// let sums = timely::example(|scope| {
    ///     let events = [('a', 1u8), ('a', 2)].to_stream(scope).container::<Vec<_>>().into_events();
    ///     events.sliding(Window::time(10).unwrap(), Sum).unwrap().answers.map(|sum| sum.value).capture()
    /// });
    /// assert_eq!(sums.extract()[0].1, [Some(3), Some(3)]);
    /// ```
    fn into_events(self) -> Events<'scope, T, K, V>;
}

/// An event for a record that has no order of its own.
pub(crate) fn unordered<T, K, V: Data>(time: T, key: K, value: V) -> Event<T, K, V> {
    Event::new(time, hash::fingerprint(&value), key, value)
}

impl<'scope, T: Time, K: Key, V: Data> IntoEvents<'scope, T, K, V> for StreamVec<'scope, T, (K, V)> {
    fn into_events(self) -> Events<'scope, T, K, V> {
        self.unary(Pipeline, "IntoEvents", |_, _| {
            |input, output| {
                input.for_each(|capability, records| {
                    // An empty stamp stays empty, so the next operator reports these records.
                    let time = capability.least().copied().unwrap_or_else(T::minimum);
                    let mut events: Vec<_> =
                        records.drain(..).map(|(key, value)| unordered(time, key, value)).collect();
                    output.session(&capability).give_container(&mut events);
                });
            }
        })
    }
}
