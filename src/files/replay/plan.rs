//! The order of a replay, which every process works out alike from the survey.

use super::judge::Judge;
use super::runs;
use super::survey::Finding;
use super::tail::Tail;
use super::task::{Schedule, Task, Work};
use crate::event::LAST_TICK;
use crate::files::clock::{Clock, Instant};
use crate::files::failure::Result;
use crate::files::input::options::OnError;
use crate::files::input::{Extent, Input, Piece, Seat};
use crate::hash;

/// A piece is wide if those that overlap it weigh more than this, and are more than a few.
pub const MOST_OVERLAP: u64 = 8 << 20;
const FEW_PIECES: usize = 4;

pub struct Plan {
    /// In order of stamp.
    pub pieces: Vec<Planned>,
    /// By source.
    pub files: Vec<FileOutline>,
    /// Where the last snapshot is taken.
    pub last_cut: i64,
    pub hash: u64,
}

#[derive(Clone, Copy)]
pub struct Planned {
    pub schedule: Schedule,
    extent: Extent,
    /// As it stands before the piece.
    judge: Option<Judge>,
    pub process: usize,
    ends_in_quotes: bool,
    is_in_tail: bool,
    /// Whether it has no time there. It is then skipped last, as its writer may yet finish it.
    pub is_put_off: bool,
}

#[derive(Clone, Copy, Default)]
pub struct FileOutline {
    /// The number of its first row in its log.
    pub first_row: u64,
    pub rows: u64,
    /// The stamp of its first piece.
    pub starts_at: Option<i64>,
    pub tail: Option<Tail>,
    /// Where the last piece before that starts which has a quote that it does not close.
    pub stray_quote: Option<u64>,
}

impl Planned {
    pub fn task(&self) -> Task {
        Task {
            schedule: self.schedule,
            counted: None,
            work: Work::Unread(self.extent, self.judge.map(Box::new)),
        }
    }
}

impl Plan {
    /// `findings` are the pieces of all files, in order. `memory` is for the rows that wait.
    pub fn new(
        input: &Input,
        clock: &Clock,
        seat: Seat,
        memory: u64,
        findings: Vec<Finding>,
    ) -> Result<Self> {
        let hash = hash::fingerprint(&Vec::from_iter(findings.iter().map(|finding| finding.extent)));
        let judge = input.options.lateness.is_some().then(|| Judge::new(input, clock)).transpose()?;
        let (mut judges, mut rows_before) = (vec![judge; input.sides.len()], vec![0; input.sides.len()]);
        let (mut pieces, mut files) = (Vec::new(), vec![FileOutline::default(); input.sources.len()]);
        let latest = findings.iter().filter_map(|finding| finding.outline.greatest).max();
        let are_in_tails = findings.chunk_by(|a, b| a.source == b.source).flat_map(|file| {
            let start = file.len() - Tail::length(file);
            (0..file.len()).map(move |piece| piece >= start)
        });
        for (finding, is_in_tail) in findings.iter().zip(are_in_tails) {
            let &Finding { source, extent, outline, ends_in_quotes, .. } = finding;
            let side = input.sources[source].side;
            let (first_row, judge) = (rows_before[side], judges[side]);
            let tick =
                |time: Option<Instant>| time.map_or(i64::MIN, |time| clock.floor(time.total_billionths()));
            let has_time = input.sides[side].time.is_some();
            let is_put_off = is_in_tail
                && has_time
                && outline.least.is_none()
                && judge.is_none()
                && input.options.on_error == OnError::Skip;
            let [stamp, greatest] = match &mut judges[side] {
                _ if !has_time => [first_row + 1, first_row + outline.rows].map(|row| row as i64),
                None if is_put_off => [tick(latest); 2],
                None => [tick(outline.least), tick(outline.greatest)],
                Some(judge) => {
                    let stamp = judge.watermark(clock);
                    move_over(judge, finding, input, clock)?;
                    [stamp, judge.greatest(clock)]
                }
            };
            let [stamp, greatest] = [stamp, greatest.max(stamp)].map(|time| time.min(LAST_TICK));
            let schedule = Schedule {
                index: 0,
                stamp,
                greatest,
                is_wide: false,
                source,
                first_row,
                rows: outline.rows,
                length: extent.bytes,
            };
            let process = finding.reader.unwrap_or(pieces.len() % seat.processes);
            pieces.push(Planned { schedule, extent, judge, process, ends_in_quotes, is_in_tail, is_put_off });
            rows_before[side] += outline.rows;
            let file = &mut files[source];
            file.rows += outline.rows;
            file.first_row = rows_before[side] - file.rows;
            if is_in_tail {
                file.tail = Some(Tail::with(file.tail, finding, stamp));
            } else if ends_in_quotes {
                file.stray_quote = Some(extent.start);
            }
        }
        for file in pieces.chunk_by_mut(|a, b| a.schedule.source == b.schedule.source) {
            let source = file[0].schedule.source;
            let mut stamps = Vec::from_iter(file.iter().map(|piece| piece.schedule.stamp));
            runs::keep_together(&mut stamps, |piece| {
                input.sources[source].is_within_a_run(file[piece].extent)
            });
            files[source].starts_at = Some(stamps[0]);
            file.iter_mut().zip(stamps).for_each(|(piece, stamp)| piece.schedule.stamp = stamp);
        }
        pieces.sort_by_key(|piece| piece.schedule.stamp);
        (0..).zip(&mut pieces).for_each(|(index, piece)| piece.schedule.index = index);
        // Rows are put in order soonest where they wait in the dataflow, but no snapshot can pass them there.
        let size = |piece: &Planned| {
            let row = input.sources[piece.schedule.source].decoded_row_size();
            row.map_or(u64::MAX, |row| piece.schedule.weight().max(piece.schedule.rows * row as u64))
        };
        if seat.needs_files() || pieces.iter().map(size).fold(0, u64::saturating_add) > memory / 2 {
            mark_the_wide(&mut pieces);
        }
        Ok(Self { last_cut: last_cut(&pieces), pieces, files, hash })
    }

    pub fn has_stray_quote(&self, source: usize, start: u64) -> bool {
        let is_it = |piece: &&Planned| (piece.schedule.source, piece.extent.start) == (source, start);
        self.pieces.iter().find(is_it).is_some_and(|piece| piece.ends_in_quotes)
    }

    /// The pieces that are stamped before `cut`.
    pub fn begun_before(&self, cut: i64) -> &[Planned] {
        &self.pieces[..self.pieces.partition_point(|piece| piece.schedule.stamp < cut)]
    }
}

/// Only where a row may jump does the piece have to be read again.
fn move_over(judge: &mut Judge, finding: &Finding, input: &Input, clock: &Clock) -> Result<()> {
    if !judge.pass(finding.passage) {
        let piece = Piece::unread(finding.extent);
        input.read_outline(&input.sources[finding.source], piece, &mut |times| {
            _ = judge.untimely(times, clock)
        })?;
    }
    Ok(())
}

/// Those that overlap a piece are those that start before its end, less those that end by its start.
fn mark_the_wide(pieces: &mut [Planned]) {
    let by_stamp = Vec::from_iter(pieces.iter().map(|piece| piece.schedule));
    let mut by_end = by_stamp.clone();
    by_end.sort_by_key(|piece| piece.greatest);
    let [started_weights, ended_weights] = [&by_stamp, &by_end].map(|pieces| {
        let sums = pieces.iter().scan(0, |sum, piece| Some(std::mem::replace(sum, *sum + piece.weight())));
        Vec::from_iter(sums.chain([pieces.iter().map(Schedule::weight).sum()]))
    });
    for Planned { schedule, .. } in
        pieces.iter_mut().filter(|piece| piece.schedule.stamp < piece.schedule.greatest)
    {
        let started = by_stamp.partition_point(|other| other.stamp < schedule.greatest);
        let ended = by_end.partition_point(|other| other.greatest <= schedule.stamp);
        schedule.is_wide =
            started > ended + FEW_PIECES && started_weights[started] > ended_weights[ended] + MOST_OVERLAP;
    }
}

/// Rows that are appended later may be a little out of order, so at least a whole piece stays out.
fn last_cut(pieces: &[Planned]) -> i64 {
    let whole = Vec::from_iter(pieces.iter().filter(|piece| !piece.is_in_tail).map(|piece| piece.schedule));
    match whole[..] {
        [_, .., before, last] if !before.is_wide && !last.is_wide => before.stamp,
        [.., last] if !last.is_wide => last.stamp,
        _ => whole.iter().map(|piece| piece.greatest).fold(i64::MIN, i64::max),
    }
}
