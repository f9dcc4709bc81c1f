//! Warns of a column, of numbers or of times, whose decimal marks disagree.

use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

use super::Decoder;
use crate::files::failure::quoted;
use crate::files::input::cells::{Cells, Place};
use crate::files::input::conventions::Question;
use crate::files::input::doubts::{Doubt, Doubts};
use crate::files::input::reader::PointIs;
use crate::files::input::{Role, number};

/// What has been seen in any file or column of a log.
#[derive(Default)]
pub struct Marks {
    has_comma: AtomicBool,
    /// A column in which a number such as 1.234 has been read with nothing to say what its point is.
    has_presumed_point: OnceLock<String>,
}

/// The same, as another process gets it.
pub type SeenMarks = (bool, Option<String>);

impl Marks {
    pub fn seen(&self) -> SeenMarks {
        (self.has_comma.load(SeqCst), self.has_presumed_point.get().cloned())
    }

    pub fn add(&self, (has_comma, presumed): SeenMarks) {
        self.has_comma.fetch_or(has_comma, SeqCst);
        presumed.into_iter().for_each(|column| _ = self.has_presumed_point.set(column));
    }

    /// A decimal comma in another file or column casts doubt on a point that was only presumed.
    pub fn warn_if_mixed(&self, doubts: &Doubts) {
        if let Some(column) = self.has_presumed_point.get().filter(|_| self.has_comma.load(SeqCst)) {
            doubts.warn_once(Doubt::PresumedPoint, || {
                format!("the log has a decimal comma in some files or columns, but in {column} the point of 1.234 is taken as the decimal mark; --decimal settles it")
            });
        }
    }
}

impl Decoder<'_> {
    /// Call it once the cells have been read, which settles the column's mark if they need it.
    pub(super) fn warn_of_marks(&self, column: usize, cells: &Cells) {
        let is_json = self.source.reader.point_is() == PointIs::CertainIfBare;
        if self.input.is_known_to_have_comma(self.source, column) {
            self.warn_of_decimal_points(column, cells, is_json);
        }
        if self.input.options.decimal.is_none() && !self.input.doubts.has_warned(Doubt::PresumedPoint) {
            self.warn_of_presumed_points(column, cells, is_json);
            self.warn_of_grouping_commas(column, cells);
        }
    }

    /// Where a decimal comma is likely, a stray `0.0` may have made thousands of `1,659`.
    fn warn_of_grouping_commas(&self, column: usize, cells: &Cells) {
        let Self { input, source, .. } = self;
        let is_comma_likely =
            source.reader.point_is() == PointIs::Doubtful || input.marks[source.side].has_comma.load(SeqCst);
        let has_point = source.conventions[column].settled(Question::DecimalComma) == Some(Some(false));
        if !(is_comma_likely && has_point) || input.doubts.has_warned(Doubt::GroupingComma) {
            return;
        }
        let mut with_commas = cells.iter().filter(|cell| cell.contains(',')).peekable();
        let is_open = |cell| number::readings(&number::split_currency(cell).1).iter().all(Option::is_some);
        if let Some(&cell) = with_commas.peek()
            && with_commas.all(is_open)
        {
            input.doubts.warn_once(Doubt::GroupingComma, || {
                let (column, cell) = (quoted(&source.wanted[column].0), quoted(cell));
                format!("the column {column} has a decimal point, so the comma of {cell} is between thousands; --decimal settles it")
            });
        }
    }

    fn warn_of_presumed_points(&self, column: usize, cells: &Cells, is_json: bool) {
        let (Self { input, source, .. }, marks) = (self, &self.input.marks[self.source.side]);
        let is_of_commas = |column| input.is_known_to_have_comma(source, column);
        if source.reader.shows_decimal_comma() || (0..source.wanted.len()).any(is_of_commas) {
            marks.has_comma.store(true, SeqCst);
        }
        let is_sought = marks.has_presumed_point.get().is_none() && self.may_meet_a_comma(column, marks);
        if is_sought && self.presumes_a_point(column, cells, is_json) {
            _ = marks.has_presumed_point.set(quoted(&source.wanted[column].0));
        }
        marks.warn_if_mixed(&input.doubts);
    }

    /// An ordinary file is spared the search for a presumed point.
    fn may_meet_a_comma(&self, column: usize, marks: &Marks) -> bool {
        let Self { input, source, .. } = self;
        let numbers = source.wanted.iter().filter(|(_, role)| matches!(role, Role::Number | Role::NonZero));
        let is_hasty = input.options.lateness.is_some() || source.is_pipe;
        (is_hasty && numbers.count() > 1)
            || marks.has_comma.load(SeqCst)
            || input.sources.len() > 1
            || source.conventions[column].settled(Question::DecimalComma) == Some(None)
    }

    /// Whether a cell such as 1.234 is read with a decimal point, though none of the others speaks for that.
    fn presumes_a_point(&self, column: usize, cells: &Cells, is_json: bool) -> bool {
        let Self { input, source, .. } = self;
        let may_be_grouped = |place: &Place| {
            let cell = cells.text[place.range()].trim_end_matches(|c: char| !c.is_ascii_digit());
            cell.as_bytes().iter().nth_back(3) == Some(&b'.')
                && !(is_json && cells.is_bare(*place))
                && number::may_be_grouped(
                    number::split_currency(cell).1.trim().trim_start_matches('−').as_bytes(),
                )
        };
        !input.is_known_to_have_comma(source, column)
            && source.reader.point_is() != PointIs::Doubtful
            && cells.places.iter().any(may_be_grouped)
            && input.answer_among(source, cells, Question::DecimalComma).is_none()
    }

    /// `2.25` has one reading whatever the column's mark is, but it casts doubt on that of `2.125`.
    fn warn_of_decimal_points(&self, column: usize, cells: &Cells, is_json: bool) {
        let has_point = |place: &Place| {
            let cell = &cells.text[place.range()];
            cell.contains('.')
                && !(is_json && cells.is_bare(*place))
                && matches!(number::readings(&number::split_currency(cell).1), [Some(_), None])
                && !self.input.is_plainly_missing(cell)
        };
        if !self.input.doubts.has_warned(Doubt::TwoMarks) && cells.places.iter().any(has_point) {
            let column = quoted(&self.source.wanted[column].0);
            self.input.doubts.warn_once(Doubt::TwoMarks, || {
                format!("the column {column} has a decimal comma, so 1.234 is read as 1234, but it has decimal points too")
            });
        }
    }
}
