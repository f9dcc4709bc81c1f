//! Offsets that are missing, removed or committed, and messages that are no rows.

use std::fs;

use rdkafka::Offset;
use rdkafka::consumer::{BaseConsumer, CommitMode, Consumer};
use rdkafka::producer::Producer;

use crate::broker::{PATIENCE, TestTopic, wait_until};
use crate::running::{TENS, output_of, rows, start, tens};

#[test]
fn no_message_need_have_the_last_offset() {
    let topic = TestTopic::new(3);
    let writer = topic.transaction();
    writer.fill(0, rows(0..5));
    writer.fill(1, rows(5..10));
    writer.producer.commit_transaction(PATIENCE).and_then(|()| writer.producer.begin_transaction()).unwrap();
    writer.fill(1, rows(10..20));
    writer.fill(2, rows(10..20));
    writer.producer.abort_transaction(PATIENCE).unwrap();
    assert_eq!(output_of(&format!("replay {} {TENS} --until-end", topic.url())), tens(&[10]));
}

#[test]
fn compaction_leaves_gaps() {
    let eager = [("cleanup.policy", "compact"), ("segment.ms", "100"), ("min.cleanable.dirty.ratio", "0")];
    let topic = TestTopic::with(1, &eager);
    let (writer, mut times) = (topic.writer(), 0..);
    wait_until("compaction", || {
        for (time, row) in times.by_ref().take(10).map(|time| (time, rows([time]).collect::<String>())) {
            let key = if time % 10 == 0 { time.to_string() } else { "replaced".into() };
            writer.send(writer.record(0).key(key.as_bytes()).payload(row.as_bytes()));
        }
        writer.flush();
        times.start > 30 && !topic.values().contains(&rows([19]).collect())
    });
    assert!(output_of(&format!("replay {} {TENS} --until-end", topic.url())).starts_with(&tens(&[1, 1])));
}

#[test]
fn an_offset_that_retention_has_removed_stops_the_run() {
    let (topic, folder) = (TestTopic::new(2), tempfile::tempdir().unwrap());
    (0..2).for_each(|partition| topic.fill(partition, rows(0..15)));
    let line = format!("replay {} {TENS} --snapshots state -o out.csv", topic.url());
    let run = start(&folder, &line);
    wait_until("an answer", || {
        fs::read_to_string(folder.path().join("out.csv.partial")).is_ok_and(|text| text == tens(&[20]))
    });
    run.stop();
    topic.fill(1, rows(15..30));
    topic.remove_before(1, 22);
    let message = format!(
        "partition 1 of `{}` from offset 15: the broker has removed all before offset 22",
        topic.name
    );
    fs::write(folder.path().join("client"), "topic.auto.offset.reset=latest").unwrap();
    (0..4)
        .for_each(|_| _ = start(&folder, &format!("{line} --kafka-config client")).end().failed(1, &message));
    [(0, 15), (1, 30)].into_iter().for_each(|(partition, end)| topic.remove_before(partition, end));
    start(&folder, &line).end().failed(1, "from offset 15: the broker has removed all before offset 30");
}

#[test]
fn messages_before_the_start_settle_nothing() {
    let topic = TestTopic::new(1);
    let writer = topic.writer();
    writer.send(writer.record(0).timestamp(1000).payload(br#"{"t":"2024-03-01"}"#));
    writer.fill(0, rows(0..3));
    assert_eq!(output_of(&format!("replay {} {TENS} --from 5000 --until-end", topic.url())), tens(&[3]));
}

#[test]
fn a_message_with_no_value_is_counted_and_one_that_is_no_json_is_bad() {
    let (topic, folder) = (TestTopic::new(2), tempfile::tempdir().unwrap());
    let writer = topic.writer();
    writer.send(writer.record(1).key(b"gone"));
    let bad: [&[u8]; 6] = [
        b"t=2",
        b" \n",
        b"{\"t\":3}\n{\"t\":4}",
        b"{\"t\":5,\"s\":\"\xff\"}",
        b"{\"t\":6,\"s\":\"\n\"}",
        b"[7]",
    ];
    writer.fill(1, [&b"{\"t\":1}"[..], b""].into_iter().chain(bad).chain([&b"{\"t\":8}"[..]]));
    let line = format!("replay {} {TENS} --until-end", topic.url());
    start(&folder, &line)
        .end()
        .failed(1, &format!("{}, partition 1, offset 3: found `t=2`, expected a JSON object", topic.name));
    let run = start(&folder, &format!("{line} --on-error skip --rejects bad.txt")).end().ok();
    assert_eq!(run.out, tens(&[2]));
    assert!(
        ["a message has no value", "2 messages had no value", "8 rows read: 2 used, 0 late, 6 rejected"]
            .iter()
            .all(|part| run.err.contains(part)),
        "{}",
        run.err
    );
    assert_eq!(fs::read_to_string(folder.path().join("bad.txt")).unwrap().lines().count(), 6);
}

#[test]
fn lateness_goes_by_partition() {
    let topic = TestTopic::new(2);
    topic.fill(0, rows([25, 22, 19]));
    topic.fill(1, rows([4, 1, 19, 12]));
    let line = format!("replay {} {TENS} --until-end", topic.url());
    start(".", &line).end().failed(1, "a partition must be in order, unless --lateness");
    let run = start(".", &format!("{line} --lateness 3")).end().ok();
    assert!(run.out == tens(&[2, 1, 2]) && run.err.contains("2 rows were late"), "{}{}", run.out, run.err);
    assert_eq!(output_of(&format!("{line} --grace 0")), tens(&[2, 2, 2]));
}

#[test]
fn committed_offsets_are_written_and_never_believed() {
    let (topic, folder) = (TestTopic::new(1), tempfile::tempdir().unwrap());
    topic.fill(0, rows(0..20));
    let group: BaseConsumer =
        topic.config().set("group.id", &topic.name).set("enable.auto.commit", "false").create().unwrap();
    group.commit(&topic.at(0, 13), CommitMode::Sync).unwrap();
    fs::write(folder.path().join("client"), format!("group.id={}\nauto.offset.reset=latest", topic.name))
        .unwrap();
    let run = start(&folder, &format!("replay {} {TENS} --kafka-config client", topic.url()));
    run.wait_for_output(&tens(&[10]));
    wait_until("a commit", || {
        group.committed_offsets(topic.at(0, 0), PATIENCE).unwrap().elements()[0].offset()
            == Offset::Offset(20)
    });
}

#[test]
fn a_start_that_no_message_has_reached_is_waited_for() {
    const START: i64 = 4_000_000_000_000;
    let (topic, folder) = (TestTopic::new(1), tempfile::tempdir().unwrap());
    topic.fill(0, rows(0..3));
    let run =
        start(&folder, &format!("replay {} {TENS} --from {START} --snapshots state -o out.csv", topic.url()));
    wait_until("a snapshot", || {
        fs::read_dir(folder.path().join("state")).is_ok_and(|files| files.count() > 2)
    });
    topic.fill(0, rows(3..6));
    let writer = topic.writer();
    rows([7, 15]).for_each(|row| writer.send(writer.record(0).timestamp(START).payload(row.as_bytes())));
    writer.flush();
    let output = || fs::read_to_string(folder.path().join("out.csv.partial")).unwrap_or_default();
    wait_until("an answer", || output().lines().count() > 1);
    run.stop();
    assert_eq!(output(), tens(&[1]));
}

#[test]
fn each_run_warns_of_its_own_bad_messages_and_a_stop_counts_them() {
    let (topic, folder) = (TestTopic::new(1), tempfile::tempdir().unwrap());
    let line = format!("replay {} {TENS} --on-error skip --snapshots state -o out.csv", topic.url());
    for (time, count) in [(0, "5 rows were bad"), (1, "10 rows were bad")] {
        topic.fill(0, rows([time]).chain((0..5).map(|row| format!("bad {time}.{row}"))));
        let run = start(&folder, &line);
        wait_until("a warning", || run.err().contains(&format!("bad {time}.4")));
        assert!(run.stop().err.contains(count));
    }
}
