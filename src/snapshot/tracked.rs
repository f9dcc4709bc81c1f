//! An operator that is in every snapshot, and how it is matched with a stored one.

use std::cell::Cell;
use std::rc::Rc;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::format;
use super::load::Loaded;
use crate::engine::stored::{Misfit, Stored};
use crate::error::{Error, Result};
use crate::operators::state::{Awaited, Resumption, Stage};

pub(super) struct Tracked {
    pub name: String,
    pub stages: Vec<Rc<Stage>>,
}

impl Tracked {
    pub fn settings(&self) -> Vec<String> {
        self.stages.iter().map(|stage| stage.settings.clone()).collect()
    }

    /// The number that its first stage has in a snapshot, unless the stored operator is another.
    fn first_stage_in(&self, Loaded { manifest, .. }: &Loaded) -> Result<usize> {
        let index = manifest.operators.iter().position(|(other, _)| *other == self.name);
        let (stored, current) = (index.map(|index| &manifest.operators[index].1[..]), self.settings());
        let Some(index) = index.filter(|_| stored == Some(&current)) else {
            return Err(operator_mismatch(&self.name, stored, Some(&current)));
        };
        Ok(manifest.operators[..index].iter().map(|(_, stages)| stages.len()).sum())
    }

    /// `owns` says whether a routing hash is this worker's.
    pub fn restore(&self, loaded: &Loaded, start: i64, owns: &dyn Fn(u64) -> bool) -> Result<()> {
        let first = self.first_stage_in(loaded)?;
        let holder = &format!("`{}`", self.name);
        let all = format::entries(&loaded.share).unwrap_or_default();
        for (number, stage) in (first as u32..).zip(&self.stages) {
            let entries =
                &Vec::from_iter(all.iter().filter(|(stage, _)| *stage == number).map(|(_, entry)| *entry));
            let hash = entries.iter().fold(0, |hash, entry| xxh3_64_with_seed(entry.bytes, hash));
            match stage.restored_from.replace(Some(hash)) {
                None => {}
                Some(earlier) if earlier == hash => continue,
                Some(_) => {
                    return Err(Error::Snapshot(format!(
                        "`{}` is tracked under another name too, and the snapshot holds two operators under those",
                        self.name
                    )));
                }
            }
            let (frontier, newest) = (loaded.frontier_of(number), loaded.time_of(format::NEWEST, number));
            let stored = Stored { format: loaded.format, frontier, start, newest, entries, owns };
            stage.contents.borrow_mut().restore(stored).map_err(|misfit| refusal(holder, misfit))?;
            if let Some(annex) = stage.annex.get() {
                let resumption = &Resumption { holder, start, owns };
                all.iter()
                    .filter(|(kind, part)| *kind == format::ANNEX && part.route == u64::from(number))
                    .try_for_each(|(_, part)| annex.borrow_mut().restore((*part).into(), resumption))?;
            }
            stage.stamps.floor.set(Some(frontier));
        }
        Ok(())
    }
}

/// The stages of a snapshot, none of which has been claimed.
pub(super) fn awaited(loaded: &Loaded) -> impl Iterator<Item = Rc<Awaited>> {
    loaded.manifest.operators.iter().flat_map(|(name, stages)| {
        stages.iter().map(|settings| {
            Rc::new(Awaited {
                operator: name.clone(),
                settings: settings.clone(),
                is_claimed: Cell::new(false),
            })
        })
    })
}

pub(super) fn operator_mismatch(name: &str, stored: Option<&[String]>, current: Option<&[String]>) -> Error {
    let describe =
        |stages: Option<&[String]>| stages.map_or("absent".into(), |stages| stages.join(", then "));
    Error::Mismatch {
        name: format!("operator `{name}`"),
        stored: describe(stored),
        current: describe(current),
    }
}

/// `holder` is an operator or a bookmark.
pub(super) fn refusal(holder: &str, misfit: Misfit) -> Error {
    match misfit {
        Misfit::OtherType(what, [stored, current]) => {
            Error::Mismatch { name: format!("type within the {what} of {holder}"), stored, current }
        }
        misfit => Error::Snapshot(format!("the snapshot holds {holder} {misfit}")),
    }
}
