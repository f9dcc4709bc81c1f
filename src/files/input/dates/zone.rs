//! The zone that `--timezone` names.

use jiff::Timestamp;
use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::{Offset, TimeZone};

use crate::files::failure::{Result, quoted, say, usage};

pub fn named(name: &str) -> Result<TimeZone> {
    if let Some(offset) = offset(name) {
        return Ok(TimeZone::fixed(offset));
    }
    let zone = DateTimeParser::new().parse_time_zone(name).ok();
    let Some(zone) = zone.filter(|_| after_utc(name).is_none()) else {
        return usage!(
            "--timezone {} is unknown: write a name such as Europe/Berlin, or an offset such as +01:00",
            quoted(name)
        );
    };
    let offset = zone.to_offset(Timestamp::UNIX_EPOCH);
    let opposite_sign = if offset.is_negative() { '+' } else { '-' };
    let has_rules = name.contains(',') || (name.contains('/') && !name.to_lowercase().starts_with("etc/"));
    let is_unsigned = name.ends_with(|c: char| c.is_ascii_digit()) && !name.contains(['+', '-']);
    if (name.contains(opposite_sign) || is_unsigned) && !has_rules && offset != Offset::UTC {
        say!(
            "warning: --timezone {name} counts westward, as POSIX does, and so means UTC{offset}; write that, or UTC{}",
            -offset
        );
    }
    Ok(zone)
}

/// The signed rest of a name such as UTC+2.
fn after_utc(name: &str) -> Option<&str> {
    let (start, rest) = name.split_at(name.find(['+', '-'])?);
    ["UTC", "GMT", "UT"].iter().any(|word| start.trim().eq_ignore_ascii_case(word)).then_some(rest)
}

/// `UTC+2`, `GMT-03:30`, `+0530` and their kin. As people mean them, a plus is east.
fn offset(name: &str) -> Option<Offset> {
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
