//! Partitions that come, go and grow.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::Duration;

use timely_windows::job::{Ending, Fallible, Job, Partitions};
use timely_windows::*;

use super::ends::{Cursor, Ledger, Topic};
use super::{SIZE, days, expected, on, run, saving};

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

#[test]
fn a_run_with_no_partition_leaves_room_for_the_first() {
    let (folder, [sums, late]) =
        (tempfile::tempdir().unwrap(), [(); 2].map(|()| Ledger { takes_back: true, ..Ledger::default() }));
    for count in [0, 1] {
        assert_eq!(run(saving(2, folder.path()), &days(count), &sums, &late).unwrap(), Ending::Finished);
    }
    assert_eq!(sums.rows(), expected(&days(1))[0]);
}

#[test]
fn what_a_partition_gains_after_its_end_is_late_for_what_a_store_has() {
    let list = |name: &str, times: &[i64]| {
        (name.into(), times.iter().map(|&time| Event::new(time, 0, 0, 1)).collect())
    };
    let topics = |short: &[i64]| {
        [Topic::of(vec![list("long", &Vec::from_iter(0..400)), list("short", short)]), Topic::of(Vec::new())]
    };
    let (folder, [sums, late]) = (tempfile::tempdir().unwrap(), [(); 2].map(|()| Ledger::for_good()));
    let (job, first) = (|| on(1).snapshots(folder.path(), Duration::MAX), topics(&[0]));
    first[0].batches_left.store(5, Relaxed);
    assert_eq!(run(job(), &first, &sums, &late).unwrap(), Ending::Stopped);
    run(job(), &topics(&[0]), &Ledger { room: Some(200), ..sums.clone() }, &late).unwrap_err();
    assert_eq!(run(job(), &topics(&[0, 100, 399]), &sums, &late).unwrap(), Ending::Finished);
    assert_eq!((sums.rows().len(), late.rows()), (402, vec![(100, 0, 1)]));
}

#[test]
fn a_new_partition_is_late_for_what_the_answers_in_a_store_have_looked_ahead_to() {
    const LEAD: i64 = 30;
    let list = |name: &str, times: std::ops::Range<i64>| {
        (name.into(), times.map(|time| Event::new(time, 0, 0, 1)).collect())
    };
    let (store, folder) = (Ledger::for_good(), tempfile::tempdir().unwrap());
    let run = |lists, room| {
        let (input, store) = (Topic::of(lists), Ledger { room, ..store.clone() });
        let job = on(1).snapshots(folder.path(), Duration::MAX);
        let ending = job.run(move |flow| {
            let counts = flow.read(&input).framed(Frame::of(Window::time(SIZE)?).lag(-LEAD), Count)?.answers;
            flow.write(counts.map_values(|count| count as i64), &store);
            Ok(())
        });
        ending.map(|_| job.counters().late)
    };
    run(vec![list("a", 0..2000)], Some(75)).unwrap_err();
    let committed = store.committed.as_ref().unwrap().load(Relaxed);
    let late = run(vec![list("a", 0..2000), list("b", committed..committed + 100)], None);
    assert_eq!(late.unwrap(), LEAD as u64);
}
