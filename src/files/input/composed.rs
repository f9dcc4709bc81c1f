//! Columns that are not in a file as they are wanted: a time in two parts, and the labels of its path.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use super::cells::Cells;
use super::number;
use super::reader::{Extent, Piece, Pieces, PointIs, Reader, Seeker, Sheets};
use super::request::{Part, Recipe};
use super::sheet::{Column, Origin, Sheet};
use super::ticks::Ticks;
use super::typed::Typed;
use crate::files::columns::Precision;

pub struct Composed {
    file: Arc<dyn Reader>,
    recipe: Arc<Recipe>,
}

impl Composed {
    pub fn reader(file: Arc<dyn Reader>, recipe: Arc<Recipe>) -> Arc<dyn Reader> {
        let is_needed = recipe.has_time_in_two || recipe.labels().next().is_some();
        if is_needed { Arc::new(Self { file, recipe }) } else { file }
    }
}

impl Recipe {
    /// Those of the first `width` wanted columns.
    fn parts_of(&self, width: usize) -> &[Part] {
        &self.parts[..width + usize::from(self.has_time_in_two && width > 0)]
    }

    /// How many of the file's columns the first `width` wanted ones need.
    fn own_width(&self, width: usize) -> usize {
        self.parts_of(width).iter().filter_map(Part::own).count()
    }

    /// The file's columns that a wanted one is made of.
    fn own_columns(&self, column: usize) -> Range<usize> {
        self.own_width(column)..self.own_width(column + 1)
    }

    /// Whether nothing gives a wanted column a value.
    pub fn lacks(&self, column: usize) -> bool {
        matches!(self.parts_of(column + 1).last(), Some(Part::Label(value)) if value.is_empty())
    }

    /// The file's column that a wanted one is, if it is just one.
    fn own_column(&self, column: usize) -> Option<usize> {
        let is_own = matches!(self.parts_of(column + 1).last(), Some(Part::Own(_)));
        (is_own && !(self.has_time_in_two && column == 0)).then(|| self.own_width(column))
    }

    /// The two parts of a time go to the end, where a row that is set aside still finds them.
    fn compose(&self, mut sheet: Sheet, width: usize) -> Sheet {
        let (mut own, parts) = (std::mem::take(&mut sheet.columns).into_iter(), self.parts_of(width));
        let mut next_own = || own.next().expect("the file gives the columns that it is asked for");
        let column = |part: &Part| match part {
            Part::Own(_) => next_own(),
            Part::OwnOr { label, .. } => Column::Text(next_own().cells().filled_with(label)),
            Part::Label(value) => Column::Coded {
                dictionary: Cells::written([value].into_iter(), |text, value| text.push_str(value)),
                codes: vec![0; sheet.rows],
            },
        };
        sheet.columns = parts.iter().map(column).collect();
        let mut places = Vec::from_iter(0..parts.len());
        if parts.len() > width {
            let time =
                joined(&sheet.columns[0].cells(), &sheet.columns[1].cells(), self.time_format.as_deref());
            sheet.columns.rotate_left(2);
            sheet.columns.insert(0, Column::Text(time));
            places = [width, width + 1].into_iter().chain(1..width).collect();
        }
        if let Origin::Table { shown, .. } = &mut sheet.origin {
            let own = parts.iter().zip(places).filter(|(part, _)| matches!(part, Part::Own(_)));
            let places: Vec<usize> = own.map(|(_, place)| place).collect();
            *shown = shown.iter().filter_map(|&column| places.get(column).copied()).collect();
        }
        sheet
    }
}

/// A date whose clock is missing is no midnight, but no time at all.
fn joined(dates: &Cells, clocks: &Cells, time_format: Option<&str>) -> Cells {
    let ends_with =
        |ends: &[&str]| time_format.is_none_or(|pattern| ends.iter().any(|end| pattern.ends_with(end)));
    let wants_minutes = ends_with(&[":%M", "%R"]);
    let may_be_bare = wants_minutes || ends_with(&["%H", "%H%M", "%H%M%S", "%H.%M", "%p"]);
    Cells::written(dates.iter().zip(clocks.iter()), |text, (date, clock)| {
        let (mut date, clock) = (date.trim(), clock.trim());
        let is_digit = |c: char| c.is_ascii_digit();
        // By a pattern, the second column may also be a zone or a fraction.
        if clock.starts_with(is_digit) && (clock.contains(':') || may_be_bare) {
            date = without_midnight(date);
        }
        let is_number = || !clock.contains(':') && number::readings(clock) != [None, None];
        let is_hour = clock.len() <= 2 && clock.chars().all(is_digit) && date.len() > 4;
        let is_clock = || clock.starts_with(is_digit) && !is_number() && !date.contains(':');
        match clock {
            _ if date.is_empty() || clock.is_empty() => {}
            hour if is_hour && wants_minutes => text.extend([date, " ", hour, ":00"]),
            _ if time_format.is_some() || date.starts_with('[') || is_clock() => {
                text.extend([date, " ", clock])
            }
            // 8.5 or -9 would pass for a clock. No date-time has a semicolon.
            _ => text.extend([date, "; ", clock]),
        }
    })
}

/// pandas and spreadsheets keep a date as its midnight.
fn without_midnight(date: &str) -> &str {
    let (text, hour) = date.strip_suffix(" AM").map_or((date, "0"), |text| (text, "12"));
    let is_midnight = |clock: &str| {
        let rest = clock.strip_prefix(hour).filter(|rest| rest.contains(":00"));
        rest.is_some_and(|rest| rest.bytes().all(|byte| b"0:.".contains(&byte)))
    };
    text.rsplit_once([' ', 'T']).filter(|(_, clock)| is_midnight(clock)).map_or(date, |(date, _)| date)
}

impl Reader for Composed {
    fn header_line(&self) -> &str {
        self.file.header_line()
    }

    fn size(&self) -> Option<u64> {
        self.file.size()
    }

    fn head(&self, width: usize) -> io::Result<Sheet> {
        Ok(self.recipe.compose(self.file.head(self.recipe.own_width(width))?, width))
    }

    fn pieces(self: Arc<Self>) -> io::Result<Pieces> {
        self.file.clone().pieces()
    }

    fn seeker(&self) -> Option<&dyn Seeker> {
        self.file.seeker()
    }

    fn sheets(&self, piece: Piece, width: usize) -> io::Result<Sheets> {
        let (sheets, recipe) = (self.file.sheets(piece, self.recipe.own_width(width))?, self.recipe.clone());
        Ok(Box::new(sheets.map(move |sheet| Ok(recipe.compose(sheet?, width)))))
    }

    fn noted_bounds(&self, extent: Extent) -> io::Result<Option<Typed>> {
        self.recipe.own_column(0).map_or(Ok(None), |_| self.file.noted_bounds(extent))
    }

    fn is_within_a_run(&self, extent: Extent) -> bool {
        self.file.is_within_a_run(extent)
    }

    fn precision(&self, column: usize) -> Option<Precision> {
        self.recipe.own_column(column).map_or(Some(Precision::Mixed), |own| self.file.precision(own))
    }

    /// Of a time in two parts, a time of day is read by its text.
    fn ticks(&self, column: usize) -> Option<Ticks> {
        let is_counted =
            |ticks: &Ticks| self.recipe.own_column(column).is_some() || matches!(ticks, Ticks::Duration(_));
        self.recipe.own_columns(column).filter_map(|own| self.file.ticks(own)).find(is_counted)
    }

    fn caveat(&self, column: usize) -> Option<&'static str> {
        self.recipe.own_columns(column).find_map(|own| self.file.caveat(own))
    }

    fn point_is(&self) -> PointIs {
        self.file.point_is()
    }

    fn has_escapes(&self) -> Option<bool> {
        self.file.has_escapes()
    }

    fn shows_decimal_comma(&self) -> bool {
        self.file.shows_decimal_comma()
    }

    fn fields_seen_without(&self, column: usize) -> Option<Vec<&str>> {
        let has_label = |own| self.recipe.parts.iter().filter(|part| part.own().is_some()).nth(own)?.label();
        let mut unlabelled = self.recipe.own_columns(column).filter(|&own| has_label(own).is_none());
        unlabelled.find_map(|own| self.file.fields_seen_without(own))
    }

    fn form(&self) -> u64 {
        self.file.form()
    }

    fn newline(&self) -> u8 {
        self.file.newline()
    }

    fn ends_in_quotes(&self, text: &[u8]) -> bool {
        self.file.ends_in_quotes(text)
    }

    fn is_empty(&self) -> bool {
        self.file.is_empty()
    }

    fn cut_as_format_1(&self) {
        self.file.cut_as_format_1();
    }
}
