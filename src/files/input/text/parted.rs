//! Warns of a time that goes on in the next column, as where its own space or comma is the delimiter.

use super::csv::Records;
use super::dialect::{Dialect, SAMPLE};
use super::grammar::Grammar;
use crate::files::failure::{quoted, say};
use crate::files::input::Moment;
use crate::files::input::dates::USUAL_ZONES;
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
    /// `head` has the first rows, and a time that is read ends in the `column`.
    pub fn warn(&self, head: &str, column: usize) {
        let Some([own, next]) = self.dialect.header.get(column..column + 2) else { return };
        let records = Records::split(head, self.grammar);
        let rest = records.list().into_iter().take(SAMPLE).find_map(|row| {
            let mut cells = records.cells(head, row, column);
            self.rest_of(cells.next()?.trim(), cells.next()?.trim())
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

    fn rest_of(&self, time: &str, next: &str) -> Option<Rest> {
        let (delimiter, has_header) = (self.grammar.delimiter, !self.options.no_header);
        // A header that has other marks than spaces shows that the columns are meant to be apart.
        let may_be_cut = delimiter == b' ' || !has_header;
        let Some((start, _)) = time.split_once(':') else {
            let is_date = || Moment::is_one(time) && Moment::is_one(&format!("{time} {next}"));
            return (may_be_cut && next.contains(':') && is_date()).then_some(Rest::Clock);
        };
        let hour: u8 = start.rsplit([' ', 'T']).next()?.parse().ok()?;
        let half = next.trim_matches([']', ',', ':']).replace('.', "").to_ascii_uppercase();
        if !time.ends_with(|c: char| c.is_ascii_digit()) {
            None
        } else if (1..=12).contains(&hour) && ["AM", "PM"].contains(&&half[..]) {
            Some(Rest::Half)
        } else if may_be_cut && self.is_other_zone(next) {
            Some(Rest::Zone)
        } else {
            (delimiter == b',' && !has_header && is_fraction_and_more(next)).then_some(Rest::Fraction)
        }
    }

    fn is_other_zone(&self, word: &str) -> bool {
        let has_zone = self.options.timezone.is_some();
        match word.replace(':', "").as_bytes() {
            b"UTC" | b"GMT" | b"Z" | b"+0000" => has_zone,
            // No plain number starts so.
            [b'+', b'0' | b'1', _, minutes @ ..] | [b'-', b'0', _, minutes @ ..] => {
                matches!(minutes, b"00" | b"30" | b"45")
            }
            _ => !has_zone && USUAL_ZONES.contains(&word),
        }
    }
}

/// As `123 INFO` or `123456789+01:00`. Digits alone are more likely a value.
fn is_fraction_and_more(cell: &str) -> bool {
    let rest = cell.trim_start_matches(|c: char| c.is_ascii_digit());
    let is_offset =
        rest.starts_with(['+', '-']) && rest.len() <= "+01:00".len() && rest.ends_with(['0', '5']);
    [3, 6, 9].contains(&(cell.len() - rest.len())) && (rest.starts_with([' ', '\t', 'Z']) || is_offset)
}
