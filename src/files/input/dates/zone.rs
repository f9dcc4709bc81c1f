//! The zone that `--timezone` names.

use jiff::Timestamp;
use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::{Offset, TimeZone};

use crate::files::failure::{Result, quoted, say, usage};
use crate::window::offsets::{after_utc, offset};

pub const USUAL_ZONES: [&str; 26] = [
    "EST", "EDT", "CST", "CDT", "MST", "MDT", "PST", "PDT", "AKST", "AKDT", "HST", "BST", "CET", "CEST",
    "EET", "EEST", "MSK", "IST", "SGT", "HKT", "JST", "KST", "AEST", "AEDT", "NZST", "NZDT",
];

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
    warn_if_westward("--timezone", name);
    Ok(zone)
}

/// Of a name such as `Etc/GMT+2`, whose sign is the opposite of what people expect.
pub fn warn_if_westward(flag: &str, name: &str) {
    let zone = DateTimeParser::new().parse_time_zone(name).ok().filter(|_| offset(name).is_none());
    let offset = zone.map_or(Offset::UTC, |zone| zone.to_offset(Timestamp::UNIX_EPOCH));
    let opposite_sign = if offset.is_negative() { '+' } else { '-' };
    let has_rules = name.contains(',') || (name.contains('/') && !name.to_lowercase().starts_with("etc/"));
    let is_unsigned = name.ends_with(|c: char| c.is_ascii_digit()) && !name.contains(['+', '-']);
    if (name.contains(opposite_sign) || is_unsigned) && !has_rules && offset != Offset::UTC {
        say!(
            "warning: {flag} {name} counts westward, as POSIX does, and so means UTC{offset}; write that, or UTC{}",
            -offset
        );
    }
}
