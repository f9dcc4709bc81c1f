//! The files that this process writes, from their claim to their commit.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use timely_windows::files::failure::{Failure, Result, say, usage};
use timely_windows::files::input::Seat;
use timely_windows::files::notes::Tally;
use timely_windows::files::threads::lock;

use super::destination::Destination;
use super::encoding::Encoding;
use super::flags::OutputFlags;
use super::format::Name;

/// Those of one part. Without `--parts` there is only part 0, which also has the rows that are left out.
#[derive(Clone)]
pub(super) struct Destinations {
    pub results: Destination,
    pub late: Option<Destination>,
    pub rejects: Option<Destination>,
}

pub struct Parts {
    flags: OutputFlags,
    is_resumable: bool,
    inputs: Vec<PathBuf>,
    opened: Mutex<Vec<Destinations>>,
    /// That of part 0, so far.
    pub(super) tally: Mutex<Option<Tally>>,
}

impl Parts {
    /// Finds out before any work is done whether this process's own part can be written.
    pub fn claim(flags: &OutputFlags, seat: Seat, inputs: Vec<PathBuf>) -> Result<Self> {
        let (opened, tally) = Default::default();
        let parts = Self { flags: flags.clone(), is_resumable: seat.is_resumable, inputs, opened, tally };
        if seat.process == 0 || parts.are_several() {
            parts.destinations(seat.process)?;
        }
        Ok(parts)
    }

    pub(super) fn are_several(&self) -> bool {
        self.flags.parts.is_some()
    }

    /// With `--parts`.
    pub(super) fn path_of(&self, part: usize) -> Option<PathBuf> {
        Some(self.flags.parts.as_ref()?.join(format!("part-{part}.{}", self.flags.format())))
    }

    pub(super) fn open(&self, part: usize) -> Result<Destinations> {
        self.destinations(part).inspect(|destinations| lock(&self.opened).push(destinations.clone()))
    }

    fn destinations(&self, part: usize) -> Result<Destinations> {
        let (flags, mut taken) = (&self.flags, self.inputs.clone());
        let mut claim = |path: Option<&Path>, encoding| {
            let destination = Destination::new(path, encoding, &mut taken, self.is_resumable)?;
            if self.is_resumable && !destination.is_ordinary_file() {
                return usage!(
                    "--snapshots needs ordinary files to write to, as with -o FILE, so that a resumed run can continue them"
                );
            }
            Ok(destination)
        };
        let encoding = Encoding::of(flags.format(), flags.compression_of(flags.output.as_deref()))?;
        let results = match &flags.parts {
            Some(folder) => {
                fs::create_dir_all(folder).map_err(Failure::writing(folder.display()))?;
                claim(self.path_of(part).as_deref(), encoding)?
            }
            None if flags.is_for_topic => Destination::NOWHERE,
            None => claim(flags.output.as_deref(), encoding)?,
        };
        let mut claim_for_rows = |path: Option<&Path>| {
            let path = path.filter(|_| part == 0);
            if let Some(path) = path.filter(|_| Name::of(path).format.is_some_and(|format| !format.is_text()))
            {
                say!("warning: {} will hold text, as rows are set aside as they were read", path.display());
            }
            path.map(|_| claim(path, flags.compression_of(path).map(Encoding::Compressed))).transpose()
        };
        let late = claim_for_rows(flags.late.as_deref())?;
        Ok(Destinations { results, late, rejects: claim_for_rows(flags.rejects.as_deref())? })
    }

    /// Gives the files their names, and in process 0 the tally. The results go last, since they mark the
    /// run as complete.
    pub fn commit(&self) -> Result<Option<Tally>> {
        for Destinations { results, late, rejects } in lock(&self.opened).iter().rev() {
            rejects.iter().chain(late).chain([results]).try_for_each(Destination::commit)?;
        }
        Ok(self.tally())
    }

    pub fn tally(&self) -> Option<Tally> {
        *lock(&self.tally)
    }
}
