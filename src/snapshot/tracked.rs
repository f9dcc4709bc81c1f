//! An operator that is in every snapshot, and how it is matched with a stored one.

use std::cell::Cell;
use std::rc::Rc;

use super::format::{self, STORED_TYPES};
use super::load::Loaded;
use crate::engine::stored::Stored;
use crate::error::{Error, Result};
use crate::operators::state::{Awaited, OperatorState, Stage};

pub(super) struct Tracked {
    pub name: String,
    pub stages: Vec<Rc<Stage>>,
    /// For each stage, those of its [`STORED_TYPES`].
    pub layouts: Vec<[String; 4]>,
}

impl Tracked {
    pub fn new(name: &str, state: &OperatorState) -> Self {
        let layouts = |stage: &Rc<Stage>| {
            let [key, value, state] = stage.contents.borrow().layouts();
            [(stage.time_layout)(), key, value, state]
        };
        Self {
            name: name.into(),
            stages: state.stages.clone(),
            layouts: state.stages.iter().map(layouts).collect(),
        }
    }

    pub fn settings(&self) -> Vec<String> {
        self.stages.iter().map(|stage| stage.settings.clone()).collect()
    }

    /// The number that its first stage has in a snapshot, unless the stored operator is another.
    fn first_stage_in(&self, Loaded { manifest, layouts, .. }: &Loaded) -> Result<usize> {
        let index = manifest.operators.iter().position(|(other, _)| *other == self.name);
        let (stored, current) = (index.map(|index| &manifest.operators[index].1[..]), self.settings());
        let Some(index) = index.filter(|_| stored == Some(&current)) else {
            return Err(operator_mismatch(&self.name, stored, Some(&current)));
        };
        let first = manifest.operators[..index].iter().map(|(_, stages)| stages.len()).sum();
        let stored = layouts.iter().flat_map(|layouts| &layouts.stages).skip(first).flatten();
        let mut pairs = stored.zip(self.layouts.iter().flatten()).zip(STORED_TYPES.iter().cycle());
        match pairs.find(|((stored, current), _)| stored != current) {
            Some(((stored, current), what)) => {
                Err(layout_mismatch(format!("type of {what} in `{}`", self.name), stored, current))
            }
            None => Ok(first),
        }
    }

    /// `owns` says whether a routing hash is this worker's.
    pub fn restore(&self, loaded: &Loaded, owns: &dyn Fn(u64) -> bool) -> Result<()> {
        let (first, frontier) = (self.first_stage_in(loaded)?, loaded.manifest.frontier);
        let all = format::entries(&loaded.share).unwrap_or_default();
        for (number, stage) in (first as u32..).zip(&self.stages) {
            // It has been restored under another name.
            if stage.stamps.floor.get().is_some() {
                continue;
            }
            let own =
                all.iter().filter(|entry| entry.stage == number).map(|entry| (entry.route, entry.bytes));
            let stored = Stored { format: loaded.format, frontier, entries: &Vec::from_iter(own), owns };
            let restored = stage.contents.borrow_mut().restore(stored);
            restored
                .map_err(|misfit| Error::Snapshot(format!("the snapshot holds `{}` {misfit}", self.name)))?;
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

/// Shows two layouts around the place where they part.
pub(super) fn layout_mismatch(name: String, stored: &str, current: &str) -> Error {
    const AROUND: usize = 60;
    let start =
        stored.chars().zip(current.chars()).take_while(|(a, b)| a == b).count().saturating_sub(AROUND);
    let excerpt = |layout: &str| {
        let mut rest = layout.chars().skip(start);
        let shown: String = rest.by_ref().take(2 * AROUND).collect();
        let [before, after] =
            [start > 0, rest.next().is_some()].map(|is_cut| if is_cut { "..." } else { "" });
        format!("{before}{shown}{after}")
    };
    Error::Mismatch { name, stored: excerpt(stored), current: excerpt(current) }
}
