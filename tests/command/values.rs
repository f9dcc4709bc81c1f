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
fn a_plus_in_a_zone_is_east() {
    let noon_in = |zone| times(&["2024-03-01 12:00"], &format!("--timezone {zone}"));
    for (zone, expected) in [
        ("UTC+2", "10:00"),
        ("gmt-03:30", "15:30"),
        ("+2", "10:00"),
        ("UTC+0530", "06:30"),
        ("EST5EDT", "17:00"),
    ] {
        let ran = noon_in(zone);
        assert_eq!(
            (ran.err.clone(), read(ran)),
            (String::new(), format!("2024-03-01T{expected}:00Z")),
            "{zone}"
        );
    }
    for zone in ["Etc/GMT+2", "CET+2", "UTC2"] {
        assert_eq!(read(noon_in(zone).says(&["westward", "means UTC-02", "UTC+02"])), "2024-03-01T14:00:00Z");
    }
    noon_in("UTC+24").fails(2, &["--timezone"]);
}

#[test]
fn a_year_of_two_digits_that_may_be_first_gets_a_warning() {
    let ran = times(&["17/06/09 20:10:40"], "").says(&["--time-format '%y/%m/%d %H:%M:%S'"]);
    assert_eq!(read(ran), "2009-06-17T20:10:40Z");
    assert_eq!(times(&["6/17/09", "06/17/2009"], "").err, "");
}

#[test]
fn months_years_weeks_and_clocks_by_themselves() {
    assert_eq!(
        read(times(&["2024-02", "Mar 2024", "04/2024"], "")).replace("-01T00:00:00Z", ""),
        "2024-02 2024-03 2024-04"
    );
    let cases = [
        ("202402", "%Y%m", "2024-02-01T00:00:00Z"),
        ("2024", "%Y", "2024-01-01T00:00:00Z"),
        ("2024-W10", "%G-W%V", "2024-03-04T00:00:00Z"),
        ("Thu Feb 29 08:00", "'%a %b %d %H:%M'", "1972-02-29T08:00:00Z"),
        ("Jan  1 08:00", "'%b %d %H:%M' --base-date 2023-12-30", "2024-01-01T08:00:00Z"),
        ("Dec 31 08:00", "'%b %d %H:%M' --base-date 2023-12-30", "2023-12-31T08:00:00Z"),
        ("08:00:01", "%T", "1970-01-01T08:00:01Z"),
        ("08:00", "%H:%M --base-date 2024-03-01 --timezone UTC+1", "2024-03-01T07:00:00Z"),
        ("2024-03-01T08:00Z", "%Y-%m-%dT%H:%MZ --timezone UTC+1", "2024-03-01T08:00:00Z"),
        ("2024-03-01 08:00 GMT+1", "'%F %R GMT+1' --timezone UTC+1", "2024-03-01T07:00:00Z"),
        ("1970-01-01 00:00:07 7", "'%F %T %s'", "1970-01-01T00:00:07Z"),
        ("0.5 -0500", "'%s.%f %z'", "1970-01-01T00:00:00.5Z"),
        ("1700000000.25", "%s.%f", "2023-11-14T22:13:20.25Z"),
        ("-0.25", "%s%.f", "1969-12-31T23:59:59.75Z"),
        ("2024-03-01T08:00+01:00", "%FT%R%z", "2024-03-01T07:00:00Z"),
        ("2024-03-01T08:00Z", "%FT%R%z --timezone UTC+1", "2024-03-01T08:00:00Z"),
        ("2025-00", "%Y-%W", "2025-01-01T00:00:00Z"),
        ("2025-00", "%Y-%U", "2025-01-01T00:00:00Z"),
        ("0024-03-01", "%F", "0024-03-01T00:00:00Z"),
    ];
    for (cell, pattern, expected) in cases {
        assert_eq!(read(times(&[cell], &format!("--time-format {pattern}"))), expected, "{pattern}");
    }
    times(&["08:00"], "--time-format %H:%M").says(&["no year", "--base-date"]);
}

#[test]
fn a_pattern_does_not_stretch_to_fit_short_numbers() {
    times(&["01/03/24"], "--time-format %d/%m/%Y").fails(1, &["line 2", "four digits", "%y"]);
    times(&["01/03/2021"], "--time-format '%d/%m/%y %H'").fails(1, &["line 2", "each number"]);
    times(&["2024-12-05", "2024-1"], "").fails(1, &["line 3", "date-time"]);
    times(&["2024111"], "--time-format %Y%m%d").fails(1, &["line 2", "every digit"]);
    for pattern in ["%F %H%M", "%Y-%-m-%-d %H%M", "%F %-H%M"] {
        times(&["2024-03-01 130"], &format!("--time-format '{pattern}'"))
            .fails(1, &["line 2", "every digit"]);
    }
}

#[test]
fn a_pattern_that_is_at_fault_is_blamed_and_a_suggested_one_works() {
    for pattern in [
        "yyyy-MM-dd",
        "%Y-%M-%d",
        "'%F %H:%m'",
        "'%F %H:%M:%s'",
        "%Y%m%d%H%M%s",
        "%Y%m%d%H%m",
        "'%F %H:%M:%M'",
        "'%F %H.%M.%s'",
        "'%F %T %Z'",
        "%F%",
        "%F%J",
        "'%Y %H'",
        "'%F %p'",
        "%F%c",
        "%Y-W%V",
    ] {
        times(&["2024-03-01"], &format!("--time-format {pattern}"))
            .fails(2, &["--time-format", "cannot be used"]);
    }
    for (cell, expected) in
        [("01.02.2024 8:05 PM", "2024-02-01T20:05:00Z"), ("Mar 1 08:00:00", "1972-03-01T08:00:00Z")]
    {
        let message = times(&[cell], "").fails(1, &["it fits '"]).err;
        let pattern = message.split_once("it fits '").unwrap().1.split('\'').next().unwrap();
        assert_eq!(read(times(&[cell], &format!("--time-format '{pattern}'"))), expected);
    }
}

#[test]
fn ranges_and_counted_weekdays_are_no_times() {
    for cell in ["2024-03-01 13-14", "2024-03-01 22-24", "2nd Tuesday of March 2024", "1st Fri in Mar 2024"] {
        times(&["2024-01-01", cell], "").fails(1, &[cell]);
    }
    for cell in [
        "0044-03-15 12:00:00+01 BC",
        "2024-03-01 08:00 +1 day",
        "Mar 10-15",
        "10-15 March",
        "13/03/2024 8:00-9:00",
        "1 Mar 2024 10:00-10:15",
    ] {
        times(&[cell], "").fails(1, &[cell]);
    }
    assert_eq!(
        read(times(&["2024-03-01T13-14", "Fri 1st of March 2024"], "")),
        "2024-03-01T00:00:00Z 2024-03-01T13:14:00Z"
    );
    assert_eq!(read(times(&["24-Mar-01"], "").says(&["year last", "%y-%b-%d"])), "2001-03-24T00:00:00Z");
}

#[test]
fn what_may_be_misread_gets_a_warning() {
    let count = "--rows 9 --key k --stat count()";
    for (input, flags, warning) in [
        ("k,v\na,1\na ,2\n", count, "`k` starts or ends"),
        ("v,k\n1,a\n2,a\0\0", count, "starts or ends"),
        ("k,v\ra,1\r\na,2\r", count, "starts or ends"),
        ("k,v\na,1\n\ta,2\n", "--rows 9 --stat distinct(k)", "starts or ends"),
        ("{\"k\":\"a\"}\n{\"K\":\"a\"}\n", count, "line 2: a wanted field is spelled in another case"),
        ("{\"Время\":1}\n{\"время\":2}\n", "--rows 9 --stat sum(Время)", "in another case"),
        ("{\"k\":{\"0\":\"a\",\"1\":\"b\"}}", count, "one JSON object"),
        ("{\"rows\":[{\"k\":1},{\"k\":2}],\"next\":0}\n", "--rows 9 --stat count()", "one JSON object"),
        ("v\n5\n", "--rows 9 --stat count(where=v!=null)", "compares text"),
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
        ("v\n1\n", "--rows 9 --stat count() --rejects bad.parquet", "will hold text"),
        ("v\n500\n", "--rows 9 --stat 'count(where=v==500|503)'", "compares text"),
        ("v\n5\n", "--rows 9 --stat count(where=v!=NaN)", "compares text"),
        ("t\n2024-03-13/14\n", "--time t --rows 9 --stat count()", "read as an hour"),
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
fn a_zone_that_a_pattern_spells_out_counts() {
    for (zone, hour) in [
        ("+00:00", 8),
        (" +0100", 7),
        (" GMT+1", 7),
        ("-05:00", 13),
        ("+03", 5),
        ("-00", 6),
        (":00.000+0100", 7),
        (" (+01:00)", 7),
        (":00-05", 13),
        (" -03", 11),
        ("-05", 13),
        (":00-000", 6),
        (" utc", 8),
        (" %a -0500", 13),
        (" UTC−05:00", 13),
        (" GMT + 1", 7),
        (" GMT+500", 3),
        (" UTC+5.5", 6),
        (" 2024-03-01", 6),
    ] {
        let flags = format!("--time-format '%Y-%m-%d %H:%M{zone}' --timezone +02:00");
        let out = times(&[&format!("2024-03-01 08:00{}", zone.replace("%a", "Fri"))], &flags).ok();
        assert!(out.contains(&format!("2024-03-01T{hour:02}:00:00Z")), "{zone}: {out}");
    }
}

#[test]
fn the_pattern_that_is_suggested_for_two_columns_reads_them() {
    let (input, job) = ("d,c\n2024-03-01,0830\n", "--time d,c --window 1s --stat count()");
    replay(input, job).fails(1, &["'%Y-%m-%d %H%M'"]);
    assert!(replay(input, &format!("{job} --time-format '%Y-%m-%d %H%M'")).ok().contains("T08:30:00Z"));
}

#[test]
fn the_end_of_a_day_on_which_the_clocks_change_is_the_next_midnight() {
    let ends = times(&["2024-03-31 24:00", "2024-10-27 24:00"], "--timezone Europe/Berlin").ok();
    assert!(ends.contains("2024-03-31T22:00:00Z") && ends.contains("2024-10-27T23:00:00Z"), "{ends}");
}

#[test]
fn a_date_that_is_named_as_missing_is_a_bad_row() {
    let cells = ["2024-03-01", "1900-01-01 00:00", "12/31/9999"];
    let flags = "--missing 1900-01-01 --missing 12/31/9999";
    times(&cells, flags).fails(1, &["line 3", "--missing"]);
    assert_eq!(read(times(&cells, &format!("{flags} --on-error skip"))), "2024-03-01T00:00:00Z");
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
fn a_part_that_a_pattern_repeats_has_one_value() {
    for (cell, pattern) in [
        ("2024-03-01T08:20:00+01:00", "%FT%T+%H:%M"),
        ("2024-03-01/2024-03-07", "%F/%F"),
        ("2023-24", "%Y-%y"),
    ] {
        times(&[cell], &format!("--time-format {pattern}")).fails(1, &[cell, "repeats"]);
    }
    let named = times(&["2024/03/log-20240301-03PM"], "--time-format %Y/%m/log-%Y%m%d-%I%p");
    assert_eq!(read(named), "2024-03-01T15:00:00Z");
}

#[test]
fn a_clock_is_not_taken_for_a_year_or_for_the_other_half_of_the_day() {
    times(&["Mar 1, 0800"], "").fails(1, &["line 2"]);
    let pattern = "--time-format '%F %H:%M %p'";
    times(&["2024-03-01 13:00 AM"], pattern).fails(1, &["one value"]);
    assert_eq!(
        read(times(&["2024-03-01 12:00 AM", "2024-03-01 01:00 PM", "2024-03-01 14:00 PM"], pattern)),
        "2024-03-01T00:00:00Z 2024-03-01T13:00:00Z 2024-03-01T14:00:00Z"
    );
    times(&["2024-03-01 01:00"], "--time-format '%F %I:%M'").says(&["before noon"]).ok();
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
fn a_condition_reads_dates_as_the_time_column_does() {
    let count = |log: &str, condition: &str, flags: &str| {
        replay(log, &format!("--rows 9 --stat 'count(where={condition})' {flags}"))
    };
    let days = "d\n2024-03-01T00:00:00Z\n9999-12-31 00:00:00\n";
    let clocked = "d,clock\n01/03/2024,08:00\n02/03/2024,09:00\n";
    let access = "a - - [10/Oct/2000:23:55:36 -0700] \"GET /\" 200\n";
    for (log, condition, flags, expected) in [
        (days, "d>2024-01-01", "--missing 9999-12-31", "1 1"),
        (days, "d==20240301T000000Z", "", "1 1"),
        (days, "d!=2024/3/1", "", "0 1"),
        (clocked, "d>=2024-03-02", "--time d,clock --time-format '%d/%m/%Y %H:%M'", "0 1"),
        ("t,d\n2024,03/25/2024\n", "d==2024-03-25", "--time t --time-format %Y", "1"),
        (access, "4>=2000-10-11", "--no-header --time 4", "1"),
    ] {
        assert_eq!(read(count(log, condition, flags)), expected, "{condition}");
    }
    let versions = "d\n2024-06-20\n2024-06-20.acacia\n";
    assert_eq!(read(count(versions, "d==\"2024-06-20\"", "").says(&["without the quotes"])), "1 1");
    count(versions, "d==2024-06-20", "").fails(1, &["line 3", "double quotes"]);
    count(days, "d==01/03/2024", "").says(&["compares text"]).ok();
    count("d\n2024-03-01\n2024-04\n", "d>2024-01-01", "").fails(1, &["line 3"]);
}

#[test]
fn the_times_of_go_and_kibana() {
    let cells =
        ["2024-03-13 08:00:00 +0000 WET", "2024-03-13 08:00:00 -0300 -03", "Mar 13, 2024 @ 12:00:00.000"];
    assert_eq!(read(times(&cells, "")), "2024-03-13T08:00:00Z 2024-03-13T11:00:00Z 2024-03-13T12:00:00Z");
    times(&["2024-03-13 08:00:00 -0300 -04"], "").fails(1, &["line 2"]);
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
fn a_range_a_clock_or_a_zone_is_not_taken_for_something_else() {
    for cell in [
        "2024-03-13 08:00-08:15",
        "2024-03-13 08:00:00-08:15",
        "2024-03-13 0800-0815",
        "2024-03-01 9:00-9:15 EST",
        "08:00-08:15 13/03/2024",
        "2024-03-01 08:00:00.000-08:15:00.000",
        "2024-03-01 09:00-10:00 UTC",
        "03/13 0800",
        "03-13 08",
        "2024-03-13 UTC-5",
        "2024-03-13 -05:00",
        "2024-03-13 08:00:00+12ms",
        "2024-03-13 08:00 AT",
    ] {
        times(&[cell], "").fails(1, &["line 2"]);
    }
    assert!(!times(&["13.03.2024 14:00-14:15"], "").fails(1, &[]).err.contains("it fits"));
    let cells = ["13/3 2024", "2024-03-13T08:00-03:30", "2024-03-13 13:00:00.5 +0000 UTC m=+0.001"];
    assert_eq!(read(times(&cells, "")), "2024-03-13T00:00:00Z 2024-03-13T11:30:00Z 2024-03-13T13:00:00.5Z");
    times(&["08.15.30"], "").says(&["year last"]).ok();
    times(&["2024 m=5"], "--time-format '%Y m=%s'").fails(1, &["one value"]);
    for name in ["Etc/GMT+5", "GMT Standard Time", "America/New_York", "ET", "UTC+05.30"] {
        let (cell, pattern) = (format!("2024-07-13 08:00 {name}"), format!("--time-format '%F %R {name}'"));
        times(&[&cell], &pattern).says(&["is plain text"]).ok();
        assert_eq!(read(times(&[&cell], &format!("{pattern} --timezone UTC+1"))), "2024-07-13T07:00:00Z");
    }
}

#[test]
fn an_abbreviation_is_read_in_the_zone_that_has_it() {
    let cells = ["2024-10-27 02:30:00.5 CEST", "Sun Oct 27 02:30:00 CET 2024"];
    assert_eq!(
        read(times(&cells, "--timezone Europe/Berlin")),
        "2024-10-27T00:30:00.5Z 2024-10-27T01:30:00Z"
    );
    times(&cells, "").fails(1, &["CEST is read if --timezone"]);
    times(&cells, "--timezone Europe/London").fails(1, &["has no CEST for --timezone"]);
    let (java, zone) = (["Fri Mar 01 08:00:00 SGT 2024"], "--timezone Asia/Singapore");
    let pattern = "'%a %b %d %H:%M:%S SGT %Y'";
    times(&java, zone).fails(1, &["has no SGT", pattern]);
    assert_eq!(read(times(&java, &format!("{zone} --time-format {pattern}"))), "2024-03-01T00:00:00Z");
    times(&["2024-07-01 08:00 CET"], "--timezone Europe/Berlin").fails(1, &["line 2"]);
    let spelled = "--time-format '%F %R CET' --timezone Europe/Berlin";
    let ran = times(&["2024-10-27 02:30 CET"], spelled);
    assert_eq!((ran.err.clone(), read(ran)), (String::new(), "2024-10-27T01:30:00Z".into()));
    times(&["2024-07-01 08:00 CET"], spelled).says(&["--timezone counts"]).ok();
    times(&["2024-07-01 08:00 CET"], "--time-format '%F %R %Q'").fails(1, &["Europe/Oslo"]);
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
fn the_column_of_a_condition_has_one_order_of_day_and_month() {
    let job = "--time t --rows all --stat 'count(where=due>2024-01-15)'";
    let with_pattern = |dues: [&str; 2]| {
        let log = format!("t,due\n13/01/2024,{}\n14/01/2024,{}\n", dues[0], dues[1]);
        replay(log, &format!("{job} --time-format %d/%m/%Y"))
    };
    assert_eq!(read(with_pattern(["01/20/2024", "01/02/2024"])), "1 1");
    assert_eq!(read(with_pattern(["01/02/2024", "02/01/2024"])), "1 1");
    with_pattern(["01/02/2024", "01/20/2024"]).fails(1, &["line 3", "order"]);
    let ambiguous = replay("t,due\n2024-01-01,01/02/2024\n", job).fails(1, &["`due`", "year first"]);
    assert!(!ambiguous.err.contains("it fits"));
}

#[test]
fn a_suggestion_covers_a_month_and_leaves_out_a_fraction_of_an_hour() {
    for log in ["d,h,m,v\n2024-03-01,8,30,1\n", "{\"d\":\"2024-03-01\",\"h\":8,\"m\":30}\n"] {
        replay(log, "--time d,h,m --rows 1 --stat count()").fails(2, &["`d,h,m`", "or in two"]);
    }
    for cells in [&["13/03/2024 0800-0900"][..], &["01/03/2024 08:00-09:00"], &["2024-03-01T08:00Z", "12"]] {
        assert!(!times(cells, "").fails(1, &[]).err.contains("it fits"), "{cells:?}");
    }
    times(&["2025-W01"], "").fails(1, &["'%G-W%V'"]);
    replay("y,m\n2024,3\n", "--time y,m --rows 1 --stat count()").fails(1, &["'%Y %m'"]);
    times(&["Jan-23"], "").fails(1, &["'%b-%d' as 23 Jan and '%b-%y' as 1 Jan 2023"]);
    let ran = replay("d,h\n2024-03-01,8.25\n", "--time d,h --rows 1 --stat count()").fails(1, &["line 2"]);
    assert!(!ran.err.contains("it fits"));
}

#[test]
fn a_date_before_a_clock_may_be_its_midnight() {
    let job = "--time d,c --rows 1 --stat count()";
    let out = replay("d,c\n2024-03-01 00:00:00,08:00\n2024-03-02T00:00:00.000,09:00\n", job).ok();
    assert!(out.contains("2024-03-01T08:00:00Z") && out.contains("2024-03-02T09:00:00Z"), "{out}");
    assert!(replay("d,c\n3/13/2024 12:00:00 AM,08:30\n", job).ok().contains("2024-03-13T08:30:00Z"));
    for date in ["2024-03-01 01:00:00", "2024-03-01 12:00:00", "2024-03-01T00:00:00Z"] {
        replay(format!("d,c\n{date},08:00\n"), job).fails(1, &["line 2", "a midnight with no zone"]);
    }
    for row in ["01/03/2024 00:00:00,08:00", "01/03/2024,8"] {
        let log = format!("d,c\n{row}\n");
        replay(&log, job).fails(1, &["'%d/%m/%Y %H:%M' as 1 Mar 2024 08:00:00"]);
        assert!(
            replay(&log, &format!("{job} --time-format '%d/%m/%Y %H:%M'")).ok().contains("03-01T08:00:00Z")
        );
    }
}

#[test]
fn half_a_character_in_json_is_reported_by_its_field() {
    replay(r#"{"user":"anna","name":"cut \ud83d"}"#, "--rows 1 --stat distinct(name)")
        .fails(1, &["`name`", "surrogate"]);
}

#[test]
fn under_a_calendar_any_time_with_no_zone_gets_a_warning() {
    let warns = |rows: &str, condition: &str| {
        let job = "--time t --calendar Europe/Berlin --window 1d --every 1d";
        let ran = replay(
            format!("t,due\n2024-03-01T08:00Z,\n{rows}"),
            &format!("{job} --stat 'count(where={condition})'"),
        );
        assert_eq!(ran.status, Some(0));
        ran.err.contains("add --timezone Europe/Berlin")
    };
    let zoned = "due>2024-03-02T00:00+01:00";
    assert!(!warns("2024-03-01T09:00Z,2024-03-01T09:00Z\n", zoned));
    assert!(warns("2024-03-01 09:00,\n", zoned) && warns("1 Mar 2024 09:00,\n", zoned));
    assert!(warns("2024-03-01T09:00Z,2024-03-01 23:30\n", zoned));
    assert!(warns("", "t>=2024-03-02"));
}

#[test]
fn a_midnight_stays_before_a_column_that_is_no_clock() {
    for (cell, end, time) in
        [("+01:00", "%:z", "2024-03-01T23:00:00Z"), ("250", "%3f", "2024-03-02T00:00:00.25Z")]
    {
        let job = format!("--time a,b --time-format '%F %T {end}' --rows 1 --stat count()");
        assert!(replay(format!("a,b\n2024-03-02 00:00:00,{cell}\n"), &job).ok().contains(time), "{cell}");
    }
}
