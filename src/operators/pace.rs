//! What every source has: a watermark, and back-pressure.

use std::cell::Cell;
use std::ops::RangeInclusive;
use std::rc::Rc;
use std::time::{Duration, Instant};

use timely::Container;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::operators::core::input::Handle;
use timely::dataflow::{ProbeHandle, Scope};
use timely::worker::Worker;

use super::ahead;
use crate::cluster::holds::{self, Hold};
use crate::event::Time;
use crate::lead::Lead;
use crate::watermark::Watermark;

/// A step of the worker has a cost of its own, which this many rows pay for.
const ROWS_A_STEP: usize = 1 << 14;
/// Rows that come slowly are not worth waiting for.
const LONGEST_GATHERING: Duration = Duration::from_millis(1);
/// How much may be on its way through the dataflow.
const STEPS_IN_FLIGHT: RangeInclusive<usize> = 2..=8;
const ROWS_IN_FLIGHT: usize = 1 << 16;
/// After a wait this long, a source of another dataflow is taken for its cause.
const PATIENCE: Duration = Duration::from_secs(5);

struct Stamp {
    time: Cell<i64>,
    dataflow: usize,
}

impl Hold for Stamp {
    fn time(&self) -> i64 {
        self.time.get()
    }

    fn dataflow(&self) -> Option<usize> {
        Some(self.dataflow)
    }
}

pub(super) struct Pace<T: Time> {
    pub probe: ProbeHandle<T>,
    pub watermark: Watermark,
    stamp: Rc<Stamp>,
    /// What is handed over between two steps counts as one batch.
    lead: Lead,
    /// The end of the last step, and how many rows have been handed over since.
    stepped: Instant,
    unstepped: usize,
    /// The dataflow whose sources this one does not wait for, or else all. Another may feed it through an
    /// imported trace, or be what other workers are stuck in.
    heeded: Option<usize>,
}

impl<T: Time> Pace<T> {
    pub fn new(scope: Scope<'_, T>, lateness: u64, max_jump: Option<u64>) -> Self {
        let (start, dataflow) = (T::minimum().ticks(), scope.addr()[0]);
        let stamp = Rc::new(Stamp { time: start.into(), dataflow });
        holds::register(&stamp);
        Self {
            probe: ProbeHandle::new(),
            watermark: Watermark::new(start, lateness, max_jump),
            stamp,
            lead: Lead::new(STEPS_IN_FLIGHT, ROWS_IN_FLIGHT),
            stepped: Instant::now(),
            unstepped: 0,
            heeded: Some(dataflow),
        }
    }

    /// Sends judged records, and moves the frontier to the watermark or to `promised`, whichever is later.
    pub fn hand_over<C: Container + Clone>(
        &mut self,
        input: &mut Handle<T, CapacityContainerBuilder<C>>,
        on_time: &mut C,
        late: &mut C,
        promised: T,
    ) {
        self.unstepped += (on_time.record_count() + late.record_count()) as usize;
        input.send_batch(on_time);
        // Under the watermark as their stamp, these are late wherever the batch happened to end.
        input.advance_to(T::from_ticks(self.watermark.time));
        input.send_batch(late);

        // Before any record, a promise may be the watermark of a snapshot, which lay behind its records.
        match promised.ticks() {
            time if self.watermark.greatest.is_none() && time > self.watermark.time => {
                self.watermark.follow(time)
            }
            time => self.watermark.advance_to(time),
        }
        input.advance_to(T::from_ticks(self.watermark.time));
        self.stamp.time.set(self.watermark.time);
    }

    fn is_behind(&self, time: i64) -> bool {
        self.probe.less_than(&T::from_ticks(time)) && ahead::progress(self.heeded) < Some(time)
    }

    /// Steps the worker, and waits while the probe is too far behind.
    pub fn keep(&mut self, worker: &mut Worker) {
        worker.step();
        self.wait_for_probe(worker);
        (self.stepped, self.unstepped) = (Instant::now(), 0);
    }

    /// The same, unless more rows should gather first.
    pub fn keep_if_due(&mut self, worker: &mut Worker) {
        if self.unstepped >= ROWS_A_STEP || self.stepped.elapsed() >= LONGEST_GATHERING {
            self.keep(worker);
        }
    }

    fn wait_for_probe(&mut self, worker: &mut Worker) {
        /// A word from a worker that is in a round activates nothing.
        const NAP: Duration = Duration::from_millis(10);
        self.lead.note(self.watermark.time, self.unstepped);
        let Some(due) = self.lead.due else { return };
        let mut since = None;
        while self.is_behind(due.min(holds::least(self.heeded))) {
            worker.step_or_park(Some(NAP));
            if since.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
                self.heeded = None;
            }
        }
    }
}
