//! The times of a sheet's rows.

use crate::files::clock::{Clock, Instant, extremes};

/// A row's time, or what was expected in its place.
pub type Reading = Result<Instant, &'static str>;

/// A time that is a whole number of units of 10^-decimals, for up to nine decimals.
#[derive(Clone, Copy)]
pub struct Count {
    pub units: i64,
    pub decimals: u32,
}

impl Count {
    pub fn instant(self) -> Instant {
        Instant::of_count(self.units, self.decimals)
    }
}

pub enum Times {
    /// Every row has a time, which is a count of 10^-decimals.
    Counts {
        counts: Vec<i64>,
        decimals: u32,
    },
    Each(Vec<Reading>),
}

/// What a first pass needs to know of some times.
#[derive(Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub struct Outline {
    pub rows: u64,
    pub least: Option<Instant>,
    pub greatest: Option<Instant>,
    /// How many it takes to write them all.
    pub decimals: u32,
}

impl Outline {
    pub fn and(self, other: Self) -> Self {
        Self {
            rows: self.rows + other.rows,
            least: self.least.into_iter().chain(other.least).min(),
            greatest: self.greatest.max(other.greatest),
            decimals: self.decimals.max(other.decimals),
        }
    }
}

impl Times {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Counts { counts, .. } => counts.len(),
            Self::Each(readings) => readings.len(),
        }
    }

    #[inline]
    pub fn get(&self, row: usize) -> Reading {
        match self {
            Self::Counts { counts, decimals } => Ok(Instant::of_count(counts[row], *decimals)),
            Self::Each(readings) => readings[row],
        }
    }

    /// Rows with no readable time are counted, and left for the replay to report.
    pub fn outline(&self) -> Outline {
        let rows = self.len() as u64;
        match *self {
            Self::Counts { ref counts, decimals } => {
                // The greatest power of ten that divides all counts so far, up to a whole.
                let mut step = 10i64.pow(decimals);
                for count in counts.iter().take_while(|_| decimals > 0) {
                    while step > 1 && count % step != 0 {
                        step /= 10;
                    }
                }
                let [least, greatest] =
                    extremes(counts).map(|count| (rows > 0).then(|| Instant::of_count(count, decimals)));
                Outline { rows, least, greatest, decimals: decimals - step.ilog10() }
            }
            Self::Each(ref readings) => {
                let times = || readings.iter().flatten().copied();
                let finest = |decimals, time: Instant| {
                    if time.has_at_most(decimals) { decimals } else { time.decimals() }
                };
                Outline {
                    rows,
                    least: times().min(),
                    greatest: times().max(),
                    decimals: times().fold(0, finest),
                }
            }
        }
    }

    /// `refuse` gets each row that has no ticks, and what was expected of it.
    pub fn into_ticks(mut self, clock: &Clock, refuse: &mut dyn FnMut(usize, &str)) -> Vec<i64> {
        if let Self::Counts { counts, decimals } = &mut self
            && clock.turn_into_ticks(counts, *decimals)
        {
            return std::mem::take(counts);
        }
        let ticks = |row| {
            let time = self.get(row).inspect_err(|expected| refuse(row, expected)).ok()?;
            let ticks = clock.ticks(time);
            if ticks.is_none() {
                refuse(row, &clock.objection(time));
            }
            ticks
        };
        (0..self.len()).map(ticks).map(Option::unwrap_or_default).collect()
    }
}
