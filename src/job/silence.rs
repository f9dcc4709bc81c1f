//! Partitions that give nothing, while others go on: a warning names them, and idle ones may be passed over.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use timely::worker::Worker;

use super::lane::Lane;
use super::partition::Status;
use crate::cluster::channel::{Channel, NO_DATAFLOW};
use crate::event::{LAST_TICK, NEVER};
use crate::stderr::warn;

const WARNING_AFTER: Duration = Duration::from_secs(5);
/// How often a worker reports, unless some partition is idle and so has to follow at once.
const REPORT_INTERVAL: Duration = Duration::from_millis(500);

/// Where the partitions of a worker stand, or those of all.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Report {
    /// The least watermark of those that are neither idle nor ended.
    least_active: i64,
    furthest: i64,
    has_idle: bool,
}

impl Report {
    const OF_NONE: Self = Self { least_active: NEVER, furthest: i64::MIN, has_idle: false };
    const UNHEARD: Self = Self { least_active: i64::MIN, ..Self::OF_NONE };

    fn and(self, other: Self) -> Self {
        Self {
            least_active: self.least_active.min(other.least_active),
            furthest: self.furthest.max(other.furthest),
            has_idle: self.has_idle || other.has_idle,
        }
    }
}

pub(super) struct Silence {
    idle_after: Duration,
    channel: Channel<Report>,
    /// The last of each worker.
    reports: Vec<Report>,
    sent: Report,
    sent_at: Instant,
}

impl Silence {
    pub fn new(worker: &Worker, idle_after: Duration) -> Self {
        Self {
            idle_after,
            channel: Channel::new(worker, [NO_DATAFLOW].into()),
            reports: vec![Report::UNHEARD; worker.peers()],
            sent: Report::UNHEARD,
            sent_at: Instant::now(),
        }
    }

    /// Moves each idle lane up to the active one that is furthest behind. If all are idle, they meet at the
    /// furthest.
    pub fn attend(&mut self, lanes: Vec<&mut Lane>) {
        let all =
            self.exchange(lanes.iter().map(|lane| self.report_of(lane)).fold(Report::OF_NONE, Report::and));
        let front = all.least_active.min(all.furthest);
        for lane in lanes.into_iter().filter(|lane| lane.is_silent()) {
            if !self.is_idle(lane) {
                if lane.watermark.time <= all.least_active {
                    warn_of(lane, lane.watermark.time < all.furthest);
                }
            } else if front > lane.watermark.time && std::mem::take(&mut lane.is_checked) {
                lane.watermark.follow(front);
            }
        }
    }

    fn is_idle(&self, lane: &Lane) -> bool {
        lane.has_been(Status::Quiet, self.idle_after)
    }

    fn report_of(&self, lane: &Lane) -> Report {
        let (time, has_idle) = (lane.watermark.time, self.is_idle(lane));
        let least_active = if has_idle || lane.has_ended() { NEVER } else { time };
        // A share of files promises all but the last tick when it has nothing left.
        Report { least_active, furthest: if time < LAST_TICK { time } else { i64::MIN }, has_idle }
    }

    fn exchange(&mut self, own: Report) -> Report {
        while let Some((worker, report)) = self.channel.receive() {
            self.reports[worker] = report;
        }
        let all = self.reports.iter().copied().fold(own, Report::and);
        if own != self.sent && (all.has_idle || self.sent_at.elapsed() >= REPORT_INTERVAL) {
            (0..self.channel.peers()).for_each(|peer| self.channel.send(peer, own));
            (self.sent, self.sent_at) = (own, Instant::now());
        }
        all
    }
}

fn warn_of(lane: &mut Lane, is_behind: bool) {
    let why = if is_behind && lane.has_been(Status::Quiet, WARNING_AFTER) {
        "is quiet, and holds back every window; an idle time-out would go on without it"
    } else if lane.has_been(Status::Delayed, WARNING_AFTER) {
        "may have records that cannot be read yet, and holds back every window"
    } else {
        return;
    };
    if let Some(name) = lane.name.as_ref().filter(|_| !lane.has_warned) {
        warn(format_args!("the partition `{name}` {why}"));
        lane.has_warned = true;
    }
}
