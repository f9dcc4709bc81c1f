//! The words for the morning and the afternoon. jiff reads only `AM` and `PM`, and only by `%p`.

use super::pattern::{Token, tokens};

const OTHER_WORDS: [(&str, [&str; 6]); 2] = [
    ("AM", ["a.m.", "a. m.", "A.M.", "上午", "午前", "오전"]),
    ("PM", ["p.m.", "p. m.", "P.M.", "下午", "午後", "오후"]),
];

/// With `AM` or `PM` for another such word, if the text has one.
pub fn respelled(text: &str) -> Option<String> {
    OTHER_WORDS.iter().find_map(|(half, words)| {
        words.iter().find(|word| text.contains(**word)).map(|word| text.replacen(word, half, 1))
    })
}

/// Whether a cell is such a word, or what a space leaves of `p. m.`.
pub fn is_half(cell: &str) -> bool {
    let letters = respelled(cell).unwrap_or_else(|| cell.into()).replace('.', "").to_ascii_uppercase();
    ["AM", "PM"].contains(&&letters[..]) || ["a.", "p."].contains(&cell)
}

/// With `%p` for such a word beside the pattern's clock, which would be passed over as plain text.
pub fn as_directive(pattern: &str) -> Option<String> {
    let pattern = &respelled(pattern).unwrap_or_else(|| pattern.into());
    let is_of_clock = |token: Option<&Token>| {
        matches!(token, Some(Token::Directive('H' | 'I' | 'k' | 'l' | 'M' | 'S' | 'f')))
    };
    pattern.char_indices().find_map(|(at, _)| {
        let (before, (word, after)) = (&pattern[..at], pattern[at..].split_at_checked(2)?);
        // In German, `am` stands before a date.
        let is_half = matches!(word, "AM" | "PM" | "pm") || (word == "am" && after.is_empty());
        let is_word = !matches!(tokens(before).last(), Some(Token::Plain('%' | 'A'..='Z' | 'a'..='z')))
            && !after.starts_with(char::is_alphanumeric);
        let is_beside_clock =
            is_of_clock(tokens(before.trim_end()).last()) || is_of_clock(tokens(after.trim_start()).first());
        (is_half && is_word && is_beside_clock).then(|| [before, "%p", after].concat())
    })
}
