//! What a topic's first messages settle, and what they leave open.

use std::fs;

use crate::broker::{TestTopic, wait_until};
use crate::running::start;

/// Stops a run once it has answered the first of two messages, has retention remove them, and resumes it with three more.
/// Gives the output up to the last but one.
fn across_retention(before: [&str; 2], after: [&str; 3], flags: &str, lines: usize) -> String {
    let (topic, folder) = (TestTopic::new(1), tempfile::tempdir().unwrap());
    let line = format!("replay {} --rows 9 {flags} --snapshots state -o out.csv", topic.url());
    let output = || fs::read_to_string(folder.path().join("out.csv.partial")).unwrap_or_default();
    topic.fill(0, before);
    let run = start(&folder, &line);
    wait_until("an answer", || output().lines().count() == 2);
    run.stop();
    topic.remove_before(0, 2);
    let run = start(&folder, &line);
    run.wait_for_warning("resumed");
    topic.fill(0, after);
    wait_until("the other answers", || output().lines().count() == 1 + lines);
    run.stop();
    output()
}

#[test]
fn a_resumed_run_keeps_its_dates_and_their_order() {
    let [a, b, c, d, e] =
        ["30/03", "31/03", "01/04", "02/04", "03/04"].map(|day| format!(r#"{{"t":"{day}/2024"}}"#));
    let output = across_retention([&a, &b], [&c, &d, &e], "--time t --stat count()", 4);
    assert!(output.ends_with("2024-04-01T00:00:00Z,3\n2024-04-02T00:00:00Z,4\n"), "{output}");
}

#[test]
fn a_resumed_run_keeps_its_decimal_mark_and_currency() {
    let row = |(time, amount)| format!(r#"{{"t":{time},"v":"{amount}"}}"#);
    let [a, b, c, d, e] = [(1, "$2,5"), (2, "1"), (3, "1.250"), (4, "€7"), (5, "1")].map(row);
    let output = across_retention([&a, &b], [&c, &d, &e], "--time t --stat sum(v) --on-error skip", 3);
    assert!(output.ends_with("3,1253.5\n"), "{output}");
}

#[test]
fn what_the_first_messages_leave_open_gets_a_warning() {
    let topic = TestTopic::new(1);
    topic.fill(0, (0..1000).map(|time| format!(r#"{{"t":{time},"land":null,"v":null}}"#)));
    topic.fill(0, [r#"{"t":1000,"land":"NA","v":"$5"}"#]);
    let line =
        format!("replay {} --until-end --time t --rows 1 --stat count(land) --stat sum(v)", topic.url());
    let err = start(".", &line).end().ok().err;
    assert!(err.contains("NA and its kin") && err.contains("no currency"), "{err}");
}

#[test]
fn a_topic_and_a_file_that_spell_their_keys_otherwise_get_a_warning() {
    let (topic, folder) = (TestTopic::new(1), tempfile::tempdir().unwrap());
    topic.fill(0, [r#"{"t":0,"id":1}"#]);
    fs::write(folder.path().join("b.csv"), "t,id\n0,1.0\n").unwrap();
    let line = format!("join-size {} b.csv --on id --time t --window 10 --every 10 --until-end", topic.url());
    assert!(start(&folder, &line).end().ok().err.contains("in two ways"));
}

#[test]
fn a_resumed_run_keeps_the_spelling_of_its_fields_and_a_time_in_two() {
    let [a, b, c, d, e] =
        [1, 2, 3, 4, 5].map(|hour| format!(r#"{{"d":"2024-01-01","c":"0{hour}:00","Ms":{hour}}}"#));
    let output = across_retention([&a, &b], [&c, &d, &e], "--time d,c --stat sum(ms)", 4);
    assert!(output.ends_with("2024-01-01T04:00:00Z,10\n"), "{output}");
}
