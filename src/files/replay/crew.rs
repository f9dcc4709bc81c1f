//! The workers that look through an input together.

use timely::worker::Worker;

use crate::cluster::gather::Rounds;
use crate::event::Data;

pub struct Crew<'a>(Option<(&'a mut Worker, Rounds)>);

impl<'a> Crew<'a> {
    /// All workers make theirs at the same point.
    pub fn of(worker: &'a mut Worker) -> Self {
        let rounds = Rounds::new(worker);
        Self(Some((worker, rounds)))
    }

    pub fn alone() -> Self {
        Self(None)
    }

    pub(super) fn index(&self) -> usize {
        self.0.as_ref().map_or(0, |(worker, _)| worker.index())
    }

    pub(super) fn size(&self) -> usize {
        self.0.as_ref().map_or(1, |(worker, _)| worker.peers())
    }

    /// Everyone's value, by worker.
    pub(super) fn gather<D: Data>(&mut self, value: &D) -> Vec<D> {
        self.0.as_mut().map_or_else(|| vec![value.clone()], |(worker, rounds)| rounds.exchange(worker, value))
    }
}
