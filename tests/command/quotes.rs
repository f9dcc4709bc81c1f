//! Quotes that are stray, padded, escaped by backslashes, or plain text.

use crate::support::{Folder, last_column, replay};

const KEYS: &str = "--key k --rows 1 --stat x=max(v) --output-format jsonl";

/// The key of each row, from a file and from a pipe.
#[track_caller]
fn keys(input: &str, flags: &str) -> Vec<String> {
    let out = replay(input, &format!("{KEYS} {flags}")).ok();
    assert_eq!(Folder::new().pipe(&format!("replay {KEYS} {flags}"), input).ok(), out);
    let key =
        |line| serde_json::from_str::<serde_json::Value>(line).unwrap()["k"].as_str().unwrap().to_owned();
    out.lines().map(key).collect()
}

#[test]
fn a_stray_quote_costs_its_own_line_and_no_other() {
    let rows = "2,b,1\n".repeat(100_000);
    for closer in ["", "3,\"c\",1\n", "3,c,1\"\n3,c,1\n", "3,\"c,1\n3,c,1\n"] {
        let folder = Folder::with(format!("t,s,v\n1,\"a,1\n{rows}{closer}"));
        let job = "replay in.csv --time t --window 10 --every 10 --stat count()";
        folder.run(job).fails(1, &["line 2", "closing quote", "--quote none"]);
        let expected = if closer.is_empty() {
            "100000"
        } else if closer.contains("1\"") {
            "100002"
        } else {
            "100001"
        };
        for flags in ["-w 2", "--lateness 0"] {
            assert_eq!(
                last_column(&folder.run(&format!("{job} --on-error skip --rejects bad.csv {flags}")).ok()),
                expected
            );
            assert!(
                folder.read("bad.csv").starts_with("t,s,v\n1,\"a,1\n") && folder.read("bad.csv").len() < 30
            );
        }
    }
}

#[test]
fn two_stray_quotes_that_make_a_valid_record_get_a_warning() {
    let ran = replay("k\tv\n\"a\t1\nb\t2\nc\"\t3\n", "--rows 9 --stat count()");
    assert_eq!(last_column(&ran.says(&["line 2", "look like rows", "--quote none"]).ok()), "1");
    assert_eq!(replay("k,v\n\"a\nb\",1\n", "--rows 9 --stat count()").err, "");
    for input in [
        "v,k\n1,\"a\n2,b,\n3,12\"\n",
        "v,k\n1,\"a, b\n2,b\n3,12\"\n",
        "v   k\n1   \"a\n2   b\n3   12\"\n",
        "v,\"k\n1,a\n2,12\"\n3,b\n",
    ] {
        replay(input, "--rows 9 --stat sum(v)").says(&["look like rows"]).ok();
    }
}

#[test]
fn quotes_can_be_plain_text() {
    let input = "k\tv\n\"a\t1\n\"Weird Al\" Y\t2\n\"c\"\t3\n";
    assert_eq!(keys(input, "--quote none"), ["\"a", "\"Weird Al\" Y", "\"c\""]);
    replay("k\tv\n\"Weird Al\" Y\t2\n", KEYS).says(&["line 2", "follows a closing quote", "--quote none"]);
}

#[test]
fn spaces_may_stand_around_quotes() {
    assert_eq!(keys("v, k\n1, \"a, b\"\n2,  \"c\"\"\nd\" \n3, \" e\"\n", ""), ["a, b", "c\"\nd", " e"]);
    assert_eq!(
        keys("v,k\n1, \"a, b\"\n2, \"c\n3, \"d\" e\n4,\"f\" \n", ""),
        ["a, b", " \"c", " \"d\" e", "f"]
    );
    assert_eq!(keys("\"v\", \"k\"\n1, a\n", ""), ["a"]);
}

#[test]
fn backslashes_escape_where_only_that_makes_sense() {
    assert_eq!(
        keys("k,v\n\"a \\\"b,\\\" c\",1\n\"d\\\\\",2\n\"e\\f\",3\n", ""),
        ["a \"b,\" c", "d\\", "e\\f"]
    );
    assert_eq!(keys("k,v\n\"C:\\dir\\\",1\n\"D:\\\\\",2\n", ""), ["C:\\dir\\", "D:\\\\"]);
    let late = format!("k,v\n{}\"a \\\"b,\\\" c\",1\n", "a,1\n".repeat(50_000));
    replay(&late, KEYS).fails(1, &["line 50002", "--quote backslash"]);
    assert_eq!(keys(&late, "--quote backslash").pop().unwrap(), "a \"b,\" c");
}

#[test]
fn the_lines_of_a_cell_do_not_choose_the_delimiter() {
    let cells = [
        "Main St 1, Apt 2\nSpringfield, IL",
        "see\n| k | n |\n| a | 1 |\n| b | 2 |",
        "SELECT id, k, n\nFROM t",
    ];
    for (cell, mark) in cells.into_iter().flat_map(|cell| [",", ";", "\t"].map(|mark| (cell, mark))) {
        let input = format!("k{mark}text\n{}", format!("x{mark}\"{cell}\"\n").repeat(10));
        for key in ["", "--key k"] {
            let flags = format!("{key} --rows 10 --every 10 --stat count()");
            assert_eq!(last_column(&replay(&input, &flags).ok()), "10", "{input}");
        }
        replay(&input, "--key n --rows 10 --stat count()").fails(2, &["no column `n`"]);
    }
}

#[test]
fn a_last_quote_after_a_backslash_closes_its_cell() {
    let input = "1,C:\\x,4\n2,\"D:\\Smith, J\\\",5\n3,,7\n";
    assert_eq!(last_column(&replay(input, "--no-header --rows 9 --stat sum(3)").ok()), "4 9 16");
    let ran = replay(format!("t,k,v\n{input}(3 rows)\n\nend\n"), "--rows 9 --stat sum(v) --on-error skip");
    assert_eq!(last_column(&ran.ok()), "4 9 16");
}

#[test]
fn a_cell_that_the_first_read_cuts_short_chooses_no_escapes() {
    let input = "v,text\n1,ok\n1,\"It prints \"\"a\\\"\"b\"\".\n\nSteps:\n\nrun it\n\nsee above\"";
    assert_eq!(last_column(&replay(input, "--rows 9 --stat sum(v)").ok()), "1 2");
    replay(input, "--rows 9 --stat sum(v) --quote backslash").fails(1, &["--quote double"]);
}

#[test]
fn a_tab_may_pad_a_quote() {
    let log = "t,\tk,\tv\n1,\t\"a, b\",\t5\n2,\t\"c\",\t6\n3,\tc,\t1\n";
    let expected = "t,k,s\n1,\"a, b\",5\n2,c,6\n3,c,7\n";
    assert_eq!(replay(log, "--time t --key k --rows 9 --stat s=sum(v)").ok(), expected);
}

#[test]
fn one_or_two_cells_that_end_in_a_backslash_and_a_quote_settle_the_style() {
    let job = "--key k --rows 9 --stat sum(v)";
    for count in 1..=3 {
        let log = format!("k,v\nmouse,5\n{}", "\"24\\\"\",7\ncable,1\n".repeat(count));
        assert!(replay(&log, job).ok().contains(&format!("\"24\"\"\",{}\n", 7 * count)), "{count}");
        replay(&log, &format!("{job} --quote double")).fails(1, &["--quote backslash"]);
    }
    let paths = "k,v\na,1\n\"C:\\\",2\nbad\n\"D:\\\",3\n";
    assert_eq!(last_column(&replay(paths, &format!("{job} --on-error skip")).ok()), "1 2 3");
}

#[test]
fn a_short_row_with_no_quote_is_not_blamed_on_backslashes() {
    let ran =
        replay("v,m\n1,\"say \\\"hi\\\", ok\"\n1\n", "--rows 9 --stat sum(v)").fails(1, &["2 fields, not 1"]);
    assert!(!ran.err.contains("--quote"), "{}", ran.err);
}
