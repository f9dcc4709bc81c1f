//! Numbers as people write them.

use std::borrow::Cow;

use crate::files::failure::say;

/// What can stand between groups of digits, besides the mark that is not the decimal one.
const SPACERS: [char; 7] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’', '_'];

/// The words for a missing number.
pub fn is_missing(text: &str) -> bool {
    let text = text.trim();
    ["", "NA", "N/A", "#N/A", "NaN", "-NaN", "null"].iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// What other programs write for a missing number or time.
pub fn may_be_missing(text: &str) -> bool {
    let words = ["\\N", "None", "<NA>", "NaT", "nil", "undefined", "missing", "(null)", "-", "--", "?", "."];
    words.iter().any(|word| text.trim().eq_ignore_ascii_case(word))
}

/// `word` is one of `--missing`.
pub fn warn_of_a_list(word: &str) {
    let is_number = |text: &str| readings(text) != [None, None];
    if word.contains(',')
        && !is_number(word)
        && word.split(',').any(|part| is_missing(part) || is_number(part))
    {
        say!("warning: --missing {word} names one text; give the flag once for each");
    }
}

/// A 32-bit float is read as its shortest text, and a program may print it in full.
pub fn as_single(text: &str) -> Option<String> {
    let float = text.parse::<f64>().ok().filter(|_| text.contains('.'))?;
    (f64::from(float as f32) == float).then(|| format!("{:e}", float as f32))
}

/// `true` is 1 and `false` is 0.
pub fn truth(text: &str) -> Option<f64> {
    let text = text.trim();
    ["false", "true"].iter().position(|word| text.eq_ignore_ascii_case(word)).map(|value| value as f64)
}

/// The currency sign of an amount such as `-$5` or `5 €`, if it has one, and the rest.
pub fn split_currency(text: &str) -> (Option<char>, Cow<'_, str>) {
    let is_currency =
        |c: char| matches!(c, '$' | '¢'..='¥' | '฿' | '₠'..='\u{20c0}' | '＄' | '￡' | '￥' | '￦');
    let Some((at, sign)) = text.char_indices().find(|(_, c)| is_currency(*c)) else {
        return (None, text.into());
    };
    match (text[..at].trim(), text[at + sign.len_utf8()..].trim()) {
        (before @ ("" | "+" | "-" | "−"), after) | (before, after @ "") => {
            (Some(sign), [before, after].concat().into())
        }
        _ => (None, text.into()),
    }
}

/// Whether a plain number could also be a whole one with a point between its thousands, as 1.234 can.
#[inline]
pub fn may_be_grouped(plain: &[u8]) -> bool {
    let [whole @ .., b'.', _, b'0'..=b'9', _] = plain else { return false };
    let digits = whole.strip_prefix(b"-").or(whole.strip_prefix(b"+")).unwrap_or(whole);
    matches!(digits, [b'1'..=b'9', rest @ ..] if rest.len() <= 2)
}

/// The number in the plain form that Rust reads, with a decimal point and with a decimal comma.
pub fn readings(text: &str) -> [Option<String>; 2] {
    [reading(text, '.', ','), reading(text, ',', '.')]
}

fn reading(text: &str, mark: char, other_mark: char) -> Option<String> {
    let text = text.trim();
    let unsigned = text.strip_prefix(['+', '-', '−']).unwrap_or(text);
    let sign = if text.starts_with(['-', '−']) { "-" } else { "" };
    if ["inf", "infinity", "∞"].iter().any(|word| unsigned.eq_ignore_ascii_case(word)) {
        return Some(format!("{sign}inf"));
    }
    let (digits, exponent) = unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
    let groups: Vec<&str> = whole.split(|c| c == other_mark || SPACERS.contains(&c)).collect();
    let is_grouped_well = match &groups[..] {
        _ if whole.contains(other_mark) && whole.contains(SPACERS) => false,
        // In India the groups before the last have two digits.
        [first, middle @ .., last] => {
            let all_of =
                |length| middle.iter().all(|group| group.len() == length) && (1..=3).contains(&first.len());
            !first.starts_with('0') && last.len() == 3 && (all_of(3) || all_of(2)) && exponent.is_empty()
        }
        _ => true,
    };
    let are_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let point = if digits.contains(mark) { "." } else { "" };
    let plain = format!("{sign}{}{point}{fraction}{exponent}", groups.concat());
    (is_grouped_well && are_digits(&groups.concat()) && are_digits(fraction) && plain.parse::<f64>().is_ok())
        .then_some(plain)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_has_the_readings_that_it_should() {
        let cases = [
            ("1,5", None, Some("1.5")),
            ("1,234", Some("1234"), Some("1.234")),
            ("0,123", None, Some("0.123")),
            ("-1.234,5", None, Some("-1234.5")),
            ("1,234,567.25", Some("1234567.25"), None),
            ("12,34,567", Some("1234567"), None),
            (" +1 234\u{a0}567 ", Some("1234567"), Some("1234567")),
            ("1'234.5", Some("1234.5"), None),
            ("−2,5E-3", None, Some("-2.5E-3")),
            ("1 234,567", None, Some("1234.567")),
            ("1'234.567", Some("1234.567"), None),
            ("1,2,3", None, None),
            ("12 34", None, None),
            ("1.2.2024", None, None),
            ("-", None, None),
        ];
        for (text, point, comma) in cases {
            assert_eq!(readings(text), [point, comma].map(|plain| plain.map(String::from)), "{text}");
        }
    }
}
