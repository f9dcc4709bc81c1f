//! The edges of windows, and the order of rows.

use crate::support::{Folder, last_column, replay};

#[test]
fn the_last_windows_close_at_the_end_of_input() {
    assert_eq!(
        replay("t,v\n1,2\n12,5\n", "--time t --window 10 --every 10 --stat s=sum(v)").ok(),
        "window_start,window_end,s\n0,10,2\n10,20,5\n"
    );
}

#[test]
fn an_equal_older_maximum_does_not_take_the_newer_with_it() {
    assert_eq!(replay("v\n5\n5\n1\n1\n", "--rows 2 --stat max(v)").ok(), "row,max_v\n1,5\n2,5\n3,5\n4,1\n");
}

#[test]
fn the_old_edge_is_open() {
    assert_eq!(
        replay("t,v\n0,9\n4,3\n5,1\n20,-2\n", "--time t --window 5 --stat m=max(v)").ok(),
        "t,m\n0,9\n4,9\n5,3\n20,-2\n"
    );
}

#[test]
fn records_at_one_time_share_an_answer_and_keep_their_own_cells() {
    assert_eq!(
        replay("t,v\n5,1\n5,2\n5,04\n", "--time t --window 10 --keep v --stat s=sum(v)").ok(),
        "t,v,s\n5,1,7\n5,2,7\n5,04,7\n"
    );
}

#[test]
fn row_windows_break_ties_by_input_order_key_by_key() {
    let ran =
        replay("t,k,v\n5,a,4\n5,b,100\n5,a,1\n3,a,10\n5,a,2\n", "--time t --key k --rows 2 --stat s=sum(v)");
    assert_eq!(ran.ok(), "t,k,s\n3,a,10\n5,a,14\n5,b,100\n5,a,5\n5,a,3\n");
}

#[test]
fn a_size_need_not_be_a_multiple_of_the_period() {
    let windows = |flags| replay("t\n17\n18\n22\n23\n", &format!("--time t --stat n=count() {flags}")).ok();
    assert_eq!(windows("--window 7 --every 5"), "window_start,window_end,n\n13,20,2\n18,25,3\n23,30,1\n");
    assert_eq!(windows("--window 2 --every 5"), "window_start,window_end,n\n18,20,1\n23,25,1\n");
    assert_eq!(
        windows("--window 5 --every 5 --offset 3"),
        "window_start,window_end,n\n13,18,1\n18,23,2\n23,28,1\n"
    );
    assert_eq!(windows("--window 0.5 --every 11.25"), "window_start,window_end,n\n22,22.5,1\n");
}

#[test]
fn times_before_zero() {
    let ran = replay("t\n-25\n-10\n-1\n0\n", "--time t --window 10 --every 10 --stat n=count()");
    assert_eq!(ran.ok(), "window_start,window_end,n\n-30,-20,1\n-10,0,2\n0,10,1\n");
}

#[test]
fn a_huge_gap_costs_nothing() {
    let out = replay("t\n1\n9000000000000\n", "--time t --window 2 --every 1 --stat n=count()").ok();
    assert_eq!(
        out,
        "window_start,window_end,n\n0,2,1\n1,3,1\n8999999999999,9000000000001,1\n9000000000000,9000000000002,1\n"
    );
}

#[test]
fn a_compound_window_over_rows() {
    assert_eq!(
        replay("v\n1\n7\n5\n6\n8\n9\n", "--rows 4 --every 2 --stat m=min(v)").ok(),
        "window_start,window_end,m\n0,2,1\n0,4,1\n2,6,5\n"
    );
}

#[test]
fn a_file_with_the_newest_row_first() {
    let ran = replay(
        "t,v\n2024-03-01T02:00:00Z,1\n2024-03-01T01:00:00Z,4\n2024-03-01T00:00:00Z,9\n",
        "--time t --window 2h --stat m=max(v)",
    );
    assert_eq!(ran.ok(), "t,m\n2024-03-01T00:00:00Z,9\n2024-03-01T01:00:00Z,9\n2024-03-01T02:00:00Z,4\n");
}

#[test]
fn a_file_of_many_chunks_gives_the_same_in_any_order_and_in_one_pass() {
    let folder = Folder::generated("--rows 60000 --keys 20 --disorder 300");
    let text = folder.read("in.csv");
    let (header, rows) = text.split_once('\n').unwrap();
    let mut rows: Vec<&str> = rows.lines().collect();
    rows.sort_by_key(|row| row.rsplit(',').nth(1));
    let folder = folder.and("shuffled.csv", format!("{header}\n{}", rows.join("\n")));
    let flags = "--time time --key key --window 1000 --every 300 --stat sum(value) --stat distinct(item)";
    let expected = folder.on_any_workers(&format!("replay in.csv {flags}")).ok();
    assert!(expected.lines().count() > 4000);
    assert!(folder.on_any_workers(&format!("replay shuffled.csv {flags}")).ok() == expected);
    assert!(folder.on_any_workers(&format!("replay in.csv --lateness 300 {flags}")).ok() == expected);
    assert!(folder.pipe(&format!("replay --lateness 300 {flags}"), text).ok() == expected);
}

#[test]
fn a_row_within_the_allowance_counts_and_a_later_one_is_reported() {
    let folder = Folder::with("t\n1\n12\n8\n16\n9\n");
    let ran = folder
        .run("replay in.csv --time t --window 10 --every 10 --lateness 5 --stat n=count() --late late.csv");
    assert_eq!(
        last_column(&ran.says(&["1 row was late", "5 rows read: 4 used, 1 late, 0 rejected"]).ok()),
        "2 2"
    );
    assert_eq!(folder.read("late.csv"), "t\n9\n");
}

#[test]
fn an_emptied_window_gets_a_row_on_request() {
    let emptied = |flags| {
        replay(
            "t,k,v\n1,b,5\n1,a,6\n11,c,7\n",
            &format!("--time t --key k --stat m=max(v) --stat n=count() --emit-empty {flags}"),
        )
        .ok()
    };
    assert_eq!(emptied("--window 10"), "t,k,m,n\n1,b,5,1\n1,a,6,1\n11,c,7,1\n11,a,,0\n11,b,,0\n21,c,,0\n");
    assert_eq!(emptied("--rows 9 --idle-timeout 10"), emptied("--window 10"));
    let compound = "window_start,window_end,k,m,n\n0,10,a,6,1\n0,10,b,5,1\n10,20,a,,0\n10,20,b,,0\n10,20,c,7,1\n20,30,c,,0\n";
    assert_eq!(emptied("--window 10 --every 10"), compound);
}

#[test]
fn keys_are_text_and_may_have_several_columns() {
    let ran = replay(
        "t,k\n1,007\n2,7\n3,NA\n4,\n5,7\n",
        "--time t --key k --window 10 --every 10 --stat n=count()",
    );
    assert_eq!(ran.ok(), "window_start,window_end,k,n\n0,10,,1\n0,10,007,1\n0,10,7,2\n0,10,NA,1\n");
    let ran = replay(
        "t,a,b\n1,xy,z\n2,x,yz\n3,x,yz\n",
        "--time t --key a,b --window 10 --every 10 --stat n=count()",
    );
    assert_eq!(ran.ok(), "window_start,window_end,a,b,n\n0,10,x,yz,2\n0,10,xy,z,1\n");
}

#[test]
fn the_readmes_command_prints_what_the_readme_shows() {
    let readme = include_str!("../../README.md");
    let (command, shown) = readme
        .split_once("$ cargo run --release -- ")
        .unwrap()
        .1
        .split_once("```")
        .unwrap()
        .0
        .split_once("\nwindow_start")
        .unwrap();
    let command =
        command.replace("\\\n", "").replace("examples/", concat!(env!("CARGO_MANIFEST_DIR"), "/examples/"));
    let ran = Folder::new().run(&command).ok();
    let shown: Vec<_> = shown.lines().take_while(|line| !line.starts_with("...")).collect();
    assert!(shown.len() > 3 && ran.starts_with(&format!("window_start{}\n", shown.join("\n"))), "{ran}");
}

#[test]
fn rows_before_the_newest_part_do_not_blur_its_estimate() {
    let times: String = (0..60).map(|time| format!("{time}\n")).collect();
    let flags = "--time t --window 40 --every 20 --stat approx_count(eps=0.2,last=10)";
    let out = replay(format!("t\n{times}"), flags).ok();
    assert!(out.contains("\n0,40,10,10,10\n20,60,10,10,10\n"), "{out}");
}
