//! The zone that a pattern spells out in its plain characters, as `%H:%MZ` and `%H:%M +01:00` do.

use jiff::tz::Offset;

use super::pattern::Token;
use super::zone::abbreviations;
use crate::window::offsets::offset;

// What stands for a directive in a pattern's text.
const CLOCK: char = '\0';
const SECOND: char = '\u{1}';
const OTHER: char = '%';

pub enum Spelled {
    Nothing,
    Offset(Offset),
    /// It looks like a zone, and is not read as one.
    Unread(String),
}

impl Spelled {
    pub(super) fn in_pattern(tokens: &[Token]) -> Self {
        let plain = |token: &Token| match token {
            Token::Plain('−') => '-',
            Token::Plain(plain) => *plain,
            Token::Directive('H' | 'I' | 'k' | 'l' | 'M' | 'p' | 'P') => CLOCK,
            Token::Directive('S' | 'f') => SECOND,
            Token::Directive(_) => OTHER,
        };
        let text = String::from_iter(tokens.iter().map(plain));
        let names = text.split(|c: char| !c.is_alphabetic() && c != '/').filter(|word| is_like_a_name(word));
        let (utc, others): (Vec<_>, Vec<_>) = names.partition(|name| is_utc(name));
        // `Etc/GMT+5` counts westward, and `GMT Standard Time` is Britain's, with its summer.
        let signed = signed_number(&text).filter(|_| !text.contains("Etc/"));
        match (signed, others.first()) {
            (Some(signed), _) => offset(&signed).map_or(Self::Unread(signed), Self::Offset),
            (_, Some(name)) => Self::Unread(name.to_string()),
            _ if utc.is_empty() => Self::Nothing,
            _ => Self::Offset(Offset::UTC),
        }
    }
}

fn is_utc(word: &str) -> bool {
    ["Z", "UTC", "GMT"].iter().any(|name| word.eq_ignore_ascii_case(name))
}

fn is_like_a_name(word: &str) -> bool {
    let is_short = (2..=5).contains(&word.chars().count()) && word.chars().all(char::is_uppercase);
    let is_place = word.contains('/') && word.split('/').all(|name| name.starts_with(char::is_uppercase));
    const WORDS: &str =
        "Standard Daylight Summer Time Atlantic Eastern Central Mountain Pacific Western Alaska Hawaii";
    let is_usual = abbreviations().any(|zone| zone.eq_ignore_ascii_case(word));
    is_short || is_usual || is_place || is_utc(word) || WORDS.split(' ').any(|known| known == word)
}

/// The first that is no part of a date or a clock.
fn signed_number(text: &str) -> Option<String> {
    let is_of_clock = |c: char| c.is_ascii_digit() || ":.,".contains(c);
    text.match_indices(['+', '-']).find_map(|(at, sign)| {
        let before = &text[..at];
        let is_named = ["GMT", "UTC"].iter().any(|name| before.trim_end().ends_with(name));
        let after = if is_named { text[at + 1..].trim_start() } else { &text[at + 1..] };
        let digits = after.split(|c| !is_of_clock(c)).next()?.trim_end_matches([':', '.', ',']);
        let follows_clock = before.trim_end_matches(is_of_clock).ends_with([CLOCK, SECOND]);
        // In a file's name, `-00` and `-000` are parts of the clock that never change.
        let may_be_of_clock = digits.len() == 3
            || (digits.len() <= 2
                && before.ends_with(CLOCK)
                && (digits == "00" || !before.trim_end_matches(CLOCK).ends_with(':')));
        let is_offset = (follows_clock && !may_be_of_clock)
            || (before.ends_with([' ', '(', '[']) || sign == "+" || is_named || digits.contains(':'));
        (is_offset && !digits.is_empty()).then(|| [sign, digits].concat())
    })
}
