//! How numbers, times and text are written.

use jiff::SignedDuration;

use crate::clock::Instant;
use crate::input::EPOCH;

#[inline]
pub fn push_integer(line: &mut String, integer: impl itoa::Integer) {
    line.push_str(itoa::Buffer::new().format(integer));
}

/// The shortest form that reads back the same.
#[inline]
pub fn push_number(line: &mut String, number: f64) {
    let mut buffer = zmij::Buffer::new();
    let text = buffer.format(number);
    if (1e-5..1e15).contains(&number.abs()) {
        line.push_str(text.strip_suffix(".0").unwrap_or(text));
    } else {
        line.push_str(&text.strip_suffix(".0").unwrap_or(text).replace('+', ""));
    }
}

fn push_fraction(line: &mut String, billionths: u32) {
    if billionths != 0 {
        line.push('.');
        line.push_str(itoa::Buffer::new().format(billionths + 1_000_000_000)[1..].trim_end_matches('0'));
    }
}

#[inline]
pub fn push_decimal(line: &mut String, number: Instant) {
    if number.whole < 0 && number.billionths != 0 {
        line.push('-');
        push_integer(line, -(number.whole + 1));
        push_fraction(line, 1_000_000_000 - number.billionths);
    } else {
        push_integer(line, number.whole);
        push_fraction(line, number.billionths);
    }
}

/// RFC 3339 in UTC. A window's edge may lie outside the years 0 to 9999, and then has a sign.
pub fn push_date_time(line: &mut String, time: Instant) {
    // The calendar repeats after 400 years, which brings any time within jiff's range.
    const CYCLE: i64 = 146_097 * 86_400;
    let civil = EPOCH.saturating_add(SignedDuration::from_secs(time.whole.rem_euclid(CYCLE)));
    let year = i64::from(civil.year()) + 400 * time.whole.div_euclid(CYCLE);
    if (1000..=9999).contains(&year) {
        push_integer(line, year);
    } else {
        line.push_str(&if (0..1000).contains(&year) { format!("{year:04}") } else { format!("{year:+07}") });
    }
    for (mark, part) in [
        ('-', civil.month()),
        ('-', civil.day()),
        ('T', civil.hour()),
        (':', civil.minute()),
        (':', civil.second()),
    ] {
        line.extend([mark, char::from(b'0' + part as u8 / 10), char::from(b'0' + part as u8 % 10)]);
    }
    push_fraction(line, time.billionths);
    line.push('Z');
}

#[inline]
pub fn push_csv_text(line: &mut String, text: &str) {
    if text.bytes().any(|byte| matches!(byte, b',' | b'"' | b'\n' | b'\r')) {
        line.extend(["\"", &text.replace('"', "\"\""), "\""]);
    } else {
        line.push_str(text);
    }
}

pub fn push_json_text(line: &mut String, text: &str) {
    if text.bytes().any(|byte| byte < b' ' || byte == b'"' || byte == b'\\') {
        line.push_str(&serde_json::Value::from(text).to_string());
    } else {
        line.extend(["\"", text, "\""]);
    }
}

/// JSON has no infinity and no NaN, so those become strings.
pub fn push_json_number(line: &mut String, number: f64) {
    let quote = if number.is_finite() { "" } else { "\"" };
    line.push_str(quote);
    push_number(line, number);
    line.push_str(quote);
}

/// Whether a spreadsheet would run a cell. A signed number is safe, and so is a sign alone.
#[inline]
pub fn is_formula(text: &str) -> bool {
    match text.as_bytes() {
        [b'=' | b'@' | b'\t' | b'\r', ..] => true,
        [b'+' | b'-', rest @ ..] => {
            !rest.iter().all(|byte| b"0123456789.,".contains(byte)) && !text.parse().is_ok_and(f64::is_finite)
        }
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written<T>(push: fn(&mut String, T), value: T) -> String {
        let mut line = String::new();
        push(&mut line, value);
        line
    }

    #[test]
    fn numbers_are_as_short_as_they_can_be() {
        let numbers = [7.0, 0.0, 0.1 + 0.2, 1.5e30, 1e-7, 9007199254740992.0, f64::NEG_INFINITY];
        let expected = ["7", "0", "0.30000000000000004", "1.5e30", "1e-7", "9007199254740992", "-inf"];
        assert_eq!(numbers.map(|number| written(push_number, number)), expected);
    }

    #[test]
    fn times_before_zero_and_beyond_the_calendar() {
        let instant = |text| Instant::parse(text).unwrap();
        assert_eq!(
            ["-0.25", "-3", "12.5"].map(|text| written(push_decimal, instant(text))),
            ["-0.25", "-3", "12.5"]
        );
        let dates =
            ["-0.25", "253402300800", "-62135596800"].map(|text| written(push_date_time, instant(text)));
        assert_eq!(dates, ["1969-12-31T23:59:59.75Z", "+010000-01-01T00:00:00Z", "0001-01-01T00:00:00Z"]);
    }
}
