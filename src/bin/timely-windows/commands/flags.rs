//! The flags that `replay` and `compare` share.

use clap::Args;

use crate::shape::Shape;
use timely_windows::files::clock::Span;
use timely_windows::files::input::Columns;

#[derive(Args)]
pub struct ColumnFlags {
    /// The column of date-times or numbers, or DATE,CLOCK for two [default: the order of the input]
    #[arg(long, value_name = "COL")]
    pub time: Option<String>,
    /// Keep a window for each value of these columns [default: one stream]
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    pub key: Vec<String>,
}

impl ColumnFlags {
    /// With no fields yet: each statistic adds those that it reads.
    pub fn columns(&self) -> Columns {
        Columns { time: self.time.clone(), key: self.key.clone(), ..Columns::default() }
    }
}

// The size is not here, since `compare` takes a list of them.
#[derive(Args)]
pub struct ShapeFlags {
    /// Answer once in each period of time or of rows, and not for each row
    #[arg(long, value_name = "SPAN|N")]
    pub every: Option<Span>,
    /// Move each refresh later by this much
    #[arg(long, value_name = "SPAN|N", requires = "every")]
    offset: Option<Span>,
    /// Forget a key's rows when more than SPAN passes without one
    #[arg(long, value_name = "SPAN", conflicts_with = "window", requires = "time")]
    idle_timeout: Option<Span>,
}

impl ShapeFlags {
    pub fn of_size(&self, size: Span, is_over_rows: bool) -> Shape {
        let Self { every, offset, idle_timeout } = self;
        Shape {
            size,
            is_over_rows,
            every: every.clone(),
            offset: offset.clone(),
            idle_timeout: idle_timeout.clone(),
        }
    }
}
