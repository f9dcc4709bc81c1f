//! A keyed mean of a topic, beside a consumer that only counts its messages.
//! `cargo bench --features kafka --bench topics`
//!
//! Each measurement is a process of its own, so that its memory can be read.

mod server;

use std::process::Command;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::{ClientConfig, Offset, TopicPartitionList};
use server::{Partition, TOPIC};
use timely::dataflow::operators::Inspect;
use timely_windows::job::Job;
use timely_windows::kafka::{Brokers, Topic};
use timely_windows::{Compound, Mean, Window, cluster::Cluster};

const MESSAGES: i64 = 6_000_000;
const PARTITIONS: i32 = 3;
const KEYS: i64 = 1000;
const WINDOW: i64 = 100_000;
const ROUNDS: usize = 5;

/// The key and the value at a time.
fn reading(time: i64) -> (i64, f64) {
    (time * 7919 % KEYS, (time * 31 % 10_007) as f64 / 4.0)
}

/// The address of a broker that has so many messages.
fn filled(messages: i64) -> String {
    let message = |time| {
        let (key, value) = reading(time);
        format!(r#"{{"time":{time},"key":"k{key}","value":{value}}}"#)
    };
    let values = |partition: i32| {
        Vec::from_iter((partition.into()..messages).step_by(PARTITIONS as usize).map(message))
    };
    server::start((0..PARTITIONS).map(|partition| Partition::of(&values(partition))).collect()).to_string()
}

/// The sum of all the means, each in whole thousandths so that their order does not matter.
fn expected(messages: i64) -> i64 {
    let window = |start: i64| {
        let mut totals = [(0.0, 0.0); KEYS as usize];
        for (key, value) in (start..start + WINDOW).map(reading) {
            let (sum, count) = &mut totals[key as usize];
            (*sum, *count) = (*sum + value, *count + 1.0);
        }
        totals.iter().map(|(sum, count)| thousandths(sum / count)).sum::<i64>()
    };
    (0..messages).step_by(WINDOW as usize).map(window).sum()
}

fn thousandths(mean: f64) -> i64 {
    (mean * 1000.0) as i64
}

/// It has the settings that make the client quickest, where the defaults would make it sleep.
fn count(broker: &str, messages: i64) -> i64 {
    const PATIENCE: Duration = Duration::from_secs(10);
    let quick =
        [("fetch.queue.backoff.ms", "10"), ("fetch.wait.max.ms", "10"), ("enable.auto.commit", "false")];
    let properties = [("bootstrap.servers", broker), ("group.id", "bare")].into_iter().chain(quick);
    let config = ClientConfig::from_iter(properties.map(|(name, value)| (name.into(), value.into())));
    let (consumer, mut all) = (config.create::<BaseConsumer>().unwrap(), TopicPartitionList::new());
    all.add_partition_range(TOPIC, 0, PARTITIONS - 1);
    all.set_all_offsets(Offset::Offset(0)).and_then(|()| consumer.assign(&all)).unwrap();
    let count =
        (0..messages).filter(|_| consumer.poll(PATIENCE).is_some_and(|message| message.is_ok())).count();
    std::mem::forget(consumer);
    count as i64
}

/// With `is_held_up`, partition 0 is read at a tenth of the speed, and the others have to wait for it.
fn mean(broker: &str, workers: usize, is_held_up: bool) -> i64 {
    #[derive(serde::Deserialize)]
    struct Reading {
        time: i64,
        key: String,
        value: f64,
    }
    let input = Topic::new(&Brokers::new(broker), TOPIC, move |message| {
        if is_held_up && message.partition() == 0 && message.offset() % 1000 == 0 {
            std::thread::sleep(Duration::from_millis(5));
        }
        let Reading { time, key, value } = message.json()?;
        Ok((time, key, value))
    });
    let (input, total) = (input.until_end(), Arc::new(Mutex::new(0)));
    let shared = total.clone();
    let outcome = Job::new(Cluster::threads(workers).unwrap()).run(move |flow| {
        let (means, total) =
            (flow.read(&input).periodic(Window::time(WINDOW)?.every(WINDOW)?, Mean)?, shared.clone());
        means.answers.inspect(move |mean| *total.lock().unwrap() += thousandths(mean.value.answer.unwrap()));
        Ok(())
    });
    outcome.map(|_| *total.lock().unwrap()).unwrap()
}

fn peak_megabytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    line.trim_end_matches("kB").trim().parse::<f64>().unwrap() / 1000.0
}

struct Measured {
    seconds: f64,
    megabytes: Option<f64>,
}

/// Runs one contender as a process, and checks its answer.
fn measure(contender: &str, broker: &str, messages: i64) -> Measured {
    let mut command = Command::new(if contender == "command" {
        env!("CARGO_BIN_EXE_timely-windows").into()
    } else {
        std::env::current_exe().unwrap()
    });
    let job =
        format!("--until-end --time time --key key --window {WINDOW} --every {WINDOW} --stat mean(value)");
    match contender {
        "command" => command.args(["replay", &format!("kafka://{broker}/{TOPIC}")]).args(job.split(' ')),
        _ => command.args(["contender", contender, broker, &messages.to_string()]),
    };
    let started = Instant::now();
    let output = command.output().unwrap();
    let (seconds, text) = (started.elapsed().as_secs_f64(), String::from_utf8(output.stdout).unwrap());
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let (answer, megabytes) = match text.trim().split_once(' ') {
        Some((answer, megabytes)) => (answer.parse::<i64>().unwrap(), megabytes.parse().ok()),
        None => (
            text.lines()
                .skip(1)
                .map(|line| thousandths(line.rsplit(',').next().unwrap().parse().unwrap()))
                .sum(),
            None,
        ),
    };
    assert_eq!(if contender == "bare" { messages } else { expected(messages) }, answer, "{contender}");
    Measured { seconds, megabytes }
}

fn main() {
    if let [_, mode, contender, broker, messages] = &Vec::from_iter(std::env::args())[..]
        && mode == "contender"
    {
        let answer = match &contender[..] {
            "bare" => count(broker, messages.parse().unwrap()),
            "one worker" => mean(broker, 1, false),
            other => mean(broker, 2, other == "held up"),
        };
        return println!("{answer} {}", peak_megabytes());
    }

    let (broker, contenders) = (filled(MESSAGES), ["bare", "one worker", "two workers", "command"]);
    let rounds =
        [(); ROUNDS].map(|()| contenders.map(|contender| measure(contender, &broker, MESSAGES).seconds));
    println!("| reader | million messages a second | of the bare consumer |\n|---|---|---|");
    for (index, contender) in contenders.iter().enumerate() {
        let median = |mut values: [f64; ROUNDS]| *values.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1;
        let rate = median(rounds.map(|seconds| MESSAGES as f64 / seconds[index] / 1e6));
        println!(
            "| {contender} | {rate:.2} | {:.2} |",
            median(rounds.map(|seconds| seconds[0] / seconds[index]))
        );
    }
    println!("\n| messages, with one partition held up | peak MB |\n|---|---|");
    for (broker, messages) in [(filled(MESSAGES / 5), MESSAGES / 5), (broker, MESSAGES)] {
        println!("| {messages} | {:.0} |", measure("held up", &broker, messages).megabytes.unwrap());
    }
}
