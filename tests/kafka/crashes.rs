//! A reader of committed messages sees each answer once.

use std::collections::BTreeSet;
use std::fs;
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use timely_windows::cluster::Cluster;
use timely_windows::job::Job;
use timely_windows::kafka::{Brokers, OutputTopic, Topic};
use timely_windows::{Count, Event, Sliding, Window};

use crate::broker::{TestTopic, sorted, wait_until};
use crate::running::{TENS, rows, start, start_two};

#[test]
fn fifty_kills_leave_each_answer_once() {
    const KILLS: usize = 50;
    const WINDOW: usize = 40;
    let (input, output, folder) = (TestTopic::new(3), TestTopic::new(2), tempfile::tempdir().unwrap());
    let job = format!(
        "replay {} -o {} --time t --key k --window {WINDOW} --stat s=sum(v) --snapshots state",
        input.url(),
        output.url()
    );
    let (rng, writer) = (&mut Pcg64::seed_from_u64(17), input.writer());
    // The key and the value of each time.
    let (mut log, mut resumptions) = (Vec::<(u32, u32)>::new(), BTreeSet::new());
    for _ in 0..KILLS {
        // Without snapshots, the sink's commits get ahead of the last.
        let line = format!(
            "{job} -w {} --snapshot-every {}",
            rng.random_range(1..=4),
            ["50ms", "300ms", "1h"][rng.random_range(0..3)]
        );
        let mut processes = if rng.random_ratio(1, 4) {
            start_two(folder.path(), &line).into()
        } else {
            vec![start(&folder, &line)]
        };
        for _ in 0..rng.random_range(2..90) {
            for _ in 0..10 {
                let (time, key, value) = (log.len(), rng.random_range(0..5), rng.random_range(0..1000));
                writer.send(
                    writer
                        .record(rng.random_range(0..3))
                        .payload(format!(r#"{{"t":{time},"k":"{key}","v":{value}}}"#).as_bytes()),
                );
                log.push((key, value));
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        processes.iter_mut().for_each(|process| assert!(process.is_running(), "{}", process.err()));
        resumptions.extend(
            processes[0].err().lines().filter(|line| line.starts_with("resumed at time")).map(String::from),
        );
    }
    assert!(resumptions.len() >= 10, "the kills have left no time for work: {resumptions:?}");

    (0..3).for_each(|partition| writer.fill(partition, [r#"{"t":1000000,"k":"end","v":0}"#]));
    let expected = sorted(log.iter().enumerate().map(|(time, (key, _))| {
        let window = &log[(time + 1).saturating_sub(WINDOW)..=time];
        let sum: u32 = window.iter().filter(|(other, _)| other == key).map(|(_, value)| value).sum();
        format!(r#"{{"t":{time},"k":"{key}","s":{sum}}}"#)
    }));
    let last = start(&folder, &job);
    wait_until("every answer", || output.committed().len() >= expected.len());
    last.stop();
    let seen = output.values();
    assert!(seen == expected, "{} answers, of {}", seen.len(), expected.len());
}

fn counts(windows: i64) -> Vec<String> {
    sorted(
        (0..windows).map(|index| {
            format!(r#"{{"window_start":{},"window_end":{},"n":10}}"#, 10 * index, 10 * index + 10)
        }),
    )
}

#[test]
fn a_run_that_resumes_fences_the_old_one_and_drops_what_that_has_committed() {
    let (input, output, folder) = (TestTopic::new(1), TestTopic::new(1), tempfile::tempdir().unwrap());
    let line =
        format!("replay {} -o {} {TENS} --snapshots state --snapshot-every 1h", input.url(), output.url());
    input.fill(0, rows(0..25));
    let mut old = start(&folder, &line);
    wait_until("two answers", || output.values() == counts(2));
    old.signal("STOP");

    input.fill(0, rows(25..45));
    // The old run has the lock on its folder, as one on a host that is cut off would not.
    let elsewhere = tempfile::tempdir().unwrap();
    fs::create_dir(elsewhere.path().join("state")).unwrap();
    for name in fs::read_dir(folder.path().join("state")).unwrap().map(|file| file.unwrap().file_name()) {
        fs::copy(folder.path().join("state").join(&name), elsewhere.path().join("state").join(&name))
            .unwrap();
    }
    let new = start(&elsewhere, &line);
    new.wait_for_warning("resumed at the start");
    wait_until("four answers", || output.committed().len() >= 4);
    old.signal("CONT");
    // The old run finds out that it has failed when it next has something to write.
    let mut times = 45..;
    wait_until("the old run to end", || {
        input.fill(0, rows(times.next()));
        !old.is_running()
    });
    old.end().failed(1, "another run of this job has taken over");
    let windows = (times.start - 1) / 10;
    wait_until("the rest", || output.committed().len() as i64 >= windows);
    new.stop();
    assert_eq!(output.values(), counts(windows));
}

#[test]
fn a_finished_run_repeats_nothing_and_keeps_its_first_ends() {
    let (input, output, folder) = (TestTopic::new(1), TestTopic::new(1), tempfile::tempdir().unwrap());
    let line = format!("replay {} {TENS} --snapshots state --until-end -o", input.url());
    for times in [0..30, 30..50] {
        input.fill(0, rows(times));
        start(&folder, &format!("{line} {}", output.url())).end().ok();
        assert_eq!(output.values(), counts(3));
    }
    start(&folder, &format!("{line} {}", TestTopic::new(1).url()))
        .end()
        .failed(1, "the snapshot's output topic is");
    // With other snapshots it is another job.
    fs::remove_dir_all(folder.path().join("state")).unwrap();
    start(&folder, &format!("{line} {}", output.url())).end().ok();
    assert_eq!(output.values(), sorted([counts(3), counts(5)].concat()));
}

#[test]
fn late_records_reach_a_topic_once_too() {
    let (input, output, folder) = (TestTopic::new(2), TestTopic::new(1), tempfile::tempdir().unwrap());
    let brokers = Brokers::new(&input.brokers);
    // Each run starts from the first snapshot, and fails at a message of its choice.
    let run = |fatal: i64| {
        let events = Topic::new(&brokers, &input.name, move |message| match message.json()? {
            time if time == fatal => Err("a crash".into()),
            time => Ok((time, (), ())),
        });
        let late = OutputTopic::new(&brokers, &output.name, |record: Event<i64, (), _>| {
            Ok((None, record.time.to_string().into()))
        });
        let job = Job::new(Cluster::threads(1).unwrap()).snapshots(folder.path(), Duration::MAX);
        std::thread::spawn(move || {
            job.run(move |flow| {
                let rejected = flow.read(&events).sliding(Window::time(5)?, Count)?.rejected;
                flow.write_rejected(rejected, &late);
                Ok(())
            })
        })
    };
    input.fill(0, ["10", "1", "50"]);
    input.fill(1, ["40"]);
    let first = run(60);
    wait_until("the first", || output.values() == ["1"]);
    // The sink has committed the frontier 40, and 20 is before that.
    input.fill(0, ["60", "20", "70", "99"]);
    assert!(first.join().unwrap().unwrap_err().to_string().ends_with("partition 0, offset 3: a crash"));
    let second = run(100);
    input.fill(1, ["80"]);
    wait_until("the second", || output.committed().len() >= 2);
    input.fill(1, ["100"]);
    assert!(second.join().unwrap().is_err());
    assert_eq!(output.values(), ["1", "20"]);
}

#[test]
fn what_is_added_during_a_crash_is_too_late_for_committed_answers() {
    let (mut input, output, folder) = (TestTopic::new(1), TestTopic::new(1), tempfile::tempdir().unwrap());
    let line = format!("replay {} -o {} {TENS} --snapshots state --late late", input.url(), output.url());
    input.fill(0, rows(0..=20));
    let first = start(&folder, &line);
    wait_until("two answers", || output.values() == counts(2));
    drop(first);
    input.add_partition();
    input.fill(1, rows([5, 15, 30]));
    input.fill(0, rows(21..=30));
    let second = start(&folder, &line);
    wait_until("a third", || output.values() == counts(3));
    second.stop();
    assert!(fs::read_to_string(folder.path().join("late.partial")).unwrap().lines().eq(rows([5, 15])));
}

#[test]
fn a_file_cannot_grow_into_windows_that_a_topic_has_had() {
    let (output, folder) = (TestTopic::new(1), tempfile::tempdir().unwrap());
    let run = |end| {
        fs::write(folder.path().join("in.jsonl"), String::from_iter(rows(0..end).map(|row| row + "\n")))
            .unwrap();
        start(&folder, &format!("replay in.jsonl -o {} {TENS} --snapshots state", output.url())).end()
    };
    (0..2).for_each(|_| _ = run(20).ok());
    run(40).failed(1, "by rows whose windows the output has had");
    assert_eq!(output.values(), counts(2));
}

#[test]
fn a_record_that_has_jumped_does_not_wait_for_its_time() {
    let (input, output) = (TestTopic::new(1), TestTopic::new(1));
    let brokers = Brokers::new(&input.brokers);
    let events = Topic::new(&brokers, &input.name, |message| Ok((message.json()?, (), ()))).max_jump(100);
    let rejects = OutputTopic::json(&brokers, &output.name);
    input.fill(0, ["1", "999999", "2"]);
    let running = std::thread::spawn(move || {
        Job::new(Cluster::threads(2).unwrap()).run(move |flow| {
            let rejected = flow.read(&events).sliding(Window::time(5)?, Count)?.rejected;
            flow.write_rejected(rejected, &rejects);
            Ok(())
        })
    });
    wait_until("the record", || {
        output.values() == [r#"{"time":999999,"key":null,"value":{"record":null,"reason":"Jumped"}}"#]
    });
    input.fill(0, ["the end"]);
    assert!(running.join().unwrap().is_err());
}
