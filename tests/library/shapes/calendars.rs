//! Calendar windows, against edges that are found by watching a wall clock.

use jiff::civil::{Date, date};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp, ToSpan};
use rand::RngExt;
use timely_windows::{Calendar, Grid, Tick};

use super::oracle::{Rule, Unit};
use super::{Shape, check, records, steps_within};
use crate::support::{Rng, seeded};

const TIME: Unit = Unit { is_rows: false, timeout: None };
const HOUR: i64 = 3_600;

/// Zones, each with a day on which its clocks did something odd.
const ODD_DAYS: [(&str, Date); 7] = [
    ("Europe/Berlin", date(2025, 3, 30)),
    ("America/New_York", date(2013, 11, 3)),
    // Midnight is skipped.
    ("America/Sao_Paulo", date(2018, 11, 4)),
    // Midnight comes twice.
    ("America/Havana", date(2023, 11, 5)),
    // The whole day is skipped.
    ("Pacific/Apia", date(2011, 12, 30)),
    // The clocks move by half an hour.
    ("Australia/Lord_Howe", date(2024, 4, 7)),
    // Far ahead, in a leap year.
    ("Europe/London", date(9600, 3, 1)),
];

struct Wall {
    zone: TimeZone,
    offset: i64,
}

impl Wall {
    /// The first quarter of an hour in which the clock has reached the day.
    fn start_of(&self, day: Date) -> i64 {
        let shown = day.at(0, 0, 0, 0) + SignedDuration::from_secs(self.offset);
        let in_utc = TimeZone::UTC.to_timestamp(shown).unwrap().as_second();
        let has_reached =
            |second: &i64| self.zone.to_datetime(Timestamp::from_second(*second).unwrap()) >= shown;
        (in_utc - 16 * HOUR..).step_by(900).find(has_reached).unwrap()
    }
}

/// A grid, with whether a day starts one of its periods, and their length.
fn periods(rng: &mut Rng, calendar: Calendar) -> (Grid, impl Fn(&Date) -> bool + use<>, jiff::Span) {
    let (count, unit) = (rng.random_range(1..=3), rng.random_range(0..4));
    let starts = move |day: &Date| {
        let days = day.duration_since(date(1970, 1, 1)).as_hours() / 24;
        let months = 12 * (i64::from(day.year()) - 1970) + i64::from(day.month()) - 1;
        [days % count == 0, (days - 4) % (7 * count) == 0, day.day() == 1 && months % count == 0, true][unit]
    };
    let (grid, length) = match unit {
        0 => (calendar.days(count), count.days()),
        1 => (calendar.weeks(count), count.weeks()),
        2 => (calendar.months(count), count.months()),
        _ => (calendar.days(1), 1.day()),
    };
    (grid.unwrap(), starts, length)
}

#[test]
fn calendar_windows_equal_recomputation_around_odd_days() {
    for (seed, (name, odd_day)) in (0..84).zip(ODD_DAYS.into_iter().cycle()) {
        let (rng, calendar) = (&mut seeded(seed), Calendar::new(name, Tick::SECOND).unwrap());
        let offset = [0, 0, 5 * HOUR / 2, -24 * HOUR][rng.random_range(0..4)];
        let wall = Wall { zone: TimeZone::get(name).unwrap(), offset };
        let ((size, starts_size, length), (steps, starts_step, step)) =
            (periods(rng, calendar), periods(rng, calendar));
        let days = || (-220..220).map(|days| odd_day + days.days());
        let edges = Vec::from_iter(days().filter(&starts_size).map(|day| wall.start_of(day)));
        let listed = |mut windows: Vec<(i64, i64)>| {
            windows.dedup_by_key(|(_, end)| *end);
            Rule::Listed { unit: TIME, windows, fills: false }
        };
        let ends = || days().filter(&starts_step);
        let shift = if step.get_months() == 0 { offset.div_euclid(24 * HOUR) } else { 0 }.days();
        let (shape, rule) = match seed / 7 % 6 {
            0 => (
                Shape::Periodic(size.offset(offset).tumbling()),
                listed(edges.windows(2).map(|two| (two[0], two[1])).collect()),
            ),
            1 => (
                Shape::Periodic(size.every(steps).unwrap().offset(offset)),
                listed(
                    ends()
                        .map(|day| (wall.start_of(day + shift - length - shift), wall.start_of(day)))
                        .collect(),
                ),
            ),
            2 => (
                Shape::Periodic(Grid::time(30 * HOUR).unwrap().every(steps.offset(offset)).unwrap()),
                listed(ends().map(|day| wall.start_of(day)).map(|end| (end - 30 * HOUR, end)).collect()),
            ),
            3 => (
                Shape::Periodic(size.offset(offset).so_far_every(11 * HOUR).unwrap()),
                listed(steps_within(&edges, 11 * HOUR)),
            ),
            4 => {
                let mut all = Vec::from_iter(ends().map(|day| wall.start_of(day)).chain(edges.clone()));
                all.sort_unstable();
                let so_far = |end: i64| Some((*edges.iter().rfind(|edge| **edge < end)?, end));
                (
                    Shape::Periodic(size.so_far_every(steps).unwrap().offset(offset)),
                    listed(all.into_iter().filter_map(so_far).collect()),
                )
            }
            _ => (Shape::Frame(size.offset(offset).so_far()), Rule::Since { unit: TIME, edges }),
        };
        let mut events = records(rng);
        let (middle, stride) = (events[events.len() / 2].time, [900, HOUR][rng.random_range(0..2)]);
        for event in &mut events {
            event.time = wall.start_of(odd_day) + (event.time - middle) * stride - event.value % 2;
        }
        check(seed, shape, &rule, &events);
    }
}

#[test]
fn a_calendar_refuses_what_it_cannot_mean() {
    let message = |error: timely_windows::Error| error.to_string();
    assert!(message(Calendar::new("Europe/Berln", Tick::SECOND).unwrap_err()).contains("Europe/Berln"));
    let [berlin, india] =
        ["europe/berlin", "+05:30"].map(|zone| Calendar::new(zone, Tick::NANOSECOND).unwrap());
    assert!(message(berlin.years(300).unwrap_err()).contains("2^63 ticks"));
    let days = berlin.days(1).unwrap();
    assert!(message(days.every(60).unwrap_err()).contains("days or longer"));
    assert!(message(days.every(india.days(1).unwrap()).unwrap_err()).contains("Europe/Berlin"));
    assert!(message(days.offset(9).every(days).unwrap_err()).contains("give that to the step"));
    assert!(message(days.offset_months(1).unwrap_err()).contains("of months"));
}

#[test]
fn days_reach_to_both_ends_of_time() {
    const DAY: i64 = 24 * HOUR;
    let shape = Shape::Periodic(Calendar::new("+01:00", Tick::SECOND).unwrap().days(1).unwrap().tumbling());
    let times = [i64::MIN + 9 * DAY, -1 << 50, 1 << 50, i64::MAX - 9 * DAY];
    let windows =
        times.map(|time| time - (time + HOUR).rem_euclid(DAY)).map(|start| (start, start + DAY)).into();
    let events = times.map(|time| timely_windows::Event::new(time, 0, 0, 1));
    check(0, shape, &Rule::Listed { unit: TIME, windows, fills: false }, &events);
}
