//! A first pass over files, which notes the times in each piece. Each process reads only its own lots.
//!
//! Where a piece of text starts depends on the quotes in all the text before it. So each start is guessed,
//! and proved afterwards by the end of the piece before. A piece that was guessed wrongly is read again.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::Replay;
use super::judge::{Judge, Passage};
use crate::files::clock::Clock;
use crate::files::failure::Result;
use crate::files::input::options::OnError;
use crate::files::input::{Extent, Outline, Piece, Start};

#[derive(Clone, Serialize, Deserialize)]
pub struct Finding {
    pub source: usize,
    pub extent: Extent,
    pub outline: Outline,
    pub passage: Passage,
    /// Whether it is text that does not end with a line break.
    pub is_unfinished: bool,
    /// It is found out only if there are snapshots, or bad rows are skipped.
    pub ends_in_quotes: bool,
    /// The process that is to replay it, if that matters.
    pub reader: Option<usize>,
}

/// What one worker surveys at a time.
enum Lot {
    /// The piece of a text that is near a landmark.
    Near(u64),
    /// A piece of a table.
    Listed(Extent),
    /// A compressed file that no other process has unpacked.
    Whole,
}

pub struct Survey<'a> {
    replay: &'a Replay,
    /// For `--lateness`.
    judge: Option<(Judge, Clock)>,
}

impl<'a> Survey<'a> {
    pub fn new(replay: &'a Replay) -> Result<Self> {
        let judge = || replay.first_clock().and_then(|clock| Ok((Judge::new(&replay.input, &clock)?, clock)));
        Ok(Self { replay, judge: replay.input.options.lateness.is_some().then(judge).transpose()? })
    }

    pub fn judged_by(&self) -> Option<Clock> {
        self.judge.map(|(_, clock)| clock)
    }

    /// This process's lots, with their sources.
    fn lots(&self) -> Result<Vec<(usize, Lot)>> {
        let (seat, mut lots, mut turns) = (self.replay.seat, Vec::new(), 0usize..);
        for (index, source) in self.replay.input.sources.iter().enumerate() {
            let all: Vec<Lot> = match source.landmarks() {
                _ if source.owner.is_some() => vec![Lot::Whole],
                Some((_, landmarks)) => landmarks.into_iter().map(Lot::Near).collect(),
                None => {
                    source.pieces()?.map(|piece| Ok(Lot::Listed(piece?.extent))).collect::<Result<_>>()?
                }
            };
            let is_own = |_: &Lot| {
                source.owner.or(turns.next().map(|turn| turn % seat.processes)) == Some(seat.process)
            };
            lots.extend(all.into_iter().filter(is_own).map(|lot| (index, lot)));
        }
        Ok(lots)
    }

    /// Surveys lots of this process until none is left.
    pub fn take_part(&self) -> Result<Vec<Finding>> {
        let (Replay { input, seat, lots_taken, .. }, lots) = (self.replay, self.lots()?);
        let mut findings = Vec::new();
        while let Some(&(source, ref lot)) = lots.get(lots_taken.fetch_add(1, Ordering::Relaxed)) {
            match *lot {
                Lot::Near(landmark) => {
                    // An error may be the guess's fault. If not, it comes again with the right line.
                    let found =
                        input.sources[source].guess_piece(landmark).map(|piece| self.look_at(source, piece));
                    // The next process compares what it replays with what this one has read.
                    let reader = Some((seat.process + 1) % seat.processes);
                    findings.extend(found.and_then(Result::ok).map(|finding| Finding { reader, ..finding }));
                }
                Lot::Listed(extent) => findings.push(self.look_at(source, Piece::unread(extent))?),
                Lot::Whole => {
                    for piece in input.sources[source].pieces()? {
                        findings
                            .push(Finding { reader: Some(seat.process), ..self.look_at(source, piece?)? });
                    }
                }
            }
        }
        Ok(findings)
    }

    fn look_at(&self, source: usize, piece: Piece) -> Result<Finding> {
        let Replay { input, seat, settings, .. } = self.replay;
        let extent =
            Extent { hash: piece.bytes().filter(|_| seat.processes > 1).map(xxh3_64), ..piece.extent };
        let (file, mut passage) = (&input.sources[source], Passage::default());
        let is_unfinished = piece.bytes().is_some_and(|text| !text.ends_with(&[file.newline()]));
        let minds_quotes = seat.is_resumable || input.options.on_error == OnError::Skip;
        let ends_in_quotes = minds_quotes && piece.bytes().is_some_and(|text| file.ends_in_quotes(text));
        let outline = match &self.judge {
            Some((judge, clock)) => {
                input.read_outline(file, piece, &mut |times| judge.preview(&mut passage, times, clock))?
            }
            None => input.outline(file, piece)?,
        };
        settings.progress.advance(extent.bytes);
        Ok(Finding { source, extent, outline, passage, is_unfinished, ends_in_quotes, reader: None })
    }

    /// The true pieces of all files in order, from what all workers have found.
    pub fn stitch(&self, findings: Vec<Finding>) -> Result<Vec<Finding>> {
        let sources = &self.replay.input.sources;
        let mut by_source = vec![BTreeMap::new(); sources.len()];
        findings.into_iter().for_each(|found| _ = by_source[found.source].insert(found.extent.start, found));
        let mut pieces = Vec::new();
        for (index, (source, mut found)) in sources.iter().zip(by_source).enumerate() {
            let Some((mut start, _)) = source.landmarks().filter(|_| source.owner.is_none()) else {
                pieces.extend(found.into_values());
                continue;
            };
            let read_again =
                |start| source.piece_at(start)?.map(|piece| self.look_at(index, piece)).transpose();
            while let Some(mut piece) =
                found.remove(&start.offset).map_or_else(|| read_again(start), |piece| Ok(Some(piece)))?
            {
                piece.extent.first_line = start.line;
                start = Start { offset: piece.extent.end, line: start.line + piece.extent.lines };
                pieces.push(piece);
            }
        }
        Ok(pieces)
    }
}
