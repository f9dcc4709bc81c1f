//! Reads the time column, and other columns of date-times.

use multiversion::multiversion;

use super::{Decoder, Faults};
use crate::files::clock::{Instant, TimeKind};
use crate::files::columns::Numbers;
use crate::files::input::cells::{Cells, Place};
use crate::files::input::conventions::Question;
use crate::files::input::dates::iso::IsoReader;
use crate::files::input::dates::{AMBIGUOUS, OTHER_ORDER, UNREADABLE};
use crate::files::input::doubts::Doubt;
use crate::files::input::plain::{POWERS, Plain, digits};
use crate::files::input::reader::PointIs;
use crate::files::input::sheet::Column;
use crate::files::input::times::{Count, Reading, Times};
use crate::files::input::{Moment, Role, number, typed_times};

const NUMBER: &str = "a time that is a number, as the first is, and fits in 64 bits";
const PRESUMED_NUMBER: &str = "a number, since the first rows have no time and no span has a unit (with --time-format, times are dates)";
const NOT_MISSING: &str = "a time other than those that --missing names";

impl Decoder<'_> {
    /// A date that `--missing` names is no time. A number stays one, since times that count up pass most numbers.
    pub fn times(&self) -> Times {
        let times = self.times_as_written();
        let named = match self.input.time_kind {
            TimeKind::Rows => Vec::new(),
            TimeKind::Numbers(_) => {
                self.input.options.missing.iter().filter_map(|word| Instant::parse(word)).collect()
            }
            TimeKind::Dates => {
                self.dates_named_missing(0, |word, order| self.input.calendar.parse(word, || Some(order)))
            }
        };
        let halves = self.rows_with_a_missing_half();
        let is_named = |row| {
            times.get(row).is_ok_and(|time| named.contains(&time)) || halves.binary_search(&row).is_ok()
        };
        if (named.is_empty() && halves.is_empty())
            || self.input.doubts.has_warned(Doubt::MissingTime)
            || !(0..times.len()).any(is_named)
        {
            return times;
        }
        if self.input.time_kind == TimeKind::Dates {
            let read = |row| if is_named(row) { Err(NOT_MISSING) } else { times.get(row) };
            return Times::Each((0..times.len()).map(read).collect());
        }
        self.input.doubts.warn_once(Doubt::MissingTime, || {
            "a time is a number that --missing names, and is taken as a time all the same".into()
        });
        times
    }

    /// Each word of `--missing` in the column's order of day and month, or else in any that fits. Call it
    /// once the cells have been read.
    fn dates_named_missing(&self, column: usize, parse: impl Fn(&str, bool) -> Reading) -> Vec<Instant> {
        let day_first = self.source.conventions[column].settled(Question::DayFirst).flatten();
        let readings = |word: &String| match day_first.map(|order| parse(word, order)) {
            Some(Ok(time)) => [Some(time), None],
            _ => [false, true].map(|order| parse(word, order).ok()),
        };
        self.input.options.missing.iter().flat_map(readings).flatten().collect()
    }

    /// Those of a time in two columns whose date or clock `--missing` names.
    fn rows_with_a_missing_half(&self) -> Vec<usize> {
        // A plain number stays an hour.
        let words = self.input.options.missing.iter().filter(|word| number::readings(word) == [None, None]);
        let words = Vec::from_iter(words.map(|word| word.trim()).filter(|word| !number::is_missing(word)));
        let [.., dates, clocks] = &self.sheet.columns[..] else { return Vec::new() };
        if words.is_empty() || !self.source.recipe.has_time_in_two {
            return Vec::new();
        }
        let (dates, clocks) = (dates.cells(), clocks.cells());
        let named_days = Vec::from_iter(words.iter().filter_map(|word| Moment::parse(word)));
        let is_named = |row: &usize| {
            [dates.get(*row), clocks.get(*row)].iter().any(|cell| words.contains(&cell.trim()))
                || (!named_days.is_empty()
                    && Moment::parse(dates.get(*row)).is_some_and(|day| named_days.contains(&day)))
        };
        (0..self.sheet.rows).filter(is_named).collect()
    }

    /// How each date-time of a field compares with `moment`.
    pub(super) fn orders(&self, column: usize, moment: Moment, faults: &mut Faults) -> Numbers {
        let (content, calendar) = (self.column(column), &self.input.calendar);
        let typed =
            if let Column::Typed(typed) = &*content { typed_times::dates(typed, calendar) } else { None };
        let times = typed.unwrap_or_else(|| self.dates(column, &content.cells()));
        let other = calendar.instant_of(moment);
        let parse = |text: &str, order| calendar.parse_other(text, || Some(order), || true);
        let named = self.dates_named_missing(column, parse);
        let order = |row| match times.get(row) {
            Ok(time) if named.contains(&time) => f64::NAN,
            Ok(time) => f64::from(time.cmp(&other) as i8),
            Err(expected) => {
                // A program may write its date for none in another order than the column's.
                let cell = content.cell(row);
                let is_named = |order| parse(&cell, order).is_ok_and(|time| named.contains(&time));
                if !(number::is_missing(&cell) || is_named(false) || is_named(true)) {
                    faults.note(row, Some(column), for_a_condition(expected));
                }
                f64::NAN
            }
        };
        Numbers { floats: (0..times.len()).map(order).collect(), exact: Vec::new() }
    }

    fn times_as_written(&self) -> Times {
        let kind = self.input.time_kind;
        if kind == TimeKind::Rows {
            let first = self.first_row as i64 + 1;
            return Times::Counts { counts: (first..first + self.sheet.rows as i64).collect(), decimals: 0 };
        }
        let column = &*self.input.as_times(&self.sheet.columns[0]);
        if let Column::Typed(typed) = column
            && let Some(times) = self.input.typed_times(typed)
        {
            return times;
        }
        let cells = column.cells();
        match column {
            _ if kind == TimeKind::Dates => self.dates(0, &cells),
            // No convention bears on the text of a typed value.
            Column::Typed(_) => Times::Each(
                cells.iter().map(|cell| self.time_of(cell).ok_or_else(|| self.in_place_of(cell))).collect(),
            ),
            _ => self.numeric_times(&cells),
        }
    }

    fn dates(&self, column: usize, cells: &Cells) -> Times {
        let (text, calendar) = (cells.text.as_bytes(), &self.input.calendar);
        let day_first = || self.input.convention(self.source, column, Question::DayFirst);
        let general = |cell: &str| match self.source.wanted[column].1 {
            Role::Time if self.input.options.missing.iter().any(|word| word.trim() == cell.trim()) => {
                Err(NOT_MISSING)
            }
            Role::Time => calendar.parse(cell, day_first),
            _ => calendar.parse_other(cell, day_first, || {
                self.input.convention(self.source, column, Question::HasMonths) == Some(true)
            }),
        };
        if calendar.has_pattern() {
            return Times::Each(cells.iter().map(general).collect());
        }
        let mut iso = IsoReader::new(calendar);
        read(cells, |place| iso.read(text, place), &general)
    }

    fn numeric_times(&self, cells: &Cells) -> Times {
        let text = cells.text.as_bytes();
        let is_json = self.source.reader.point_is() == PointIs::CertainIfBare;
        let quick = |place: Place| {
            let time = Plain::at(text, place)?.count()?;
            let is_bare = || is_json && cells.is_bare(place);
            (time.decimals != 3 || is_bare() || self.is_plain(0, &cells.text[place.range()])).then_some(time)
        };
        whole_numbers(cells).unwrap_or_else(|| {
            let times = read(cells, quick, &|cell| self.odd_time(cell));
            self.warn_of_marks(0, cells);
            times
        })
    }

    #[inline(never)]
    fn odd_time(&self, text: &str) -> Reading {
        match self.time_of(text) {
            Some(time) if self.is_plain(0, text) => Ok(time),
            _ => self.time_of(&self.respelled(0, text, self.in_place_of(text))?).ok_or(NUMBER),
        }
    }

    /// Further decimals are the noise of a float, unless they are much of the time, as in an oscilloscope's trace.
    fn time_of(&self, plain: &str) -> Option<Instant> {
        let time = Instant::parse(plain)?;
        let is_rounded = |float: f64| (float * 1e9 - time.total_billionths() as f64).abs() > 0.01;
        if time.total_billionths().abs() < 1000 && plain.parse().is_ok_and(is_rounded) {
            self.input.doubts.warn_once(Doubt::FineTime, || {
                "times are rounded to nine decimals, and some have more; write them in a finer unit".into()
            });
        }
        Some(time)
    }

    /// What was expected of a time that is no number.
    fn in_place_of(&self, text: &str) -> &'static str {
        match self.input.first_time {
            Some(_) => NUMBER,
            None if Moment::is_one(text) => PRESUMED_NUMBER,
            None => UNREADABLE,
        }
    }
}

/// What was expected of a time, without the advice that holds only for the time column.
fn for_a_condition(expected: &'static str) -> &'static str {
    match expected {
        UNREADABLE => "a date-time, since where= compares it with one (double quotes there compare text)",
        AMBIGUOUS => {
            "a date whose day and month can be told apart, by another in its column or by the time column's pattern (else write it with the year first)"
        }
        OTHER_ORDER => "a date with day and month in the order of the column's others",
        other => other,
    }
}

/// The times, if all are digits and nothing else.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt"))]
fn whole_numbers(cells: &Cells) -> Option<Times> {
    let (text, mut counts) = (cells.text.as_bytes(), vec![0; cells.len()]);
    for (count, place) in counts.iter_mut().zip(&cells.places) {
        *count = digits(text, place.start as usize, place.len())?.try_into().ok()?;
    }
    Some(Times::Counts { counts, decimals: 0 })
}

/// Reads each cell by `quick`, or else by `general`. The times stay counts for as long as they can.
fn read(
    cells: &Cells,
    mut quick: impl FnMut(Place) -> Option<Count>,
    general: &dyn Fn(&str) -> Reading,
) -> Times {
    let (mut counts, mut decimals) = (Vec::with_capacity(cells.len()), 0);
    let mut readings = Vec::new();
    for (row, &place) in cells.places.iter().enumerate() {
        match quick(place) {
            Some(time) if readings.is_empty() && time.decimals == decimals => counts.push(time.units),
            Some(time) if readings.is_empty() && push_rescaled(&mut counts, &mut decimals, time) => {}
            time => {
                if readings.is_empty() {
                    readings.extend(counts.iter().map(|&count| Ok(Instant::of_count(count, decimals))));
                }
                readings.push(time.map_or_else(|| general(cells.get(row)), |time| Ok(time.instant())));
            }
        }
    }
    if readings.is_empty() { Times::Counts { counts, decimals } } else { Times::Each(readings) }
}

/// Adds a time to counts of another unit, and says so, if all fit in the finer of the two.
fn push_rescaled(counts: &mut Vec<i64>, decimals: &mut u32, time: Count) -> bool {
    let step = POWERS[time.decimals.abs_diff(*decimals) as usize] as i64;
    if time.decimals < *decimals {
        return time.units.checked_mul(step).map(|units| counts.push(units)).is_some();
    }
    let all_fit = counts.iter().all(|count| count.checked_mul(step).is_some());
    if all_fit {
        counts.iter_mut().for_each(|count| *count *= step);
        counts.push(time.units);
        *decimals = time.decimals;
    }
    all_fit
}
