//! A handle on an operator's state.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::{Rc, Weak};

use super::screen::Stamps;
use crate::engine::keyed::Contents;
use crate::error::Result;
use crate::snapshot::Sealed;

/// One worker's share of an operator's state.
///
/// Read it between steps of the worker, or hand it to
/// [`Snapshots::track`](crate::snapshot::Snapshots::track).
#[derive(Clone)]
pub struct OperatorState {
    pub(crate) stages: Vec<Rc<Stage>>,
}

/// The kinds of stage. Snapshots hold their names.
#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(not(feature = "differential"), allow(dead_code))]
pub(crate) enum Name {
    Sliding,
    Periodic,
    Framed,
    Sessions,
    Changes,
    Contents,
    Newest,
}

impl Name {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Sliding => "sliding",
            Self::Periodic => "periodic",
            Self::Framed => "framed",
            Self::Sessions => "sessions",
            Self::Changes => "changes",
            Self::Contents => "contents",
            Self::Newest => "newest",
        }
    }
}

/// A keyed stage, with its types erased.
pub(crate) struct Stage {
    #[cfg_attr(not(feature = "differential"), allow(dead_code))]
    pub name: Name,
    pub settings: String,
    /// A hash of the entries that it was restored from.
    pub restored_from: Cell<Option<u64>>,
    /// The time before which everything has been done, once the stage has run.
    pub settled: Cell<Option<i64>>,
    /// As [`Logic::lead`](crate::engine::keyed::Logic::lead).
    pub lead: Option<i64>,
    /// How often it has run.
    pub turns: Cell<u64>,
    pub stamps: Rc<Stamps>,
    pub contents: Rc<RefCell<dyn Contents>>,
    pub annex: OnceCell<Rc<RefCell<dyn Annex>>>,
}

/// What a snapshot holds for a stage, beside its keys: one value from each worker.
pub(crate) trait Annex {
    /// Tells it of all the stages that are tracked so far.
    fn join(&mut self, _stages: &[Rc<Stage>]) {}

    fn save(&mut self) -> Result<Option<Sealed>>;

    /// Called on every worker, for the value of each that has stored one.
    fn restore(&mut self, part: Sealed, resumption: &Resumption<'_>) -> Result<()>;
}

#[cfg_attr(not(feature = "differential"), allow(dead_code))]
pub(crate) struct Resumption<'a> {
    /// Names the operator in an error.
    pub holder: &'a str,
    /// As [`Stored::start`](crate::engine::stored::Stored::start).
    pub start: i64,
    /// Whether a routing hash is this worker's.
    pub owns: &'a dyn Fn(u64) -> bool,
}

/// A stage of the snapshot that a job resumes from.
pub(crate) struct Awaited {
    pub operator: String,
    pub settings: String,
    pub is_claimed: Cell<bool>,
}

thread_local! {
    /// Those of the snapshots that this worker has open.
    static AWAITED: RefCell<Vec<Weak<Vec<Rc<Awaited>>>>> = const { RefCell::new(Vec::new()) };
    /// The stages that have been built since a job began to take note.
    static BUILT: RefCell<Option<Vec<Rc<Stage>>>> = const { RefCell::new(None) };
}

impl Awaited {
    /// Lets the stages that are built while `all` lives find those that they look like.
    pub fn announce(all: &Rc<Vec<Rc<Self>>>) {
        AWAITED.with_borrow_mut(|lists| {
            lists.retain(|list| list.strong_count() > 0);
            lists.push(Rc::downgrade(all));
        });
    }

    pub fn like(settings: &str) -> Vec<Rc<Self>> {
        let lists = AWAITED.with_borrow(|lists| Vec::from_iter(lists.iter().filter_map(Weak::upgrade)));
        lists
            .iter()
            .flat_map(|list| list.iter())
            .filter(|stage| stage.settings == settings)
            .cloned()
            .collect()
    }
}

impl Stage {
    /// The time before which everything has been done, in this run or before its snapshot.
    pub fn frontier(&self) -> Option<i64> {
        self.settled.get().max(self.stamps.floor.get())
    }
}

impl OperatorState {
    pub(super) fn of_new(stage: Rc<Stage>) -> Self {
        BUILT.with_borrow_mut(|built| built.iter_mut().for_each(|built| built.push(stage.clone())));
        Self { stages: vec![stage] }
    }

    /// Calls `build`, and also gives the state of all the operators that it has built.
    pub(crate) fn of_all_in<R>(build: impl FnOnce() -> R) -> (R, Self) {
        BUILT.set(Some(Vec::new()));
        (build(), Self { stages: BUILT.take().unwrap_or_default() })
    }

    /// How often its stages have run.
    pub(crate) fn turns(&self) -> u64 {
        self.stages.iter().map(|stage| stage.turns.get()).sum()
    }

    /// As [`Stage::lead`], if its stages follow each other.
    pub(crate) fn lead(&self) -> Option<i64> {
        self.stages.iter().try_fold(0, |sum: i64, stage| Some(sum.saturating_add(stage.lead?)))
    }

    /// The state of an operator that is made of two.
    pub(crate) fn and(mut self, next: Self) -> Self {
        self.stages.extend(next.stages);
        self
    }

    /// How many keys are live. A join counts each of a key's shards as well.
    pub fn keys(&self) -> usize {
        self.stages.iter().map(|stage| stage.contents.borrow().keys()).sum()
    }

    /// The size of the keys, their states and the records that wait for the frontier, measured as by
    /// [`Slider::bytes`](crate::Slider::bytes). It visits them all.
    pub fn bytes(&self) -> usize {
        self.stages.iter().map(|stage| stage.contents.borrow_mut().bytes()).sum()
    }
}
