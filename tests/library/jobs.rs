//! Jobs with partitions and sinks of their own, which are stopped and resumed on other workers.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rand::RngExt;
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Concat, ConnectLoop, Enter, Leave, LoopVariable, OkErr};
use timely_windows::cluster::Cluster;
use timely_windows::job::{Ending, Fallible, Job, Part, Partition, Partitions, Sink, Status, Writer};
use timely_windows::*;

use crate::support::dataflow::Record;
use crate::support::{seeded, without_hanging};

const LATENESS: i64 = 20;
const SIZE: i64 = 50;

/// Lists in memory. All together give only so many more batches, and are then quiet.
#[derive(Clone)]
pub struct Topic {
    lists: Arc<Vec<(String, Vec<Record>)>>,
    pub batches_left: Arc<AtomicI64>,
    max_jump: Option<u64>,
}

pub struct Cursor {
    topic: Topic,
    list: usize,
    offset: usize,
}

impl Topic {
    /// Each list has its own pace and length, and some records are too late.
    pub fn random(seed: u64, lists: usize) -> Self {
        let rng = &mut seeded(seed);
        let list = |list: usize| {
            let (stride, length) = (rng.random_range(1..30), rng.random_range(0..400));
            let record = |row: i64| {
                let time = row * stride - rng.random_range(0..2 * LATENESS);
                Event::new(time, row as u64, rng.random_range(0..6), rng.random_range(-99..99))
            };
            (format!("list {list}"), (0..length).map(record).collect())
        };
        Self::of((0..lists).map(list).collect())
    }

    pub fn of(lists: Vec<(String, Vec<Record>)>) -> Self {
        Self { lists: Arc::new(lists), batches_left: Arc::new(AtomicI64::new(i64::MAX)), max_jump: None }
    }

    /// The records that are on time, and those that are late.
    pub fn judged(&self) -> (Vec<Record>, Vec<Record>) {
        let (mut on_time, mut late) = (Vec::new(), Vec::new());
        for (_, list) in self.lists.iter() {
            for (row, record) in list.iter().enumerate() {
                let is_late =
                    list[..row].iter().any(|before| before.time.saturating_sub(LATENESS) > record.time);
                if is_late { &mut late } else { &mut on_time }.push(*record);
            }
        }
        (on_time, late)
    }
}

impl Partitions for Topic {
    type Partition = Cursor;

    fn names(&self) -> Fallible<Vec<String>> {
        Ok(self.lists.iter().map(|(name, _)| name.clone()).collect())
    }

    fn open(&self, name: &str, position: Option<usize>) -> Fallible<Cursor> {
        let list = self.lists.iter().position(|(other, _)| other == name).unwrap();
        Ok(Cursor { topic: self.clone(), list, offset: position.unwrap_or(0) })
    }

    fn lateness(&self) -> u64 {
        LATENESS as u64
    }

    fn max_jump(&self) -> Option<u64> {
        self.max_jump
    }
}

impl Partition for Cursor {
    type Key = u8;
    type Value = i64;
    type Position = usize;

    fn read(&mut self, events: &mut Vec<Record>) -> Fallible<Status> {
        if self.topic.batches_left.fetch_sub(1, Relaxed) <= 0 {
            return Ok(Status::Quiet);
        }
        let (name, list) = &self.topic.lists[self.list];
        if name == "broken" {
            return Err("the list is on fire".into());
        }
        events.extend(list[self.offset..].iter().take(1 + self.offset % 13));
        self.offset += events.len();
        Ok(if self.offset < list.len() { Status::More } else { Status::Ended })
    }

    fn position(&self) -> usize {
        self.offset
    }
}

pub type Row = (i64, u8, i64);

/// A list that is cut back to its mark. It checks what a writer is promised.
#[derive(Clone, Default)]
pub struct Ledger {
    rows: Arc<Mutex<Vec<Row>>>,
    frontier: Option<i64>,
    takes_late_rows: bool,
    room: Option<usize>,
    has_parts: bool,
    /// The frontier of the last write, if it takes nothing back.
    committed: Option<Arc<AtomicI64>>,
}

impl Ledger {
    fn for_good() -> Self {
        Self { committed: Some(Arc::new(AtomicI64::new(i64::MIN))), ..Self::default() }
    }

    pub fn rows(&self) -> Vec<Row> {
        self.rows.lock().unwrap().clone()
    }
}

impl Sink<u8, i64> for Ledger {
    type Writer = Self;

    fn open(&self, part: Part<usize>) -> Fallible<Self> {
        if self.committed.is_none() {
            self.rows.lock().unwrap().truncate(part.mark.unwrap_or(0));
        }
        Ok(self.clone())
    }

    fn has_parts(&self) -> bool {
        self.has_parts
    }
}

impl Writer<u8, i64> for Ledger {
    type Mark = usize;

    fn write(&mut self, answers: Vec<Record>, frontier: i64) -> Fallible<()> {
        let before = self.frontier.replace(frontier);
        let is_in_place = |answer: &Record| answer.time < frontier && Some(answer.time) >= before;
        assert!(self.takes_late_rows || answers.iter().all(is_in_place));
        assert!(self.committed.iter().all(|committed| committed.swap(frontier, Relaxed) <= frontier));
        let mut rows = self.rows.lock().unwrap();
        rows.extend(answers.iter().map(|answer| (answer.time, answer.key, answer.value)));
        if self.room.is_some_and(|room| rows.len() > room) {
            Err("the ledger is full".into())
        } else {
            Ok(())
        }
    }

    fn committed(&self) -> i64 {
        self.committed.as_ref().map_or(i64::MIN, |committed| committed.load(Relaxed))
    }

    fn prepare(&mut self) -> Fallible<usize> {
        Ok(self.rows.lock().unwrap().len())
    }

    fn finish(self) -> Fallible<()> {
        Ok(())
    }
}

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

pub fn on(workers: usize) -> Job {
    Job::new(Cluster::threads(workers).unwrap())
}

pub fn saving(workers: usize, folder: &Path) -> Job {
    on(workers).snapshots(folder, Duration::from_millis(2))
}

pub fn sorted(mut rows: Vec<Row>) -> Vec<Row> {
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

#[test]
fn a_snapshot_needs_its_partitions_and_settings_but_takes_new_partitions() {
    let (folder, [sums, late]) = (tempfile::tempdir().unwrap(), [(); 2].map(|()| Ledger::default()));
    let resume = |job: Job, lists, batches| {
        let topics = [Topic::random(3, lists), Topic::of(Vec::new())];
        topics[0].batches_left.store(batches, Relaxed);
        run(job, &topics, &sums, &late).map_err(|error| error.to_string())
    };
    let job = || saving(2, folder.path()).agree_on("day", 17);
    assert_eq!(resume(job(), 3, 30), Ok(Ending::Stopped));
    assert!(resume(job(), 2, i64::MAX).unwrap_err().contains("the partition `list 2`"));
    assert!(resume(saving(2, folder.path()).agree_on("day", 18), 3, i64::MAX).unwrap_err().contains("day"));
    let guarded = [Topic { max_jump: Some(9), ..Topic::random(3, 3) }, Topic::of(Vec::new())];
    assert!(run(job(), &guarded, &sums, &late).unwrap_err().to_string().contains("lateness(20).max_jump(9)"));
    assert_eq!(resume(job(), 4, i64::MAX), Ok(Ending::Finished));
    let records: usize = Topic::random(3, 4).lists.iter().map(|(_, list)| list.len()).sum();
    assert_eq!(sums.rows().len() + late.rows().len(), records);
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
fn a_partition_that_is_added_after_the_end_is_read_or_refused() {
    let ledgers = [[(); 2].map(|()| Ledger::default()), [(); 2].map(|()| Ledger::for_good())];
    let outcomes = ledgers.map(|[sums, late]| {
        let folder = tempfile::tempdir().unwrap();
        let job = || on(1).snapshots(folder.path(), Duration::ZERO);
        run(job(), &days(1), &sums, &late).unwrap();
        run(job(), &days(2), &sums, &late).map(|_| sums.rows()).map_err(|error| error.to_string())
    });
    assert_eq!(outcomes[0], Ok(expected(&days(2))[0].clone()));
    assert!(outcomes[1].as_ref().unwrap_err().contains("`day 1` comes too late"));
}

#[test]
fn many_partitions_and_many_answers_that_wait_come_out_in_order() {
    let list = |list: i64| {
        (
            list.to_string(),
            Vec::from_iter((0..20).map(|row| Event::new(20 * list + row, 0, (list % 200) as u8, 1))),
        )
    };
    let (topic, counts) = (Topic::of((0..1000).map(list).collect()), Ledger::default());
    let sink = counts.clone();
    let job = on(1).run(move |flow| {
        let next = Frame::of(Window::rows(1)?).lag(-1).idle_timeout(10_000)?;
        let counts = flow.read(&topic).framed(next, Count)?.answers;
        flow.write(counts.map_values(|count| count as i64), &sink);
        Ok(())
    });
    assert_eq!(job.unwrap(), Ending::Finished);
    let row = |time: i64| (time, (time / 20 % 200) as u8, i64::from(time < 16_000 || time % 20 < 19));
    assert!(counts.rows().into_iter().eq((0..20_000).map(row)));
}

#[test]
fn a_sink_with_parts_that_takes_nothing_back_keeps_its_number_of_processes() {
    let (folder, topics) = (tempfile::tempdir().unwrap(), [Topic::random(1, 2), Topic::of(Vec::new())]);
    let parted = || Ledger { has_parts: true, ..Ledger::default() };
    assert_eq!(
        run(saving(1, folder.path()), &topics, &parted(), &Ledger::default()).unwrap(),
        Ending::Finished
    );
    let ports = [(); 2].map(|()| std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    let addresses = ports.map(|port| port.local_addr().unwrap().to_string()).to_vec();
    let errors = std::thread::scope(|threads| {
        let process = |index| {
            let job = Job::new(Cluster::threads(1).unwrap().process(index, addresses.clone()).unwrap());
            let (job, topics) = (job.snapshots(folder.path(), Duration::MAX), &topics);
            threads.spawn(move || run(job, topics, &parted(), &Ledger::default()).unwrap_err().to_string())
        };
        [0, 1].map(process).map(|thread| thread.join().unwrap())
    });
    assert!(errors.iter().all(|error| error.contains("number of processes")), "{errors:?}");
}

/// Lists its last partition only from its second listing on, and is quiet until then.
#[derive(Clone)]
struct Growing(Topic, Arc<AtomicI64>);

impl Partitions for Growing {
    type Partition = Cursor;

    fn names(&self) -> Fallible<Vec<String>> {
        let (mut names, is_first) = (self.0.names()?, self.1.fetch_add(1, Relaxed) == 0);
        names.truncate(names.len() - usize::from(is_first));
        self.0.batches_left.store(if is_first { 0 } else { i64::MAX }, Relaxed);
        Ok(names)
    }

    fn open(&self, name: &str, position: Option<usize>) -> Fallible<Cursor> {
        self.0.open(name, position)
    }
}

#[test]
fn a_partition_that_appears_while_a_job_catches_up_is_late_for_what_a_store_has() {
    let list = |name: &str, times: std::ops::Range<i64>| {
        (name.into(), times.map(|time| Event::new(time, 0, 0, 1)).collect())
    };
    let input = Growing(Topic::of(vec![list("a", 0..200), list("b", 50..60)]), Arc::default());
    let (store, job) = (Ledger::for_good(), on(1));
    store.committed.iter().for_each(|committed| committed.store(100, Relaxed));
    let ending = job.run(move |flow| {
        let counts = flow.read(&input).sliding(Window::time(SIZE)?, Count)?.answers;
        flow.write(counts.map_values(|count| count as i64), &store);
        Ok(())
    });
    assert_eq!((ending.unwrap(), job.counters().late), (Ending::Finished, 10));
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
fn a_partition_that_appeared_before_a_crash_keeps_its_records() {
    let list = |name: &str, times: std::ops::Range<i64>| {
        (name.into(), times.map(|time| Event::new(time, 0, 0, 1)).collect())
    };
    let input = Growing(Topic::of(vec![list("a", 0..200), list("b", 50..60)]), Arc::default());
    let (store, folder) = (Ledger::for_good(), tempfile::tempdir().unwrap());
    let run = |room| {
        let (input, store) = (input.clone(), Ledger { room, ..store.clone() });
        on(1).snapshots(folder.path(), Duration::MAX).run(move |flow| {
            let counts = flow.read(&input).sliding(Window::time(1000)?, Count)?.answers;
            flow.write(counts.map_values(|count| count as i64), &store);
            Ok(())
        })
    };
    run(Some(75)).unwrap_err();
    assert_eq!(run(None).unwrap(), Ending::Finished);
    assert_eq!((store.rows().len(), store.rows().last()), (210, Some(&(199, 0, 210))));
}
