//! A broker that only serves one topic from memory, on loopback.
//!
//! The broker of the tests ignores the size of a fetch, and sends a whole partition at once. This one keeps to it, and
//! takes next to no time, so the clients alone are measured.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::time::Duration;

pub const TOPIC: &str = "readings";
const BATCH: usize = 1000;

const PRODUCE: i16 = 0;
const FETCH: i16 = 1;
const LIST_OFFSETS: i16 = 2;
const METADATA: i16 = 3;
const FIND_COORDINATOR: i16 = 10;
const API_VERSIONS: i16 = 18;
/// The one version of each request. A client reads today's batches only from a broker that can also take them.
const VERSIONS: [(i16, i16); 6] =
    [(PRODUCE, 3), (FETCH, 4), (LIST_OFFSETS, 1), (METADATA, 1), (FIND_COORDINATOR, 0), (API_VERSIONS, 0)];

/// Appends numbers, each in the width of its type.
macro_rules! put {
    ($to:expr, $($number:expr),+) => {{ $($to.extend_from_slice(&$number.to_be_bytes());)+ }};
}

fn put_text(to: &mut Vec<u8>, text: &str) {
    put!(to, text.len() as i16);
    to.extend(text.as_bytes());
}

fn put_varint(to: &mut Vec<u8>, number: i64) {
    let mut rest = ((number << 1) ^ (number >> 63)) as u64;
    while rest >= 0x80 {
        to.push(rest as u8 | 0x80);
        rest >>= 7;
    }
    to.push(rest as u8);
}

pub struct Partition {
    batches: Vec<Vec<u8>>,
    end: i64,
}

impl Partition {
    pub fn of(values: &[String]) -> Self {
        let batches = values.chunks(BATCH).enumerate().map(|(index, values)| batch(index * BATCH, values));
        Self { batches: batches.collect(), end: values.len() as i64 }
    }
}

/// It has no checksum, which clients do not check by default.
fn batch(first: usize, values: &[String]) -> Vec<u8> {
    let (mut body, mut whole, count) = (Vec::new(), Vec::new(), values.len() as i32);
    let (no_checksum, no_attributes, timestamp) = (0u32, 0i16, 1_700_000_000_000i64);
    put!(
        body,
        0i32,
        2u8,
        no_checksum,
        no_attributes,
        count - 1,
        timestamp,
        timestamp,
        -1i64,
        -1i16,
        -1i32,
        count
    );
    for (delta, value) in values.iter().enumerate() {
        let mut record = vec![0, 0];
        [delta as i64, -1, value.len() as i64].into_iter().for_each(|number| put_varint(&mut record, number));
        record.extend(value.bytes().chain([0]));
        put_varint(&mut body, record.len() as i64);
        body.extend(record);
    }
    put!(whole, first as i64, body.len() as i32);
    [whole, body].concat()
}

struct Request<'a>(&'a [u8]);

impl Request<'_> {
    fn number(&mut self, bytes: usize) -> i64 {
        let taken = self.0.split_off(..bytes).unwrap();
        taken[1..].iter().fold((taken[0] as i8).into(), |number, byte| number << 8 | i64::from(*byte))
    }

    fn skip_text(&mut self) {
        let length = self.number(2).max(0);
        self.0.split_off(..length as usize).unwrap();
    }

    /// Reads up to the partitions of its one topic, begins their answer, and says how many they are.
    fn partitions(&mut self, answer: &mut Vec<u8>) -> i64 {
        assert_eq!(self.number(4), 1);
        self.skip_text();
        let count = self.number(4);
        put!(answer, 1i32);
        put_text(answer, TOPIC);
        put!(answer, count as i32);
        count
    }
}

pub fn start(partitions: Vec<Partition>) -> SocketAddr {
    let (listener, partitions) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(partitions));
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        for (client, partitions) in listener.incoming().flatten().zip(std::iter::repeat(partitions)) {
            std::thread::spawn(move || serve(client, &partitions));
        }
    });
    address
}

fn serve(mut client: TcpStream, partitions: &[Partition]) -> io::Result<()> {
    client.set_nodelay(true)?;
    let (port, mut answer) = (i32::from(client.local_addr()?.port()), Vec::new());
    let put_this_broker = |answer: &mut Vec<u8>| {
        put!(answer, 1i32);
        put_text(answer, "127.0.0.1");
        put!(answer, port);
    };
    loop {
        let mut length = [0; 4];
        client.read_exact(&mut length)?;
        let mut bytes = vec![0; u32::from_be_bytes(length) as usize];
        client.read_exact(&mut bytes)?;
        let mut request = Request(&bytes);
        let [api, version, correlation] = [2, 2, 4].map(|bytes| request.number(bytes));
        request.skip_text();
        answer.clear();
        put!(answer, 0i32, correlation as i32);
        match api as i16 {
            API_VERSIONS => {
                const UNSUPPORTED_VERSION: i16 = 35;
                put!(answer, if version == 0 { 0 } else { UNSUPPORTED_VERSION }, VERSIONS.len() as i32);
                VERSIONS.iter().for_each(|(api, version)| put!(answer, api, version, version));
            }
            FIND_COORDINATOR => {
                put!(answer, 0i16);
                put_this_broker(&mut answer);
            }
            METADATA => {
                put!(answer, 1i32);
                put_this_broker(&mut answer);
                describe(partitions.len() as i32, &mut answer);
            }
            LIST_OFFSETS => list_offsets(request, partitions, &mut answer),
            FETCH => fetch(request, partitions, &mut answer),
            other => panic!("a reader has no use for request {other}"),
        }
        let length = answer.len() as i32 - 4;
        answer[..4].copy_from_slice(&length.to_be_bytes());
        client.write_all(&answer)?;
    }
}

fn describe(partitions: i32, answer: &mut Vec<u8>) {
    let (no_rack, this_broker, one) = (-1i16, 1i32, 1i32);
    put!(answer, no_rack, this_broker, one, 0i16);
    put_text(answer, TOPIC);
    put!(answer, 0u8, partitions);
    (0..partitions)
        .for_each(|index| put!(answer, 0i16, index, this_broker, one, this_broker, one, this_broker));
}

fn list_offsets(mut request: Request<'_>, partitions: &[Partition], answer: &mut Vec<u8>) {
    const LATEST: i64 = -1;
    let _replica = request.number(4);
    for _ in 0..request.partitions(answer) {
        let [index, time] = [4, 8].map(|bytes| request.number(bytes));
        put!(
            answer,
            index as i32,
            0i16,
            -1i64,
            if time == LATEST { partitions[index as usize].end } else { 0 }
        );
    }
}

fn fetch(mut request: Request<'_>, partitions: &[Partition], answer: &mut Vec<u8>) {
    let [_replica, longest_wait, ..] = [4, 4, 4, 4, 1].map(|bytes| request.number(bytes));
    let mut has_any = false;
    put!(answer, 0i32);
    for _ in 0..request.partitions(answer) {
        let [index, offset, most_bytes] = [4, 8, 4].map(|bytes| request.number(bytes));
        let Partition { batches, end } = &partitions[index as usize];
        let rest = if offset < *end { &batches[offset as usize / BATCH..] } else { &[] };
        let sent = &rest[..rest.len().min((most_bytes as usize / batches[0].len()).max(1))];
        put!(answer, index as i32, 0i16, end, end, 0i32, sent.iter().map(Vec::len).sum::<usize>() as i32);
        sent.iter().for_each(|batch| answer.extend_from_slice(batch));
        has_any |= !sent.is_empty();
    }
    if !has_any {
        std::thread::sleep(Duration::from_millis(longest_wait as u64));
    }
}
