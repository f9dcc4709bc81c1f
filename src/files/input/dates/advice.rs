//! What to say about a text that cannot be read as a time.

use super::parts::Parts;
use super::suggestion::{patterns_of, reading_by};
use super::{AMBIGUOUS, Calendar, UNREADABLE};

impl Calendar {
    /// The end of a message about a text that is not what was `expected`.
    pub fn advice(&self, text: &str, expected: &str) -> String {
        match text.split_once("; ") {
            _ if ![UNREADABLE, AMBIGUOUS].contains(&expected) => return String::new(),
            None if text.len() > 18 && text.parse::<i128>().is_ok() => {
                return "; as a number, a time has to fit in 63 bits".into();
            }
            Some((date, offset)) if date.contains(':') && offset.starts_with(['+', '-']) => {}
            Some((date, second)) if date.contains(':') && !second.contains(':') && second.len() > 2 => {
                return "; if the second column is a zone or a fraction of a second, a pattern may end in ' %Q' or ' %f'".into();
            }
            Some((date, _)) if date.contains(':') => {
                return "; a date before a clock can have no time of its own, but a midnight with no zone"
                    .into();
            }
            // In a column of its own, 0.5 may be noon and 8.25 a quarter past eight, which no pattern reads.
            Some((_, clock)) if clock.contains(['.', ',']) => return String::new(),
            _ => {}
        }
        // With a pattern, a date and a clock in two columns are joined by a space alone.
        let text = text.trim().replace("; ", " ");
        match Parts::of(&text).and_then(|parts| parts.abbreviation) {
            None => self.fits(&text, "UTC"),
            Some(name) if expected == AMBIGUOUS => self.fits(&text, name),
            Some(name) if self.has_zone() => {
                format!(
                    "; the zones' database has no {name} for --timezone then, but a pattern may spell it out{}",
                    self.fits(&text, name)
                )
            }
            Some(name) => format!("; {name} is read if --timezone names its zone"),
        }
    }

    /// The patterns that would read a text and the column's first, and as what. `zone` is a word that they spell out.
    fn fits(&self, text: &str, zone: &str) -> String {
        let plain = |text: &str| text.trim().replace("; ", " ").replace(zone, "UTC");
        let (text, first) = (plain(text), plain(self.first_text.as_deref().unwrap_or(text)));
        let shown = |pattern: &String| {
            let reading = reading_by(pattern, &first).and(reading_by(pattern, &text))?;
            Some(format!("'{}' as {reading}", pattern.replace("UTC", zone)))
        };
        let fits = Vec::from_iter(patterns_of(&text).iter().filter_map(shown));
        if fits.is_empty() { String::new() } else { format!("; it fits {}", fits.join(" and ")) }
    }
}
