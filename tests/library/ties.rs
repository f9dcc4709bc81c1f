//! Records that tie on time and order, and keys that are equal in different forms.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicU64, Ordering};

use serde::{Deserialize, Serialize, Serializer};
use timely::dataflow::operators::ToStream;
use timely::dataflow::operators::vec::Map;
use timely_windows::*;

use crate::support::dataflow::{Bag, Input, on_workers, run};

fn values<A>(answers: Vec<(u8, i64, A)>) -> Vec<A> {
    answers.into_iter().map(|(_, _, value)| value).collect()
}

/// The values in the order in which an operator takes them.
fn as_taken<'s>(events: Events<'s, i64, u8, u64>) -> Events<'s, i64, u8, u64> {
    events.sliding_map(Window::rows(1).unwrap(), Count, |value, _| value).unwrap().answers
}

#[test]
fn the_next_operator_takes_tied_answers_as_they_were_given() {
    let rows = Window::rows(100).unwrap();
    for (seed, order) in (0..12).zip([0, 5, u64::MAX].into_iter().cycle()) {
        let (events, workers) = (vec![Event::new(1, order, 0, 7); 8], 1 + seed as usize % 2);
        let counts = Vec::from_iter(1..=8);
        let sliding = run(seed, workers, &events, move |e| as_taken(e.sliding(rows, Count).unwrap().answers));
        let changes = run(seed, workers, &events, move |e| as_taken(e.changes(rows, Count).unwrap().answers));
        let periodic = run(seed, workers, &events, move |e| {
            let refreshes = e.periodic(rows.every(1).unwrap(), Count).unwrap().answers;
            as_taken(refreshes.map(|e| Event::new(e.time, e.order, e.key, e.value.answer)))
        });
        assert_eq!(
            [sliding, changes, periodic].map(values),
            [counts.clone(), counts.clone(), counts],
            "seed {seed}"
        );
    }
}

#[cfg(feature = "differential")]
#[test]
fn a_collection_holds_the_last_of_tied_answers() {
    for count in 2..=8 {
        let updates = run(count, 2, &vec![Event::new(1, 0, 0, 7); count as usize], |events| {
            let counts = events.changes(Window::rows(100).unwrap(), Count).unwrap().into_collection();
            counts.collection.inner.map(|((key, count), time, diff)| Event::new(time, 0, key, (count, diff)))
        });
        let mut held = HashMap::<_, isize>::new();
        values(updates).into_iter().for_each(|(count, diff)| *held.entry(count).or_default() += diff);
        held.retain(|_, copies| *copies != 0);
        assert_eq!(held, [(count, 1)].into());
    }
}

#[test]
fn arrival_does_not_choose_between_the_two_zeros() {
    let window = Window::time(10).unwrap();
    let mut seen = HashSet::new();
    for seed in 0..20 {
        let events = [0.0, -0.0].map(|zero: f64| Event::new(1, 0, 0, zero));
        let periodic = run(seed, 1 + seed as usize % 3, &events, move |events| {
            events.periodic(window.every(10).unwrap(), (Max, Min)).unwrap().answers
        });
        let sliding =
            run(seed, 1, &events, move |events| events.sliding(window, (Max, Min)).unwrap().answers);
        seen.extend([periodic[0].2.answer, sliding[0].2].map(|answer| format!("{answer:?}")));
    }
    assert_eq!(seen.len(), 1, "{seen:?}");
}

/// For each record, its key and its count so far; and how many different ones there were.
fn counted<K: Key + Sync>(keys: Vec<K>) -> (Vec<(K, u64)>, u64) {
    let (counts, different) = (Bag::new(), Bag::new());
    let bags = (counts.clone(), different.clone());
    on_workers(3, move |worker| {
        let own = (0..)
            .zip(keys.clone())
            .skip(worker.index())
            .step_by(3)
            .map(|(time, key)| Event::new(time, 0, key, ()));
        worker.dataflow::<i64, _, _>(|scope| {
            let (events, window) = (own.to_stream(scope).container::<Vec<_>>(), Window::time(1000).unwrap());
            bags.0.collect(events.clone().sliding(window, Count).unwrap().answers.map(|e| (e.key, e.value)));
            let items = events.map(|e| Event::new(e.time, 0, (), e.key));
            bags.1.collect(items.periodic(window.every(1000).unwrap(), Distinct).unwrap().answers);
        });
    });
    (counts.take(), different.take()[0].value.answer)
}

#[test]
fn maps_and_sets_are_one_key_in_any_order() {
    let labels = || (HashMap::from([(1u8, 'a'), (2, 'b'), (3, 'c')]), HashSet::from([4u8, 5, 6]));
    let swapped = (HashMap::from([(1, 'b'), (2, 'a'), (3, 'c')]), labels().1);
    let (counts, different) = counted(std::iter::repeat_with(labels).take(100).chain([swapped]).collect());
    assert_eq!((counts.iter().map(|(_, count)| *count).max(), different), (Some(100), 2));
}

#[test]
fn a_key_of_either_zero_is_reported_as_the_positive_one() {
    let (counts, different) = counted(vec![-0.0f64, 0.0, -0.0]);
    assert_eq!((counts.iter().map(|(_, count)| *count).max(), different), (Some(3), 1));
    assert!(counts.iter().all(|(key, _)| key.is_sign_positive()), "{counts:?}");
}

static HASHED: AtomicU64 = AtomicU64::new(0);

/// A value that counts how often it is hashed.
#[derive(Clone, Deserialize)]
struct Watched(u64);

impl Serialize for Watched {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        HASHED.fetch_add(1, Ordering::Relaxed);
        self.0.serialize(serializer)
    }
}

#[test]
fn the_work_on_tied_records_after_a_gap_is_linear() {
    const KEYS: u64 = 20_000;
    let answers = Bag::new();
    let bag = answers.clone();
    on_workers(1, move |worker| {
        let mut input = Input::new();
        let window = Window::time(24).unwrap().every(1).unwrap();
        worker.dataflow(|scope| {
            let unmerged = algebra::transform(|value: &Watched| value.0 as f64, Variance);
            bag.collect(input.to_stream(scope).periodic(window, unmerged).unwrap().answers.map(drop));
        });
        for time in [0, 24] {
            // Sparse records in the same message, each of which has many refreshes before it.
            (1..time).for_each(|time| input.send(Event::new(time, 0, 0, Watched(0))));
            (0..2 * KEYS).for_each(|index| input.send(Event::new(time, 0, index / 2, Watched(index))));
            input.advance_to(time + 1);
            worker.step();
        }
    });
    assert_eq!(answers.take().len() as u64, 48 * KEYS);
    assert!((4 * KEYS..=8 * KEYS).contains(&HASHED.load(Ordering::Relaxed)), "{HASHED:?}");
}

#[test]
fn changes_works_out_one_answer_for_a_key_and_a_time() {
    static ANSWERS: AtomicU64 = AtomicU64::new(0);
    let counts = timely::execute_directly(|worker| {
        let counts = Bag::new();
        worker.dataflow(|scope| {
            let events = (0..1000).map(|order| Event::new(5i64, order, order as u8 % 2, ()));
            let counted = algebra::finish(Count, |count| {
                ANSWERS.fetch_add(1, Ordering::Relaxed);
                count
            });
            let changes =
                events.to_stream(scope).container::<Vec<_>>().changes(Window::time(10).unwrap(), counted);
            counts.collect_events(changes.unwrap().answers);
        });
        counts
    });
    assert_eq!(counts.by_key(), [(0, 5, 500), (0, 15, 0), (1, 5, 500), (1, 15, 0)]);
    assert_eq!(ANSWERS.load(Ordering::Relaxed), 4);
}
