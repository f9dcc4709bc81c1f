//! Keys and items are compared as text, so `1` is not `1.0`. This notices a column that is written both ways.

/// How a column's values have been written so far.
#[derive(Default)]
pub struct Spellings {
    /// Of the decimal places of numbers and of seconds.
    fewest_places: Option<usize>,
    /// The most places of any that end with a zero.
    padded_places: usize,
    /// What follows the day of a date, and whether the whole ends with a `Z`.
    date_form: Option<(Option<u8>, bool)>,
    /// How many capitals a boolean starts with, up to two.
    capitals: Option<usize>,
    has_two_forms: bool,
}

impl Spellings {
    pub fn note(&mut self, text: &str) {
        fn differs<T: PartialEq + Copy>(first: &mut Option<T>, form: T) -> bool {
            *first.get_or_insert(form) != form
        }
        match text.as_bytes() {
            [b'0'..=b'9', _, _, _, b'-', b'0' | b'1', _, b'-', b'0'..=b'3', b'0'..=b'9', clock @ ..]
                if matches!(clock, [] | [b'T' | b' ', _, _, b':', ..]) =>
            {
                let form = (clock.first().copied(), clock.ends_with(b"Z"));
                self.has_two_forms |= differs(&mut self.date_form, form);
                let after_point = text.split_once('.').map_or("", |(_, rest)| rest);
                self.note_places(after_point.split(|c: char| !c.is_ascii_digit()).next().unwrap_or(""));
            }
            [b'-', rest @ ..] | rest if rest.first().is_some_and(u8::is_ascii_digit) => {
                let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
                if whole.bytes().skip(1).chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
                    self.note_places(fraction);
                }
            }
            _ if ["true", "false"].iter().any(|word| text.eq_ignore_ascii_case(word)) => {
                let capitals = text.bytes().take(2).take_while(u8::is_ascii_uppercase).count();
                self.has_two_forms |= differs(&mut self.capitals, capitals);
            }
            _ => {}
        }
    }

    fn note_places(&mut self, fraction: &str) {
        self.fewest_places = Some(fraction.len().min(self.fewest_places.unwrap_or(usize::MAX)));
        if fraction.ends_with('0') {
            self.padded_places = self.padded_places.max(fraction.len());
        }
    }

    /// Whether one value could have two texts.
    pub fn are_mixed(&self) -> bool {
        self.has_two_forms || self.fewest_places.is_some_and(|fewest| fewest < self.padded_places)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn are_mixed(texts: &str) -> bool {
        let mut spellings = Spellings::default();
        texts.split('|').for_each(|text| spellings.note(text));
        spellings.are_mixed()
    }

    #[test]
    fn two_ways_to_write_a_kind_of_value_are_noticed() {
        for texts in [
            "7|1.0",
            "-12.50|3.5",
            "true|False",
            "TRUE|True",
            "2024-03-01|2024-03-02T00:00:00",
            "2024-03-01 08:00:00|2024-03-01T09:00:00",
            "2024-03-01T08:00:00Z|2024-03-01T09:00:00",
            "2024-03-01T08:00:00Z|2024-03-01T09:00:00.000Z",
        ] {
            assert!(are_mixed(texts), "{texts}");
        }
        for texts in [
            "10|2.5|-|",
            "2.0|2.25",
            "12.50|3.00",
            "1|10.0.0.0|1.0e3",
            "True|False",
            "2024-03-01T08:00:00Z|2024-03-01T09:00:00.25Z",
            "2024-03-01|2024-03-01-a",
        ] {
            assert!(!are_mixed(texts), "{texts}");
        }
    }
}
