//! The snapshot of a job between two topics that a release has stored. Its files must never change.
//!
//! It names its topics, so each run has a mock cluster of its own.

use std::fs;
use std::path::Path;

use rdkafka::mocking::MockCluster;
use rdkafka::producer::DefaultProducerContext;

use crate::broker::{TestTopic, wait_until};
use crate::running::{Running, TENS, rows, start};

const GOLDEN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden");

/// The input, the output, and the output's progress.
fn topics(cluster: &MockCluster<'_, DefaultProducerContext>) -> [TestTopic; 3] {
    ["in", "out", "out.progress"].map(|name| TestTopic::in_mock(cluster, name))
}

fn start_job(folder: &Path, [input, output, _]: &[TestTopic; 3]) -> Running {
    start(folder, &format!("replay {} -o {} {TENS} --snapshots . -w 2", input.url(), output.url()))
}

#[test]
fn the_golden_snapshot_of_format_2_goes_on_after_what_was_committed() {
    let (cluster, folder) = (MockCluster::new(1).unwrap(), tempfile::tempdir().unwrap());
    for file in fs::read_dir(Path::new(GOLDEN).join("topics-2")).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
    }
    let topics @ [input, output, progress] = &topics(&cluster);
    // The snapshot has read 25 messages, and counted the last five in the third window.
    input.fill(0, rows([0; 25].into_iter().chain(25..45)));
    // Its ticks are millionths.
    let (writer, id) = (progress.writer(), fs::read(folder.path().join("transactional-id")).unwrap());
    writer.send(writer.record(0).key(&id[..]).payload(&b"24000000"[..]));
    writer.flush();

    let job = start_job(folder.path(), topics);
    job.wait_for_warning("resumed at time 24");
    wait_until("two answers", || output.committed().len() >= 2);
    job.stop();
    let answer = |start| format!(r#"{{"window_start":{start},"window_end":{},"n":10}}"#, start + 10);
    assert_eq!(output.values(), [20, 30].map(answer));
}

#[test]
#[ignore = "writes the golden snapshot of a new format version"]
fn write_a_golden_snapshot() {
    let (cluster, folder) = (MockCluster::new(1).unwrap(), Path::new(GOLDEN).join("topics-new"));
    let topics @ [input, output, progress] = &topics(&cluster);
    fs::create_dir(&folder).unwrap();
    input.fill(0, rows(0..25));
    let job = start_job(&folder, topics);
    wait_until("two answers", || output.committed().len() == 2);
    job.stop();
    fs::write(folder.join("transactional-id"), progress.committed().remove(0).key.unwrap()).unwrap();
    fs::remove_file(folder.join("lock")).unwrap();
}
