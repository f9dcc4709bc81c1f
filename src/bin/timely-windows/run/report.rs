//! What a run says on standard error.

use std::path::PathBuf;
use std::time::Instant;

use timely_windows::files::clock::{Clock, TimeKind};
use timely_windows::files::failure::say;
use timely_windows::files::notes::Tally;

use crate::output::{OutputFlags, push_date_time, push_decimal, written};

pub fn resumed(frontier: i64, clock: &Clock) {
    let time = clock.instant(frontier);
    match clock.kind {
        _ if frontier <= i64::MIN + 1 => say!("resumed at the start"),
        TimeKind::Rows => say!("resumed at row {frontier}"),
        TimeKind::Numbers(_) => say!("resumed at time {}", written(push_decimal, time)),
        TimeKind::Dates => say!("resumed at time {}", written(push_date_time, time)),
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

pub fn finished(tally: &Tally, output: &OutputFlags, started: Instant) {
    let kept = |file: &Option<PathBuf>, flag| {
        file.as_ref().map_or(format!("; {flag} FILE keeps them"), |file| format!("; see {}", file.display()))
    };
    warn_of_rows_left_out(tally, &kept(&output.late, "--late"), &kept(&output.rejects, "--rejects"));
    if !output.quiet {
        let Tally { read, used, late, jumped, rejected, written } = tally;
        let (late, seconds) = (late + jumped, started.elapsed().as_secs_f64());
        let by = if output.parts.is_some() { " by process 0" } else { "" };
        say!(
            "{read} rows read: {used} used, {late} late, {rejected} rejected; {written} written{by}, in {seconds:.2} s"
        );
    }
}
