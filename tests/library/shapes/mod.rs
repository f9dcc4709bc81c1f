//! Every shape of window against recomputation: on any workers, in any batches and disorder, and through
//! snapshots that change the number of workers.

#[cfg(feature = "calendar")]
mod calendars;
mod oracle;
mod timing;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use rand::RngExt;
use timely::dataflow::operators::Inspect;
use timely_windows::algebra::{finish, transform};
use timely_windows::snapshot::{Folder, Snapshots};
use timely_windows::*;

use crate::support::dataflow::{Bag, Input, Record, feed, messages, on_workers};
use crate::support::everything::Polynomial;
use crate::support::{Rng, seeded};
use oracle::{Edges, Rule, Unit};

#[derive(Clone, Copy, Debug)]
enum Shape {
    Frame(Frame),
    Periodic(Periodic),
    Sessions(Session),
}

/// Exact answers as text, and the intervals of a count and of a sum.
type Answer = (String, Vec<Estimate>);

/// These combine before the exchange.
fn unordered() -> impl Summary<i64, Answer = Answer> {
    finish(
        (Count, Sum, Max, ArgMin, Distinct),
        |(count, sum, max, least, distinct): (_, _, _, Option<Found<i64>>, _)| {
            (format!("{:?}", (count, sum, max, least, distinct)), Vec::new())
        },
    )
}

fn ordered() -> impl Summary<i64, Answer = Answer> {
    let exact = (Polynomial, transform(|value: &i64| (value / 4, *value), AllMax), Search::top(2).unwrap());
    let estimates = (ApproxCount::within(0.2).unwrap(), ApproxSum::within(0.2).unwrap());
    finish((exact, estimates), |(exact, (count, sum))| (format!("{exact:?}"), vec![count, sum]))
}

/// The text of each of those two, from scratch.
fn recomputed(records: &[Record]) -> [String; 2] {
    let values = || records.iter().map(|record| record.value);
    let found = |record: &Record| Found::new(record.value, record.time);
    let least = records.iter().rev().min_by_key(|record| record.value).map(found);
    let sum = values().map(i128::from).reduce(|a, b| a + b);
    let hash = values()
        .map(|value| value as u64 + 1)
        .reduce(|hash, next| hash.wrapping_mul(1_000_003).wrapping_add(next));
    let best =
        values().max().map(|max| (max / 4, Vec::from_iter(values().filter(|value| value / 4 == max / 4))));
    let mut top = Vec::from_iter(records.iter().rev().map(found));
    top.sort_by_key(|found| -found.value);
    top.truncate(2);
    [
        format!("{:?}", (records.len(), sum, values().max(), least, BTreeSet::from_iter(values()).len())),
        format!("{:?}", (hash, best, top)),
    ]
}

type Answered = Event<i64, u8, (Edges, Answer)>;

impl Shape {
    fn build<'s>(
        self,
        events: Events<'s, i64, u8, i64>,
        statistic: impl Summary<i64, Answer = Answer>,
    ) -> (Events<'s, i64, u8, (Edges, Answer)>, OperatorState) {
        let refreshes = match self {
            Self::Frame(frame) => {
                let output = events.framed(frame, statistic).unwrap();
                output.rejected.inspect(|rejected| panic!("{rejected:?}"));
                return (output.answers.map_values(|answer| (None, answer)), output.state);
            }
            Self::Periodic(window) => events.periodic(window, statistic),
            Self::Sessions(session) => events.sessions(session, statistic),
        };
        let Output { answers, state, .. } = refreshes.unwrap();
        (answers.map_values(|refresh| (Some((refresh.start, refresh.end)), refresh.answer)), state)
    }
}

/// Resumes from `folder`, and runs up to `cut`, where it takes a snapshot and dies, or to the end.
fn leg(
    folder: &Path,
    workers: usize,
    shape: Shape,
    messages: &[(i64, Vec<Record>)],
    cut: Option<i64>,
    bags: &[Bag<Answered>; 2],
) {
    let (folder, messages, bags) = (folder.to_owned(), messages.to_vec(), bags.clone());
    on_workers(workers, move |worker| {
        let mut snapshots = Snapshots::open(worker, Folder::new(&folder), &[]).unwrap();
        let (mut input, dataflow) = (Input::new(), worker.next_dataflow_index());
        worker.dataflow(|scope| {
            let events = input.to_stream(scope);
            let built = [shape.build(events.clone(), unordered()), shape.build(events, ordered())];
            for (((answers, state), bag), name) in built.into_iter().zip(&bags).zip(["unordered", "ordered"])
            {
                snapshots.track(name, &state).unwrap();
                bag.collect_events(answers);
            }
        });
        let index_of = |stamp: i64| messages.partition_point(|message| message.0 < stamp);
        let part = snapshots.frontier().map_or(0, index_of)..cut.map_or(messages.len(), index_of);
        feed(worker, &mut input, &messages[part], workers as u64);
        if let Some(cut) = cut {
            input.advance_to(cut);
            snapshots.take(worker, cut, &()).unwrap();
            worker.drop_dataflow(dataflow);
        }
    });
}

fn check(seed: u64, shape: Shape, rule: &Rule, events: &[Record]) {
    let (rng, folder, bags) = (&mut seeded(seed), tempfile::tempdir().unwrap(), [Bag::new(), Bag::new()]);
    let messages = messages(rng, events);
    let cuts = (0..rng.random_range(0..4))
        .map(|_| events[rng.random_range(0..events.len())].time + rng.random_range(-3..3));
    for cut in BTreeSet::from_iter(cuts).into_iter().map(Some).chain([None]) {
        leg(folder.path(), rng.random_range(1..=4), shape, &messages, cut, &bags);
    }

    let (mut by_key, mut sorted) = (BTreeMap::<u8, Vec<Record>>::new(), events.to_vec());
    sorted.sort();
    sorted.into_iter().for_each(|event| by_key.entry(event.key).or_default().push(event));
    let of_key = |(&key, own): (&u8, &Vec<Record>)| {
        rule.covered(own, events).into_iter().map(move |covered| (key, covered))
    };
    let expected = Vec::from_iter(by_key.iter().flat_map(of_key));
    for (which, answers) in bags.map(|bag| bag.by_key()).into_iter().enumerate() {
        for (answer, (key, (time, edges, records))) in answers.iter().zip(&expected) {
            let (found_key, found_time, (found_edges, (text, estimates))) = answer;
            let expected = (key, time, edges, &recomputed(records)[which]);
            assert_eq!((found_key, found_time, found_edges, text), expected, "seed {seed}, {shape:?}");
            let truths = [records.len() as f64, records.iter().map(|record| record.value as f64).sum()];
            for (estimate, truth) in estimates.iter().zip(truths) {
                assert!(estimate.lower <= truth && truth <= estimate.upper, "seed {seed}, {shape:?}");
                assert!((estimate.value - truth).abs() <= 0.2 * truth, "seed {seed}, {shape:?}");
            }
        }
        assert_eq!(answers.len(), expected.len(), "seed {seed}, {shape:?}");
    }
}

/// Bursts, ties and pauses, at times within 2,000 of 0. Some keys are rare.
fn records(rng: &mut Rng) -> Vec<Record> {
    let (mut time, keys) = (rng.random_range(-300..0), rng.random_range(1..7));
    let record = |row: u64| {
        time += [0, 0, 1, 1, 2, 3, 5, rng.random_range(0..30)][rng.random_range(0..8)];
        let key = rng.random_range(0..keys).min(rng.random_range(0..keys));
        Event::new(time, row * 37 % 211, key, rng.random_range(0..20))
    };
    (0..200).map(record).collect()
}

fn unit(rng: &mut Rng) -> Unit {
    let is_rows = rng.random();
    Unit { is_rows, timeout: (is_rows && rng.random()).then(|| rng.random_range(1..40)) }
}

fn timed_out(frame: Frame, unit: Unit) -> Shape {
    Shape::Frame(unit.timeout.map_or(frame, |span| frame.idle_timeout(span).unwrap()))
}

/// A grid, with its edges.
fn grid(rng: &mut Rng, unit: Unit) -> (Grid, Vec<i64>) {
    let (length, offset) = (rng.random_range(1..60), rng.random_range(-70..70));
    let grid = if unit.is_rows { Grid::rows(length) } else { Grid::time(length) };
    (grid.unwrap().offset(offset), (-2_200..2_200).filter(|edge| (edge - offset) % length == 0).collect())
}

/// The windows of a period so far.
fn steps_within(edges: &[i64], step: i64) -> Vec<(i64, i64)> {
    let of_period = |&[start, end]: &[i64; 2]| {
        (start..end).step_by(step as usize).map(move |from| (start, end.min(from + step)))
    };
    edges.array_windows().flat_map(of_period).collect()
}

fn for_seeds(count: u64, pick: fn(&mut Rng) -> (Shape, Rule)) {
    for seed in 0..count {
        let rng = &mut seeded(seed);
        let (shape, rule) = pick(rng);
        check(seed, shape, &rule, &records(rng));
    }
}

#[test]
fn frames_equal_recomputation() {
    for_seeds(150, |rng| {
        let (unit, size, is_centered) = (unit(rng), rng.random_range(2..25), rng.random_ratio(1, 3));
        let lag = [0, rng.random_range(-3..3), rng.random_range(-50..50)][rng.random_range(0..3)];
        let closed = [Closed::Right, Closed::Left, Closed::Both, Closed::None][rng.random_range(0..4)];
        let window = if unit.is_rows { Window::rows(size) } else { Window::time(size) };
        let frame = Frame::of(window.unwrap()).lag(lag).closed(closed);
        let frame = if is_centered { frame.centered() } else { frame };
        (timed_out(frame, unit), Rule::Frame { unit, size, lag, is_centered, closed })
    });
}

#[test]
fn running_totals_equal_recomputation() {
    for_seeds(40, |rng| {
        let (unit, lag) = (unit(rng), [0, rng.random_range(-9..9)][rng.random_range(0..2)]);
        let frame = if unit.is_rows { Frame::all_rows() } else { Frame::all_time() };
        (timed_out(frame.lag(lag), unit), Rule::All { unit, lag })
    });
}

#[test]
fn periods_so_far_equal_recomputation_at_each_record() {
    for_seeds(40, |rng| {
        let unit = unit(rng);
        let (grid, edges) = grid(rng, unit);
        (timed_out(grid.so_far(), unit), Rule::Since { unit, edges })
    });
}

#[test]
fn periods_so_far_and_filled_windows_equal_recomputation_at_each_step() {
    for_seeds(100, |rng| {
        let (unit, length) = (unit(rng), rng.random_range(1..40));
        let ((grid, edges), fills) = (grid(rng, unit), !unit.is_rows && rng.random_ratio(2, 3));
        let (window, windows) = if fills && rng.random() {
            (Grid::time(length).unwrap().every(grid), edges.iter().map(|end| (end - length, *end)).collect())
        } else {
            (grid.so_far_every(length), steps_within(&edges, length))
        };
        let window = match unit.timeout {
            Some(span) => window.unwrap().idle_timeout(span),
            None if fills => window.unwrap().fill(),
            None => window,
        };
        (Shape::Periodic(window.unwrap()), Rule::Listed { unit, windows, fills })
    });
}

#[test]
fn sessions_equal_recomputation() {
    for_seeds(60, |rng| {
        let (gap, longest) = (rng.random_range(1..25), rng.random::<bool>().then(|| rng.random_range(1..60)));
        let session = Session::gap(gap).unwrap();
        (
            Shape::Sessions(longest.map_or(session, |span| session.at_most(span).unwrap())),
            Rule::Sessions { gap, longest },
        )
    });
}
