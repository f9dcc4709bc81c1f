//! Each `--stat`, on a case worked out in advance.

use crate::support::{Folder, last_column, replay};

fn answers(values: &str, flags: &str) -> String {
    last_column(
        &replay(
            format!("i,v\n{}", values.split(' ').map(|value| format!("0,{value}\n")).collect::<String>()),
            flags,
        )
        .ok(),
    )
}

/// The statistics' cells in the last row.
fn last_row(input: &str, flags: &str) -> String {
    replay(input, &format!("{flags} --output-format jsonl"))
        .ok()
        .lines()
        .last()
        .unwrap()
        .split_once("\"x\":")
        .unwrap()
        .1
        .into()
}

#[test]
fn a_huge_value_leaves_no_trace_in_a_sum() {
    assert_eq!(
        answers("1.5e30 3 4 0.1 0.2 0 0", "--rows 2 --stat sum(v)"),
        "1.5e30 1.5e30 7 4.1 0.30000000000000004 0.2 0"
    );
}

#[test]
fn variance_far_from_zero() {
    let values = "1000000001 1000000002 1000000003 1000000003 1000000003";
    assert_eq!(answers(values, "--rows 3 --stat var(v)"), " 0.5 1 0.3333333333333333 0");
    assert_eq!(answers("1 3 5", "--rows 3 --stat stddev(v)"), " 1.4142135623730951 2");
}

#[test]
fn an_infinity_expires_and_missing_values_are_skipped() {
    let ran = replay(
        "i,v\n1,2\n2,inf\n3,3\n4,NaN\n5,\n6,4\n",
        "--rows 2 --stat s=sum(v) --stat n=count(v) --stat r=count() --stat mean(v)",
    );
    assert_eq!(
        ran.ok(),
        "row,s,n,r,mean_v\n1,2,1,1,2\n2,inf,2,2,inf\n3,inf,2,2,inf\n4,3,1,2,3\n5,,0,2,\n6,4,1,2,4\n"
    );
}

#[test]
fn na_is_missing_among_numbers_and_a_value_among_text() {
    assert_eq!(answers("NA 5 null N/A", "--rows 9 --stat count(v)"), "0 1 1 1");
    assert_eq!(answers("NA DE NA", "--rows 9 --stat count(v)"), "1 2 3");
    assert_eq!(answers("NA DE -", "--rows 9 --stat distinct(v) --missing NA --missing -"), "0 1 1");
    assert_eq!(answers("-999 5", "--rows 9 --stat min(v) --missing -999"), " 5");
}

#[test]
fn checkpoints_keep_the_tail_of_the_window() {
    for method in ["checkpoints", "staircase"] {
        assert_eq!(
            answers("0 9 4 2 1 1 1", &format!("--rows 3 --stat max(v,method={method})")),
            "0 9 9 9 4 2 1"
        );
        assert_eq!(answers("9 0 4 5 6", &format!("--rows 3 --stat min(v,method={method})")), "9 0 0 0 4");
    }
    assert_eq!(answers("0 9 4 2 1 1 1", "--rows 3 --stat argmax(v)"), "1 2 2 2 3 4 7");
    assert_eq!(
        last_row("t,v\n2024-01-01,1\n2024-01-02,2\n", "--time t --rows 5 --stat x=argmin(v)"),
        "\"2024-01-01T00:00:00Z\"}"
    );
}

#[test]
fn the_top_values_after_a_leader_expires() {
    assert_eq!(
        replay("v\n5\n3\n1\n0\n4\n", "--rows 3 --stat x=top(v,k=2)").ok(),
        "row,x\n1,[5]\n2,\"[5,3]\"\n3,\"[5,3]\"\n4,\"[3,1]\"\n5,\"[4,1]\"\n"
    );
    assert_eq!(last_row("v\n5\n3\n1\n-inf\n4\n", "--rows 9 --stat x=bottom(v)"), "[\"-inf\",1,3]}");
}

#[test]
fn a_run_that_has_partly_expired() {
    assert_eq!(answers("1 2 3 1 2 0", "--rows 3 --stat longest_run(v)"), "1 2 3 2 2 2");
    assert_eq!(
        answers("3 2 2 1 0", "--rows 9 --stat longest_run(v,direction=down,strict=true)"),
        "1 2 2 2 3"
    );
}

#[test]
fn distinct_values_age_through_empty_basic_windows_and_may_return() {
    for method in ["ahdv", "hdv", "ldv"] {
        let out = replay(
            "t,v\n0,x\n3,y\n4,x\n4,y\n",
            &format!("--time t --window 2 --every 1 --stat n=distinct(v,method={method})"),
        )
        .ok();
        assert_eq!(out, "window_start,window_end,n\n-1,1,1\n0,2,1\n2,4,1\n3,5,2\n4,6,2\n");
    }
}

#[test]
fn the_most_frequent_item_leads_no_basic_window() {
    let input: String = "vaaazzbbbzzccczz".chars().flat_map(|item| [item, '\n']).collect();
    let expected = r#"window_start,window_end,x
0,5,"[{""item"":""a"",""count"":3}]"
0,10,"[{""item"":""z"",""count"":4}]"
0,15,"[{""item"":""z"",""count"":6}]"
"#;
    assert_eq!(replay(input, "--rows 15 --every 5 --stat x=frequent(v,k=1)").ok(), expected);
}

#[test]
fn an_exponential_histogram_is_exact_on_a_single_record_and_empties() {
    assert_eq!(
        replay("v\n1\n0\n0\n", "--rows 2 --stat x=approx_count(v,eps=0.1)").ok(),
        "row,x,x_lo,x_hi\n1,1,1,1\n2,1,1,1\n3,0,0,0\n"
    );
}

#[test]
fn the_other_statistics_on_a_small_window() {
    let cases = [
        ("weighted_mean(v,w)", "4}"),
        ("count(w,nonzero=true)", "2}"),
        ("sum(v,last=2)", "10.5}"),
        ("approx_count()", r#"3,"x_lo":3,"x_hi":3}"#),
        ("approx_sum(v,scale=1000)", r#"12,"x_lo":11.999999999999993,"x_hi":12.000000000000007}"#),
        ("approx_sum(v,scale=8)", r#"12,"x_lo":12,"x_hi":12}"#),
        ("approx_mean(v,scale=8,last=2)", r#"5.25,"x_lo":5.25,"x_hi":5.25}"#),
        ("approx_norm(k,weight=w)", r#"5,"x_lo":5,"x_hi":5}"#),
        ("approx_norm(k,p=1)", r#"3,"x_lo":3,"x_hi":3}"#),
        ("approx_distinct(k)", r#"2,"x_lo":2,"x_hi":2}"#),
        ("approx_distinct(k,method=fm,seed=3,confidence=0.9)", r#"2,"x_lo":2,"x_hi":3}"#),
        (
            "approx_histogram(v,edges=[2,6,9])",
            r#"[{"from":null,"to":2,"count":1,"lo":1,"hi":1},{"from":2,"to":6,"count":2,"lo":2,"hi":2},{"from":6,"to":9,"count":0,"lo":0,"hi":0}]}"#,
        ),
        ("approx_frequent(k,eps=0.4)", r#"[{"item":"a","count":2,"lo":2,"hi":2}]}"#),
        ("approx_frequent(k,eps=0.4,method=subwindows)", r#"[{"item":"a","count":2,"lo":2,"hi":2}]}"#),
        ("approx_frequent(k,eps=0.4,method=levels,last=1)", r#"[{"item":"b","count":1,"lo":1,"hi":1}]}"#),
    ];
    for (stat, expected) in cases {
        assert_eq!(
            last_row("k,v,w\na,1.5,3\na,4.625,0\nb,5.875,4\n", &format!("--rows 3 --stat x={stat}")),
            expected,
            "{stat}"
        );
    }
}

#[test]
fn every_statistic_has_the_same_bytes_on_any_workers() {
    let folder = Folder::generated("--rows 12000 --keys 7 --rate 3 --disorder 40 --domain 5000");
    for window in ["--window 60", "--rows 20", "--window 500 --every 70", "--rows 200 --every 30"] {
        let out = folder
            .on_any_workers(&format!(
                "replay in.csv --time time --key key {window} {}",
                crate::golden::EVERY_STATISTIC
            ))
            .ok();
        assert!(out.lines().count() > 300);
    }
}

#[test]
fn a_bad_statistic_is_bad_usage() {
    let cases: [(&str, &[&str]); 11] = [
        ("--rows 2 --stat approx_sum(v,eps=0)", &["eps is 0"]),
        ("--rows 2 --stat top(v,k=0)", &["k is 0"]),
        ("--rows 2 --stat approx_histogram(v,edges=[5,1])", &["edges"]),
        ("--rows 2 --stat approx_distinct(v,eps=0.00001)", &["MiB"]),
        ("--rows 2 --stat maxx(v)", &["did you mean `max`"]),
        ("--rows 2 --stat top(v,kk=1)", &["did you mean `k`"]),
        ("--rows 2 --stat max(v,last=3)", &["last is 3"]),
        ("--time v --window 2 --stat max(v,last=3)", &["no longer than the window", "--closed"]),
        ("--rows 2 --stat max(v) --stat max(v,method=checkpoints)", &["two columns `max_v`"]),
        ("--time v --window 2 --stat approx_frequent(v,method=levels)", &["`tokens`"]),
        ("--rows 0 --stat count()", &["size is 0"]),
    ];
    for (flags, words) in cases {
        assert_eq!(replay("v\n1\n", flags).fails(2, words).out, "");
    }
}

#[test]
fn quantiles_of_one_column_share_a_state_and_keep_their_places() {
    let stats = "--stat a=median(v) --stat n=count() --stat b=approx_quantile(v,q=1) --stat c=quantile(v,q=0) \
        --stat d=approx_median(v) --stat e=median(v,where=v>1) --stat f=median(v,last=1)";
    let folder = Folder::with("v\n1\n8\n3\n");
    let output = folder.run(&format!("replay in.csv --rows 3 --min-rows 2 {stats}")).ok();
    assert_eq!(
        Vec::from_iter(output.lines().skip(1)),
        ["1,,1,,,,,,,,,", "2,4.5,2,8,8,8,1,4.5,4.5,4.5,,", "3,3,3,8,8,8,1,3,3,3,5.5,"]
    );

    let stored = |stats: &str, name: &str| {
        let folder = Folder::generated("--rows 60000 --keys 1");
        folder
            .run(&format!(
                "replay in.csv --rows 20000 --every 5000 {stats} -w 1 -o out.csv --snapshots {name}"
            ))
            .ok();
        std::fs::read_dir(folder.path(name))
            .unwrap()
            .map(|file| file.unwrap().metadata().unwrap().len())
            .max()
            .unwrap()
    };
    let one = stored("--stat median(value)", "one");
    assert!(
        one > 100_000 && stored("--stat median(value) --stat quantile(value,q=0.9)", "two") < one + 1_000
    );
}

#[test]
fn a_condition_compares_numbers_or_else_text_and_passes_no_missing_cell() {
    let log = "id,code,v\n9007199254740992,5,1\n9007199254740993,05,2\n,50,4\n9007199254740994,,8\n";
    for (condition, sum) in [
        ("code==5", "3"),
        ("code==\"5\"", "1"),
        ("code!=5", "4"),
        ("code<\"5\"", "2"),
        ("code>=5.5", "4"),
        ("id==9007199254740993", "2"),
        ("id<=9007199254740992.5", "1"),
        ("id>9007199254740993", "8"),
        ("id>9.007199254740992e15", "10"),
        ("v>-inf", "15"),
        ("v>8", ""),
    ] {
        let output = replay(log, &format!("--rows 4 --every 4 --stat s=sum(v,where={condition})")).ok();
        assert_eq!(output, format!("window_start,window_end,s\n0,4,{sum}\n"), "{condition}");
    }
    assert_eq!(
        last_column(&replay("v\n-1\n3\n", "--rows 2 --stat approx_sum(v,where=v>=0)").ok()),
        last_column("s\n0\n3\n")
    );
    replay(log, "--rows 4 --stat count(where=code=5)").fails(2, &["one of == !="]);
    replay(log, "--rows 4 --stat count(where=cod==5)").fails(2, &["code"]);
    replay(log, "--rows 4 --stat count(where=code>5ms)").says(&["compares text"]).ok();
}

#[test]
fn a_picked_cell_is_as_it_was_written_or_missing() {
    let stats =
        "--stat first(v) --stat last(v) --stat max_by(v,by) --stat min_by(v,by) --output-format jsonl";
    let output = replay("v,by\n,1\n1.50,3\n007,3\nx,\n", &format!("--rows 4 --every 4 {stats}")).ok();
    assert_eq!(
        output,
        "{\"window_start\":0,\"window_end\":4,\"first_v\":\"1.50\",\"last_v\":\"x\",\"max_by_v\":\"007\",\"min_by_v\":null}\n"
    );
    let output = replay("v,by\n,1\na,5\n", "--rows 2 --every 2 --stat max_by(v,by) --min-rows 2").ok();
    assert_eq!(last_column(&output), "a");
}

#[test]
fn a_bin_has_a_count_a_sum_or_a_mean() {
    let bins = |stat: &str| {
        let output =
            replay("v\n1\n2\n9\n", &format!("--rows 3 --every 3 --stat h={stat} --output-format jsonl")).ok();
        output.split_once("\"h\":").unwrap().1.trim_end().strip_suffix('}').unwrap().replace('"', "")
    };
    assert_eq!(
        bins("histogram(v,edges=[0,5,7])"),
        "[{from:0,to:5,count:2},{from:5,to:7,count:0},{from:7,to:null,count:1}]"
    );
    assert_eq!(
        bins("histogram(v,edges=[0,5,7],of=mean)"),
        "[{from:0,to:5,mean:1.5},{from:5,to:7,mean:null},{from:7,to:null,mean:9}]"
    );
    assert_eq!(bins("approx_histogram(v,edges=[0,50],of=sum)"), "[{from:0,to:50,sum:12,lo:12,hi:12}]");
}

#[test]
fn compare_sets_each_quantile_bin_and_norm_beside_its_exact_form() {
    let folder = Folder::generated("--rows 4000 --keys 1");
    for stat in [
        "median(value)",
        "approx_quantile(value,q=0.9,where=value>5)",
        "histogram(time,edges=[0,900],of=mean)",
        "norm(item)",
    ] {
        let table =
            folder.run(&format!("compare in.csv --rows 3000 --every 500 --stat {stat} --eps 0.1 -w 1")).ok();
        assert!(
            table.contains("exact") && table.matches("100").count() >= 2 && table.contains("0.1"),
            "{stat}: {table}"
        );
    }
}

#[test]
fn a_count_of_rows_warns_only_if_it_was_told_to_leave_out_zeros() {
    let warns = |stat: &str| !replay("v\n0\n", &format!("--rows 2 --stat {stat}")).err.is_empty();
    assert_eq!(["count()", "approx_count()", "count(nonzero=true)"].map(warns), [false, false, true]);
}

#[test]
fn a_condition_on_a_truth_takes_any_spelling_of_it() {
    let counts = "--rows 9 --every 5 --stat a=count(where=ok==true) --stat b=count(where=ok==False)";
    assert!(replay("ok\nTrue\nTRUE\n1\nfalse\n0\n", counts).ok().ends_with(",3,2\n"));
}
