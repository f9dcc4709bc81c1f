//! Finds the objects of JSON that does not have one on each line: an array, or objects spread over lines.

use std::ops::Range;

use memchr::memchr3;

/// The start of the next element, or else the end of the text.
pub fn next_start(text: &[u8], from: usize) -> usize {
    let mut rest = &text[from..];
    // Files that were joined end to end may each have a byte-order mark.
    while let [b' ' | b'\t' | b'\r' | b'\n' | b'[' | b']' | b',' | 0x1a | 0x1e, after @ ..]
    | [0xef, 0xbb, 0xbf, after @ ..] = rest
    {
        rest = after;
    }
    text.len() - rest.len()
}

/// The next element, if it is whole. One that is no object ends with its line or at a comma.
pub fn next(text: &[u8], from: usize) -> Option<Range<usize>> {
    let start = next_start(text, from);
    if *text.get(start)? != b'{' {
        return Some(start..start + text[start..].iter().position(|byte| b",]\r\n".contains(byte))?);
    }
    let (mut at, mut depth) = (start, 0usize);
    loop {
        match text.get(at)? {
            b'{' => depth += 1,
            b'}' if depth == 1 => return Some(start..at + 1),
            b'}' => depth -= 1,
            b'"' => at = end_of_string(text, at)?,
            _ => {}
        }
        at += 1;
    }
}

/// A string cannot hold a line break, so one that lacks its closing quote spoils no other object.
fn end_of_string(text: &[u8], opening: usize) -> Option<usize> {
    let mut at = opening + 1;
    loop {
        at += memchr3(b'"', b'\\', b'\n', text.get(at..)?)?;
        match text[at] {
            b'\\' => at += 2,
            _ => return Some(at),
        }
    }
}
