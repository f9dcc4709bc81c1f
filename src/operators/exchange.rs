//! Carries parcels to their workers. It knows no key or value, so it is compiled once for each timestamp.

use std::cell::OnceCell;
use std::io::Write;

use timely::Accountable;
use timely::bytes::arc::Bytes;
use timely::communication::Push;
use timely::dataflow::channels::pact::DistributorPact;
use timely::dataflow::channels::pushers::exchange::Distributor;
use timely::dataflow::channels::{ContainerBytes, Message, Stamp};

use crate::engine::parcel::{Load, Packet, Parcel};

/// The container of an exchange.
#[derive(Default)]
pub(crate) struct Parcels {
    pub parcels: Vec<Parcel>,
    /// The packets of each parcel. timely asks for their length before it asks for them.
    encoded: OnceCell<Vec<Vec<Vec<u8>>>>,
}

impl From<Vec<Parcel>> for Parcels {
    fn from(parcels: Vec<Parcel>) -> Self {
        Self { parcels, encoded: OnceCell::new() }
    }
}

impl Accountable for Parcels {
    fn record_count(&self) -> i64 {
        self.parcels.len() as i64
    }
}

/// On the wire, a list is its length in 8 bytes and then its items, and bytes are padded to whole words.
const WORD: usize = 8;

impl Parcels {
    fn encoded(&self) -> &[Vec<Vec<u8>>] {
        let encode = |parcel: &Parcel| parcel.packets.iter().map(Packet::to_bytes).collect();
        self.encoded.get_or_init(|| self.parcels.iter().map(encode).collect())
    }

    fn write(&self, put: &mut dyn FnMut(&[u8])) {
        put(&(self.parcels.len() as u64).to_le_bytes());
        for (parcel, packets) in self.parcels.iter().zip(self.encoded()) {
            put(&(parcel.load as u64).to_le_bytes());
            put(&(packets.len() as u64).to_le_bytes());
            for packet in packets {
                put(&(packet.len() as u64).to_le_bytes());
                put(packet);
                put(&[0; WORD][..packet.len().next_multiple_of(WORD) - packet.len()]);
            }
        }
    }
}

fn take_length(bytes: &mut &[u8]) -> usize {
    let (word, rest) = bytes.split_first_chunk().expect("timely delivers whole messages");
    *bytes = rest;
    u64::from_le_bytes(*word) as usize
}

fn take_packet(bytes: &mut &[u8]) -> Packet {
    let length = take_length(bytes);
    let (padded, rest) = bytes.split_at(length.next_multiple_of(WORD));
    *bytes = rest;
    Packet::from_bytes(padded[..length].to_vec())
}

fn take_parcel(bytes: &mut &[u8]) -> Parcel {
    let load = Load::ALL[take_length(bytes)];
    Parcel { worker: 0, load, packets: (0..take_length(bytes)).map(|_| take_packet(bytes)).collect() }
}

impl ContainerBytes for Parcels {
    fn from_bytes(bytes: Bytes) -> Self {
        let rest = &mut &bytes[..];
        Vec::from_iter((0..take_length(rest)).map(|_| take_parcel(rest))).into()
    }

    fn length_in_bytes(&self) -> usize {
        let mut length = 0;
        self.write(&mut |bytes| length += bytes.len());
        length
    }

    fn into_bytes<W: Write>(&self, writer: &mut W) {
        self.write(&mut |bytes| writer.write_all(bytes).expect("timely has reserved room for the message"));
    }
}

/// Gives each worker its parcels in one message. timely's own exchange cuts a stream into pieces of
/// 8 KiB, which costs more wake-ups and leaves more runs to merge.
pub(crate) struct Deliver;

pub(crate) fn deliver() -> DistributorPact<fn(usize) -> Deliver> {
    DistributorPact(|_| Deliver)
}

impl Distributor<Parcels> for Deliver {
    fn partition<S: Clone, P: Push<Message<S, Parcels>>>(
        &mut self,
        all: &mut Parcels,
        stamp: &Stamp<S>,
        workers: &mut [P],
    ) {
        let mut shares: Vec<Vec<Parcel>> = workers.iter().map(|_| Vec::new()).collect();
        all.parcels.drain(..).for_each(|parcel| shares[parcel.worker].push(parcel));
        for (share, worker) in shares.into_iter().zip(workers).filter(|(share, _)| !share.is_empty()) {
            Message::push_at(&mut share.into(), stamp.clone(), worker);
        }
    }

    fn flush<S: Clone, P: Push<Message<S, Parcels>>>(&mut self, _: &Stamp<S>, _: &mut [P]) {}
}
