//! The lengths that a window's flags take: spans, units of the calendar, and `all`.

use std::fmt::{self, Display};
use std::str::FromStr;

use timely_windows::files::clock::Span;
use timely_windows::files::failure::quoted;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    Days,
    Weeks,
    Months,
}

/// A span, or a whole number of days, weeks, months, quarters or years.
#[derive(Clone, Debug)]
pub struct Extent {
    /// For months, the longest that they can be.
    pub span: Span,
    pub dates: Option<(i64, Unit)>,
}

impl FromStr for Extent {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (count, unit) =
            text.trim().split_at(text.trim().find(|c: char| !c.is_ascii_digit()).unwrap_or(0));
        let unit = match unit.trim() {
            "d" | "day" | "days" => Some((1, Unit::Days)),
            "w" | "week" | "weeks" => Some((1, Unit::Weeks)),
            "mo" | "month" | "months" => Some((1, Unit::Months)),
            "q" | "quarter" | "quarters" => Some((3, Unit::Months)),
            "y" | "year" | "years" => Some((12, Unit::Months)),
            _ => None,
        };
        let dates = count
            .parse::<i64>()
            .ok()
            .zip(unit)
            .map(|(count, (each, unit))| (count.saturating_mul(each), unit));
        let span = match dates {
            Some((months, Unit::Months)) => Span::of_days(text, months.saturating_mul(31)),
            _ => text
                .parse()
                .map_err(|error| format!("{error}, or with --calendar one such as 1mo, 1q or 1y"))?,
        };
        Ok(Self { span, dates })
    }
}

impl Extent {
    pub fn months(&self) -> Option<i64> {
        self.dates.filter(|(_, unit)| *unit == Unit::Months).map(|(count, _)| count)
    }

    /// Whether it has days or weeks, but is not just a whole number of one of them.
    pub fn is_partly_dates(&self) -> bool {
        let text = self.span.to_string();
        let mut units = text.split(|c: char| !c.is_alphabetic());
        self.dates.is_none() && units.any(|unit| unit.starts_with(['d', 'w']))
    }
}

/// The size of a window.
#[derive(Clone, Debug)]
pub enum Size {
    All,
    Of(Extent),
}

impl FromStr for Size {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text == "all" { Ok(Self::All) } else { text.parse().map(Self::Of) }
    }
}

/// An extent that may be negative.
#[derive(Clone, Debug)]
pub struct Signed {
    pub sign: i64,
    pub extent: Extent,
}

impl FromStr for Signed {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim().strip_prefix('-') {
            Some(rest) if rest.starts_with('-') => Err(format!("{} is no span", quoted(text))),
            Some(rest) => Ok(Self { sign: -1, extent: rest.parse()? }),
            None => Ok(Self { sign: 1, extent: text.parse()? }),
        }
    }
}

impl Display for Signed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.sign < 0 { "-" } else { "" }, self.extent.span)
    }
}
