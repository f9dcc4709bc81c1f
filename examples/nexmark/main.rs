//! Five queries of the Nexmark benchmark, each timed on one worker and checked against plain loops.
//!
//! `cargo run --release --example nexmark -- [EVENTS]`

mod loops;
mod queries;

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;
use std::time::Instant;

use nexmark::config::NexmarkConfig;
use serde::{Deserialize, Serialize};
use timely::WorkerConfig;
use timely::communication::Allocator;
use timely::dataflow::operators::{Inspect, Probe};
use timely::worker::Worker;
use timely_windows::{Event, Refresh, Result, Source};

/// All prices, and then the three ranks of query 15.
const PRICE_BANDS: [Range<usize>; 4] = [0..usize::MAX, 0..10_000, 10_000..1_000_000, 1_000_000..usize::MAX];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Bid {
    auction: usize,
    bidder: usize,
    price: usize,
}

/// What the queries read of an event.
#[derive(Clone, Serialize, Deserialize)]
enum Action {
    Join { person: usize, name: Box<str> },
    Sell { seller: usize },
    Bid(Bid),
}

impl Action {
    fn of(event: nexmark::event::Event) -> Self {
        use nexmark::event::Event::{Auction, Bid as Offer, Person};
        match event {
            Person(person) => Self::Join { person: person.id, name: person.name.into() },
            Auction(auction) => Self::Sell { seller: auction.seller },
            Offer(bid) => Self::Bid(Bid { auction: bid.auction, bidder: bid.bidder, price: bid.price }),
        }
    }

    fn bid(self) -> Option<Bid> {
        if let Self::Bid(bid) = self { Some(bid) } else { None }
    }

    fn name(&self) -> Option<String> {
        if let Self::Join { name, .. } = self { Some(name.to_string()) } else { None }
    }

    fn person(&self) -> usize {
        match *self {
            Self::Join { person, .. }
            | Self::Sell { seller: person }
            | Self::Bid(Bid { bidder: person, .. }) => person,
        }
    }
}

/// A window's start and end, a key, and an answer.
type Row<K, A> = (i64, i64, K, A);

/// Runs a query, and prints its rate.
fn run<K: Clone + 'static, A: Clone + 'static>(
    name: &str,
    log: &[(i64, Action)],
    query: fn(queries::Actions<'_>) -> queries::Rows<'_, K, A>,
) -> Result<Vec<Row<K, A>>> {
    let mut worker = Worker::new(WorkerConfig::default(), Allocator::Thread(Default::default()), None);
    let (rows, started) = (Rc::new(RefCell::new(Vec::new())), Instant::now());
    let mut source = worker.dataflow(|scope| {
        let ((source, actions), rows) = (Source::new(scope, 0), rows.clone());
        query(actions)?.probe_with(source.probe()).inspect(move |event| {
            let Refresh { start, end, answer, .. } = event.value.clone();
            rows.borrow_mut().push((start, end, event.key.clone(), answer));
        });
        Result::<_>::Ok(source)
    })?;
    let events =
        (0..).zip(log).map(|(order, (time, action))| Event::new(*time as u64, order, (), action.clone()));
    source.send_all(&mut worker, events);
    drop(source);
    while worker.step() {}
    let rate = log.len() as f64 / started.elapsed().as_secs_f64() / 1e6;
    println!("{name}: {} rows, at {rate:.1} million events a second", rows.borrow().len());
    Ok(rows.take())
}

fn check<K: Ord, A: Ord>(mut found: Vec<Row<K, A>>, mut expected: Vec<Row<K, A>>) {
    found.sort();
    expected.sort();
    assert!(!found.is_empty() && found == expected, "the plain loops give other rows");
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let count = std::env::args().nth(1).map_or(Ok(10_000_000), |count| count.parse())?;
    let generator =
        nexmark::EventGenerator::new(NexmarkConfig { base_time: 1_700_006_400_000, ..Default::default() });
    let log =
        &Vec::from_iter(generator.take(count).map(|event| (event.timestamp() as i64, Action::of(event))));

    let mut hottest = run("q5", log, queries::q5)?;
    hottest.iter_mut().for_each(|(.., (_, auctions))| auctions.sort_unstable());
    check(hottest, loops::q5(log));
    check(run("q7", log, queries::q7)?, loops::q7(log));
    check(run("q8", log, queries::q8)?, loops::q8(log));
    check(run("q11", log, queries::q11)?, loops::q11(log));
    check(run("q15", log, queries::q15)?, loops::q15(log));
    println!("all five equal the plain loops");
    Ok(())
}
