//! `--time-format`, and the patterns that messages suggest.

use super::{read, times};
use crate::support::replay;

#[test]
fn months_years_weeks_and_clocks_by_themselves() {
    assert_eq!(
        read(times(&["2024-02", "Mar 2024", "04/2024"], "")).replace("-01T00:00:00Z", ""),
        "2024-02 2024-03 2024-04"
    );
    let cases = [
        ("20240301.0", "%Y%m%d", "2024-03-01T00:00:00Z"),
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
        "%H:%M:%S.%s",
        "%Y%m%d%H%m",
        "'%F %H:%M:%M'",
        "'%F %H.%M.%s'",
        "'%F %T %Z'",
        "%F%",
        "%F%J",
        "%FT%T.%3f.%3f",
        "'%Y %H'",
        "'%F %p'",
        "%F%c",
        "%Y-W%V",
    ] {
        times(&["2024-03-01"], &format!("--time-format {pattern}"))
            .fails(2, &["--time-format", "cannot be used"]);
    }
    for (cell, expected) in [
        ("01.02.2024 8:05 PM", "2024-02-01T20:05:00Z"),
        ("Mar 1 08:00:00", "1972-03-01T08:00:00Z"),
        ("13MAR23:08:15:45", "2023-03-13T08:15:45Z"),
    ] {
        let message = times(&[cell], "").fails(1, &["it fits '"]).err;
        let pattern = message.split_once("it fits '").unwrap().1.split('\'').next().unwrap();
        assert_eq!(read(times(&[cell], &format!("--time-format '{pattern}'"))), expected);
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
    replay("d,c\n2024-03-01 08:00:00,+02:00\n", job).fails(1, &["'%Y-%m-%d %H:%M:%S %:z'"]);
    replay("d,c\n2024-03-01 08:00:00,250\n", job).fails(1, &["' %f'"]);
}

#[test]
fn a_part_that_a_pattern_repeats_has_one_value() {
    for (cell, pattern) in [
        ("2024-03-01T08:20:00+01:00", "%FT%T+%H:%M"),
        ("2024-03-01/2024-03-07", "%F/%F"),
        ("2023-24", "%Y-%y"),
        ("1700000000-1700000600", "%s-%s"),
        ("2024_W10-W12", "%G_W%V-W%V"),
        ("2024_010-020", "%Y_%j-%j"),
        ("2024-03-01_08:00+01:00_+02:00", "%F_%R%:z_%:z"),
        ("08:00:05_100", "%T_%s"),
    ] {
        times(&[cell], &format!("--time-format {pattern}")).fails(1, &[cell, "repeats"]);
    }
    let named = times(&["2024/03/log-20240301-03PM"], "--time-format %Y/%m/log-%Y%m%d-%I%p");
    assert_eq!(read(named), "2024-03-01T15:00:00Z");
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
fn no_part_of_a_cell_that_a_pattern_names_is_passed_over() {
    for (cell, pattern, expected) in [
        ("2024-03-01 08:00 PM", "'%F %H:%M PM'", "2024-03-01T20:00:00Z"),
        ("2024-03-01 12:30am", "'%F %I:%Mam'", "2024-03-01T00:30:00Z"),
        ("2024-03-01 20:00 PM", "'%F %R PM'", "2024-03-01T20:00:00Z"),
        ("2024-03-01 8:00 p.m.", "'%F %H:%M p.m.'", "2024-03-01T20:00:00Z"),
        ("2024-03-01 8:00 p. m.", "'%F %I:%M %p'", "2024-03-01T20:00:00Z"),
        ("2024-03-01 下午8:00", "'%F 下午%H:%M'", "2024-03-01T20:00:00Z"),
        ("12:30 am 01.03.2024", "'%R am %d.%m.%Y'", "2024-03-01T12:30:00Z"),
        ("PM10 2024-03-01 08", "'PM10 %F %H'", "2024-03-01T08:00:00Z"),
        ("2024-03-01T08:00:00.123-0500", "%FT%T.%3N-0500", "2024-03-01T13:00:00.123Z"),
        ("2024-03-01 08:00:00.123 pm", "'%F %T.%N pm'", "2024-03-01T20:00:00.123Z"),
        ("2024-03-01T08:00+01", "%FT%R%z", "2024-03-01T07:00:00Z"),
        ("Fri Mar 1 08:00", "'%a %b %d %R' --base-date 2024-01-01", "2024-03-01T08:00:00Z"),
    ] {
        assert_eq!(read(times(&[cell], &format!("--time-format {pattern}"))), expected, "{pattern}");
    }
    times(&["Fri Mar 1 08:00"], "--time-format '%a %b %d %R' --base-date 2023-01-01").fails(1, &["weekday"]);
    times(&["Feb 29"], "--time-format '%b %d' --base-date 2023-01-01").fails(1, &["a day that exists"]);
    times(&["2024-07-13 08:00 CEST"], "--time-format '%F %R %Q'").fails(1, &["Europe/Oslo"]);
    times(&["2024-03-01 08:00 Pacific"], "--time-format '%F %R Pacific'").says(&["Pacific", "--timezone"]);
    times(&["2024-03-01 23:59:59"], "--time-format '%F 23:59:59'").says(&["midnight"]);
    replay("t\n18446744073709551615\n", "--time t --window 1h --stat count()").fails(1, &["63 bits"]);
    times(&["1700000000000"], "--time-format %s").fails(1, &["--time-unit"]);
    times(&["01 08:00"], "--time-format '%d %H:%M'").fails(2, &["needs its month"]);
}

#[test]
fn a_number_that_is_no_day_of_its_month_is_not_read_as_one() {
    for (cell, pattern) in [("15/03/2024", "%j/%m/%Y"), ("2024-03-15_100", "%F_%j")] {
        times(&[cell], &format!("--time-format {pattern}")).fails(1, &["day of the year"]);
    }
    assert!(times(&["2024-03-15_075"], "--time-format %F_%j").ok().contains("2024-03-15T"));
    for cell in ["Nov 2023-24", "April 2023/24", "2023-24 Apr"] {
        times(&[cell], "").fails(1, &[cell]);
    }
    assert!(times(&["2023-Nov-24"], "").ok().contains("2023-11-24T"));
}

#[test]
fn a_clock_that_runs_into_its_fraction_needs_its_zeros() {
    let read = |clock, fraction| {
        times(&[&format!("20240301_{clock}")], &format!("--time-format %Y%m%d_%H%M%S{fraction}"))
    };
    read("13000123", "%3f").fails(1, &["every digit"]);
    read("13000123", "%f").says(&["warning", "zeros"]).ok();
    for (clock, fraction) in [("013000123", "%3f"), ("013000123000", "%f"), ("013000.123", "%.f")] {
        let ran = read(clock, fraction);
        assert!(ran.err.is_empty() && ran.out.contains("T01:30:00.123Z"), "{ran:?}");
    }
}
