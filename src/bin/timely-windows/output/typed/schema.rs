//! The type of each column.

use crate::answers::{Kind, Measure};
use crate::output::layout::{DECIMAL_DIGITS, Layout};
use timely_windows::files::clock::{Clock, TimeKind};
use timely_windows::files::columns::Precision;

#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "parquet"), allow(dead_code))]
pub struct Field {
    pub name: String,
    pub of: Type,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Type {
    Integer,
    Float,
    Decimal {
        digits: u8,
        scale: u8,
    },
    Microseconds,
    Nanoseconds,
    Text,
    Floats,
    /// A list of structs with these fields.
    Structs(&'static [(&'static str, Type)]),
}

const FROM: (&str, Type) = ("from", Type::Float);
const TO: (&str, Type) = ("to", Type::Float);

impl Type {
    pub fn of(kind: Kind, clock: &Clock) -> Self {
        use Type::{Float, Integer, Text};
        match kind {
            Kind::Key { .. } | Kind::Text => Text,
            Kind::Time => match (clock.kind, decimals_of(clock)) {
                (TimeKind::Dates, 0..=6) => Self::Microseconds,
                (TimeKind::Dates, _) => Self::Nanoseconds,
                (_, 0) => Integer,
                // As many digits as a tick can have.
                (_, scale) => Self::Decimal { digits: 19, scale },
            },
            Kind::Integer => Integer,
            Kind::Float | Kind::Estimate => Float,
            Kind::Extreme(precision) | Kind::Total(precision) => match precision {
                Precision::Mixed | Precision::Float => Float,
                Precision::Integer => Integer,
                Precision::Decimal { scale } => Self::Decimal { digits: DECIMAL_DIGITS, scale },
            },
            Kind::Floats => Self::Floats,
            Kind::Counts => Self::Structs(&[("item", Text), ("count", Integer)]),
            Kind::Estimates => {
                Self::Structs(&[("item", Text), ("count", Integer), ("lo", Integer), ("hi", Integer)])
            }
            Kind::Weights => Self::Structs(&[("item", Text), ("count", Float)]),
            Kind::Bins { of, has_bounds } => Self::Structs(match (of, has_bounds) {
                (Measure::Count, false) => &[FROM, TO, ("count", Integer)],
                (Measure::Sum, false) => &[FROM, TO, ("sum", Float)],
                (Measure::Mean, false) => &[FROM, TO, ("mean", Float)],
                (Measure::Count, true) => &[FROM, TO, ("count", Float), ("lo", Float), ("hi", Float)],
                (Measure::Sum, true) => &[FROM, TO, ("sum", Float), ("lo", Float), ("hi", Float)],
                (Measure::Mean, true) => &[FROM, TO, ("mean", Float), ("lo", Float), ("hi", Float)],
            }),
        }
    }
}

/// How many decimals a tick has.
pub fn decimals_of(clock: &Clock) -> u8 {
    clock.instant(1).decimals() as u8
}

pub fn fields_of(layout: &Layout, clock: &Clock) -> Vec<Field> {
    let mut fields = Vec::new();
    for column in &layout.columns {
        let of = Type::of(column.kind, clock);
        fields.extend(column.names.iter().map(|name| Field { name: name.clone(), of }));
    }
    fields
}
