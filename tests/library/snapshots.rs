//! A job that is cut and resumed gives the unbroken job's answers.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use rand::RngExt;
use timely::dataflow::operators::vec::Map;
use timely_windows::snapshot::{Folder, Snapshots};
use timely_windows::*;

use crate::joins::join;
use crate::support::dataflow::{Bag, Input, Record, events, feed, messages, on_workers};
use crate::support::everything::{
    can_both_be_true, everyday, everyday_in_order, merging, over_rows, universal,
};
use crate::support::{copy_of_golden, golden, seeded};

type Messages = Vec<(i64, Vec<Record>)>;

#[derive(Clone, Copy)]
struct Setup {
    size: i64,
    period: i64,
    /// Only the operators that this format can hold are built.
    format: u32,
}

/// Every statistic in every kind of window, and every kind of join.
fn build(
    events: Events<'_, i64, u8, i64>,
    Setup { size, period, format }: Setup,
    snapshots: &mut Snapshots,
    bag: &Bag<Event<i64, u8, String>>,
) {
    macro_rules! track {
        ($name:expr, $output:expr) => {{
            let (name, output) = ($name, $output);
            snapshots.track(name, &output.state).unwrap();
            bag.collect_events(
                output.answers.map(move |event| event.map(|answer| format!("{name} {answer:?}"))),
            );
            bag.collect_events(output.emptied.map(move |event| event.map(|()| format!("{name} emptied"))));
        }};
    }
    let (time, rows) = (Window::time(size).unwrap(), Window::rows(size).unwrap().idle_timeout(25).unwrap());
    let (every, all) = (time.every(period).unwrap(), || events.clone());
    track!("sliding time", all().sliding(time, universal()).unwrap());
    track!("sliding rows", all().sliding(rows, over_rows()).unwrap());
    track!("changes", all().changes(time, universal()).unwrap());
    track!("periodic time", all().periodic(every, universal()).unwrap());
    track!("periodic rows", all().periodic(rows.every(period).unwrap(), over_rows()).unwrap());
    track!("combined", all().periodic(every, merging()).unwrap());
    let (agms, ecm) =
        (JoinMethod::agms(0.5).unwrap().confidence(0.999).unwrap(), JoinMethod::ecm(0.9).unwrap());
    for (name, method) in
        [("exact", JoinMethod::exact()), ("distinct", JoinMethod::distinct()), ("agms", agms), ("ecm", ecm)]
    {
        let sided = all()
            .map(|event| event.map(|value| ((event.order % 2) as usize, (value != 2).then_some(value % 9))));
        track!(name, join(sided, 2, every, method.shards(3).unwrap()));
    }
    if format > 1 {
        let so_far = Grid::time(size).unwrap().so_far_every(period).unwrap();
        track!("everyday", all().sliding(time, everyday_in_order()).unwrap());
        track!("everyday combined", all().periodic(every, everyday()).unwrap());
        let sided = all().map(|event| event.map(|value| ((event.order % 2) as usize, Some(value))));
        track!("sampled", join(sided, 2, every, JoinMethod::sampled(0.9).unwrap()));
        track!("so far", all().periodic(so_far, everyday()).unwrap());
        track!("sessions", all().sessions(Session::gap(period).unwrap(), everyday_in_order()).unwrap());
        track!("lagged", all().framed(Frame::of(rows).lag(period), everyday_in_order()).unwrap());
    }
}

/// Resumes from `folder`, and gives the answers up to `cut`, where it takes a snapshot, or to the end.
fn session(
    folder: &Path,
    workers: usize,
    messages: &Messages,
    setup: Setup,
    cut: Option<i64>,
) -> Vec<String> {
    let (folder, messages, answers) = (folder.to_owned(), messages.clone(), Bag::new());
    let bag = answers.clone();
    on_workers(workers, move |worker| {
        let mut snapshots = Snapshots::open(worker, Folder::new(&folder), &[]).unwrap();
        assert!(snapshots.warnings().is_empty());
        let mut input = Input::new();
        worker.dataflow(|scope| build(input.to_stream(scope), setup, &mut snapshots, &bag));
        let index_of =
            |stamp: Option<i64>| stamp.map(|stamp| messages.partition_point(|message| message.0 < stamp));
        let (from, to) =
            (index_of(snapshots.frontier()).unwrap_or(0), index_of(cut).unwrap_or(messages.len()));
        assert!(snapshots.bookmarks::<usize>().unwrap().iter().all(|&bookmark| bookmark == from));
        feed(worker, &mut input, &messages[from..to], workers as u64);
        if let Some(cut) = cut {
            input.advance_to(cut);
            snapshots.take(worker, cut, &to).unwrap();
        }
    });
    // What comes after the cut, as the input closes, stands for work that a crash loses.
    let kept = answers.by_key().into_iter().filter(|(_, time, _)| cut.is_none_or(|cut| *time < cut));
    let mut lines: Vec<_> = kept.map(|(key, time, answer)| format!("{key} {time} {answer}")).collect();
    lines.sort();
    lines
}

#[test]
fn a_stream_cut_anywhere_resumes_bit_for_bit_on_other_workers() {
    for seed in 0..24 {
        let rng = &mut seeded(seed);
        let shape = Setup { size: rng.random_range(1..70), period: rng.random_range(1..25), format: 2 };
        let events = events(rng, 300, 3);
        let (messages, folder) = (messages(rng, &events), tempfile::tempdir().unwrap());
        let unbroken = session(&folder.path().join("unbroken"), 1, &messages, shape, None);

        let mut cuts =
            [0, 1].map(|_| events[rng.random_range(0..events.len())].time + rng.random_range(-3..3));
        cuts.sort();
        let legs = [Some(cuts[0]), Some(cuts[1] + 1), None];
        let mut resumed =
            legs.map(|cut| session(folder.path(), rng.random_range(1..=4), &messages, shape, cut)).concat();
        resumed.sort();
        assert!(resumed == unbroken, "seed {seed}");
    }
}

/// The golden job's input, which must never change, so it does not use a generator from a crate.
fn golden_messages() -> Messages {
    let event = |row: i64| {
        Event::new(
            row / 3 + row * 7 % 5,
            row as u64,
            (row % 11 / 9) as u8,
            row * row * 31 % 1009 % (3 + row % 50),
        )
    };
    (0..40).map(|message| (message * 2, (message * 6..message * 6 + 6).map(event).collect())).collect()
}

const GOLDEN_CUT: i64 = 54;

fn golden_setup(format: u32) -> Setup {
    Setup { size: 32, period: 10, format }
}

/// The answers after a format's golden snapshot, and the same ones from an unbroken run.
fn resumed_and_unbroken(format: u32) -> [Vec<String>; 2] {
    let (folder, setup) = (copy_of_golden(&format!("library-{format}")), golden_setup(format));
    let mut unbroken = session(&folder.path().join("unbroken"), 1, &golden_messages(), setup, None);
    unbroken.retain(|line| line.split(' ').nth(1).unwrap().parse::<i64>().unwrap() >= GOLDEN_CUT);
    assert!(unbroken.len() > 200);
    [session(folder.path(), 3, &golden_messages(), setup, None), unbroken]
}

/// Every later release must pass this, with the stored files as they are.
#[test]
fn the_golden_snapshot_of_format_1_goes_on_to_the_right_answers() {
    // `changes` also reports when only an estimate has moved.
    let [resumed, unbroken] = resumed_and_unbroken(1).map(|lines| {
        let (changes, others): (Vec<_>, Vec<_>) =
            lines.into_iter().partition(|line| line.contains(" changes "));
        let place = |line: &String| line.split(" changes ").next().unwrap().to_owned();
        (others, BTreeMap::from_iter(changes.into_iter().rev().map(|line| (place(&line), line))))
    });
    assert_eq!(resumed.0.len(), unbroken.0.len());
    let changes = resumed.1.iter().filter_map(|(place, line)| Some((line, unbroken.1.get(place)?)));
    assert!(changes.clone().count() > 50);
    for (resumed, unbroken) in resumed.0.iter().zip(&unbroken.0).chain(changes) {
        assert!(can_both_be_true(resumed, unbroken), "{resumed}\n{unbroken}");
    }
}

#[test]
fn the_golden_snapshot_of_format_2_goes_on_to_the_same_answers() {
    let [resumed, unbroken] = resumed_and_unbroken(2);
    assert!(resumed == unbroken);
}

#[test]
#[ignore = "writes the golden snapshot of a new format version"]
fn write_a_golden_snapshot() {
    let folder = golden("library-new");
    assert!(!session(&folder, 2, &golden_messages(), golden_setup(2), Some(GOLDEN_CUT)).is_empty());
    fs::remove_file(folder.join("lock")).unwrap();
}
