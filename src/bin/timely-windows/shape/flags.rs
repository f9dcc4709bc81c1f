//! The flags of a window but for its size, which `compare` takes a list of.

use clap::{Args, ValueEnum};
use timely_windows::Closed;
use timely_windows::files::clock::Span;

use super::extent::{Extent, Signed};

/// Those that a join takes too.
#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Periods")]
pub struct PeriodFlags {
    /// Answer once in each period of time or of rows, and not for each row
    #[arg(long, value_name = "SPAN|N")]
    pub every: Option<Extent>,
    /// Move each period later by this much, or earlier if it is negative
    #[arg(long, value_name = "SPAN|N", allow_hyphen_values = true)]
    pub offset: Option<Signed>,
    /// Take d, w, mo, q and y as days, weeks, months, quarters and years in ZONE, and print its times
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    pub calendar: Option<String>,
    /// Report the period so far: the window starts afresh at each multiple of its size
    #[arg(long)]
    pub cumulative: bool,
    /// Also report a key's empty windows, up to the last that has any key's row
    #[arg(long)]
    pub fill: bool,
    /// As --lateness, but a row is late only when its own period has been over for SPAN
    #[arg(long, value_name = "SPAN", conflicts_with = "lateness")]
    pub grace: Option<Span>,
}

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Edges")]
pub struct EdgeFlags {
    /// Move each row's window back by this much, or ahead if it is negative
    #[arg(long, value_name = "SPAN|N", allow_hyphen_values = true)]
    pub lag: Option<Signed>,
    /// Which edges of a row's window are inside it [default: right]
    #[arg(long, value_enum, value_name = "EDGES")]
    pub closed: Option<Edges>,
    /// Put each row in the middle of its window
    #[arg(long)]
    pub center: bool,
    /// Start a new session with a row that is SPAN or more after the first
    #[arg(long, value_name = "SPAN")]
    pub max_session: Option<Span>,
    /// Forget a key's rows when more than SPAN passes without one
    #[arg(long, value_name = "SPAN", conflicts_with_all = ["window", "session"], requires = "time")]
    pub idle_timeout: Option<Span>,
    /// Give no answer for a statistic that has fewer than N values. A count always answers
    #[arg(long, value_name = "N")]
    pub min_rows: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Edges {
    Right,
    Left,
    Both,
    #[value(alias = "neither")]
    None,
}

impl From<Edges> for Closed {
    fn from(edges: Edges) -> Self {
        match edges {
            Edges::Right => Self::Right,
            Edges::Left => Self::Left,
            Edges::Both => Self::Both,
            Edges::None => Self::None,
        }
    }
}
