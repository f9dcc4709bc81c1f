//! What each shape of window covers, worked out from its definition alone.

use timely_windows::Closed;

use crate::support::dataflow::Record;

/// The start and end of a window, or `None` for a record's own.
pub type Edges = Option<(i64, i64)>;

/// An answer's time and edges, with the records that it covers.
pub type Covered = (i64, Edges, Vec<Record>);

#[derive(Clone, Copy, Debug)]
pub struct Unit {
    pub is_rows: bool,
    pub timeout: Option<i64>,
}

#[derive(Clone, Debug)]
pub enum Rule {
    Frame {
        unit: Unit,
        size: i64,
        lag: i64,
        is_centered: bool,
        closed: Closed,
    },
    All {
        unit: Unit,
        lag: i64,
    },
    /// For each record, from the last of these edges before it.
    Since {
        unit: Unit,
        edges: Vec<i64>,
    },
    /// These windows, in order of their ends.
    Listed {
        unit: Unit,
        windows: Vec<(i64, i64)>,
        fills: bool,
    },
    Sessions {
        gap: i64,
        longest: Option<i64>,
    },
}

impl Rule {
    /// The answers for one key. `all` has the records of every key.
    pub fn covered(&self, own: &[Record], all: &[Record]) -> Vec<Covered> {
        match *self {
            Self::Frame { unit, size, lag, is_centered, closed } => each_record(own, unit, |at, other| {
                // In halves, since the edges of a centred frame may lie between two ticks.
                let ahead = match (is_centered, unit.is_rows) {
                    (false, _) => 0,
                    (true, false) => size,
                    (true, true) => (size - 1) / 2 * 2,
                };
                let (end, other) = (2 * (at - lag) + ahead, 2 * other);
                let start = end - 2 * size;
                (start < other && other < end)
                    || (other == start && matches!(closed, Closed::Left | Closed::Both))
                    || (other == end && matches!(closed, Closed::Right | Closed::Both))
            }),
            Self::All { unit, lag } => each_record(own, unit, |at, other| other <= at - lag),
            Self::Since { unit, ref edges } => each_record(own, unit, |at, other| {
                other <= at
                    && edges.partition_point(|edge| *edge <= other)
                        == edges.partition_point(|edge| *edge <= at)
            }),
            Self::Listed { unit, ref windows, .. } if unit.is_rows => {
                let of_life = |life: &[Record]| {
                    let whole = windows.iter().filter(|(_, end)| (1..=life.len() as i64).contains(end));
                    Vec::from_iter(whole.map(|&(start, end)| {
                        let rows = &life[start.max(0) as usize..end as usize];
                        (life[end as usize - 1].time, Some((start.max(0), end)), rows.to_vec())
                    }))
                };
                lives(own, unit).flat_map(of_life).collect()
            }
            Self::Listed { ref windows, fills, .. } => {
                let inside = |records: &[Record], (start, end)| {
                    Vec::from_iter(
                        records.iter().copied().filter(|record| (start..end).contains(&record.time)),
                    )
                };
                let first = windows.iter().position(|window| !inside(own, *window).is_empty());
                let last = windows.iter().rposition(|window| !inside(all, *window).is_empty());
                let reported = first.zip(last).map_or(&[][..], |(first, last)| &windows[first..=last]);
                let answers =
                    reported.iter().map(|&window| (window.1 - 1, Some(window), inside(own, window)));
                answers.filter(|(.., records)| fills || !records.is_empty()).collect()
            }
            Self::Sessions { gap, longest } => {
                let mut sessions: Vec<Vec<Record>> = Vec::new();
                for record in own {
                    let joins = |open: &&mut Vec<Record>| {
                        record.time - open[open.len() - 1].time <= gap
                            && longest.is_none_or(|longest| record.time - open[0].time < longest)
                    };
                    match sessions.last_mut().filter(joins) {
                        Some(open) => open.push(*record),
                        None => sessions.push(vec![*record]),
                    }
                }
                let answer = |records: Vec<Record>| {
                    let (start, end) = (records[0].time, records[records.len() - 1].time + gap);
                    (longest.map_or(end, |longest| end.min(start + longest - 1)), Some((start, end)), records)
                };
                sessions.into_iter().map(answer).collect()
            }
        }
    }
}

fn lives(own: &[Record], unit: Unit) -> impl Iterator<Item = &[Record]> {
    own.chunk_by(move |a, b| unit.timeout.is_none_or(|timeout| b.time - a.time <= timeout))
}

/// `sees` says whether the record at the first position covers that at the second.
fn each_record(own: &[Record], unit: Unit, sees: impl Fn(i64, i64) -> bool) -> Vec<Covered> {
    let mut answers = Vec::new();
    for life in lives(own, unit) {
        let position = |row: usize| if unit.is_rows { row as i64 } else { life[row].time };
        for row in 0..life.len() {
            let seen = (0..life.len()).filter(|&other| sees(position(row), position(other)));
            answers.push((life[row].time, None, seen.map(|other| life[other]).collect()));
        }
    }
    answers
}
