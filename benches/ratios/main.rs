//! Speed in memory, as ratios to peers in the same run. `cargo bench --bench ratios [PART...]`

#[cfg(feature = "differential")]
mod differential;
mod flatness;
mod peers;
#[path = "../support/mod.rs"]
mod support;

use std::time::Duration;

use support::workload::Shape;
use support::{Log, Table, Timed, is_chosen, log, numbers, on_workers, price, replay, timed};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;
use timely::dataflow::operators::generic::OutputBuilderSession;
use timely_windows::algebra::transform;
use timely_windows::columns::ColumnStream;
use timely_windows::*;

const ROWS: u64 = 10_000_000;
const WINDOW: u64 = 100_000;
const ROUNDS: usize = 7;

/// Runs two things in turn, and prints how many times faster the first is, by the median round.
fn race(name: &str, rows: u64, ours: impl Fn() -> Timed, peer: impl Fn() -> Timed) {
    let round = |_| {
        let (ours, peer) = (ours(), peer());
        assert!(ours.1 == peer.1 && ours.1 != 0, "{name}: the answers differ");
        (ours.0, peer.0)
    };
    report(name, rows, (0..ROUNDS).map(round).collect());
}

fn report(name: &str, rows: u64, mut rounds: Vec<(Duration, Duration)>) {
    let ratio = |(ours, peer): &(Duration, Duration)| peer.div_duration_f64(*ours);
    rounds.sort_by(|a, b| ratio(a).total_cmp(&ratio(b)));
    let (median, rate) = (rounds[rounds.len() / 2], |time: Duration| rows as f64 / time.as_secs_f64() / 1e6);
    let (least, most) = (ratio(&rounds[0]), ratio(&rounds[rounds.len() - 1]));
    println!(
        "{name:<62} {:7.2}x  ({least:.2} to {most:.2}; {:.2} against {:.2} M/s)",
        ratio(&median),
        rate(median.0),
        rate(median.1)
    );
}

fn sliding_max(workers: usize, log: &Log<f64>, window: u64) -> Timed {
    let digest = |answer: &Event<_, _, Option<f64>>| answer.value.map_or(0, f64::to_bits);
    replay(
        workers,
        log,
        move |events| events.sliding_max(Window::time(window).unwrap()).unwrap().answers,
        digest,
    )
}

fn against_deques() {
    // In the third, a third of all records find their key freed. In the fourth, keys stay live.
    for (keys, window) in [(1, WINDOW), (1_000, WINDOW), (100_000, WINDOW), (100_000, 10 * WINDOW)] {
        let log = log(keys, Shape::Uniform, ROWS, price);
        let name = format!("sliding max over deques, {keys} keys, window {window}");
        race(&name, ROWS, || sliding_max(1, &log, window), || timed(|| peers::deques(&log, window)));
    }
}

/// The two answer different questions, so the estimates are checked against the exact quantile.
fn approximate_quantiles() {
    for (keys, size) in [(1, ROWS), (1, WINDOW), (1_000, ROWS), (1_000, WINDOW)] {
        let log = log(keys, Shape::Uniform, ROWS, |number| (number as f64 / 1e5).exp());
        let window = Window::time(size).unwrap().every(size.div_ceil(30)).unwrap();
        let (exact, rough) = (Quantile::at(0.99).unwrap(), ApproxQuantile::within(0.01, 0.99).unwrap());
        let misses = replay(
            1,
            &log,
            move |events| events.periodic(window, (exact, rough)).unwrap().answers,
            |event| {
                let (exact, rough) = event.value.answer;
                u64::from(!rough.unwrap().contains(exact.unwrap()))
            },
        );
        assert_eq!(misses.1, 0, "an interval misses");
        let round = |_| {
            let ours = replay(1, &log, move |events| events.periodic(window, rough).unwrap().answers, |_| 1);
            (ours.0, timed(|| peers::deques(&log, WINDOW)).0)
        };
        report(
            &format!("compound approx_quantile over deques, {keys} keys, window {size}"),
            ROWS,
            (0..ROUNDS).map(round).collect(),
        );
    }
}

fn two_workers() {
    let many = log(1_000, Shape::Uniform, ROWS, price);
    race(
        "two workers over one: sliding max, 1000 keys",
        ROWS,
        || sliding_max(2, &many, WINDOW),
        || sliding_max(1, &many, WINDOW),
    );
    let apart = || {
        let ((time, checksum), (other_time, _)) = std::thread::scope(|scope| {
            let other = scope.spawn(|| sliding_max(1, &many, WINDOW));
            (sliding_max(1, &many, WINDOW), other.join().unwrap())
        });
        (time.max(other_time) / 2, checksum)
    };
    race("its ceiling: two such jobs at once, with no exchange", ROWS, apart, || {
        sliding_max(1, &many, WINDOW)
    });
    let (one, window) =
        (log(1, Shape::Uniform, ROWS, price), Window::time(WINDOW).unwrap().every(10_000).unwrap());
    let digest = |refresh: &Event<_, _, Refresh<Option<f64>>>| refresh.value.answer.map_or(0, f64::to_bits);
    let compound_max =
        |workers| replay(workers, &one, move |events| events.periodic(window, Max).unwrap().answers, digest);
    race("two workers over one: compound max, one stream", ROWS, || compound_max(2), || compound_max(1));
}

fn over_a_slice() {
    for shape in [Shape::Uniform, Shape::Rising, Shape::Falling] {
        let values: Vec<f64> = numbers(shape, ROWS).into_iter().map(price).collect();
        let ours = || {
            let (mut slider, mut answers) =
                (Slider::new(Window::rows(1_000).unwrap(), Max).unwrap(), Vec::new());
            let block = |sum: u64, values: &[f64]| {
                slider.extend(values, &mut answers).unwrap();
                answers.drain(..).map(|max| max.map_or(0, f64::to_bits)).fold(sum, u64::wrapping_add)
            };
            values.chunks(2_000).fold(0, block)
        };
        let name = format!("max over a slice over moving_min_max, window 1000, {shape:?}");
        race(&name, ROWS, || timed(ours), || timed(|| peers::moving_max(&values, 1_000)));
    }
}

/// Races a compound window on one worker, fed with events and then with columns.
fn compound<S: Summary<u64> + Copy + Send + Sync>(
    name: &str,
    log: &Log<u64>,
    (window, summary): (Periodic, S),
    digest: impl Fn(&Event<u64, u64, Refresh<S::Answer>>) -> u64 + Copy + Send + Sync + 'static,
    peer: impl Fn() -> u64,
) {
    let of_events =
        || replay(1, log, move |events| events.periodic(window, summary).unwrap().answers, digest);
    race(&format!("{name}, events"), ROWS, of_events, || timed(&peer));
    let table = Table::of(log);
    let of_columns = || {
        let table = table.clone();
        on_workers(1, move |worker| {
            table.replay_share(worker, |columns| columns.periodic(window, summary).unwrap().answers, digest)
        })
    };
    race(&format!("{name}, columns"), ROWS, of_columns, || timed(&peer));
}

fn against_uwheel() {
    use uwheel::aggregator::{max::U64MaxAggregator, sum::U64SumAggregator};
    // uwheel counts in milliseconds and turns in seconds. It reports only the windows that are whole.
    let (log, window) =
        (log(1, Shape::Uniform, ROWS, |number| number), Window::time(WINDOW).unwrap().every(10_000).unwrap());
    let whole = |start: i64, end: i64| u64::from(start >= 0 && end <= ROWS as i64);
    let sum = move |e: &Event<_, _, Refresh<Option<i128>>>| {
        whole(e.value.start, e.value.end) * e.value.answer.unwrap_or(0) as u64
    };
    compound("compound sum over uwheel, one stream", &log, (window, Sum), sum, || {
        peers::wheel::<U64SumAggregator>(&log)
    });
    let max = move |e: &Event<_, _, Refresh<Option<u64>>>| {
        whole(e.value.start, e.value.end) * e.value.answer.unwrap_or(0)
    };
    compound("compound max over uwheel, one stream", &log, (window, Max), max, || {
        peers::wheel::<U64MaxAggregator>(&log)
    });
}

fn against_a_map() {
    let log = log(1_000, Shape::Uniform, ROWS, |number| number);
    let window = Window::time(WINDOW).unwrap().every(WINDOW).unwrap();
    let digest = |e: &Event<_, u64, Refresh<Option<i128>>>| {
        e.key ^ e.value.end as u64 ^ e.value.answer.unwrap_or(0) as u64
    };
    compound("tumbling sum over a hash map, 1000 keys", &log, (window, Sum), digest, || {
        peers::tumbling_sums(&log, WINDOW)
    });
    let table = Table::of(&log);
    let round = |_| {
        let table = table.clone();
        let (feeding, _) = on_workers(1, move |worker| table.replay_share(worker, no_answers, |_| 0));
        (feeding, timed(|| peers::tumbling_sums(&log, WINDOW)).0)
    };
    report("its ceiling: the columns fed to no operator", ROWS, (0..ROUNDS).map(round).collect());
}

fn no_answers(columns: ColumnStream<'_, u64, u64, u64>) -> Events<'_, u64, u64, ()> {
    columns.0.unary(Pipeline, "Drop", |_, _| {
        |input, _: &mut OutputBuilderSession<'_, _, CapacityContainerBuilder<_>>| input.for_each(|_, _| {})
    })
}

/// Inserts into a window of rows, and then checks the one answer that is asked for.
fn inserts<S: Summary<u64>>(name: &str, summary: S, is_right: impl Fn(S::Answer, &[u64]) -> bool) {
    const SIZE: usize = 1_000_000;
    let (values, log) = (numbers(Shape::Zipf, ROWS), log(1, Shape::Uniform, ROWS, price));
    let round = |_| {
        let mut slider = Slider::new(Window::rows(SIZE).unwrap(), summary.clone()).unwrap();
        let (ours, _) = timed(|| values.iter().filter(|value| slider.push(0, value).is_ok()).count() as u64);
        assert!(is_right(slider.answer(), &values[values.len() - SIZE..]), "{name}: the answer is wrong");
        (ours, timed(|| peers::deques(&log, WINDOW)).0)
    };
    report(&format!("inserts over the max loop: {name} at eps 0.01"), ROWS, (0..ROUNDS).map(round).collect());
}

fn sketches() {
    inserts("approx_count", transform(|_: &u64| (), ApproxCount::within(0.01).unwrap()), |count, held| {
        count.contains(held.len() as f64)
    });
    inserts("approx_sum", ApproxSum::within(0.01).unwrap(), |sum, held| {
        sum.contains(held.iter().sum::<u64>() as f64)
    });
    inserts("approx_distinct", ApproxDistinct::within(0.01).unwrap(), |count, held| {
        count.contains(peers::counts(held.iter().copied()).len() as f64)
    });
    inserts("approx_frequent", ApproxFrequent::within(0.01).unwrap(), |listed, held| {
        listed[0].count.contains(peers::counts(held.iter().copied())[&listed[0].item])
    });
}

fn main() {
    let parts: &[(&str, fn())] = &[
        ("deques", against_deques),
        ("workers", two_workers),
        ("slice", over_a_slice),
        ("uwheel", against_uwheel),
        ("map", against_a_map),
        ("sketches", sketches),
        ("quantiles", approximate_quantiles),
        ("windows", flatness::as_the_window_grows),
        ("eps", flatness::as_eps_shrinks),
        ("periods", flatness::as_the_periods_multiply),
        #[cfg(feature = "differential")]
        ("reduce", differential::against_reduce),
        #[cfg(feature = "differential")]
        ("join", differential::against_join),
    ];
    parts.iter().filter(|(name, _)| is_chosen(name)).for_each(|(_, part)| part());
}
