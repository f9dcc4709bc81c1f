//! Times with no year or no date repeat. Where they jump by most of a year or day, they have likely come round.

use std::collections::BTreeMap;
use std::sync::{Mutex, Once};

use crate::files::failure::say;
use crate::files::input::times::Times;
use crate::files::threads::lock;

/// The times before and after each seam between sheets, by side and row, until both are known.
pub type Seams = BTreeMap<(usize, u64), [Option<i64>; 2]>;

pub struct Cycle {
    name: &'static str,
    seconds: i64,
    seams: Mutex<Seams>,
    warning: Once,
}

impl Cycle {
    pub fn new(name: &'static str, days: i64) -> Self {
        Self { name, seconds: days * 86_400, seams: Mutex::default(), warning: Once::new() }
    }

    /// The sheets of a log may come in any order. `first_row` says where this one lies.
    pub fn watch(&self, side: usize, first_row: u64, times: &Times) {
        let seconds = Vec::from_iter((0..times.len()).filter_map(|row| Some(times.get(row).ok()?.whole)));
        seconds.array_windows().for_each(|&[before, after]| self.step(before, after));
        self.join([
            ((side, first_row), [None, seconds.first().copied()]),
            ((side, first_row + times.len() as u64), [seconds.last().copied(), None]),
        ]);
    }

    pub fn open_seams(&self) -> Seams {
        lock(&self.seams).clone()
    }

    pub fn join(&self, more: impl IntoIterator<Item = <Seams as IntoIterator>::Item>) {
        let mut seams = lock(&self.seams);
        for (place, [before, after]) in more {
            let seam = seams.entry(place).or_default();
            *seam = [before.or(seam[0]), after.or(seam[1])];
            if let [Some(before), Some(after)] = *seam {
                seams.remove(&place);
                self.step(before, after);
            }
        }
    }

    fn step(&self, before: i64, after: i64) {
        let Self { name, seconds, warning, .. } = self;
        // A log may also run from its newest row to its oldest.
        if before - after > seconds / 2 || after - before > seconds / 4 * 3 {
            warning.call_once(|| {
                say!("warning: the times jump by over half a {name}, but --time-format puts them all in one {name} from --base-date on");
            });
        }
    }
}
