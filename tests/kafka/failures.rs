//! Brokers that are absent, refuse, or go away for a while.

use std::fs;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use rdkafka::mocking::MockCluster;
use timely_windows::kafka::Brokers;

use crate::broker::{TestTopic, wait_until};
use crate::running::{TENS, free_addresses, rows, start, start_two, tens};

const PASSWORD: &str = "hunter2-and-more";
const FILE: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/examples/data/weather.csv --time time_hour --window 1d --stat count()"
);

/// The one line that a run fails with, as its input and as its output.
fn complaints(url: &str, config: &str) -> [String; 2] {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("client"), config).unwrap();
    let runs = [format!("{url} {TENS}"), format!("{FILE} -o {url}")]
        .map(|line| start(&folder, &format!("replay {line} --kafka-config client --broker-timeout 2s")));
    runs.map(|run| {
        let ended = run.end();
        assert!(matches!(ended.status, Some(1 | 2)) && ended.err.lines().count() == 1, "{}", ended.err);
        assert!(!ended.err.contains("hunter2"), "{}", ended.err);
        ended.err
    })
}

fn assert_complains(url: &str, config: &str, part: &str) {
    complaints(url, config).iter().for_each(|complaint| assert!(complaint.contains(part), "{complaint}"));
}

#[test]
fn an_absent_broker_or_topic_is_one_clear_message() {
    let ([nobody], mute) = (free_addresses(), TcpListener::bind("127.0.0.1:0").unwrap());
    for address in [nobody, mute.local_addr().unwrap().to_string()] {
        assert_complains(
            &format!("kafka://{address}/t"),
            "",
            &format!("no broker at {address} has answered in 2s"),
        );
    }
    let topic = TestTopic::new(1);
    assert_complains(&format!("{}-not", topic.url()), "", &format!("has no topic `{}-not`", topic.name));
}

/// Speaks just enough of the protocol to refuse a login, and is careless enough to quote the password.
fn refuse_login(mut client: TcpStream) -> std::io::Result<()> {
    const SASL_HANDSHAKE: u8 = 17;
    const API_VERSIONS: u8 = 18;
    const SASL_AUTHENTICATE: u8 = 36;
    let text = |text: &str| [&(text.len() as u16).to_be_bytes(), text.as_bytes()].concat();
    loop {
        let mut length = [0; 4];
        client.read_exact(&mut length)?;
        let mut request = vec![0; u32::from_be_bytes(length) as usize];
        client.read_exact(&mut request)?;
        let [_, api, _, version, ..] = request[..] else { return Ok(()) };
        let versions = [
            0,
            0,
            0,
            3,
            0,
            SASL_HANDSHAKE,
            0,
            0,
            0,
            1,
            0,
            API_VERSIONS,
            0,
            0,
            0,
            0,
            0,
            SASL_AUTHENTICATE,
            0,
            0,
            0,
            0,
        ];
        let (error, rest) = match api {
            API_VERSIONS => (if version == 0 { 0 } else { 35 }, versions.into()),
            SASL_HANDSHAKE => (0, [vec![0, 0, 0, 1], text("PLAIN")].concat()),
            _ => (58, [text(&format!("{PASSWORD} is wrong")), vec![0; 4]].concat()),
        };
        let body = [&request[4..8], &[0, error], &rest].concat();
        client.write_all(&[&(body.len() as u32).to_be_bytes()[..], &body].concat())?;
    }
}

#[test]
fn a_refused_login_is_one_clear_message_without_the_password() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("kafka://{}/t", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        listener.incoming().flatten().for_each(|client| _ = std::thread::spawn(|| refuse_login(client)))
    });
    let login = format!(
        "security.protocol=sasl_plaintext\nsasl.mechanism=PLAIN\nsasl.username=me\nsasl.password={PASSWORD}"
    );
    assert_complains(&url, &login, "is refused");
    assert_complains(&url, &login, "*** is wrong");
}

#[test]
fn no_mistake_shows_a_password() {
    let url = format!("kafka://{}/t", free_addresses::<1>()[0]);
    assert_complains(
        &url,
        &format!("# a comment\nsasl.pasword={PASSWORD}"),
        "client, line 2: a Kafka property is `sasl.pasword`",
    );
    assert_complains(&url, &format!("security.protocol={PASSWORD}"), "line 1");
    assert_complains(&url, &format!("sasl.password=\n{PASSWORD}=="), "line 2");
    assert_complains(&url, &format!("sasl.password {PASSWORD}"), "line 1: expected NAME=VALUE");
    assert_complains(&url.replace("//", &format!("//me:{PASSWORD}@")), "", "cannot hold a login");
    assert_complains(&format!("{url}?password={PASSWORD}"), "", "kafka://HOST:PORT/TOPIC");
    assert_complains(&url.replace("://", &format!("+ssl://me:{PASSWORD}@")), "", "cannot hold a login");
    let token = "security.protocol=sasl_plaintext\nsasl.mechanism=OAUTHBEARER\nenable.sasl.oauthbearer.unsecure.jwt=true";
    assert_complains(&url, &format!("{token}\nsasl.oauthbearer.config=principal=me {PASSWORD}=x"), "***");
    let brokers = Brokers::new("127.0.0.1:1").set("sasl.password", PASSWORD).unwrap();
    assert!(!format!("{brokers} {brokers:?}").contains(PASSWORD));
}

#[test]
fn no_snapshot_or_peer_has_a_property() {
    let (input, output, folder) = (TestTopic::new(2), TestTopic::new(1), tempfile::tempdir().unwrap());
    input.fill(1, rows(0..20));
    let line =
        format!("replay {} -o {} {TENS} --until-end --snapshots state -w 1", input.url(), output.url());
    // Peers compare all that they tell each other of their settings, so these would not agree.
    fs::write(folder.path().join("hosts"), free_addresses::<2>().join("\n")).unwrap();
    let processes = [0, 1].map(|index| {
        fs::write(folder.path().join(format!("client-{index}")), format!("sasl.password={PASSWORD}-{index}"))
            .unwrap();
        start(&folder, &format!("{line} -n 2 -p {index} --hostfile hosts --kafka-config client-{index}"))
    });
    processes.into_iter().for_each(|process| _ = process.end().ok());
    let stored = Vec::from_iter(
        fs::read_dir(folder.path().join("state"))
            .unwrap()
            .map(|file| fs::read(file.unwrap().path()).unwrap()),
    );
    let stored = String::from_utf8_lossy(&stored.concat()).into_owned();
    assert!(stored.contains(&input.name) && !stored.contains(PASSWORD));
    start_two(folder.path(), &line).into_iter().for_each(|process| _ = process.end().ok());
    assert_eq!(output.committed().len(), 2);
}

/// The broker of the other tests cannot be sent away, so this is the client's own mock.
#[test]
fn a_broker_that_comes_back_costs_no_record_and_one_that_does_not_ends_the_run() {
    let folder = tempfile::tempdir().unwrap();
    let [reading, writing] = [(); 2].map(|()| MockCluster::new(1).unwrap());
    let topic = TestTopic::in_mock;
    let (input, plain, once) = (topic(&reading, "in"), topic(&writing, "plain"), topic(&writing, "once"));
    topic(&writing, "once.progress");
    input.fill(0, rows(0..15));
    let flags = [
        format!("-o {}", plain.url()),
        format!("-o {} --snapshots state", once.url()),
        "--broker-timeout 1s".into(),
    ];
    let [first, second, impatient] =
        flags.map(|flags| start(&folder, &format!("replay {} {TENS} {flags}", input.url())));
    let wait_for = |count: usize| {
        wait_until("the answers", || [&plain, &once].iter().all(|topic| topic.committed().len() == count))
    };
    wait_for(1);
    impatient.wait_for_output(&tens(&[10]));

    reading.broker_down(1).unwrap();
    impatient.end().failed(1, "has been away for 1s");
    [&first, &second].iter().for_each(|run| run.wait_for_warning("to read `in`"));
    reading.broker_up(1).and_then(|()| writing.broker_down(1)).unwrap();
    input.fill(0, rows(15..35));
    [&first, &second].iter().for_each(|run| run.wait_for_warning("to write to"));
    writing.broker_up(1).unwrap();
    wait_for(3);
    assert!(
        plain.values() == once.values() && plain.values().iter().all(|value| value.ends_with("\"n\":10}"))
    );
}

#[test]
fn flags_that_make_no_sense_are_usage_errors() {
    let url = format!("kafka://{}/t", free_addresses::<1>()[0]);
    for (line, part) in [
        (format!("replay {url} --rows 3 --stat count()"), "needs --time"),
        (format!("replay {url} {FILE}"), "cannot be read together"),
        (format!("replay {url} {TENS} -o {url}"), "cannot be the output too"),
        (format!("replay {url} {TENS} --from yesterday"), "--from is `yesterday`"),
        (format!("replay {url} {TENS} --late {url}"), "takes files"),
        (format!("replay {FILE} --until-end"), "--until-end is for an input"),
        (format!("replay {FILE} -o {url} --output-format csv"), "can only be jsonl"),
        (format!("compare {url} {TENS}"), "compare takes files"),
    ] {
        start(".", &line).end().failed(2, part);
    }
}

#[test]
fn a_fetch_that_is_too_large_is_not_tried_for_ever() {
    let (topic, folder) = (TestTopic::new(1), tempfile::tempdir().unwrap());
    topic.fill(0, [format!(r#"{{"time":1,"padding":"{}"}}"#, "x".repeat(300_000))].into_iter());
    let limits = "message.max.bytes=1000\nfetch.max.bytes=1000\nreceive.message.max.bytes=200000";
    fs::write(folder.path().join("client"), limits).unwrap();
    let job = "--time time --window 9 --stat count() --until-end --kafka-config client";
    let ended = start(&folder, &format!("replay {} {job}", topic.url())).end();
    assert!(ended.status == Some(1) && ended.err.contains("receive.message.max.bytes"), "{}", ended.err);
}

#[test]
fn a_run_that_fails_exits_with_its_status_while_the_client_is_busy() {
    let topic = TestTopic::new(2);
    topic.fill(0, rows(0..1));
    topic.fill(1, rows(0..1).chain(["t=2".into()]));
    let line = format!("replay {} {TENS} --until-end", topic.url());
    for _ in 0..8 {
        [(); 12].map(|()| start(".", &line)).into_iter().for_each(|run| _ = run.end().failed(1, "t=2"));
    }
}
