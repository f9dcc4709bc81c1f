//! The flags that `replay` and `compare` share.

use clap::Args;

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
