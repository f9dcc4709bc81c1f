//! Writes the pattern that a date-time is in, for a message to suggest.

use jiff::civil::Time;

use super::parts::{LIKELY_YEARS, MONTHS, WEEKDAYS};
use super::pattern::{Matched, Pattern};
use super::ranges::Range;
use super::{EPOCH, LONGEST_TIME};

/// What the short numbers of a date are, in their order.
pub type Order = [&'static str; 3];
const DAY_FIRST: Order = ["%d", "%m", "%y"];
const MONTH_FIRST: Order = ["%m", "%d", "%y"];
pub const YEAR_FIRST: Order = ["%y", "%m", "%d"];
const MONTH_AND_YEAR: Order = ["%m", "%y", "%d"];

/// The signs for year, month, day, hour, minute and second in Chinese, Japanese and Korean.
const UNITS: &str = "年月日時时分秒년월일시분초";

/// Those that may read `text`, with the year last. Spreadsheets write a month as `Jan-23`.
pub fn patterns_of(text: &str) -> Vec<String> {
    let month = pattern_of(text, MONTH_AND_YEAR).filter(|pattern| !pattern.contains("%d"));
    let mut patterns = Vec::from_iter(
        [pattern_of(text, DAY_FIRST), pattern_of(text, MONTH_FIRST), month].into_iter().flatten(),
    );
    patterns.extend(["%G-W%V", "%G-W%V-%u"].into_iter().map(String::from));
    // The end of a range would pass for an offset.
    patterns.retain(|pattern| !pattern.ends_with('z') || Range::within(text) == Range::No);
    patterns.dedup();
    patterns
}

/// What a pattern takes a text for, in words that leave no doubt.
pub fn reading_by(pattern: &str, text: &str) -> Option<String> {
    let pattern = Pattern::new(pattern, None).ok()?;
    let Matched::Local(local, ..) = pattern.read(text).ok()? else { return None };
    let date = match pattern.base {
        None => "%-d %b %Y ",
        Some(_) if local.date() == EPOCH.date() => "",
        Some(_) => "%-d %b ",
    };
    let clock = if local.time() == Time::midnight() && !date.is_empty() { "" } else { "%T%.f" };
    Some(local.strftime([date, clock].concat().trim()).to_string())
}

/// A pattern that does read `text`, if one is found.
pub fn pattern_of(text: &str, order: Order) -> Option<String> {
    (text.len() <= LONGEST_TIME).then_some(())?;
    let is_kin = |a: &u8, b: &u8| {
        let kinds = [u8::is_ascii_digit, u8::is_ascii_alphabetic, |byte: &u8| !byte.is_ascii()];
        kinds.iter().any(|is_of_kind| is_of_kind(a) && is_of_kind(b))
    };
    let words: Vec<&str> =
        text.as_bytes().chunk_by(is_kin).map(str::from_utf8).collect::<Result<_, _>>().ok()?;
    let is_month = |word: &&str| name_among(&MONTHS, word).is_some();
    let has_meridiem = words.iter().any(|word| ["am", "pm"].contains(&&*word.to_lowercase()));
    let mut date =
        Vec::from(if words.first()?.len() == 4 && !is_month(&words[0]) { YEAR_FIRST } else { order });
    date.retain(|part| *part != "%m" || !words.iter().any(is_month));
    let mut clock = vec![if has_meridiem { "%I" } else { "%H" }, "%M", "%S", "%f"];

    let mut pattern = String::new();
    for (index, word) in words.iter().enumerate() {
        let (before, after) = (pattern.chars().last(), words.get(index + 1).copied());
        let stem = pattern.trim_end_matches([':', '.', ',', '+', '-', '_', ' ']);
        let follows_clock = ["%H", "%I", "%M", "%S", "%f", "%p"].iter().any(|part| stem.ends_with(part));
        let is_hyphenated = matches!(before, Some('-' | '_'))
            && word.len() == 2
            && after != Some(":")
            && !pattern.contains(':')
            && !pattern.contains("%H.");
        let is_in_clock = follows_clock
            && !clock.is_empty()
            && (matches!(before, Some(':' | '.' | ',')) || (is_hyphenated && clock.len() > 1));
        // SAS puts a colon after its year, as in `13MAR23:08:15`.
        let is_year =
            date == ["%y"] && index > 1 && (is_month(&words[index - 1]) || may_be_year(&words, index));
        let starts_clock = after == Some(":") && before != Some(':') && !is_year;
        let is_number = word.starts_with(|c: char| c.is_ascii_digit());
        if is_number && date == ["%y"] && clock.len() == 4 && !starts_clock && !is_year {
            // The rest is a clock, or else the end of a range of days.
            date.clear();
            before.filter(|mark| *mark == ' ')?;
        }
        let ends_range_of_hours = || {
            let [start, end] = [words[index - 2], word].map(|hour| hour.parse::<u8>().unwrap_or(0));
            is_hyphenated
                && before == Some('-')
                && clock.len() == 3
                && after != Some("-")
                && start < end
                && end <= 24
        };
        let part = match word.as_bytes() {
            _ if is_in_clock && ends_range_of_hours() => return None,
            // After a colon, 5 may be five thousandths.
            [_] | [_, _] if is_in_clock && clock == ["%f"] && before == Some(':') => return None,
            // The point of 8.5 and of 05:12.30 starts a fraction.
            [_] if is_in_clock && clock.len() > 1 && before != Some(':') => return None,
            _ if is_in_clock
                && clock.len() == 2
                && matches!(before, Some('.' | ','))
                && stem.ends_with(":%M") =>
            {
                return None;
            }
            [b'0'..=b'9', ..] if is_in_clock => clock.remove(0),
            [b'0'..=b'9', ..] if follows_clock && matches!(before, Some('+' | '-')) => {
                pattern.pop();
                pattern += if word.len() == 4 { "%z" } else { "%:z" };
                break;
            }
            [b'1', b'9', ..] | [b'2', b'0', ..] if word.len() == 8 && date.len() == 3 => {
                date.clear();
                "%Y%m%d"
            }
            [b'0'..=b'9', _, _, _] if date.contains(&"%y") => {
                date.retain(|part| *part != "%y");
                "%Y"
            }
            [b'0'..=b'9', _, _, _] | [b'0'..=b'9', _, _, _, _, _] if date.is_empty() && clock.len() == 4 => {
                pattern.extend(clock.drain(..word.len() / 2));
                continue;
            }
            [b'0'..=b'9', ..] if clock.len() == 4 && (starts_clock || date.is_empty()) => clock.remove(0),
            [b'0'..=b'9', ..] => (!date.is_empty()).then(|| date.remove(0))?,
            [first, ..] if first.is_ascii_alphabetic() => directive_for(word)?,
            // After a date alone, a sign starts an offset that would pass for a clock.
            b"-" if !follows_clock && before == Some(' ') && after != Some(" ") => return None,
            b"+" if !follows_clock => return None,
            b"%" | b"'" => return None,
            // In any script, a word may be a zone or the afternoon.
            _ if word.contains(|c: char| c.is_alphabetic() && !UNITS.contains(c)) => return None,
            _ => word,
        };
        pattern += part;
    }
    // In `10 - 16 Mar`, the end of the range is no year.
    let place = |part| pattern.find(part);
    if place("%d").is_some() && place("%d") < place("%y") && place("%y") < place("%b").or(place("%B")) {
        return None;
    }
    // Many writers leave out a fraction that is zero.
    let pattern = pattern.replace("%S.%f", "%S%.f");
    reading_by(&pattern, text).map(|_| pattern)
}

/// Of the number that follows a day and a month. In `03/13 0800`, `03-13 08` and `Mar 14 09.00` it is none.
fn may_be_year(words: &[&str], index: usize) -> bool {
    match words[index].as_bytes() {
        [_, _, _, _] => words[index].parse().is_ok_and(|year| LIKELY_YEARS.contains(&year)),
        [_, _] => {
            let has_one_mark = index >= 3 && words[index - 1] == words[index - 3];
            has_one_mark && (words[index - 1] != " " || words.get(index + 1).is_none_or(|next| *next == " "))
        }
        _ => false,
    }
}

/// Whether `word` is one of `names` in full, if it is one at all.
fn name_among(names: &[&str], word: &str) -> Option<bool> {
    let word = word.to_lowercase();
    names.iter().find(|name| word.len() >= 3 && name.starts_with(&word)).map(|_| word.len() > 3)
}

/// Nothing for a word that may be a zone, which a pattern would pass over.
fn directive_for(word: &str) -> Option<&str> {
    match (name_among(&MONTHS, word), name_among(&WEEKDAYS, word)) {
        (Some(is_full), _) => Some(if is_full { "%B" } else { "%b" }),
        (_, Some(is_full)) => Some(if is_full { "%A" } else { "%a" }),
        _ if ["am", "pm"].contains(&&*word.to_lowercase()) => Some("%p"),
        _ => ["T", "Z", "UTC", "GMT", "at"].contains(&word).then_some(word),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::testing::garbled;

    #[test]
    fn a_pattern_has_the_marks_and_the_clock_of_its_text() {
        let cases = [
            ("01.02.2024 08:00", Some("%d.%m.%Y %H:%M")),
            ("1/2/24 8:05:00 PM", Some("%d/%m/%y %I:%M:%S %p")),
            ("01-02-2024 08:00:00,250 +0100", Some("%d-%m-%Y %H:%M:%S,%f %z")),
            ("01/02/2024T08:00-05:00", Some("%d/%m/%YT%H:%M%:z")),
            ("Mar  1 08:00:00", Some("%b  %d %H:%M:%S")),
            ("1/2/24 8:05\u{202f}PM", Some("%d/%m/%y %I:%M\u{202f}%p")),
            ("2024-03-01_1230", Some("%Y-%m-%d_%H%M")),
            ("2024-03-01T09-00", Some("%Y-%m-%dT%H-%M")),
            ("08:00:00 13-Mar-2024", Some("%H:%M:%S %d-%b-%Y")),
            ("13MAR23:08:15", Some("%d%b%y:%H:%M")),
            ("13/03/23:08:15:45", Some("%d/%m/%y:%H:%M:%S")),
            ("13/03-08:15:45", Some("%d/%m-%H:%M:%S")),
            ("12:30", Some("%H:%M")),
            ("2024-13-01", None),
            ("2024-03-01 08:00 CST", None),
            ("2024-03-01+01:00", None),
            ("2024年03月01日 15:20", Some("%Y年%m月%d日 %H:%M")),
            ("2024年03月01日午後03:20", None),
            ("2024/03/01 오후 03:20:00", None),
            ("13.03.2024 08:20:10 МСК", None),
            ("7", None),
            ("13.03.2024 08.00-09.00", None),
            ("13/03 0800", Some("%d/%m %H%M")),
            ("13-03 08", Some("%d-%m %H")),
            ("Mar 14 09.00", Some("%b %d %H.%M")),
            ("Mar 1, 0800", Some("%b %d, %H%M")),
            ("2024-03-01 13-14", None),
            ("2024-03-01 10-11am", None),
            ("Mar 10-15", None),
            ("10 - 16 Mar", None),
            ("10-15 March 2024", None),
            ("20240301-08:00:00.123", Some("%Y%m%d-%H:%M:%S%.f")),
            ("2024:03:01 08:00:00", Some("%Y:%m:%d %H:%M:%S")),
            ("2024-03-01 8.5", None),
            ("05:12.3", None),
            ("05:12.30", None),
        ];
        for (text, expected) in cases {
            assert_eq!(pattern_of(text, DAY_FIRST).as_deref(), expected, "{text}");
        }
    }

    #[test]
    fn no_text_or_pattern_panics() {
        let pieces =
            ["2024", "03", "1", "-", "+", ":", ".", " ", "Z", "mar", "pm", "é", "%", "%d", "%m", "%H", "%."];
        let is_usable =
            |text: &String| pattern_of(text, MONTH_FIRST).is_some() | Pattern::new(text, None).is_ok();
        assert!(garbled(&pieces, 20_000).filter(is_usable).count() > 100);
    }
}
