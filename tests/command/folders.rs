//! Logs of many files.

use crate::support::{Folder, gzip, last_column};

fn partitioned() -> Folder {
    Folder::new()
        .and("logs/day=2024-03-02/site=a%20b/0.csv", "at,v\n08:00,4\n")
        .and("logs/day=2024-03-01/site=c/1.jsonl.gz", gzip("{\"at\":\"09:00\",\"v\":2}"))
        .and("logs/day=2024-03-01/site=c/0.csv", "at,v,site\n10:00,1,own\n")
        .and("logs/day=2024-03-02/site=__HIVE_DEFAULT_PARTITION__/0.csv", "at,v\n07:00,8\n")
        .and("logs/_SUCCESS", "")
        .and("logs/_temporary/0.csv", "junk")
        .and("logs/.0.csv.crc", "junk")
}

#[test]
fn a_folder_is_its_files_in_order_of_path_with_the_columns_that_it_names() {
    let folder = partitioned();
    assert_eq!(
        folder.on_any_workers("replay logs --rows 1 --keep site --stat x=max(v)").ok(),
        "row,site,x\n1,own,1\n2,c,2\n3,,8\n4,a b,4\n"
    );
    assert_eq!(
        folder.on_any_workers("replay logs --time day,at --window 1d --every 1d --stat sum(v)").ok(),
        "window_start,window_end,sum_v\n2024-03-01T00:00:00Z,2024-03-02T00:00:00Z,3\n2024-03-02T00:00:00Z,2024-03-03T00:00:00Z,12\n"
    );
    let join = "join-size logs logs/day=2024-03-02 --on site --time day --window 1d --every 1d --output-format jsonl";
    assert!(folder.on_any_workers(join).ok().contains("\"join_size\":1,"));
    folder.run("replay logs/_temporary/0.csv logs --rows 1 --stat max(v)").fails(2, &["no column"]);
    folder
        .run("replay logs --rows 1 --stat max(v) -o logs/day=2024-03-01/site=c/0.csv")
        .fails(2, &["is an input"]);
    Folder::new()
        .and("logs/_SUCCESS", "")
        .run("replay logs --rows 1 --stat count()")
        .fails(1, &["has no files"]);
    let hidden = Folder::new().and("logs/a/0.csv", "v\n1\n").and("logs/_default/0.csv", "v\n2\n");
    hidden.run("replay logs --rows 1 --stat count()").says(&["_default is skipped"]).ok();
    let linked =
        "cd logs/day=2024-03-01; ln -s site=c/0.csv latest.csv; \"$0\" replay . --rows 9 --stat 'sum(v)'";
    assert_eq!(last_column(&folder.shell(linked).says(&["read once"]).ok()), "1 3");
    folder.shell("ln -s .. logs/up; \"$0\" replay logs --rows 1 --stat 'count()'").fails(1, &["is a link"]);
}

#[test]
fn a_table_whose_files_hold_replaced_rows_is_refused() {
    for (log, format) in [("_delta_log", "Delta Lake"), (".hoodie", "Hudi"), ("metadata", "Iceberg")] {
        let folder = Folder::new()
            .and("all/table/data/0.csv", "v\n1\n")
            .and(&format!("all/table/{log}/0.metadata.json"), "{}");
        for named in ["all", "all/table/data"] {
            folder.run(&format!("replay {named} --rows 1 --stat count()")).fails(1, &[format, "export it"]);
        }
        folder.run("replay all/table/data/0.csv --rows 1 --stat count()").says(&["warning", format]).ok();
    }
}

#[test]
fn a_snapshot_knows_the_labels_that_it_has_read() {
    let folder = Folder::new().and("logs/site=a/0.csv", format!("v\n{}", "1.000001\n".repeat(100_000)));
    let job =
        "replay logs --key site --rows 1 --stat max(v) --snapshots snaps --snapshot-every 0s -w 1 -o out.csv";
    folder.run(job).ok();
    std::fs::rename(folder.path("logs/site=a"), folder.path("logs/site=b")).unwrap();
    folder.run(job).fails(1, &["input"]);
}

#[test]
fn there_may_be_more_files_than_handles() {
    let file =
        |folder: Folder, index| folder.and(&format!("logs/{index:03}.gz"), gzip(format!("t\n{index}\n")));
    let folder = (0..100).fold(Folder::new(), file);
    for flags in ["", "--lateness 0"] {
        let script = format!(
            "ulimit -n 32; \"$0\" replay logs --time t --window 100 --every 100 --stat 'count()' {flags}"
        );
        assert_eq!(last_column(&folder.shell(&script).ok()), "100");
    }
}

#[test]
fn an_unfinished_output_in_the_folder_is_no_part_of_the_log() {
    let folder = Folder::new().and("logs/a.csv", "v\n1\n").and("logs/out.csv.77.partial", "v\n5\n");
    assert_eq!(folder.run("replay logs --rows 9 --stat s=sum(v)").ok(), "row,s\n1,1\n");
}

#[test]
fn any_file_of_a_log_may_show_that_na_is_text() {
    let folder = Folder::new().and("logs/land=DE/0.csv", "v\n1\n").and("logs/land=NA/0.csv", "v\n2\n3\n");
    assert_eq!(last_column(&folder.on_any_workers("replay logs --rows 9 --stat count(land)").ok()), "1 2 3");
}

#[test]
fn a_partition_of_a_table_with_a_log_is_refused_too() {
    let folder = Folder::new().and("table/_delta_log/0.json", "{}").and("table/a=1/b=2/0.csv", "v\n1\n");
    folder.run("replay table/a=1/b=2 --rows 9 --stat count()").fails(1, &["table is a Delta Lake table"]);
}

#[test]
fn a_row_of_json_takes_the_label_only_if_it_lacks_the_field() {
    let rows = format!("{}{{\"v\":5,\"site\":\"own\"}}\n{{\"v\":1}}\n", "{\"v\":1}\n".repeat(40_000));
    let folder = Folder::new().and("logs/site=a/0.jsonl", rows);
    let ran = folder.on_any_workers("replay logs --rows 1 --keep site --stat sum(v)");
    assert!(ran.err.is_empty() && ran.ok().ends_with("40000,a,1\n40001,own,5\n40002,a,1\n"));
    let folder =
        Folder::new().and("site=a/0.jsonl", "{\"site\":\"\"}\n{\"site\":null}\n{ \"site\":null}\n{}");
    assert_eq!(last_column(&folder.run("replay site=a --rows 9 --stat count(site)").ok()), "0 0 0 1");
}

#[test]
fn a_label_may_be_a_month_or_all_that_a_job_needs() {
    let folder = Folder::new().and("month=2024-03/0.csv", "t\n2024-03-05\n");
    let job = "replay month=2024-03 --time t --rows 9 --stat count(where=month>=2024-03-01)";
    assert_eq!(last_column(&folder.run(job).ok()), "1");
    let folder = Folder::new().and("a", "w\n2024-03-05\n").and("b", "w\n2024-02\n");
    assert_eq!(last_column(&folder.run("replay a b --rows 9 --stat count(where=w>2024-01-02)").ok()), "1 2");
    let folder = Folder::new().and("t=1/0.csv", "text\nhello\nworld\n{\"a\":1}\n");
    assert_eq!(last_column(&folder.run("replay t=1 --time t --rows 9 --stat count()").ok()), "1 2 3");
}

#[test]
fn files_that_disagree_on_day_and_month_settle_nothing_for_a_third() {
    let folder =
        Folder::new().and("a", "t\n25/01/2024\n").and("b", "t\n01/26/2024\n").and("c", "t\n01/02/2024\n");
    for flags in ["", "--lateness 999d"] {
        let run = |files| folder.run(&format!("replay {files} --time t --rows 9 --stat count() {flags}"));
        run("a b c").fails(1, &["c, line 2", "told apart"]);
        run("c b a").fails(1, &["c, line 2", "told apart"]);
        assert!(run("a c").ok().ends_with("2024-02-01T00:00:00Z,2\n"));
        assert_eq!(last_column(&run("a b").ok()), "1 2");
    }
}

#[test]
fn files_that_differ_in_a_way_that_may_change_an_answer_get_a_warning() {
    for (first, second, stat, warning) in [
        ("k;v\na;1,5\n", "k,v\na,1.234\n", "sum(v)", Some("decimal comma in some files")),
        ("k;v\na;1,5\n", "k,v\na,1.234\n", "count() --time v", Some("decimal comma in some files")),
        ("k;v\na;1,5\n", "k,v\na,1.234 €\n", "sum(v)", Some("decimal comma in some files")),
        ("k;v\na;1,5\n", "k,v\na,1.234\na,2.5\n", "sum(v)", None),
        ("k;v\na;1,5\n", "{\"v\":1.234}", "sum(v)", None),
        ("v\n7\n", "v\n1.0\n", "distinct(v)", Some("`v` writes one kind")),
        ("v\n7\n", "v\n1.0\n", "sum(v)", None),
        ("{\"v\":1}", "{\"w\":1}", "sum(v)", Some("has no field `v` in any row")),
    ] {
        let folder = Folder::new().and("a", first).and("b", second);
        for files in ["a b", "b a"] {
            let ran = folder.on_any_workers(&format!("replay {files} --rows 9 --stat {stat}"));
            assert_eq!(ran.err.contains("warning"), warning.is_some(), "{second}");
            ran.says(warning.as_slice()).ok();
        }
    }
}

#[test]
fn a_partition_may_start_with_an_underscore() {
    let folder = Folder::new().and("log/_site=a/0", "v\n1\n").and("log/_temporary/0", "v\n2\n");
    assert_eq!(folder.run("replay log --key _site --rows 9 --stat s=sum(v)").ok(), "row,_site,s\n1,a,1\n");
}

#[test]
fn the_output_of_a_stream_may_hold_uncommitted_files() {
    let folder = Folder::new().and("out/0.csv", "v\n1\n").and("out/_spark_metadata/0", "v1");
    folder.run("replay out --rows 1 --stat count()").says(&["uncommitted"]).ok();
}

#[test]
fn snapshots_may_lie_in_the_folder_of_the_log() {
    let folder = Folder::new().and("logs/0.csv", format!("v\n{}", "1.000001\n".repeat(100_000)));
    let job = "replay logs --rows 1 --stat max(v) --snapshots logs/saved -o out.csv";
    folder.run(job).ok();
    folder.run(job).says(&["resumed"]).ok();
}

#[test]
fn a_link_takes_no_label_away_and_a_file_that_is_named_twice_gets_a_warning() {
    let folder = Folder::new().and("logs/day=2/0.csv", "v\n5\n");
    let linked = "ln -s day=2 logs/current; \"$0\" replay logs --rows 9 --keep day --stat 's=sum(v)'";
    assert_eq!(folder.shell(linked).says(&["read once"]).ok(), "row,day,s\n1,2,5\n");
    folder.run("replay logs logs/current/0.csv --rows 9 --stat sum(v)").says(&["count twice"]).ok();
}

#[test]
fn only_files_are_left_out_for_their_names() {
    let folder =
        Folder::new().and("logs/event=refund.partial/0.csv", "v\n1\n").and("logs/lock/0.csv", "v\n2\n");
    assert_eq!(last_column(&folder.run("replay logs --rows 9 --stat sum(v)").ok()), "1 3");
}

#[test]
fn sparks_own_files_are_left_out_of_a_glob() {
    let folder = Folder::new().and("logs/0.csv", "v\n1\n").and("logs/_SUCCESS", "{\"v\":5}\n");
    assert_eq!(last_column(&folder.shell("\"$0\" replay logs/* --rows 9 --stat 'sum(v)'").ok()), "1");
    folder
        .and("logs/_started_jobs.csv", "")
        .run("replay logs --rows 9 --stat sum(v)")
        .says(&["is skipped"])
        .ok();
}

#[test]
fn a_packed_copy_beside_its_file_gets_a_warning() {
    let folder = Folder::new().and("logs/a.csv", "v\n1\n").and("logs/a.csv.gz", gzip("v\n1\n"));
    for named in ["logs", "logs/a.csv logs/a.csv.gz"] {
        folder.run(&format!("replay {named} --rows 9 --stat sum(v)")).says(&["a.csv.gz may be a copy"]).ok();
    }
}

#[test]
fn a_glob_over_the_output_of_sparks_streaming_gets_its_warning() {
    let folder = Folder::new().and("logs/0.csv", "v\n1\n").and("logs/_spark_metadata/0", "v1\n");
    folder.shell("\"$0\" replay logs/* --rows 9 --stat 'sum(v)'").says(&["uncommitted"]).ok();
}

#[test]
fn compressed_files_that_are_read_in_one_pass_settle_what_plain_ones_do() {
    let job = "replay logs --time t --window 20000 --every 20000 --stat count(v) --lateness 10";
    let cells =
        |times: std::ops::Range<u32>| times.map(|time| (time, if time == 35_000 { "timeout" } else { "NA" }));
    let log =
        |times| format!("t,v\n{}", String::from_iter(cells(times).map(|(time, v)| format!("{time},{v}\n"))));
    let folder = Folder::new().and("logs/1", gzip(log(0..20_000))).and("logs/2", gzip(log(20_000..40_000)));
    assert_eq!(last_column(&folder.run(job).ok()), "20000 20000");
    let objects = format!("{}{{\"t\":2,\"V\":1}}\n", "{\"t\":1}\n".repeat(50_000));
    assert_eq!(last_column(&Folder::new().and("logs/1", gzip(objects)).run(job).ok()), "1");
}

#[test]
fn a_label_in_the_jobs_own_case_goes_before_a_column_in_another() {
    let folder = Folder::new()
        .and("sweep/T=300/a.csv", "t,x\n1,5\n")
        .and("sweep/T=400/a.jsonl", "{\"t\":2,\"x\":6}\n");
    assert_eq!(
        folder.run("replay sweep --time t --key T --rows 1 --stat x=max(x)").ok(),
        "t,T,x\n1,300,5\n2,400,6\n"
    );
}

#[test]
fn a_row_that_holds_the_name_of_a_label_is_no_header() {
    let folder = Folder::new().and("logs/city=oslo/a.csv", "kind,v\nvillage,1\ncity,2\ntown,3\n");
    assert!(folder.run("replay logs --key city --rows 9 --stat count()").ok().ends_with("oslo,3\n"));
}

#[test]
fn a_delimiter_leaves_the_json_of_a_log_alone() {
    let folder = Folder::new().and("logs/a.txt", "t:v\n1:1\n").and("logs/b.jsonl", "{\"v\":2}\n{\"v\":4}\n");
    for (statistic, expected) in [("count()", "1 2 3"), ("sum(v)", "1 3 7")] {
        let ran = folder.run(&format!("replay logs --delimiter : --rows 9 --stat {statistic}"));
        assert_eq!(last_column(&ran.ok()), expected);
    }
}

#[test]
fn a_table_with_a_given_delimiter_may_stand_under_a_line_of_json() {
    let folder = Folder::with("{\"rate\":1}\na:b\n1:2\n3:4\n");
    for (statistic, expected) in [("count()", "1 2"), ("sum(b)", "2 6")] {
        let ran = folder.run(&format!("replay in.csv --delimiter : --rows 9 --stat {statistic}"));
        assert_eq!(last_column(&ran.says(&["the header is on line 2"]).ok()), expected);
    }
}
