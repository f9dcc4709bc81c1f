//! What a first pass learns of a piece.

use super::decode::Decoder;
use super::reader::{Extent, Piece};
use super::times::{Outline, Times};
use super::{Input, Source};
use crate::clock::TimeKind;
use crate::failure::Result;

impl Input {
    /// Reads no column but the time, and not even that if the file's statistics serve.
    pub fn outline(&self, source: &Source, piece: Piece) -> Result<Outline> {
        let has_time = self.sides[source.side].time.is_some();
        if has_time && let Some(outline) = self.noted_outline(source, piece.extent)? {
            return Ok(outline);
        }
        source.narrow_sheets(piece, has_time.into())?.try_fold(Outline::default(), |outline, sheet| {
            let sheet = &sheet?;
            Ok(outline.and(match has_time {
                true => Decoder { input: self, source, sheet, first_row: 0 }.times().outline(),
                false => Outline { rows: sheet.rows as u64, ..Outline::default() },
            }))
        })
    }

    fn noted_outline(&self, source: &Source, extent: Extent) -> Result<Option<Outline>> {
        let bounds = source.reader.noted_bounds(extent).map_err(source.unreadable())?;
        let Some(times @ Times::Counts { decimals, .. }) =
            bounds.and_then(|bounds| self.typed_times(&bounds))
        else {
            return Ok(None);
        };
        // Ticks are as fine as the finest time, which bounds show only if they use all of their unit.
        // Down to microseconds, dates have the same answers, range and output type whatever the tick.
        let outline = Outline { rows: extent.end - extent.start, decimals, ..times.outline() };
        let is_unit_harmless = self.time_kind == TimeKind::Dates && decimals <= 6;
        let serves =
            is_unit_harmless || times.outline().decimals == decimals || self.flags.time_decimals.is_some();
        Ok(serves.then_some(outline))
    }
}
