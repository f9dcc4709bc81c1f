//! Collections in and out, against differential's own operators.

use std::collections::BTreeMap;

use differential_dataflow::VecCollection;
use rand::RngExt;
use timely::dataflow::operators::vec::{Filter, Map};
use timely_windows::differential::WindowContents;
use timely_windows::snapshot::{Folder, Snapshots};
use timely_windows::*;

use crate::joins::{join, sided};
use crate::support::dataflow::{Bag, Input, events, on_workers, run};
use crate::support::seeded;

type Updates<D> = Vec<(u8, i64, (D, isize))>;

fn updates<D: Clone + 'static>(
    collection: VecCollection<'_, i64, (u8, D)>,
) -> Events<'_, i64, u8, (D, isize)> {
    collection.inner.map(|((key, data), time, diff)| Event::new(time, 0, key, (data, diff)))
}

fn consolidated<D: Ord>(updates: Updates<D>) -> BTreeMap<(u8, i64, D), isize> {
    let mut net = BTreeMap::new();
    updates
        .into_iter()
        .for_each(|(key, time, (data, diff))| *net.entry((key, time, data)).or_default() += diff);
    net.retain(|_, diff| *diff != 0);
    net
}

#[test]
fn the_collection_of_changes_is_differentials_reduce_of_the_contents() {
    for seed in 0..60 {
        let rng = &mut seeded(seed);
        let (size, events) = (rng.random_range(1..40), events(rng, 300, 4));
        let rows = Window::rows(size).unwrap();
        let window = [Window::time(size).unwrap(), rows, rows.idle_timeout(5).unwrap()][seed as usize % 3];
        let ours = run(seed, 3, &events, move |e| {
            updates(e.changes(window, (Max, Count)).unwrap().into_collection().collection)
        });
        let theirs = run(seed, 2, &events, move |events| {
            updates(events.contents(window).collection.reduce(|_, values, output| {
                let count: isize = values.iter().map(|(_, copies)| copies).sum();
                output.push(((values.last().map(|(value, _)| **value), count as u64), 1));
            }))
        });
        assert!(!ours.is_empty());
        assert_eq!(consolidated(ours), consolidated(theirs), "seed {seed}");
    }
}

#[test]
fn the_exact_join_size_is_differentials_join_and_count() {
    for seed in 0..40 {
        let rng = &mut seeded(seed);
        let (window, events) = (Window::time(rng.random_range(1..50)).unwrap(), sided(rng, 2));
        let periodic = window.every(rng.random_range(1..20)).unwrap();
        let sizes =
            run(seed, 3, &events, move |events| join(events, 2, periodic, JoinMethod::exact()).answers);
        let counts = run(seed, 2, &events, move |events| {
            let side = |side| {
                let own = events.clone().filter(move |event| event.value.0 == side);
                own.contents(window).collection.flat_map(|(key, (_, value))| Some(((key, value?), ())))
            };
            updates(side(0).join(side(1)).map(|((key, _), _)| key).count())
        });
        for (key, time, refresh) in sizes {
            let so_far = counts.iter().filter(|update| update.0 == key && update.1 <= time);
            let count: isize = so_far.map(|(.., (count, diff))| count * diff).sum();
            assert_eq!(refresh.answer.pairs.value, count as u128, "seed {seed}");
        }
    }
}

#[test]
fn a_refresh_retracts_the_one_before_and_an_empty_window_retracts_the_key() {
    let events = [1, 2, 12].map(|time| Event::new(time, 0, 0, 0));
    let got = run(0, 2, &events, |events| {
        let counts = events.periodic(Window::time(10).unwrap().every(10).unwrap(), Count).unwrap();
        updates(counts.into_collection().collection.map(|(key, refresh)| (key, refresh.answer)))
    });
    assert_eq!(got, [(0, 9, (2, 1)), (0, 19, (2, -1)), (0, 19, (1, 1)), (0, 29, (1, -1))]);
}

#[test]
fn after_a_restore_a_collection_starts_with_its_contents() {
    let folder = tempfile::tempdir().unwrap();
    let session = || {
        let path = folder.path().to_owned();
        let bags = timely::execute_directly(move |worker| {
            let mut snapshots = Snapshots::open(worker, Folder::new(path), &[]).unwrap();
            let (mut input, contents, counts) = (Input::new(), Bag::new(), Bag::new());
            worker.dataflow(|scope| {
                let (events, window) = (input.to_stream(scope), Window::time(10).unwrap());
                let (held, counted) = (
                    events.clone().contents(window),
                    events.changes(window, Count).unwrap().into_collection(),
                );
                snapshots.track("contents", &held.state).unwrap();
                snapshots.track("counts", &counted.state).unwrap();
                contents.collect_events(updates(held.collection));
                counts.collect_events(updates(counted.collection));
            });
            if snapshots.frontier::<i64>().is_none() {
                input.send(Event::new(1, 0, 0, 7u64));
                input.advance_to(5);
                snapshots.take(worker, 5, &()).unwrap();
            }
            [contents, counts]
        });
        bags.map(|bag| consolidated(bag.by_key()))
    };
    let alive_from = |time| [7, 1].map(|data| BTreeMap::from([((0, time, data), 1), ((0, 11, data), -1)]));
    assert_eq!(session(), alive_from(1));
    assert_eq!(session(), alive_from(5));
}

#[test]
fn a_collection_that_was_ahead_at_the_snapshot_starts_with_the_others() {
    let sent = [(0, 5), (1, 12), (0, 30), (2, 41), (1, 44)];
    for has_ended in [false, true] {
        let folder = tempfile::tempdir().unwrap();
        for (workers, start, stop) in [(2, 0, 20), (3, 20, 35), (1, 35, 36)] {
            let (path, seen) = (folder.path().to_owned(), Bag::new());
            let bag = seen.clone();
            on_workers(workers, move |worker| {
                let mut snapshots = Snapshots::open(worker, Folder::new(&path), &[]).unwrap();
                let (mut ahead, mut behind) = (Input::new(), Input::<i64, Event<i64, u8, ()>>::new());
                worker.dataflow(|scope| {
                    let held = ahead.to_stream(scope).contents(Window::time(20).unwrap());
                    snapshots.track("ahead", &held.state).unwrap();
                    bag.collect_events(updates(held.collection));
                    let counts = behind.to_stream(scope).sliding(Window::rows(1).unwrap(), Count).unwrap();
                    snapshots.track("behind", &counts.state).unwrap();
                });
                let own = sent.iter().filter(|_| start == 0 && worker.index() == 0);
                own.for_each(|&(key, time)| ahead.send(Event::new(time, 0, key, time)));
                ahead.advance_to(50);
                let _open = (!has_ended).then_some(ahead);
                behind.advance_to(stop);
                snapshots.take_now(worker, &()).unwrap();
            });
            let lives = sent.iter().flat_map(|&(key, time)| {
                [(key, time.max(start), (time, 1)), (key, (time + 20).max(start), (time, -1))]
            });
            assert_eq!(consolidated(seen.by_key()), consolidated(lives.collect()), "{has_ended} {start}");
        }
    }
}

#[test]
fn a_collection_outlasts_a_snapshot_after_the_end_of_all_inputs() {
    let folder = tempfile::tempdir().unwrap();
    for (values, since) in [(&[7u8][..], 3), (&[], i64::MIN), (&[], i64::MIN)] {
        let (path, seen) = (folder.path().to_owned(), Bag::new());
        let bag = seen.clone();
        on_workers(1, move |worker| {
            let (mut snapshots, mut input) =
                (Snapshots::open(worker, Folder::new(&path), &[]).unwrap(), Input::new());
            worker.dataflow(|scope| {
                let held = input.to_stream(scope).contents(Window::rows(2).unwrap());
                snapshots.track("held", &held.state).unwrap();
                bag.collect_events(updates(held.collection));
            });
            values.iter().for_each(|&value| input.send(Event::new(3, 0, 0, value)));
            drop(input);
            snapshots.take_now(worker, &()).unwrap();
        });
        assert_eq!(seen.by_key(), [(0, since, (7, 1))]);
    }
}

#[test]
fn a_total_so_far_is_retracted_at_the_end_of_its_period() {
    let events =
        [(0, 95), (1, 99), (1, 100), (2, 5), (2, 101)].map(|(key, time)| Event::new(time, 0, key, 0u32));
    let totals = run(0, 2, &events, |events| {
        updates(events.framed(Grid::time(100).unwrap().so_far(), Count).unwrap().into_collection().collection)
    });
    let lives = [(0, 95, 100), (1, 99, 200), (2, 5, 100), (2, 101, 200)];
    let expected = lives.iter().flat_map(|&(key, from, to)| [((key, from, 1), 1), ((key, to, 1), -1)]);
    assert_eq!(consolidated(totals), expected.collect());
}

#[test]
fn a_session_stays_in_its_collection_until_the_next() {
    let counts = Bag::new();
    let bag = counts.clone();
    timely::execute_directly(move |worker| {
        let mut input = Input::new();
        worker.dataflow(|scope| {
            let sessions = input.to_stream(scope).sessions(Session::gap(5).unwrap(), Count).unwrap();
            let counts = sessions.into_collection().collection.map(|(key, session)| (key, session.answer));
            bag.collect_events(updates(counts));
        });
        [1, 2, 20].into_iter().for_each(|time| input.send(Event::new(time, 0, 0, 7u64)));
    });
    let expected = BTreeMap::from([((0, 7, 2), 1), ((0, 25, 2), -1), ((0, 25, 1), 1)]);
    assert_eq!(consolidated(counts.by_key()), expected);
}
