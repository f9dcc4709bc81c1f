//! What travels between workers, with its types erased, so that the exchange is compiled once.

use std::any::Any;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::batch::Batch;
use super::column::Column;
use super::stored::Encoder;
use crate::event::Key;

/// A value that is encoded only if it leaves the process.
pub struct Packet(Contents);

enum Contents {
    Typed(Box<dyn Payload>),
    Encoded(Vec<u8>),
}

trait Payload: Send {
    fn encode(&self) -> Vec<u8>;
    fn into_any(self: Box<Self>) -> Box<dyn Any>;
}

struct Encodable<D> {
    value: D,
    encode: fn(&D) -> Vec<u8>,
}

impl<D: Send + 'static> Payload for Encodable<D> {
    fn encode(&self) -> Vec<u8> {
        (self.encode)(&self.value)
    }

    fn into_any(self: Box<Self>) -> Box<dyn Any> {
        Box::new(self.value)
    }
}

impl Packet {
    /// Wraps a value, which travels between processes as postcard.
    pub fn new(value: impl Serialize + Send + 'static) -> Self {
        Self::with(value, |value| {
            let mut encoder = Encoder::default();
            encoder.put(value).expect("keys, values and states must serialize");
            encoder.bytes
        })
    }

    /// The value that was wrapped, whose type the caller knows.
    pub fn open<D: DeserializeOwned + 'static>(self) -> D {
        self.open_with(|bytes| {
            postcard::from_bytes(bytes).expect("keys, values and states must deserialize as they serialize")
        })
    }

    pub(crate) fn with<D: Send + 'static>(value: D, encode: fn(&D) -> Vec<u8>) -> Self {
        Self(Contents::Typed(Box::new(Encodable { value, encode })))
    }

    pub(crate) fn open_with<D: 'static>(self, decode: fn(&[u8]) -> D) -> D {
        match self.0 {
            Contents::Typed(value) => {
                *value.into_any().downcast().expect("every worker builds the same dataflow")
            }
            Contents::Encoded(bytes) => decode(&bytes),
        }
    }

    pub(crate) fn from_bytes(bytes: Vec<u8>) -> Self {
        Self(Contents::Encoded(bytes))
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        match &self.0 {
            Contents::Typed(value) => value.encode(),
            Contents::Encoded(bytes) => bytes.clone(),
        }
    }
}

/// Rows for one worker.
pub(crate) struct Parcel {
    pub worker: usize,
    /// A batch of records. If there are `states`, it has no values, and a row for each state.
    pub rows: Packet,
    /// What the statistic made of records that were combined.
    pub states: Vec<Packet>,
}

/// Makes parcels of the batches that a screen lets through.
pub(crate) trait Sender<K, C> {
    fn send(&mut self, batch: Batch<i64, K, C>, parcels: &mut Vec<Parcel>);

    /// Ends a turn. Nothing may be held until the next.
    fn flush(&mut self, _parcels: &mut Vec<Parcel>) {}
}

/// Sends each record to the worker that owns its key.
pub(crate) struct ByKey {
    pub workers: usize,
}

impl<K: Key, C: Column> Sender<K, C> for ByKey {
    fn send(&mut self, batch: Batch<i64, K, C>, parcels: &mut Vec<Parcel>) {
        for (worker, part) in batch.by_owner(self.workers) {
            parcels.push(Parcel { worker, rows: Packet::new(part), states: Vec::new() });
        }
    }
}
