//! The columns of the output.

use super::flags::OutputFlags;
use super::format::Format;
use crate::answers::Kind;
use timely_windows::Calendar;
use timely_windows::files::columns::Precision;
use timely_windows::files::failure::{Result, quoted, usage};

/// The most digits of a decimal in Parquet and Arrow.
pub const DECIMAL_DIGITS: u8 = 38;

/// What one column of answers becomes in the output: any number of columns, each with a name.
#[derive(Clone, Debug)]
pub struct Column {
    pub(super) names: Vec<String>,
    pub(super) kind: Kind,
}

impl Column {
    /// For any kind but the key.
    pub fn new(name: impl AsRef<str>, kind: Kind) -> Self {
        let endings = if kind == Kind::Estimate { &["", "_lo", "_hi"][..] } else { &[""] };
        Self { names: endings.iter().map(|ending| format!("{}{ending}", name.as_ref())).collect(), kind }
    }

    pub fn key(parts: &[String]) -> Self {
        Self { names: parts.to_vec(), kind: Kind::Key { parts: parts.len() } }
    }
}

/// The columns of the output, and how they are written.
#[derive(Clone, Debug)]
pub struct Layout {
    pub(super) format: Format,
    pub(super) is_verbatim: bool,
    pub(super) is_for_topic: bool,
    pub(super) columns: Vec<Column>,
    /// The one in whose zone times are printed.
    pub calendar: Option<Calendar>,
}

impl Layout {
    pub fn new(flags: &OutputFlags, columns: Vec<Column>) -> Result<Self> {
        let layout = Self {
            format: flags.format(),
            is_verbatim: flags.verbatim,
            is_for_topic: flags.is_for_topic,
            columns,
            calendar: None,
        };
        let names: Vec<&str> = layout.names().collect();
        if let Some(twice) = (0..names.len()).find(|&index| names[..index].contains(&names[index])) {
            return usage!(
                "the output would have two columns {}; rename one in the input, or in `replay` a statistic, as in --stat 'NAME=max(v)'",
                quoted(names[twice])
            );
        }
        let is_too_fine = |column: &&Column| matches!(column.kind.precision(), Precision::Decimal { scale } if scale > DECIMAL_DIGITS);
        match layout.columns.iter().find(is_too_fine) {
            Some(column) if !layout.format.is_text() => usage!(
                "{} has more than the {DECIMAL_DIGITS} decimals that {} is written with; a text format keeps them",
                quoted(&column.names[0]),
                layout.format
            ),
            _ => Ok(layout),
        }
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().flat_map(|column| &column.names).map(String::as_str)
    }
}
