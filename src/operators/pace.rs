//! What every source has: a watermark, and back-pressure.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::{Rc, Weak};

use timely::Container;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::ProbeHandle;
use timely::dataflow::operators::core::input::Handle;
use timely::worker::Worker;

use crate::event::{NEVER, Time};

/// How many batches may be on their way through the dataflow.
const BATCHES_IN_FLIGHT: usize = 8;

thread_local! {
    /// The stamp of each source on this worker. To wait for more than the least would deadlock.
    static STAMPS: RefCell<Vec<Weak<Cell<i64>>>> = const { RefCell::new(Vec::new()) };
}

pub(super) struct Pace<T: Time> {
    pub probe: ProbeHandle<T>,
    lateness: u64,
    watermark: i64,
    stamp: Rc<Cell<i64>>,
    stamps_in_flight: VecDeque<i64>,
}

impl<T: Time> Pace<T> {
    pub fn new(lateness: u64) -> Self {
        let watermark = T::minimum().ticks();
        let stamp = Rc::new(Cell::new(watermark));
        STAMPS.with_borrow_mut(|stamps| {
            stamps.retain(|stamp| stamp.strong_count() > 0);
            stamps.push(Rc::downgrade(&stamp));
        });
        Self { probe: ProbeHandle::new(), lateness, watermark, stamp, stamps_in_flight: VecDeque::new() }
    }

    /// Moves the watermark on for a record, and says whether that record is before it.
    #[inline]
    pub fn is_late(&mut self, time: T) -> bool {
        // A time past the last tick is rejected later, and must not make all others late.
        if time.ticks() < NEVER {
            self.watermark = self.watermark.max(time.ticks().saturating_sub_unsigned(self.lateness));
        }
        time.ticks() < self.watermark
    }

    /// Takes sorted records from `first` to `last` at once, unless they have to be judged one by one.
    pub fn admits_sorted(&mut self, first: T, last: T) -> bool {
        first.ticks() >= self.watermark && last.ticks() < NEVER && !self.is_late(last)
    }

    /// Sends judged records, and moves the frontier to the watermark or to `promised`, whichever is later.
    pub fn hand_over<C: Container + Clone>(
        &mut self,
        input: &mut Handle<T, CapacityContainerBuilder<C>>,
        on_time: &mut C,
        late: &mut C,
        promised: T,
    ) {
        input.send_batch(on_time);
        // Under the watermark as their stamp, these are late wherever the batch happened to end.
        input.advance_to(T::from_ticks(self.watermark));
        input.send_batch(late);

        self.watermark = self.watermark.max(promised.ticks());
        input.advance_to(T::from_ticks(self.watermark));
        self.stamp.set(self.watermark);
    }

    /// Steps the worker, and waits while the probe is too far behind.
    pub fn keep(&mut self, worker: &mut Worker) {
        worker.step();
        self.stamps_in_flight.push_back(self.watermark);
        if self.stamps_in_flight.len() > BATCHES_IN_FLIGHT {
            let oldest = self.stamps_in_flight.pop_front();
            let least =
                STAMPS.with_borrow(|stamps| stamps.iter().filter_map(Weak::upgrade).map(|s| s.get()).min());
            let target = T::from_ticks(oldest.min(least).unwrap_or(i64::MIN));
            worker.step_or_park_while(None, || self.probe.less_than(&target));
        }
    }
}
