//! What servers and programs write: comments, listed fields, access logs, and JSON in any layout.

use crate::support::{Folder, last_column, replay};

const SUMS: &str = "--time t --window 9 --stat s=sum(v)";

#[track_caller]
fn assert_gives(input: &str, flags: &str, expected: &str) {
    assert_eq!(replay(input, flags).ok(), expected, "as a file: {input:?}");
    assert_eq!(Folder::new().pipe(&format!("replay {flags}"), input).ok(), expected, "as a pipe: {input:?}");
}

#[test]
fn json_in_an_array_spread_over_lines_or_under_a_banner() {
    let pretty = "{\n  \"t\": 1,\n  \"x\": {\"s\": \"}\\\"{\"},\n  \"v\": 2\n}";
    let (first, second) = ("{\"t\":1,\"v\":2}", "{\"t\":2,\"v\":3}");
    for input in [
        format!("[{first},{second}]"),
        format!("\u{feff}[\r\n {pretty},\r\n {second}\r\n]\r\n"),
        format!("{pretty}\n{second}\n"),
        format!("{first}{second}"),
        format!("[][{first},{second}]"),
        "# k t v\na 1 2\nb 2 3\n".into(),
        format!("\x1e{first}\n\x1e{second}\n"),
        "{\"app\":\"logger\",\"v\":1}\nt,v\n1,2\n2,3\n".into(),
        format!("{first},\n{second},\n"),
        format!("[{first}]\n[]\n[{second}]\n"),
        format!("service started, v 2\n\n{first}\n{second}\n"),
        format!("hi\n{first},\n{second}\n"),
        format!("hi\n[ {first},\n{second} ]\n"),
        format!("hi\n{{\"t\":1,\"x\":NaN,\n\"v\":2}}\n{second}\n"),
        format!("# export\n{first}\n{second}\n").replace(',', ", "),
        format!("# dump\n[\n{pretty},{second}]"),
    ] {
        assert_gives(&input, SUMS, "t,s\n1,2\n2,5\n");
    }
    assert_gives("[]", SUMS, "t,s\n");
    assert_gives(&format!("started\n{first}\n{second}\n"), "--rows 9 --stat n=count()", "row,n\n1,1\n2,2\n");
    replay(format!("started\n{first}\n"), SUMS).says(&["starts on line 2"]);
    replay(format!("[{pretty},\n\n{{\"t\": 2,\n\"v\": \"x\"}}]"), SUMS).fails(1, &["line 7, column `v`"]);
    replay(format!("[{first},\n7,\n{second}]"), SUMS).fails(1, &["line 2", "JSON object"]);
    replay(format!("[{first},\n{{\"t\":1,\n{second}]"), &format!("{SUMS} --on-error skip"))
        .fails(1, &["line 2", "never closed"]);
    replay(format!("[{first},\n{second},\n"), SUMS).fails(1, &["cut short"]);
    replay(format!("[{first}]\ndone\n"), SUMS).fails(1, &["text follows its closing bracket"]);
    assert_gives(&format!("{{\n{first}\n"), &format!("{SUMS} --on-error skip"), "t,s\n1,2\n");
    assert_gives("id,body\n1,\"\n{\n\"\"a\"\": 1\n}\"\n", "--rows 9 --stat n=count()", "row,n\n1,1\n");
    replay(format!("[null,{first}]"), SUMS).fails(1, &["`null`", "JSON object"]);
    replay("[[1,2],[3,4]]", SUMS).fails(1, &["JSON array", "objects"]);
}

#[test]
fn an_array_on_one_line_may_be_longer_than_any_record() {
    let objects =
        Vec::from_iter((0..180_000).map(|row| format!("{{\"t\":{row},\"pad\":\"{:80}\",\"v\":1}}", "")));
    let out =
        replay(format!("[{}]", objects.join(",")), "--time t --window 1e6 --every 1e6 --stat sum(v)").ok();
    assert_eq!(last_column(&out), "180000");
}

#[test]
fn comments_stand_above_the_header() {
    let licence = "# t, v and \"more\n#\n".repeat(5_000);
    assert_gives(&format!("{licence}t,v\n1,2\n"), SUMS, "t,s\n1,2\n");
    for input in [
        "# a, b\nt,v\n1,2\n",
        "#note\nv\n1\n",
        "#,name\n1,a\n",
        "#colour,n\n#fff,1\n",
        "#id\n1\n",
        "# of items,price\n1,2\n",
        "#id,v\n1,2,\n",
    ] {
        assert_gives(input, "--rows 9 --stat n=count()", "row,n\n1,1\n");
    }
    assert_gives("#a,1\nc,3,\n", "--no-header --rows 9 --stat s=sum(2)", "row,s\n1,1\n2,4\n");
    for input in [
        "# t,v\n1,2\n",
        "# t v x\n1 2 3 \n",
        "#Fields: t,v\nt,v\n1,2\n",
        "#fields: time in s, value\nt,v\n1,2\n",
    ] {
        assert_gives(input, SUMS, "t,s\n1,2\n");
    }
    replay("# columns are t and v\n1 2 3 4 5 6\n", SUMS).fails(2, &["no column"]);
    assert_gives("# of items,1\nb,3\n", "--no-header --rows 9 --stat s=sum(2)", "row,s\n1,1\n2,4\n");
    for input in ["msg\nhello\n{\"a\":2}\n", "msg\n{\"a\":1}\nx\n", "v\n1,5\n2,5\n"] {
        assert_gives(input, "--rows 9 --stat n=count()", "row,n\n1,1\n2,2\n");
    }
    assert_gives("# readings\n1,2\n", "--no-header --rows 9 --stat s=sum(2)", "row,s\n1,2\n");
}

#[test]
fn spaces_delimit_where_nothing_else_finds_the_columns() {
    for input in
        ["t v\n1 2\n2 3\n", "  t      v\n  1      2\n  2  3.000e0  \n", "t k v\n1 \"a b\" 2\n2 c 3\n"]
    {
        assert_gives(input, SUMS, "t,s\n1,2\n2,5\n");
    }
    assert_gives(" t v\n0 1 2\n", &format!("{SUMS} --delimiter space"), "t,s\n1,2\n");
    replay("first name,v\nAnn Lee,1\n", "--key first --rows 1 --stat count()").fails(2, &["`first name`"]);
    replay("t  v  x\n1  5  6\n2     7 \n", SUMS).fails(1, &["line 3", "3 fields, not 2"]);
    replay("t v note\n1 5 door was open\n2 6 no one home\n", SUMS).fails(1, &["line 2", "3 fields, not 5"]);
    replay("wind v\n1\n2\n", "--rows 1 --stat max(v)").fails(2, &["no column"]);
}

#[test]
fn a_fields_line_is_a_header() {
    const FLAGS: &str = "--time date,time --window 1m --stat s=sum(bytes)";
    let head = "#Version: 1.0\n#Fields: date time host bytes\n";
    let rows = ["2024-05-02 10:00:01 a 5\n", "2024-05-02 10:00:02 b -\n"];
    let expected = "\"date,time\",s\n2024-05-02T10:00:01Z,5\n2024-05-02T10:00:02Z,5\n";
    assert_gives(&format!("{head}{}{head}{}#End\n", rows[0], rows[1]), FLAGS, expected);
    assert_gives(&format!("{head}{}", rows.concat().replace(' ', "\t")), FLAGS, expected);
    assert_gives("#separator \\x09\n#fields\tt\tv\n#types\ttime\tcount\n1\t2\n#close\n", SUMS, "t,s\n1,2\n");
    let changed = format!("{head}{}\u{feff}#Fields: date time bytes host\n{}", rows[0], rows[1]);
    replay(changed, &format!("{FLAGS} --on-error skip")).fails(1, &["#Fields:", "line 4"]);
}

#[test]
fn an_access_log_keeps_its_zone() {
    let line = "10.0.0.1 - - [10/Oct/2000:13:55:36 -0700] \"GET /a,\\\"b HTTP/1.0\" 200 2326 \"-\" \"Mozilla (X11; a; b; c; d; e; f; g; h, i)\"\n";
    for time in ["4", "4,5"] {
        let out = replay(line, &format!("--no-header --time {time} --window 1m --stat sum(8)")).ok();
        assert!(out.ends_with("\n2000-10-10T20:55:36Z,2326\n"), "{out}");
    }
}

#[test]
fn a_date_and_a_clock_in_two_columns() {
    const FLAGS: &str = "--time d,c --window 1d --stat n=count()";
    let expected = "\"d,c\",n\n2024-02-01T08:00:00Z,1\n2024-02-13T21:30:00Z,1\n";
    assert_gives("c,d\n8:00,01/02/2024\n9:30 PM,13/02/2024\n", FLAGS, expected);
    assert_gives("{\"d\":\"2024-02-01\",\"c\":8}\n{\"d\":\"2024-02-13\",\"c\":\"21:30\"}\n", FLAGS, expected);
    assert_gives("d,c,\"d,c\"\nx,y,2024-02-01 08:00\nx,y,2024-02-13 21:30\n", FLAGS, expected);
    replay("d,c\n2024-02-01,\n", FLAGS).fails(1, &["line 2", "`d,c`"]);
    for row in ["2024-02-01,-", "2024-02-01,-9", "2024-02-01,8.5", "2024-02,08"] {
        replay(format!("d,c\n{row}\n"), FLAGS).fails(1, &["line 2", "date-time"]);
    }
    replay("d,c\n1,234\n", FLAGS).fails(1, &["line 2", "date-time"]);
    replay("d,clock\n2024-02-01,8:00\n", FLAGS).fails(2, &["no column `c`"]);
}

#[test]
fn a_job_that_names_no_column_loses_no_row_in_silence() {
    replay("# a,b\nx,1\ny,2\n", "--rows 9 --stat count()").says(&["the header is on line 2"]).ok();
    replay("[[1,2]]", "--rows 9 --stat count()").fails(1, &["have to be objects"]);
    replay("[\n[1,2],\n[3,4]\n]", "--rows 9 --stat count()").fails(1, &["line 4"]);
}

#[test]
fn the_tables_of_numpy_and_r() {
    for first in ["-1.5", "nan", ".5"] {
        let table = format!("# x y\n{first} 2\n3 4\n");
        assert!(replay(&table, "--rows 9 --stat sum(y)").ok().ends_with("2,6\n"));
        assert!(replay(&table, "--rows 9 --stat count()").ok().ends_with("2,2\n"));
    }
    replay("\"k\" \"v\"\n\"1\" \"a\" 5\n", "--rows 9 --stat sum(v)")
        .fails(1, &["line 2", "as R writes them"]);
}

#[test]
fn rows_that_share_one_line_are_not_lost_in_silence() {
    let named = r#"[["name", "t", "v", "state"], ["a", 1, 2, "01"], ["b", 2, 3, "02"]]"#;
    replay(named, "--rows 9 --stat sum(v)").fails(1, &["have to be objects"]);
    for column in [1, 2] {
        let job = format!("--no-header --rows 9 --stat sum({column})");
        replay("[[1,2,0],[2,3,0]]", &job).fails(1, &["have to be objects"]);
    }
    replay(r"t,v,w\n1,2,3", "--rows 9 --stat sum(v)").says(&["a header and no rows"]).ok();
}

#[test]
fn an_empty_string_is_no_blank_line_of_json() {
    replay("{\"v\":1}\n \"\"\n{\"v\":2}\n", "--rows 9 --stat sum(v)").fails(1, &["line 2", "a JSON object"]);
}

#[test]
fn runs_of_spaces_are_one_delimiter_with_no_header_too() {
    for log in ["1  10  100\n2  20  200\n", "      1 10\n      2 20\n", "1  10 5\n10 20  5\n"] {
        assert!(replay(log, "--no-header --rows 9 --stat sum(2)").ok().ends_with("1,10\n2,30\n"), "{log}");
    }
}

#[test]
fn a_byte_order_mark_of_a_joined_file_hides_no_quote() {
    let input = "\u{feff}\"a, b\",1\n\u{feff}\"a, b\",1\n\u{feff}\"c\",1\nc,1\n";
    let sums = replay(input, "--no-header --key 1 --rows 9 --stat sum(2)").ok();
    assert_eq!(last_column(&sums), "1 2 1 2");
}

#[test]
fn one_object_that_holds_a_table_gets_its_warning_from_a_pipe_too() {
    let count = "--rows 9 --stat count(v)";
    for table in ["{\"t\":[1,2],\"v\":[4,5]}\n", "{\"t\":[1,2],\"v\":[4,NaN]}"] {
        replay(table, count).says(&["one JSON object"]);
        Folder::new().pipe(&format!("replay {count}"), table).says(&["one JSON object"]);
    }
    let rows = Folder::new().pipe(&format!("replay {count}"), "{\"v\":[1]}\n{\"v\":[2]}\n");
    assert!(!rows.err.contains("one JSON object"));
}

#[test]
fn a_header_that_is_repeated_with_other_padding_is_no_row() {
    let pods = "NAME  STATUS\nweb   Running\nNAME     STATUS\nweb      Running\nworker   Pending\n";
    assert_eq!(last_column(&replay(pods, "--rows 9 --stat distinct(NAME)").ok()), "1 1 2");
}

#[test]
fn a_log_of_a_load_balancer_is_not_split_within_its_user_agent() {
    let line = |path| format!("https 200 \"GET /{path} HTTP/1.1\" \"Mozilla/5.0 (X11; Linux)\"\n");
    let ran = replay(["a", "b"].map(line).concat(), "--no-header --rows 9 --stat distinct(1)");
    assert_eq!(last_column(&ran.ok()), "1 1");
}

#[test]
fn a_header_behind_a_hash_is_found_or_noted() {
    let ran = replay("# host,state\nweb1,up\nweb2,down\n", "--rows 9 --stat distinct(host)");
    assert_eq!(last_column(&ran.ok()), "1 2");
    for log in ["# host,state,note\nweb1,up,\nweb2,down,disk\n", "# host state\nweb1 up\nweb2 down\n"] {
        replay(log, "--rows 9 --stat count()").says(&["the header is on line 2"]).ok();
    }
}

#[test]
fn a_row_that_holds_its_columns_name_does_not_outweigh_the_fields_line() {
    let ran =
        replay("#Fields: date user\n2024-03-01 user\n2024-03-01 root\n", "--rows 9 --stat distinct(user)");
    assert_eq!(last_column(&ran.ok()), "1 2");
}

#[test]
fn a_header_under_a_fields_comment_may_have_a_name_that_starts_with_a_digit() {
    let ran =
        replay("#Fields: time, host, load\ntime,host,5min\n1,a,3\n2,b,4\n", "--rows 9 --stat distinct(host)");
    assert_eq!(last_column(&ran.ok()), "1 2");
}

#[test]
fn two_inch_marks_under_a_line_of_progress_do_not_hide_the_line_feeds() {
    let log = format!("10%\r100%\nk,v\n5\" disk,1\n{}3\" x,1\n", "b,1\n".repeat(98));
    assert!(replay(log, "--rows all --stat sum(v)").ok().ends_with("100,100\n"));
}

#[test]
fn a_time_that_goes_on_in_the_next_column_gets_a_warning() {
    let spaced = "--no-header --delimiter space --time 1,2";
    let first = "--no-header --delimiter ' ' --time 1";
    let new_york = &format!("{first} --timezone America/New_York")[..];
    for (log, flags, rest) in [
        ("2024-03-01 3:04:05 PM GET\n", spaced, Some("AM or PM")),
        ("time,half\n2024-03-01 11:04,a.m.\n", "--time time", Some("AM or PM")),
        ("2024-03-01 23:30:00 +0000 a\n2024-03-01 23:30:00 -0800 b\n", spaced, Some("zone")),
        ("2024-03-01 08:00:00.123 PST a\n", spaced, Some("zone")),
        ("t z\n2024-03-01T23:30:00 UTC\n", "--time t --timezone Asia/Tokyo", Some("zone")),
        ("2024-03-01T23:30:00,123456789-08:00\n", "--no-header --time 1", Some("fraction")),
        ("2024-03-01 08:00:00,123 INFO start\n", "--no-header --time 1", Some("fraction")),
        ("3/13/2024, 9:00:00 PM\n", "--no-header --time 1", Some("clock")),
        ("#Fields: date time ip\n2024-03-01 08:00:00 a\n", "--time date", Some("clock")),
        ("27/Oct/2024:02:30:00 +0200\n", first, Some("zone")),
        ("2024-03-13_08:00:00 PM\n", first, Some("AM or PM")),
        ("13-MAR-2024 08.15.30.000000 PM\n", spaced, Some("AM or PM")),
        ("13/03/2024 8:15:30 p. m.\n", spaced, Some("AM or PM")),
        ("2024-03-01 08.15.30\n", first, Some("clock")),
        ("2024-03-01 08:00:00 -03\n", spaced, Some("zone")),
        ("2024-03-01 08:00:00 -10:00\n", spaced, Some("zone")),
        ("2024-03-01 08:00:00 GMT+8\n", spaced, Some("zone")),
        ("2024-03-01 08:00:00 SAST\n", spaced, Some("zone")),
        ("20240301T080000 +0800\n", first, Some("zone")),
        ("2024-03-01T08:00:00 PST\n", new_york, Some("zone")),
        ("2024-03-01T08:00:00 EST\n", new_york, None),
        ("2024-03-01T08:00:00+01:00 CET\n", first, None),
        ("2024-03-01 08.15\n", first, None),
        ("date,clock,half\n2024-03-13,8,PM\n", "--time date,clock", Some("AM or PM")),
        ("time,half\n2024-03-01 15:04,PM\n", "--time time", None),
        ("time,half\n2024-03-01 03:04,PM\n", "--time time,half --time-format '%F %I:%M %p'", None),
        ("time,start,half\n2024-03-01 15:04,3:04,PM\n", "--time time", None),
        ("2024-03-01 08:00:00 -1200 GET\n", spaced, None),
        ("2024-03-01 08:00:00,123\n", "--no-header --time 1", None),
        ("date,clock\n2024-03-01,08:00\n", "--time date", None),
    ] {
        let ran = replay(log, &format!("{flags} --window 1h --stat count()"));
        let said =
            ran.err.split_once("read without its ").and_then(|(_, rest)| Some(rest.split_once(" in ")?.0));
        assert_eq!((ran.status, said), (Some(0), rest), "{log}: {ran:?}");
    }
}

#[test]
fn a_list_keeps_the_words_that_python_writes() {
    let log = "{\"v\": NaN, \"m\": [NaN, -Infinity, \"é\"]}\n{\"v\": 2, \"m\": NaN}\n";
    let expected = "row,m,s\n1,\"[NaN, -Infinity, \"\"é\"\"]\",\n2,,2\n";
    assert_eq!(replay(log, "--rows 9 --keep m --stat s=max(v)").ok(), expected);
}

#[test]
fn a_column_of_hashtags_has_rows() {
    let ran = replay("#tag\n#a\n#b\n", "--rows 9 --stat count()");
    assert!(!ran.err.contains("no rows"), "{ran:?}");
    assert_eq!(last_column(&ran.ok()), "1 2");
}

#[test]
fn spaces_that_split_every_line_with_no_header_get_a_warning() {
    for (log, is_doubted) in [
        ("10.0.0.1 GET /a\n10.0.0.2 GET /b\n", true),
        ("12 250\n7 310\n", true),
        ("2024-03-01 12\n2024-03-02 11\n", true),
        ("alice 10 tags=a,b\nbob 12 tags=a,b\n", true),
        ("1 Mar 2024 08:00,5\n2 Mar 2024 08:00,6\n", false),
        ("New York\nOslo\n", false),
    ] {
        let ran = replay(log, "--no-header --rows 9 --stat distinct(1)");
        assert_eq!((ran.status, ran.err.contains("' ' fits as well")), (Some(0), is_doubted), "{log}");
    }
}
