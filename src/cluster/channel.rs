//! Messages between workers that bear no timestamp, and so keep no dataflow from ending.

use std::rc::Rc;

use timely::Bincode;
use timely::communication::{Pull, Push};
use timely::worker::Worker;

use crate::event::Data;

/// The index of a dataflow that does not exist, as the address of a channel that no operator reads.
pub(crate) const NO_DATAFLOW: usize = usize::MAX;

/// What one worker sends arrives in order, and after all that it has sent on any other channel.
pub(crate) struct Channel<M> {
    own: usize,
    to: Vec<Box<dyn Push<Bincode<(usize, M)>>>>,
    from: Box<dyn Pull<Bincode<(usize, M)>>>,
}

impl<M: Data> Channel<M> {
    /// Every worker makes its end at the same point. A message activates the operator at `address`.
    pub fn new(worker: &Worker, address: Rc<[usize]>) -> Self {
        let (to, from) = worker.allocate(worker.new_identifier(), address);
        Self { own: worker.index(), to, from }
    }

    pub fn peers(&self) -> usize {
        self.to.len()
    }

    pub fn send(&mut self, to: usize, message: M) {
        self.to[to].send((self.own, message).into());
        self.to[to].done();
    }

    /// The next message that has come, and its sender.
    pub fn receive(&mut self) -> Option<(usize, M)> {
        self.from.recv().map(|message| message.payload)
    }
}
