//! How to read a log. Each option is the command's flag of the same name, which docs/input.md explains.

use std::sync::Arc;

use encoding_rs::Encoding;
use jiff::civil::Date;

use crate::files::clock::{Clock, Span, TimeUnit};
use crate::files::failure::Result;
use crate::window::Periodic;

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub lateness: Option<Span>,
    /// With `--grace`, the window from the ends of whose periods lateness counts.
    pub periods: Option<Periods>,
    pub max_jump: Option<Span>,
    pub on_error: OnError,
    pub missing: Vec<String>,
    pub time_unit: Option<TimeUnit>,
    pub time_format: Option<String>,
    /// Of the struct that each row becomes, if it does.
    pub field_types: Option<String>,
    pub base_date: Option<Date>,
    pub timezone: Option<String>,
    /// The zone of the windows. Times that name no zone may be meant to be in it.
    pub calendar: Option<String>,
    pub time_decimals: Option<u32>,
    /// Whether there may be spans of time that the input is not told of, as a library's job has.
    pub has_other_spans: bool,
    pub decimal: Option<Decimal>,
    pub delimiter: Option<u8>,
    pub quote: Option<Quoting>,
    pub encoding: Option<&'static Encoding>,
    pub no_header: bool,
}

/// A window, once the ticks are known.
#[derive(Clone)]
pub struct Periods(pub Arc<dyn Fn(&Clock) -> Result<Periodic> + Send + Sync>);

impl std::fmt::Debug for Periods {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Periods")
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum OnError {
    /// End the run, naming its file, line, column and text
    #[default]
    Stop,
    /// Leave it out, and count it in a warning
    Skip,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Decimal {
    #[cfg_attr(feature = "cli", value(alias = "."))]
    Point,
    #[cfg_attr(feature = "cli", value(alias = ","))]
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Quoting {
    /// Up to its closing quote, with "" for a quote
    Double,
    /// The same, and with \" for a quote and \\ for a backslash
    Backslash,
    /// Quotes are text like any other
    None,
}

pub fn can_be_delimiter(byte: u8) -> bool {
    byte.is_ascii() && !b"\"\r\n\0".contains(&byte)
}
