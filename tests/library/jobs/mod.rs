//! Jobs with partitions and sinks of their own, which are stopped and resumed on other workers.

#[cfg(feature = "differential")]
mod collections;
pub mod ends;
mod partitions;

use std::cell::Cell;
use std::collections::BTreeMap;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::Duration;

use rand::RngExt;
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{
    Concat, ConnectLoop, Enter, Inspect, Leave, LoopVariable, OkErr, ToStream,
};
use timely_windows::cluster::Cluster;
use timely_windows::job::{Ending, Job};
use timely_windows::*;

use crate::support::dataflow::Record;
use crate::support::{seeded, without_hanging};
use ends::{Ledger, Row, Topic};

const SIZE: i64 = 50;

/// Sums over two topics. It stops when the first has given its batches.
fn run(job: Job, topics: &[Topic; 2], sums: &Ledger, late: &Ledger) -> Result<Ending, Error> {
    let (topics, sums, late) =
        (topics.clone(), sums.clone(), Ledger { takes_late_rows: true, ..late.clone() });
    let left = topics[0].batches_left.clone();
    without_hanging(move || {
        job.stop_when(move || left.load(Relaxed) <= 0).run(move |flow| {
            let events = flow.read(&topics[0]).concat(flow.read(&topics[1]));
            let out = events.sliding(Window::time(SIZE)?, Sum)?;
            flow.write(out.answers.map(|sum| sum.map(|sum| sum.unwrap() as i64)), &sums);
            flow.write(out.rejected.map(|rejected| rejected.record), &late);
            Ok(())
        })
    })
}

fn on(workers: usize) -> Job {
    Job::new(Cluster::threads(workers).unwrap())
}

/// `run` gets the index of each process, and its job.
fn on_two_processes<R: Send>(workers: usize, run: impl Fn(usize, Job) -> R + Sync) -> [R; 2] {
    let ports = [(); 2].map(|()| std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    let (addresses, run) = (ports.map(|port| port.local_addr().unwrap().to_string()), &run);
    std::thread::scope(|threads| {
        let process = |index| {
            let job = Job::new(Cluster::threads(workers).unwrap().process(index, addresses.clone()).unwrap());
            threads.spawn(move || run(index, job))
        };
        [0, 1].map(process).map(|thread| thread.join().unwrap())
    })
}

fn saving(workers: usize, folder: &Path) -> Job {
    on(workers).snapshots(folder, Duration::from_millis(2))
}

fn sorted(mut rows: Vec<Row>) -> Vec<Row> {
    rows.sort_unstable();
    rows
}

/// The sums and the late records, from scratch.
fn expected(topics: &[Topic; 2]) -> [Vec<Row>; 2] {
    let (on_time, late): (Vec<_>, Vec<_>) = topics.iter().map(Topic::judged).unzip();
    let on_time = on_time.concat();
    let sum_at = |at: &Record| {
        let is_inside = |other: &&Record| other.key == at.key && (0..SIZE).contains(&(at.time - other.time));
        (at.time, at.key, on_time.iter().filter(is_inside).map(|other| other.value).sum())
    };
    let late = late.concat().into_iter().map(|record| (record.time, record.key, record.value));
    [sorted(on_time.iter().map(sum_at).collect()), sorted(late.collect())]
}

#[test]
fn a_job_that_is_stopped_and_resumed_on_other_workers_gives_each_answer_once() {
    let mut endings = BTreeMap::new();
    for seed in 0..12 {
        // The second topic often ends long before the first.
        let (rng, topics) = (&mut seeded(seed), [Topic::random(seed, 5), Topic::random(99 + seed, 1)]);
        let [unbroken, sums, late] = [(); 3].map(|()| Ledger::default());
        assert_eq!(run(on(1), &topics, &unbroken, &late).unwrap(), Ending::Finished);

        let folder = tempfile::tempdir().unwrap();
        loop {
            topics[0].batches_left.store(rng.random_range(1..90), Relaxed);
            let ending = run(saving(rng.random_range(1..=4), folder.path()), &topics, &sums, &late).unwrap();
            *endings.entry(format!("{ending:?}")).or_insert(0) += 1;
            if ending == Ending::Finished {
                break;
            }
            // As a crash after the snapshot would leave it.
            sums.rows.lock().unwrap().push((0, 0, 0));
        }
        assert!(sums.rows() == unbroken.rows(), "seed {seed}");
        assert!([sums, late].map(|ledger| sorted(ledger.rows())) == expected(&topics), "seed {seed}");
    }
    assert!(endings["Stopped"] > 24, "{endings:?}");
}

#[test]
fn a_failure_at_either_end_is_the_jobs_error() {
    let named = |names: &[&str]| Topic::of(names.iter().map(|name| (name.to_string(), Vec::new())).collect());
    let error = |topic: Topic, room| {
        let sums = Ledger { room, ..Ledger::default() };
        run(on(3), &[Topic::random(1, 4), topic], &sums, &Ledger::default()).unwrap_err().to_string()
    };
    assert_eq!(error(named(&["a", "broken"]), None), "the list is on fire");
    assert_eq!(error(named(&[]), Some(10)), "the ledger is full");
    assert!(error(named(&["a", "a"]), None).contains("`a` twice"));
}

fn days(count: i64) -> [Topic; 2] {
    let day = |day: i64| {
        (format!("day {day}"), Vec::from_iter((0..200).map(|row| Event::new(200 * day + row, 0, 0, 1))))
    };
    [Topic::of((0..count).map(day).collect()), Topic::of(Vec::new())]
}

#[test]
fn a_store_that_takes_nothing_back_gets_each_answer_once_after_crashes() {
    let mut list = days(1)[0].lists[0].clone();
    list.1.iter_mut().skip(5).step_by(9).for_each(|record| record.time = i64::MIN);
    let topics = [Topic::of(vec![list]), Topic::of(Vec::new())];
    let (folder, [sums, late]) = (tempfile::tempdir().unwrap(), [(); 2].map(|()| Ledger::for_good()));
    let job = || on(2).snapshots(folder.path(), Duration::MAX);
    for room in [60, 120] {
        run(job(), &topics, &Ledger { room: Some(room), ..sums.clone() }, &late).unwrap_err();
    }
    assert_eq!(run(job(), &topics, &sums, &late).unwrap(), Ending::Finished);
    let (on_time, too_late) = topics[0].judged();
    assert_eq!([sums.rows().len(), late.rows().len()], [on_time.len(), too_late.len()]);
}

#[test]
fn with_no_snapshot_a_store_gets_the_rest_of_its_answers_from_the_start_of_the_input() {
    let [sums, late] = [(); 2].map(|()| Ledger::for_good());
    run(on(1), &days(1), &Ledger { room: Some(60), ..sums.clone() }, &late).unwrap_err();
    assert_eq!(run(on(1), &days(1), &sums, &late).unwrap(), Ending::Finished);
    assert_eq!([sums.rows(), late.rows()], expected(&days(1)));
}

#[test]
fn a_sink_with_parts_that_takes_nothing_back_keeps_its_number_of_processes() {
    let (folder, topics) = (tempfile::tempdir().unwrap(), [Topic::random(1, 2), Topic::of(Vec::new())]);
    let parted = || Ledger { has_parts: true, ..Ledger::default() };
    assert_eq!(
        run(saving(1, folder.path()), &topics, &parted(), &Ledger::default()).unwrap(),
        Ending::Finished
    );
    let errors = on_two_processes(1, |_, job| {
        run(job.snapshots(folder.path(), Duration::MAX), &topics, &parted(), &Ledger::default())
            .unwrap_err()
            .to_string()
    });
    assert!(errors.iter().all(|error| error.contains("number of processes")), "{errors:?}");
}

#[test]
fn a_snapshot_waits_for_a_record_that_goes_round_a_loop() {
    let records =
        [(1, 20_000), (40, 0), (41, 0), (42, 0)].map(|(time, rounds)| Event::new(time, 0, 0, rounds));
    let (topic, ledger) = (Topic::of(vec![("list".into(), records.to_vec())]), Ledger::default());
    let folder = tempfile::tempdir().unwrap();
    let endings = [1, i64::MAX].map(|batches| {
        topic.batches_left.store(batches, Relaxed);
        let (topic, ledger, left) = (topic.clone(), ledger.clone(), topic.batches_left.clone());
        let ending = saving(1, folder.path()).stop_when(move || left.load(Relaxed) <= 0).run(move |flow| {
            let events = flow.read(&topic);
            let outer = events.scope();
            let done = outer.iterative::<u64, _, _>(|inner| {
                let (handle, back) = inner.loop_variable(1);
                let count_down = |event: Record| {
                    if event.value == 0 { Ok(event) } else { Err(event.map(|left| left - 1)) }
                };
                let (done, again) =
                    events.enter(inner).concat(back).ok_err::<Vec<_>, _, Vec<_>, _, _>(count_down);
                again.connect_loop(handle);
                done.leave(outer)
            });
            flow.write(done, &ledger);
            Ok(())
        });
        ending.unwrap()
    });
    assert_eq!(endings, [Ending::Stopped, Ending::Finished]);
    assert_eq!(ledger.rows(), records.map(|record| (record.time, 0, 0)));
}

#[test]
fn a_stream_that_the_dataflow_makes_itself_counts_once() {
    let (folder, [counts, copies]) = (tempfile::tempdir().unwrap(), [(); 2].map(|()| Ledger::default()));
    let [topic, _] = days(1);
    let endings = [(2, 3), (1, 3), (3, i64::MAX)].map(|(workers, batches)| {
        topic.batches_left.store(batches, Relaxed);
        let (topic, left, counts, copies) =
            (topic.clone(), topic.batches_left.clone(), counts.clone(), copies.clone());
        let ending =
            saving(workers, folder.path()).stop_when(move || left.load(Relaxed) <= 0).run(move |flow| {
                let events = flow.read(&topic);
                let own = [0, 150].map(|time| Event::new(time, 0, 0, 1)).into_iter();
                let own = own
                    .take(if events.scope().index() == 0 { 2 } else { 0 })
                    .to_stream(events.scope())
                    .container::<Vec<_>>();
                flow.write(own.clone(), &copies);
                let all = events.concat(own).sliding(Window::time(1000)?, Count)?.answers;
                flow.write(all.map_values(|count| count as i64), &counts);
                Ok(())
            });
        ending.unwrap()
    });
    assert_eq!(endings, [Ending::Stopped, Ending::Stopped, Ending::Finished]);
    assert_eq!((counts.rows().len(), counts.rows().last()), (202, Some(&(199, 0, 202))));
    assert_eq!(copies.rows(), [(0, 0, 1), (150, 0, 1)]);
}

#[test]
fn a_record_goes_to_the_same_part_of_a_store_on_any_workers() {
    let topics = [Topic::random(1, 4), Topic::of(Vec::new())];
    let [one, two] = [1, 2].map(|workers| {
        on_two_processes(workers, |_, job| {
            let late = Ledger { has_parts: true, ..Ledger::for_good() };
            run(job, &topics, &Ledger::default(), &late).unwrap();
            sorted(late.rows())
        })
    });
    assert!(one == two && one.iter().all(|part| !part.is_empty()));
    assert_eq!(sorted(one.concat()), expected(&topics)[1]);
}

#[test]
fn processes_with_other_windows_are_refused() {
    let errors = on_two_processes(1, |index, job| {
        let build = job
            .run(move |flow| Ok(_ = flow.read(&days(1)[0]).sliding(Window::time(5 + index as u64)?, Count)?));
        build.unwrap_err().to_string()
    });
    assert!(errors.iter().all(|error| error.contains("time(6)")), "{errors:?}");
}

#[test]
fn processes_with_other_rules_for_late_records_are_refused() {
    let errors = on_two_processes(1, |index, job| {
        let topic = Topic { max_jump: Some(8 + index as u64), ..Topic::random(3, 3) };
        job.run(move |flow| Ok(_ = flow.read(&topic))).unwrap_err().to_string()
    });
    assert!(errors.iter().all(|error| error.contains("max_jump(9)")), "{errors:?}");
}

#[test]
fn a_store_gets_nothing_before_its_first_mark() {
    let (folder, store) = (tempfile::tempdir().unwrap(), Ledger::for_good());
    let sink = store.clone();
    let ending = saving(1, folder.path()).run(move |flow| {
        let scope = flow.read(&Topic::of(Vec::new())).scope();
        flow.write([Event::new(7, 0, 0, 1)].to_stream(scope).container::<Vec<_>>(), &sink);
        Ok(())
    });
    assert_eq!((ending.unwrap(), store.rows()), (Ending::Finished, vec![(7, 0, 1)]));
    assert_eq!(*store.marks.lock().unwrap(), [0]);
}

#[test]
fn behind_a_frame_that_looks_ahead_an_input_still_waits_for_another() {
    let [busy, quiet] = [days(1), days(1)].map(|[topic, _]| topic);
    quiet.batches_left.store(0, Relaxed);
    let asked = quiet.batches_left.clone();
    let job = on(1).stop_when(move || asked.load(Relaxed) < -60);
    let ending = job.run(move |flow| {
        flow.read(&busy).framed(Frame::of(Window::time(4)?).centered(), Count)?;
        flow.read(&quiet).sliding(Window::time(4)?, Count)?;
        Ok(())
    });
    assert_eq!(ending.unwrap(), Ending::Stopped);
    assert!(job.counters().read < 100, "{:?}", job.counters());
}

#[test]
fn beside_a_filled_window_an_input_still_waits_for_a_busy_one() {
    let records = (0..3000).map(|time| Event::new(10 * time, 0, time as u8, 1)).collect();
    let (topic, furthest_ahead) = (Topic::of(vec![("list".into(), records)]), Arc::new(AtomicI64::new(0)));
    let noted = furthest_ahead.clone();
    let job = on(1).run(move |flow| {
        let (read, noted) = (Rc::new(Cell::new(0)), noted.clone());
        let newest = read.clone();
        let events = flow.read(&topic).inspect(move |event| newest.set(event.time));
        events.clone().periodic(Window::time(5000)?.every(5000)?.fill()?, Count)?;
        let busy = events.periodic(Window::time(3000)?.every(1)?, Count)?.answers;
        busy.inspect(move |answer| _ = noted.fetch_max(read.get() - answer.time, Relaxed));
        Ok(())
    });
    job.unwrap();
    assert!(furthest_ahead.load(Relaxed) < 2000, "{furthest_ahead:?}");
}
