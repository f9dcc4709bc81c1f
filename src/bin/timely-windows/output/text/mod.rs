//! The cells of CSV, TSV and JSON.

mod lists;
mod numbers;
mod strings;
mod times;

pub use numbers::push_scaled;
pub use strings::push_csv_text;
pub use times::{push_date_time, push_decimal};

use self::numbers::{put_signed, put_unsigned, write_float, write_units};
use self::strings::{Quoting, push_json_text};
use self::times::Times;
use super::format::Format;
use super::grid::{Cell, Joints, Tile};
use super::layout::{Column, Layout};
use crate::answers::{Amount, Cells, Kind, with_bounds};
use timely_windows::files::clock::Clock;
use timely_windows::files::columns::Text;

/// What one of the `push` functions writes, as a string.
pub fn written<T>(push: impl FnOnce(&mut Vec<u8>, T), value: T) -> String {
    let mut line = Vec::new();
    push(&mut line, value);
    String::from_utf8(line).expect("cells are written as UTF-8")
}

/// What stands around the rows of a text.
#[derive(Default, Clone)]
pub struct Frame {
    pub header: Vec<u8>,
    /// How many of the first row's bytes are left out, since they only part a row from the one before.
    pub separator_bytes: usize,
    pub footer: &'static str,
}

impl Frame {
    pub fn of(layout: &Layout) -> Self {
        match (layout.format, Quoting::of(layout)) {
            (Format::Json, _) => Self { header: "[".into(), separator_bytes: ",".len(), footer: "\n]\n" },
            (Format::Csv | Format::Tsv, quoting @ Quoting::Delimited { delimiter, .. }) => {
                let mut header = Vec::new();
                for name in layout.names() {
                    quoting.push(&mut header, name);
                    header.push(delimiter);
                }
                header.pop();
                header.push(b'\n');
                Self { header, ..Self::default() }
            }
            _ => Self::default(),
        }
    }
}

/// Writes columns of answers as text.
pub struct Printer {
    quoting: Quoting,
    times: Times,
}

impl Printer {
    pub fn new(layout: &Layout, clock: &Clock) -> Self {
        let quoting = Quoting::of(layout);
        Self { quoting, times: Times::new(clock, layout.calendar, quoting == Quoting::Json) }
    }

    pub fn joints(&self, layout: &Layout) -> Joints {
        if let Quoting::Delimited { delimiter, .. } = self.quoting {
            return Joints::Delimiter(delimiter);
        }
        let (start, end) = if layout.format == Format::Json { (",\n{", "}") } else { ("{", "}\n") };
        let lead = |(index, name)| {
            let mut lead = Vec::from(if index == 0 { start } else { "," });
            push_json_text(&mut lead, name);
            lead.push(b':');
            lead
        };
        Joints::Texts { leads: layout.names().enumerate().map(lead).collect(), end: end.into() }
    }

    pub fn fill(&mut self, mut tile: Tile<'_>, column: &Column, cells: &Cells, keys: &[&Text]) {
        let (quoting, is_json) = (self.quoting, self.quoting == Quoting::Json);
        let nothing: &[u8] = if is_json { b"null" } else { b"" };
        let float = |cell: Cell<'_>, number: Option<f64>| match number {
            Some(number) => write_float(cell, number, is_json),
            None => cell.slot.set(nothing),
        };
        let is_time = column.kind == Kind::Time;
        match cells {
            Cells::Key => tile.fill_keys(column.names.len(), keys, |cell, part| quoting.write(cell, part)),
            Cells::Nothing => tile.fill_with(column.names.len(), nothing),
            Cells::Masked(cells, shown) => tile
                .fill_masked(column.names.len(), shown, nothing, |tile| self.fill(tile, column, cells, keys)),
            Cells::Times(times) if is_time => self.times.fill(tile, times),
            Cells::Times(ordinals) => tile.fill(0, ordinals, |cell, &ordinal| put_signed(cell.slot, ordinal)),
            Cells::OptionalTimes(times) => tile.fill(0, times, |cell, time| match *time {
                Some(time) if is_time => self.times.write(cell, time),
                Some(ordinal) => put_signed(cell.slot, ordinal),
                None => cell.slot.set(nothing),
            }),
            Cells::Integers(counts) => {
                tile.fill_fetched(|row| counts[row], |cell, count| put_unsigned(cell.slot, count))
            }
            Cells::WideIntegers(counts) => tile.fill(0, counts, |cell, &count| match u64::try_from(count) {
                Ok(count) => put_unsigned(cell.slot, count),
                Err(_) => cell.write(|line| numbers::push_integer(line, count)),
            }),
            Cells::Floats(numbers) => tile.fill_fetched(
                |row| numbers[row],
                |cell, number| match number {
                    Some(number) => write_float(cell, number, is_json),
                    None => cell.slot.set(nothing),
                },
            ),
            Cells::Amounts(amounts) => {
                let scale = column.kind.scale();
                tile.fill(0, amounts, |cell, amount| match amount {
                    None => float(cell, None),
                    Some(Amount::Float(number)) => float(cell, Some(*number)),
                    Some(Amount::Units(units)) => write_units(cell, *units, scale),
                    Some(Amount::Huge(units)) => {
                        cell.write(|line| push_scaled(line, &units.to_string(), scale))
                    }
                });
            }
            Cells::Texts(texts) => tile.fill(0, texts, |cell, text| quoting.write(cell, text)),
            Cells::Estimates(estimates) => (0..3).for_each(|part| {
                tile.fill(part, estimates, |cell, estimate| {
                    float(cell, estimate.map(|estimate| with_bounds(estimate)[part]))
                })
            }),
            Cells::FloatLists(all) => lists::fill(tile, quoting, all, lists::push_number),
            Cells::CountLists(all) => lists::fill(tile, quoting, all, lists::push_counted),
            Cells::EstimateLists(all) => lists::fill(tile, quoting, all, lists::push_estimated),
            Cells::WeightLists(all) => lists::fill(tile, quoting, all, lists::push_weighed),
            Cells::BinLists(all) => {
                let fields = column.kind.bin_fields();
                lists::fill(tile, quoting, all, |json, bin| lists::push_bin(json, bin, &fields))
            }
        }
    }
}
