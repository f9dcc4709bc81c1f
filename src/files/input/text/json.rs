//! Picks fields out of the objects of JSON.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserializer, IgnoredAny, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::dialect::is_blank;
use super::fields::Fields;
use super::lines::{Lines, Warnings};
use super::objects;
use super::stencil::{Form, Hole, Stencil, Value, may_hold_fields};
use super::syntax::Syntax;
use crate::files::failure::quoted;
use crate::files::input::cells::Place;
use crate::files::input::sheet::Flaw;
use crate::files::input::wanted::letters;

/// How deep a field can lie and still be a column. Deeper values are skipped, without recursion.
pub const DEEPEST: usize = 64;
/// How many layouts of a line are remembered in a chunk.
const MOST_STENCILS: usize = 8;

const OTHER_CASE: &str = "a wanted field is spelled in another case than elsewhere, or with other `_` and `-`, and is missing in such rows";

const PASSED_OVER: &str =
    "a wanted field is read in the case of the first rows, but such rows also have it in the job's own";

const LIST_IN_LIST: &str =
    "a list follows an object, and both that object and those in the list are read as rows";

const WRAPPED: &str = "a list or a string stands on the way to a wanted field, which is missing in such rows";

const TWO_VALUES: &str = "a wanted field stands twice with two values, and the last counts in such rows";

/// A string that is borrowed unless it has escapes.
#[derive(serde::Deserialize)]
struct Borrowed<'a>(#[serde(borrow)] Cow<'a, str>);

/// As bytes, a name may have half a surrogate pair, which Python writes for a file's name that is not UTF-8.
#[derive(serde::Deserialize)]
struct Name<'a>(#[serde(borrow)] Cow<'a, [u8]>);

struct Members<F>(F);

impl<'a, F: FnMut(&str, &'a str)> Visitor<'a> for Members<F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(mut self, mut map: M) -> Result<(), M::Error> {
        while let Some((Name(name), value)) = map.next_entry::<Name<'_>, &RawValue>()? {
            self.0(&String::from_utf8_lossy(&name), value.get());
        }
        Ok(())
    }
}

fn each_member<'a>(object: &'a str, visit: &mut dyn FnMut(&str, &'a str)) -> serde_json::Result<()> {
    let mut parser = serde_json::Deserializer::from_str(object);
    parser.deserialize_map(Members(visit))?;
    parser.end()
}

/// Calls `visit` with the dotted path and the JSON of each member. It says whether to look inside.
fn walk(
    object: &str,
    path: &mut String,
    depth: usize,
    visit: &mut dyn FnMut(&str, &str) -> bool,
) -> serde_json::Result<()> {
    let prefix = path.len();
    each_member(object, &mut |name, value| {
        path.truncate(prefix);
        path.push_str(name);
        if visit(path, value) && value.starts_with('{') && depth < DEEPEST {
            path.push('.');
            // The value has been checked as a whole, so this cannot fail.
            _ = walk(value, path, depth + 1, visit);
        }
    })
}

/// As [`walk`], but it also takes the `NaN` and `Infinity` that Python writes.
fn walk_line(
    line: &str,
    path: &mut String,
    visit: &mut dyn FnMut(&str, &str) -> bool,
) -> serde_json::Result<()> {
    path.clear();
    walk(line, path, 1, visit).or_else(|error| {
        path.clear();
        let masked = mask_non_finite(line);
        let mut visit_as_written = |path: &str, value: &str| {
            let written = &line[Place::within(&masked, value).range()];
            visit(path, if written == "NaN" { "null" } else { written })
        };
        walk(&masked, path, 1, &mut visit_as_written).map_err(|_| error)
    })
}

/// With a number of the same length in the place of each such word.
fn mask_non_finite(line: &str) -> String {
    let (mut masked, mut rest, mut in_string) = (String::new(), line, false);
    while let Some(first) = rest.chars().next() {
        let word = [("NaN", "0.0"), ("Infinity", "0.000000")];
        let (from, to) =
            word.into_iter().find(|(word, _)| !in_string && rest.starts_with(word)).unwrap_or_else(|| {
                let escaped = rest.chars().nth(1).filter(|_| first == '\\').map_or(0, char::len_utf8);
                let same = &rest[..first.len_utf8() + escaped];
                (same, same)
            });
        in_string ^= first == '"';
        masked.push_str(to);
        rest = &rest[from.len()..];
    }
    masked
}

/// The length of the value that a text starts with, unless it goes on after its first `line`.
pub fn first_value(text: &str, line: &str) -> serde_json::Result<Option<usize>> {
    let length = |text: &str| {
        let mut values = serde_json::Deserializer::from_str(text).into_iter::<IgnoredAny>();
        values.next().transpose().map(|_| values.byte_offset())
    };
    match length(text) {
        Ok(length) => Ok(Some(length).filter(|length| *length <= line.len())),
        Err(cause) if cause.is_eof() => Err(cause),
        Err(_) if length(&mask_non_finite(line)).is_ok() => {
            Ok(objects::next(line.as_bytes(), 0).map(|object| object.end))
        }
        Err(_) => length(&mask_non_finite(text)).map(|_| None),
    }
}

/// Whether a text is one object that holds a list of rows, or columns.
pub fn may_be_table(text: &str) -> bool {
    // Most texts have several objects, and are spared the copy below.
    if objects::next(text.as_bytes(), 0).is_none_or(|first| !text[first.end..].trim().is_empty()) {
        return false;
    }
    holds_table(&mask_non_finite(text), 0)
}

fn holds_table(object: &str, depth: usize) -> bool {
    /// How far down a service may wrap its rows.
    const DEEPEST: usize = 4;
    let (mut has_rows, mut lists, mut objects, mut members) = (false, 0, 0, 0);
    let walked = each_member(object, &mut |_, value| {
        has_rows |= value.strip_prefix('[').is_some_and(|list| list.trim_start().starts_with(['{', '[']))
            || (value.starts_with('{') && depth < DEEPEST && holds_table(value, depth + 1));
        lists += usize::from(value.starts_with('['));
        objects += usize::from(value.starts_with('{'));
        members += 1;
    });
    walked.is_ok() && (has_rows || lists > 1 || (depth == 0 && members > 0 && lists + objects == members))
}

/// The record at `start`. Of an object that is never closed, it is all the rest.
fn record_at(text: &str, start: usize, syntax: Syntax) -> Place {
    Place::of(start..syntax.record_end(text.as_bytes(), start, true, &mut Vec::new()).unwrap_or(text.len()))
}

/// Where the record after `end` starts.
#[inline]
fn next_start(text: &str, end: usize, syntax: Syntax) -> usize {
    if let Syntax::JsonObjects { .. } = syntax { objects::next_start(text.as_bytes(), end) } else { end }
}

/// The paths of all the fields of all the objects in a text.
pub fn paths(text: &str, syntax: Syntax, mut found: impl FnMut(&str)) {
    let mut start = next_start(text, 0, syntax);
    while start < text.len() {
        let record = record_at(text, start, syntax);
        _ = walk_line(&text[record.range()], &mut String::new(), &mut |path, _| {
            found(path);
            true
        });
        start = next_start(text, record.end as usize, syntax);
    }
}

/// A row for each record that is not blank, with a cell for each of the `fields`. `text` ends with
/// a line break.
pub fn split(text: String, syntax: Syntax, fields: &Fields) -> Lines {
    split_with(text, syntax, fields, MOST_STENCILS)
}

fn split_with(text: String, syntax: Syntax, fields: &Fields, most_stencils: usize) -> Lines {
    let (wanted, asked) = (&fields.paths[..], &fields.asked[..]);
    let lines = memchr::memchr_iter(syntax.newline(), text.as_bytes()).count();
    let newline = if let Syntax::JsonLines { newline } = syntax { Some(newline) } else { None };
    let mut columns: Vec<_> = wanted.iter().map(|_| Vec::with_capacity(lines)).collect();
    let (mut records, mut flaws) = (Vec::with_capacity(lines), Vec::new());
    let mut warnings = Warnings::default();
    let mut picker = Picker {
        wanted,
        asked,
        path: String::new(),
        doubt: None,
        hidden: Vec::new(),
        cells: vec![Place::EMPTY; wanted.len()],
        copies: Copies { text: String::new(), offset: text.len() },
    };
    let (mut stencils, mut values) = (Vec::<Stencil>::new(), vec![Value::ABSENT; wanted.len()]);
    let mut start = next_start(&text, 0, syntax);
    while start < text.len() {
        let fitted = stencils
            .iter()
            .find_map(|stencil| Some((stencil.fit(&text, start, newline, &mut values)?, stencil)));
        let end = match fitted {
            Some((end, stencil))
                if picker.take(&text, &values).is_ok()
                    && !(stencil.may_hide_a_cell && picker.has_gaps() && !warnings.has(OTHER_CASE)) =>
            {
                end
            }
            _ => {
                let line = record_at(&text, start, syntax);
                if is_blank(&text[line.range()], b' ') {
                    start = next_start(&text, line.end as usize, syntax);
                    continue;
                }
                let object = text[line.range()].trim_start_matches('\u{feff}').trim_end();
                match picker.pick(object) {
                    Err(expected) => flaws.push(Flaw { row: records.len(), expected }),
                    Ok(()) if fitted.is_none() && stencils.len() < most_stencils => {
                        stencils.extend(stencil(&text, line, object, wanted, !picker.hidden.is_empty()))
                    }
                    Ok(()) => {}
                }
                warnings.extend(picker.doubt.map(|doubt| (line.start, doubt)));
                line.end as usize
            }
        };
        records.push(Place::of(start..end));
        columns.iter_mut().zip(&picker.cells).for_each(|(column, cell)| column.push(*cell));
        start = next_start(&text, end, syntax);
        if start > end + 1 && opens_a_list(&text[end..start]) {
            warnings.extend([(start as u32, LIST_IN_LIST)]);
        }
    }
    Lines { text: text + &picker.copies.text, records, columns, flaws, warnings }
}

/// Of what stands between two objects. Arrays that were joined end to end close one list first.
fn opens_a_list(between: &str) -> bool {
    between.bytes().find(|byte| b"[]".contains(byte)) == Some(b'[')
}

/// Whether `name` is a field of what lies at `path`.
fn lies_under(name: &str, path: &str) -> bool {
    name.strip_prefix(path).is_some_and(|rest| rest.starts_with('.'))
}

/// Whether `path` is `name`, or on the way to it.
fn leads_to(name: &str, path: &str) -> bool {
    name == path || lies_under(name, path)
}

/// Whether it would be, but for its case and the marks between its words.
fn is_respelled(name: &str, path: &str) -> bool {
    let mut rest = letters(name);
    letters(path).all(|letter| rest.next() == Some(letter))
        && matches!(rest.next(), None | Some('.'))
        && !leads_to(name, path)
}

/// The stencil of a `line` of `text`, unless its `object` is not strictly JSON or has a field twice.
fn stencil(
    text: &str,
    line: Place,
    object: &str,
    wanted: &[String],
    may_hide_a_cell: bool,
) -> Option<Stencil> {
    let (mut holes, mut is_regular) = (Vec::<Hole>::new(), true);
    let mut visit = |path: &str, value: &str| {
        let columns: Vec<usize> = (0..wanted.len()).filter(|&column| wanted[column] == path).collect();
        let is_parent = wanted.iter().any(|name| lies_under(name, path));
        if is_parent && value.starts_with('{') {
            is_regular &= columns.is_empty();
            return true;
        }
        is_regular &= columns.is_empty() || holes.iter().all(|hole| hole.columns != columns);
        holes.push(Hole { place: Place::within(text, value), columns, is_parent });
        false
    };
    walk(object, &mut String::new(), 1, &mut visit).ok()?;
    is_regular.then(|| Stencil::cut(text.as_bytes(), line, holes, may_hide_a_cell))
}

/// The cells that are not in a chunk as they are to be read. They will stand after it.
struct Copies {
    text: String,
    offset: usize,
}

impl Copies {
    fn get(&self, cell: Place) -> &str {
        &self.text[cell.start as usize - self.offset..][..cell.len()]
    }

    /// Adds the cell of a value. That of a null is empty.
    fn add(&mut self, json: &str) -> serde_json::Result<Place> {
        // What stands before a cell tells a string from a number.
        self.text.push(if json.starts_with('"') { '"' } else { ':' });
        let start = self.text.len();
        if json.starts_with('"') {
            self.text.push_str(&serde_json::from_str::<Borrowed<'_>>(json)?.0);
        } else if json != "null" {
            self.text.push_str(json);
        }
        Ok(Place::of(self.offset + start..self.offset + self.text.len()))
    }
}

struct Picker<'a> {
    wanted: &'a [String],
    asked: &'a [String],
    path: String,
    /// How the last line picked may be misread.
    doubt: Option<&'static str>,
    /// The columns whose cell it may have in another place, each with the doubt that a gap there raises.
    hidden: Vec<(usize, &'static str)>,
    /// Those of the last line. One that is null is empty, and one that is absent is [`Place::EMPTY`].
    cells: Vec<Place>,
    copies: Copies,
}

impl Picker<'_> {
    /// Takes the cells from the values that a stencil has found.
    #[inline]
    fn take(&mut self, text: &str, values: &[Value]) -> serde_json::Result<()> {
        for (cell, &Value { place, form }) in self.cells.iter_mut().zip(values) {
            *cell = match form {
                Form::Bare => place,
                Form::Quoted => Place { start: place.start + 1, end: place.end - 1 },
                Form::Other => self.copies.add(&text[place.range()])?,
            };
        }
        Ok(())
    }

    fn has_gaps(&self) -> bool {
        self.cells.iter().any(|cell| cell.len() == 0)
    }

    /// Finds the cells of any line, or says what was expected in its place.
    fn pick(&mut self, line: &str) -> Result<(), String> {
        self.cells.fill(Place::EMPTY);
        self.hidden.clear();
        let (mut flaw, mut doubt) = (None, None);
        let walked = walk_line(line, &mut self.path, &mut |path, value| {
            for (name, cell) in self.wanted.iter().zip(&mut self.cells) {
                if name == path && (value != "null" || *cell == Place::EMPTY) {
                    match self.copies.add(value) {
                        Ok(place) => {
                            if cell.len() > 0 && self.copies.get(*cell) != self.copies.get(place) {
                                doubt = Some(TWO_VALUES);
                            }
                            *cell = place;
                        }
                        Err(_) => {
                            flaw = Some(format!(
                                "whole characters in the field {}, and no half of a surrogate pair",
                                quoted(name)
                            ))
                        }
                    }
                }
            }
            for (column, (name, asked)) in self.wanted.iter().zip(self.asked).enumerate() {
                if leads_to(asked, path) && !leads_to(name, path) {
                    doubt = Some(PASSED_OVER);
                }
                let is_wrapped =
                    lies_under(name, path) && may_hold_fields(value) && value.find('{') > Some(0);
                self.hidden.extend(is_respelled(name, path).then_some((column, OTHER_CASE)));
                self.hidden.extend(is_wrapped.then_some((column, WRAPPED)));
            }
            self.wanted.iter().any(|name| lies_under(name, path))
        });
        let of_a_gap = self.hidden.iter().find(|(column, _)| self.cells[*column].len() == 0);
        self.doubt = of_a_gap.map(|(_, doubt)| *doubt).or(doubt);
        walked.map_err(|error| {
            format!(
                "a JSON object ({})",
                error.to_string().replace("line 1 ", "").replace("at line", "in its line")
            )
        })?;
        flaw.map_or(Ok(()), Err)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::files::input::sheet::Origin;

    const LAYOUTS: [&str; 5] = [
        r#"{"t":@,"k":@,"other":@}"#,
        r#"{ "a name of more than sixteen bytes": @, "t": @ , "n": {"v": @, "w": @} } "#,
        r#"{"n":@,"k":@}"#,
        r#"{"k":@,"k":@,"n.v":@,"n":{"v":@}}"#,
        "\u{feff}{\"\\u006b\":@}\r",
    ];
    const VALUES: [&str; 18] = [
        "0",
        "17",
        "-3.25",
        "12345678901234567890.5",
        "1e-3",
        "true",
        "false",
        "null",
        "NaN",
        "\"\"",
        "\"é\"",
        "\"text of more than sixteen bytes\"",
        r#""a\"\u00e9""#,
        r#""\ud800""#,
        "[]",
        r#"[1, {"v": 2}]"#,
        r#"{"v":5}"#,
        "{}",
    ];
    const DAMAGE: [&str; 16] =
        ["", "\"", "\\", "0", "-", ".", "e", ",", ":", " ", "\t", "\n", "}", "]", "\0", "é"];

    /// Lines of two layouts. One in three has a character added, dropped or changed.
    fn lines(seed: u64) -> String {
        let rng = &mut rand_pcg::Pcg64::seed_from_u64(seed);
        let mut text = String::new();
        for _ in 0..30 {
            let mut line = LAYOUTS[(seed as usize + rng.random_range(0..2)) % LAYOUTS.len()].to_string();
            while line.contains('@') {
                line = line.replacen('@', VALUES[rng.random_range(0..VALUES.len())], 1);
            }
            if rng.random_ratio(1, 3) {
                let start = line.floor_char_boundary(rng.random_range(0..line.len()));
                let end = line.ceil_char_boundary(start + rng.random_range(0..2));
                line.replace_range(start..end, DAMAGE[rng.random_range(0..DAMAGE.len())]);
            }
            text.extend([&line, "\n"]);
        }
        text
    }

    #[test]
    fn stencils_change_no_cell_and_no_verdict() {
        let (mut good, mut bad) = (0, 0);
        for seed in 0..2250 {
            let wanted = ["t", "k", "n.v", "k", "n"].map(String::from);
            let paths = wanted[..4 + seed as usize % 2].to_vec();
            let wanted = &Fields { asked: paths.clone(), paths, seen: Default::default() };
            let newline = b'\n';
            let syntax = if seed % 3 == 0 {
                Syntax::JsonObjects { newline, is_array: false }
            } else {
                Syntax::JsonLines { newline }
            };
            let [quick, general] = [MOST_STENCILS, 0].map(|most| {
                let sheet = split_with(lines(seed), syntax, wanted, most).into_sheet(Origin::lines(b'\n', 1));
                let row = |row| {
                    let cells: Vec<_> = sheet.columns.iter().map(|column| column.cell(row)).collect();
                    (sheet.place_of(row), sheet.line(row), cells)
                };
                ((0..sheet.rows).map(row).collect::<Vec<_>>(), sheet.flaws.clone())
            });
            assert_eq!(quick, general);
            (good, bad) = (good + general.0.len() - general.1.len(), bad + general.1.len());
        }
        assert!(good > 20_000 && bad > 5_000, "{good} good, {bad} bad");
    }

    #[test]
    fn a_stencil_fits_lines_with_other_values() {
        let text = "{\"t\":1,\"n\":{\"v\":null}}\n{\"t\":-2.5,\"n\":{\"v\":\"x\"}}\n";
        let wanted = ["n.v", "t"].map(String::from);
        let stencil = stencil(text, Place::of(0..23), &text[..22], &wanted, false).unwrap();
        let mut values = [Value::ABSENT; 2];
        assert_eq!(stencil.fit(text, 23, Some(b'\n'), &mut values), Some(text.len()));
        assert_eq!(values.map(|value| &text[value.place.range()]), ["\"x\"", "-2.5"]);
    }
}
