//! Picks fields out of JSON Lines.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::dialect::is_blank;
use super::records::Records;

/// How deep a field can lie and still be a column. Deeper values are skipped, without recursion.
pub const DEEPEST: usize = 64;

/// A string that is borrowed unless it has escapes.
#[derive(serde::Deserialize)]
struct Borrowed<'a>(#[serde(borrow)] Cow<'a, str>);

struct Members<F>(F);

impl<'a, F: FnMut(&str, &'a str)> Visitor<'a> for Members<F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(mut self, mut map: M) -> Result<(), M::Error> {
        while let Some((Borrowed(name), value)) = map.next_entry::<Borrowed<'_>, &RawValue>()? {
            self.0(&name, value.get());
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
        walk(&quote_non_finite(line), path, 1, visit).map_err(|_| error)
    })
}

fn quote_non_finite(line: &str) -> String {
    let (mut quoted, mut rest, mut in_string) = (String::new(), line, false);
    while let Some(first) = rest.chars().next() {
        let word = [("NaN", "null"), ("Infinity", "\"inf\""), ("-Infinity", "\"-inf\"")];
        let (from, to) =
            word.into_iter().find(|(word, _)| !in_string && rest.starts_with(word)).unwrap_or_else(|| {
                let escaped = rest.chars().nth(1).filter(|_| first == '\\').map_or(0, char::len_utf8);
                let same = &rest[..first.len_utf8() + escaped];
                (same, same)
            });
        in_string ^= first == '"';
        quoted.push_str(to);
        rest = &rest[from.len()..];
    }
    quoted
}

/// The paths of all of a line's fields.
pub fn paths(line: &str, mut found: impl FnMut(&str)) {
    _ = walk_line(line, &mut String::new(), &mut |path, _| {
        found(path);
        true
    });
}

/// A record for each line that is not blank, with a cell for each of the `wanted` paths.
pub fn split<'a>(text: Cow<'a, str>, newline: u8, wanted: &[String]) -> Records<'a> {
    let ends: Vec<usize> = memchr::memchr_iter(newline, text.as_bytes()).map(|end| end + 1).collect();
    let (mut records, mut picker, mut start) = (Records::new(text), Picker::default(), 0);
    for (line, end) in (0..).zip(ends) {
        let range = std::mem::replace(&mut start, end)..end;
        let raw = &records.text[range.clone()];
        if !is_blank(raw, b' ') {
            let picked = picker.pick(raw.trim_start_matches('\u{feff}').trim_end(), wanted);
            records.push_copied(line, range, picker.cells());
            picked.unwrap_or_else(|expected| records.find_fault(records.entries.len() - 1, expected));
        }
    }
    records
}

#[derive(Default)]
struct Picker {
    path: String,
    text: String,
    spans: Vec<(usize, usize)>,
}

impl Picker {
    fn cells(&self) -> impl Iterator<Item = &str> {
        self.spans.iter().map(|&(start, end)| &self.text[start..end])
    }

    /// Finds the fields at `wanted`. One that is absent or null is empty.
    fn pick(&mut self, line: &str, wanted: &[String]) -> Result<(), String> {
        self.text.clear();
        self.spans.clear();
        self.spans.resize(wanted.len(), (0, 0));
        let mut flaw = None;
        let walked = walk_line(line, &mut self.path, &mut |path, value| {
            let mut look_inside = false;
            for (name, span) in wanted.iter().zip(&mut self.spans) {
                match name.strip_prefix(path) {
                    Some("") if value != "null" => {
                        let start = self.text.len();
                        match value.starts_with('"').then(|| serde_json::from_str::<Borrowed<'_>>(value)) {
                            Some(Ok(Borrowed(string))) => self.text.push_str(&string),
                            Some(Err(error)) => flaw = Some(error),
                            None => self.text.push_str(value),
                        }
                        *span = (start, self.text.len());
                    }
                    rest => look_inside |= rest.is_some_and(|rest| rest.starts_with('.')),
                }
            }
            look_inside
        });
        walked
            .and(flaw.map_or(Ok(()), Err))
            .map_err(|error| format!("a JSON object ({})", error.to_string().replace("line 1 ", "")))
    }
}
