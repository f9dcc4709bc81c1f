//! A state that is exact until a sketch is smaller.

use serde::{Deserialize, Deserializer, Serialize};

use crate::migration::reads_format_1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Form<E, S> {
    Exact(E),
    Sketched(S),
}

impl<'de, E: Deserialize<'de>, S: Deserialize<'de>> Form<E, S> {
    /// Format 1 has only the sketch.
    pub fn of_any_format<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        if reads_format_1() { S::deserialize(from).map(Self::Sketched) } else { Self::deserialize(from) }
    }
}
