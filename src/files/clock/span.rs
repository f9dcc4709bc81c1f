//! Spans of time, and how long they are in the unit of a time column.

use std::fmt::{self, Display};
use std::str::FromStr;

use super::instant::{BILLION, Instant};
use crate::files::failure::{Result, quoted, usage};

const DAY: i128 = 86_400 * BILLION;

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum TimeUnit {
    S,
    Ms,
    Us,
    Ns,
}

/// A plain number such as `500`, or a duration such as `1h30m`.
#[derive(Clone, Debug, PartialEq)]
pub struct Span {
    text: String,
    /// Of the number, or of a second.
    billionths: i128,
    has_unit: bool,
}

impl FromStr for Span {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let span = |billionths, has_unit| Self { text: text.into(), billionths, has_unit };
        let plain = Instant::parse(text.trim()).filter(|number| number.whole >= 0);
        let parsed = plain
            .map(|number| span(number.total_billionths(), false))
            .or_else(|| Some(span(nanoseconds(text)?, true)));
        parsed.ok_or_else(|| {
            format!(
                "{} is no span: write a number, or a duration such as 200ms, 90s, 1h30m or 7d",
                quoted(text)
            )
        })
    }
}

fn nanoseconds(text: &str) -> Option<i128> {
    let (mut rest, mut total) = (text.trim(), None::<i128>);
    while !rest.is_empty() {
        let (number, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && c != '.')?);
        let after = after.trim_start();
        let (unit, after) = after.split_at(after.find(|c: char| !c.is_alphabetic()).unwrap_or(after.len()));
        let unit = match unit {
            "ns" => 1,
            "us" | "µs" => 1_000,
            "ms" => 1_000_000,
            "s" | "sec" | "second" | "seconds" => BILLION,
            "m" | "min" | "minute" | "minutes" => 60 * BILLION,
            "h" | "hour" | "hours" => 3_600 * BILLION,
            "d" | "day" | "days" => DAY,
            "w" | "week" | "weeks" => 7 * DAY,
            _ => return None,
        };
        let part = Instant::parse(number)?.total_billionths().checked_mul(unit)? / BILLION;
        (rest, total) = (after.trim_start(), Some(total.unwrap_or(0).checked_add(part)?));
    }
    total
}

impl Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Span {
    /// So many days of 24 hours, which errors call by `text`.
    pub fn of_days(text: &str, days: i64) -> Self {
        Self { text: text.into(), billionths: i128::from(days) * DAY, has_unit: true }
    }

    pub fn is_whole_days(&self) -> bool {
        self.has_unit && self.billionths % DAY == 0
    }

    /// The span as a number of rows.
    pub fn rows(&self) -> Result<i64> {
        match Instant::from_billionths(self.billionths) {
            Some(Instant { whole, billionths: 0 }) if !self.has_unit => Ok(whole),
            _ => usage!("{} is not a number of rows, as it must be with --rows", quoted(&self.text)),
        }
    }

    pub fn wall_clock(text: &str) -> Result<std::time::Duration, String> {
        let nanoseconds = nanoseconds(text).and_then(|total| u64::try_from(total).ok());
        nanoseconds.map(std::time::Duration::from_nanos).ok_or("write a duration such as 200ms or 30s".into())
    }
}

/// What the time column holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TimeKind {
    /// There is none, and a row's number stands in.
    Rows,
    Numbers(Option<TimeUnit>),
    Dates,
}

impl TimeKind {
    /// For a column with no time in it, whatever the spans fit.
    pub fn fitting(spans: &[Span], unit: Option<TimeUnit>) -> Self {
        if unit.is_none() && spans.iter().any(|span| span.has_unit) {
            Self::Dates
        } else {
            Self::Numbers(unit)
        }
    }

    /// A span in the unit of the time column.
    pub fn length(self, span: &Span) -> Result<Instant> {
        let billionths = match (self, span.has_unit) {
            (Self::Rows, _) => return usage!("a span of time, such as {}, needs --time", quoted(&span.text)),
            (Self::Dates, true) | (Self::Numbers(_), false) => Some(span.billionths),
            (Self::Numbers(Some(unit)), true) => span.billionths.checked_mul(1000i128.pow(unit as u32)),
            _ if span.billionths == 0 => Some(0),
            (Self::Dates, false) => {
                return usage!(
                    "the times are dates, so the span {span} needs a unit, as in {span}s (--time-unit is for times that are plain numbers)"
                );
            }
            (Self::Numbers(None), true) => {
                return usage!(
                    "the times are plain numbers, so the span {span} needs --time-unit s, ms, us or ns (or --time-format, if they are dates such as 20240301)"
                );
            }
        };
        billionths
            .and_then(Instant::from_billionths)
            .map_or_else(|| usage!("the span {span} is too long"), Ok)
    }
}
