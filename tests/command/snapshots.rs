//! Runs that are killed, stopped and resumed.

use std::fs;
use std::process::Child;
use std::time::Instant;

use rand::{RngExt, SeedableRng};

use crate::support::{Folder, Ran, signal, wait_until};

const FILES: [&str; 3] = ["out.csv", "late.csv", "bad.csv"];
const OUTPUTS: &str = "-o out.csv --late late.csv --rejects bad.csv --on-error skip";
const SNAPSHOTS: &str = "--snapshots saved --snapshot-every 5ms";
const JOBS: [&str; 8] = [
    "replay in.csv --time time --key key --window 3000 --stat max(value) --stat var(value)",
    "replay in.csv --time time --key key --window 3000 --every 700 --stat distinct(item) --stat sum(value) --lateness 150",
    "replay in.csv --key key --rows 40 --stat approx_sum(value,scale=100)",
    "replay in.csv --time time --key key --session 90 --max-session 300 --stat sum(value) --min-rows 2",
    "replay in.csv --time time --key item --rows 5 --center --idle-timeout 9000 --keep value --stat mean(value)",
    "replay in.csv --time time --key key --window 500 --lag -800 --stat max(value) --lateness 150",
    "replay in.csv --time time --key key --window 900 --cumulative --every 200 --fill --grace 50 --stat count()",
    "join-size in.csv in.csv --on item --time time --window 9000 --every 2000 --method agms",
];

/// A log with disorder and bad rows.
fn log(rows: u32) -> Folder {
    let folder = Folder::generated(&format!("--rows {rows} --keys 40 --disorder 200"));
    let spoiled = folder.read("in.csv").replace("77,k1", "77,k1,");
    folder.and("in.csv", spoiled).with_hosts(2)
}

/// Takes the three files away, and gives their contents.
fn collect(folder: &Folder) -> [String; 3] {
    let contents = FILES.map(|name| folder.read(name));
    FILES.iter().for_each(|name| fs::remove_file(folder.path(name)).unwrap());
    contents
}

fn unbroken(folder: &Folder, job: &str) -> [String; 3] {
    folder.run(&format!("{job} {OUTPUTS}")).ok();
    collect(folder)
}

fn saved(folder: &Folder, ending: &str) -> Vec<String> {
    let names = fs::read_dir(folder.path("saved"))
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.file_name().into_string().unwrap());
    let mut names: Vec<_> = names.filter(|name| name.ends_with(ending)).collect();
    names.sort();
    names
}

/// `KILL_ROUNDS` sets how many rounds there are.
#[test]
fn a_run_that_is_killed_at_random_moments_ends_with_the_unbroken_runs_bytes() {
    let rounds = std::env::var("KILL_ROUNDS").map_or(8, |rounds| rounds.parse().unwrap());
    let (folder, mut kills, mut resumptions, mut torn) = (log(150_000), 0, 0, 0);
    let expected = JOBS
        .map(|job| (Instant::now(), unbroken(&folder, job)))
        .map(|(started, files)| (started.elapsed(), files));
    let usual = expected[JOBS.len() - 1].0;
    for round in 0..rounds {
        let (rng, job) = (&mut rand_pcg::Pcg64::seed_from_u64(round), round as usize % JOBS.len());
        for attempt in 0..4 {
            let (processes, workers) = (rng.random_range(1..=2), rng.random_range(1..=3));
            let flags = format!(
                "{} {OUTPUTS} {SNAPSHOTS} -w {workers} -n {processes} --hostfile hosts --peer-timeout 3s",
                JOBS[job]
            );
            let parts_before = saved(&folder, "part-0");
            let mut children: Vec<Child> =
                (0..processes).map(|process| folder.start(&format!("{flags} -p {process}"))).collect();
            if attempt < 3 {
                let victim = &mut children[rng.random_range(0..processes)];
                // A new part is the first sign of a snapshot, so a kill just then lands inside it.
                if rng.random() {
                    wait_until(|| {
                        saved(&folder, "part-0").last() > parts_before.last()
                            || victim.try_wait().unwrap().is_some()
                    });
                } else {
                    std::thread::sleep(usual.mul_f64(rng.random()));
                }
                victim.kill().unwrap();
            }
            let ended: Vec<Ran> = children.into_iter().map(Ran::of).collect();
            kills += ended.iter().filter(|ran| ran.status.is_none()).count();
            resumptions += usize::from(ended[0].err.contains("resumed at"));
            torn += usize::from(ended[0].err.contains("is skipped"));
            assert!(attempt < 3 || ended.iter().all(|ran| ran.status == Some(0)), "round {round}: {ended:?}");
            assert!(
                !folder.path("out.csv").exists() || folder.read("out.csv") == expected[job].1[0],
                "round {round}"
            );
        }
        assert!(collect(&folder) == expected[job].1, "round {round}");
        fs::remove_dir_all(folder.path("saved")).unwrap();
    }
    println!(
        "{rounds} rounds: {kills} kills, {resumptions} resumptions, {torn} of them past a torn snapshot"
    );
    assert!(kills > 0 && resumptions > 0);
}

#[test]
fn a_signal_takes_a_last_snapshot_and_stops_cleanly() {
    let folder = log(600_000);
    let (expected, job) = (unbroken(&folder, JOBS[0]), format!("{} {OUTPUTS} --snapshots saved", JOBS[0]));
    let mut written = 0;
    for (name, status) in [("INT", 130), ("TERM", 143)] {
        let child = folder.start(&job);
        wait_until(|| fs::metadata(folder.path("out.csv.partial")).is_ok_and(|file| file.len() > written));
        signal(&child, name);
        assert_eq!(Ran::of(child).says(&["last snapshot"]).status, Some(status));
        written = fs::metadata(folder.path("out.csv.partial")).unwrap().len();
        assert!(!folder.path("out.csv").exists());
    }
    folder.run(&job).says(&["resumed at time", "600000 rows read"]).ok();
    assert!(collect(&folder) == expected);
}

#[test]
fn damage_falls_back_and_any_other_change_is_refused() {
    let folder = log(60_000);
    let (expected, job) = (
        unbroken(&folder, JOBS[0]),
        format!("{} {OUTPUTS} --snapshots saved --snapshot-every 0s -w 1", JOBS[0]),
    );
    folder.run(&job).ok();
    let newest = folder.path("saved").join(saved(&folder, "part-0").pop().unwrap());
    fs::write(&newest, &fs::read(&newest).unwrap()[1..]).unwrap();
    folder.run(&job).says(&["is skipped", "damaged", "resumed"]).ok();
    assert!(FILES.map(|name| folder.read(name)) == expected);

    folder.run(&job.replace("3000", "3001")).fails(1, &["--window is '3000', but this run's is '3001'"]);
    let original = folder.read("in.csv");
    let folder = folder.and("in.csv", original.replacen(",k7,", ",k8,", 1));
    folder.run(&job).fails(1, &["snapshot's input is"]);
    let folder = folder.and("in.csv", original).and("out.csv", "something else");
    folder.run(&job).fails(1, &["does not hold what was written"]);
    assert_eq!(saved(&folder, "manifest").len(), 2);
}

#[test]
fn snapshots_need_files_and_a_folder_of_their_own() {
    let folder = log(600_000);
    folder.run(&format!("{} --snapshots saved", JOBS[0])).fails(2, &["-o FILE"]);
    folder
        .pipe("replay - --rows 1 --stat count() --snapshots saved -o out.csv", "")
        .fails(2, &["not a pipe"]);
    let job = format!("{} {OUTPUTS} {SNAPSHOTS}", JOBS[0]);
    let first = folder.start(&job);
    wait_until(|| folder.path("out.csv.partial").exists());
    signal(&first, "STOP");
    folder.run(&job).fails(1, &["another run is using this folder"]);
    signal(&first, "CONT");
    Ran::of(first).ok();
}
