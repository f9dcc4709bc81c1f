//! Reads the time column.

use super::Decoder;
use crate::clock::{Instant, TimeKind};
use crate::input::cells::Cells;
use crate::input::iso::IsoReader;
use crate::input::plain::{Plain, digits};
use crate::input::sheet::Column;
use crate::input::times::{Reading, Times};

const NUMBER: &str = "a time that is a number of at most 19 digits, like the first";

impl Decoder<'_> {
    pub fn times(&self) -> Times {
        let kind = self.input.time_kind;
        if kind == TimeKind::Rows {
            let first = self.first_row as i64 + 1;
            return Times::Counts { counts: (first..first + self.sheet.rows as i64).collect(), decimals: 0 };
        }
        let column = &self.sheet.columns[0];
        if let Column::Typed(typed) = column
            && let Some(times) = self.input.typed_times(typed)
        {
            return times;
        }
        let cells = column.cells();
        match column {
            _ if kind == TimeKind::Dates => self.dates(&cells),
            // No convention bears on the text of a typed value.
            Column::Typed(_) => {
                Times::Each(cells.iter().map(|cell| Instant::parse(cell).ok_or(NUMBER)).collect())
            }
            _ => whole_numbers(&cells).unwrap_or_else(|| self.numeric_times(&cells)),
        }
    }

    fn dates(&self, cells: &Cells) -> Times {
        let calendar = &self.input.calendar;
        let general = |cell| calendar.parse(cell, || self.input.convention(self.source, 0));
        if calendar.has_pattern() {
            return Times::Each(cells.iter().map(general).collect());
        }
        let mut iso = IsoReader::new(calendar);
        Times::Each(
            cells.iter().map(|cell| iso.read(cell.as_bytes()).map_or_else(|| general(cell), Ok)).collect(),
        )
    }

    fn numeric_times(&self, cells: &Cells) -> Times {
        let read = |(cell, &place)| match Plain::at(cells.text.as_bytes(), place).and_then(Plain::instant) {
            Some(time) if self.is_plain(0, cell) => Ok(time),
            _ => self.odd_time(cell),
        };
        Times::Each(cells.iter().zip(&cells.places).map(read).collect())
    }

    #[inline(never)]
    fn odd_time(&self, text: &str) -> Reading {
        match Instant::parse(text) {
            Some(time) if self.is_plain(0, text) => Ok(time),
            _ => Instant::parse(&self.respelled(0, text, NUMBER)?).ok_or(NUMBER),
        }
    }
}

/// The times, if all are digits and nothing else.
fn whole_numbers(cells: &Cells) -> Option<Times> {
    let (text, mut counts) = (cells.text.as_bytes(), vec![0; cells.len()]);
    for (count, place) in counts.iter_mut().zip(&cells.places) {
        *count = digits(text, place.start as usize, place.len())?.try_into().ok()?;
    }
    Some(Times::Counts { counts, decimals: 0 })
}
