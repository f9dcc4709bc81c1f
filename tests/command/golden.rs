//! The snapshots that releases have stored. Every later one must pass this, with those files as they are.
//!
//! They were taken of these jobs and logs, which must not change either.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::Folder;

/// Those of format 1.
pub const EVERY_STATISTIC: &str = "--stat count() --stat count(item) --stat sum(value) --stat mean(value) --stat var(value) \
    --stat stddev(value) --stat weighted_mean(value,time) --stat min(value) --stat max(value) --stat argmin(value) \
    --stat argmax(value) --stat c=max(value,method=checkpoints) --stat top(value) --stat bottom(value,last=9) \
    --stat longest_run(value) --stat distinct(item) --stat h=distinct(item,method=hdv) --stat l=distinct(item,method=ldv) \
    --stat frequent(item) --stat approx_count(eps=0.3) --stat approx_sum(value,eps=0.3,scale=100) \
    --stat approx_mean(value,eps=0.3,scale=100) --stat approx_histogram(value,edges=[0,5,20],eps=0.3) \
    --stat approx_norm(item,eps=0.9) --stat w=approx_norm(item,eps=0.9,weight=value) --stat approx_distinct(item,eps=0.3) \
    --stat f=approx_distinct(item,eps=0.3,method=fm) --stat approx_frequent(item,eps=0.3)";

/// Those that format 2 has added.
const MORE_STATISTICS: &str = "--stat median(value) --stat quantile(value,q=0.9,interpolation=nearest) \
    --stat p=var(value,ddof=0) --stat cov(value,time) --stat corr(value,time) --stat first(item) --stat last(item) \
    --stat max_by(item,value) --stat min_by(item,value) --stat fw=frequent(item,weight=value) --stat norm(item,p=1.5) \
    --stat nw=norm(item,weight=value) --stat histogram(value,edges=[0,5,20],of=mean) --stat approx_median(value,eps=0.3) \
    --stat approx_quantile(value,q=0.9,eps=0.1) --stat hm=approx_histogram(value,edges=[0,9],of=mean,eps=0.3,scale=100) \
    --stat nz=count(value,nonzero=true) --stat high=mean(value,where=value>=20) --stat sum(big) --stat max(big)";

fn golden(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden").join(name)
}

/// Puts a stored run's snapshot and output where a run in `folder` looks for them.
fn restore(stored: &Path, folder: &Folder) {
    fs::create_dir(folder.path("saved")).unwrap();
    for name in fs::read_dir(stored).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()) {
        let place = folder.path(if name.starts_with("snapshot") { "saved" } else { "" });
        fs::copy(stored.join(&name), place.join(&name)).unwrap();
    }
}

/// Nearly three chunks, by arithmetic that can never change.
fn folder_of_format_1() -> Folder {
    let row = |row: u64| {
        format!(
            "{},k{},{}.{:02},i{},{}\n",
            row + row * 7 % 9,
            row % 2,
            row * row % 31,
            row % 100,
            row * row % 23,
            "-".repeat(1800)
        )
    };
    Folder::with(format!("time,key,value,item,padding\n{}", (0..420).map(row).collect::<String>()))
}

fn job_of_format_1() -> String {
    let by_rows = "--stat s=approx_frequent(item,eps=0.3,method=subwindows) --stat v=approx_frequent(item,eps=0.3,method=levels)";
    format!("replay in.csv --time time --key key --rows 40 --every 35 {EVERY_STATISTIC} {by_rows}")
}

/// The cells of a line of CSV.
fn cells(line: &str) -> Vec<String> {
    let mut is_quoted = false;
    let ends_a_cell = |c: char| {
        is_quoted ^= c == '"';
        c == ',' && !is_quoted
    };
    line.split(ends_a_cell).map(|cell| cell.trim_matches('"').replace("\"\"", "\"")).collect()
}

#[test]
fn the_golden_snapshot_of_format_1_goes_on_to_the_right_answers() {
    let (folder, golden) = (folder_of_format_1(), golden("command-1"));
    restore(&golden, &folder);
    folder
        .run(&format!("{} -o out.csv --snapshots saved -w 3", job_of_format_1()))
        .says(&["resumed at time 288"])
        .ok();
    // What was written before the snapshot stays, with means that were rounded twice.
    let (resumed, unbroken) = (folder.read("out.csv"), folder.run(&job_of_format_1()).ok());
    let written = fs::read_to_string(golden.join("out.csv.partial")).unwrap();
    assert!(
        resumed.lines().take(9).eq(written.lines().take(9))
            && resumed.lines().count() == unbroken.lines().count()
    );
    let names = cells(unbroken.lines().next().unwrap());
    for (resumed, unbroken) in resumed.lines().map(cells).zip(unbroken.lines().map(cells)).skip(9) {
        let column = |name: &str| names.iter().position(|other| other == name).unwrap();
        // Stored sketches go on as sketches, where a fresh run is now exact.
        let rough = ["approx_mean_value", "approx_norm_item", "w", "approx_distinct_item", "f"].map(column);
        for [lower, upper] in rough.map(|value| [value + 1, value + 2]) {
            let number = |cells: &[String], index: usize| cells[index].parse::<f64>().unwrap();
            assert!(
                number(&resumed, lower) <= number(&unbroken, upper)
                    && number(&unbroken, lower) <= number(&resumed, upper)
            );
        }
        let items = column("approx_frequent_item");
        let [ours, theirs] =
            [&resumed, &unbroken].map(|cells| serde_json::from_str::<Vec<Value>>(&cells[items]).unwrap());
        for (a, b) in ours
            .iter()
            .flat_map(|a| theirs.iter().map(move |b| (a, b)))
            .filter(|(a, b)| a["item"] == b["item"])
        {
            assert!(a["lo"].as_u64() <= b["hi"].as_u64() && b["lo"].as_u64() <= a["hi"].as_u64());
        }
        let is_exact =
            |index: &usize| *index != items && rough.iter().all(|value| !(*value..value + 3).contains(index));
        (0..names.len())
            .filter(is_exact)
            .for_each(|index| assert_eq!(resumed[index], unbroken[index], "{}", names[index]));
    }
}

/// Each job's name and its words. Windows of many rows bring sketches past their exact start.
fn jobs_of_format_2() -> Vec<(&'static str, String)> {
    let replay = |flags: &str| format!("replay logs --time at --key key {flags}");
    let some = "--stat count() --stat sum(value) --stat median(value) --stat last(item) --stat approx_distinct(item)";
    let rare = "--stat sum(value,where=value>=30) --stat first(item)";
    let sketches = "--stat approx_distinct(user,eps=0.3) --stat f=approx_distinct(user,eps=0.3,method=fm) \
        --stat approx_norm(user,eps=0.9) --stat p=approx_norm(user,eps=0.9,p=1.5) --stat approx_median(value,eps=0.3) \
        --stat approx_mean(value,eps=0.3,scale=100) --stat approx_frequent(user,eps=0.3)";
    let join = |method: &str| {
        format!("join-size logs logs --on user --time at --window 900s --every 300s --method {method}")
    };
    let all = format!("{} {MORE_STATISTICS}", EVERY_STATISTIC.replace("last=9", "last=9s"));
    vec![
        ("statistics", replay(&format!("--window 200s --every 150s {all}"))),
        ("sketches", replay(&format!("--window 1800s --every 600s {sketches}"))),
        ("row-sketches", replay(&format!("--rows 900 --every 450 {sketches}"))),
        ("sessions", replay(&format!("--session 7s --max-session 400s --min-rows 9 {some}"))),
        ("calendar", replay(&format!("--window 1mo --every 1d --calendar Europe/Berlin {some}"))),
        ("so-far", replay(&format!("--window 1h --cumulative --every 5m --fill --grace 1m {some}"))),
        ("centred", replay(&format!("--rows 5 --center --idle-timeout 90s --keep item {rare}"))),
        ("leading", replay(&format!("--window 20s --lag -30s --lateness 10s {rare}"))),
        ("sampled", join("sampled --eps 0.5")),
        ("agms", join("agms --eps 0.5")),
        ("ecm", join("ecm --eps 0.5")),
    ]
}

/// Adds the files of these numbers. A snapshot is taken just before the last.
fn with_logs(folder: Folder, files: std::ops::Range<u64>) -> Folder {
    let row = |row: u64| {
        let (second, user) = (row + row * 7 % 9, row * row % 1999);
        let at = format!("2024-03-31T{:02}:{:02}:{:02}Z", second / 3600, second / 60 % 60, second % 60);
        let value = format!("{}.{:02}", row * row % 31, row % 100);
        format!("{at},{second},k{},{value},i{},u{user},{}\n", row % 11 / 9, row * row % 23, (1 << 53) + row)
    };
    files.fold(folder, |folder, file| {
        let rows = String::from_iter((400 * file..400 * (file + 1)).map(row));
        folder.and(&format!("logs/{file}.csv"), format!("at,time,key,value,item,user,big\n{rows}"))
    })
}

#[test]
fn the_golden_snapshots_of_format_2_go_on_to_the_answers_of_a_fresh_run() {
    for (name, job) in jobs_of_format_2() {
        let folder = with_logs(Folder::new(), 0..9);
        restore(&golden("command-2").join(name), &folder);
        folder
            .run(&format!("{job} -o out.csv.gz --snapshots saved -w 3"))
            .says(&["resumed at time 2024-03-31T00:"])
            .ok();
        let resumed = folder.shell("gzip -dc out.csv.gz").ok();
        assert!(resumed == folder.run(&job).ok(), "{name}");
    }
}

#[test]
#[ignore = "writes the golden snapshots of a new format version"]
fn write_golden_snapshots() {
    for (name, job) in jobs_of_format_2() {
        let (folder, stored) = (with_logs(Folder::new(), 0..6), golden("command-new").join(name));
        folder.run(&format!("{job} -o out.csv.gz --snapshots saved -w 2")).ok();
        fs::create_dir_all(&stored).unwrap();
        fs::copy(folder.path("out.csv.gz"), stored.join("out.csv.gz")).unwrap();
        let files = fs::read_dir(folder.path("saved")).unwrap().map(Result::unwrap);
        for file in files.filter(|file| file.file_name() != "lock") {
            fs::copy(file.path(), stored.join(file.file_name())).unwrap();
        }
    }
}
