//! A lone key keeps its worker busy and the others idle, so they format its answers.

use std::cell::Cell;

use serde::{Deserialize, Serialize};
use timely::dataflow::StreamVec;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::{Concat, OkErr, Operator};

use crate::answers::{Answers, Cells};
use crate::output::{Block, Formatter};
use crate::run::Setup;
use timely_windows::files::columns::Text;

/// Fewer rows are not worth a message.
const FEWEST_ROWS: usize = 1024;

/// Answers of one key that have yet to be formatted.
#[derive(Clone, Serialize, Deserialize)]
pub struct Draft {
    pub times: Vec<i64>,
    pub orders: Vec<u64>,
    pub key: Text,
    pub columns: Vec<Cells>,
}

#[derive(Clone)]
pub enum Emitted {
    Formatted(Block),
    Relayed(Draft),
}

/// Whether rows whose keys have these slots are better formatted by another worker.
pub fn is_worthwhile(slots: &[u32], workers: usize) -> bool {
    workers > 1 && slots.len() >= FEWEST_ROWS && slots.iter().all(|slot| *slot == slots[0])
}

/// Has the other workers of this process take turns at the drafts.
pub fn blocks<'scope>(
    emitted: StreamVec<'scope, i64, Emitted>,
    setup: Setup<'_>,
) -> StreamVec<'scope, i64, Block> {
    let (own, workers, turns) = (emitted.scope().index(), setup.workers, Cell::new(0));
    let to_a_neighbour = Exchange::new(move |_: &Draft| {
        let step = 1 + turns.replace(turns.get() + 1) % (workers - 1);
        (own - own % workers + (own + step) % workers) as u64
    });
    let (blocks, drafts): (StreamVec<_, _>, StreamVec<_, _>) = emitted.ok_err(|emitted| match emitted {
        Emitted::Formatted(block) => Ok(block),
        Emitted::Relayed(draft) => Err(draft),
    });
    let mut formatter = Formatter::new(setup.layout, setup.clock);
    let mut format = move |Draft { times, orders, key, columns }| {
        let (orders, keys) = (Some(&orders[..]).filter(|orders| !orders.is_empty()), vec![&key; times.len()]);
        formatter.block(Answers { times: &times, orders, keys: &keys, columns })
    };
    blocks.concat(drafts.unary(to_a_neighbour, "Format", |_, _| {
        move |input, output| {
            input.for_each(|capability, drafts| {
                output
                    .session(&capability)
                    .give_container(&mut Vec::from_iter(drafts.drain(..).map(&mut format)));
            });
        }
    }))
}
