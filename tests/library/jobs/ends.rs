//! An input and a sink in memory.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use rand::RngExt;
use timely_windows::Event;
use timely_windows::job::{Fallible, Part, Partition, Partitions, Sink, Status, Writer};

use crate::support::dataflow::Record;
use crate::support::seeded;

const LATENESS: i64 = 20;

/// Lists in memory. All together give only so many more batches, and are then quiet.
#[derive(Clone)]
pub struct Topic {
    pub lists: Arc<Vec<(String, Vec<Record>)>>,
    pub batches_left: Arc<AtomicI64>,
    pub max_jump: Option<u64>,
}

pub struct Cursor {
    topic: Topic,
    list: usize,
    offset: usize,
}

impl Topic {
    /// Each list has its own pace and length, and some records are too late.
    pub fn random(seed: u64, lists: usize) -> Self {
        let rng = &mut seeded(seed);
        let list = |list: usize| {
            let (stride, length) = (rng.random_range(1..30), rng.random_range(0..400));
            let record = |row: i64| {
                let time = row * stride - rng.random_range(0..2 * LATENESS);
                Event::new(time, row as u64, rng.random_range(0..6), rng.random_range(-99..99))
            };
            (format!("list {list}"), (0..length).map(record).collect())
        };
        Self::of((0..lists).map(list).collect())
    }

    pub fn of(lists: Vec<(String, Vec<Record>)>) -> Self {
        Self { lists: Arc::new(lists), batches_left: Arc::new(AtomicI64::new(i64::MAX)), max_jump: None }
    }

    /// The records that are on time, and those that are late.
    pub fn judged(&self) -> (Vec<Record>, Vec<Record>) {
        let (mut on_time, mut late) = (Vec::new(), Vec::new());
        for (_, list) in self.lists.iter() {
            for (row, record) in list.iter().enumerate() {
                let is_late =
                    list[..row].iter().any(|before| before.time.saturating_sub(LATENESS) > record.time);
                if is_late { &mut late } else { &mut on_time }.push(*record);
            }
        }
        (on_time, late)
    }
}

impl Partitions for Topic {
    type Partition = Cursor;

    fn names(&self) -> Fallible<Vec<String>> {
        Ok(self.lists.iter().map(|(name, _)| name.clone()).collect())
    }

    fn open(&self, name: &str, position: Option<usize>) -> Fallible<Cursor> {
        let list = self.lists.iter().position(|(other, _)| other == name).unwrap();
        Ok(Cursor { topic: self.clone(), list, offset: position.unwrap_or(0) })
    }

    fn lateness(&self) -> u64 {
        LATENESS as u64
    }

    fn max_jump(&self) -> Option<u64> {
        self.max_jump
    }
}

impl Partition for Cursor {
    type Key = u8;
    type Value = i64;
    type Position = usize;

    fn read(&mut self, events: &mut Vec<Record>) -> Fallible<Status> {
        if self.topic.batches_left.fetch_sub(1, Relaxed) <= 0 {
            return Ok(Status::Quiet);
        }
        let (name, list) = &self.topic.lists[self.list];
        if name == "broken" {
            return Err("the list is on fire".into());
        }
        events.extend(list[self.offset..].iter().take(1 + self.offset % 13));
        self.offset += events.len();
        Ok(if self.offset < list.len() { Status::More } else { Status::Ended })
    }

    fn position(&self) -> usize {
        self.offset
    }
}

pub type Row = (i64, u8, i64);

/// A list that is cut back to its mark. It checks what a writer is promised.
#[derive(Clone, Default)]
pub struct Ledger {
    pub rows: Arc<Mutex<Vec<Row>>>,
    pub marks: Arc<Mutex<Vec<usize>>>,
    pub frontier: Option<i64>,
    pub takes_late_rows: bool,
    pub room: Option<usize>,
    pub has_parts: bool,
    pub takes_back: bool,
    /// The frontier of the last write, if it takes nothing back.
    pub committed: Option<Arc<AtomicI64>>,
}

impl Ledger {
    pub fn for_good() -> Self {
        Self { committed: Some(Arc::new(AtomicI64::new(i64::MIN))), ..Self::default() }
    }

    pub fn rows(&self) -> Vec<Row> {
        self.rows.lock().unwrap().clone()
    }
}

impl Sink<u8, i64> for Ledger {
    type Writer = Self;

    fn open(&self, part: Part<usize>) -> Fallible<Self> {
        if self.committed.is_none() {
            self.rows.lock().unwrap().truncate(part.mark.unwrap_or(0));
        }
        Ok(self.clone())
    }

    fn has_parts(&self) -> bool {
        self.has_parts
    }

    fn takes_back(&self) -> bool {
        self.takes_back
    }
}

impl Writer<u8, i64> for Ledger {
    type Mark = usize;

    fn write(&mut self, answers: Vec<Record>, frontier: i64) -> Fallible<()> {
        let before = self.frontier.replace(frontier);
        let is_in_place = |answer: &Record| answer.time < frontier && Some(answer.time) >= before;
        assert!(self.takes_late_rows || answers.iter().all(is_in_place));
        assert!(self.committed.iter().all(|committed| committed.swap(frontier, Relaxed) <= frontier));
        let mut rows = self.rows.lock().unwrap();
        rows.extend(answers.iter().map(|answer| (answer.time, answer.key, answer.value)));
        if self.room.is_some_and(|room| rows.len() > room) {
            Err("the ledger is full".into())
        } else {
            Ok(())
        }
    }

    fn committed(&self) -> i64 {
        self.committed.as_ref().map_or(i64::MIN, |committed| committed.load(Relaxed))
    }

    fn prepare(&mut self) -> Fallible<usize> {
        let mark = self.rows.lock().unwrap().len();
        self.marks.lock().unwrap().push(mark);
        Ok(mark)
    }

    fn finish(self) -> Fallible<()> {
        Ok(())
    }
}
