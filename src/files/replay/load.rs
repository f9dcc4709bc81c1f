//! Reads a whole input into memory.

use std::sync::Arc;

use super::{Crew, Replay};
use crate::event::NEVER;
use crate::files::columns::{Fields, Rows};
use crate::files::failure::Result;
use crate::files::notes::Tally;

/// All the rows of an input, for each side, in no particular order. Each side has a batch at least.
pub fn load(replay: &Arc<Replay>) -> Result<(Vec<Vec<Rows>>, Tally)> {
    let (input, surveyed) = (&replay.input, replay.surveyed(&mut Crew::alone())?);
    let queue = match &surveyed.plan {
        Some(plan) => Arc::new(super::Queue::of(plan.pieces.iter().map(|piece| piece.task()).collect())),
        None => super::stream::start(replay.clone(), surveyed.clock)?,
    };
    queue.wake_on_news();
    let no_rows = |columns| vec![Rows { fields: Fields::of(columns), ..Rows::default() }];
    let (mut sides, mut tally) = (Vec::from_iter(input.sides.iter().map(no_rows)), Tally::default());
    while queue.watermark() < NEVER {
        let Some(task) = queue.take_if(|_| true)? else {
            std::thread::park();
            continue;
        };
        let side = input.sources[task.schedule.source].side;
        let (batches, note) = task.decode(input, &surveyed.clock, None)?;
        queue.decoded(note.index, None);
        sides[side].extend(batches);
        tally.count(&note);
    }
    Ok((sides, tally))
}
