//! `timely-windows replay`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use timely::dataflow::operators::Concat;
use timely_windows::{Compound, Events, Sliding, Summary};

use super::bridge::{self, Sort, each};
use super::flags::{ColumnFlags, ShapeFlags};
use crate::answers::{Cells, Kind};
use crate::clock::{Clock, Span};
use crate::failure::Result;
use crate::input::flags::InputFlags;
use crate::input::{Role, Side};
use crate::output::{Column, Layout, OutputFlags};
use crate::row::{Row, Text};
use crate::run::{Built, Job, RunFlags, Settings, reasons, run};
use crate::shape::Shape;
use crate::stats::{self, Answer, Planned, Spec, Statistics};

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
    /// CSV, TSV, JSON Lines or Parquet, plain or compressed. Several are one log, and `-` is standard input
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

    let edge = if flags.rows.is_some() { Kind::Integer } else { Kind::Time };
    let mut written = match flags.shape.every {
        Some(_) => vec![Column::new("window_start", edge), Column::new("window_end", edge)],
        None => vec![Column::new(flags.columns.time.as_deref().unwrap_or("row"), Kind::Time)],
    };
    written.push(Column::key(&flags.columns.key));
    written.extend(flags.keep.iter().map(|name| Column::new(name, Kind::Text)));
    written.extend(flags.stat.iter().map(|spec| Column::new(spec.output_name(), bridge::kind_of(spec))));
    let layout = Layout::new(&flags.output, written)?;

    let (is_over_rows, size) =
        (flags.rows.is_some(), flags.rows.or(flags.window).expect("clap requires a size"));
    let shape = flags.shape.of_size(size, is_over_rows);
    let job = Replay { shape, planned, kept, layout, emits_empty: flags.output.emit_empty };
    let side = Side { files: super::files_or_stdin(&flags.files)?, columns };
    run(job, vec![side], &flags.input, &flags.output, &flags.run, settings)
}

struct Replay {
    shape: Shape,
    planned: Vec<Planned>,
    /// The fields that `--keep` copies.
    kept: Vec<usize>,
    layout: Layout,
    emits_empty: bool,
}

impl Replay {
    fn statistics(&self, clock: &Clock) -> Result<Statistics> {
        let built = self.planned.iter().map(|planned| planned.build(|span| self.shape.length(span, clock)));
        Ok(Statistics(built.collect::<Result<_>>()?))
    }

    fn answer_cells(&self) -> impl Fn(&[&[Answer]]) -> Vec<Cells> + Clone + 'static {
        let kinds = each(&self.planned, |planned| bridge::kind_of(&planned.spec));
        move |rows| bridge::statistics(&kinds, rows)
    }
}

impl Job for Replay {
    fn spans(&self) -> Vec<Span> {
        self.shape.spans(self.planned.iter().filter_map(|planned| planned.last.as_ref()))
    }

    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn validate(&self, clock: &Clock) -> Result<()> {
        self.shape.periodic(clock)?;
        Ok(self.statistics(clock)?.check_window(self.shape.window(clock)?)?)
    }

    fn build<'scope>(
        &self,
        mut sides: Vec<Events<'scope, i64, Text, Row>>,
        clock: &Clock,
    ) -> Result<Built<'scope>> {
        let (rows, window, statistics) =
            (sides.remove(0), self.shape.window(clock)?, self.statistics(clock)?);
        let (style, answer_cells, kept) = ((&self.layout, clock), self.answer_cells(), self.kept.clone());
        let empty_answers = statistics.answer(&statistics.start(window));
        let checker = statistics.clone();

        let (blocks, emptied, rejected, state) = if let Some(periodic) = self.shape.periodic(clock)? {
            let output = rows.periodic(periodic, statistics)?;
            let sort = if window.is_over_rows() { Sort::ByInput } else { Sort::ByKey };
            let blocks = bridge::blocks(output.answers, style, sort, move |events| {
                let starts = Cells::Times(each(events, |event| event.value.start));
                let mut columns =
                    vec![starts, Cells::Times(each(events, |event| event.value.end)), Cells::Key];
                columns.extend(answer_cells(&each(events, |event| &*event.value.answer)));
                columns
            });
            (blocks, output.emptied, output.rejected, output.state)
        } else {
            let keeps = !kept.is_empty();
            let output = rows.sliding_map(window, statistics, move |row, answers| {
                (keeps.then(|| Box::new(row)), answers)
            })?;
            let blocks = bridge::blocks(output.answers, style, Sort::ByInput, move |events| {
                let mut columns = vec![Cells::Times(each(events, |event| event.time)), Cells::Key];
                for &field in &kept {
                    let text = |row: &Option<Box<Row>>| row.as_ref()?[field].text().cloned();
                    columns
                        .push(Cells::Texts(each(events, |event| text(&event.value.0).unwrap_or_default())));
                }
                columns.extend(answer_cells(&each(events, |event| &*event.value.1)));
                columns
            });
            (blocks, output.emptied, output.rejected, output.state)
        };

        let (answer_cells, is_compound, kept) =
            (self.answer_cells(), self.shape.every.is_some(), self.kept.len());
        let empty_cells = move |events: &[timely_windows::Event<i64, Text, ()>]| {
            let times = |shift: i64| Cells::Times(each(events, |event| event.time + shift));
            let mut columns = match is_compound {
                true if window.is_over_rows() => vec![Cells::Nothing; 2],
                true => vec![times(1 - window.size()), times(1)],
                false => vec![times(0)],
            };
            columns.push(Cells::Key);
            columns.extend(vec![Cells::Nothing; kept]);
            columns.extend(answer_cells(&vec![&*empty_answers; events.len()]));
            columns
        };
        let blocks = if self.emits_empty {
            blocks.concat(bridge::blocks(emptied, style, Sort::ByKey, empty_cells))
        } else {
            blocks
        };
        // Only the approximate statistics refuse a value that the decoder lets through.
        let can_refuse = self.planned.iter().any(Planned::has_bounds);
        let check = can_refuse.then(|| Box::new(move |row: &Row| checker.refusal(row)) as _);
        Ok(Built { blocks, rejected: reasons(rejected), state, check })
    }
}
