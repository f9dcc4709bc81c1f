use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;
use std::time::{Duration, Instant};

pub const BINARY: &str = env!("CARGO_BIN_EXE_timely-windows");

/// A temporary folder to run the command in.
pub struct Folder(tempfile::TempDir);

#[derive(Debug)]
pub struct Ran {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Ran {
    #[track_caller]
    pub fn of(child: Child) -> Self {
        let output = child.wait_with_output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(!err.contains("panicked"), "{err}");
        Self { status: output.status.code(), out, err }
    }

    /// The output of a run that has succeeded.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.status, Some(0), "{}", self.err);
        self.out
    }

    #[track_caller]
    pub fn says(self, words: &[&str]) -> Self {
        words.iter().for_each(|word| assert!(self.err.contains(word), "no {word:?} in {:?}", self.err));
        self
    }

    #[track_caller]
    pub fn fails(self, status: i32, words: &[&str]) -> Self {
        assert_eq!((self.status, self.err.matches("error:").count()), (Some(status), 1), "{}", self.err);
        self.says(words)
    }
}

/// Splits at spaces that are not in single quotes.
fn words(line: &str) -> Vec<&str> {
    let parts = line.split('\'').zip([false, true].into_iter().cycle());
    parts
        .flat_map(|(part, is_quoted)| if is_quoted { vec![part] } else { part.split_whitespace().collect() })
        .collect()
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `in.csv`.
    pub fn with(input: impl AsRef<[u8]>) -> Self {
        Self::new().and("in.csv", input)
    }

    /// With a generated `in.csv`.
    pub fn generated(flags: &str) -> Self {
        let folder = Self::new();
        folder.run(&format!("generate {flags} -o in.csv")).ok();
        folder
    }

    pub fn and(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    /// With `hosts`, which names free ports on loopback.
    pub fn with_hosts(self, processes: usize) -> Self {
        /// The system may offer a port again before the test that got it listens there.
        static GIVEN: Mutex<BTreeSet<u16>> = Mutex::new(BTreeSet::new());
        let offers =
            std::iter::repeat_with(|| TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap());
        let free = offers.filter(|address| GIVEN.lock().unwrap().insert(address.port())).take(processes);
        self.and("hosts", String::from_iter(free.map(|address| format!("{address}\n"))))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<_> = fs::read_dir(&self.0)
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    fn spawn(&self, command: &mut Command) -> Child {
        command
            .current_dir(&self.0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    }

    pub fn start(&self, line: &str) -> Child {
        self.spawn(Command::new(BINARY).args(words(line)))
    }

    /// Runs a shell script, in which `$0` is the binary.
    pub fn shell(&self, script: &str) -> Ran {
        Ran::of(self.spawn(Command::new("sh").args(["-c", script, BINARY])))
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> Ran {
        Ran::of(self.start(line))
    }

    #[track_caller]
    pub fn pipe(&self, line: &str, input: impl AsRef<[u8]>) -> Ran {
        let (mut child, input) = (self.start(line), input.as_ref().to_vec());
        let mut stdin = child.stdin.take().unwrap();
        std::thread::spawn(move || stdin.write_all(&input));
        Ran::of(child)
    }

    /// Runs on one worker and on three, which must give the same.
    #[track_caller]
    pub fn on_any_workers(&self, line: &str) -> Ran {
        let [one, three] = [1, 3].map(|workers| self.run(&format!("{line} -q -w {workers}")));
        assert_eq!((one.status, &one.err), (three.status, &three.err));
        assert!(one.out == three.out || one.status != Some(0), "the output depends on the workers");
        one
    }
}

/// Replays `input` as a file.
#[track_caller]
pub fn replay(input: impl AsRef<[u8]>, flags: &str) -> Ran {
    Folder::with(input).on_any_workers(&format!("replay in.csv {flags}"))
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

/// The last column of each row, with spaces between.
pub fn last_column(output: &str) -> String {
    output.lines().skip(1).map(|line| line.rsplit(',').next().unwrap()).collect::<Vec<_>>().join(" ")
}

/// Waits for something that should happen at once. The limit only keeps a failure from hanging.
#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !condition() {
        assert!(Instant::now() < deadline, "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}

pub fn signal(child: &Child, name: &str) {
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -s {name} {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
}
