pub mod dataflow;
pub mod everything;
pub mod streams;

use rand::SeedableRng;
use timely_windows::{Slider, Summary, Window};

pub type Rng = rand_pcg::Pcg64;

pub fn seeded(seed: u64) -> Rng {
    Rng::seed_from_u64(seed)
}

/// A row window after these values, at times from 0.
pub fn after<V, S: Summary<V>>(rows: i64, summary: S, values: impl IntoIterator<Item = V>) -> Slider<V, S> {
    let mut slider = Slider::new(Window::rows(rows).unwrap(), summary).unwrap();
    (0..).zip(values).for_each(|(time, value)| slider.push(time, &value).unwrap());
    slider
}

/// Runs something that ends at once unless it hangs. The limit only turns a hang into a failure.
pub fn without_hanging<R: Send + 'static>(work: impl FnOnce() -> R + Send + 'static) -> R {
    let (sender, receiver) = std::sync::mpsc::channel();
    std::thread::spawn(move || sender.send(work()));
    receiver.recv_timeout(std::time::Duration::from_secs(120)).expect("it has hung or panicked")
}

/// Has the `test` that calls this `play` a role in a process of its own, and gives its standard error.
pub fn rerun(test: &str, role: &str, play: impl FnOnce(&str)) -> String {
    const ROLE: &str = "TIMELY_WINDOWS_RERUN";
    if let Ok(role) = std::env::var(ROLE) {
        play(&role);
        std::process::exit(0);
    }
    let mut command = std::process::Command::new(std::env::current_exe().unwrap());
    let output = command.args(["--exact", test]).env(ROLE, role).output().unwrap();
    assert!(output.status.success());
    String::from_utf8(output.stderr).unwrap()
}

/// A folder that a release has stored. It must never change.
pub fn golden(name: &str) -> std::path::PathBuf {
    std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden").join(name)
}

pub fn copy_of_golden(name: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for file in std::fs::read_dir(golden(name)).unwrap().map(Result::unwrap) {
        std::fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
    }
    folder
}
