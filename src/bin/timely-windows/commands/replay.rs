//! `timely-windows replay`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use timely::dataflow::operators::Concat;
use timely_windows::internal::{Answered, Emit};

use super::flags::ColumnFlags;
use super::keyed_rows::{blocks_by_key, edges};
use super::relay::{self, Draft, Emitted};
use crate::answers::{Answers, Cells, Kind};
use crate::input_flags::InputFlags;
use crate::output::{Column, Formatter, OutputFlags};
use crate::run::{Built, Query, RunFlags, Settings, Setup, reasons, run};
use crate::shape::{EdgeFlags, Form, Measure, PeriodFlags, Shape, Size};
use crate::stats::{self, Placement, Planned, Spec, Statistics};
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
  Each visit of each user, which half an hour without a click ends:
    timely-windows replay clicks.csv --time t --key user --session 30m --stat 'clicks=count()'
  Today's sales so far in Berlin, each quarter of an hour:
    timely-windows replay sales.csv --time t --calendar Europe/Berlin --window 1d --cumulative --every 15m \\
        --stat 'sum(amount)'
  The busiest paths among the last 100,000 requests of a live log:
    tail -f access.jsonl | timely-windows replay - --rows 100000 --every 1000 \\
        --stat 'approx_frequent(request.path, eps=0.01)'";

/// Replay a log through windows
#[derive(Args)]
#[command(after_help = format!("{}\n\n{EXAMPLES}", stats::HELP), group = ArgGroup::new("size").required(true))]
pub struct Flags {
    /// CSV, TSV, JSON, Parquet or Arrow, plain or compressed. Several files, or a folder, are one log. `-` is standard input, and kafka://HOST:PORT/TOPIC a topic
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    columns: ColumnFlags,
    /// A time window, such as 90s, 1h30m or 7d, a number if the times are numbers, or `all`
    #[arg(long, value_name = "SPAN", group = "size", requires = "time")]
    window: Option<Size>,
    /// A window of each key's last N rows, or `all`
    #[arg(long, value_name = "N", group = "size")]
    rows: Option<Size>,
    /// A window for each burst of a key's rows that are at most GAP apart
    #[arg(long, value_name = "GAP", group = "size", requires = "time")]
    session: Option<Span>,
    /// A statistic from the list below. May be repeated
    #[arg(long, value_name = "[NAME=]STAT(ARGS)", required = true)]
    stat: Vec<Spec>,
    /// Copy these columns of each row to its answer
    #[arg(long, value_name = "COL", value_delimiter = ',', conflicts_with_all = ["every", "session"])]
    keep: Vec<String>,
    #[command(flatten)]
    periods: PeriodFlags,
    #[command(flatten)]
    edges: EdgeFlags,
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

    let measure = flags
        .window
        .map(Measure::Time)
        .or(flags.rows.map(Measure::Rows))
        .or(flags.session.map(Measure::Session));
    let query = Replay {
        shape: Shape::new(measure.expect("clap requires a size"), &flags.periods, &flags.edges)?,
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
        let (window, precisions) = (self.shape.form(clock)?.window()?, input.precisions(0));
        let place = |planned: &Planned| {
            let last = planned.last.as_ref().map(|span| self.shape.length(span, clock)).transpose()?;
            Ok(Placement { min_rows: self.shape.min_rows(), ..planned.placement(window, last, &precisions) })
        };
        Statistics::of(&self.planned, place, Fields::of(&input.sides[0]))
    }

    /// Formats each batch of answers, on the worker that has it unless it is relayed.
    fn emit(&self, form: Form, setup: Setup<'_>) -> Emit<Text, Statistics, Emitted> {
        let (mut formatter, kept) = (Formatter::new(setup.layout, setup.clock), self.kept.clone());
        let workers = setup.workers;
        Box::new(move |Answered { mut rows, keys, mut values, starts, ends, answers, .. }, emitted| {
            // A session that is cut short is known before its end, by which the output is ordered.
            if let Form::Sessions(_) = form {
                rows.times.clone_from(&ends);
            }
            let mut columns = match form {
                Form::EachRow(_) => vec![Cells::Times(rows.times.clone())],
                _ => vec![Cells::Times(starts), Cells::Times(ends)],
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
        let (kept, is_over_rows) = (self.kept.len(), self.shape.is_over_rows());
        move |times, _| {
            let mut columns = match form {
                Form::Periodic(_) if is_over_rows => vec![Cells::Nothing; 2],
                Form::Periodic(window) => edges(window, times).into(),
                _ => vec![Cells::Times(times.into())],
            };
            columns.push(Cells::Key);
            columns.extend(vec![Cells::Nothing; kept]);
            columns.extend(statistics.empty(times.len()));
            columns
        }
    }
}

impl Query for Replay {
    fn shape(&self) -> &Shape {
        &self.shape
    }

    fn spans(&self) -> Vec<Span> {
        self.shape.spans(self.planned.iter().filter_map(|planned| planned.last.as_ref()))
    }

    fn columns(&self, input: &Input) -> Vec<Column> {
        let (read, precisions) = (&input.sides[0], input.precisions(0));
        let edge = if self.shape.is_over_rows() { Kind::Integer } else { Kind::Time };
        let mut columns = if self.shape.has_edges() {
            vec![Column::new("window_start", edge), Column::new("window_end", edge)]
        } else {
            vec![Column::new(read.time.as_deref().unwrap_or("row"), Kind::Time)]
        };
        columns.push(Column::key(&read.key));
        columns.extend(self.kept.iter().map(|&field| Column::new(&read.fields[field].0, Kind::Text)));
        columns.extend(
            self.planned.iter().map(|stat| Column::new(stat.spec.output_name(), stat.kind(&precisions))),
        );
        columns
    }

    fn validate(&self, input: &Input, clock: &Clock) -> Result<()> {
        self.statistics(input, clock).map(drop)
    }

    fn build<'scope>(&self, mut sides: Vec<Batches<'scope>>, setup: Setup<'_>) -> Result<Built<'scope>> {
        let form = self.shape.form(setup.clock)?;
        let statistics = || self.statistics(setup.input, setup.clock);
        let staged = form.apply(sides.remove(0), statistics()?, self.emit(form, setup))?;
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
