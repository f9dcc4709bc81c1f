//! From a sheet to rows, a column at a time.

mod keys;
mod marks;
mod numbers;
mod presences;
mod times;

use std::borrow::Cow;
use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use super::doubts::Doubt;
use super::sheet::{Column, Sheet};
use super::times::Times;
use super::typed::{Typed, Values};
use super::{Input, Role, Source, number};
use crate::files::clock::Clock;
use crate::files::columns::{Field, Fields, Rows, Text};
use crate::files::failure::quoted;
use crate::files::threads::lock;
pub(super) use marks::{Marks, SeenMarks};

/// Looks at some rows, and refuses one by naming it, the field at fault and what was expected there.
pub type Check<'a> = dyn Fn(&Rows, &mut dyn FnMut(usize, Option<usize>, &str)) + 'a;

/// The dataflow that reads the rows says later what they must pass.
pub type LateCheck = Rc<OnceCell<Box<Check<'static>>>>;

const AMBIGUOUS: &str =
    "a number whose decimal mark is clear: settle it with --decimal point or --decimal comma";
const OTHER_MARK: &str = "a number with the same decimal mark as the column's others (--decimal sets it)";

pub struct Fault {
    /// The wanted column that is at fault, if one is.
    pub column: Option<usize>,
    pub expected: String,
}

/// The first thing that is wrong with each bad row.
#[derive(Default)]
pub struct Faults(pub BTreeMap<usize, Fault>);

impl Faults {
    #[cold]
    fn note(&mut self, row: usize, column: Option<usize>, expected: &str) {
        self.0.entry(row).or_insert_with(|| Fault { column, expected: expected.into() });
    }
}

/// Reads the rows of one sheet.
pub struct Decoder<'a> {
    pub input: &'a Input,
    pub source: &'a Source,
    pub sheet: &'a Sheet,
    /// The number of the first row in its log, from 0.
    pub first_row: u64,
}

impl Decoder<'_> {
    /// All the rows, and which of them are not to be used. `times` are those of [`Self::times`].
    pub fn rows(&self, times: Times, clock: &Clock, check: Option<&Check<'_>>) -> (Rows, Faults) {
        let mut faults = Faults::default();
        self.sheet.flaws.iter().for_each(|flaw| faults.note(flaw.row, None, &flaw.expected));

        if let Some(cycle) = self.input.calendar.cycle() {
            cycle.watch(self.source.side, self.first_row, &times);
        }
        let wanted = &self.input.sides[self.source.side];
        let time_column = wanted.time.as_ref().map(|_| 0);
        let times = times.into_ticks(clock, &mut |row, expected| faults.note(row, time_column, expected));
        let orders = (self.first_row..self.first_row + self.sheet.rows as u64).collect();

        let first_field = wanted.first_field();
        let key_part = |column| {
            let content = self.compared(column);
            let part = keys::of_column(&content);
            // A table's dictionary may have entries that no row has.
            let mut are_used = vec![!matches!(*content, Column::Coded { .. }); part.dictionary.len()];
            if are_used.first() == Some(&false) {
                part.codes.iter().for_each(|&code| are_used[code as usize] = true);
            }
            let used =
                part.dictionary.iter().zip(&are_used).filter_map(|(key, is_used)| is_used.then_some(key));
            self.warn_of_near_misses(column, used);
            part
        };
        let keys::Keys { dictionary, codes } =
            keys::of_parts((wanted.first_key()..first_field).map(key_part).collect(), self.sheet.rows);

        let fields = (first_field..self.source.wanted.len()).map(|column| self.field(column, &mut faults));
        let rows = Rows { times, orders, dictionary, codes, fields: Fields(fields.collect()) };
        if let Some(check) = check {
            check(&rows, &mut |row, field, expected| {
                faults.note(row, field.map(|field| first_field + field), expected)
            });
        }
        (rows, faults)
    }

    /// A column, with nothing for each cell whose text the user has named as missing.
    fn column(&self, column: usize) -> Cow<'_, Column> {
        self.sheet.columns[column].without(&self.input.options.missing)
    }

    /// The same, for a column of keys or items, in which the two zeros of a float are one value.
    fn compared(&self, column: usize) -> Cow<'_, Column> {
        let mut content = self.column(column);
        if matches!(*content, Column::Typed(Typed { values: Values::Floats(_), .. }))
            && let Column::Typed(Typed { values: Values::Floats(floats), .. }) = content.to_mut()
        {
            floats.iter_mut().for_each(|float| *float += 0.0);
        }
        content
    }

    /// Texts are compared as they are, so a stray space, or `1.0` for `1`, makes another key or item.
    /// Which such cell is found first depends on the workers, so none is shown.
    fn warn_of_near_misses<'t>(
        &self,
        column: usize,
        texts: impl DoubleEndedIterator<Item = &'t Text> + Clone,
    ) {
        /// A way of writing goes with a file or with what was appended to it, and so shows at one end of a sheet.
        const SAMPLE: usize = 64;
        let name = || quoted(&self.source.wanted[column].0);
        let is_unseen = |c: char| {
            c.is_whitespace()
                || c.is_control()
                || matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}')
        };
        let is_padded = |text: &Text| match text.as_bytes() {
            [] | [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~'] => false,
            _ => text.starts_with(is_unseen) || text.ends_with(is_unseen),
        };
        if !self.input.doubts.has_warned(Doubt::Padding) && texts.clone().any(is_padded) {
            self.input.doubts.warn_once(Doubt::Padding, || {
                format!("a cell of the column {} starts or ends with a space or a control character, which is part of it", name())
            });
        }
        let named = &self.input.missing_numbers;
        let is_named = |text: &Text| {
            let number = text
                .parse()
                .ok()
                .or_else(|| text.contains(',').then(|| text.replace(',', ".").parse().ok())?);
            number.is_some_and(|number| named.contains(&number))
        };
        if !named.is_empty()
            && !self.input.doubts.has_warned(Doubt::MissingItem)
            && texts.clone().any(is_named)
        {
            self.input.doubts.warn_once(Doubt::MissingItem, || {
                format!("the column {} has a number of --missing in another spelling, which as a key or an item is a value; name that too", name())
            });
        }
        let mut spellings = lock(&self.input.spellings[column]);
        spellings.has_typed_floats |=
            matches!(self.sheet.columns[column], Column::Typed(Typed { values: Values::Floats(_), .. }));
        let mut filled = texts.filter(|text| !text.is_empty());
        filled.by_ref().take(SAMPLE).for_each(|text| spellings.note(text));
        filled.rev().take(SAMPLE).for_each(|text| spellings.note(text));
        spellings.warn_if_mixed(&self.source.wanted[column].0, &self.input.doubts);
    }

    fn field(&self, column: usize, faults: &mut Faults) -> Field {
        let texts = |column: &Column| Vec::from_iter(column.cells().iter().map(Text::new));
        match self.source.wanted[column].1 {
            Role::Verbatim => Field::Texts(texts(&self.sheet.columns[column])),
            Role::Text => {
                let items = texts(&self.compared(column));
                self.warn_of_near_misses(column, items.iter());
                Field::Texts(items)
            }
            Role::Presence => Field::Numbers(self.presences(column, faults)),
            Role::Number | Role::Time => Field::Numbers(self.numbers(column, faults)),
            Role::Versus(moment) => Field::Numbers(self.orders(column, moment, faults)),
            Role::NonZero => Field::Numbers(self.numbers(column, faults).without_zeros()),
        }
    }

    /// Whether a text that Rust reads as a number means what Rust takes it to.
    #[inline]
    fn is_plain(&self, column: usize, text: &str) -> bool {
        !number::may_be_grouped(text.as_bytes())
            || self.input.has_decimal_comma(self.source, column, text) == Some(false)
    }

    /// Any spelling of a number, in the form that Rust reads.
    fn respelled(&self, column: usize, text: &str, otherwise: &'static str) -> Result<String, &'static str> {
        match number::readings(text) {
            [None, None] => Err(otherwise),
            [Some(point), comma]
                if comma.as_ref().is_none_or(|comma| *comma == point) && !text.contains(',') =>
            {
                Ok(point)
            }
            [point, comma] => match self.input.has_decimal_comma(self.source, column, text) {
                Some(is_comma) => (if is_comma { comma } else { point }).ok_or(OTHER_MARK),
                None => Err(AMBIGUOUS),
            },
        }
    }

    /// Names the file, the line or row, the column if one is at fault, and the text.
    pub fn complain(&self, row: usize, Fault { column, expected }: &Fault) -> String {
        let (named, text) = match *column {
            Some(column) => (
                format!(", column {}", quoted(&self.source.wanted[column].0)),
                self.sheet.columns[column].cell(row),
            ),
            None => (String::new(), self.sheet.line(row)),
        };
        let found = if text.is_empty() { "nothing".into() } else { quoted(&text) };
        let advice = self.input.calendar.advice(&text, expected);
        format!(
            "{}, {}{named}: found {found}, expected {expected}{advice}",
            self.source.name,
            self.sheet.place_of(row)
        )
    }
}
