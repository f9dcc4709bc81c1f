//! Times in the spellings that need no pattern, and their zones.

use super::{read, times};
use crate::support::{Folder, last_column, replay};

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

#[test]
fn a_pattern_reads_the_end_of_a_day() {
    let flags = "--time-format %d/%m/%yT%H:%M";
    assert_eq!(read(times(&["24/03/24T24:00"], flags)), "2024-03-25T00:00:00Z");
    assert_eq!(read(times(&["24:00_01/03/2024"], "--time-format %R_%d/%m/%Y")), "2024-03-02T00:00:00Z");
    for cell in ["24/03/24T24:01", "24/03/24T24:24", "31/02/24T00:24"] {
        times(&[cell], flags).fails(1, &["line 2"]);
    }
}

#[test]
fn a_week_has_to_lie_in_its_month() {
    let flags = "--time-format %Y-%m-W%W";
    times(&["2024-03-W1"], flags).fails(1, &["weeks of a year"]);
    assert_eq!(read(times(&["2024-03-W9"], flags)), "2024-02-26T00:00:00Z");
}

#[test]
fn a_number_that_is_named_as_missing_does_not_make_dates_numbers() {
    assert_eq!(read(times(&["-1", "2024-03-01"], "--missing=-1 --on-error skip")), "2024-03-01T00:00:00Z");
}

#[test]
fn a_date_that_has_lost_its_zero_is_blamed_for_that() {
    for cell in ["1012024", "1032024"] {
        times(&[cell], "--time-format %d%m%Y").fails(1, &["every digit"]);
    }
}

#[test]
fn an_offset_may_not_contradict_the_abbreviation_before_it() {
    let flags = "--timezone America/New_York";
    times(&["2024-03-01 08:00:00 EST+5"], flags).fails(1, &["expected a date-time"]);
    assert!(times(&["2024-03-01 08:00:00 EST-0500"], flags).ok().contains("T13:00:00Z"));
}
