//! What a run says on standard error.

use std::path::PathBuf;
use std::time::Instant;

use timely_windows::files::clock::{Clock, TimeKind};
use timely_windows::files::failure::say;
use timely_windows::files::notes::Tally;
use timely_windows::job::Counters;

use crate::output::{OutputFlags, push_date_time, push_decimal, written};

/// As in `row 7`, unless it is before all times.
fn place(frontier: i64, clock: &Clock) -> Option<String> {
    let time = clock.instant(frontier);
    (frontier > i64::MIN + 1).then(|| match clock.kind {
        TimeKind::Rows => format!("row {frontier}"),
        TimeKind::Numbers(_) => format!("time {}", written(push_decimal, time)),
        TimeKind::Dates => format!("time {}", written(push_date_time, time)),
    })
}

pub fn resumed(frontier: i64, clock: &Clock) {
    say!("resumed at {}", place(frontier, clock).unwrap_or("the start".into()));
}

/// The progress line of a run on a pipe or a topic. Only process 0 has a tally.
pub fn live(counters: Counters, tally: Option<Tally>, clock: Option<Clock>) -> String {
    let watermark = counters.watermark.filter(|time| *time < i64::MAX).zip(clock);
    let parts = [
        tally.map(|tally| format!("{} read, {} late", tally.read, tally.late + tally.jumped)),
        counters.lag.map(|lag| format!("lag {lag}")),
        watermark.and_then(|(time, clock)| place(time, &clock)).map(|place| format!("watermark at {place}")),
        Some(format!("{} live keys", counters.live_keys)),
    ];
    Vec::from_iter(parts.into_iter().flatten()).join(", ")
}

pub fn warn_of_empty_messages(count: u64) {
    match count {
        0 => {}
        1 => say!("warning: 1 message had no value, and was left out"),
        _ => say!("warning: {count} messages had no value, and were left out"),
    }
}

pub fn warn_of_rows_left_out(tally: &Tally, late_file: &str, rejects_file: &str) {
    let kinds = [
        (tally.late, "late, by more than --lateness or --grace allows,", late_file),
        (tally.jumped, "further ahead than --max-jump allows,", late_file),
        (tally.rejected, "bad,", rejects_file),
    ];
    for (count, why, file) in kinds.into_iter().filter(|(count, ..)| *count > 0) {
        say!(
            "warning: {count} {} {why} and left out{file}",
            if count == 1 { "row was" } else { "rows were" }
        );
    }
}

pub fn stopped(tally: Option<Tally>, output: &OutputFlags) {
    tally.iter().for_each(|tally| warn_of_tally(tally, output));
    say!("stopped after a last snapshot; the same command resumes from it");
}

fn warn_of_tally(tally: &Tally, output: &OutputFlags) {
    let kept = |file: &Option<PathBuf>, flag| {
        file.as_ref().map_or(format!("; {flag} FILE keeps them"), |file| format!("; see {}", file.display()))
    };
    warn_of_rows_left_out(tally, &kept(&output.late, "--late"), &kept(&output.rejects, "--rejects"));
}

pub fn finished(tally: &Tally, output: &OutputFlags, started: Instant) {
    warn_of_tally(tally, output);
    if !output.quiet {
        let Tally { read, used, late, jumped, rejected, written } = tally;
        let (late, seconds) = (late + jumped, started.elapsed().as_secs_f64());
        let by = if output.parts.is_some() { " by process 0" } else { "" };
        say!(
            "{read} rows read: {used} used, {late} late, {rejected} rejected; {written} written{by}, in {seconds:.2} s"
        );
    }
}
