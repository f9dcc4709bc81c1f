//! The findings as one page of HTML, which loads nothing else.

use super::metrics::Sample;
use super::plot::{Axis, Point, Series, plot};
use super::table::{HEADINGS, VERSION, readable_rows};
use super::{Findings, Outcome};
use crate::output::{push_date_time, written};
use timely_windows::files::clock::{Instant, TimeKind};
use timely_windows::files::columns::split_key;

const STYLE: &str = "\
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 72rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 3rem; border-top: 1px solid #ccc; padding-top: 1rem }
pre { background: #f4f4f4; padding: .75rem; white-space: pre-wrap; overflow-wrap: anywhere }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; display: block; overflow-x: auto }
th, td { padding: .2rem .45rem; text-align: right; border-bottom: 1px solid #e4e4e4; white-space: nowrap }
th:nth-child(-n+2), td:nth-child(-n+2) { text-align: left }
svg { display: block; max-width: 100%; height: auto; margin: 1.5rem 0 }";

const MEANINGS: &str = "\
An error is a share of the truth, or of the window's rows for frequent items. <em>Covered</em> is how often the \
interval held the truth. Bytes are the content of all keys' state. Each method is timed alone, on rows in memory.";

/// Seconds that make round ticks on an axis of dates.
const DATE_STEPS: [f64; 16] = {
    let (minute, hour, day) = (60.0, 3_600.0, 86_400.0);
    [
        1.0,
        5.0,
        15.0,
        minute,
        5.0 * minute,
        15.0 * minute,
        hour,
        3.0 * hour,
        6.0 * hour,
        12.0 * hour,
        day,
        2.0 * day,
        7.0 * day,
        28.0 * day,
        91.0 * day,
        365.25 * day,
    ]
};

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

pub fn html(findings: &Findings) -> String {
    let Findings { command, input, seed, rows, .. } = findings;
    let mut page = format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>Methods compared</title>\n<style>\n{STYLE}\n</style>\n<h1>Methods compared</h1>\n<pre>{}</pre>\n\
         <p>{rows} rows ({}), seed {seed}, timely-windows {VERSION}.</p>\n<p>{MEANINGS}</p>\n",
        escaped(command),
        escaped(input)
    );
    for outcomes in findings
        .outcomes
        .chunk_by(|a, b| (&a.label.question, &a.label.window) == (&b.label.question, &b.label.window))
    {
        let row = |tag: &str, cells: [String; 11]| {
            format!("<tr>{}</tr>\n", cells.map(|cell| format!("<{tag}>{}</{tag}>", escaped(&cell))).concat())
        };
        page += &format!(
            "<h2>{}, over {}</h2>\n<table>\n",
            escaped(&outcomes[0].label.question),
            escaped(&outcomes[0].label.window)
        );
        page += &row("th", HEADINGS.map(String::from));
        page.extend(outcomes.iter().flat_map(readable_rows).map(|cells| row("td", cells)));
        page += "</table>\n";
        page.extend([error_against_memory(outcomes), speed_against_workers(outcomes)]);
        // The first is the truth itself, which is worth a plot only if there is nothing else.
        page.extend(
            outcomes.iter().skip(usize::from(outcomes.len() > 1)).map(|outcome| over_time(outcome, findings)),
        );
    }
    page + "</html>\n"
}

fn name_of(outcome: &Outcome) -> String {
    outcome
        .label
        .eps
        .map_or(outcome.label.method.clone(), |eps| format!("{}, eps {eps}", outcome.label.method))
}

fn error_against_memory(outcomes: &[Outcome]) -> String {
    let curve = |family: &[Outcome]| {
        let mut points: Vec<Point> =
            family.iter().map(|o| (o.peak_bytes as f64, 100.0 * o.score.mean_error())).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        (family[0].label.method.clone(), Series::Marked(points))
    };
    let curves: Vec<_> = outcomes.chunk_by(|a, b| a.label.method == b.label.method).map(curve).collect();
    plot(
        "Error against memory",
        &Axis::logarithmic("peak state (bytes)"),
        &Axis::linear("mean error (%)"),
        &curves,
    )
}

fn speed_against_workers(outcomes: &[Outcome]) -> String {
    let curve = |outcome: &Outcome| {
        (
            name_of(outcome),
            Series::Marked(outcome.speeds.iter().map(|&(w, speed)| (w as f64, speed)).collect()),
        )
    };
    let workers = Axis { steps: &[1.0, 2.0, 4.0, 8.0], ..Axis::linear("workers (threads)") };
    plot(
        "Throughput against workers",
        &workers,
        &Axis::linear("events a second"),
        &outcomes.iter().map(curve).collect::<Vec<_>>(),
    )
}

fn over_time(outcome: &Outcome, findings: &Findings) -> String {
    let seconds = |ticks: i64| findings.clock.instant(ticks).total_billionths() as f64 / 1e9;
    let line = |part: fn(&Sample) -> f64| {
        outcome.score.series.iter().map(|(time, sample)| (seconds(*time), part(sample))).collect::<Vec<_>>()
    };
    let truth = line(|sample| sample.truth);
    let span = truth.last().zip(truth.first()).map_or(0.0, |(last, first)| last.0 - first.0);
    let date = |seconds: f64| {
        let text = written(push_date_time, Instant::whole(seconds as i64));
        let shown = if span > 4.0 * 86_400.0 {
            0..10
        } else if span > 600.0 {
            5..16
        } else {
            11..19
        };
        text[shown].replace('T', " ")
    };
    let time = match findings.clock.kind {
        TimeKind::Dates => Axis { steps: &DATE_STEPS, tick: &date, ..Axis::linear("time (UTC)") },
        TimeKind::Numbers(_) => Axis::linear("time (in the unit of the time column)"),
        TimeKind::Rows => Axis::linear("row of the input"),
    };
    let series = [
        (
            "interval".into(),
            Series::Band(line(|sample| sample.estimate.lower), line(|sample| sample.estimate.upper)),
        ),
        ("estimate".into(), Series::Line(line(|sample| sample.estimate.value))),
        ("truth".into(), Series::Line(truth)),
    ];
    let key = findings.plotted.as_ref().map(|key| {
        format!(
            ", for the key {}",
            timely_windows::files::failure::quoted(&split_key(key).collect::<Vec<_>>().join(", "))
                .replace('`', "")
        )
    });
    let question = &outcome.label.question;
    let is_list = question.contains("frequent(") || question.starts_with("approx_histogram(");
    plot(
        &(name_of(outcome) + &key.unwrap_or_default()),
        &time,
        &Axis::linear(if is_list { "greatest count (rows)" } else { question }),
        &series,
    )
}

#[cfg(test)]
mod tests {
    use crate::compare::plot::thinned;

    #[test]
    fn thinning_keeps_the_peaks_in_order() {
        let height = |x: u32| match x {
            31_337 => 9.0,
            77_001 => -9.0,
            _ => f64::from(x % 7) / 7.0,
        };
        let kept = thinned(&(0..100_000).map(|x| (f64::from(x), height(x))).collect::<Vec<_>>());
        assert!(kept.len() <= 700 && kept.is_sorted_by(|a, b| a.0 < b.0));
        assert!(kept.contains(&(31_337.0, 9.0)) && kept.contains(&(77_001.0, -9.0)));
    }
}
