//! What a first pass learns of a piece.

use super::decode::Decoder;
use super::reader::{Extent, Piece};
use super::times::{Outline, Times};
use super::{Input, Source};
use crate::files::clock::TimeKind;
use crate::files::failure::Result;

impl Input {
    /// Reads no column but the time, and not even that if the file's statistics serve.
    pub fn outline(&self, source: &Source, piece: Piece) -> Result<Outline> {
        match self.sides[source.side]
            .time
            .as_ref()
            .map(|_| self.noted_outline(source, piece.extent))
            .transpose()?
        {
            Some(Some(outline)) => Ok(outline),
            _ => self.read_outline(source, piece, &mut |_| {}),
        }
    }

    /// Reads every time, and shows them to `visit` in order.
    pub fn read_outline(
        &self,
        source: &Source,
        piece: Piece,
        visit: &mut dyn FnMut(&Times),
    ) -> Result<Outline> {
        let has_time = self.sides[source.side].time.is_some();
        source.narrow_sheets(piece, has_time.into())?.try_fold(Outline::default(), |outline, sheet| {
            let sheet = &sheet?;
            Ok(outline.and(match has_time {
                true => {
                    let times = Decoder { input: self, source, sheet, first_row: 0 }.times();
                    visit(&times);
                    times.outline()
                }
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
            is_unit_harmless || times.outline().decimals == decimals || self.options.time_decimals.is_some();
        Ok(serves.then_some(outline))
    }
}
