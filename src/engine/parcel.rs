//! What travels between workers, with its types erased, so that the exchange is compiled once.

use std::any::Any;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::batch::Batch;
use super::column::Column;
use super::stored::Encoder;
use crate::event::Key;
use crate::window::{Pane, Periodic};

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
            encoder.put_view(value).expect("keys, values and states must serialize");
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

/// Something for one worker.
pub(crate) struct Parcel {
    pub worker: usize,
    pub load: Load,
    pub packets: Vec<Packet>,
}

/// What the packets of a parcel are.
#[derive(Clone, Copy)]
pub(crate) enum Load {
    /// A batch.
    Records,
    /// A batch with no values, and then what the statistic made of the records that each row stands for.
    Combined,
    /// The start of a pane that has a record.
    Newest,
}

impl Load {
    /// In the order of their numbers.
    pub const ALL: [Self; 3] = [Self::Records, Self::Combined, Self::Newest];
}

impl Parcel {
    pub fn of_records(worker: usize, batch: Packet) -> Self {
        Self { worker, load: Load::Records, packets: vec![batch] }
    }
}

/// Makes parcels of the batches that a screen lets through.
pub(crate) trait Sender<K, C> {
    fn send(&mut self, batch: Batch<i64, K, C>, parcels: &mut Vec<Parcel>);

    /// If it does nothing but send each record to its owner: among how many workers.
    fn only_deals_among(&self) -> Option<usize> {
        None
    }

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
            parcels.push(Parcel::of_records(worker, Packet::new(part)));
        }
    }

    fn only_deals_among(&self) -> Option<usize> {
        Some(self.workers)
    }
}

/// Also tells every worker of the newest pane that has a record, which is how far windows are filled.
pub(crate) struct Announce<K, C> {
    sender: Box<dyn Sender<K, C>>,
    periodic: Periodic,
    workers: usize,
    /// The last time of the pane that was last announced.
    told: i64,
}

impl<K, C> Announce<K, C> {
    pub fn new(sender: Box<dyn Sender<K, C>>, periodic: Periodic, workers: usize) -> Self {
        Self { sender, periodic, workers, told: i64::MIN }
    }
}

impl<K, C> Sender<K, C> for Announce<K, C> {
    fn send(&mut self, batch: Batch<i64, K, C>, parcels: &mut Vec<Parcel>) {
        let (mut pane, mut news) = (Pane::EMPTY, None);
        for &time in batch.times.iter().rev() {
            if time > self.told {
                pane.seek(&self.periodic, time);
                if pane.refresh.is_some() {
                    (self.told, news) = (pane.last, Some(pane.first));
                }
            }
        }
        if let Some(newest) = news {
            let notice = |worker| Parcel { worker, load: Load::Newest, packets: vec![Packet::new(newest)] };
            parcels.extend((0..self.workers).map(notice));
        }
        self.sender.send(batch, parcels);
    }

    fn flush(&mut self, parcels: &mut Vec<Parcel>) {
        self.sender.flush(parcels);
    }
}
