//! Numbers and times, as people write them.

use crate::support::{Folder, Ran, last_column, replay};

fn column(cells: &[&str], delimiter: char) -> String {
    format!(
        "i{delimiter}x\n{}",
        cells.iter().map(|cell| format!("0{delimiter}\"{cell}\"\n")).collect::<String>()
    )
}

fn numbers(cells: &[&str], delimiter: char, flags: &str) -> Ran {
    replay(column(cells, delimiter), &format!("--rows 1 --stat max(x) {flags}"))
}

fn times(cells: &[&str], flags: &str) -> Ran {
    replay(column(cells, ','), &format!("--time x --rows 1 --stat argmax(i) {flags}"))
}

#[track_caller]
fn read(ran: Ran) -> String {
    last_column(&ran.ok())
}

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
fn spellings_of_times_mix_in_one_column() {
    let cells = [
        "0001-01-01",
        "[10/Oct/2000:13:55:36 -0700]",
        "2024/03/01 08:00",
        "Fri, 1 Mar 2024 9:30 AM",
        "2024-03-01 12:00:00.25+01:00",
        "9999-12-31T23:59:59Z",
    ];
    let expected = "0001-01-01T00:00:00Z 2000-10-10T20:55:36Z 2024-03-01T08:00:00Z 2024-03-01T09:30:00Z 2024-03-01T11:00:00.25Z 9999-12-31T23:59:59Z";
    assert_eq!(read(times(&cells, "")), expected);
    assert_eq!(read(times(&cells, "--lateness 0")), expected);
}

#[test]
fn epoch_numbers_keep_every_digit() {
    assert_eq!(
        read(times(&["1700000000", "1.7000000005e9", "1700000000.623456789"], "")),
        "1700000000 1700000000.5 1700000000.623456789"
    );
    assert_eq!(read(times(&["1700000000123456789"], "")), "1700000000123456789");
    let out = replay(
        "t\n1700000000000\n1700000001499\n1700000001500\n",
        "--time t --time-unit ms --window 1.5s --stat count()",
    )
    .ok();
    assert_eq!(last_column(&out), "1 2 2");
}

#[test]
fn times_that_do_not_fit_in_64_bits_name_the_flag() {
    let cells = ["2024-03-01T00:00:00.123456789Z", "9999-01-01"];
    times(&cells, "").fails(1, &["line 3", "--time-decimals"]);
    assert_eq!(read(times(&cells, "--time-decimals 3")), "2024-03-01T00:00:00.123Z 9999-01-01T00:00:00Z");
    times(&["1", "1.0000001"], "--lateness 0").fails(1, &["line 3", "--time-decimals"]);
    replay("t\n9223372036854775800\n", "--time t --window 10 --every 10 --stat count()")
        .fails(1, &["line 2", "64 bits"]);
}

#[test]
fn a_later_row_settles_day_and_month() {
    for mark in ["/", ".", "-"] {
        let [early, day_first, month_first] =
            ["01/02/2024", "25/02/2024", "02/25/2024"].map(|date| date.replace('/', mark));
        assert_eq!(read(times(&[&early, &day_first], "")), "2024-02-01T00:00:00Z 2024-02-25T00:00:00Z");
        assert_eq!(read(times(&[&early, &month_first], "")), "2024-01-02T00:00:00Z 2024-02-25T00:00:00Z");
        times(&[&day_first, &month_first], "").fails(1, &["line 3", "--time-format"]);
    }
    let folder = Folder::with("t\n01/02/2024\n").and("later.csv", "t\n25/02/2024\n");
    assert!(
        folder
            .on_any_workers("replay in.csv later.csv --time t --window 1d --stat count()")
            .ok()
            .contains("2024-02-01T")
    );
    let far_apart = format!("t\n{}25/02/2024\n", "01/02/2024\n".repeat(30_000));
    assert!(
        folder
            .pipe("replay --time t --window 1d --every 1d --stat count()", far_apart)
            .ok()
            .contains("2024-02-02T00:00:00Z,30000")
    );
}

#[test]
fn day_and_month_that_cannot_be_told_apart_are_not_guessed() {
    times(&["01/02/2024", "03/04/2024"], "").fails(1, &["line 2", "--time-format"]);
    assert_eq!(read(times(&["01/02/2024"], "--time-format %m/%d/%Y")), "2024-01-02T00:00:00Z");
    assert_eq!(read(times(&["20240301"], "--time-format %Y%m%d")), "2024-03-01T00:00:00Z");
}

#[test]
fn the_skipped_and_the_repeated_hour() {
    let local = ["2025-03-30 02:30", "2025-07-01 12:00", "2025-07-01 12:00Z", "2025-10-26 02:30"];
    let expected = "2025-03-30T01:30:00Z 2025-07-01T10:00:00Z 2025-07-01T12:00:00Z 2025-10-26T00:30:00Z";
    assert_eq!(read(times(&local, "--timezone Europe/Berlin")), expected);
    assert_eq!(read(times(&local[..1], "--timezone -05:00")), "2025-03-30T07:30:00Z");
    times(&local, "--timezone Europe/Berln").fails(2, &["--timezone"]);
    let out = replay(
        "t\n2025-10-26T02:30:00+02:00\n2025-10-26T02:10:00+01:00\n",
        "--time t --window 1h --stat n=count()",
    )
    .ok();
    assert_eq!(out, "t,n\n2025-10-26T00:30:00Z,1\n2025-10-26T01:10:00Z,2\n");
}

#[test]
fn a_span_that_does_not_suit_the_times_names_the_flag() {
    replay("t\n1700000000\n", "--time t --window 1h --stat count()").fails(2, &["--time-unit"]);
    replay("t\n2024-03-01\n", "--time t --window 60 --stat count()").fails(2, &["--time-unit"]);
    replay("t\n1\n", "--rows 5 --lateness 5 --stat count()").fails(2, &["--time"]);
    replay("t\n1\n", "--rows 5 --every 1h --stat count()").fails(2, &["number of rows"]);
}

#[test]
fn times_may_get_finer_and_then_too_far_apart_for_one_unit() {
    let cells = ["2024-03-01", "2024-03-01T00:00:01.5Z", "2024-03-01T00:00:02Z", "2024-03-01T00:00:02.125Z"];
    assert_eq!(read(times(&cells, "")), format!("2024-03-01T00:00:00Z {}", cells[1..].join(" ")));
    assert_eq!(
        read(times(&["1000-01-01", "2024-03-01T00:00:00.123456789Z", "2024-03-02"], "--time-decimals 1")),
        "1000-01-01T00:00:00Z 2024-03-01T00:00:00.1Z 2024-03-02T00:00:00Z"
    );
    assert_eq!(read(times(&["-3", "-2.5", "7", "7.25"], "")), "-3 -2.5 7 7.25");
}

#[test]
fn an_integer_of_more_than_38_digits_is_refused() {
    numbers(&[&"1".repeat(39)], ',', "").fails(1, &["line 2", "38 digits"]);
}
