//! `timely-windows replay`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use timely::dataflow::operators::Concat;
use timely_windows::{Compound, Events, Sliding, Summary};

use super::flags::{ColumnFlags, ShapeFlags};
use crate::clock::{Clock, Span};
use crate::failure::Result;
use crate::input::flags::InputFlags;
use crate::input::{Role, Side};
use crate::output::{Layout, Lines, OutputFlags, Sort, format_stream};
use crate::row::{Row, Text};
use crate::run::{Built, Job, RunFlags, Settings, reasons, run};
use crate::shape::Shape;
use crate::stats::{self, Answers, Planned, Spec, Statistics};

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

    let mut names = match flags.shape.every {
        Some(_) => vec!["window_start".into(), "window_end".into()],
        None => vec![flags.columns.time.clone().unwrap_or("row".into())],
    };
    names.extend(flags.columns.key.iter().chain(&flags.keep).cloned());
    for statistic in &planned {
        let endings = if statistic.has_bounds() { &["", "_lo", "_hi"][..] } else { &[""] };
        names.extend(endings.iter().map(|ending| statistic.spec.output_name() + ending));
    }
    let layout = Layout::new(&flags.output, &names, flags.columns.key.len())?;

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

    fn answer_cells(&self) -> impl Fn(&mut Lines<'_>, &Answers) + Clone + 'static {
        let has_bounds: Vec<bool> = self.planned.iter().map(Planned::has_bounds).collect();
        move |lines, answers| {
            answers.iter().zip(&has_bounds).for_each(|(answer, has_bounds)| lines.answer(answer, *has_bounds))
        }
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
            let blocks = format_stream(output.answers, style, sort, move |lines, event| {
                for edge in [event.value.start, event.value.end] {
                    if window.is_over_rows() { lines.integer(edge) } else { lines.time(edge) }
                }
                lines.key(&event.key);
                answer_cells(lines, &event.value.answer);
            });
            (blocks, output.emptied, output.rejected, output.state)
        } else {
            let keeps = !kept.is_empty();
            let output = rows.sliding_map(window, statistics, move |row, answers| {
                (keeps.then(|| Box::new(row)), answers)
            })?;
            let blocks = format_stream(output.answers, style, Sort::ByInput, move |lines, event| {
                lines.time(event.time);
                lines.key(&event.key);
                if let Some(row) = &event.value.0 {
                    kept.iter().for_each(|&field| lines.text(row[field].text().map_or("", Text::as_str)));
                }
                answer_cells(lines, &event.value.1);
            });
            (blocks, output.emptied, output.rejected, output.state)
        };

        let (answer_cells, is_compound, kept) =
            (self.answer_cells(), self.shape.every.is_some(), self.kept.len());
        let empty_line = move |lines: &mut Lines<'_>, event: &timely_windows::Event<i64, Text, ()>| {
            match is_compound {
                true if window.is_over_rows() => lines.nothing(2),
                true => [event.time + 1 - window.size(), event.time + 1]
                    .into_iter()
                    .for_each(|edge| lines.time(edge)),
                false => lines.time(event.time),
            }
            lines.key(&event.key);
            lines.nothing(kept);
            answer_cells(lines, &empty_answers);
        };
        let blocks = if self.emits_empty {
            blocks.concat(format_stream(emptied, style, Sort::ByKey, empty_line))
        } else {
            blocks
        };
        // Only the approximate statistics refuse a value that the decoder lets through.
        let can_refuse = self.planned.iter().any(Planned::has_bounds);
        let check = can_refuse.then(|| Box::new(move |row: &Row| checker.refusal(row)) as _);
        Ok(Built { blocks, rejected: reasons(rejected), state, check })
    }
}
