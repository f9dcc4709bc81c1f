//! The flags that say how to read a log.

use clap::Args;
use encoding_rs::Encoding;
use jiff::civil::Date;

use timely_windows::files::clock::{Span, TimeUnit};
use timely_windows::files::input::options::{Decimal, OnError, Options, Quoting, can_be_delimiter};

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Input")]
pub struct InputFlags {
    /// Read in one pass, and leave out a row that is more than SPAN older than the newest before it
    #[arg(long, value_name = "SPAN")]
    pub lateness: Option<Span>,
    /// Leave out a row that is more than SPAN ahead of all before it
    #[arg(long, value_name = "SPAN")]
    pub max_jump: Option<Span>,
    /// What a bad row does
    #[arg(long, value_enum, default_value_t)]
    pub on_error: OnError,
    /// More text that means a missing value, in any column but a time that is a number. May be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub missing: Vec<String>,
    /// The unit of times that are plain numbers, so that spans can be written as 1h30m
    #[arg(long, value_enum, value_name = "UNIT")]
    pub time_unit: Option<TimeUnit>,
    /// A strftime pattern for the times, such as '%d/%m/%Y %H:%M'
    #[arg(long, value_name = "PATTERN")]
    pub time_format: Option<String>,
    /// For a --time-format with no year or no date: the first day that a time can be on
    #[arg(long, value_name = "DATE", requires = "time_format")]
    pub base_date: Option<Date>,
    /// The zone of date-times that name none, such as Europe/Berlin or UTC+1 [default: UTC]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    pub timezone: Option<String>,
    /// Keep this many decimals of each time, and cut the rest [default: all]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(0..=9))]
    pub time_decimals: Option<u32>,
    /// The decimal mark [default: settled from each column]
    #[arg(long, value_enum, value_name = "MARK")]
    pub decimal: Option<Decimal>,
    /// The separator of fields: one character, `tab` or `space` [default: detected]
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    pub delimiter: Option<u8>,
    /// How a field that starts with a quote is read [default: detected, but never `none`]
    #[arg(long, value_enum, value_name = "STYLE")]
    pub quote: Option<Quoting>,
    /// The encoding of the text, such as utf-8, shift_jis or windows-1250 [default: detected]
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    pub encoding: Option<&'static Encoding>,
    /// The first row is data. Columns go by number, from 1
    #[arg(long)]
    pub no_header: bool,
}

impl InputFlags {
    pub fn options(&self) -> Options {
        let flags = self.clone();
        Options {
            lateness: flags.lateness,
            periods: None,
            calendar: None,
            max_jump: flags.max_jump,
            on_error: flags.on_error,
            missing: flags.missing,
            time_unit: flags.time_unit,
            time_format: flags.time_format,
            field_types: None,
            base_date: flags.base_date,
            timezone: flags.timezone,
            time_decimals: flags.time_decimals,
            has_other_spans: false,
            decimal: flags.decimal,
            delimiter: flags.delimiter,
            quote: flags.quote,
            encoding: flags.encoding,
            no_header: flags.no_header,
        }
    }
}

fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | br"\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[byte] if can_be_delimiter(byte) => Ok(byte),
        _ => Err("give one ASCII character that is no quote or line break, or `tab`"),
    }
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or("there is no encoding of that name; names are those of the web, such as latin1, windows-1251 and shift_jis")
}
