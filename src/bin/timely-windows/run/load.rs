//! Reads a whole input into memory.

use std::sync::Arc;

use super::queue::Next;
use super::{stream, survey};
use crate::clock::{Clock, Span};
use crate::columns::{Fields, Rows};
use crate::failure::Result;
use crate::input::Input;
use crate::output::Tally;

/// All the rows of an input, for each side, in no particular order. Each side has a batch at least.
pub fn load(input: Arc<Input>, spans: &[Span]) -> Result<(Vec<Vec<Rows>>, Clock)> {
    let (queue, clock) = if input.is_one_pass() {
        stream::start(&input, spans, (0, 1), 1, None)?
    } else {
        let found = survey::Survey::new(input.clone()).take_part((0, 1), |_| {})?;
        survey::plan(&input, spans, found, (0, 1), 1, None)?
    };
    queue.wake_on_news();
    let no_rows = |columns| vec![Rows { fields: Fields::of(columns), ..Rows::default() }];
    let (mut sides, mut tally) = (Vec::from_iter(input.sides.iter().map(no_rows)), Tally::default());
    loop {
        match queue.next(|_, _| true)? {
            Next::Task(task) => {
                let index = task.index;
                let (batches, note) = task.decode(&input, &clock, None)?;
                queue.decoded(index, None);
                sides[input.sources[note.source].side].extend(batches);
                tally.count(&note);
            }
            Next::NotBefore(_) => std::thread::park(),
            Next::End => break,
        }
    }
    super::warn_of_rows_left_out(&tally, "", "");
    Ok((sides, clock))
}
