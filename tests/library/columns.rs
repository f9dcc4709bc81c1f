//! Input by column, and streams that are long enough for large batches and for sweeps of idle keys.

use std::collections::BTreeMap;

use rand::RngExt;
use timely::dataflow::operators::Probe;
use timely_windows::columns::{ColumnSource, Columns, Keys};
use timely_windows::*;

use crate::support::dataflow::{Bag, on_workers};
use crate::support::{Rng, seeded};

type Row = Event<i64, String, i64>;
/// The count, the sum and the max.
type Triple = (u64, Option<i128>, Option<i64>);

const LATENESS: i64 = 300;

/// Stretches of one key, of a few, and of keys that hardly come back, with and without ties and disorder.
fn rows(rng: &mut Rng) -> Vec<Row> {
    let (mut rows, mut time) = (Vec::new(), 0);
    while rows.len() < 30_000 {
        let (keys, first) = ([1, 1, 5, 1_000_000][rng.random_range(0..4)], rng.random_range(0..3));
        let (least_step, disorder) = (rng.random_range(0..2), [0, 0, LATENESS][rng.random_range(0..3)]);
        for _ in 0..rng.random_range(1..6000) {
            time += rng.random_range(least_step..2);
            let key = format!("key {}", first + rng.random_range(0..keys));
            rows.push(Event::new(
                time - rng.random_range(0..=disorder),
                rows.len() as u64,
                key,
                rng.random_range(-99..99),
            ));
        }
    }
    rows
}

fn columns(rng: &mut Rng, rows: &[Row]) -> Columns<i64, String, i64> {
    let (times, orders, keys, values): (_, _, Vec<_>, _) =
        rows.iter().map(|row| (row.time, row.order, row.key.clone(), row.value)).collect();
    let keys = if keys.iter().all(|key| *key == keys[0]) {
        Keys::one(keys[0].clone())
    } else if rng.random() {
        Keys::each(keys)
    } else {
        let mut dictionary = [&keys[..], &["unused".into()]].concat();
        dictionary.sort();
        dictionary.dedup_by(|a, b| a == b && rng.random_ratio(9, 10));
        let codes = keys.iter().map(|key| dictionary.binary_search(key).unwrap() as u32).collect();
        Keys::coded(dictionary, codes)
    };
    Columns::new(times, orders, keys, values).unwrap()
}

fn triple(rows: &[&Row], from: i64, to: i64) -> Triple {
    let held = &rows[rows.partition_point(|row| row.time < from)..rows.partition_point(|row| row.time < to)];
    let values = held.iter().map(|row| row.value);
    (held.len() as u64, Some(values.clone().map(i128::from).sum()), values.max())
}

#[test]
fn long_streams_of_columns_equal_recomputation() {
    for seed in 0..6 {
        let rng = &mut seeded(seed);
        let (rows, size, period) = (rows(rng), rng.random_range(1..400), rng.random_range(40..900));
        let (maxima, refreshes, emptied) = (Bag::new(), Bag::new(), Bag::new());
        let (sent, bags) = (rows.clone(), (maxima.clone(), refreshes.clone(), emptied.clone()));
        on_workers(seed as usize % 3 + 1, move |worker| {
            let mut source = worker.dataflow(|scope| {
                let ((source, stream), window) =
                    (ColumnSource::new(scope, LATENESS as u64), Window::time(size).unwrap());
                let sliding = stream.clone().sliding_max(window).unwrap();
                bags.0.collect_events(sliding.answers.probe_with(source.probe()));
                bags.2.collect_events(sliding.emptied);
                bags.1.collect_events(
                    stream.periodic(window.every(period).unwrap(), (Count, Sum, Max)).unwrap().answers,
                );
                source
            });
            let length = [700, 20_000][seed as usize / 3];
            for batch in sent.chunks(length).skip(worker.index()).step_by(worker.peers()) {
                source.send(worker, columns(&mut seeded(batch[0].order), batch));
            }
        });

        let mut by_key = BTreeMap::<_, Vec<_>>::new();
        rows.iter().for_each(|row| by_key.entry(row.key.clone()).or_default().push(row));
        let (mut all_maxima, mut all_refreshes, mut all_emptied) = (Vec::new(), Vec::new(), Vec::new());
        for (key, mut rows) in by_key {
            rows.sort_by_key(|row| row.time);
            let mut ends: Vec<i64> = Vec::new();
            for (index, &Row { time, .. }) in rows.iter().copied().enumerate() {
                all_maxima.push((key.clone(), time, triple(&rows, time - size + 1, time + 1).2));
                if rows.get(index + 1).is_none_or(|next| next.time > time + size) {
                    all_emptied.push((key.clone(), time + size, ()));
                }
                let first_end =
                    (time.div_euclid(period) * period).max(ends.last().copied().unwrap_or(i64::MIN)) + period;
                ends.extend((first_end..=time + size).step_by(period as usize));
            }
            all_refreshes
                .extend(ends.iter().map(|&end| (key.clone(), end - 1, triple(&rows, end - size, end))));
        }
        assert!(maxima.by_key() == all_maxima && emptied.by_key() == all_emptied, "seed {seed}");
        let refreshes =
            refreshes.by_key().into_iter().map(|(key, time, refresh)| (key, time, refresh.answer));
        assert!(refreshes.eq(all_refreshes), "seed {seed}");
    }
}

#[test]
fn rows_that_cannot_be_used_leave_as_events() {
    let (sums, rejected) = timely::execute_directly(|worker| {
        let (sums, rejected) = (Bag::new(), Bag::new());
        let mut source = worker.dataflow(|scope| {
            let (source, stream) = ColumnSource::new(scope, 2);
            let output = stream.sliding(Window::time(10).unwrap(), Sum).unwrap();
            sums.collect(output.answers);
            rejected.collect(output.rejected);
            source
        });
        let keys = Keys::coded(vec![f64::NAN, 7.0], vec![1, 1, 1, 1, 0]);
        source.send(
            worker,
            Columns::new(vec![5, 2, 3, 6, 6], (0..5).collect(), keys, vec![1.0, 2.0, 4.0, f64::NAN, 8.0])
                .unwrap(),
        );
        source.send(worker, Columns::default());
        source.advance_to(worker, 9);
        source.send(worker, Columns::from_iter([Event::new(8, 5, 7.0, 16.0)]));
        (sums, rejected)
    });
    assert_eq!(sums.take(), [Event::new(3, 2, 7.0, Some(4.0)), Event::new(5, 0, 7.0, Some(5.0))]);
    let rejected: Vec<_> = rejected.take().iter().map(|r| (r.record.order, r.reason.to_string())).collect();
    let reasons = [
        (3, "expected a value that is not NaN"),
        (4, "expected a key that is not NaN"),
        (1, "the record is late"),
        (5, "the record is late"),
    ];
    assert_eq!(rejected, reasons.map(|(order, reason)| (order, reason.to_string())));
}

#[test]
fn columns_that_do_not_fit_together_are_refused() {
    let refusal = |orders, keys, values| {
        Columns::<u64, char, u8>::new(vec![1, 2], orders, keys, values).unwrap_err().to_string()
    };
    assert!(
        refusal(vec![0], Keys::one('a'), vec![1, 2])
            .contains("orders is 1, but must be that of the times, 2")
    );
    assert!(refusal(vec![0, 1], Keys::each(vec!['a']), vec![1, 2]).contains("keys is 1"));
    assert!(refusal(vec![0, 1], Keys::one('a'), vec![]).contains("values is 0"));
    assert!(refusal(vec![0, 1], Keys::coded(vec!['a'], vec![0, 1]), vec![1, 2]).contains("code is 1"));
}

#[test]
fn sums_of_batches_that_share_a_dictionary_equal_recomputation() {
    // The larger dictionary is mostly idle, and so is swept between batches.
    for (workers, keys) in [(1, 200u32), (1, 9_000), (2, 200), (3, 9_000)] {
        let rng = &mut seeded(keys.into());
        let row =
            |time: u32| (time, (time / 700 * 50 + rng.random_range(0..100)) % keys, rng.random::<i64>());
        let (rows, sums) = (Vec::from_iter((0..20_000).map(row)), Bag::new());
        let (sent, bag) = (rows.clone(), sums.clone());
        on_workers(workers, move |worker| {
            let mut source = worker.dataflow(|scope| {
                let (source, stream) = ColumnSource::new(scope, 0);
                let window = Window::time(3_000).unwrap().every(1_500).unwrap();
                bag.collect_events(stream.periodic(window, Sum).unwrap().answers.probe_with(source.probe()));
                source
            });
            for batch in sent.chunks(600).skip(worker.index()).step_by(worker.peers()) {
                let (times, orders, codes, values) =
                    batch.iter().map(|&(time, key, value)| (i64::from(time), 0, key, value)).collect();
                let keys = Keys::coded(Vec::from_iter(0..keys), codes);
                source.send(worker, Columns::new(times, orders, keys, values).unwrap());
                source.flush(worker);
            }
        });
        let mut expected = BTreeMap::new();
        for (time, key, value) in rows {
            for end in [1, 2].map(|later| i64::from(time / 1_500 + later) * 1_500) {
                *expected.entry((key, end - 1)).or_insert(0) += i128::from(value);
            }
        }
        let got = sums.by_key().into_iter().map(|(key, time, sum)| ((key, time), sum.answer.unwrap()));
        assert!(got.eq(expected), "{workers} workers, {keys} keys");
    }
}
