//! From streams of events to columns of answers.

use timely::dataflow::StreamVec;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;
use timely_windows::{Event, Events};

use crate::answers::{Answers, Cells, Kind};
use crate::clock::Clock;
use crate::columns::{Precision, Text};
use crate::output::{Block, Formatter, Layout};
use crate::stats::{Answer, Spec};

/// How the rows of one time are ordered.
#[derive(Clone, Copy, PartialEq)]
pub enum Sort {
    ByInput,
    ByKey,
}

pub fn blocks<'scope, A: 'static>(
    events: Events<'scope, i64, Text, A>,
    (layout, clock): (&Layout, &Clock),
    sort: Sort,
    columns: impl Fn(&[Event<i64, Text, A>]) -> Vec<Cells> + 'static,
) -> StreamVec<'scope, i64, Block> {
    let mut formatter = Formatter::new(layout, clock);
    events.unary(Pipeline, "Format", move |_, _| {
        move |input, output| {
            input.for_each(|capability, events| {
                let orders = each(events, |event| event.order);
                let block = formatter.block(Answers {
                    times: &each(events, |event| event.time),
                    orders: (sort == Sort::ByInput).then_some(&orders),
                    keys: &each(events, |event| &event.key),
                    columns: columns(events),
                });
                output.session(&capability).give_container(&mut vec![block]);
            });
        }
    })
}

pub fn each<'a, T, U>(items: &'a [T], get: impl Fn(&'a T) -> U) -> Vec<U> {
    items.iter().map(get).collect()
}

pub fn kind_of(spec: &Spec) -> Kind {
    match &spec.statistic[..] {
        "count" | "distinct" | "longest_run" => Kind::Integer,
        "sum" => Kind::Total(Precision::Mixed),
        "min" | "max" => Kind::Extreme(Precision::Mixed),
        "argmin" | "argmax" => Kind::Time,
        "top" | "bottom" => Kind::Floats,
        "frequent" => Kind::Counts,
        "approx_frequent" => Kind::Estimates,
        "approx_histogram" => Kind::Bins,
        name if name.starts_with("approx_") => Kind::Estimate,
        _ => Kind::Float,
    }
}

/// A column for each statistic, from each row's answers.
pub fn statistics(kinds: &[Kind], rows: &[&[Answer]]) -> Vec<Cells> {
    let column = |(index, kind): (usize, &Kind)| {
        macro_rules! cells {
            ($cells:ident, $answer:pat => $cell:expr) => {
                Cells::$cells(each(
                    rows,
                    |row| if let $answer = &row[index] { $cell } else { Default::default() },
                ))
            };
        }
        match kind {
            Kind::Integer => cells!(Integers, Answer::Count(count) => *count),
            Kind::Time => cells!(OptionalTimes, Answer::Time(time) => Some(*time)),
            Kind::Estimate => cells!(Estimates, Answer::Estimate(estimate) => Some(**estimate)),
            Kind::Floats => cells!(FloatLists, Answer::Numbers(list) => list.to_vec()),
            Kind::Counts => cells!(CountLists, Answer::Counts(list) => list.to_vec()),
            Kind::Estimates => cells!(EstimateLists, Answer::Estimates(list) => list.to_vec()),
            Kind::Bins => cells!(BinLists, Answer::Bins(list) => list.to_vec()),
            _ => cells!(Floats, Answer::Number(number) => Some(*number)),
        }
    };
    kinds.iter().enumerate().map(column).collect()
}
