//! Where an input that is read together has to stop for a snapshot.

use serde::{Deserialize, Serialize};

use super::inlet::Feed;
use crate::event::NEVER;

/// An input, and the times that it may not pass yet.
pub(super) struct Gated {
    pub feed: Box<dyn Feed>,
    /// The cut that all workers are making for.
    agreed: Option<i64>,
    /// The cut of the newest snapshot, or the start.
    passed: i64,
    last: LastCut,
}

#[derive(Clone, Copy, PartialEq)]
enum LastCut {
    /// The input has positions of its own, or the job no snapshots.
    None,
    Ahead(i64),
    Passed,
}

/// Where a worker stands in an input that is read together.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Standing {
    earliest_cut: i64,
    time: i64,
}

impl Gated {
    pub fn new(mut feed: Box<dyn Feed>, is_resumable: bool) -> Self {
        let passed = feed.shared().map_or(i64::MIN, |share| share.earliest_cut());
        let last = match feed.shared().filter(|_| is_resumable).map(|share| share.last_cut()) {
            Some(last) if last > passed => LastCut::Ahead(last),
            Some(_) => LastCut::Passed,
            None => LastCut::None,
        };
        let mut gated = Self { feed, agreed: None, passed, last };
        gated.tell_the_share();
        gated
    }

    pub fn limit(&self) -> i64 {
        self.agreed.unwrap_or(if let LastCut::Ahead(last) = self.last { last } else { NEVER })
    }

    fn tell_the_share(&mut self) {
        let limit = self.limit();
        self.feed.shared().into_iter().for_each(|share| share.stop_at(limit));
    }

    pub fn standing(&mut self) -> Option<Standing> {
        let time = self.feed.time();
        self.feed.shared().map(|share| Standing { earliest_cut: share.earliest_cut(), time })
    }

    /// Whether a snapshot now would hold more of an input that is read together than the last.
    pub fn has_moved(&mut self) -> Option<bool> {
        self.standing().map(|standing| standing.earliest_cut > self.passed)
    }

    /// Whether no worker can send more before the last snapshot is taken.
    pub fn awaits_last_cut(&self) -> bool {
        matches!(self.last, LastCut::Ahead(last) if self.feed.frontier() >= last)
    }

    pub fn is_past_last_cut(&self) -> bool {
        self.last == LastCut::Passed
    }

    /// Makes for the first time that is after all that any worker has sent, and not behind the frontier.
    pub fn agree(&mut self, all: &[Standing]) {
        let after_all_sent = all.iter().map(|standing| standing.earliest_cut).max();
        self.agreed = after_all_sent.max(all.iter().map(|standing| standing.time).min());
        self.tell_the_share();
    }

    pub fn is_making_for_cut(&self) -> bool {
        self.agreed.is_some_and(|cut| self.feed.time() < cut)
    }

    /// Goes on after a snapshot.
    pub fn pass(&mut self) {
        self.passed = self.agreed.take().unwrap_or(self.passed);
        if self.last == LastCut::Ahead(self.passed) {
            self.last = LastCut::Passed;
        }
        self.tell_the_share();
    }
}
