//! `timely-windows replay`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use timely::dataflow::operators::Concat;
use timely_windows::internal::{Answered, Emit};

use super::flags::{ColumnFlags, ShapeFlags};
use super::keyed_rows::{blocks_by_key, edges};
use super::relay::{self, Draft, Emitted};
use crate::answers::{Answers, Cells, Kind};
use crate::input_flags::InputFlags;
use crate::output::{Column, Formatter, OutputFlags};
use crate::run::{Built, Query, RunFlags, Settings, Setup, reasons, run};
use crate::shape::{Form, Shape};
use crate::stats::{self, Planned, Spec, Statistics};
use timely_windows::files::clock::{Clock, Span};
use timely_windows::files::columns::{Field, Fields, Text};
use timely_windows::files::failure::Result;
use timely_windows::files::input::{Input, Role, Side};
use timely_windows::files::transport::Batches;

const EXAMPLES: &str = "\
Examples:
  The worst delay to each destination in the six hours up to each flight:
    timely-windows replay flights.csv --time time_hour --key dest --window 6h --stat 'max(dep_delay)'
  Each carrier's planes in the last day, refreshed hourly:
    timely-windows replay flights.csv --time time_hour --key carrier --window 1d --every 1h \\
        --stat 'planes=distinct(tailnum)' --missing NA
  The busiest paths among the last 100,000 requests of a live log:
    tail -f access.jsonl | timely-windows replay - --rows 100000 --every 1000 \\
        --stat 'approx_frequent(request.path, eps=0.01)'";

/// Replay a log through sliding or compound windows
#[derive(Args)]
#[command(after_help = format!("{}\n\n{EXAMPLES}", stats::HELP), group = ArgGroup::new("size").required(true))]
pub struct Flags {
    /// CSV, TSV, JSON, Parquet or Arrow, plain or compressed. Several files, or a folder, are one log, and `-` is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    columns: ColumnFlags,
    /// A time window, such as 90s, 1h30m or 7d, or a number if the times are numbers
    #[arg(long, value_name = "SPAN", group = "size", requires = "time")]
    window: Option<Span>,
    /// A window of each key's last N rows
    #[arg(long, value_name = "N", group = "size")]
    rows: Option<Span>,
    #[command(flatten)]
    shape: ShapeFlags,
    /// A statistic from the list below. May be repeated
    #[arg(long, value_name = "[NAME=]STAT(ARGS)", required = true)]
    stat: Vec<Spec>,
    /// Copy these columns of each row to its answer
    #[arg(long, value_name = "COL", value_delimiter = ',', conflicts_with = "every")]
    keep: Vec<String>,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    run: RunFlags,
}

pub fn main(flags: Flags, settings: Settings) -> Result<()> {
    let mut columns = flags.columns.columns();
    let planned =
        flags.stat.iter().map(|spec| Planned::new(spec, &mut columns)).collect::<Result<Vec<_>>>()?;
    let kept = flags.keep.iter().map(|name| columns.field(name, Role::Verbatim)).collect();

    let is_over_rows = flags.rows.is_some();
    let size = flags.rows.or(flags.window).expect("clap requires a size");
    let query = Replay {
        shape: flags.shape.of_size(size, is_over_rows),
        planned,
        kept,
        emits_empty: flags.output.emit_empty,
    };
    let side = Side::new(&super::files_or_stdin(&flags.files)?, columns)?;
    run(query, vec![side], &flags.input, &flags.output, &flags.run, settings)
}

struct Replay {
    shape: Shape,
    planned: Vec<Planned>,
    /// The fields that `--keep` copies.
    kept: Vec<usize>,
    emits_empty: bool,
}

impl Replay {
    fn statistics(&self, input: &Input, clock: &Clock) -> Result<Statistics> {
        let (window, precisions) = (self.shape.window(clock)?, input.precisions(0));
        let member = |planned: &Planned| {
            let last = planned.last.as_ref().map(|span| self.shape.length(span, clock)).transpose()?;
            planned.build(&planned.placement(window, last, &precisions))
        };
        Ok(Statistics::new(
            self.planned.iter().map(member).collect::<Result<_>>()?,
            Fields::of(&input.sides[0]),
        ))
    }

    /// Formats each batch of answers, on the worker that has it unless it is relayed.
    fn emit(&self, form: Form, setup: Setup<'_>) -> Emit<Text, Statistics, Emitted> {
        let (mut formatter, kept) = (Formatter::new(setup.layout, setup.clock), self.kept.clone());
        let workers = setup.workers;
        Box::new(move |Answered { rows, keys, mut values, ends, answers, .. }, emitted| {
            let mut columns = match form.periodic {
                Some(_) => edges(form.window, ends).into(),
                None => vec![Cells::Times(rows.times.clone())],
            };
            columns.push(Cells::Key);
            for &field in &kept {
                if let Field::Texts(texts) = &mut values.0[field] {
                    columns.push(Cells::Texts(std::mem::take(texts)));
                }
            }
            columns.extend(answers);
            if relay::is_worthwhile(&rows.slots, workers) {
                let key = keys.key(rows.slots[0]).clone();
                return emitted.push(Emitted::Relayed(Draft {
                    times: rows.times,
                    orders: rows.orders,
                    key,
                    columns,
                }));
            }
            emitted.push(Emitted::Formatted(formatter.block(Answers {
                times: &rows.times,
                orders: Some(&rows.orders[..]).filter(|orders| !orders.is_empty()),
                keys: &Vec::from_iter((0..rows.slots.len()).map(|row| keys.key_at(&rows.slots, row))),
                columns,
            })));
        })
    }

    /// The columns for keys whose windows have emptied at these times.
    fn empty_rows(
        &self,
        form: Form,
        statistics: Statistics,
    ) -> impl Fn(&[i64], Vec<()>) -> Vec<Cells> + 'static {
        let kept = self.kept.len();
        move |times, _| {
            let mut columns = match form.periodic {
                Some(_) if form.window.is_over_rows() => vec![Cells::Nothing; 2],
                Some(_) => edges(form.window, times.iter().map(|time| time + 1).collect()).into(),
                None => vec![Cells::Times(times.into())],
            };
            columns.push(Cells::Key);
            columns.extend(vec![Cells::Nothing; kept]);
            columns.extend(statistics.empty(times.len()));
            columns
        }
    }
}

impl Query for Replay {
    fn spans(&self) -> Vec<Span> {
        self.shape.spans(self.planned.iter().filter_map(|planned| planned.last.as_ref()))
    }

    fn columns(&self, input: &Input) -> Vec<Column> {
        let (read, precisions) = (&input.sides[0], input.precisions(0));
        let edge = if self.shape.is_over_rows { Kind::Integer } else { Kind::Time };
        let mut columns = match self.shape.every {
            Some(_) => vec![Column::new("window_start", edge), Column::new("window_end", edge)],
            None => vec![Column::new(read.time.as_deref().unwrap_or("row"), Kind::Time)],
        };
        columns.push(Column::key(&read.key));
        columns.extend(self.kept.iter().map(|&field| Column::new(&read.fields[field].0, Kind::Text)));
        columns.extend(
            self.planned.iter().map(|stat| Column::new(stat.spec.output_name(), stat.kind(&precisions))),
        );
        columns
    }

    fn validate(&self, input: &Input, clock: &Clock) -> Result<()> {
        self.shape.form(clock)?;
        self.statistics(input, clock).map(drop)
    }

    fn build<'scope>(&self, mut sides: Vec<Batches<'scope>>, setup: Setup<'_>) -> Result<Built<'scope>> {
        let form = self.shape.form(setup.clock)?;
        let statistics = || self.statistics(setup.input, setup.clock);
        let staged = form.apply(sides.remove(0), statistics()?, self.emit(form, setup));
        staged.wants_emptied.set(self.emits_empty);
        let mut blocks = relay::blocks(staged.answers, setup);
        if self.emits_empty {
            blocks =
                blocks.concat(blocks_by_key(staged.emptied, setup, self.empty_rows(form, statistics()?)));
        }
        let checker = statistics()?;
        Ok(Built {
            blocks,
            rejected: reasons(staged.rejected),
            check: Some(Box::new(move |rows, refuse| {
                checker.check(&rows.fields, &mut |row, field, expected| refuse(row, Some(field), expected))
            })),
        })
    }
}
