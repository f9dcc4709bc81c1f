//! Numbers, their decimal marks, and the words for a missing one.

use super::{column, numbers, read};
use crate::support::{Folder, last_column, replay};

#[test]
fn spellings_of_numbers() {
    assert_eq!(
        read(numbers(&["+1", " 2.5 ", "1e3", "-1.5E-2", ".5", "1,234.5", "1 000", "−4"], ',', "")),
        "1 2.5 1000 -0.015 0.5 1234.5 1000 -4"
    );
    assert_eq!(read(numbers(&["1,5", "1.234,5", "1,5e2", "1 000,25"], ';', "")), "1.5 1234.5 150 1000.25");
    assert_eq!(last_column(&replay("x\n1,5\n2\n", "--rows 1 --stat max(x)").ok()), "1.5 2");
}

#[test]
fn the_column_settles_what_a_separator_means() {
    assert_eq!(read(numbers(&["1.234", "7", "2,5"], ';', "")), "1234 7 2.5");
    assert_eq!(read(numbers(&["1.234", "7", "2.5"], ';', "")), "1.234 7 2.5");
    assert_eq!(read(numbers(&["1,234", "1,234,567"], ',', "")), "1234 1234567");
    assert_eq!(read(numbers(&["1,234", "0,5"], ',', "")), "1.234 0.5");
    assert_eq!(read(numbers(&["1.234"], ',', "")), "1.234");
    let far_apart: Vec<_> =
        ["1.234"].into_iter().chain(std::iter::repeat_n("7", 50_000)).chain(["2,5"]).collect();
    assert!(read(numbers(&far_apart, ';', "")).starts_with("1234 7"));
    assert!(
        read(Folder::new().pipe("replay --rows 1 --stat max(x)", column(&far_apart, ';')))
            .starts_with("1234 7")
    );
}

#[test]
fn a_separator_that_nothing_settles_is_not_guessed() {
    numbers(&["7", "1.234"], ';', "").fails(1, &["line 3", "1.234", "--decimal"]);
    numbers(&["1,234"], ',', "").fails(1, &["--decimal"]);
    numbers(&["2.5", "1,5"], ';', "").fails(1, &["line 3", "--decimal"]);
    assert_eq!(read(numbers(&["1.234"], ';', "--decimal comma")), "1234");
    assert_eq!(read(numbers(&["1,234"], ',', "--decimal point")), "1234");
}

#[test]
fn a_number_that_would_be_rounded_or_overflow_is_refused() {
    assert_eq!(
        read(numbers(&["9007199254740992", "9.007199254740993e15"], ',', "")),
        "9007199254740992 9007199254740992"
    );
    assert_eq!(read(numbers(&["9007199254740993"], ',', "")), "9007199254740993");
    numbers(&["9007199254740993"], ',', "--stat var(x)").fails(1, &["9007199254740993", "2^53"]);
    numbers(&["1e999"], ',', "").fails(1, &["1e999"]);
}

#[test]
fn an_integer_of_more_than_38_digits_is_refused() {
    numbers(&[&"1".repeat(39)], ',', "").fails(1, &["line 2", "38 digits"]);
}

#[test]
fn a_missing_number_is_missing_in_any_spelling() {
    let cells = ["-999.0", "-9.99e2", " -999 ", "-999.5", "9007199254740993", "9007199254740992"];
    assert_eq!(
        read(numbers(&cells, ',', "--missing -999 --missing 9007199254740993")),
        "   -999.5  9007199254740992"
    );
    assert_eq!(read(numbers(&["-999,00", "1,5"], ';', "--missing -999")), " 1.5");
    assert_eq!(read(numbers(&["9999", "1,5"], ',', "--missing 9.999")), "9999 1.5");
    assert_eq!(
        read(replay(
            column(&["1.000", "-1,000", "2,5"], ';'),
            "--rows 1 --stat count(x) --missing 1 --missing -1"
        )),
        "1 0 1"
    );
    let counts = |cells: &[&str]| read(replay(column(cells, ','), "--rows 1 --stat count(x) --missing -999"));
    assert_eq!([counts(&["-999.0", "5"]), counts(&["a", "-999.0"])], ["0 1", "1 1"]);
}

#[test]
fn only_the_strings_of_json_have_a_decimal_mark_to_choose() {
    let lines =
        |values: &[&str]| values.iter().map(|value| format!("{{\"x\":{value}}}\n")).collect::<String>();
    let json = |values, flags: &str| read(replay(lines(values), &format!("--rows 1 --stat max(x) {flags}")));
    assert_eq!(
        json(&["1.234", "\"1.234\"", "1.234", "\"1.234\""], "--decimal comma"),
        "1.234 1234 1.234 1234"
    );
    assert_eq!(json(&["2.5", "\"1,500\"", "1.234", "\"1.234\"", "\"0,5\""], ""), "2.5 1.5 1.234 1234 0.5");
    assert_eq!(json(&["\"1.234\""], ""), "1.234");
    let out = replay(lines(&["1.234", "1.235"]), "--time x --rows 1 --stat n=count() --decimal comma").ok();
    assert_eq!(out, "x,n\n1.234,1\n1.235,1\n");
}

#[test]
fn booleans_and_amounts_are_numbers() {
    assert_eq!(read(numbers(&["true", "FALSE", " True"], ',', "")), "1 0 1");
    assert_eq!(
        read(numbers(&["$1,200.50", "-$0.25", "$-3", "4", "$ 1,000"], ',', "")),
        "1200.5 -0.25 -3 4 1000"
    );
    assert_eq!(read(numbers(&["1.200 €", "-0,25\u{a0}€"], ';', "")), "1200 -0.25");
    for bad in ["1$2", "$", "$$1", "--$1"] {
        numbers(&[bad], ',', "").fails(1, &["line 2", "a number"]);
    }
    let far_apart: Vec<_> =
        ["$1"].into_iter().chain(std::iter::repeat_n("7", 50_000)).chain(["£2"]).collect();
    for flags in ["", "--time i --lateness 0"] {
        numbers(&far_apart, ',', flags).fails(1, &["line 50003", "currency"]);
    }
}

#[test]
fn a_count_goes_by_the_decimal_mark_of_its_column() {
    let counts = |cells: &[&str], delimiter, others: &str| {
        replay(column(cells, delimiter), &format!("--rows 1 --missing -9999 {others} --stat count(x)"))
    };
    assert_eq!(read(counts(&["-9,999", "1,200.5"], ',', "--stat sum(x)")), "0 1");
    assert_eq!(read(counts(&["-9.999", "1,5"], ';', "--stat sum(x)")), "0 1");
    assert_eq!(read(counts(&["-9,999", "1,5"], ',', "--stat sum(x)")), "1 1");
    assert_eq!(read(counts(&["-9.999", "1.5"], ',', "")), "1 1");
    assert_eq!(read(counts(&["-9,999", "1,200.5"], ',', "")), "0 1");
    counts(&["-9,999", "5"], ',', "").fails(1, &["--decimal"]);
    let bare = replay("{\"x\":-9.999}\n", "--rows 1 --missing -9999 --decimal comma --stat count(x)");
    assert_eq!(read(bare), "1");
}

#[test]
fn na_is_a_value_beside_a_code_that_starts_with_a_digit() {
    for (first, expected) in [("9E", "1 2"), ("9", "1 1"), ("2024-03-01T08:00Z", "1 1"), ("08:00", "1 1")] {
        assert_eq!(
            read(replay(column(&[first, "NA"], ','), "--rows 9 --stat count(x)")),
            expected,
            "{first}"
        );
    }
}

#[test]
fn a_missing_value_settles_nothing_and_a_doubtful_one_gets_a_warning() {
    let padded = replay("a, ?\nb, NA\nc, 5\n", "--no-header --missing ' ?' --rows 9 --stat count(2)");
    assert_eq!(read(padded), "0 0 1");
    numbers(&["-999.0", "1,500"], ';', "--missing -999").fails(1, &["line 3", "--decimal"]);
    let ran = numbers(&["-999.0", "1,500", "2,5"], ';', "--missing -999");
    assert_eq!((ran.err.clone(), read(ran)), (String::new(), " 1.5 2.5".into()));
    let infinite = "{\"v\":1}\n{\"v\":Infinity}\n{\"v\":-Infinity}\n";
    assert_eq!(
        read(replay(infinite, "--rows 9 --missing Infinity --stat last(v) --verbatim")),
        "1 1 -Infinity"
    );
    numbers(&["-9,999.0"], ',', "--missing -9,999").says(&["two readings"]).ok();
    numbers(&["1"], ',', "--missing -999,-888").says(&["once for each"]).ok();
}

#[test]
fn a_count_keeps_the_decimal_mark_beyond_the_first_piece() {
    let log = format!("v\tw\n1,5\t0\n{}", "9.999\t0\n".repeat(50_000));
    let job = "--rows 50001 --every 50001 --missing 9999 --stat count(v)";
    assert_eq!(read(replay(&log, job)), "1");
    assert_eq!(read(Folder::new().pipe(&format!("replay {job}"), log)), "1");
}

#[test]
fn a_long_missing_number_may_be_an_integer_or_a_float() {
    for (cell, word, is_missing) in [
        ("100000000000000000000000", "1e23", true),
        ("1e20", "100000000000000000000", true),
        ("-9.223372036854776e+18", "-9223372036854775808", true),
        ("-9223372036854775808", "-9.223372036854776e+18", true),
        ("1000000000000000001", "1e18", false),
        ("9007199254740992", "9007199254740993", false),
    ] {
        let out =
            replay(column(&[cell], ','), &format!("--rows 1 --missing={word} --stat count(x) --stat max(x)"))
                .ok();
        assert_eq!(
            (out.ends_with("1,0,\n"), out.contains("\n1,0")),
            (is_missing, is_missing),
            "{cell}: {out}"
        );
    }
}

#[test]
fn a_decimal_comma_is_no_delimiter_where_there_is_no_header() {
    let job = "--no-header --rows 9";
    assert_eq!(
        read(replay("1,5\n1.002,25\n", &format!("{job} --decimal comma --stat sum(1)"))),
        "1.5 1003.75"
    );
    let (days, job) = ("2024-03-01 21,5\n2024-03-02 19,25\n", format!("{job} --time 1 --stat sum(2)"));
    assert_eq!(read(replay(days, &format!("{job} --decimal comma"))), "21.5 40.75");
    replay(days, &job).says(&["' ' fits as well"]).ok();
    assert_eq!(replay("2024-03-01 08:00,5\n", &job).err, "");
}

#[test]
fn na_is_missing_among_clocks_and_signed_figures() {
    for first in ["2024-03-01 09:00:00 EST", "8:00 AM", "08:00:00Z", "-5%", "Mar 1 08:00:00"] {
        let counts = replay(format!("v,w\n{first},1\nNA,1\n"), "--rows 9 --stat count(v)");
        assert_eq!(read(counts), "1 1", "{first}");
    }
}

#[test]
fn false_is_no_zero_that_is_named_as_missing() {
    assert_eq!(read(replay("v\ntrue\nfalse\n0\n", "--rows 9 --missing 0 --stat mean(v)")), "1 0.5 0.5");
}

#[test]
fn a_letter_is_refused_with_the_spellings_of_a_boolean() {
    replay("v\n0.3\nT\n", "--rows 9 --stat sum(v)").fails(1, &["line 3", "`true` or `false`"]);
}

#[test]
fn a_skipped_row_of_units_settles_nothing() {
    let log = "t,v\nUTC,°C\n2024-03-01,NaN\n2024-03-02,-999.0\n2024-03-03,7.5\n";
    let job = "--time t --rows 9 --stat count(v) --missing=-999 --on-error skip";
    assert_eq!(last_column(&replay(log, job).ok()), "0 0 1");
    assert_eq!(last_column(&Folder::new().pipe(&format!("replay - {job}"), log).ok()), "0 0 1");
    let by_pattern = "--time t --time-format day%Y%j --rows 9 --stat count(v) --on-error skip";
    assert_eq!(last_column(&replay("t,v\nday2024001,NA\nday2024002,DE\n", by_pattern).ok()), "1 2");
}
