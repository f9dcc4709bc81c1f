//! Output that comes as events: the sizes of joins, and the keys whose windows have emptied.

use timely::dataflow::StreamVec;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;
use timely_windows::{Events, Periodic};

use crate::answers::{Answers, Cells};
use crate::output::{Block, Formatter};
use crate::run::Setup;
use timely_windows::files::columns::Text;

/// Formats a row for each event, to follow those of its time that have an order. `columns` gets the
/// events' times and values.
pub fn blocks_by_key<'scope, A: 'static>(
    events: Events<'scope, i64, Text, A>,
    setup: Setup<'_>,
    columns: impl Fn(&[i64], Vec<A>) -> Vec<Cells> + 'static,
) -> StreamVec<'scope, i64, Block> {
    let mut formatter = Formatter::new(setup.layout, setup.clock);
    events.unary(Pipeline, "Format", move |_, _| {
        move |input, output| {
            input.for_each(|capability, events| {
                let (times, keys, values): (Vec<_>, Vec<_>, _) =
                    events.drain(..).map(|event| (event.time, event.key, event.value)).collect();
                let (keys, columns) = (Vec::from_iter(&keys), columns(&times, values));
                let block = formatter.block(Answers { times: &times, orders: None, keys: &keys, columns });
                output.session(&capability).give_container(&mut vec![block]);
            });
        }
    })
}

/// The columns `window_start` and `window_end`, for the windows of time whose last ticks are given.
pub fn edges(window: Periodic, times: &[i64]) -> [Cells; 2] {
    let (mut starts, ends) = (Vec::new(), Vec::from_iter(times.iter().map(|time| time + 1)));
    for same in ends.chunk_by(|a, b| a == b) {
        starts.resize(starts.len() + same.len(), window.start_for_end(same[0]));
    }
    [Cells::Times(starts), Cells::Times(ends)]
}
