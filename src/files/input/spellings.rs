//! Keys and items are compared as text, so `1` is not `1.0`. This notices a column that is written both ways.

use std::mem::discriminant;

use serde::{Deserialize, Serialize};

use super::doubts::{Doubt, Doubts};
use crate::files::failure::quoted;

/// How a column's values have been written so far.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Spellings {
    /// Of the decimal places of numbers and of seconds.
    fewest_places: Option<usize>,
    /// The most places of any that end with a zero.
    padded_places: usize,
    /// The first of each kind.
    forms: Vec<Form>,
    has_two_forms: bool,
    pub has_typed_floats: bool,
    /// Whether a number has had another text than a typed float has.
    has_other_floats: bool,
}

/// A kind of value, and a way to write it.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Form {
    Date {
        before_clock: Option<u8>,
        ends_with_z: bool,
    },
    Clock {
        has_seconds: bool,
    },
    /// A digit has none.
    Boolean {
        capitals: Option<usize>,
    },
    Zero {
        is_negative: bool,
    },
    Bytes(Bytes),
    /// Of a number such as 100000, which R writes as `1e+05`.
    Round {
        has_exponent: bool,
    },
    Fraction {
        has_comma: bool,
    },
    Offset {
        length: usize,
    },
    /// Of a small or large number. R chooses by its digits too, so each count of them is a kind of its own.
    Notation {
        power: i8,
        digits: u8,
        has_exponent: bool,
    },
    Exponent {
        is_capital: bool,
    },
    NegativeExponent {
        is_padded: bool,
    },
    PositiveExponent {
        has_sign: bool,
    },
    BelowOne {
        has_zero: bool,
    },
}

impl Form {
    fn is_of_one_kind(self, other: Self) -> bool {
        let size =
            |form| if let Self::Notation { power, digits, .. } = form { Some((power, digits)) } else { None };
        discriminant(&self) == discriminant(&other) && size(self) == size(other)
    }
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Bytes {
    Hex,
    Escaped,
    Uuid,
    CapitalUuid,
}

impl Spellings {
    pub fn note(&mut self, text: &str) {
        match text.as_bytes() {
            [b'0'..=b'9', _, _, _, b'-', b'0' | b'1', _, b'-', b'0'..=b'3', b'0'..=b'9', clock @ ..]
                if matches!(clock, [] | [b'T' | b' ', _, _, b':', ..]) =>
            {
                self.note_form(Form::Date {
                    before_clock: clock.first().copied(),
                    ends_with_z: clock.ends_with(b"Z"),
                });
                self.note(text.get(11..).unwrap_or(""));
            }
            [b'0'..=b'2', b'0'..=b'9', b':', b'0'..=b'5', b'0'..=b'9', rest @ ..] => {
                self.note_form(Form::Clock { has_seconds: rest.starts_with(b":") });
                if let Some((_, offset)) =
                    text.split_once(['+', '-']).filter(|(_, offset)| !offset.contains(' '))
                {
                    self.note_form(Form::Offset { length: offset.len() });
                }
                let after_point = text.split_once('.').map_or("", |(_, rest)| rest);
                self.note_places(after_point.split(|c: char| !c.is_ascii_digit()).next().unwrap_or(""));
            }
            [b'0', b'x', ..] => self.note_form(Form::Bytes(Bytes::Hex)),
            [b'\\', b'x', ..] => self.note_form(Form::Bytes(Bytes::Escaped)),
            bytes if bytes.len() == 36 && [8, 13, 18, 23].iter().all(|&at| bytes[at] == b'-') => {
                let has_capitals = bytes.iter().any(u8::is_ascii_uppercase);
                self.note_form(Form::Bytes(if has_capitals { Bytes::CapitalUuid } else { Bytes::Uuid }));
            }
            _ if ["true", "false"].iter().any(|word| text.eq_ignore_ascii_case(word)) => {
                let capitals = text.bytes().take(2).take_while(u8::is_ascii_uppercase).count();
                self.note_form(Form::Boolean { capitals: Some(capitals) });
            }
            _ => self.note_number(text),
        }
    }

    fn note_number(&mut self, text: &str) {
        let is_whole = |part: &str| part.parse::<i64>().is_ok();
        if text.split_once(['.', ',']).is_some_and(|(whole, fraction)| is_whole(whole) && is_whole(fraction))
        {
            self.note_form(Form::Fraction { has_comma: text.contains(',') });
        }
        let Some(number) = text.parse().ok().filter(|number: &f64| number.is_finite()) else { return };
        self.has_other_floats = self.has_other_floats || text != format!("{:?}", number + 0.0);
        if number == 0.0 {
            self.note_form(Form::Zero { is_negative: number.is_sign_negative() });
        }
        if text == "0" || text == "1" {
            self.note_form(Form::Boolean { capitals: None });
        }
        if (1e5..1e15).contains(&number) && number % 10f64.powi((number as u64).ilog10() as i32) == 0.0 {
            self.note_form(Form::Round { has_exponent: text.contains('+') });
        }
        self.note_notation(text.trim_start_matches(['+', '-']), number.abs());
    }

    /// Writers differ in where they turn to an exponent, and in how they write it.
    fn note_notation(&mut self, unsigned: &str, size: f64) {
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, ""));
        match exponent.as_bytes() {
            [] => self.note_places(mantissa.split_once('.').map_or("", |(_, fraction)| fraction)),
            // It may be an id in hexadecimal.
            [b'0'..=b'9', ..] if mantissa.len() > 1 && !mantissa.contains('.') => return,
            [b'-', _] => self.note_form(Form::NegativeExponent { is_padded: false }),
            [b'-', b'0', _] => self.note_form(Form::NegativeExponent { is_padded: true }),
            [b'-', ..] => {}
            [first, ..] => self.note_form(Form::PositiveExponent { has_sign: *first == b'+' }),
        }
        if !exponent.is_empty() {
            self.note_form(Form::Exponent { is_capital: unsigned.contains('E') });
        } else if size < 1.0 && mantissa.contains('.') {
            self.note_form(Form::BelowOne { has_zero: !mantissa.starts_with('.') });
        }
        if (1e-10..1e-3).contains(&size) || (1e15..1e22).contains(&size) {
            let digits = mantissa.replace('.', "").trim_matches('0').len().min(17) as u8;
            let power = size.log10().floor() as i8;
            self.note_form(Form::Notation { power, digits, has_exponent: !exponent.is_empty() });
        }
    }

    fn note_form(&mut self, form: Form) {
        match self.forms.iter().find(|first| first.is_of_one_kind(form)) {
            Some(first) => self.has_two_forms |= *first != form,
            None => self.forms.push(form),
        }
    }

    fn note_places(&mut self, fraction: &str) {
        self.fewest_places = Some(fraction.len().min(self.fewest_places.unwrap_or(usize::MAX)));
        if fraction.ends_with('0') {
            self.padded_places = self.padded_places.max(fraction.len());
        }
    }

    pub fn add(&mut self, other: Self) {
        self.fewest_places = self.fewest_places.into_iter().chain(other.fewest_places).min();
        self.padded_places = self.padded_places.max(other.padded_places);
        other.forms.into_iter().for_each(|form| self.note_form(form));
        self.has_two_forms |= other.has_two_forms;
        self.has_typed_floats |= other.has_typed_floats;
        self.has_other_floats |= other.has_other_floats;
    }

    pub fn warn_if_mixed(&self, column: &str, doubts: &Doubts) {
        if self.are_mixed() {
            doubts.warn_once(Doubt::TwoSpellings, || {
                format!("the column {} writes one kind of value in two ways, and is compared as text, in which 1 is not 1.0", quoted(column))
            });
        }
    }

    /// Whether one value could have two texts.
    fn are_mixed(&self) -> bool {
        self.has_two_forms
            || (self.has_typed_floats && self.has_other_floats)
            || self.fewest_places.is_some_and(|fewest| fewest < self.padded_places)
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
            "true|0",
            "0.0|-0.0",
            "1e+05|300000",
            "1e-05|0.00002",
            "1e-07|2e-7",
            "1e+16|2e16",
            "1.5E-7|2.5e-7",
            "1e+16|20000000000000000",
            ".5|-0.25",
            "1,5|2.25",
            "2024-03-01T08:00:00+00:00|2024-03-01T08:00:00+0000",
            "08:00:00|09:00:00.000000000",
            "2024-03-01 08:00|2024-03-01 09:00:00",
            "123e4567-e89b-12d3-a456-426614174000|0x123e4567e89b12d3a456426614174000",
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
            "1e-04|0.00012|1e-10|0.001",
            "0.0001|1e-05|1e+16|123e45",
            "1e+05|100001|110000",
            "08:00:00+01:00|08:00:00-05:00",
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
