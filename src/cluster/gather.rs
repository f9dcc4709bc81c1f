//! Lets every worker hear from every worker.

use std::cell::{RefCell, RefMut};
use std::marker::PhantomData;
use std::rc::Rc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use timely::worker::Worker;

use super::channel::{Channel, NO_DATAFLOW};
use super::holds::{self, Hold};
use crate::event::{Data, NEVER};

/// How often a worker that stays busy is stepped at a time.
const MOST_STEPS: usize = 64;

/// Rounds in which each worker gives a value and gets everyone's, across processes too.
///
/// Workers use it to agree on something outside a dataflow, such as where to take a snapshot. All must
/// make theirs at the same point. A [`Source`](crate::Source) does not wait for a worker that is in a round.
///
/// ```
/// use timely_windows::{Error, cluster::{AllGather, Cluster}};
///
/// let heard = Cluster::threads(3)?.execute(|worker| {
///     let square = worker.index().pow(2);
///     Ok::<_, Error>(AllGather::new(worker).exchange(worker, square))
/// })?;
/// assert_eq!(heard, [[0, 1, 4]; 3]);
/// # Ok::<(), Error>(())
/// ```
pub struct AllGather<D: Data> {
    rounds: Rounds,
    values: PhantomData<D>,
}

impl<D: Data> AllGather<D> {
    /// Opens the channel that carries the values.
    pub fn new(worker: &mut Worker) -> Self {
        Self { rounds: Rounds::new(worker), values: PhantomData }
    }

    /// Steps the worker until all have given a value in this round, and returns those by worker.
    pub fn exchange(&mut self, worker: &mut Worker, value: D) -> Vec<D> {
        self.rounds.exchange(worker, &value)
    }

    /// Whether another worker has begun the next round, and so waits for this one.
    pub fn is_awaited(&self) -> bool {
        self.rounds.is_awaited()
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct Word {
    round: u64,
    /// The time that the speaker keeps frontiers at until the round is over.
    hold: i64,
    said: Vec<u8>,
}

struct Inbox {
    channel: RefCell<Channel<Word>>,
    heard: RefCell<Vec<(usize, Word)>>,
}

impl Inbox {
    /// The words of the rounds that this worker has yet to finish, with their speakers.
    fn words(&self) -> RefMut<'_, Vec<(usize, Word)>> {
        let mut heard = self.heard.borrow_mut();
        heard.extend(std::iter::from_fn(|| self.channel.borrow_mut().receive()));
        heard
    }
}

impl Hold for Inbox {
    fn time(&self) -> i64 {
        self.words().iter().map(|(_, word)| word.hold).fold(NEVER, i64::min)
    }

    fn dataflow(&self) -> Option<usize> {
        None
    }
}

/// As [`AllGather`], with a type for each round.
pub(crate) struct Rounds {
    inbox: Rc<Inbox>,
    round: u64,
    /// Whether a dataflow has run during a round, since this was cleared.
    has_worked: bool,
    /// The operators within nested scopes that were last seen to run.
    nested: Vec<Vec<usize>>,
    /// Whether a loop has been seen to run, since this was cleared.
    has_looped: bool,
    /// Whether nested operators that run at every step are taken to poll. A plain loop looks the same.
    allows_nested_polling: bool,
}

impl Rounds {
    pub fn new(worker: &Worker) -> Self {
        let channel = Channel::new(worker, [NO_DATAFLOW].into()).into();
        let inbox = Rc::new(Inbox { channel, heard: RefCell::default() });
        holds::register(&inbox);
        Self {
            inbox,
            round: 0,
            has_worked: false,
            nested: Vec::new(),
            has_looped: false,
            allows_nested_polling: true,
        }
    }

    /// For dataflows in which all work within a nested scope comes to an end.
    pub fn waiting_for_all_loops(worker: &Worker) -> Self {
        Self { allows_nested_polling: false, ..Self::new(worker) }
    }

    pub fn is_awaited(&self) -> bool {
        !self.inbox.words().is_empty()
    }

    pub fn exchange<D: Data>(&mut self, worker: &mut Worker, value: &D) -> Vec<D> {
        let said = postcard::to_stdvec(value).expect("a value must serialize");
        let read =
            |bytes: &Vec<u8>| postcard::from_bytes(bytes).expect("a value must deserialize as it serializes");
        self.exchange_bytes(worker, said).iter().map(read).collect()
    }

    fn exchange_bytes(&mut self, worker: &mut Worker, said: Vec<u8>) -> Vec<Vec<u8>> {
        /// A word wakes the thread, but no operator. So a wake-up that an operator uses up is lost.
        const NAP: Duration = Duration::from_millis(10);
        let word = Word { round: self.round, hold: holds::least(None), said };
        (0..worker.peers()).for_each(|peer| self.inbox.channel.borrow_mut().send(peer, word.clone()));
        self.round += 1;
        let is_of_round = |(_, other): &(usize, Word)| other.round == word.round;
        loop {
            self.step(worker, Duration::ZERO);
            if self.inbox.words().iter().filter(|word| is_of_round(word)).count() == worker.peers() {
                break;
            }
            self.step(worker, NAP);
        }
        let mut all = Vec::from_iter(self.inbox.words().extract_if(.., |word| is_of_round(word)));
        all.sort_by_key(|(speaker, _)| *speaker);
        all.into_iter().map(|(_, word)| word.said).collect()
    }

    fn step(&mut self, worker: &mut Worker, nap: Duration) -> bool {
        let has_worked = step(worker, nap);
        let nested = nested_operators(worker);
        if !nested.is_empty() && (nested != self.nested || !self.allows_nested_polling) {
            (self.nested, self.has_looped) = (nested, true);
        }
        self.has_worked |= has_worked;
        has_worked
    }

    /// Steps all workers until no message is on its way and no operator has work. Inputs must be at rest.
    ///
    /// What a worker has sent before a round has arrived by the end of it. So all is quiet after a round
    /// in which nobody has worked. An operator that polls is never quiet, so this also ends once every
    /// message has had the time to cross every channel, unless the count of `turns` goes on rising or a loop runs.
    pub fn settle(&mut self, worker: &mut Worker, turns: &dyn Fn() -> u64) {
        let (mut patience, mut last_turns) = (0, None);
        self.has_worked = true;
        loop {
            _ = (0..MOST_STEPS).all(|_| self.step(worker, Duration::ZERO));
            let has_worked = std::mem::take(&mut self.has_worked);
            let has_turned =
                (last_turns.replace(turns()) != last_turns) | std::mem::take(&mut self.has_looped);
            let all = self.exchange(worker, &(has_worked, has_turned));
            if all.iter().any(|&(_, has_turned)| has_turned) {
                patience = 2 * worker.peek_identifier();
            } else if patience == 0 || all.iter().all(|&(has_worked, _)| !has_worked) {
                return;
            }
            patience -= 1;
        }
    }
}

/// Steps the worker, or parks it, and says whether a dataflow has run or is about to.
fn step(worker: &mut Worker, nap: Duration) -> bool {
    worker.step_or_park(Some(nap));
    let mut has_worked = false;
    worker.activations().borrow().for_extensions(&[], |dataflow| has_worked |= dataflow != NO_DATAFLOW);
    has_worked
}

/// The addresses of the operators within nested scopes that have just run, or are about to.
fn nested_operators(worker: &Worker) -> Vec<Vec<usize>> {
    let (activations, mut all, mut next) = (worker.activations(), vec![Vec::new()], 0);
    while let Some(scope) = all.get(next).cloned() {
        activations.borrow().for_extensions(&scope, |child| all.push([&scope[..], &[child]].concat()));
        next += 1;
    }
    all.retain(|address| address.len() > 2);
    all
}

/// Steps the worker while it has work, within reason, and says whether it had any.
pub(crate) fn step_while_busy(worker: &mut Worker) -> bool {
    (0..MOST_STEPS).take_while(|_| step(worker, Duration::ZERO)).count() > 0
}
