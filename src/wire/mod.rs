//! abomonation as the wire format between processes, for events of plain numbers.
//!
//! timely sends a `Vec` between processes as bincode. This format copies the records' bytes instead,
//! which is faster, and works only between copies of one binary. It is never used for a file.

#[allow(unsafe_code)]
mod raw;

use std::io::Write;

use timely::Accountable;
use timely::bytes::arc::Bytes;
use timely::dataflow::channels::ContainerBytes;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;

use crate::event::{Event, Key, Time};
use crate::operators::Events;
use crate::operators::route::{Batch, by_key};
pub use raw::Plain;

/// Moves events between processes as their bytes.
pub trait ExchangePlain {
    /// Sends each event, at once, to the worker that owns its key. A window operator that follows
    /// then has nothing left to send, and so nothing to combine before sending either.
    ///
    /// ```
    /// use timely::dataflow::operators::{Capture, ToStream, capture::Extract, vec::Map};
    /// use timely_windows::{Event, Max, Sliding, Window, wire::ExchangePlain};
    ///
    /// let maxima = timely::example(|scope| {
    ///     let events = [Event::new(0, 0, 7u64, 3i64)].to_stream(scope).container::<Vec<_>>().exchange_plain();
    ///     events.sliding(Window::rows(5).unwrap(), Max).unwrap().answers.map(|max| max.value).capture()
    /// });
    /// assert_eq!(maxima.extract()[0].1, [Some(3)]);
    /// ```
    ///
    /// A record with padding or a pointer does not compile:
    ///
    /// ```compile_fail,E0599
    /// use timely::dataflow::operators::ToStream;
    /// use timely_windows::{Event, wire::ExchangePlain};
    ///
    /// timely::example(|scope| {
    ///     [Event::new(0, 0, 7u64, (1u8, 2u64))].to_stream(scope).container::<Vec<Event<_, _, (u8, u64)>>>().exchange_plain();
    /// });
    /// ```
    fn exchange_plain(self) -> Self;
}

impl<T: Time + Plain, K: Key + Plain, V: Plain> ExchangePlain for Events<'_, T, K, V> {
    fn exchange_plain(self) -> Self {
        let packed = self.unary(Pipeline, "Pack", |_, _| {
            |input, output| {
                input.for_each(|capability, events| {
                    output.session(&capability).give_container(&mut Packed(std::mem::take(events)));
                });
            }
        });
        packed.unary(by_key(), "ExchangePlain", |_, _| {
            |input, output| {
                input.for_each(|capability, packed: &mut Packed<T, K, V>| {
                    output.session(&capability).give_container(&mut packed.0);
                });
            }
        })
    }
}

struct Packed<T, K, V>(Vec<Event<T, K, V>>);

impl<T, K, V> Default for Packed<T, K, V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T, K, V> Accountable for Packed<T, K, V> {
    fn record_count(&self) -> i64 {
        self.0.record_count()
    }
}

impl<T, K, V> Batch for Packed<T, K, V> {
    type Item = Event<T, K, V>;

    fn events(&mut self) -> &mut Vec<Self::Item> {
        &mut self.0
    }
}

impl<T: Plain, K: Plain, V: Plain> ContainerBytes for Packed<T, K, V> {
    fn from_bytes(bytes: Bytes) -> Self {
        Self(
            raw::decode(&bytes)
                .map(|(time, order, key, value)| Event::new(time, order, key, value))
                .collect(),
        )
    }

    fn length_in_bytes(&self) -> usize {
        self.0.len() * size_of::<(T, u64, K, V)>()
    }

    fn into_bytes<W: Write>(&self, writer: &mut W) {
        for event in &self.0 {
            raw::encode(&(event.time, event.order, event.key, event.value), writer);
        }
    }
}
