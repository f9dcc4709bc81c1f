//! Durations and times of day are read as the counts that their files store, so their units have to agree.

use super::source::Source;
use super::wanted::Role;
use crate::files::clock::TimeUnit;
use crate::files::failure::{Result, quoted, usage};

#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(feature = "files-parquet"), allow(dead_code, reason = "only tables have types"))]
pub enum Ticks {
    Duration(TimeUnit),
    TimeOfDay(TimeUnit),
}

fn name_of(unit: TimeUnit) -> &'static str {
    match unit {
        TimeUnit::S => "seconds",
        TimeUnit::Ms => "milliseconds",
        TimeUnit::Us => "microseconds",
        TimeUnit::Ns => "nanoseconds",
    }
}

/// The times of all sides are compared, and so are their keys and join values, so a column's place stands for all.
pub fn check_units(sources: &[Source], time_unit: Option<TimeUnit>) -> Result<()> {
    let widest = sources.iter().map(|source| source.wanted.len()).max().unwrap_or(0);
    for column in 0..widest {
        let mut first = None;
        for source in sources {
            let Some((name, role)) = source.wanted.get(column) else { continue };
            let unit = match (source.reader.ticks(column), role) {
                (None, _) | (_, Role::Presence) => continue,
                (Some(Ticks::TimeOfDay(_)), Role::Text | Role::Verbatim) => continue,
                (Some(Ticks::Duration(unit) | Ticks::TimeOfDay(unit)), _) => unit,
            };
            let counts = format!("the column {} of {} counts {}", quoted(name), source.name, name_of(unit));
            if *role == Role::Time && source.recipe.has_time_in_two {
                return usage!("{counts}, and cannot be part of a date-time; write it as a time of day");
            }
            let named = time_unit.filter(|_| *role == Role::Time).map(|unit| ("--time-unit", unit));
            let (other, other_unit) = *first.get_or_insert(named.unwrap_or((&source.name, unit)));
            if other_unit != unit {
                return usage!("{counts}, but {other} has {}; give them one unit", name_of(other_unit));
            }
        }
    }
    Ok(())
}
