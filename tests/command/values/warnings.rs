//! What may be misread gets a warning, and what cannot be read names its cause.

use crate::support::{Folder, last_column, replay};

#[test]
fn what_may_be_misread_gets_a_warning() {
    let count = "--rows 9 --key k --stat count()";
    for (input, flags, warning) in [
        ("k,v\na,1\na ,2\n", count, "`k` starts or ends"),
        ("{\"Id\":1,\"ID\":2}\n", "--rows 9 --stat sum(id)", "`ID`, and not from `Id`"),
        ("v,k\n1,a\n2,a\0\0", count, "starts or ends"),
        ("k,v\na,1\na\u{a0},2\n", count, "starts or ends"),
        ("{\"k\":[1,2],\"v\":[3,4],\"s\":\"ok\"}", count, "one JSON object"),
        ("{\"took\":3,\"hits\":{\"n\":1,\"hits\":[{}]}}", "--rows 9 --stat count()", "one JSON object"),
        ("k,v\ra,1\r\na,2\r", count, "starts or ends"),
        ("k\n\"red shoes\nhat\ntv 55\"\n", count, "look like rows"),
        ("k,v\na,1\n\ta,2\n", "--rows 9 --stat distinct(k)", "starts or ends"),
        ("{\"k\":\"a\"}\n{\"K\":\"a\"}\n", count, "line 2: a wanted field is spelled in another case"),
        ("{\"k\":1,\"K\":null}\n{\"k\":null,\"K\":2}\n", count, "line 2: a wanted field is spelled"),
        ("{\"a\":{\"v\":1}}\n{\"a\":\"[{\\\"v\\\":1}]\"}\n", "--rows 9 --stat sum(a.v)", "line 2: a list"),
        ("Time (UTC)  v\n2024-03-01 08:00:00  5\n", "--time time --window 1h --stat sum(v)", "`Time,(UTC)`"),
        ("2024-03-01 08:00 5\n", "--no-header --delimiter space --time 1 --window 1h --stat sum(3)", "`1,2`"),
        ("{\"k\":1,\"k\":2}\n{\"k \":1}\n", count, "line 2: a wanted field is spelled"),
        ("a\t1,5\na\t2,5\t\na\t3,25\n", "--no-header --rows 9 --stat sum(2)", "'\\t' fits as well"),
        ("t\n2024-03-01 08:00 -08:15\n", "--time t --window 1h --stat count()", "not as a range"),
        ("k | v\n:--- | :---\na | 1\n", count, "a line of dashes"),
        ("v,k\n-,----\n1,a\n", count, "a line of dashes"),
        ("# log\nk,v\n---,---\n# a,1\nb,2\n", count, "starts as a comment does"),
        ("{\"Время\":1}\n{\"время\":2}\n", "--rows 9 --stat sum(Время)", "in another case"),
        ("{\"k\":{\"0\":\"a\",\"1\":\"b\"}}", count, "one JSON object"),
        ("{\"rows\":[{\"k\":1},{\"k\":2}],\"next\":0}\n", "--rows 9 --stat count()", "one JSON object"),
        ("v\n5\n", "--rows 9 --stat count(where=v!=null)", "compares text"),
        ("v\n-Inf\n", "--rows 9 --stat count(where=v!=-Inf)", "the number is written `inf`"),
        ("v\n5\n", "--rows 9 --stat count(where=v==5s)", "compares text"),
        ("v\n-999.0\n", "--rows 9 --missing -999 --stat last(v)", "in another spelling"),
        ("v;w\n-999,0;1\n", "--rows 9 --missing -999 --stat last(v)", "in another spelling"),
        ("v\n-999\n", "--rows 9 --missing -999.0 --stat last(v)", "in another spelling"),
        ("a,3\nb,4\n", "--rows 9 --stat count()", "looks like a row"),
        ("{\"a\":{\"v\":1}}\n{\"A\":{\"v\":1}}\n", "--rows 9 --stat sum(a.v)", "in another case"),
        ("v;w\n2.125;1\n1,5;1\n2.25;1\n", "--rows 9 --stat sum(v)", "decimal points too"),
        ("v;w\n1,50 €;1\n2.25 €;1\n", "--rows 9 --stat sum(v)", "decimal points too"),
        ("{\"a\":{\"v\":1}}\n{\"a\":0}\n{\"a\":[{\"v\":1}]}\n", "--rows 9 --stat sum(a.v)", "line 3: a list"),
        (
            "{\"a\":{\"v\":1}}\n{\"a\":0}\n{\"a\":\"{}\"}\n",
            "--rows 9 --stat sum(a.v)",
            "line 3: a list or a string",
        ),
        (
            "t\n2024-03-01\n",
            "--time t --calendar Etc/GMT+2 --window 1d --every 1d --stat count()",
            "westward",
        ),
        ("t\n2024-03-01 08:00-09:00\n", "--time t --rows 9 --stat count()", "not as a range"),
        ("d,c\n2024-03-01,9:00-10:00 ET\n", "--time d,c --rows 9 --stat count()", "not as a range"),
        (
            "t\n2024-03-01 22:15:35:96\n",
            "--time t --time-format '%F %T:%f' --rows 9 --stat count()",
            "their zeros",
        ),
        (
            "t,ms\n2024-03-01 22:15:35,40\n",
            "--time t,ms --time-format '%F %T %f' --rows 9 --stat count()",
            "their zeros",
        ),
        (
            "s,ns\n1709280000,5000000\n",
            "--time s,ns --time-format '%s %N' --rows 9 --stat count()",
            "their zeros",
        ),
        (
            "s,us\n1709280000,500\n",
            "--time s,us --time-format '%s %6f' --rows 9 --stat count()",
            "their zeros",
        ),
        ("k,Oslo,\nUnit,C,\nk,Temp,Wind\na,1,3\n", count, "line 3 may be the header as well"),
        ("Report,May,,\nk,Temp,Wind,Rain\na,1,3,0\n", "--rows 9 --stat count()", "line 2 may be the header"),
        ("{\"k\":1,\"k\":2}\n", count, "stands twice"),
        ("{\"a_b\":1}\n{\"aB\":2}\n", "--rows 9 --stat sum(a_b)", "line 2: a wanted field is spelled"),
        ("t\n0\n4e-10\n", "--time t --window 1 --stat count()", "rounded to nine decimals"),
        ("t;v\n0,0000000014;1\n", "--time t --window 1 --stat count()", "rounded to nine decimals"),
        (
            "t,v,\n1,5,\n2,1,234\n",
            "--rows 9 --stat sum(v)",
            "line 3: a number stands in a column with no name",
        ),
        ("t, v,\n1, 5,\n2, 1, -5\n", "--rows 9 --stat sum(v)", "a column with no name"),
        ("% t x y\n1 10 100 \n2 20 200 \n", "--rows 9 --stat sum(x)", "the columns are shifted"),
        ("#\tx\ty\n1\t10\t\n", "--rows 9 --stat sum(x)", "the columns are shifted"),
        ("t x y\n1 10 100 \n2 200 \n3 30 300 \n", "--rows 9 --stat sum(x)", "line 3: this row and the first"),
        ("# a, b\nk,v\na,1\n# a, b\nk,v\n", count, "line 4: this line starts as a comment"),
        ("t\n15 Mar 1930Z\n", "--time t --rows 9 --stat count()", "not as a clock"),
        ("[1,2]\n[2,3]\n", "--rows 9 --stat count()", "looks like a row"),
        ("t\tv\n1,5\t1\n2.25\t1\n1.234\t1\n", "--time t --rows 9 --stat sum(v)", "decimal points too"),
        ("t;v\n12.2023;1\n", "--time t --rows 9 --stat count()", "--time-format %m.%Y"),
        ("t\n12312023\n", "--time t --rows 9 --stat count()", "--time-format %m%d%Y"),
        ("t\n20231231235959900\n", "--time t --time-unit ms --window 1s --stat count()", "%S%f"),
        ("t\nMar 13 1430\n", "--time t --rows 9 --stat count()", "not as a clock"),
        ("t\n03/13 1030\n", "--time t --rows 9 --stat count()", "not as a clock"),
        ("t\n2024013108\n", "--time t --window 7 --stat count()", "--time-format %Y%m%d%H"),
        ("t\n20240131.0\n", "--time t --window 7 --stat count()", "--time-format %Y%m%d"),
        ("t\n311299\n10100\n", "--time t --rows 9 --stat count()", "--time-format %d%m%y\n"),
        ("t\n240131\n240201\n", "--time t --window 7 --stat count()", "--time-format %y%m%d"),
        ("t\n122024\n012025\n", "--time t --window 7 --stat count()", "%m%Y"),
        ("#name\nalice\nbob\n", "--rows 9 --stat count()", "the header is on line 2"),
        ("t,p\n1,2\n", "--time t --rows 9 --stat max(T)", "no column `T` in just that case"),
        ("{\"T\":1}\n", "--time t --rows 9 --stat max(T)", "the same one as `T`"),
        ("alice 1,234.50\n", "--no-header --key 1 --rows 9 --stat sum(2)", "' ' fits as well"),
        ("t\n2024.01\n", "--time t --window 7 --stat count()", "--time-format %Y.%m"),
        ("t\n2024.09\n2024.1\n", "--time t --time-format %Y.%m --rows 9 --stat count()", "`2024.10`"),
        (
            "d,c\n2024-03-01,8.3\n",
            "--time d,c --time-format '%F %H.%M' --rows 9 --stat count()",
            "lost its zero",
        ),
        ("user\nann\nbob\ncy\rdi\r", "--rows 9 --stat count()", "line 4: a carriage return alone"),
        ("t;v\n1;1,659\n2;0.0\n", "--rows 9 --stat sum(v)", "the comma of `1,659` is between thousands"),
        ("#channel,topic\n#ops,\n#dev,a\n#qa,b\n", "--rows 9 --stat count()", "the 2 above it are skipped"),
        ("t\n2024-03-13-03:30\n", "--time t --rows 9 --stat count()", "not as an offset"),
        ("t\n202401\n", "--time t --window 7 --stat count()", "--time-format %Y%m"),
        ("t\n2024-03-13-05:00\n", "--time t --rows 9 --stat count()", "not as an offset"),
        ("t\nWed 01/03/2024\n13/03/2024\n", "--time t --rows 9 --stat count()", "another weekday"),
        ("t\n13.03.2024\n03/04/2024\n", "--time t --rows 9 --stat count()", "several marks"),
        (
            "t\n23:59\n00:01\n",
            "--time t --time-format %R --base-date 2024-03-01 --lateness 1d --rows 9 --stat count()",
            "half a day",
        ),
        (
            "t\n02-28\n03-01\n",
            "--time t --time-format %m-%d --base-date 2024-03-01 --lateness 400d --rows 9 --stat count()",
            "half a year",
        ),
        ("v\nNone\n5\n", "--rows 9 --stat count(v)", "`None`, which counts as a value"),
        ("v\n5\n\\N\n", "--rows 9 --stat count(v)", "counts as a value"),
        ("v\n€ 1.234\n", "--rows 9 --delimiter , --stat sum(v)", "--decimal settles it"),
        (
            "{\"v\":\"1.234\",\"w\":\"5,50\"}\n",
            "--rows 9 --stat sum(v) --stat sum(w)",
            "in `v` the point of 1.234",
        ),
        ("t;v\n1;2,5\n2;-999.000\n", "--rows 9 --missing=-999 --stat sum(v)", "add --missing=-999.000"),
        ("t;v\n1;2,5\n2;-999.000\n", "--rows 9 --missing=-999 --stat count(v)", "add --missing=-999.000"),
        ("t,v\n1,+1.234 €\n", "--rows 9 --stat sum(v)", "--decimal settles it"),
        ("v\tw\n−1.234\t2,5\n", "--rows 9 --stat sum(v)", "in `v` the point of 1.234"),
        ("v\tw\n1.234\t2,5\n", "--rows 9 --stat sum(v)", "in `v` the point of 1.234"),
        ("t\n20240131\n", "--time t --window 7 --stat count()", "--time-format %Y%m%d"),
        ("k,v\na,1.234 €\nb,12 €\n", "--rows 9 --stat sum(v)", "--decimal settles it"),
        ("v\n1\n", "--rows 9 --stat count() --rejects bad.parquet", "will hold text"),
        ("v\n500\n", "--rows 9 --stat 'count(where=v==500|503)'", "compares text"),
        ("v\n5\n", "--rows 9 --stat count(where=v!=NaN)", "compares text"),
        ("t\n2024-03-13/14\n", "--time t --rows 9 --stat count()", "read as an hour"),
        ("t\n2024-03-13 00:10+1\n", "--time t --rows 9 --stat count()", "and not as days"),
        (
            "t\tv\n1\t1.234\n2\t2,345\n",
            "--time t --window 9 --lateness 5 --stat sum(v)",
            "the comma of 2,345",
        ),
        (
            "t\n2024-03-13_14cet\n",
            "--time t --time-format %F_%Hcet --rows 9 --stat count()",
            "cet in --time-format",
        ),
        ("t\n2024-03-13_2\n", "--time t --rows 9 --stat count()", "read as an hour"),
        ("t,v,note\n1,1,500,\n2,300,\n", "--rows 9 --stat sum(v)", "line 3: this row and the first differ"),
        ("t,v,note,tag\n1,900,,\n2,1,500,,\n", "--rows 9 --stat sum(v)", "may be shifted"),
        ("t,v,note\n1,900,ok\n2,1,500,\n", "--rows 9 --stat sum(v)", "may be shifted"),
        ("t,v,w,\n1,900,2,\n2,3,\n3,700,1,\n", "--rows 9 --stat sum(v)", "may be shifted"),
        ("v\n1\n\n3\n", "--rows 9 --stat sum(v)", "line 3: a blank line is no row"),
        ("v\n1000\n", "--rows 9 --stat count(where=v==1_000)", "compares text"),
        ("v\n5\n", "--rows 9 --stat 'count(where=v==\"\")'", "an empty cell is missing"),
        ("t\n0\n9\n", "--time t --missing 0.0 --rows 9 --stat count()", "a number that --missing names"),
        ("t\n2024 EST\n", "--time t --time-format '%Y EST' --rows 9 --stat count()", "EST in --time-format"),
        ("1,5;2,5\n3,5;4,5\n", "--no-header --rows 9 --stat sum(1)", "split at ',', but ';' fits as well"),
    ] {
        replay(input, flags).says(&[warning]).ok();
    }
    for (input, flags) in [
        ("k\na b\n", count),
        ("v\nNone\nSome\n", "--rows 9 --stat count(v)"),
        ("t\nWed 13/03/2024\n", "--time t --rows 9 --stat count()"),
        ("t\n06:00\n19:00\n", "--time t --time-format %R --base-date 2024-03-01 --rows 9 --stat count()"),
        ("v\tw\n1.25\t2,5\n1.234\t1\n", "--rows 9 --stat sum(v)"),
        ("k,v\nk,1\n\u{feff}K,V\na,2\n", count),
        ("t,ms\n2024-03-01 22:15:35,040\n", "--time t,ms --time-format '%F %T %f' --rows 9 --stat count()"),
        ("t\n20241331\n", "--time t --window 7 --stat count()"),
        ("k,v\na,$1.234\n", "--rows 9 --stat sum(v)"),
        ("k,v\na,1,\nb,2,\nc,,\n", count),
        ("t\n2024/03/13/14\n2024-03-13 14\n", "--time t --rows 9 --stat count()"),
        ("t\n2024-03-01T08:00-09:00\n2024-03-01 08:00:00-09:00\n", "--time t --rows 9 --stat count()"),
        ("t\n1\n9\n", "--time t --missing 0 --rows 9 --stat count()"),
        ("t\n2024 UTC\n", "--time t --time-format '%Y UTC' --rows 9 --stat count()"),
        ("v;w\n2.125;1\n1.000,5;1\n", "--rows 9 --stat sum(v)"),
        ("{\"k\":1,\"K\":2}\n", count),
        ("1,a;b\n2,c\n", "--no-header --rows 9 --stat sum(1)"),
    ] {
        assert!(!replay(input, flags).err.contains("warning"), "{input}");
    }
}

#[test]
fn half_a_character_in_json_is_reported_by_its_field() {
    replay(r#"{"user":"anna","name":"cut \ud83d"}"#, "--rows 1 --stat distinct(name)")
        .fails(1, &["`name`", "surrogate"]);
}

#[test]
fn a_clock_that_passes_midnight_between_two_files_gets_a_warning() {
    let folder = Folder::new().and("late.csv", "t\n23:59\n").and("early.csv", "t\n00:01\n");
    let flags = "--time t --time-format %R --base-date 2024-03-01 --rows 9 --stat count()";
    folder.run(&format!("replay late.csv early.csv {flags}")).says(&["half a day"]).ok();
    folder.run(&format!("replay early.csv late.csv {flags}")).says(&["half a day"]).ok();
    assert!(!folder.run(&format!("replay late.csv late.csv {flags}")).err.contains("half a day"));
}

#[test]
fn a_date_or_a_clock_that_is_named_as_missing_is_a_bad_row() {
    for (date, word) in
        [("1900-01-01", "1900-01-01"), ("1900-01-01 00:00", "1900-01-01"), ("2024-03-01", "08:30")]
    {
        let log = format!("d,c,v\n2024-03-13,08:00,1\n{date},08:30,2\n");
        replay(log, &format!("--time d,c --rows 9 --stat sum(v) --missing {word}"))
            .fails(1, &["line 3", "--missing"]);
    }
}

#[test]
fn a_late_decimal_comma_casts_doubt_on_an_early_point_in_one_pass() {
    let log = format!("t\tv\tw\n1\t1.234\t2\n{}1\t1\t2,5\n", "1\t1\t3\n".repeat(200_000));
    replay(log, "--time t --lateness 0 --window 9 --every 9 --stat max(v) --stat min(w)")
        .says(&["in `v` the point"]);
}

#[test]
fn a_date_that_is_named_as_missing_follows_the_order_of_its_column() {
    let after = |dates: &str, word: &str| {
        let job = format!("--rows 1 --stat count(where=d>=2024-01-02) --missing {word}");
        last_column(&replay(format!("d\n{}\n", dates.replace('|', "\n")), &job).ok())
    };
    assert_eq!(after("12/31/9999 00:00|01/01/2024 10:00|13/04/2024 10:00", "12/31/9999"), "0 0 1");
    assert_eq!(after("13/01/2024|01/02/2024|02/01/2024", "01/02/2024"), "1 0 1");
}

#[test]
fn a_blank_line_anywhere_in_a_file_of_one_column_gets_a_warning() {
    for (log, flags) in [("v\n1\n3\n\n", "--stat sum(v)"), ("\n1\n3\n", "--no-header --stat sum(1)")] {
        assert_eq!(last_column(&replay(log, &format!("--rows 2 {flags}")).says(&["blank line"]).ok()), "1 4");
    }
    assert_eq!(replay("v\n1\n\x1a", "--rows 2 --stat sum(v)").err, "");
}

#[test]
fn a_word_for_no_value_gets_a_warning_in_a_file_with_no_number() {
    let folder = Folder::new().and("a.csv", "t,v\n1,5\n").and("b.csv", "t,v\n2,\\N\n");
    folder.run("replay a.csv b.csv --rows 9 --stat count(v)").says(&["unless --missing names it"]).ok();
}

#[test]
fn one_object_around_the_rows_gets_a_warning_despite_blank_lines() {
    replay("{\r\n\"data\":[{\"v\":1},{\"v\":2}]}\r\n\r\n", "--rows 9 --stat count()")
        .says(&["one JSON object"])
        .ok();
}

#[test]
fn a_wider_header_of_years_under_a_banner_gets_a_warning() {
    replay("Site,Oslo,\nSite,2023,2024\nA,1,2\n", "--rows 9 --stat distinct(Site)")
        .says(&["line 2 may be the header"])
        .ok();
}

#[test]
fn a_date_that_is_named_as_missing_is_not_counted_in_any_spelling() {
    let log = "d\n2024-03-01 08:00\n1900-01-01 00:00:00\n1900-01-01T00:00:00Z\n1900-01-01 00:01\n";
    assert_eq!(last_column(&replay(log, "--rows 9 --stat count(d) --missing 1900-01-01").ok()), "1 1 1 2");
}

#[test]
fn a_header_of_numbers_takes_no_row_with_it() {
    let ran = replay("0,1\n0,1\n1,1\n0,1\n", "--rows 9 --stat sum(1)").says(&["line 2", "read as a row"]);
    assert_eq!(last_column(&ran.ok()), "1 2 3");
    replay("1,10.5\n2,11.0\n", "--time 1 --rows 9 --stat count()").says(&["looks like a row"]).ok();
    assert_eq!(replay("0,1\n5,6\n", "--rows 9 --stat sum(1)").err, "");
}

#[test]
fn a_date_in_digits_that_has_lost_its_zero_gets_a_warning() {
    for (time, pattern) in [("1032024", "%d%m%Y"), ("1.2024", "%m.%Y")] {
        replay(format!("t,v\n{time},1\n"), "--time t --rows 9 --stat sum(v)").says(&[pattern]).ok();
    }
}

#[test]
fn a_list_among_the_objects_of_a_list_gets_a_warning() {
    replay(r#"[{"page":1},[{"v":5},{"v":6}]]"#, "--rows 9 --stat sum(v)")
        .says(&["a list follows an object"])
        .ok();
    assert_eq!(replay("[{\"v\":5}]\n[{\"v\":6}]", "--rows 9 --stat sum(v)").err, "");
}

#[test]
fn a_line_that_is_the_header_in_another_case_gets_a_warning() {
    replay("a,b\nA,A\nA,B\n", "--rows 9 --stat count()").says(&["line 3", "in another case"]).ok();
    let joined = format!("{}A,B\n", "\u{feff}a,b\n".repeat(5));
    replay(joined, "--rows 9 --stat count()").says(&["line 6", "in another case"]).ok();
}

#[test]
fn files_that_differ_in_their_backslashes_get_a_warning() {
    let folder = Folder::new()
        .and("a.csv", "u,m\n\"C\\\\ann\",\"a \\\"b\\\", c\"\n")
        .and("b.csv", "u,m\n\"C\\\\ann\",ok\n");
    let job = "replay a.csv b.csv --rows 9 --stat distinct(u)";
    folder.run(job).says(&["an escape in a.csv", "--quote"]).ok();
    assert_eq!(last_column(&folder.run(&format!("{job} --quote backslash")).ok()), "1 1");
}

#[test]
fn a_pipe_that_keeps_the_others_waiting_is_named() {
    let script = "mkfifo a b; \"$0\" replay a b --rows 9 --stat 'sum(v)' 2>err & printf 'v\\n1\\n' >a
        until grep -q 'first rows of b' err; do sleep 0.05; kill -0 $! || exit; done; printf 'v\\n2\\n' >b; wait $!";
    assert_eq!(last_column(&Folder::new().shell(&format!("touch err; {script}")).ok()), "1 3");
}

#[test]
fn a_first_row_that_holds_the_number_of_a_wanted_column_gets_a_warning() {
    replay("1,a,3\n2,b,5\n", "--time 1 --rows 9 --stat count()").says(&["looks like a row"]).ok();
    replay("2024-03-01,oslo,2\n2024-03-02,oslo,5\n", "--rows 9 --stat sum(2)")
        .says(&["looks like a row"])
        .ok();
    assert_eq!(replay("id,1,2,3\na,4,5,6\n", "--rows 9 --stat sum(2)").err, "");
}

#[test]
fn a_field_of_the_jobs_own_case_that_comes_late_gets_a_warning() {
    let rows = "{\"a\":1}\n".repeat(40_000) + "{\"a\":1,\"A\":2}\n";
    let run = |name| replay(&rows, &format!("--rows 50000 --every 50000 --stat sum({name})"));
    run("A").says(&["line 40001", "also have it in the job's own"]);
    assert_eq!(run("a").err, "");
}

#[test]
fn rows_that_were_appended_in_another_spelling_get_a_warning() {
    let ids = |ending: &'static str| (10..500).map(move |id| format!("{id}{ending}\n"));
    let input = format!("k\n{}", String::from_iter(ids("").chain(ids(".0"))));
    for flags in ["--stat distinct(k)", "--key k --stat count()"] {
        replay(&input, &format!("--rows 9 {flags}")).says(&["in two ways"]).ok();
    }
}
