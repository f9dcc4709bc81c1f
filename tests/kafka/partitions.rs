//! Partitions that are behind, quiet, blocked, absent or new.

use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rdkafka::producer::Producer;
use timely::dataflow::operators::Inspect;
use timely_windows::cluster::Cluster;
use timely_windows::job::Job;
use timely_windows::kafka::{Brokers, Topic};
use timely_windows::{Compound, Count, Window};

use crate::broker::{PATIENCE, TestTopic, wait_until};
use crate::running::{TENS, rows, start, start_two, tens};

#[test]
fn a_long_run_of_one_partition_is_not_read_ahead_of_the_others() {
    const EACH: i64 = 200_000;
    let topic = TestTopic::new(2);
    (0..2).for_each(|partition| topic.fill(partition, (0..EACH).map(|time| time.to_string())));
    for workers in [1, 2] {
        let (reached, widest_lead) = (Arc::new([0, 0].map(AtomicI64::new)), Arc::new(AtomicI64::new(0)));
        let lead = widest_lead.clone();
        let input = Topic::new(&Brokers::new(&topic.brokers), &topic.name, move |message| {
            let (time, own) = (message.json()?, message.partition() as usize);
            reached[own].store(time, Relaxed);
            lead.fetch_max(time - reached[1 - own].load(Relaxed), Relaxed);
            // Partition 1 is slow.
            if own == 1 && time % 1000 == 0 {
                std::thread::sleep(Duration::from_millis(3));
            }
            Ok((time, (), ()))
        });
        let (input, counts) = (input.until_end(), Arc::new(Mutex::new(Vec::new())));
        let seen = counts.clone();
        let outcome = Job::new(Cluster::threads(workers).unwrap()).run(move |flow| {
            let (output, seen) =
                (flow.read(&input).periodic(Window::time(1000)?.every(1000)?, Count)?, seen.clone());
            output.answers.inspect(move |count| seen.lock().unwrap().push(count.value.answer));
            Ok(())
        });
        assert!(outcome.is_ok() && widest_lead.load(Relaxed) < 40_000, "{outcome:?}, {widest_lead:?}");
        assert_eq!(*counts.lock().unwrap(), [2000; 200]);
    }
}

#[test]
fn a_quiet_partition_is_named_and_waited_for() {
    let topic = TestTopic::new(2);
    topic.fill(0, rows(0..35));
    topic.fill(1, rows([5, 12]));
    let run = start(".", &format!("replay {} {TENS} -w 2", topic.url()));
    run.wait_for_warning(&format!("the partition `{}/1` is quiet", topic.name));
    assert_eq!((run.out(), run.err().lines().count()), (tens(&[11]), 1));
    topic.fill(1, rows([13, 30]));
    run.wait_for_output(&tens(&[11, 12, 10]));
}

#[test]
fn an_idle_partition_is_passed_over_only_on_request() {
    let (topic, folder) = (TestTopic::new(3), tempfile::tempdir().unwrap());
    topic.fill(0, rows(0..35));
    topic.fill(1, rows([5, 12]));
    let [first, _second] =
        start_two(folder.path(), &format!("replay {} {TENS} -w 1 --idle-after 300ms", topic.url()));
    first.wait_for_output(&tens(&[11, 11, 10]));
    topic.fill(1, rows([13, 36, 40]));
    first.wait_for_output(&tens(&[11, 11, 10, 6]));
    first.wait_for_warning("a message is late");
}

#[test]
fn an_open_transaction_is_neither_idleness_nor_an_end() {
    let topic = TestTopic::new(2);
    topic.fill(0, rows(0..35));
    topic.fill(1, rows([5, 12]));
    let open = topic.transaction();
    open.fill(1, rows([13, 30]));
    let [mut bounded, idling] = ["--until-end", "--idle-after 100ms"]
        .map(|flag| start(".", &format!("replay {} {TENS} {flag}", topic.url())));
    for run in [&bounded, &idling] {
        run.wait_for_warning(&format!("`{}/1` may have records that cannot be read yet", topic.name));
        assert_eq!(run.out(), tens(&[11]));
    }
    assert!(bounded.is_running());
    open.producer.commit_transaction(PATIENCE).unwrap();
    assert_eq!(bounded.end().ok().out, tens(&[11, 12, 10, 6]));
    idling.wait_for_output(&tens(&[11, 12, 10]));
}

#[test]
fn a_worker_with_no_partition_holds_nothing_back() {
    let topic = TestTopic::new(1);
    let run = start(".", &format!("replay {} {TENS} -w 4 --from latest", topic.url()));
    run.wait_for_warning("waiting for its first message");
    topic.fill(0, rows(0..25));
    run.wait_for_output(&tens(&[10, 10]));
}

#[test]
fn an_added_partition_is_read_from_its_start() {
    let (mut topic, folder) = (TestTopic::new(1), tempfile::tempdir().unwrap());
    let line =
        format!("replay {} {TENS} --from latest --snapshots state -o out.csv --late late.jsonl", topic.url());
    let wait_for = |name: &str, text: &str| {
        wait_until(text, || std::fs::read_to_string(folder.path().join(name)).is_ok_and(|has| has == text));
    };
    topic.fill(0, rows([1, 2, 3]));
    let run = start(&folder, &line);
    wait_until("a snapshot", || folder.path().join("state/snapshot-00000001.manifest").exists());
    topic.fill(0, rows([4, 10]));
    wait_for("out.csv.partial", &tens(&[1]));

    // During the run. Its first row is behind the frontier.
    topic.add_partition();
    topic.fill(1, rows([9, 11, 12, 45]));
    run.wait_for_warning("a message is late");
    topic.fill(0, rows([20]));
    wait_for("out.csv.partial", &tens(&[1, 3]));
    run.stop();

    // Between two runs.
    topic.add_partition();
    topic.fill(2, rows([19, 21, 45]));
    topic.fill(0, rows([30]));
    let _run = start(&folder, &line);
    wait_for("out.csv.partial", &tens(&[1, 3, 2]));
    wait_for("late.jsonl.partial", "{\"t\":9}\n{\"t\":19}\n");
}

#[test]
fn counters_show_the_lag_the_watermark_the_keys_and_the_late() {
    let topic = TestTopic::new(2);
    topic.fill(0, ["10", "30", "3", "", "x", "31"]);
    topic.fill(1, ["25"]);
    let open = topic.transaction();
    open.fill(1, ["26", "27"]);
    let input = Topic::new(&Brokers::new(&topic.brokers), &topic.name, |message| {
        let time: i64 = message.json()?;
        Ok((time, time, ()))
    });
    let (input, is_enough) = (input.lateness(2).skip_bad_messages(), Arc::new(AtomicBool::new(false)));
    let stop = is_enough.clone();
    let job = Job::new(Cluster::threads(2).unwrap()).stop_when(move || stop.load(Relaxed));
    let watched = job.clone();
    let running = std::thread::spawn(move || {
        job.run(move |flow| {
            Ok(flow.read(&input).periodic(Window::time(100)?.every(100)?, Count).map(drop)?)
        })
    });
    wait_until("the counters", || {
        let now = watched.counters();
        (now.read, now.late, now.skipped, now.lag, now.watermark, now.live_keys)
            == (5, 1, 2, Some(2), Some(23), 1)
    });
    is_enough.store(true, Relaxed);
    running.join().unwrap().unwrap();
}

#[test]
fn an_idle_partition_that_wakes_has_not_jumped() {
    let topic = TestTopic::new(2);
    topic.fill(0, rows(0..=20));
    topic.fill(1, rows([0]));
    let run = start(".", &format!("replay {} {TENS} --idle-after 300ms --max-jump 10", topic.url()));
    run.wait_for_output(&tens(&[11, 10]));
    topic.fill(1, rows([25, 30]));
    run.wait_for_output(&tens(&[11, 10, 2]));
}

#[test]
fn the_latest_is_that_of_the_start_for_every_side() {
    let (left, right) = (TestTopic::new(1), TestTopic::new(1));
    let open = right.transaction();
    open.fill(0, rows([1]));
    let job = "--on t --time t --window 10 --every 10 --from latest";
    let run = start(".", &format!("join-size {} {} {job}", left.url(), right.url()));
    run.wait_for_warning("waiting for its first message");
    open.producer.commit_transaction(PATIENCE).unwrap();
    right.fill(0, rows([11, 12, 20]));
    left.fill(0, rows([12, 20]));
    run.wait_for_output(
        "window_start,window_end,join_size,join_size_lo,join_size_hi,left_rows,right_rows\n10,20,1,1,1,1,2\n",
    );
}
