//! Logs that have grown since their snapshot.

use crate::support::{Folder, gzip, last_column};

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
    let rows = String::from_iter((1..100_000).map(|time| format!("\n{time},1")));
    let folder = Folder::with(format!("t,v{rows}"));
    folder.run(job).ok();
    let (before, folder) = (folder.read("out.csv"), folder.and("in.csv", format!("t,v{rows}\n10,4\n")));
    folder.run(job).fails(1, &["new rows that lie before the snapshot"]);
    assert!(folder.read("out.csv") == before);
}

#[test]
fn a_last_line_may_be_finished_unless_the_snapshot_has_read_it() {
    let job = "replay logs --time t --window 5 --stat sum(v) -o out.csv --snapshots saved";
    let folder = Folder::new().and("logs/a.csv", "t,v\n1,1\n30,3");
    folder.run(job).ok();
    let folder = folder
        .and("logs/a.csv", "t,v\n1,1\n30,33")
        .and("logs/b.csv", "t,v\n40,4\n")
        .and("logs/c.csv", "t,v\n50,5\n");
    folder.run(job).ok();
    assert_eq!(folder.read("out.csv"), "t,sum_v\n1,1\n30,33\n40,4\n50,5\n");
    folder
        .and("logs/a.csv", "t,v\n1,1\n30,333\n")
        .run(job)
        .fails(1, &["the rest of a line that the snapshot has read without it"]);
}

#[test]
fn a_live_log_that_is_caught_within_a_line_resumes() {
    let job = "replay logs --time t --window 5 --stat sum(v) --on-error skip";
    let rows = String::from_iter((100_000..200_000).map(|time| format!("{{\"t\":{time},\"v\":1}}\n")));
    let table = String::from_iter((100_000..200_000).map(|time| format!("{time},1\n")));
    let (last_object, last_row) = ("{\"t\":200001,\"v\":7}\n", "200000,123456789012\n");
    let mut folder = Folder::new();
    for length in [0, 3, 9, 19] {
        folder = folder
            .and("logs/a.jsonl", [&rows, &last_object[..length]].concat())
            .and("logs/b.csv", ["t,v\n", &table, &last_row[..length]].concat());
        let ran = folder.run(&format!("{job} -o out.csv --rejects bad --snapshots saved"));
        assert_eq!(ran.err.contains("resumed"), length > 0, "{length}: {}", ran.err);
        ran.ok();
        assert!(folder.read("out.csv") == folder.run(&format!("{job} --rejects fresh")).ok(), "{length}");
        assert_eq!(folder.read("bad"), folder.read("fresh"));
    }
}

#[test]
fn a_log_may_be_caught_at_any_byte_of_a_record_of_several_lines() {
    let (old, last) = ("t,v,note\r\n1,1,\r\n2,1,\r\n", "30,9,\"a\r\nb\r\nc\"\r\n");
    let timed = "--time t --window 50";
    for job in [timed, &format!("{timed} --lateness 40")] {
        let job = format!("replay logs {job} --stat sum(v) --on-error skip");
        for length in 1..last.len() {
            let folder = Folder::new()
                .and("logs/a.csv", "t,v\n20,1\n")
                .and("logs/b.csv", "t,v\n21,1\n")
                .and("logs/c.csv", [old, &last[..length]].concat());
            folder.run(&format!("{job} -o out.csv --snapshots saved")).ok();
            let folder = folder.and("logs/c.csv", [old, last, "31,100,\r\n"].concat());
            folder.run(&format!("{job} -o out.csv --snapshots saved")).ok();
            assert_eq!(last_column(&folder.read("out.csv")), "1 2 3 4 13 113", "{job}, {length}");
        }
    }
}

#[test]
fn a_stray_quote_that_the_snapshot_has_read_must_stay_one() {
    let job = "replay logs --time t --window 5 --stat count() --on-error skip -o out.csv --snapshots saved";
    let old = format!("t,note\n1,\"a\n{}", "2,b\n".repeat(100_000));
    let folder =
        Folder::new().and("logs/a.csv", &old).and("logs/b.csv", "t\n20\n").and("logs/c.csv", "t\n21\n");
    folder.run(job).ok();
    let folder = folder.and("logs/a.csv", format!("{old}30,c\"\n"));
    folder.run(job).fails(1, &["the rest of a line"]);
    folder.and("logs/a.csv", format!("{old}30,\"c\"\n")).run(job).says(&["resumed"]).ok();
}

#[test]
fn a_refusal_names_an_unfinished_last_line_that_was_out_of_order() {
    let job = "replay logs --time t --window 5 --stat count() -o out.csv --snapshots saved";
    let folder = Folder::new().and("logs/a.csv", "t\n1\n2\n20").and("logs/b.csv", "t\n21\n22\n19");
    folder.run(job).ok();
    folder.and("logs/b.csv", "t\n21\n22\n19\n30\n").run(job).fails(1, &["without its line break"]);
}

#[test]
fn a_letter_of_utf_16_is_no_line_break() {
    let job = "replay logs --time t --key k --window 5 --stat count() -o out.csv --snapshots saved";
    let utf_16 = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    let folder = Folder::new().and("logs/a.csv", utf_16("t,k\n2,ko")).and("logs/b.csv", "t,k\n40,a\n");
    folder.run(job).ok();
    let folder = folder.and("logs/a.csv", utf_16("t,k\n2,kočka\n"));
    folder.run(job).fails(1, &["the rest of a line"]);
    folder.and("logs/a.csv", utf_16("t,k\n2,ko\n")).run(job).says(&["resumed"]).ok();
}

#[test]
fn a_row_that_would_make_a_later_file_late_is_refused() {
    let job = "replay logs --time t --window 10 --stat count() --lateness 10 -o out.csv --snapshots saved";
    let later = String::from_iter((100..200_000).map(|time| format!("{time}\n")));
    let folder = Folder::new().and("logs/a.csv", "t\n0\n99\n").and("logs/b.csv", format!("t\n{later}"));
    folder.run(job).ok();
    folder
        .and("logs/a.csv", "t\n0\n99\n200000\n")
        .run(job)
        .fails(1, &["a.csv has new rows that may make those of a later file late"]);
}

#[test]
fn a_part_of_a_run_on_more_processes_is_not_left_beside_the_new_ones() {
    let folder = Folder::with("v\n1\n").and("out/part-1.csv", "row,count\n");
    folder
        .run("replay in.csv --rows 2 --stat count() --parts out")
        .fails(2, &["part-1.csv is left from a run on more processes"]);
    for stale in ["out/part-1.csv.partial", "out/part-2.csv"] {
        let folder = Folder::with("v\n1\n").and(stale, "row,count\n");
        folder.run("replay in.csv --rows 2 --stat count() --parts out").says(&[stale, "is left"]).ok();
    }
}

#[test]
fn a_file_that_has_the_name_of_the_lock_is_kept() {
    let folder = Folder::with("v\n1\n").and("saved/lock", "mine");
    folder.run("replay in.csv --rows 2 --stat count() -o out.csv --snapshots saved").ok();
    assert_eq!(folder.read("saved/lock"), "mine");
}

#[test]
fn a_new_file_may_not_change_how_the_old_ones_were_read() {
    for (old, new, stat) in [("$1", "€1", "sum(v)"), ("NA", "DE", "count(v)")] {
        let job = format!("replay logs --time t --window 5 --stat {stat} -o out.csv --snapshots saved");
        let rows = String::from_iter((1..100_000).map(|time| format!("{time},{old}\n")));
        let folder =
            Folder::new().and("logs/b.csv", format!("t,v\n{rows}")).and("logs/c.csv", "t,v\n100000,1\n");
        folder.run(&job).ok();
        folder
            .and("logs/a.csv", format!("t,v\n100001,{new}\n"))
            .run(&job)
            .fails(1, &["change how the column `v`"]);
    }
}

#[test]
fn growth_that_changes_what_the_old_rows_are_is_refused() {
    for (name, before, added) in [
        ("0.csv", "t,k\n", "2024-01-09T00:00:00Z,a\n"),
        ("a.csv", "t,k\n1,a\n2,\"two\nlines\n", "or three\"\n3,a\n"),
        ("a.csv", "t,k\n1,\"two", "\nlines\"\n"),
        ("a.csv", "t,k\n1,\"x\\\\y\"\n", "70,\"say \\\"hi\\\", ok\"\n"),
        ("a.jsonl", "{\"t\":1,\"K\":1}\n", "{\"t\":70,\"k\":1}\n"),
        ("a.csv", "t,k\noops,a\n", "70,a\n"),
        ("a.csv", "k,t\na,70", "e-1\n"),
    ] {
        let job = "replay logs --time t --key k --rows 9 --stat count() --on-error skip -o out.csv --snapshots saved";
        let file =
            |folder: Folder, time| folder.and(&format!("logs/t{time}.csv"), format!("t,k\n{time},a\n"));
        let (name, folder) = (format!("logs/{name}"), [40, 50, 60].into_iter().fold(Folder::new(), file));
        let folder = folder.and(&name, before);
        folder.run(job).ok();
        let ran = folder.and(&name, [before, added].concat()).run(job);
        assert!(ran.status == Some(1) && ran.err.contains("the log as it was"), "{added}: {ran:?}");
    }
}

#[test]
fn a_new_row_that_the_statistic_refuses_is_not_counted_as_used() {
    let job = "replay in.csv --time t --window 1000 --every 1000 --stat approx_sum(v) --on-error skip -o out.csv --snapshots saved";
    let log = format!("t,v\n{}5,1\n", String::from_iter((0..100_000).map(|time| format!("{time},1\n"))));
    let folder = Folder::with(&log);
    folder.run(job).ok();
    folder.and("in.csv", log + "100001,2.5\n").run(job).fails(1, &["or are bad"]);
}

#[test]
fn a_new_time_with_more_decimals_is_named_as_the_cause() {
    let log = format!("t\n{}", String::from_iter((0..100_000).map(|time| format!("{time}\n"))));
    let job = "replay in.csv --time t --window 1000 --every 1000 --stat count() -o out.csv --snapshots saved";
    let folder = Folder::with(&log);
    folder.run(job).ok();
    folder.and("in.csv", log + "100000.5\n").run(job).fails(1, &["decimals in a time"]);
}

/// One file with the `first` row, and three more with an empty cell at each of the `times`.
fn with_a_sparse_log(first: &str, times: [&str; 3]) -> Folder {
    let later =
        |folder: Folder, (index, time)| folder.and(&format!("logs/b{index}.csv"), format!("t,v\n{time},\n"));
    times.into_iter().enumerate().fold(Folder::new().and("logs/a.csv", format!("t,v\n{first}\n")), later)
}

#[test]
fn rows_that_were_skipped_for_want_of_an_answer_do_not_stay_skipped() {
    let (numbers, dates) = (["2", "3", "4"], ["2024-03-01", "2024-03-02", "2024-03-03"]);
    for (first, times, added, is_alike) in [
        ("1,\"1,250\"", numbers, "5,2.5", false),
        ("01/02/2024,1", dates, "03/13/2024,1", false),
        ("1,1.250", numbers, "5,2.5", true),
    ] {
        let job = "replay logs --time t --rows 2 --stat sum(v) --on-error skip -o out.csv --snapshots saved";
        let folder = with_a_sparse_log(first, times);
        // The second run does not read the first row, and has to hand on what became of it.
        (0..2).for_each(|_| _ = folder.run(job).ok());
        let ran = folder.and("logs/a.csv", format!("t,v\n{first}\n{added}\n")).run(job);
        _ = if is_alike { ran.says(&["resumed"]).ok() } else { ran.fails(1, &["change how the column"]).out };
    }
}

#[test]
fn a_warning_that_needs_old_rows_and_new_ones_is_given() {
    for (old, new, flags, warning) in [
        ("7", "7.0", "--key v --stat count()", "in two ways"),
        ("1.250", "\"2,5\"", "--stat sum(v)", "decimal comma in some files"),
    ] {
        let job = format!("replay logs --time t --window 5 {flags} -o out.csv --snapshots saved");
        let folder = with_a_sparse_log(&format!("1,{old}"), ["2", "3", "4"]);
        assert!(!folder.run(&job).err.contains(warning));
        folder.and("logs/c.csv", format!("t,v\n5,{new}\n")).run(&job).says(&["resumed", warning]).ok();
    }
}

#[test]
fn a_side_of_a_join_that_has_been_quiet_may_go_on() {
    let log = |times: std::ops::Range<u32>| {
        format!("t,k\n{}", String::from_iter(times.map(|time| format!("{time},a\n"))))
    };
    let job = "join-size left right --time t --on k --window 50000 --every 50000 --lateness 5";
    let folder = Folder::new().and("left/0.csv", log(0..100_000)).and("right/0.csv", log(0..10));
    folder.run(&format!("{job} -o out.csv --snapshots saved")).ok();
    let folder = folder.and("left/1.csv", log(100_000..101_000)).and("right/1.csv", log(100_500..100_502));
    folder.run(&format!("{job} -o out.csv --snapshots saved")).says(&["resumed"]).ok();
    assert_eq!(folder.read("out.csv"), folder.run(job).ok());
}

#[test]
fn a_small_log_with_no_last_line_break_may_grow() {
    let job = "replay in.csv --time t --window 5 --stat sum(v) -o out.csv --snapshots saved";
    for (added, last) in [("\n4,4\n", "3,6\n4,10\n"), ("0\n4,4", "3,33\n4,37\n")] {
        let folder = Folder::with("t,v\n1,1\n2,2\n3,3");
        folder.run(job).ok();
        let folder = folder.and("in.csv", format!("t,v\n1,1\n2,2\n3,3{added}"));
        folder.run(job).says(&["resumed", "4 rows read: 4 used"]).ok();
        assert_eq!(folder.read("out.csv"), format!("t,sum_v\n1,1\n2,3\n{last}"));
    }
}

#[test]
fn a_log_with_no_rows_yet_may_grow_into_parts() {
    let job = "replay in.csv --time t --window 5s --stat count() --parts out --snapshots saved";
    let folder = Folder::with("t\n");
    assert!(!folder.run(job).says(&["no rows"]).err.contains("blank line"));
    let folder = folder.and("in.csv", "t\n2024-03-01T08:00:00Z\n");
    folder.run(job).ok();
    assert_eq!(folder.read("out/part-0.csv"), "t,count\n2024-03-01T08:00:00Z,1\n");
}

#[test]
fn a_bad_row_that_waits_in_a_snapshot_keeps_its_header() {
    let job = "replay logs --time t --window 20 --center --stat max(v) --on-error skip -o out.csv --rejects aside --snapshots saved";
    let folder = with_a_sparse_log("1,1", ["2", "7", "8"]).and("logs/c.csv", "v,t\n1,3\noops,5\n");
    folder.run(job).ok();
    let folder = folder.and("logs/0.csv", "t,v\n9,1\n");
    folder.run(job).says(&["resumed"]).ok();
    assert_eq!(folder.read("aside"), "v,t\noops,5\n");
}
