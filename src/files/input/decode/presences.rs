//! Finds the rows that have a value, in a column of any kind.

use super::numbers::Value;
use super::{AMBIGUOUS, Decoder, Faults};
use crate::files::columns::{Numbers, Precision};
use crate::files::failure::quoted;
use crate::files::input::cells::Cells;
use crate::files::input::conventions::Question;
use crate::files::input::doubts::Doubt;
use crate::files::input::reader::PointIs;
use crate::files::input::sheet::Column;
use crate::files::input::typed::Values;
use crate::files::input::{Moment, number};

impl Decoder<'_> {
    /// 1 for each row that has a value.
    pub(super) fn presences(&self, column: usize, faults: &mut Faults) -> Numbers {
        let mark = |is_present| if is_present { 1.0 } else { f64::NAN };
        let mut floats: Vec<f64> = match &*self.column(column) {
            Column::Typed(typed) => {
                let is_nan =
                    |row: usize| matches!(&typed.values, Values::Floats(floats) if floats[row].is_nan());
                (0..typed.len()).map(|row| mark(!typed.is_null(row) && !is_nan(row))).collect()
            }
            content => {
                let is_text = |cell: &str| !cell.is_empty() && self.holds_text(column);
                let cells = content.cells();
                self.warn_of_other_missing_words(column, &cells);
                cells.iter().map(|cell| mark(!number::is_missing(cell) || is_text(cell))).collect()
            }
        };
        self.drop_named_numbers(column, &mut floats, faults);
        self.drop_named_dates(column, &mut floats);
        Numbers { floats, exact: Vec::new() }
    }

    fn warn_of_other_missing_words(&self, column: usize, cells: &Cells) {
        let is_word =
            |cell: &str| !cell.ends_with(|c: char| c.is_ascii_digit()) && number::may_be_missing(cell);
        if !self.input.doubts.has_warned(Doubt::MissingWord)
            && self.input.answer_among(self.source, cells, Question::IsText) != Some(true)
            && let Some(word) = cells.iter().find(|cell| is_word(cell))
        {
            let (column, word) = (quoted(&self.source.wanted[column].0), quoted(word));
            self.input.doubts.warn_once(Doubt::MissingWord, || {
                format!("the column {column} has {word}, which counts as a value unless --missing names it")
            });
        }
    }

    fn holds_text(&self, column: usize) -> bool {
        let answer = self.input.convention(self.source, column, Question::IsText);
        if answer.is_none() && self.source.is_topic() {
            self.input.doubts.warn_once(Doubt::UnknownKind, || {
                let (topic, name) = (&self.source.name, quoted(&self.source.wanted[column].0));
                format!("the first messages of {topic} do not show that {name} is text, so NA and its kin are not counted there")
            });
        }
        answer == Some(true)
    }

    /// Marks the rows that have a date of `--missing`, in any spelling that leaves no doubt.
    fn drop_named_dates(&self, column: usize, floats: &mut [f64]) {
        let dates = self.input.options.missing.iter().filter(|word| number::readings(word) == [None, None]);
        let named = Vec::from_iter(dates.filter_map(|word| Moment::parse(word)));
        if named.is_empty() {
            return;
        }
        for (float, cell) in floats.iter_mut().zip(self.sheet.columns[column].cells().iter()) {
            if Moment::parse(cell)
                .is_some_and(|moment| named.iter().any(|named| self.input.calendar.is_same(moment, *named)))
            {
                *float = f64::NAN;
            }
        }
    }

    /// Marks the rows that have a number of `--missing`, in any spelling.
    fn drop_named_numbers(&self, column: usize, floats: &mut [f64], faults: &mut Faults) {
        let precision = self.source.reader.precision(column).unwrap_or(Precision::Mixed);
        let named = self.numbers_named_missing(column, precision);
        if named.is_empty() {
            return;
        }
        let is_named = |plain: String| {
            Value::parse(&plain, precision).is_some_and(|value| named.iter().any(|named| named.names(&value)))
        };
        let is_other = |float: f64| named.iter().all(|named| named.float() != float);
        let (content, is_json) =
            (&self.sheet.columns[column], self.source.reader.point_is() == PointIs::CertainIfBare);
        let cells = content.cells();
        for (row, (float, &place)) in floats.iter_mut().zip(&cells.places).enumerate() {
            let cell = &cells.text[place.range()];
            let is_plainly_other =
                !number::may_be_grouped(cell.as_bytes()) && fast_float2::parse(cell).is_ok_and(is_other);
            if is_plainly_other || float.is_nan() {
                continue;
            }
            let verdicts = number::readings(&number::split_currency(cell).1).map(|plain| plain.map(is_named));
            if !verdicts.contains(&Some(true)) || self.holds_text(column) {
                continue;
            }
            let is_typed = matches!(content, Column::Typed(_)) || (is_json && cells.is_bare(place));
            let is_missing = match verdicts {
                [Some(by_point), _] if is_typed => Some(by_point),
                [Some(by_point), Some(by_comma)] if by_point != by_comma => self
                    .input
                    .has_decimal_comma(self.source, column, cell)
                    .map(|is_comma| if is_comma { by_comma } else { by_point }),
                _ => Some(true),
            };
            match is_missing {
                Some(true) => *float = f64::NAN,
                Some(false) => {}
                None => faults.note(row, Some(column), AMBIGUOUS),
            }
        }
    }
}
