//! The findings as a table for people, or as CSV or JSON for scripts.

use serde_json::{Value, json};

use super::{Findings, Outcome};
use crate::output::{push_csv_text, written};

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Json,
}

pub const VERSION: &str = env!("CARGO_PKG_VERSION");
pub const HEADINGS: [&str; 11] = [
    "window",
    "method",
    "eps",
    "mean error",
    "worst error",
    "covered",
    "missed",
    "spurious",
    "peak bytes",
    "workers",
    "events/s",
];

/// A row for each method and number of workers, under `HEADINGS`.
pub fn readable_rows(outcome: &Outcome) -> impl Iterator<Item = [String; 11]> {
    let Outcome { label, score, .. } = outcome;
    let percent = |share: f64| format!("{:.2}%", 100.0 * share);
    let or_dash = |text: Option<String>| text.unwrap_or("-".into());
    outcome.speeds.iter().map(move |(workers, speed)| {
        [
            label.window.clone(),
            label.method.clone(),
            or_dash(label.eps.map(|eps| eps.to_string())),
            percent(score.mean_error()),
            percent(score.worst_error),
            // Rounded down, so that 100% means all.
            or_dash(score.coverage().map(|share| percent((share * 1e4).floor() / 1e4))),
            or_dash(score.mistakes.map(|(missed, _)| missed.to_string())),
            or_dash(score.mistakes.map(|(_, spurious)| spurious.to_string())),
            outcome.peak_bytes.to_string(),
            workers.to_string(),
            if *speed < 1e5 { format!("{:.1} k", speed / 1e3) } else { format!("{:.2} M", speed / 1e6) },
        ]
    })
}

fn table(findings: &Findings) -> String {
    let mut text = String::new();
    for outcomes in findings.outcomes.chunk_by(|a, b| a.label.question == b.label.question) {
        let rows: Vec<_> =
            [HEADINGS.map(String::from)].into_iter().chain(outcomes.iter().flat_map(readable_rows)).collect();
        let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        let is_used = |column: &usize| rows[1..].iter().any(|row| row[*column] != "-");
        text += &format!("{}\n", outcomes[0].label.question);
        for row in &rows {
            let cell = |column| {
                if column < 2 {
                    format!("{:<1$}", row[column], width(column))
                } else {
                    format!("{:>1$}", row[column], width(column))
                }
            };
            text += &format!(
                "  {}\n",
                (0..HEADINGS.len()).filter(is_used).map(cell).collect::<Vec<_>>().join("  ")
            );
        }
        text.push('\n');
    }
    text + &format!("{} rows, seed {}, timely-windows {VERSION}\n", findings.rows, findings.seed)
}

type Fields = Vec<(&'static str, Value)>;

fn run_fields(findings: &Findings) -> Fields {
    let Findings { command, input, seed, rows, .. } = findings;
    vec![
        ("rows", json!(rows)),
        ("input", json!(input)),
        ("seed", json!(seed)),
        ("version", json!(VERSION)),
        ("command", json!(command)),
    ]
}

fn result_fields(outcome: &Outcome) -> impl Iterator<Item = Fields> {
    let Outcome { label, score, peak_bytes, speeds } = outcome;
    speeds.iter().map(move |(workers, speed)| {
        vec![
            ("statistic", json!(label.question)),
            ("window", json!(label.window)),
            ("method", json!(label.method)),
            ("eps", json!(label.eps)),
            ("flags", json!(label.flags)),
            ("answers", json!(score.answers)),
            ("mean_error", json!(score.mean_error())),
            ("worst_error", json!(score.worst_error)),
            ("coverage", json!(score.coverage())),
            ("missed", json!(score.mistakes.map(|(missed, _)| missed))),
            ("spurious", json!(score.mistakes.map(|(_, spurious)| spurious))),
            ("peak_bytes", json!(peak_bytes)),
            ("workers", json!(workers)),
            ("events_per_second", json!(speed.round())),
        ]
    })
}

fn csv(findings: &Findings) -> String {
    let rows: Vec<Fields> = findings
        .outcomes
        .iter()
        .flat_map(result_fields)
        .map(|row| [row, run_fields(findings)].concat())
        .collect();
    let mut text = rows
        .first()
        .map_or(String::new(), |row| row.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(","));
    for row in &rows {
        for (index, (_, value)) in row.iter().enumerate() {
            text.push(if index == 0 { '\n' } else { ',' });
            match value {
                Value::Null => {}
                // The space keeps a spreadsheet from running a flag as a formula.
                Value::String(string) if string.starts_with('-') => {
                    text += &written(push_csv_text, &format!(" {string}"))
                }
                Value::String(string) => text += &written(push_csv_text, string),
                number => text += &number.to_string(),
            }
        }
    }
    text + "\n"
}

pub fn render(findings: &Findings, format: Format) -> String {
    match format {
        Format::Table => table(findings),
        Format::Csv => csv(findings),
        Format::Json => {
            let results: Value =
                findings.outcomes.iter().flat_map(result_fields).map(Value::from_iter).collect();
            format!(
                "{:#}\n",
                Value::from_iter(run_fields(findings).into_iter().chain([("results", results)]))
            )
        }
    }
}
