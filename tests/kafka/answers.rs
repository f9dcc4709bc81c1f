//! Topics give the answers that files do.

use std::collections::BTreeMap;
use std::fs;

use serde::Deserialize;
use serde_json::{Value, json};
use timely_windows::cluster::Cluster;
use timely_windows::job::Job;
use timely_windows::kafka::{Brokers, OutputTopic, Topic};
use timely_windows::{Compound, Sum, Window};

use crate::broker::{TestTopic, sorted};
use crate::running::{output_of, start, start_two};

/// `FLIGHTS` may name the whole file, in place of the sample.
fn flights() -> String {
    std::env::var("FLIGHTS")
        .unwrap_or(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/data/flights.csv").into())
}

const WEATHER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/data/weather.csv");

/// Each partition gets every third row, in order of time, and is full before the next has any.
fn spread(path: &str) -> TestTopic {
    let text = fs::read_to_string(path).unwrap();
    let (header, rows) = text.split_once('\n').unwrap();
    let cell = |text: &str| text.parse::<i64>().map_or(json!(text), Value::from);
    let mut objects = Vec::from_iter(
        rows.lines().map(|row| BTreeMap::from_iter(header.split(',').zip(row.split(',').map(cell)))),
    );
    objects.sort_by_cached_key(|object| object["time_hour"].to_string());
    let topic = TestTopic::new(3);
    for partition in 0..3 {
        topic.fill(
            partition,
            objects.iter().skip(partition as usize).step_by(3).map(|object| json!(object).to_string()),
        );
    }
    topic
}

#[test]
fn the_flights_give_the_files_answers_on_any_workers() {
    let (topic, folder) = (spread(&flights()), tempfile::tempdir().unwrap());
    let job = "--time time_hour --key origin --missing NA --stat mean(dep_delay) --stat distinct(tailnum) --stat count()";
    for window in ["--window 1d --every 1h", "--window 6h"] {
        // The rows of one time have one answer, and only their order is the partitions' own.
        let lines = |text: String| {
            if window.contains("every") { vec![text] } else { sorted(text.lines().map(String::from)) }
        };
        let expected = lines(output_of(&format!("replay {} {job} {window}", flights())));
        let line = format!("replay {} --until-end {job} {window}", topic.url());
        let [first, second] =
            start_two(folder.path(), &format!("{line} -w 2")).map(|process| process.end().ok().out);
        assert!(lines(first.clone()) == expected && second.is_empty() && first.len() > 10_000);
        [1, 2, 4]
            .into_iter()
            .for_each(|workers| assert!(output_of(&format!("{line} -w {workers}")) == first));
    }
}

#[test]
fn a_join_takes_topics_and_files_on_either_side() {
    let (left, right, answers) = (spread(&flights()), spread(WEATHER), TestTopic::new(2));
    let job = "--on origin --time time_hour --window 1d --every 6h --output-format jsonl";
    let expected = output_of(&format!("join-size {} {WEATHER} {job}", flights()));
    for sides in [[left.url(), right.url()], [left.url(), WEATHER.into()], [flights(), right.url()]] {
        assert_eq!(output_of(&format!("join-size {} {job} --until-end", sides.join(" "))), expected);
    }
    let own = output_of(&format!("join-size {WEATHER} {WEATHER} {job}"));
    output_of(&format!("join-size {0} {0} {job} --until-end -o {1}", right.url(), answers.url()));
    let seen = answers.committed();
    assert!(
        seen.iter().all(|seen| seen.key.is_none()) && seen.iter().map(|seen| &seen.value).eq(own.lines())
    );
}

#[test]
fn an_answer_is_its_line_of_json_under_its_key() {
    for (key, text_of) in [
        ("origin", (|line| line["origin"].as_str().unwrap().into()) as fn(Value) -> String),
        ("origin,dest", |line| json!([line["origin"], line["dest"]]).to_string()),
    ] {
        let job = format!(
            "replay {} --time time_hour --key {key} --window 1d --every 1d --stat count()",
            flights()
        );
        let (answers, expected) = (TestTopic::new(4), output_of(&format!("{job} --output-format jsonl")));
        let run = start(".", &format!("{job} -o {}", answers.url())).end().ok();
        assert!(
            run.out.is_empty() && run.err.contains(&format!("; {} written", expected.lines().count())),
            "{}",
            run.err
        );
        // Sorts that are stable keep each key's order.
        let mut expected =
            Vec::from_iter(expected.lines().map(|line| (text_of(line.parse().unwrap()), line.to_string())));
        let mut seen =
            Vec::from_iter(answers.committed().into_iter().map(|seen| (seen.key.unwrap(), seen.value)));
        [&mut expected, &mut seen].into_iter().for_each(|lines| lines.sort_by_key(|(key, _)| key.clone()));
        assert_eq!(seen, expected);
    }
}

#[test]
fn the_timestamp_and_the_key_are_columns() {
    let topic = TestTopic::new(1);
    let writer = topic.writer();
    for (second, key, value) in
        [(1, "a", "{\"v\":1}"), (2, "b", "{\n  \"v\": 2\r\n}\n"), (3, "a", "{\"v\":4}")]
    {
        writer.send(
            writer
                .record(0)
                .timestamp(1_700_000_000_250 + 1000 * second)
                .key(key.as_bytes())
                .payload(value.as_bytes()),
        );
    }
    writer.flush();
    let job = format!(
        "replay {} --until-end --time kafka.timestamp --key kafka.key --window 1m --stat s=sum(v)",
        topic.url()
    );
    let [header, first, rest] = [
        "kafka.timestamp,kafka.key,s\n",
        "2023-11-14T22:13:21.25Z,a,1\n",
        "2023-11-14T22:13:22.25Z,b,2\n2023-11-14T22:13:23.25Z,a,",
    ];
    assert_eq!(output_of(&job), format!("{header}{first}{rest}5\n"));
    for from in ["1700000002250", "2023-11-14T23:13:22 --timezone Europe/Berlin"] {
        assert_eq!(output_of(&format!("{job} --from {from}")), format!("{header}{rest}4\n"));
    }
    ["latest", "2030-01-01"]
        .into_iter()
        .for_each(|from| assert_eq!(output_of(&format!("{job} --from {from}")), header));
}

#[test]
fn the_library_reads_a_type_and_writes_keys_where_java_would() {
    #[derive(Deserialize)]
    struct Sale<'a> {
        t: i64,
        shop: &'a str,
        cents: i64,
    }
    // Java's client hashes these to -973932308, -790332482 and -985981536.
    let shops = [("21", -973_932_308), ("foobar", -790_332_482), ("a-little-bit-long-string", -985_981_536)];
    let (sales, totals) = (TestTopic::new(2), TestTopic::new(7));
    for partition in 0..2 {
        let sale = |t: usize| json!({ "t": t, "shop": shops[t % 3].0, "cents": t }).to_string();
        sales.fill(partition, (partition as usize..60).step_by(2).map(sale));
    }
    let brokers = Brokers::new(&sales.brokers);
    let input = Topic::new(&brokers, &sales.name, |message| {
        let sale: Sale<'_> = message.json()?;
        Ok((sale.t, sale.shop.to_string(), sale.cents))
    });
    let (input, output, job) = (
        input.until_end(),
        OutputTopic::json(&brokers, &totals.name),
        Job::new(Cluster::threads(3).unwrap()),
    );
    job.run(move |flow| {
        let sums = flow.read(&input).periodic(Window::time(60)?.every(60)?, Sum)?;
        flow.write(sums.answers, &output);
        Ok(())
    })
    .unwrap();
    let expected = shops.iter().enumerate().map(|(first, (shop, hash))| {
        let sum: usize = (first..60).step_by(3).sum();
        let value = format!(r#"{{"time":59,"key":"{shop}","value":{{"start":0,"end":60,"answer":{sum}}}}}"#);
        ((hash & i32::MAX) % 7, shop.to_string(), value)
    });
    assert_eq!(
        sorted(totals.committed().into_iter().map(|seen| (seen.partition, seen.key.unwrap(), seen.value))),
        sorted(expected)
    );
    let counters = job.counters();
    assert_eq!((counters.read, counters.lag, counters.watermark), (60, Some(0), Some(i64::MAX)));
}
