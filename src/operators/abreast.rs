//! Keeps a stage abreast of its peers during a flood of answers.
//!
//! After a gap, the frontier lets a stage give any number of refreshes with no more input, so no source
//! can hold it back. What it gives ahead of the slowest worker would pile up in the next operator.

use std::rc::Rc;

use serde::{Deserialize, Serialize};
use timely::worker::Worker;

use crate::cluster::channel::Channel;

/// So many full turns in a row make a flood.
const TURNS_A_CALL: u32 = 3;
/// A stage pauses while a peer has this many calls to answer.
const MOST_CALLS: u8 = 2;

#[derive(Clone, Serialize, Deserialize)]
enum Signal {
    /// Answer once you have reached this time.
    Call(i64),
    Answer,
}

pub(super) struct Abreast {
    channel: Channel<Signal>,
    full_turns: u32,
    /// For each worker, how many of this one's calls it has yet to answer.
    unanswered: Vec<u8>,
    /// The calls that this worker has yet to answer, with their callers.
    calls: Vec<(usize, i64)>,
    is_paused: bool,
}

impl Abreast {
    pub fn new(worker: &Worker, address: Rc<[usize]>) -> Self {
        let (channel, unanswered) = (Channel::new(worker, address), vec![0; worker.peers()]);
        Self { channel, full_turns: 0, unanswered, calls: Vec::new(), is_paused: false }
    }

    /// Whether the stage may take a turn. If not, it is activated when that may have changed.
    pub fn may_go_on(&mut self) -> bool {
        while let Some((peer, signal)) = self.channel.receive() {
            match signal {
                Signal::Call(time) => self.calls.push((peer, time)),
                Signal::Answer => self.unanswered[peer] -= 1,
            }
        }
        self.is_paused = self.is_paused && self.unanswered.contains(&MOST_CALLS);
        !self.is_paused
    }

    /// Notes that the stage has done all before `settled`, and whether it has used up a whole turn.
    pub fn note(&mut self, settled: i64, was_full: bool) {
        for (caller, _) in self.calls.extract_if(.., |(_, time)| *time <= settled) {
            self.channel.send(caller, Signal::Answer);
        }
        self.full_turns = if was_full { self.full_turns + 1 } else { 0 };
        if self.full_turns == TURNS_A_CALL {
            (self.full_turns, self.is_paused) = (0, true);
            for peer in 0..self.channel.peers() {
                self.unanswered[peer] += 1;
                self.channel.send(peer, Signal::Call(settled));
            }
        }
    }
}
