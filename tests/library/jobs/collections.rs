//! Jobs with differential's operators between a collection and a window or a sink.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use differential_dataflow::operators::Iterate;
use rand::RngExt;
use timely::dataflow::operators::vec::Map;
use timely_windows::differential::{AppendOnly, WindowContents};
use timely_windows::job::{Ending, Job};
use timely_windows::*;

use super::ends::{Ledger, Row, Topic};
use super::{on, saving, sorted};
use crate::support::dataflow::Record;
use crate::support::{seeded, without_hanging};

const SIZE: i64 = 50;
const FOR_EVER: u64 = 1 << 40;

/// Writes how each key's number of joined pairs changes, how the square of its number of records changes,
/// and a window's count of the first topic's records.
fn run(job: Job, topics: &[Topic; 2], ledgers: &[Ledger; 3]) -> Result<Ending, Error> {
    let (topics, ledgers, left) = (topics.clone(), ledgers.clone(), topics[0].batches_left.clone());
    let job = job.stop_when(move || left.load(Relaxed) <= 0);
    without_hanging(move || {
        job.run(move |flow| {
            let window = Window::time(SIZE as u64)?;
            let [first, second] = topics.each_ref().map(|topic| flow.read(topic));
            let all = first.clone().contents(Window::rows(FOR_EVER)?).collection;
            let [first, second] = [first, second].map(|events| events.contents(window).collection);

            let pairs = first.clone().join_map(second.clone(), |key, _, _| *key).inner;
            flow.write(pairs.map(|(key, time, diff)| Event::new(time, 0, key, diff as i64)), &ledgers[0]);
            let counts = first.concat(second).map(|(key, _)| key).count().inner;
            let square = |((key, count), time, diff): ((u8, isize), i64, isize)| {
                Event::new(time, 0, key, (count * count * diff) as i64)
            };
            flow.write(counts.map(square), &ledgers[1]);
            let counts = all.appended().0.sliding(window, Count)?.answers;
            flow.write(counts.map_values(|count| count as i64), &ledgers[2]);
            Ok(())
        })
    })
}

fn count_at(records: &[Record], key: u8, time: i64) -> i64 {
    records.iter().filter(|record| record.key == key && (0..SIZE).contains(&(time - record.time))).count()
        as i64
}

fn net(rows: impl IntoIterator<Item = Row>) -> BTreeMap<(i64, u8), i64> {
    let mut net = BTreeMap::new();
    rows.into_iter().for_each(|(time, key, change)| *net.entry((time, key)).or_insert(0) += change);
    net.retain(|_, change| *change != 0);
    net
}

/// How a function of each key's two counts changes, from scratch.
fn changes(sides: &[Vec<Record>; 2], of: fn([i64; 2]) -> i64) -> BTreeMap<(i64, u8), i64> {
    let at = |key, time| of(sides.each_ref().map(|side| count_at(side, key, time)));
    let edges =
        sides.iter().flatten().flat_map(|record| [0, SIZE].map(|age| (record.time + age, record.key)));
    let mut all =
        BTreeMap::from_iter(edges.map(|(time, key)| ((time, key), at(key, time) - at(key, time - 1))));
    all.retain(|_, change| *change != 0);
    all
}

#[test]
fn what_is_behind_a_collection_gets_each_update_once_through_stops() {
    let mut stops = 0;
    for seed in 0..10 {
        let (rng, topics) = (&mut seeded(seed), [Topic::random(seed, 3), Topic::random(99 + seed, 1)]);
        let (folder, ledgers) = (tempfile::tempdir().unwrap(), [(); 3].map(|()| Ledger::default()));
        let mut ending = Ending::Stopped;
        while ending == Ending::Stopped {
            topics[0].batches_left.store(rng.random_range(1..40), Relaxed);
            ending = run(saving(rng.random_range(1..=3), folder.path()), &topics, &ledgers).unwrap();
            stops += usize::from(ending == Ending::Stopped);
        }
        let sides = topics.each_ref().map(|topic| topic.judged().0);
        assert!(net(ledgers[0].rows()) == changes(&sides, |[a, b]| a * b), "seed {seed}");
        assert!(net(ledgers[1].rows()) == changes(&sides, |[a, b]| (a + b).pow(2)), "seed {seed}");
        let count = |at: &Record| (at.time, at.key, count_at(&sides[0], at.key, at.time));
        assert!(sorted(ledgers[2].rows()) == sorted(sides[0].iter().map(count).collect()), "seed {seed}");

        topics[0].batches_left.store(i64::MAX, Relaxed);
        let unbroken = [(); 3].map(|()| Ledger::default());
        run(on(1), &topics, &unbroken).unwrap();
        assert!(ledgers[1].rows() == unbroken[1].rows(), "seed {seed}");
    }
    assert!(stops > 20, "{stops}");
}

#[test]
fn a_snapshot_and_a_rebuild_wait_for_a_long_loop() {
    const ROUNDS: i64 = 1500;
    let records =
        [(1, ROUNDS), (40, 0), (41, 0), (42, 0)].map(|(time, value)| Event::new(time, 0, time as u8, value));
    let (topic, ledger) = (Topic::of(vec![("list".into(), records.to_vec())]), Ledger::default());
    let folder = tempfile::tempdir().unwrap();
    let endings = [2, i64::MAX].map(|batches| {
        topic.batches_left.store(batches, Relaxed);
        let (topic, ledger, left) = (topic.clone(), ledger.clone(), topic.batches_left.clone());
        let job = saving(2, folder.path()).stop_when(move || left.load(Relaxed) <= 0);
        let ending = job.run(move |flow| {
            let starts = flow.read(&topic).contents(Window::time(1000)?).collection;
            let ends = starts.iterate(|_, left| left.map(|(key, left)| (key, (left - 1).max(0))).distinct());
            flow.write(
                ends.inner
                    .map(|((key, left), time, diff)| Event::new(time, 0, key, (left + 1) * diff as i64)),
                &ledger,
            );
            Ok(())
        });
        ending.unwrap()
    });
    assert_eq!(endings, [Ending::Stopped, Ending::Finished]);
    let lives =
        records.iter().flat_map(|start| [(start.time, start.key, 1), (start.time + 1000, start.key, -1)]);
    assert_eq!(net(ledger.rows()), net(lives));
}

#[test]
fn a_new_partition_of_an_input_that_had_ended_is_refused() {
    let (folder, ledgers) = (tempfile::tempdir().unwrap(), [(); 3].map(|()| Ledger::default()));
    let topics = |lists| {
        [Topic::random(1, 3), Topic::of((0..lists).map(|list: u8| (list.to_string(), Vec::new())).collect())]
    };
    let first = topics(1);
    first[0].batches_left.store(20, Relaxed);
    assert_eq!(run(saving(1, folder.path()), &first, &ledgers).unwrap(), Ending::Stopped);
    let error = run(saving(1, folder.path()), &topics(2), &ledgers).unwrap_err().to_string();
    assert!(error.contains("`1` comes too late"), "{error}");
}
