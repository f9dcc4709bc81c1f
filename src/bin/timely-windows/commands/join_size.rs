//! `timely-windows join-size`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Concat, Operator};
use timely_windows::{Event, Events, JoinMethod, JoinOutput, Periodic, join_size_of};

use super::keyed_rows::{blocks_by_key, edges};
use crate::answers::{Cells, Kind, with_bounds};
use crate::input_flags::InputFlags;
use crate::output::{Column, OutputFlags};
use crate::run::{Built, Query, RunFlags, Settings, Setup, reasons, run};
use crate::shape::{EdgeFlags, Measure, PeriodFlags, Shape, Size};
use timely_windows::files::clock::{Clock, Span};
use timely_windows::files::columns::{Field, Text};
use timely_windows::files::failure::{Result, quoted, usage};
use timely_windows::files::input::{Columns, Input, Role, Side};
use timely_windows::files::transport::{Batch, Batches};

pub const DEFAULT_EPS: f64 = 0.05;

const EXAMPLES: &str = "\
A column that each input names differently is written LEFT=RIGHT, with a name for each.

Examples:
  How many pairs of a flight and a weather report share an airport, in each day:
    timely-windows join-size flights.csv weather.csv --on origin --time time_hour --window 1d --every 1d
  An estimate in less space, with its interval:
    timely-windows join-size orders.csv payments.csv --on id=order_id --time placed=paid \\
        --window 1h --every 1m --method sampled";

/// Count the pairs of a windowed equi-join, without making the join
#[derive(Args)]
#[command(after_help = EXAMPLES, mut_arg("every", |every| every.required(true).value_name("SPAN").help("The time between windows")))]
pub struct Flags {
    /// A file, a folder or a topic for each side. Name one twice for its self-join
    #[arg(value_name = "FILE", num_args = 2.., required = true)]
    files: Vec<PathBuf>,
    /// The column to join on. A missing value matches nothing
    #[arg(long, value_name = "COL[=COL]")]
    on: String,
    /// The column of date-times or numbers
    #[arg(long, value_name = "COL[=COL]")]
    time: String,
    /// Size a join for each value of these columns [default: one join]
    #[arg(long, value_name = "COL[=COL]", value_delimiter = ',')]
    key: Vec<String>,
    /// The length of each window
    #[arg(long, value_name = "SPAN")]
    window: Size,
    #[arg(long, value_enum, default_value_t)]
    method: Method,
    /// How rough an estimate may be. Half of it takes four times the room
    #[arg(long, value_name = "E", default_value_t = DEFAULT_EPS)]
    eps: f64,
    /// The probability that a sketch's interval holds the truth
    #[arg(long, value_name = "C", default_value_t = 0.95)]
    confidence: f64,
    /// The seed of a sketch's hashes
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    periods: PeriodFlags,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    run: RunFlags,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, ValueEnum)]
pub enum Method {
    /// Counts of each value
    #[default]
    Exact,
    /// A sample of the values that prefers the frequent ones. Try this estimate first
    Sampled,
    /// Fast-AGMS, for two inputs. Its error scales with their L2 norms
    Agms,
    /// Count-Min on exponential histograms, for two inputs. Its error scales with their rows
    Ecm,
    /// The planner's formula from rows and distinct values, with no error bound
    Distinct,
}

impl Method {
    pub fn with(self, eps: f64, confidence: f64, seed: u64, is_keyed: bool) -> Result<JoinMethod> {
        let method = match self {
            Self::Exact => JoinMethod::exact(),
            Self::Distinct => JoinMethod::distinct(),
            Self::Sampled => JoinMethod::sampled(eps)?,
            Self::Agms => JoinMethod::agms(eps)?,
            Self::Ecm => JoinMethod::ecm(eps)?,
        };
        // Keys spread the work already, and each shard of each key costs something at each refresh.
        Ok(method.confidence(confidence)?.seed(seed).shards(if is_keyed { 4 } else { 32 })?)
    }
}

/// A side for each file. Each of the names is one for all sides, or a list of one for each.
pub fn sides(files: &[PathBuf], on: &str, time: &str, key: &[String]) -> Result<Vec<Side>> {
    let side = |(index, file): (usize, &PathBuf)| {
        let own = |names: &str| match names.split('=').collect::<Vec<_>>()[..] {
            [name] => Ok(name.to_string()),
            ref each if each.len() == files.len() => Ok(each[index].to_string()),
            _ => {
                usage!("{} must be one column, or one for each of the {} inputs", quoted(names), files.len())
            }
        };
        let key = key.iter().map(|names| own(names)).collect::<Result<_>>()?;
        let columns = Columns {
            time: Some(own(time)?),
            key,
            fields: vec![(own(on)?, Role::Text)],
            optional: Vec::new(),
        };
        Side::new(std::slice::from_ref(file), columns)
    };
    files.iter().enumerate().map(side).collect()
}

pub fn join<'scope>(
    sides: Vec<Batches<'scope>>,
    window: Periodic,
    method: JoinMethod,
) -> Result<JoinOutput<'scope, i64, Text, Text>> {
    Ok(join_size_of(sides.into_iter().map(join_values), window, method)?)
}

/// A join deals its records to shards one by one, so it takes events.
fn join_values(side: Batches<'_>) -> Events<'_, i64, Text, Option<Text>> {
    side.unary(Pipeline, "JoinValues", |_, _| {
        |input, output| {
            input.for_each(|capability, batch| {
                let Batch { times, orders, keys, mut values, .. } = std::mem::take(batch);
                let Some(Field::Texts(texts)) = values.0.pop() else {
                    unreachable!("a side has one field, of text")
                };
                let values =
                    texts.into_iter().map(|text| Some(text).filter(|text| !text.is_empty())).collect();
                let mut events: Vec<Event<_, _, _>> =
                    timely_windows::internal::Batch::new(times, orders, keys, values).into_events();
                output.session(&capability).give_container(&mut events);
            });
        }
    })
}

pub fn main(flags: Flags, settings: Settings) -> Result<()> {
    let sides = sides(&flags.files, &flags.on, &flags.time, &flags.key)?;
    if sides.len() > 2 && matches!(flags.method, Method::Agms | Method::Ecm) {
        return usage!("a sketch takes two inputs; the methods exact, sampled and distinct take more");
    }
    let query = JoinSize {
        method: flags.method.with(flags.eps, flags.confidence, flags.seed, !flags.key.is_empty())?,
        shape: Shape::new(Measure::Time(flags.window), &flags.periods, &EdgeFlags::default())?,
        emits_empty: flags.output.emit_empty,
    };
    run(query, sides, &flags.input, &flags.output, &flags.run, settings)
}

struct JoinSize {
    method: JoinMethod,
    shape: Shape,
    emits_empty: bool,
}

impl Query for JoinSize {
    fn shape(&self) -> &Shape {
        &self.shape
    }

    fn spans(&self) -> Vec<Span> {
        self.shape.spans([].into_iter())
    }

    fn columns(&self, input: &Input) -> Vec<Column> {
        let mut columns = Vec::from(["window_start", "window_end"].map(|name| Column::new(name, Kind::Time)));
        columns.push(Column::key(&input.sides[0].key));
        let counts = ["join_size", "join_size_lo", "join_size_hi", "left_rows", "right_rows"];
        columns.extend(counts.map(|name| Column::new(name, Kind::Integer)));
        columns
            .extend((3..=input.sides.len()).map(|side| Column::new(format!("rows_{side}"), Kind::Integer)));
        columns
    }

    fn validate(&self, _: &Input, clock: &Clock) -> Result<()> {
        self.shape.periodic(clock).map(drop)
    }

    fn build<'scope>(&self, sides: Vec<Batches<'scope>>, setup: Setup<'_>) -> Result<Built<'scope>> {
        let (window, count) = (self.shape.periodic(setup.clock)?, sides.len());
        let output = join(sides, window, self.method)?;
        let mut sizes = output.answers.map(|event| event.map(|refresh| Some(refresh.answer)));
        if self.emits_empty {
            sizes = sizes.concat(output.emptied.map(|event| event.map(|()| None)));
        }
        let blocks = blocks_by_key(sizes, setup, move |times, sizes| {
            let mut columns = Vec::from(edges(window, times));
            columns.push(Cells::Key);
            for part in 0..3 {
                let pairs =
                    sizes.iter().map(|size| size.as_ref().map_or(0, |size| with_bounds(size.pairs)[part]));
                columns.push(Cells::WideIntegers(pairs.collect()));
            }
            for side in 0..count {
                let rows = sizes.iter().map(|size| size.as_ref().map_or(0, |size| size.rows[side]));
                columns.push(Cells::Integers(rows.collect()));
            }
            columns
        });
        Ok(Built { blocks, rejected: reasons(output.rejected), check: None })
    }
}

impl std::fmt::Display for Method {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}
