//! The zone that `--timezone` names, and words that name others.

use jiff::Timestamp;
use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::{Offset, TimeZone};

use super::ranges::is_in_use;
use crate::files::failure::{Result, quoted, say, usage};
use crate::window::offsets::{after_utc, offset};

/// Those of the tz database, and some that it writes as numbers.
pub fn abbreviations() -> impl Iterator<Item = &'static str> {
    const ALL: &str = "ACDT ACST ADT AEDT AEST AKDT AKST AST AWST BST CAT CDT CEST CET CST ChST EAT EDT EEST EET EST HDT \
        HKT HST IDT IST JST KST MDT MSK MST NDT NST NZDT NZST PDT PKT PST SAST SST WAT WEST WET WIB WIT WITA \
        ART BRT CLT COT GST ICT MESZ MEZ MYT NPT PHT SGT TRT";
    ALL.split(' ')
}

/// Whether a word is plainly a zone, and another than `--timezone` or else UTC.
pub fn is_other_zone(word: &str, timezone: Option<&str>) -> bool {
    let is_like_a_number = matches!(word.as_bytes(), [b'-', b'1'..=b'9', ..] | [_, _]) && !word.contains(':');
    let is_in_use = |offset: &Offset| is_in_use(offset.seconds()) && offset.seconds() % 900 == 0;
    let fixed = match word {
        "UTC" | "GMT" | "Z" => Some(Offset::UTC),
        _ => offset(word).filter(is_in_use).filter(|_| !is_like_a_number),
    };
    if let Some(fixed) = fixed {
        return timezone.map_or(Some(Offset::UTC), offset) != Some(fixed);
    }
    let is_own = |zone: TimeZone| {
        let mut changes = zone.following(Timestamp::UNIX_EPOCH).take(200);
        zone.to_offset_info(Timestamp::UNIX_EPOCH).abbreviation() == word
            || changes.any(|change| change.abbreviation() == word)
    };
    abbreviations().any(|name| name == word)
        && !timezone.and_then(|name| DateTimeParser::new().parse_time_zone(name).ok()).is_some_and(is_own)
}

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
