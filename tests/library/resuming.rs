//! A job that resumes as another job, or tracks its operators otherwise.

use std::collections::BTreeMap;
use std::path::Path;

use rand::RngExt;
use timely::dataflow::operators::vec::{Filter, Map};
use timely_windows::snapshot::{Folder, Snapshots};
use timely_windows::*;

use crate::support::dataflow::{Bag, Input, on_workers};
use crate::support::seeded;

/// Sends one record and takes a snapshot. Gives the count of the record's key.
fn count_one<K: Key + Sync, V: Data + Sync + PartialOrd>(
    folder: &Path,
    key: K,
    value: V,
) -> Result<u64, String> {
    let (folder, counts) = (folder.to_owned(), Bag::new());
    let bag = counts.clone();
    let mut outcomes = on_workers(1, move |worker| {
        let (mut snapshots, mut input) = (Snapshots::open(worker, Folder::new(&folder), &[])?, Input::new());
        worker.dataflow(|scope| {
            let output = input.to_stream(scope).sliding(Window::rows(10)?, (Max, Count))?;
            bag.collect(output.answers.map(|event| event.value.1));
            snapshots.track("max", &output.state)
        })?;
        let time = snapshots.frontier().unwrap_or(0);
        input.send(Event::new(time, 0, key.clone(), value.clone()));
        input.advance_to(time + 1);
        snapshots.take(worker, time + 1, &())
    });
    outcomes.remove(0).map(|()| counts.take()[0]).map_err(|error| error.to_string())
}

#[test]
fn keys_and_values_of_another_type_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(count_one(folder.path(), 2u32, 1000u64), Ok(1));
    let (value, key) = (
        count_one(folder.path(), 2u32, 1i64).unwrap_err(),
        count_one(folder.path(), 1i32, 1u64).unwrap_err(),
    );
    assert!(["value", "u64", "i64"].iter().all(|word| value.contains(word)), "{value}");
    assert!(["key", "u32", "i32"].iter().all(|word| key.contains(word)), "{key}");
    assert_eq!(count_one(folder.path(), 2u32, 1u64), Ok(2));
}

/// Whether each of two workers goes on from the folder, with `items` as one pane of each sketch in turn.
fn sketches_resume<V: Key + Sync>(folder: &Path, items: Vec<V>) -> Vec<[bool; 2]> {
    let resumes = |sketch: usize| {
        let (folder, items) = (folder.join(sketch.to_string()), items.clone());
        let outcomes = on_workers(2, move |worker| {
            let (mut snapshots, mut input) =
                (Snapshots::open(worker, Folder::new(&folder), &[])?, Input::new());
            worker.dataflow(|scope| {
                let (events, window) = (input.to_stream(scope), Window::time(100)?.every(10)?);
                let state = match sketch {
                    0 => events.periodic(window, ApproxDistinct::within(0.5)?)?.state,
                    1 => events.periodic(window, ApproxDistinct::flajolet_martin(0.5)?)?.state,
                    2 => events.periodic(window, HashedCounts::within(0.5)?)?.state,
                    3 => events.periodic(window, ApproxNorm::within(0.5, 2.0)?)?.state,
                    4 => events.self_join_size(window, JoinMethod::agms(0.5)?)?.state,
                    _ => events.self_join_size(window, JoinMethod::sampled(0.5)?)?.state,
                };
                snapshots.track("sketch", &state)
            })?;
            let time = snapshots.frontier().unwrap_or(0);
            let own = items.iter().filter(|_| worker.index() == 0);
            own.for_each(|item| input.send(Event::new(time, 0, (), item.clone())));
            input.advance_to(time + 20);
            snapshots.take(worker, time + 20, &())
        });
        [0, 1].map(|worker| outcomes[worker].is_ok())
    };
    (0..6).map(resumes).collect()
}

#[test]
fn items_of_another_type_are_refused_though_a_sketch_has_only_their_hashes() {
    let folder = tempfile::tempdir().unwrap();
    let id = |id: u32| if id == 0 { Ok(Some(())) } else { Err(id.checked_sub(2)) };
    let ids = Vec::from_iter((0..5000).map(id));
    assert_eq!(sketches_resume(folder.path(), ids.clone()), [[true; 2]; 6]);
    assert_eq!(sketches_resume(folder.path(), ids[..0].to_vec()), [[true; 2]; 6]);
    assert_eq!(sketches_resume(folder.path(), vec![Err::<Option<()>, _>(Some(7i32))]), [[false; 2]; 6]);
    assert_eq!(sketches_resume(folder.path(), ids), [[true; 2]; 6]);
}

#[test]
fn a_snapshot_that_would_not_read_back_is_not_taken() {
    #[derive(Clone, PartialEq, PartialOrd, serde::Serialize, serde::Deserialize)]
    #[serde(tag = "type")]
    enum Action {
        Click { x: u32 },
    }
    #[derive(Clone, PartialEq, PartialOrd, serde::Serialize, serde::Deserialize)]
    struct Sparse {
        #[serde(skip_serializing_if = "Option::is_none")]
        user: Option<u32>,
    }
    let folder = tempfile::tempdir().unwrap();
    let tagged = count_one(folder.path(), (), Action::Click { x: 1 });
    let skipped = count_one(folder.path(), Sparse { user: None }, 1u64);
    assert!(
        [tagged, skipped].into_iter().all(|outcome| outcome.unwrap_err().contains("would not read back"))
    );
    assert_eq!(count_one(folder.path(), Sparse { user: Some(7) }, 1u64), Ok(1));
}

/// It would panic on any text but its own.
#[derive(Clone, PartialEq, PartialOrd, serde::Serialize, serde::Deserialize)]
#[serde(from = "String")]
struct Address(String);

impl From<String> for Address {
    fn from(text: String) -> Self {
        assert!(text.contains(':'));
        Self(text)
    }
}

#[test]
fn a_type_is_compared_past_a_field_that_takes_only_its_own_values() {
    let (folder, address) = (tempfile::tempdir().unwrap(), || Address("a:1".into()));
    assert_eq!(count_one(folder.path(), (), (address(), 1000u64)), Ok(1));
    assert!(
        count_one(folder.path(), (), (address(), 1i64))
            .unwrap_err()
            .contains("is u64, but this run's is i64")
    );
    assert_eq!(count_one(folder.path(), (), (address(), 1u64)), Ok(2));
}

#[test]
fn one_operator_cannot_stand_for_two_and_every_worker_says_so_of_another_type() {
    let folder = tempfile::tempdir().unwrap();
    fn run<V: Data + Sync + PartialOrd>(folder: &Path, value: V, second: usize) -> Vec<bool> {
        let path = folder.to_owned();
        on_workers(2, move |worker| {
            let (mut snapshots, mut input) =
                (Snapshots::open(worker, Folder::new(&path), &[])?, Input::new());
            worker.dataflow(|scope| {
                let events = input.to_stream(scope);
                let keyed = |key: u8| events.clone().map(move |event: Event<_, (), _>| event.with_key(key));
                let states =
                    [0, 1].map(|key| keyed(key).sliding(Window::rows(9).unwrap(), Max).unwrap().state);
                snapshots.track("a", &states[0]).and_then(|()| snapshots.track("b", &states[second]))
            })?;
            let time = snapshots.frontier().unwrap_or(0);
            input.send(Event::new(time, 0, (), value.clone()));
            input.advance_to(time + 1);
            snapshots.take(worker, time + 1, &())
        })
        .iter()
        .map(Result::is_ok)
        .collect()
    }
    assert_eq!(
        [run(folder.path(), 7u64, 1), run(folder.path(), 7u64, 0), run(folder.path(), 7i64, 1)],
        [[true; 2], [false; 2], [false; 2]]
    );
}

#[test]
fn a_bookmark_of_another_type_and_each_setting_of_a_name_are_compared() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().to_owned();
    timely::execute_directly(move |worker| {
        let mut open =
            |second| Snapshots::open(worker, Folder::new(&path), &[("input", "a"), ("input", second)]);
        let mut first = open("b").unwrap();
        first.take(worker, 5i64, &1000u64).unwrap();
        drop(first);
        let mut open =
            |second| Snapshots::open(worker, Folder::new(&path), &[("input", "a"), ("input", second)]);
        assert!(
            matches!(open("c").err(), Some(Error::Mismatch { stored, current, .. }) if stored == "b" && current == "c")
        );
        let resumed = open("b").unwrap();
        assert_eq!(
            (resumed.bookmarks::<u64>().unwrap(), resumed.bookmarks::<i64>().is_err()),
            (vec![1000], true)
        );
    });
}

/// Counts one record in each of two runs, the second with these `names` for the operator. Gives the
/// answers and the rejections of the second.
fn resumed_under(stored: &'static [&str], names: &'static [&str]) -> (Vec<u64>, Vec<Reason>) {
    let (folder, counts, reasons) = (tempfile::tempdir().unwrap(), Bag::new(), Bag::new());
    for (time, names) in [(1, stored), (6, names)] {
        let (path, counts, reasons) = (folder.path().to_owned(), counts.clone(), reasons.clone());
        on_workers(1, move |worker| {
            let (mut snapshots, mut input) =
                (Snapshots::open(worker, Folder::new(&path), &[]).unwrap(), Input::new());
            let dataflow = worker.next_dataflow_index();
            worker.dataflow(|scope| {
                let output = input
                    .to_stream(scope)
                    .periodic(Window::time(10).unwrap().every(10).unwrap(), Count)
                    .unwrap();
                names.iter().for_each(|name| snapshots.track(name, &output.state).unwrap());
                counts.collect(output.answers.map(|event| event.value.answer));
                reasons.collect(output.rejected.map(|rejected| rejected.reason));
            });
            input.send(Event::new(time, 0, (), ()));
            input.advance_to(time + 4);
            if time == 1 {
                snapshots.take(worker, 5, &()).unwrap();
                worker.drop_dataflow(dataflow);
            }
        });
    }
    (counts.take(), reasons.take())
}

#[test]
fn a_filled_window_whose_input_had_ended_reports_nothing_again() {
    let folder = tempfile::tempdir().unwrap();
    let ends = [&[5, 45][..], &[]].map(|times| {
        let (path, ends) = (folder.path().to_owned(), Bag::new());
        let bag = ends.clone();
        on_workers(1, move |worker| {
            let (mut snapshots, mut input) =
                (Snapshots::open(worker, Folder::new(&path), &[]).unwrap(), Input::new());
            worker.dataflow(|scope| {
                let window = Window::time(20).and_then(|window| window.every(20)?.fill()).unwrap();
                let output = input.to_stream(scope).periodic(window, Count).unwrap();
                snapshots.track("counts", &output.state).unwrap();
                bag.collect(output.answers.map(|event| event.value.end));
            });
            times.iter().for_each(|&time| input.send(Event::new(time, 0, (), ())));
            drop(input);
            snapshots.take(worker, 10i64, &()).unwrap();
        });
        ends.take()
    });
    assert_eq!(ends, [vec![20, 40, 60], vec![]]);
}

#[test]
fn a_filled_window_loses_no_gap_while_its_input_is_behind_the_snapshot() {
    let (folder, ends) = (tempfile::tempdir().unwrap(), Bag::new());
    // A run's record, and the frontier of its snapshot.
    for (time, frontier) in [(5, Some(50)), (52, Some(22)), (75, None)] {
        let (path, bag) = (folder.path().to_owned(), ends.clone());
        on_workers(1, move |worker| {
            let (mut snapshots, mut input) =
                (Snapshots::open(worker, Folder::new(&path), &[]).unwrap(), Input::new());
            let dataflow = worker.next_dataflow_index();
            worker.dataflow(|scope| {
                let window = Window::time(10).and_then(|window| window.every(10)?.fill()).unwrap();
                let output = input.to_stream(scope).periodic(window, Count).unwrap();
                snapshots.track("counts", &output.state).unwrap();
                bag.collect(output.answers.map(|event| event.value.end));
            });
            input.send(Event::new(time, 0, (), ()));
            if let Some(frontier) = frontier {
                input.advance_to(frontier);
                snapshots.take_now(worker, &()).unwrap();
                worker.drop_dataflow(dataflow);
            }
        });
    }
    assert_eq!(ends.take(), [10, 20, 30, 40, 50, 60, 70, 80]);
}

#[test]
fn an_operator_under_two_names_is_restored_once() {
    assert_eq!(resumed_under(&["a", "b"], &["a", "b"]), (vec![2], vec![]));
}

#[test]
fn an_operator_that_is_left_untracked_gives_no_answer() {
    assert_eq!(resumed_under(&["a"], &[]), (vec![], vec![Reason::Untracked]));
}

#[test]
fn a_lone_max_and_a_lone_sum_of_keys_that_come_and_go_survive_snapshots() {
    const SIZE: i64 = 400;
    const PERIOD: i64 = 1300;
    let rng = &mut seeded(0);
    let row = |row: i64| {
        let (time, first_key) = (row / 2 + row / 2500 * SIZE, row / 300);
        Event::new(time, row as u64, (first_key + rng.random_range(0..4)) as u8 % 16, rng.random::<i64>())
    };
    let (events, folder, answers) =
        (Vec::from_iter((0..8000).map(row)), tempfile::tempdir().unwrap(), Bag::new());
    let sums = Bag::new();
    for (run, part) in events.chunks(1600).enumerate() {
        let (folder, bag, sums, part) =
            (folder.path().to_owned(), answers.clone(), sums.clone(), part.to_vec());
        let outcomes = on_workers(1 + run % 2, move |worker| {
            let (mut snapshots, mut input) =
                (Snapshots::open(worker, Folder::new(&folder), &[])?, Input::new());
            worker.dataflow(|scope| {
                let events = input.to_stream(scope);
                let totals = events.clone().periodic(Window::time(PERIOD)?.every(PERIOD)?, Sum)?;
                // Each run ends its last period early, after its snapshot.
                let end = part[part.len() - 1].time;
                sums.collect_events(totals.answers.filter(move |sum| sum.time <= end));
                snapshots.track("sum", &totals.state)?;
                let output = events.sliding(Window::time(SIZE)?, Max)?;
                bag.collect_events(output.answers);
                snapshots.track("max", &output.state)
            })?;
            for message in part.chunks(100).skip(worker.index()).step_by(worker.peers()) {
                input.advance_to(message[0].time);
                input.send_batch(&mut message.to_vec());
            }
            let end = part[part.len() - 1].time + 1;
            input.advance_to(end);
            snapshots.take(worker, end, &())
        });
        outcomes.into_iter().for_each(Result::unwrap);
    }
    let mut totals = BTreeMap::new();
    for event in &events {
        let last = event.time / PERIOD * PERIOD + PERIOD - 1;
        *totals.entry((event.key, last)).or_insert(0) += i128::from(event.value);
    }
    let got = sums.by_key().into_iter().map(|(key, time, sum)| ((key, time), sum.answer.unwrap()));
    assert!(got.eq(totals));

    let mut by_key = events;
    by_key.sort_by_key(|event| event.key);
    let expected = by_key.chunk_by(|a, b| a.key == b.key).flat_map(|own| {
        own.iter().map(move |event| {
            let window = own.iter().filter(|other| (0..SIZE).contains(&(event.time - other.time)));
            (event.key, event.time, window.map(|other| other.value).max())
        })
    });
    assert!(answers.by_key().into_iter().eq(expected));
}
