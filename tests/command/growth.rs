//! Logs that have grown since their snapshot.

use crate::support::{Folder, gzip};

const JOBS: [&str; 4] = [
    "--time time --key key --window 300 --stat max(value)",
    "--time time --key key --window 3000 --every 700 --stat sum(value) --stat distinct(item)",
    "--time time --key key --window 300 --stat count() --lateness 10",
    "--key key --rows 40 --every 7 --stat mean(value)",
];

/// A log in three stretches, of which the first has the header.
fn stretches() -> [String; 3] {
    let log = Folder::generated("--rows 60000 --keys 20 --rate 3").read("in.csv");
    let lines = Vec::from_iter(log.split_inclusive('\n'));
    [&lines[..30_002], &lines[30_002..30_003], &lines[30_003..]].map(<[_]>::concat)
}

#[test]
fn a_file_that_has_grown_resumes_and_ends_as_a_fresh_run() {
    let stretches = stretches();
    for job in JOBS {
        let mut folder = Folder::new();
        for length in 1..=3 {
            folder = folder.and("in.csv", stretches[..length].concat());
            let ran = folder.run(&format!("replay in.csv {job} -o out.csv --snapshots saved -w {length}"));
            assert_eq!(ran.err.contains("resumed"), length > 1, "{job}: {}", ran.err);
            ran.ok();
            assert!(folder.read("out.csv") == folder.run(&format!("replay in.csv {job}")).ok(), "{job}");
        }
    }
}

#[test]
fn a_folder_may_gain_files() {
    let [first, second, third] = stretches();
    let job = format!("replay logs {}", JOBS[0]);
    let folder = Folder::new().and("logs/1.csv.gz", gzip(&first));
    folder.run(&format!("{job} -o out.csv --snapshots saved")).ok();
    let folder = folder.and("logs/2.csv", [first.lines().next().unwrap(), "\n", &second, &third].concat());
    folder.run(&format!("{job} -o out.csv --snapshots saved")).says(&["resumed"]).ok();
    assert!(folder.read("out.csv") == folder.run(&job).ok());
}

#[test]
fn growth_that_would_change_earlier_answers_is_refused() {
    let job = "replay in.csv --time t --window 5 --stat sum(v) -o out.csv --snapshots saved";
    let start = "t,v\n1,1\n20,2\n30,3";
    for (more, reason) in [
        ("\n10,4\n", "new rows that lie before the snapshot"),
        ("3\n40,4\n", "the rest of a line that the snapshot has read without it"),
    ] {
        let folder = Folder::with(start);
        folder.run(job).ok();
        let (before, folder) = (folder.read("out.csv"), folder.and("in.csv", [start, more].concat()));
        let ran = folder.run(job);
        if ran.status == Some(0) {
            // The snapshot was before the row that changed.
            assert_eq!(folder.read("out.csv"), "t,sum_v\n1,1\n20,2\n30,33\n40,4\n");
        } else {
            ran.fails(1, &[reason]);
            assert_eq!(folder.read("out.csv"), before);
        }
    }
}
