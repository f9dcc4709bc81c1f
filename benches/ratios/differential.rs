//! Against differential's own operators, fed with an insertion and a retraction for each record.

use differential_dataflow::{AsCollection, VecCollection};
use timely::dataflow::operators::vec::{Map, Partition};
use timely_windows::*;

use crate::support::workload::Shape;
use crate::support::{Log, Timed, log, replay};
use crate::{WINDOW, report};

/// The collection of each record's `data`, for as long as `life` says.
fn windowed<'s, V: Data, D: Clone + 'static>(
    events: Events<'s, u64, u64, V>,
    life: fn(u64) -> [u64; 2],
    data: fn(&Event<u64, u64, V>) -> D,
) -> VecCollection<'s, u64, D> {
    events
        .flat_map(move |event| {
            life(event.time).into_iter().zip([1, -1]).map(move |(time, diff)| (data(&event), time, diff))
        })
        .as_collection()
}

fn as_events<D: Clone + 'static>(collection: VecCollection<'_, u64, D>) -> Events<'_, u64, u64, (D, isize)> {
    collection.inner.map(|(data, time, diff)| Event::new(time, 0, 0, (data, diff)))
}

pub fn against_reduce() {
    const ROWS: u64 = 1_000_000;
    let log = log(1_000, Shape::Uniform, ROWS, |number| number);
    let window = Window::time(WINDOW).unwrap();
    let theirs = || {
        replay(
            1,
            &log,
            |events| {
                let contents =
                    windowed(events, |time| [time, time + WINDOW], |event| (event.key, event.value));
                as_events(contents.reduce(|_, values, output| output.push((*values[values.len() - 1].0, 1))))
            },
            |Event { time, value: ((_, max), diff), .. }| if *diff > 0 { max ^ time } else { 0 },
        )
    };
    // Differential reports changes and not each record, so it is `changes` that can be checked against it.
    let changes = replay(
        1,
        &log,
        move |events| events.changes(window, Max).unwrap().answers,
        |e| e.value.map_or(0, |max| max ^ e.time),
    );
    let round = |_| {
        let (time, checksum) = theirs();
        assert_eq!(checksum, changes.1, "the answers differ");
        (replay(1, &log, move |events| events.sliding_max(window).unwrap().answers, |_| 1).0, time)
    };
    report("sliding max over differential's reduce, 1000 keys", ROWS, (0..3).map(round).collect());
}

const PERIOD: u64 = 10_000;

fn sides(events: Events<'_, u64, u64, u64>) -> [Events<'_, u64, u64, u64>; 2] {
    let mut sides = events.partition(2, |event| (event.time % 2, event));
    [sides.remove(0), sides.remove(0)]
}

/// `payload` is what a row holds beside its join value. The checksum is the sum of all windows' sizes.
fn join_and_count<const SIZE: u64>(log: &Log<u64>, payload: fn(u64) -> u64) -> Timed {
    // Updates take effect at refreshes only, which spares differential the times in between.
    let life = |time| [1, 1 + SIZE / PERIOD].map(|later| (time / PERIOD + later) * PERIOD);
    let size = |Event { time, value: ((_, count), diff), .. }: &Event<u64, u64, (((), isize), isize)>| {
        (-count * diff * (time / PERIOD) as isize) as u64
    };
    replay(
        1,
        log,
        move |events| {
            let [left, right] = sides(events).map(|side| {
                windowed(side, life, |e| (e.value, e.time)).map(move |(item, row)| (item, payload(row)))
            });
            as_events(left.join_map(right, |_, _, _| ()).count())
        },
        size,
    )
}

pub fn against_join() {
    join_over::<WINDOW>();
    join_over::<{ 4 * WINDOW }>();
}

fn join_over<const SIZE: u64>() {
    let rows = 4 * SIZE;
    let (log, window) =
        (log(1, Shape::Zipf, rows, |item| item), Window::time(SIZE).unwrap().every(PERIOD).unwrap());
    let ours = |method: JoinMethod, part: fn(Estimate<u128>) -> u128| {
        replay(
            1,
            &log,
            move |events| {
                let [left, right] = sides(events);
                left.join_size(right, window, method).unwrap().answers
            },
            move |event| part(event.value.answer.pairs) as u64,
        )
    };
    let agms = JoinMethod::agms(0.05).unwrap();
    let (truth, bounds) = (
        ours(JoinMethod::exact(), |pairs| pairs.value).1,
        ours(agms, |pairs| pairs.lower).1..=ours(agms, |pairs| pairs.upper).1,
    );
    for (joined, payload) in [("whole rows", (|row| row) as fn(_) -> _), ("join values alone", |_| 0)] {
        let round = |_| {
            let (time, pairs) = join_and_count::<SIZE>(&log, payload);
            assert!(pairs == truth && bounds.contains(&pairs), "the answers differ");
            (ours(agms, |pairs| pairs.value).0, time)
        };
        report(
            &format!("agms over differential's join of {joined}, window {SIZE}"),
            rows,
            (0..3).map(round).collect(),
        );
    }
}
