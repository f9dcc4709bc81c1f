//! Runs the command, and makes its input.

use std::fs::{self, File};
use std::net::TcpListener;
use std::path::Path;
use std::process::{Child, Command};

use tempfile::TempDir;

use crate::broker::wait_until;

/// Counts the rows of [`rows`] in each ten ticks.
pub const TENS: &str = "--time t --window 10 --every 10 --stat n=count()";

pub fn rows(times: impl IntoIterator<Item = i64>) -> impl Iterator<Item = String> {
    times.into_iter().map(|time| format!(r#"{{"t":{time}}}"#))
}

/// What [`TENS`] prints, given the count of each window from 0.
pub fn tens(counts: &[u64]) -> String {
    let lines =
        (0..).zip(counts).map(|(index, count)| format!("{},{},{count}\n", 10 * index, 10 * index + 10));
    "window_start,window_end,n\n".to_string() + &String::from_iter(lines)
}

/// It is killed when it is dropped.
pub struct Running {
    child: Child,
    streams: TempDir,
}

pub struct Ended {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

/// The words of `line` have no spaces.
pub fn start(folder: impl AsRef<Path>, line: &str) -> Running {
    let streams = tempfile::tempdir().unwrap();
    let file = |name| File::create(streams.path().join(name)).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_timely-windows"));
    command.args(line.split_whitespace()).current_dir(folder).stdout(file("out")).stderr(file("err"));
    Running { child: command.spawn().unwrap(), streams }
}

/// The output of a run that succeeds.
pub fn output_of(line: &str) -> String {
    start(".", line).end().ok().out
}

impl Running {
    pub fn out(&self) -> String {
        fs::read_to_string(self.streams.path().join("out")).unwrap()
    }

    pub fn err(&self) -> String {
        fs::read_to_string(self.streams.path().join("err")).unwrap()
    }

    /// A warning may quote the client's count of its own repeated complaints.
    fn has_said_error(&self) -> bool {
        self.err().replace("identical error(s) suppressed", "").contains("error")
    }

    pub fn wait_for_output(&self, expected: &str) {
        wait_until(expected, || {
            let out = self.out();
            assert!(expected.starts_with(&out) && !self.has_said_error(), "{out}{}", self.err());
            out == expected
        });
    }

    pub fn wait_for_warning(&self, part: &str) {
        wait_until(part, || {
            assert!(!self.has_said_error(), "{}", self.err());
            self.err().contains(part)
        });
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    pub fn signal(&self, name: &str) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{name} {}", self.child.id())])
                .status()
                .unwrap()
                .success()
        );
    }

    pub fn end(mut self) -> Ended {
        wait_until("the command to end", || !self.is_running());
        Ended { status: self.child.wait().unwrap().code(), out: self.out(), err: self.err() }
    }

    /// Has it take a last snapshot.
    pub fn stop(self) -> Ended {
        self.signal("TERM");
        self.end().failed(143, "stopped after a last snapshot")
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

impl Ended {
    pub fn ok(self) -> Self {
        assert_eq!(self.status, Some(0), "{}", self.err);
        self
    }

    pub fn failed(self, status: i32, part: &str) -> Self {
        assert!(self.status == Some(status) && self.err.contains(part), "{:?}: {}", self.status, self.err);
        self
    }
}

pub fn free_addresses<const N: usize>() -> [String; N] {
    [(); N]
        .map(|()| TcpListener::bind("127.0.0.1:0").unwrap())
        .map(|free| free.local_addr().unwrap().to_string())
}

/// Starts both processes of a cluster.
pub fn start_two(folder: &Path, line: &str) -> [Running; 2] {
    fs::write(folder.join("hosts"), free_addresses::<2>().join("\n")).unwrap();
    [0, 1].map(|process| start(folder, &format!("{line} -n 2 -p {process} --hostfile hosts")))
}
