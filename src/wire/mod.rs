//! abomonation as the wire format between processes, for events of plain numbers.
//!
//! The operators send columns between processes as postcard, which packs each number. This format
//! copies the columns' bytes instead, and works only between copies of one binary. It is never used
//! for a file.

#[allow(unsafe_code)]
mod raw;

use timely::dataflow::Stream;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;

use crate::engine::batch::{Batch, Codes, Keys};
use crate::engine::column::gather;
use crate::engine::parcel::{Packet, Parcel};
use crate::event::{Key, Time};
use crate::operators::Events;
use crate::operators::columns::{ColumnStream, Columns};
use crate::operators::exchange::{Parcels, deliver};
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
        exchange(self, |events| Batch::from_events(events.drain(..)), Batch::into_events)
    }
}

impl<T: Time + Plain, K: Key + Plain, V: Plain> ExchangePlain for ColumnStream<'_, T, K, V> {
    fn exchange_plain(self) -> Self {
        Self(exchange(self.0, |columns| std::mem::take(&mut columns.0), Columns))
    }
}

type Plainly<T, K, V> = Batch<T, K, Vec<V>>;

fn exchange<'scope, T: Time + Plain, K: Key + Plain, V: Plain, C: timely::Container>(
    stream: Stream<'scope, T, C>,
    take: fn(&mut C) -> Plainly<T, K, V>,
    give: fn(Plainly<T, K, V>) -> C,
) -> Stream<'scope, T, C> {
    let workers = stream.scope().peers();
    let parcels = stream.unary(Pipeline, "Pack", move |_, _| {
        move |input, output| {
            input.for_each(|capability, message| {
                let parcel = |(worker, part)| Parcel::of_records(worker, Packet::with(part, encode));
                let parcels: Vec<_> = take(message).by_owner(workers).into_iter().map(parcel).collect();
                output.session(&capability).give_container(&mut Parcels::from(parcels));
            });
        }
    });
    parcels.unary(deliver(), "ExchangePlain", move |_, _| {
        move |input, output| {
            input.for_each(|capability, message: &mut Parcels| {
                for batch in message.parcels.drain(..).flat_map(|parcel| parcel.packets) {
                    output.session(&capability).give_container(&mut give(batch.open_with(decode)));
                }
            });
        }
    })
}

/// The four columns, one after another.
fn encode<T: Plain, K: Plain, V: Plain>(batch: &Plainly<T, K, V>) -> Vec<u8> {
    let Keys { list, codes } = &batch.keys;
    let mut bytes = Vec::with_capacity(batch.times.len() * size_of::<(T, u64, K, V)>());
    raw::encode(&batch.times, &mut bytes);
    raw::encode(&batch.orders, &mut bytes);
    match codes {
        Codes::Own => raw::encode(list, &mut bytes),
        Codes::Same => raw::encode(&list.repeat(batch.times.len()), &mut bytes),
        Codes::Listed(codes) => raw::encode(&gather(list, codes), &mut bytes),
    }
    raw::encode(&batch.values, &mut bytes);
    bytes
}

fn decode<T: Plain, K: Plain, V: Plain>(mut bytes: &[u8]) -> Plainly<T, K, V> {
    let rows = bytes.len() / size_of::<(T, u64, K, V)>();
    let (times, orders) = (raw::decode(&mut bytes, rows), raw::decode(&mut bytes, rows));
    let keys = Keys::each(raw::decode(&mut bytes, rows));
    Batch::new(times, orders, keys, raw::decode(&mut bytes, rows))
}
