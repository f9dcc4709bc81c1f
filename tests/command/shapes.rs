//! Sessions, calendars, periods so far, frames, and the flags that go with them.

use std::collections::HashMap;

use crate::golden::EVERY_STATISTIC;
use crate::support::{Folder, last_column, replay};

/// The last bit of a variance depends on when its records expired.
fn without_variances(statistics: &str) -> String {
    statistics.replace("--stat var(value)", "").replace("--stat stddev(value)", "")
}

/// The lines of an output without their first cells, sorted.
fn answers(output: &str, labels: usize) -> Vec<&str> {
    let mut lines =
        Vec::from_iter(output.lines().skip(1).filter_map(|line| line.splitn(labels + 1, ',').nth(labels)));
    lines.sort_unstable();
    lines
}

#[test]
fn every_statistic_answers_a_session_or_a_whole_period_as_it_does_a_plain_window() {
    let (log, mut open) = (Folder::generated("--rows 1500 --keys 5").read("in.csv"), HashMap::new());
    let mut numbered = String::from("time,key,value,item,session\n");
    for line in log.lines().skip(1) {
        let cells = Vec::from_iter(line.split(','));
        let time: i64 = cells[0].parse().unwrap();
        let (last, session) = open.entry(cells[1]).or_insert((time, 0));
        *session += i32::from(time - std::mem::replace(last, time) > 12);
        numbered += &format!("{line},{session}\n");
    }
    let (folder, statistics) =
        (Folder::with(numbered), without_variances(EVERY_STATISTIC).replace(",last=9", ""));
    let run =
        |flags: &str| folder.on_any_workers(&format!("replay in.csv --time time {flags} {statistics}")).ok();
    let plain = run("--key key,session --window 10000 --every 10000");
    assert!(answers(&run("--key key --session 12"), 3) == answers(&plain, 4));

    let (plain, so_far) =
        (run("--key key --window 500 --every 500"), run("--key key --window 500 --every 70 --cumulative"));
    assert!(plain.lines().all(|line| so_far.lines().any(|other| other == line)));
    let each_row = run("--key key --window 500 --cumulative");
    let running = answers(&each_row, 2);
    assert!(answers(&plain, 3).iter().all(|answer| running.contains(answer)));
}

#[test]
fn a_lag_over_rows_shifts_the_answers_of_the_exact_statistics() {
    let folder = Folder::generated("--rows 400 --keys 1");
    let (exact, _) = EVERY_STATISTIC.split_once("--stat approx").unwrap();
    let exact = without_variances(exact);
    let run = |lag: i64| {
        let output = folder.on_any_workers(&format!("replay in.csv --rows 12 --lag {lag} {exact}")).ok();
        Vec::from_iter(output.lines().skip(1).map(|line| line.split_once(',').unwrap().1.to_owned()))
    };
    let plain = run(0);
    assert!(run(5)[5..] == plain[..395]);
    assert!(run(-20)[..380] == plain[20..]);
}

#[test]
fn sessions_that_are_cut_short_still_come_in_order_of_their_ends() {
    let ran =
        replay("t,k\n0,a\n1,b\n3,a\n4,a\n", "--time t --key k --session 9 --max-session 4 --stat count()");
    assert_eq!(ran.ok(), "window_start,window_end,k,count\n1,10,b,1\n0,12,a,2\n4,13,a,1\n");
}

#[test]
fn a_row_waits_for_its_keys_next_rows_and_keeps_its_place() {
    let ran =
        replay("k,v\na,1\nb,2\nb,4\nb,8\na,16\n", "--key k --rows 1 --lag -1 --keep v --stat next=sum(v)");
    assert_eq!(ran.ok(), "row,k,v,next\n1,a,1,16\n2,b,2,4\n3,b,4,8\n4,b,8,\n5,a,16,\n");
}

#[test]
fn local_times_print_with_their_offsets() {
    let log = "t\n2018-11-03T12:00:00.25Z\n2018-11-04T12:00:00Z\n";
    let ran = replay(log, "--time t --calendar America/Sao_Paulo --window 1d --every 1d --stat count()");
    assert_eq!(
        ran.ok(),
        "window_start,window_end,count\n2018-11-03T00:00:00-03:00,2018-11-04T01:00:00-02:00,1\n\
         2018-11-04T01:00:00-02:00,2018-11-05T00:00:00-02:00,1\n"
    );
    let ran = replay(
        log,
        "--time t --calendar Asia/Kathmandu --window 1y --cumulative --stat n=count() --output-format jsonl",
    );
    assert_eq!(
        ran.ok(),
        "{\"t\":\"2018-11-03T17:45:00.25+05:45\",\"n\":1}\n{\"t\":\"2018-11-04T17:45:00+05:45\",\"n\":2}\n"
    );
    let ran =
        replay(log, "--time t --calendar Europe/London --window 1y --every 1y --offset -9mo --stat count()");
    assert_eq!(
        ran.ok(),
        "window_start,window_end,count\n2018-04-01T00:00:00+01:00,2019-04-01T00:00:00+01:00,2\n"
    );
    let ran = replay(
        "t\n86400\n",
        "--time t --time-unit s --calendar +01:00 --window 1d --every 1d --stat count()",
    );
    assert_eq!(ran.ok(), "window_start,window_end,count\n82800,169200,1\n");
}

#[test]
fn a_log_that_may_be_cut_at_the_wrong_midnight_gets_a_warning() {
    let warns = |flags: &str| {
        let ran = replay("t\n2025-03-29 00:30\n", &format!("--time t --stat count() {flags}"));
        assert_eq!(ran.status, Some(0));
        ran.err.contains("--calendar") || ran.err.contains("add --timezone")
    };
    assert!(warns("--timezone Europe/London --window 7d --every 48h"));
    assert!(warns("--calendar UTC+1 --window 1d --every 1d"));
    assert!(!warns("--calendar UTC+1 --timezone UTC+1 --window 1d --every 1d"));
    assert!(warns("--timezone +02:00 --window 1d --cumulative"));
    for quiet in ["Etc/UTC --every 1d", "Asia/Tokyo --every 12h", "Asia/Tokyo --every 1d --offset -9h"] {
        assert!(!warns(&format!("--window 1d --timezone {quiet}")), "{quiet}");
    }
}

#[test]
fn too_few_values_give_no_answer_of_any_kind() {
    let flags = "--rows 3 --min-rows 2 --stat count(v) --stat distinct(v) --stat top(v,k=1) --stat approx_sum(v) --stat sum(v)";
    let output = replay("v,w\n1,0\n,0\n2,0\n", flags).ok();
    assert_eq!(Vec::from_iter(output.lines().skip(1)), ["1,1,,,,,,", "2,1,,,,,,", "3,2,2,[2],3,3,3,3"]);
}

#[test]
fn a_join_takes_periods_so_far_and_fills_its_gaps() {
    let folder = Folder::with("t,v\n1,x\n4,x\n13,x\n");
    let ran = folder
        .on_any_workers("join-size in.csv in.csv --on v --time t --window 6 --every 3 --cumulative --fill");
    let sizes = Vec::from_iter(
        ran.ok().lines().skip(1).map(|line| line.split(',').take(3).collect::<Vec<_>>().join(" ")),
    );
    assert_eq!(sizes, ["0 3 1", "0 6 4", "6 9 0", "6 12 0", "12 15 1", "12 18 1"]);
}

#[test]
fn a_grace_judges_alike_in_a_pipe_and_in_two_passes() {
    let (log, flags) = (
        "t\n9\n0\n12\n1\n13\n9\n10\n40\n29\n30\n",
        "--time t --window 10 --every 10 --grace 3 --stat count()",
    );
    let folder = Folder::with(log);
    let piped = folder.pipe(&format!("replay - {flags}"), log).says(&["2 rows were late"]).ok();
    assert_eq!(last_column(&piped), last_column("count\n3\n3\n1\n1\n"));
    folder.run(&format!("replay in.csv {flags} -o out.csv --snapshots saved")).ok();
    assert_eq!(folder.read("out.csv"), piped);
}

#[test]
fn compare_takes_the_shapes() {
    let folder = Folder::generated("--rows 300 --keys 3");
    for shape in
        ["--session 4,9", "--window 50 --center --min-rows 3", "--window 50 --every 10 --cumulative --fill"]
    {
        let table =
            folder.run(&format!("compare in.csv --time time --key key {shape} --stat count() -w 1")).ok();
        assert!(table.contains("approx_count") && table.contains("100"), "{shape}: {table}");
    }
}

#[test]
fn a_combination_that_makes_no_sense_says_why() {
    for (flags, reason) in [
        ("--session 1h --every 1h", "reported once"),
        ("--window 1h --max-session 1h", "needs --session"),
        ("--window all --every 1h", "--cumulative"),
        ("--window all --center", "no middle"),
        ("--window 1h --every 1h --lag 1h", "sliding window"),
        ("--window 1mo --every 1mo", "needs --calendar"),
        ("--window 1d --calendar UTC", "needs --every or --cumulative"),
        ("--window 1d --every 1h --calendar UTC", "add --cumulative"),
        ("--window 1d12h --every 1d --calendar UTC", "whole number of one unit"),
        ("--window 1d --every 1d --offset 1mo --calendar UTC", "moves only months"),
        ("--window 1d --every 1d --calendar Mars", "Europe/Berlin"),
        ("--window 1d --every 1d --calendar +25:00", "an offset such as"),
        ("--rows 5 --every 5 --fill", "needs --window and --every"),
        ("--window 1h --grace 1m", "needs --window and --every"),
        ("--rows 1 --closed none", "neither edge"),
        ("--session 1h --emit-empty", "when it is over"),
        ("--session 1h --stat count(last=1m)", "length varies"),
    ] {
        replay("t\n2025-01-01\n", &format!("--time t --stat n=count() {flags}")).fails(2, &[reason]);
    }
}

#[test]
fn a_month_before_a_sunday_starts_on_the_same_day_of_the_month() {
    for offset in ["-1d", "6d"] {
        let flags =
            format!("--time t --calendar UTC --window 1mo --every 1w --offset={offset} --stat count()");
        let out = replay("t\n2021-02-27\n", &flags).ok();
        assert!(out.contains("2021-01-28T00:00:00Z,2021-02-28T00:00:00Z,1\n"), "{out}");
        assert!(!out.contains("2021-03-28"), "{out}");
    }
}

#[test]
fn a_second_with_neither_edge_holds_finer_times() {
    let ran = replay("t\n0\n0.1\n0.2\n1.1\n", "--time t --window 1 --closed none --stat count()");
    assert_eq!(last_column(&ran.ok()), "0 1 2 1");
}
