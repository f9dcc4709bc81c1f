//! Loops of one's own: `Source` with `AllGather` and `Snapshots`, back-pressure, and live feeds.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::Duration;

use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Inspect, Probe};
use timely::worker::Worker;
use timely_windows::cluster::AllGather;
use timely_windows::snapshot::{Folder, Snapshots};
use timely_windows::*;

use crate::support::dataflow::{Bag, Record, on_workers};
use crate::support::{rerun, without_hanging};

type Feed = Source<i64, u8, i64>;

fn record(time: i64) -> Record {
    Event::new(time, time as u64, (time % 5) as u8, 1)
}

/// What counting over ten ticks gives, on all workers.
#[derive(Clone)]
struct Counts {
    answers: Bag<Event<i64, u8, u64>>,
    rejected: Bag<(i64, Reason)>,
}

impl Counts {
    fn new() -> Self {
        Self { answers: Bag::new(), rejected: Bag::new() }
    }

    fn build(&self, worker: &mut Worker, lateness: u64, max_jump: Option<u64>) -> (Feed, OperatorState) {
        worker.dataflow(|scope| {
            let (source, events) = match max_jump {
                Some(max_jump) => Source::guarded(scope, lateness, max_jump),
                None => Source::new(scope, lateness),
            };
            let counts = events.sliding(Window::time(10).unwrap(), Count).unwrap();
            self.answers.collect(counts.answers.probe_with(source.probe()));
            self.rejected.collect(counts.rejected.map(|rejected| (rejected.record.time, rejected.reason)));
            (source, counts.state)
        })
    }

    fn by_time(&self) -> Vec<(i64, u64)> {
        let mut all = Vec::from_iter(self.answers.take().into_iter().map(|count| (count.time, count.value)));
        all.sort_unstable();
        all
    }
}

#[test]
fn a_worker_that_waits_in_a_gather_does_not_hold_up_one_that_sends() {
    let sent = without_hanging(|| {
        on_workers(2, |worker| {
            let mut gather = AllGather::new(worker);
            let (mut source, _) = Counts::new().build(worker, 0, None);
            let stride = [1000, 1][worker.index()];
            source.send_all(worker, (0..100_000).map(|row| record(row * stride)));
            gather.exchange(worker, stride)
        })
    });
    assert_eq!(sent, [[1000, 1]; 2]);
}

#[test]
fn an_idle_source_of_another_dataflow_leaves_back_pressure_on() {
    let sent = Arc::new(AtomicI64::new(0));
    let leads = on_workers(2, move |worker| {
        let _idle = worker.dataflow(|scope| Feed::new(scope, 0).0);
        let (mut source, _) = Counts::new().build(worker, 0, None);
        match worker.index() {
            0 => source.send_all(worker, (0..300_000).inspect(|&row| sent.store(row, Relaxed)).map(record)),
            _ => std::thread::sleep(Duration::from_millis(300)),
        }
        sent.load(Relaxed)
    });
    assert!(leads[1] < 100_000, "{} records were sent while a worker slept", leads[1]);
}

#[test]
fn after_a_gap_no_worker_runs_far_ahead_with_its_refreshes() {
    const PERIODS: i64 = 400_000;
    let newest = Arc::new(AtomicI64::new(0));
    let leads = on_workers(2, move |worker| {
        let mut source = worker.dataflow(|scope| {
            let ((source, events), newest) = (Feed::new(scope, 0), newest.clone());
            let counts = events.periodic(Window::time(PERIODS).unwrap().every(1).unwrap(), Count).unwrap();
            counts.answers.inspect(move |count| _ = newest.fetch_max(count.time, Relaxed));
            source
        });
        if worker.index() == 0 {
            source.send_all(worker, (0..8).map(|key| Event::new(0, 0, key, 1)));
        }
        drop(source);
        // The second worker lets the input end, and then stands still.
        while worker.index() == 1 && newest.load(Relaxed) == 0 {
            worker.step();
        }
        std::thread::sleep(Duration::from_millis([0, 300][worker.index()]));
        newest.load(Relaxed)
    });
    assert!(leads[1] < PERIODS / 4, "a worker has reached {}", leads[1]);
}

#[test]
fn workers_at_different_watermarks_take_a_snapshot_that_makes_nothing_late() {
    let folder = tempfile::tempdir().unwrap();
    let run = |counts: &Counts, times: [&'static [i64]; 2], is_last: bool| {
        let (path, counts) = (folder.path().to_owned(), counts.clone());
        on_workers(2, move |worker| {
            let mut snapshots = Snapshots::open(worker, Folder::new(&path), &[]).unwrap();
            let dataflow = worker.next_dataflow_index();
            let (mut source, state) = counts.build(worker, 5, None);
            snapshots.track("counts", &state).unwrap();
            if let Some(&watermark) = snapshots.bookmarks::<i64>().unwrap().get(worker.index()) {
                assert_eq!(watermark, [15, 35][worker.index()]);
                source.advance_to(worker, watermark);
            }
            source.send_all(worker, times[worker.index()].iter().map(|&time| Event::new(time, 0, 0, 1)));
            source.flush(worker);
            if !is_last {
                snapshots.take_now(worker, &source.watermark()).unwrap();
                worker.drop_dataflow(dataflow);
            }
        });
    };
    let counts = Counts::new();
    run(&counts, [&[8, 19, 20], &[39, 40]], false);
    assert_eq!(counts.by_time(), [(8, 1)]);
    run(&counts, [&[16, 21], &[36]], true);
    assert_eq!(counts.by_time(), [(16, 2), (19, 2), (20, 3), (21, 4), (36, 1), (39, 2), (40, 3)]);
    assert_eq!(counts.rejected.take(), []);
}

#[test]
fn a_snapshot_is_taken_after_an_input_has_ended_and_the_worker_then_runs_out() {
    let folder = tempfile::tempdir().unwrap();
    let (path, counts) = (folder.path().to_owned(), Counts::new());
    let bags = counts.clone();
    without_hanging(move || {
        on_workers(2, move |worker| {
            let mut snapshots = Snapshots::open(worker, Folder::new(&path), &[]).unwrap();
            let [(mut live, first), (ended, second)] = [(); 2].map(|()| bags.build(worker, 0, None));
            snapshots.track("live", &first).and(snapshots.track("ended", &second)).unwrap();
            drop(ended);
            live.send(worker, record(worker.index() as i64 * 5));
            live.advance_to(worker, 9);
            snapshots.take(worker, 9i64, &()).unwrap();
            drop(live);
            while worker.step_or_park(None) {}
        })
    });
    assert_eq!(counts.by_time(), [(0, 1), (5, 2)]);
}

#[test]
fn a_snapshot_commits_only_when_the_answers_before_it_have_reached_their_end() {
    use timely::dataflow::operators::Exchange;
    let folder = tempfile::tempdir().unwrap();
    let (path, arrived) = (folder.path().to_owned(), Bag::new());
    let counts = on_workers(3, move |worker| {
        let mut snapshots = Snapshots::open(worker, Folder::new(&path), &[]).unwrap();
        let mut source = worker.dataflow(|scope| {
            let (source, events) = Feed::new(scope, 0);
            let counts = events.sliding(Window::time(10).unwrap(), Count).unwrap();
            snapshots.track("counts", &counts.state).unwrap();
            let times = counts.answers.map(|count| count.time);
            arrived.collect((0..20).fold(times, |times, hop| times.exchange(move |_| hop)));
            source
        });
        source.send(worker, record(worker.index() as i64));
        source.advance_to(worker, 5);
        snapshots.take(worker, 5i64, &()).unwrap();
        arrived.take().len()
    });
    assert_eq!(counts.iter().max(), Some(&3));
}

#[test]
fn a_slow_feed_shows_its_answers_and_its_watermark() {
    on_workers(1, |worker| {
        let counts = Counts::new();
        let (mut source, _) = counts.build(worker, 2, None);
        source.send_all(worker, [10, 20].map(record));
        assert_eq!((source.watermark(), counts.by_time()), (18, vec![]));
        source.idle(worker, Duration::ZERO);
        assert_eq!(counts.by_time(), [(10, 1)]);
        source.flush_after(Duration::ZERO);
        source.send(worker, record(25));
        assert_eq!((source.watermark(), counts.by_time()), (23, vec![(20, 1)]));
    });
}

#[test]
fn one_bad_clock_costs_one_record() {
    let counts = Counts::new();
    let bags = counts.clone();
    on_workers(1, move |worker| {
        let (mut source, _) = bags.build(worker, 0, Some(100));
        source.send_all(worker, [0, 5, 9_000_000, 10, 110].map(record));
        assert_eq!(source.watermark(), 110);
        source.advance_to(worker, 5000);
        source.send(worker, record(5005));
    });
    assert_eq!(counts.by_time(), [(0, 1), (5, 2), (10, 2), (110, 1), (5005, 1)]);
    assert_eq!(counts.rejected.take(), [(9_000_000, Reason::Jumped)]);
}

#[test]
fn a_jump_to_the_last_time_of_a_narrow_type_is_rejected() {
    let (answers, rejected) = timely::execute_directly(|worker| {
        let (answers, rejected) = (Bag::new(), Bag::new());
        let mut source = worker.dataflow(|scope| {
            let (source, events) = Source::<u32, (), u8>::guarded(scope, 0, 100);
            let counts = events.sliding(Window::rows(9).unwrap(), Count).unwrap();
            answers.collect(counts.answers.map(|count| (count.time, count.value)));
            rejected.collect(counts.rejected.map(|rejected| (rejected.record.time, rejected.reason)));
            source
        });
        source.send_all(worker, [1, 2, u32::MAX, 5000, 3].map(|time| Event::new(time, 0, (), 0)));
        (answers, rejected)
    });
    assert_eq!(answers.take(), [(1, 1), (2, 2), (3, 3)]);
    assert_eq!(rejected.take(), [(u32::MAX - 1, Reason::Late), (5000, Reason::Late)]);
}

#[test]
fn rejected_records_that_nobody_reads_get_one_warning_in_each_run() {
    let said = |role| {
        rerun("sources::rejected_records_that_nobody_reads_get_one_warning_in_each_run", role, |role| {
            let is_read = role == "read";
            let run = || {
                on_workers(2, move |worker| {
                    let mut source = worker.dataflow(|scope| {
                        let (source, events) = Feed::new(scope, 0);
                        let counts = events.sliding(Window::time(10).unwrap(), Count).unwrap();
                        is_read.then(|| counts.rejected.inspect(|_| ()));
                        source
                    });
                    for time in [9, 1, 2] {
                        source.send(worker, record(time));
                        source.flush(worker);
                    }
                })
            };
            run();
            run();
        })
    };
    assert_eq!(said("unread").matches("nothing reads its `rejected` stream").count(), 2);
    assert_eq!(said("read"), "");
}

#[test]
fn a_guarded_source_goes_on_from_a_watermark_that_trails_by_more_than_a_jump() {
    let window = Window::time(100).unwrap().every(100).unwrap();
    for (lateness, is_by_period, watermark) in [(60, false, 119), (0, true, 100)] {
        let rejected = timely::execute_directly(move |worker| {
            let counts = Counts::new();
            let (mut source, _) = counts.build(worker, lateness, Some(30));
            if is_by_period {
                source.judge_by(window).unwrap();
            }
            source.advance_to(worker, watermark);
            source.send_all(worker, [180, 181, 1000, 182].map(record));
            counts.rejected
        });
        assert_eq!(rejected.take(), [(1000, Reason::Jumped)]);
    }
}
