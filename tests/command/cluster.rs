//! Several real processes, on loopback.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Child;
use std::time::Duration;

use crate::support::{Folder, Ran, signal, wait_until};

const JOB: &str =
    "replay in.csv --time time --key key --window 500 --stat max(value) --stat frequent(item,k=1) -w 2";

fn log(rows: u32) -> Folder {
    Folder::generated(&format!("--rows {rows} --keys 50 --disorder 20")).with_hosts(3)
}

fn start(folder: &Folder, job: &str, process: usize) -> Child {
    folder.start(&format!("{job} -n 2 -p {process} --hostfile hosts"))
}

fn both(folder: &Folder, jobs: [&str; 2]) -> [Ran; 2] {
    [start(folder, jobs[0], 0), start(folder, jobs[1], 1)].map(Ran::of)
}

#[test]
fn processes_give_the_bytes_of_one() {
    let folder = log(40_000);
    let jobs = [
        JOB.to_string(),
        format!("{JOB} --every 100 --lateness 10"),
        "join-size in.csv in.csv --on item --time time --window 5000 --every 1000 --method agms -w 2".into(),
    ];
    for job in jobs {
        let [first, second] = both(&folder, [&job, &job]);
        assert!(first.ok() == folder.run(&job).ok() && second.ok().is_empty());
    }
    let three = [0, 1, 2].map(|process| folder.start(&format!("{JOB} -n 3 -p {process} --hostfile hosts")));
    assert!(three.map(|child| Ran::of(child).ok()).concat() == folder.run(JOB).ok());
}

#[test]
fn parts_hold_every_row_once() {
    let (folder, job) = (log(20_000), format!("{JOB} --parts parts"));
    assert_eq!(both(&folder, [&job, &job]).map(Ran::ok), ["", ""]);
    let (whole, parts) =
        (folder.run(JOB).ok(), [0, 1].map(|process| folder.read(&format!("parts/part-{process}.csv"))));
    let (mut expected, mut got): (Vec<_>, Vec<_>) =
        (whole.lines().skip(1).collect(), parts.iter().flat_map(|part| part.lines().skip(1)).collect());
    expected.sort_unstable();
    got.sort_unstable();
    assert!(got == expected && parts.iter().all(|part| part.len() > 1000));
}

#[test]
fn a_peer_may_come_late_and_strays_are_turned_away() {
    let folder = log(5_000);
    let first = start(&folder, JOB, 0);
    let address = folder.read("hosts").lines().next().unwrap().to_string();
    wait_until(|| TcpStream::connect(&address).is_ok());
    let (_silent, mut noisy) = (TcpStream::connect(&address).unwrap(), TcpStream::connect(&address).unwrap());
    noisy.write_all(b"GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
    assert!(matches!(noisy.read(&mut [0]), Ok(0) | Err(_)));
    let second = start(&folder, JOB, 1);
    assert!([first, second].map(|child| Ran::of(child).ok()).concat() == folder.run(JOB).ok());

    let second = start(&folder, JOB, 1);
    std::thread::sleep(Duration::from_millis(300));
    assert!(
        [start(&folder, JOB, 0), second].map(|child| Ran::of(child).ok()).concat() == folder.run(JOB).ok()
    );
}

#[test]
fn a_peer_that_never_comes_ends_the_run() {
    let (folder, job) = (log(10), format!("{JOB} --peer-timeout 300ms -o out.csv"));
    Ran::of(start(&folder, &job, 0)).fails(1, &["process 1 at 127.0.0.1:", "did not come within 300ms"]);
    Ran::of(start(&folder, &job, 1)).fails(1, &["process 0 at 127.0.0.1:", "did not come"]);
    assert_eq!(folder.names(), ["hosts", "in.csv"]);
}

#[test]
fn peers_must_run_the_same_job_on_the_same_input() {
    let folder = log(5_000);
    let changed = folder.read("in.csv").replacen("\n2500,k", "\n2500,x", 1).replace(",k7,", ",k8,");
    let folder = folder.and("other.csv", changed);
    for (from, to, name) in
        [("500", "501", "--window"), ("in.csv", "other.csv", "input"), ("-w 2", "-w 1", "number of workers")]
    {
        for ran in both(&folder, [JOB, &JOB.replace(from, to)]) {
            assert_eq!(ran.fails(1, &[&format!("runs another job: its {name} is")]).out, "");
        }
    }
}

#[test]
fn each_of_three_processes_names_a_difference() {
    for odd in 0..3 {
        let folder = log(10);
        let start = |process: usize| {
            let flag = if process == odd { "--min-rows 2" } else { "" };
            folder.start(&format!("{JOB} {flag} -n 3 -p {process} --hostfile hosts"))
        };
        for child in [0, 1, 2].map(start) {
            Ran::of(child).fails(1, &["runs another job", "--min-rows"]);
        }
    }
}

#[test]
fn a_peer_that_dies_or_hangs_ends_the_other_with_no_output() {
    let (folder, job) = (log(600_000), format!("{JOB} -o out.csv --peer-timeout 3s"));
    for (victim, how, words) in
        [(1, "KILL", "has died"), (0, "KILL", "has died"), (1, "STOP", "silent for 3s")]
    {
        let mut children = vec![start(&folder, &job, 0), start(&folder, &job, 1)];
        let partial = folder.path(&format!("out.csv.{}.partial", children[0].id()));
        wait_until(|| partial.exists());
        let mut victim = children.remove(victim);
        signal(&victim, how);
        Ran::of(children.remove(0)).fails(1, &[words]);
        victim.kill().and_then(|()| victim.wait()).unwrap();
        assert!(!folder.path("out.csv").exists());
    }
}

#[test]
fn a_bad_row_in_one_process_is_reported_by_all() {
    let folder = log(30_000);
    let spoiled = folder.read("in.csv") + "30000,k1,oops,i1\n";
    let (folder, job) = (folder.and("in.csv", spoiled), format!("{JOB} -o out.csv"));
    for ran in both(&folder, [&job, &job]) {
        ran.fails(1, &["line 30002", "oops"]);
    }
    assert_eq!(folder.names(), ["hosts", "in.csv"]);
    folder.pipe("replay - --rows 1 --stat count() -n 2 --hostfile hosts", "").fails(2, &["not a pipe"]);
}

/// The shell counts what its children have read, sockets aside.
#[cfg(target_os = "linux")]
#[test]
fn each_of_four_processes_reads_a_quarter() {
    let folder = Folder::generated("--rows 600000").with_hosts(4);
    let job = "replay in.csv --time time --key key --window 5000 --every 5000 --stat count\\(\\) -q -w 1";
    let read_by = |flags: &str| {
        let counters = folder.shell(&format!("$0 {job} {flags} && cat /proc/$$/io")).ok();
        counters.split_whitespace().nth(1).unwrap().parse::<f64>().unwrap()
    };
    let alone = read_by("-o one.csv");
    std::thread::scope(|scope| {
        for process in 0..4 {
            scope.spawn(move || {
                let share = read_by(&format!("-o four.csv -n 4 -p {process} --hostfile hosts")) / alone;
                assert!(share < 0.35, "process {process} has read {share}");
            });
        }
    });
    assert!(folder.read("four.csv") == folder.read("one.csv"));
}

/// A process that starts in the middle of a file has to guess where a row begins.
#[test]
fn rows_that_hold_what_looks_like_rows_are_shared_out_rightly() {
    let decoy = |row: u32, line: &str| line.repeat((row * row % 700) as usize);
    let csv = (0..1200).map(|row| format!("{row},k{},\"{}\"\n", row % 3, decoy(row, "7,k9,\"\"x\"\"\n")));
    let json = (0..1200).map(|row| {
        let inner = decoy(row, "{\"time\":7,\"key\":\"k9\"},\n");
        format!("{{\"time\":{row},\"key\":\"k{}\",\"note\":[\n{inner}0]}}", row % 3)
    });
    let folder = Folder::with(format!("time,key,note\n{}", String::from_iter(csv)))
        .and("in.json", format!("[\n{}\n]\n", Vec::from_iter(json).join(",\n")))
        .with_hosts(2);
    let rows = (0..1200).map(|row| format!("{row},k{},{}\n", row % 3, (row / 3 + 1).min(10)));
    let expected = format!("time,key,count\n{}", String::from_iter(rows));
    for name in ["in.csv", "in.json"] {
        let job = format!("replay {name} --time time --key key --window 30 --stat count() -w 2");
        assert!(both(&folder, [&job, &job]).map(Ran::ok).concat() == expected, "{name}");
    }
}

#[test]
fn a_warning_that_needs_the_files_of_two_processes_is_given() {
    let cases = [
        (["t,k\n0,1\n", "t,k\n2,1.0\n"], "--key k --window 5 --stat count()", "in two ways"),
        (["t,v\n1,\"2,5\"\n", "t,v\n2,1.250\n"], "--window 5 --stat sum(v)", "decimal comma in some files"),
        (
            ["t\n23:59\n", "t\n00:01\n"],
            "--time-format %R --base-date 2024-03-01 --window 5m --stat count()",
            "jump",
        ),
    ];
    for ([a, b], flags, warning) in cases {
        let folder = Folder::new().and("a.csv", a).and("b.csv", b).with_hosts(2);
        let job = format!("replay a.csv b.csv --time t {flags} -w 2");
        let [first, second] = both(&folder, [&job, &job]);
        first.says(&[warning]).ok();
        second.ok();
    }
}

#[test]
fn a_snapshot_holds_what_any_process_has_settled() {
    let filler = format!("t\tv\n{}", String::from_iter((0..100_000).map(|time| format!("{time}\t\n"))));
    for (old, new, stat) in [("1.250", "2,5", "sum(v)"), ("NA", "DE", "count(v)")] {
        // One of the two orders gives the old cell to the second process.
        for files in ["a.tsv b.tsv", "b.tsv a.tsv"] {
            let job =
                format!("replay {files} --time t --window 5 --stat {stat} -o out.csv --snapshots saved");
            let old = format!("t\tv\n10\t{old}\n");
            let folder = Folder::new().and("a.tsv", &filler).and("b.tsv", &old).with_hosts(2);
            _ = both(&folder, [&job, &job]).map(Ran::ok);
            let folder = folder.and("b.tsv", format!("{old}100001\t{new}\n"));
            folder.run(&job).fails(1, &["change how the column `v`"]);
        }
    }
}
