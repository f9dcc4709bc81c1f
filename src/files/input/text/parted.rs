//! Warns of a time that goes on in the next column, as where its own space or comma is the delimiter.

use super::csv::Records;
use super::dialect::{Dialect, SAMPLE};
use super::grammar::Grammar;
use crate::files::failure::{quoted, say};
use crate::files::input::Moment;
use crate::files::input::dates::{is_half, is_other_zone};
use crate::files::input::options::Options;

/// What a cell adds to the time before it.
enum Rest {
    Clock,
    Half,
    Zone,
    Fraction,
}

pub struct Parted<'a> {
    pub file: &'a str,
    pub dialect: &'a Dialect,
    pub grammar: Grammar,
    pub options: &'a Options,
}

impl Parted<'_> {
    /// `head` has the first rows, and a time that is read ends in the `column`, which may hold its clock alone.
    pub fn warn(&self, head: &str, column: usize, is_clock: bool) {
        let Some([own, next]) = self.dialect.header.get(column..column + 2) else { return };
        let records = Records::split(head, self.grammar);
        let rest = records.list().into_iter().take(SAMPLE).find_map(|row| {
            let mut cells = records.cells(head, row, column);
            self.rest_of(cells.next()?.trim(), is_clock, cells.next()?.trim())
        });
        let rejoin = || "join the two, or name another --delimiter".to_string();
        let (rest, advice) = match rest {
            None => return,
            Some(Rest::Clock) => ("clock", format!("--time {} has both", quoted(&format!("{own},{next}")))),
            Some(Rest::Half) => ("AM or PM", rejoin()),
            Some(Rest::Zone) => ("zone", rejoin()),
            Some(Rest::Fraction) => ("fraction", rejoin()),
        };
        let (file, own, next) = (self.file, quoted(own), quoted(next));
        say!("warning: {file}: the time in the column {own} is read without its {rest} in {next}; {advice}");
    }

    fn rest_of(&self, time: &str, is_clock: bool, next: &str) -> Option<Rest> {
        let (delimiter, has_header) = (self.grammar.delimiter, !self.options.no_header);
        // A header that has other marks than spaces shows that the columns are meant to be apart.
        let may_be_cut = delimiter == b' ' || !has_header;
        if !is_clock && !time.contains(':') {
            let takes = |clock: &str| Moment::is_one(&format!("{time} {clock}"));
            Moment::is_one(time).then_some(())?;
            if takes("00:00") {
                // 8 and 8.15 are more likely values.
                let is_like_a_clock = next.contains(':') || next.matches(['.', '-']).count() > 1;
                return (may_be_cut && is_like_a_clock && takes(next)).then_some(Rest::Clock);
            }
        }
        let (hour, word) = (hour_of(time)?, next.trim_matches(['(', ')', ']', ',', ':']));
        if (1..=12).contains(&hour) && is_half(word) {
            Some(Rest::Half)
        } else if may_be_cut && is_other_zone(word, self.options.timezone.as_deref()) {
            Some(Rest::Zone)
        } else {
            (delimiter == b',' && !has_header && is_fraction_and_more(next)).then_some(Rest::Fraction)
        }
    }
}

/// Of a time that ends with its clock, and so has no zone yet. A web server's year has a colon after it too.
fn hour_of(time: &str) -> Option<u8> {
    let clock = time.rsplit(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).next()?;
    let before = &time[..time.len() - clock.len()];
    let is_offset = before.ends_with(['+', '-']) && before.contains(':');
    let mut numbers = clock.split([':', '.', ',']);
    let hour = numbers.clone().find(|number| number.len() <= 2).or_else(|| numbers.next()?.get(..2))?;
    hour.parse().ok().filter(|_| !is_offset)
}

/// As `123 INFO` or `123456789+01:00`. Digits alone are more likely a value.
fn is_fraction_and_more(cell: &str) -> bool {
    let rest = cell.trim_start_matches(|c: char| c.is_ascii_digit());
    let is_offset =
        rest.starts_with(['+', '-']) && rest.len() <= "+01:00".len() && rest.ends_with(['0', '5']);
    [3, 6, 9].contains(&(cell.len() - rest.len())) && (rest.starts_with([' ', '\t', 'Z']) || is_offset)
}
