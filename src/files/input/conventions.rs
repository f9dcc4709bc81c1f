//! Questions that one cell cannot answer, and its column can.
//!
//! Is `01/02` day first? Is the comma of `1,234` a decimal mark? Is `NA` a missing number, or Namibia?
//! The first cell that allows only one answer settles it.

use std::ops::Index;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::cells::{Cells, Place};
use super::doubts::Doubt;
use super::options::{Decimal, OnError};
use super::plain::{Plain, digits};
use super::reader::PointIs;
use super::sheet::{Column, Sheet};
use super::typed::Typed;
use super::{Input, Moment, Role, Source, number};
use crate::files::clock::TimeKind;

#[derive(Clone, Copy, PartialEq)]
pub enum Question {
    DayFirst,
    DecimalComma,
    IsText,
    /// Whether a month alone is meant, or a date that was cut short.
    HasMonths,
}

impl Question {
    pub const ALL: [Self; 4] = [Self::DayFirst, Self::DecimalComma, Self::IsText, Self::HasMonths];
}

/// A column's answer to each question, if it has one. Each is sought once, when it is first needed.
#[derive(Default)]
pub struct Answers([OnceLock<Option<bool>>; Question::ALL.len()]);

impl Index<Question> for Answers {
    type Output = OnceLock<Option<bool>>;

    fn index(&self, question: Question) -> &Self::Output {
        &self.0[question as usize]
    }
}

/// Those of one column of a file.
#[derive(Default)]
pub struct Conventions {
    /// What the file's own cells say.
    own: Answers,
    /// What it is read by, which the other files of its log may have said.
    pub(super) settled: Answers,
    /// Whether a number could not be read, since nothing says what its mark is.
    pub(super) has_lacked_a_mark: AtomicBool,
    /// Whether its point was taken for the mark in haste, with no cell to say so.
    is_presumed: AtomicBool,
}

impl Conventions {
    /// Nothing if the question has not come up.
    pub fn settled(&self, question: Question) -> Option<Option<bool>> {
        self.settled[question].get().copied()
    }

    /// The answer no.
    fn presume(&self) -> Option<bool> {
        self.is_presumed.store(true, Relaxed);
        Some(false)
    }

    /// Unless it is settled already.
    pub fn settle(&self, question: Question, answer: Option<bool>) {
        _ = (self.own[question].set(answer), self.settled[question].set(answer));
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Clue {
    /// Such a cell must be read without asking, which on a pipe would close the question.
    None,
    /// The cell cannot be read without the answer.
    Asks,
    /// As `Asks`, but if the column never says, the answer is no.
    Presumes,
    Says(bool),
}

impl Input {
    /// Whether a column in this role can depend on the answer.
    pub(super) fn may_ask(&self, role: Role, question: Question) -> bool {
        let has_dates = self.time_kind == TimeKind::Dates;
        match (question, role) {
            (Question::DayFirst, Role::Time) => has_dates && !self.calendar.has_pattern(),
            (Question::DayFirst | Question::HasMonths, Role::Versus(_))
            | (Question::IsText, Role::Presence) => true,
            (Question::DecimalComma, _) if self.options.decimal.is_some() => false,
            (Question::DecimalComma, Role::Time) => !has_dates,
            (Question::DecimalComma, Role::Number | Role::NonZero) => true,
            (Question::DecimalComma, Role::Presence) => {
                self.options.missing.iter().any(|word| Typed::may_be_written(word))
            }
            _ => false,
        }
    }

    fn clue(&self, question: Question, source: &Source, cell: &str) -> Clue {
        fn of<T: PartialEq>(readings: [Option<T>; 2]) -> Clue {
            match readings {
                [no, yes] if no == yes => Clue::None,
                [Some(_), Some(_)] => Clue::Asks,
                [_, yes] => Clue::Says(yes.is_some()),
            }
        }
        match question {
            _ if self.options.missing.iter().any(|missing| missing.trim() == cell.trim()) => Clue::None,
            Question::DayFirst if self.options.missing.iter().any(|word| is_on_day(cell, word)) => {
                self.calendar.readings(cell).filter(|[a, b]| a != b).map_or(Clue::None, |_| Clue::Asks)
            }
            // A date that starts with its year says that this column has no such question, so far.
            Question::DayFirst
                if cell.as_bytes().get(..4).is_some_and(|year| year.iter().all(u8::is_ascii_digit)) =>
            {
                Clue::None
            }
            Question::DayFirst => self.calendar.readings(cell).map_or(Clue::None, of),
            Question::DecimalComma if !cell.bytes().any(|byte| byte == b'.' || byte == b',') => Clue::None,
            Question::DecimalComma => {
                let is_plain = Plain::at(cell.as_bytes(), Place::of(0..cell.len())).is_some();
                let has_both = is_plain && number::may_be_grouped(cell.as_bytes());
                let readings = || number::readings(&number::split_currency(cell).1);
                match if has_both { Clue::Asks } else { of(readings()) } {
                    Clue::Asks if presumes_a_point(source, cell) => Clue::Presumes,
                    Clue::Says(false) if self.is_plainly_missing(cell) => Clue::None,
                    clue => clue,
                }
            }
            Question::IsText if cell.is_empty() || number::may_be_missing(cell) => Clue::None,
            Question::IsText if number::is_missing(cell) => Clue::Asks,
            Question::IsText => Clue::Says(self.is_text(cell)),
            Question::HasMonths if Moment::is_one(cell) => Clue::Says(Moment::is_month(cell)),
            Question::HasMonths => Clue::None,
        }
    }

    /// Whether a cell is a number of `--missing` with a point, which a program may write whatever its locale.
    pub(super) fn is_plainly_missing(&self, cell: &str) -> bool {
        self.missing_numbers.iter().any(|named| cell.trim().parse() == Ok(*named))
    }

    /// Whether a cell is no number, boolean, date or clock.
    fn is_text(&self, cell: &str) -> bool {
        // A clock may have a zone or a half of the day.
        let is_figures =
            cell.trim_start().trim_start_matches(['+', '-']).starts_with(|c: char| c.is_ascii_digit())
                && (!cell.contains(char::is_alphabetic) || cell.contains(':'));
        !is_figures
            && !Moment::lacks_year(cell)
            && number::truth(cell).is_none()
            && number::readings(&number::split_currency(cell).1) == [None, None]
            && !Moment::is_one(cell)
    }

    /// The first answer that `settle` takes from the clues of a column's cells. Typed values give none.
    fn find_answer(
        &self,
        source: &Source,
        sheet: &Sheet,
        (column, question): (usize, Question),
        settle: &mut dyn FnMut(Clue) -> Option<bool>,
    ) -> Option<bool> {
        let cells =
            Some(&sheet.columns[column]).filter(|column| !matches!(column, Column::Typed(_)))?.cells();
        if question == Question::DecimalComma && are_all_digits(&cells) {
            return None;
        }
        let skips_bare =
            question == Question::DecimalComma && source.reader.point_is() == PointIs::CertainIfBare;
        let counts = |&(row, clue): &(usize, Clue)| match clue {
            Clue::Says(_) => column == 0 || !self.has_words_for_a_time(sheet, row),
            _ => clue != Clue::None,
        };
        cells
            .places
            .iter()
            .enumerate()
            .filter(|(_, place)| !(skips_bare && cells.is_bare(**place)))
            .map(|(row, place)| (row, self.clue(question, source, &cells.text[place.range()])))
            .filter(counts)
            .find_map(|(_, clue)| settle(clue))
    }

    /// Such a row, as one of units or totals, is skipped, and says nothing of the others.
    fn has_words_for_a_time(&self, sheet: &Sheet, row: usize) -> bool {
        let is_skipped = self.options.on_error == OnError::Skip && self.time_kind != TimeKind::Rows;
        is_skipped && !matches!(sheet.columns[0], Column::Typed(_)) && {
            let time = sheet.columns[0].cell(row);
            let is_read = |day_first| self.calendar.parse(&time, || Some(day_first)).is_ok();
            self.is_text(&time) && !is_read(false) && !is_read(true)
        }
    }

    /// The answer for a column, if it has one. The first time, this may read the whole column.
    pub(super) fn convention(&self, source: &Source, column: usize, question: Question) -> Option<bool> {
        let of_log = || {
            *self.logs[source.side][column].answers[question]
                .get_or_init(|| self.answer_of_log(source, column, question))
        };
        *source.conventions[column].settled[question]
            .get_or_init(|| self.own_answer(source, column, question).or_else(of_log))
    }

    fn own_answer(&self, source: &Source, column: usize, question: Question) -> Option<bool> {
        // `--lateness` settles a column as `observe` does, in one pass or in two.
        let mut may_presume = self.options.lateness.is_some();
        let mut says = |clue| match (clue, std::mem::take(&mut may_presume)) {
            (Clue::Says(says), _) => Some(says),
            (Clue::Presumes, true) => source.conventions[column].presume(),
            _ => None,
        };
        let search = || {
            source.search(column + 1, |sheet| self.find_answer(source, &sheet, (column, question), &mut says))
        };
        *source.conventions[column].own[question].get_or_init(search)
    }

    /// What the other files say for one that does not.
    fn answer_of_log(&self, source: &Source, column: usize, question: Question) -> Option<bool> {
        let log = self.sources.iter().filter(|other| other.side == source.side);
        let mut answers = log.filter_map(|other| self.own_answer(other, column, question));
        match question {
            Question::DayFirst => answers.next().filter(|first| answers.all(|other| other == *first)),
            Question::IsText => answers.next().map(|first| first || answers.any(|is_text| is_text)),
            // A file's decimal mark goes with its delimiter.
            Question::DecimalComma | Question::HasMonths => None,
        }
    }

    pub(super) fn has_decimal_comma(&self, source: &Source, column: usize, cell: &str) -> Option<bool> {
        let is_comma = match self.options.decimal {
            Some(mark) => Some(mark == Decimal::Comma),
            None => self
                .convention(source, column, Question::DecimalComma)
                .or(presumes_a_point(source, cell).then_some(false)),
        };
        if is_comma.is_none() {
            source.conventions[column].has_lacked_a_mark.store(true, Relaxed);
        }
        if cell.contains(',') && source.conventions[column].is_presumed.load(Relaxed) {
            self.doubts.warn_once(Doubt::GroupingComma, || {
                format!("the first point of a column is taken as its decimal mark, so the comma of {cell} is between thousands; --decimal settles it")
            });
        }
        if is_comma == Some(true)
            && number::may_be_grouped(cell.trim().as_bytes())
            && self.is_plainly_missing(cell)
        {
            self.doubts.warn_once(Doubt::MissingThousands, || {
                format!("among decimal commas the point of {cell} is between thousands, so it is a value; if not, add --missing={cell}")
            });
        }
        is_comma
    }

    /// The answer by `cells` alone. It settles nothing, so a warning may ask for it.
    pub(super) fn answer_among(&self, source: &Source, cells: &Cells, question: Question) -> Option<bool> {
        cells.iter().find_map(|cell| match self.clue(question, source, cell) {
            Clue::Says(answer) => Some(answer),
            _ => None,
        })
    }

    /// Whether it is already settled that a number with a point and no comma means what Rust takes it to.
    pub(super) fn is_known_to_have_point(&self, source: &Source, column: usize) -> bool {
        match (
            self.options.decimal,
            source.reader.point_is(),
            source.conventions[column].settled(Question::DecimalComma),
        ) {
            (Some(mark), ..) => mark == Decimal::Point,
            (_, PointIs::CertainIfBare | PointIs::Presumed, Some(None)) => true,
            (.., answer) => answer == Some(Some(false)),
        }
    }

    /// Whether it is already settled that a point stands between thousands.
    pub(super) fn is_known_to_have_comma(&self, source: &Source, column: usize) -> bool {
        let settled = source.conventions[column].settled(Question::DecimalComma) == Some(Some(true));
        self.options.decimal.map_or(settled, |mark| mark == Decimal::Comma)
    }

    /// For text that can be read only once: settles what a sheet can. `open` has each question whose answer
    /// a cell waits for, with its column.
    pub fn observe(&self, source: &Source, sheet: &Sheet, open: &mut Vec<(usize, Question)>) {
        self.observe_currencies(source, sheet);
        let all =
            (0..source.wanted.len()).flat_map(|column| Question::ALL.map(|question| (column, question)));
        for asked @ (column, question) in all {
            let conventions = &source.conventions[column];
            if !self.may_ask(source.wanted[column].1, question) || conventions.settled(question).is_some() {
                continue;
            }
            let mut is_open = open.contains(&asked);
            let answer = self.find_answer(source, sheet, asked, &mut |clue| match clue {
                Clue::Says(says) => Some(says),
                // A live pipe cannot wait for a comma that will hardly come. If one does, it is an error.
                Clue::Presumes if !is_open => conventions.presume(),
                _ => {
                    is_open = true;
                    None
                }
            });
            open.retain(|other| *other != asked);
            match answer {
                Some(_) => conventions.settle(question, answer),
                None => open.extend(is_open.then_some(asked)),
            }
        }
    }

    /// Closes the questions that are still open, so that a later answer cannot race with the workers.
    pub fn give_up_on(&self, source: &Source, open: &[(usize, Question)]) {
        open.iter().for_each(|&(column, question)| _ = self.convention(source, column, question));
    }
}

/// A column of integers never settles its decimal mark, so each of its sheets is looked through.
fn are_all_digits(cells: &Cells) -> bool {
    cells
        .places
        .iter()
        .all(|place| digits(cells.text.as_bytes(), place.start as usize, place.len()).is_some())
}

/// Whether a cell is the date `word` and a clock.
fn is_on_day(cell: &str, word: &str) -> bool {
    cell.trim()
        .strip_prefix(word.trim())
        .is_some_and(|clock| clock.starts_with([' ', 'T']) && clock.contains(':'))
        && Moment::is_one(word)
}

fn presumes_a_point(source: &Source, cell: &str) -> bool {
    !cell.contains(',') && source.reader.point_is() != PointIs::Doubtful
}
