//! What is left after a position, of files that may have grown since.

use super::contents::Contents;
use super::plan::{Plan, Planned};
use super::position::{Position, Seen, SeenInput};
use super::tail::Tail;
use super::task::Task;
use crate::error::{Error, first_difference};
use crate::event::LAST_TICK;
use crate::files::clock::Clock;
use crate::files::failure::{Failure, quoted};
use crate::files::input::decode::Check;
use crate::files::input::{Input, Source, has_line_break_at};

const AS_IT_WAS: &str = "the log as it was";

/// Why a replay cannot start.
pub enum Refusal {
    Failure(Failure),
    Mismatch { name: String, stored: String, current: String },
}

impl Refusal {
    /// Each worker gets its own.
    pub fn boxed(&self) -> Box<dyn std::error::Error + Send + Sync> {
        match self {
            Self::Failure(failure) => failure.clone().into(),
            Self::Mismatch { name, stored, current } => {
                Error::Mismatch { name: name.clone(), stored: stored.clone(), current: current.clone() }
                    .into()
            }
        }
    }
}

impl From<Failure> for Refusal {
    fn from(failure: Failure) -> Self {
        Self::Failure(failure)
    }
}

/// How many rows of each file a position has counted, if it has begun their pieces. It fails if the files have
/// changed in a way that the position does not allow for.
pub fn counted_rows(
    position: &Position,
    input: &Input,
    clock: &Clock,
    plan: &Plan,
    contents: &Contents,
    check: Option<&Check<'_>>,
) -> Result<Vec<u64>, Refusal> {
    let Some(seen) = &position.input else { return Ok(plan.files.iter().map(|file| file.rows).collect()) };
    let growth = Growth { input, clock, plan, cut: position.cut };
    let files = growth.old_files(seen, contents)?;
    let old_rows = growth.old_rows(&files);
    growth.check(&old_rows, check)?;
    growth.check_old_pieces(&files, &old_rows)?;
    let counted = |(file, old): (&Option<&Seen>, u64)| file.map_or(0, |file| file.counted_rows.min(old));
    Ok(files.iter().zip(old_rows).map(counted).collect())
}

/// The tasks that are left after a position, each with its process.
pub fn rest_after(position: &Position, plan: &Plan, counted_rows: &[u64]) -> Vec<(usize, Task)> {
    let &Position { cut, whole_before, .. } = position;
    let rest = |piece: &Planned| {
        let schedule = piece.schedule;
        let counted = (schedule.stamp < cut).then(|| old_rows_in(piece, plan, counted_rows));
        let stamp_in_format_1 = if piece.is_put_off { i64::MIN } else { schedule.stamp };
        let is_left = stamp_in_format_1 >= whole_before && schedule.greatest >= cut;
        is_left.then(|| (piece.process, Task { counted, ..piece.task() }))
    };
    plan.pieces.iter().filter_map(rest).collect()
}

/// An output that takes nothing back may be further than the snapshot: it has all answers before `written`.
pub fn check_written(
    position: &Position,
    written: i64,
    input: &Input,
    clock: &Clock,
    plan: &Plan,
    contents: &Contents,
) -> Result<(), Refusal> {
    let Some(seen) = position.input.as_ref().filter(|_| written > position.cut) else { return Ok(()) };
    let growth = Growth { input, clock, plan, cut: written };
    growth.old_files(seen, contents).and_then(|files| growth.check(&growth.old_rows(&files), None)).map_err(
        |refusal| match refusal {
            Refusal::Mismatch { name, stored, .. } => {
                let current = "longer, by rows whose windows the output has had and cannot take back".into();
                Refusal::Mismatch { name, stored, current }
            }
            failure => failure,
        },
    )
}

fn old_rows_in(Planned { schedule, .. }: &Planned, plan: &Plan, old_rows: &[u64]) -> u64 {
    let first_new = plan.files[schedule.source].first_row + old_rows[schedule.source];
    first_new.saturating_sub(schedule.first_row).min(schedule.rows)
}

/// Makes sure that a fresh run on the files as they are now would have come to the same snapshot.
struct Growth<'a> {
    input: &'a Input,
    clock: &'a Clock,
    plan: &'a Plan,
    cut: i64,
}

impl Growth<'_> {
    /// Each file as it was, unless it is new. Names may have changed, and new files may stand anywhere.
    fn old_files<'s>(
        &self,
        seen: &'s SeenInput,
        contents: &Contents,
    ) -> Result<Vec<Option<&'s Seen>>, Refusal> {
        if let Some([name, stored, current]) = first_difference(&seen.reading, &self.input.reading()) {
            return Err(Refusal::Mismatch { name, stored, current });
        }
        let sources = &self.input.sources;
        let (mut old_files, mut next) = (vec![None::<&Seen>; sources.len()], 0);
        // The first file of each side that has new rows.
        let mut grown = vec![None; self.input.sides.len()];
        for file in &seen.files {
            let expected = sources.get(next).map_or("no further file", |source| &source.name);
            loop {
                let Some(source) = sources.get(next) else {
                    let stored = format!("a file of {} bytes with the hash {:016x}", file.length, file.hash);
                    let current = format!(
                        "{expected}, and no file from there on starts with those bytes under the same labels (the old files must keep their order)"
                    );
                    return Err(Refusal::Mismatch { name: "input".into(), stored, current });
                };
                next += 1;
                if source.side == file.side
                    && contents.of_prefix(self.input, next - 1, file.length)? == Some(file.hash)
                {
                    break;
                }
                if self.plan.files[next - 1].rows > 0 {
                    grown[source.side].get_or_insert(next - 1);
                }
            }
            self.check_old_rows(file, next - 1)?;
            old_files[next - 1] = Some(file);
            // Its rows were judged against the watermark that the files before it left.
            let was_judged =
                self.input.options.lateness.is_some() && file.starts_at.is_some_and(|stamp| stamp < self.cut);
            if let Some(grown) = grown[file.side].filter(|_| was_judged) {
                return Err(self.refusal(grown, "new rows that may make those of a later file late"));
            }
            if self.plan.files[next - 1].rows > file.rows {
                grown[file.side].get_or_insert(next - 1);
            }
        }
        if seen.decimals != self.clock.decimals() {
            let [stored, current] =
                [seen.decimals, self.clock.decimals()].map(|decimals| decimals.to_string());
            return Err(Refusal::Mismatch { name: "number of decimals in a time".into(), stored, current });
        }
        Ok(old_files)
    }

    /// A tail may join the piece before it once the file has grown. If the cut lies before it, it counts as new.
    fn old_rows(&self, files: &[Option<&Seen>]) -> Vec<u64> {
        let rows = |file: &Seen, source: &Source| {
            let read_anew = file.tail.filter(|tail| source.length > file.length && tail.stamp >= self.cut);
            file.rows - read_anew.map_or(0, |tail| tail.rows)
        };
        files
            .iter()
            .zip(&self.input.sources)
            .map(|(file, source)| file.map_or(0, |file| rows(file, source)))
            .collect()
    }

    /// What was appended must not change how the old rows are read.
    fn check_old_rows(&self, file: &Seen, index: usize) -> Result<(), Refusal> {
        let source = &self.input.sources[index];
        if let Some(column) = self.input.first_unsettled(source, &file.settled) {
            let current = format!(
                "longer, by rows that change how the column {} of {} is read",
                quoted(column),
                source.name
            );
            return Err(Refusal::Mismatch { name: "input".into(), stored: AS_IT_WAS.into(), current });
        }
        self.input.adopt(source, &file.settled);
        let has_line_break = || {
            has_line_break_at(&source.path, file.length, self.input.options.encoding)
                .map_err(source.unreadable())
        };
        let is_tail_completed = match self.followed_tail(source, file) {
            Some(tail) => tail.has_open_quote || !has_line_break()?,
            None => false,
        };
        if is_tail_completed || file.stray_quote.is_some_and(|start| !self.plan.has_stray_quote(index, start))
        {
            return Err(self.refusal(index, "the rest of a line that the snapshot has read without it"));
        }
        Ok(())
    }

    /// No new row may belong in the snapshot.
    fn check(&self, old_rows: &[u64], check: Option<&Check<'_>>) -> Result<(), Refusal> {
        for piece in self.plan.begun_before(self.cut) {
            let (schedule, old) = (piece.schedule, old_rows_in(piece, self.plan, old_rows));
            if old == schedule.rows {
                continue;
            }
            if self.cut >= LAST_TICK {
                let what = "new rows, but it had been read to its end before the snapshot, as when another input goes on";
                return Err(self.refusal(schedule.source, what));
            }
            let (batches, _) = piece.task().decode(self.input, self.clock, check)?;
            let rows = batches.iter().flat_map(|rows| rows.orders.iter().zip(&rows.times));
            let ahead = rows.filter(|&(order, time)| *order >= schedule.first_row + old && *time >= self.cut);
            if (ahead.count() as u64) < schedule.rows - old {
                return Err(self
                    .refusal(schedule.source, "new rows that lie before the snapshot, or are bad or late"));
            }
        }
        Ok(())
    }

    /// The old rows must be split as they were, and lie on the same side of the cut.
    fn check_old_pieces(&self, files: &[Option<&Seen>], old_rows: &[u64]) -> Result<(), Refusal> {
        let mut begun_rows = vec![0; files.len()];
        for piece in self.plan.begun_before(self.cut) {
            begun_rows[piece.schedule.source] += old_rows_in(piece, self.plan, old_rows);
        }
        for (index, source) in self.input.sources.iter().enumerate() {
            let Some(old) = files[index] else { continue };
            let is_alike = old.form == source.form()
                && (old.starts_at == self.plan.files[index].starts_at || old.starts_at >= Some(self.cut));
            if old.begun_rows != begun_rows[index] || (old.begun_rows > 0 && !is_alike) {
                if self.followed_tail(source, old).is_some() {
                    return Err(self.refusal(
                        index,
                        "more after a last line that the snapshot has read without its line break",
                    ));
                }
                let current = format!(
                    "longer, by rows that change how the old ones of {} or their times are read",
                    source.name
                );
                return Err(Refusal::Mismatch { name: "input".into(), stored: AS_IT_WAS.into(), current });
            }
        }
        Ok(())
    }

    /// A tail that the snapshot has read, if the file has grown since.
    fn followed_tail(&self, source: &Source, old: &Seen) -> Option<Tail> {
        old.tail.filter(|tail| source.length > old.length && tail.stamp < self.cut)
    }

    fn refusal(&self, source: usize, what: &str) -> Refusal {
        let current = format!("longer: {} has {what}", self.input.sources[source].name);
        Refusal::Mismatch { name: "input".into(), stored: AS_IT_WAS.into(), current }
    }
}
