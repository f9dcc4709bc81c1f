//! Snapshots that are damaged, foreign or cannot be written.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Arc, Mutex};

use timely_windows::snapshot::{Folder, Snapshots, Storage};
use timely_windows::*;

use crate::support::dataflow::{Input, on_workers};

/// Blobs in memory. A write to a name that ends in `failing` is torn, and fails.
#[derive(Clone, Default)]
struct Memory {
    blobs: Arc<Mutex<BTreeMap<String, Vec<u8>>>>,
    failing: Option<&'static str>,
}

impl Memory {
    fn copy(&self) -> Self {
        Self { blobs: Arc::new(Mutex::new(self.blobs.lock().unwrap().clone())), failing: None }
    }

    fn edit(&self, name: &str, change: impl FnOnce(&mut Vec<u8>)) -> Self {
        let copy = self.copy();
        change(copy.blobs.lock().unwrap().get_mut(name).unwrap());
        copy
    }
}

impl Storage for Memory {
    fn put(&mut self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let fails = self.failing.is_some_and(|failing| name.ends_with(failing));
        self.blobs
            .lock()
            .unwrap()
            .insert(name.into(), bytes[..if fails { bytes.len() / 2 } else { bytes.len() }].into());
        if fails { Err(io::ErrorKind::StorageFull.into()) } else { Ok(()) }
    }

    fn get(&mut self, name: &str) -> io::Result<Option<Vec<u8>>> {
        Ok(self.blobs.lock().unwrap().get(name).cloned())
    }

    fn list(&mut self) -> io::Result<Vec<String>> {
        Ok(self.blobs.lock().unwrap().keys().cloned().collect())
    }

    fn remove(&mut self, name: &str) -> io::Result<()> {
        self.blobs.lock().unwrap().remove(name).map(drop).ok_or(io::ErrorKind::NotFound.into())
    }

    fn lock(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct Job {
    input: &'static str,
    name: &'static str,
    size: i64,
    keys: i64,
}

const JOB: Job = Job { input: "a.csv", name: "sums", size: 100, keys: 4 };

impl Job {
    /// Resumes on two workers and takes a snapshot at each of `cuts`. Gives the frontier that it
    /// resumed at, and the warnings.
    fn run(self, storage: &Memory, cuts: &'static [i64]) -> Result<(Option<i64>, Vec<String>), String> {
        let storage = storage.clone();
        let outcomes = on_workers(2, move |worker| {
            let mut snapshots = Snapshots::open(worker, storage.clone(), &[("input", self.input)])?;
            let mut input = Input::new();
            worker.dataflow(|scope| {
                snapshots
                    .track(self.name, &input.to_stream(scope).sliding(Window::time(self.size)?, Sum)?.state)
            })?;
            for &cut in cuts {
                (0..self.keys).for_each(|key| input.send(Event::new(cut / 10 * 10 - 1, 0, key, 1)));
                input.advance_to(cut);
                snapshots.take(worker, cut, &())?;
            }
            Ok::<_, Error>((snapshots.frontier(), snapshots.warnings().to_vec()))
        });
        let [first, second] =
            [&outcomes[0], &outcomes[1]].map(|outcome| outcome.as_ref().map_err(Error::to_string).cloned());
        assert_eq!(first, second);
        first
    }
}

fn two_snapshots() -> Memory {
    let storage = Memory::default();
    assert_eq!(JOB.run(&storage, &[10, 20]), Ok((None, vec![])));
    storage
}

#[track_caller]
fn assert_falls_back(storage: &Memory, words: &str) {
    let (frontier, warnings) = JOB.run(storage, &[]).unwrap();
    assert!(
        frontier == Some(10) && warnings.len() == 1 && warnings[0].contains(words),
        "{frontier:?} {warnings:?}"
    );
}

#[test]
fn any_truncation_or_flipped_byte_falls_back_to_the_snapshot_before() {
    let mut storage = two_snapshots();
    assert_eq!(JOB.run(&storage, &[]), Ok((Some(20), vec![])));
    for name in ["snapshot-00000002.manifest", "snapshot-00000002.part-1"] {
        for index in 0..storage.get(name).unwrap().unwrap().len() {
            assert_falls_back(&storage.edit(name, |bytes| bytes.truncate(index)), "damaged");
            assert_falls_back(&storage.edit(name, |bytes| bytes[index] ^= 0x80), "damaged");
        }
        let mut without = storage.copy();
        without.remove(name).unwrap();
        assert_falls_back(&without, "missing");
    }
}

#[test]
fn a_part_of_another_snapshot_is_not_taken_for_this_ones() {
    let mut storage = two_snapshots();
    let older = storage.get("snapshot-00000001.part-0").unwrap().unwrap();
    assert_falls_back(&storage.edit("snapshot-00000002.part-0", |bytes| *bytes = older), "damaged");
}

#[test]
fn a_failed_write_is_an_error_on_every_worker_and_loses_nothing() {
    for failing in ["part-1", "manifest"] {
        let storage = two_snapshots();
        for _ in 0..3 {
            let error = JOB.run(&Memory { failing: Some(failing), ..storage.clone() }, &[30]).unwrap_err();
            assert!(error.contains("cannot write a snapshot"), "{error}");
        }
        assert_eq!(JOB.run(&storage, &[30]).unwrap().0, Some(20));
        assert_eq!(JOB.run(&storage, &[]), Ok((Some(30), vec![])));
    }
}

#[test]
fn the_last_two_good_snapshots_are_kept_and_strangers_are_left_alone() {
    let mut storage = two_snapshots().edit("snapshot-00000002.manifest", Vec::clear);
    storage.put("snapshot-1.txt", b"mine").unwrap();
    JOB.run(&storage, &[30]).unwrap();
    let manifests = |storage: &mut Memory| {
        storage.list().unwrap().into_iter().filter(|name| !name.contains("part")).collect::<Vec<_>>()
    };
    assert_eq!(
        manifests(&mut storage),
        ["snapshot-00000001.manifest", "snapshot-00000003.manifest", "snapshot-1.txt"]
    );
    JOB.run(&storage, &[40, 50]).unwrap();
    assert_eq!(storage.list().unwrap().len(), 7);
}

#[test]
fn another_job_or_a_newer_format_is_refused_by_name() {
    let storage = two_snapshots();
    let refusal = |job: Job, storage: &Memory| job.run(storage, &[]).unwrap_err();
    assert_eq!(
        refusal(Job { input: "b.csv", ..JOB }, &storage),
        "the snapshot's input is a.csv, but this run's is b.csv"
    );
    assert!(
        refusal(Job { size: 99, ..JOB }, &storage)
            .contains("is sliding(time(100), sum), but this run's is sliding(time(99), sum)")
    );
    assert!(refusal(Job { name: "totals", ..JOB }, &storage).contains("`totals` is absent"));
    let newer = storage.edit("snapshot-00000002.manifest", |bytes| {
        bytes[8] = 3;
        let end = bytes.len() - 8;
        let checksum = xxhash_rust::xxh3::xxh3_64(&bytes[..end]);
        bytes[end..].copy_from_slice(&checksum.to_le_bytes());
    });
    assert!(refusal(JOB, &newer).contains("format version is 3, from a newer release"));
}

#[test]
fn freed_keys_take_no_room() {
    let size = |keys, cuts| {
        let mut storage = Memory::default();
        Job { keys, size: 3, ..JOB }.run(&storage, cuts).unwrap();
        storage.get("snapshot-00000001.part-0").unwrap().unwrap().len()
    };
    assert!(size(10_000, &[10]) > 100_000);
    assert_eq!(size(10_000, &[15]), size(0, &[15]));
}

#[test]
fn input_under_the_snapshots_own_stamp_is_refused() {
    timely::execute_directly(|worker| {
        let (mut snapshots, mut input) =
            (Snapshots::open(worker, Memory::default(), &[]).unwrap(), Input::new());
        let state = worker
            .dataflow(|scope| input.to_stream(scope).sliding(Window::rows(2).unwrap(), Count).unwrap().state);
        snapshots.track("counts", &state).unwrap();
        input.advance_to(5);
        input.send_batch(&mut vec![Event::new(5, 0, (), ())]);
        assert!(snapshots.take(worker, 5, &()).unwrap_err().to_string().contains("under that stamp"));
        assert!(snapshots.track("again", &state).unwrap_err().to_string().contains("has already run"));
    });
}

#[test]
fn two_runs_cannot_use_one_folder() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().to_owned();
    timely::execute_directly(move |worker| {
        let first = Snapshots::open(worker, Folder::new(&path), &[]).unwrap();
        assert!(
            Snapshots::open(worker, Folder::new(&path), &[])
                .err()
                .unwrap()
                .to_string()
                .contains("another run")
        );
        drop(first);
    });
}
