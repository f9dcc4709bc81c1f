//! Zones that are written as an offset from UTC.

use jiff::tz::Offset;

/// The signed rest of a name such as UTC+2.
pub fn after_utc(name: &str) -> Option<&str> {
    let (start, rest) = name.split_at(name.find(['+', '-'])?);
    ["UTC", "GMT", "UT"].iter().any(|word| start.trim().eq_ignore_ascii_case(word)).then_some(rest)
}

/// `UTC+2`, `GMT-03:30`, `+0530` and their kin. As people mean them, a plus is east.
pub fn offset(name: &str) -> Option<Offset> {
    let signed = after_utc(name).unwrap_or(name);
    let digits = signed.strip_prefix(['+', '-'])?;
    let (hours, minutes) = match digits.split_once(':') {
        Some(parts) => parts,
        None if digits.len() > 2 => digits.split_at_checked(digits.len() - 2)?,
        None => (digits, "00"),
    };
    let below = |limit: i32, text: &str| {
        text.parse::<i32>()
            .ok()
            .filter(|value| *value < limit && text.bytes().all(|byte| byte.is_ascii_digit()))
    };
    let seconds = 3600 * below(24, hours)? + 60 * below(60, minutes).filter(|_| minutes.len() == 2)?;
    Offset::from_seconds(if signed.starts_with('-') { -seconds } else { seconds }).ok()
}
