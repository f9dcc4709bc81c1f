//! State that outlives the process, and comes back on any number of workers.
//!
//! A [`Job`](crate::job::Job) takes snapshots by itself. [`Snapshots`] is for a loop of your own.
//!
//! A snapshot at frontier F holds the effect of every message stamped before F, with the records that
//! still wait for their turn. By then every answer before F has been emitted, and no other. A resumed
//! job sends the messages stamped F or later, and gets exactly the remaining answers. Only a window that
//! looks ahead or is filled may still owe answers before F, and gives them after resuming.
//!
//! ```
//! use std::{cell::RefCell, rc::Rc};
//! use timely::dataflow::operators::Inspect;
//! use timely_windows::snapshot::{Folder, Snapshots};
//! use timely_windows::{Error, Event, Sliding, Source, Sum, Window};
//!
//! let folder = tempfile::tempdir().unwrap();
//! let run = |value: i32| {
//!     let path = folder.path().to_owned();
//!     timely::execute_directly(move |worker| {
//!         let mut snapshots = Snapshots::open(worker, Folder::new(path), &[("input", "prices")])?;
//!         let sum = Rc::new(RefCell::new(None));
//!         let mut source = worker.dataflow(|scope| {
//!             let (source, events) = Source::new(scope, 0);
//!             let sums = events.sliding(Window::rows(10)?, Sum)?;
//!             snapshots.track("sums", &sums.state)?;
//!             let sum = sum.clone();
//!             sums.answers.inspect(move |answer| *sum.borrow_mut() = answer.value);
//!             Ok::<_, Error>(source)
//!         })?;
//!         let time = snapshots.frontier().unwrap_or(0u64);
//!         source.send(worker, Event::new(time, 0, (), value));
//!         source.advance_to(worker, time + 1);
//!         snapshots.take(worker, time + 1, &())?;
//!         Ok::<_, Error>(sum.take())
//!     })
//! };
//! assert_eq!(run(3)?, Some(3));
//! assert_eq!(run(4)?, Some(7));
//! # Ok::<(), Error>(())
//! ```

mod format;
pub(crate) mod load;
mod sealed;
mod storage;
mod tracked;

use std::rc::Rc;

use timely::worker::Worker;

use crate::cluster::gather::Rounds;
use crate::engine::stored::Entry;
use crate::error::{Error, Result};
use crate::event::{Data, NEVER, Time};
use crate::hash;
use crate::operators::ahead;
use crate::operators::state::{Awaited, OperatorState, Stage};
pub(crate) use format::id_of;
use format::{ANNEX, BOOKMARK, Blob, FRONTIER, Manifest, NEWEST};
use load::Loaded;
pub(crate) use sealed::Sealed;
#[cfg(feature = "files")]
pub(crate) use storage::LOCK;
pub use storage::{Folder, Storage};
use tracked::{Tracked, operator_mismatch};

/// One worker's part in taking and restoring a job's snapshots.
///
/// Every worker calls [`open`](Self::open), [`track`](Self::track) and [`take`](Self::take) alike.
pub struct Snapshots {
    storage: Box<dyn Storage>,
    rounds: Rounds,
    settings: Vec<(String, String)>,
    worker: usize,
    peers: usize,
    tracked: Vec<Tracked>,
    awaited: Rc<Vec<Rc<Awaited>>>,
    resumed: Option<Loaded>,
    warnings: Vec<String>,
    last_good_id: Option<u64>,
    next_id: u64,
}

impl Snapshots {
    /// Locks the storage and reads its newest whole snapshot, if it has one.
    ///
    /// `settings` names what else the job's answers depend on, such as its input. A snapshot taken
    /// under others, or by a newer release, is refused with [`Error::Mismatch`].
    pub fn open(
        worker: &mut Worker,
        storage: impl Storage + 'static,
        settings: &[(&str, &str)],
    ) -> Result<Self> {
        Self::open_boxed(worker, Box::new(storage), settings)
    }

    pub(crate) fn open_boxed(
        worker: &mut Worker,
        storage: Box<dyn Storage>,
        settings: &[(&str, &str)],
    ) -> Result<Self> {
        let mut snapshots = Self {
            storage,
            rounds: Rounds::new(worker),
            settings: settings.iter().map(|&(name, value)| (name.into(), value.into())).collect(),
            worker: worker.index(),
            peers: worker.peers(),
            tracked: Vec::new(),
            awaited: Rc::default(),
            resumed: None,
            warnings: Vec::new(),
            last_good_id: None,
            next_id: 0,
        };
        let locked = if worker.index() == 0 { snapshots.storage.lock() } else { Ok(()) };
        snapshots.agree(worker, locked.map(|()| 0).map_err(load::unreadable))?;

        let found =
            load::survey(&mut *snapshots.storage, worker.index(), worker.peers()).and_then(|survey| {
                (snapshots.resumed, snapshots.warnings, snapshots.next_id) =
                    (survey.newest_whole, survey.warnings, survey.unused_id);
                snapshots.last_good_id = snapshots.resumed.as_ref().map(|loaded| loaded.id);
                snapshots.check_settings()?;
                Ok(hash::route(&(snapshots.last_good_id, snapshots.next_id)))
            });
        let found = snapshots.agree(worker, found)?;
        if found.iter().any(|other| *other != found[0]) {
            return Err(Error::Snapshot(
                "the workers see different snapshots: all must use one storage".into(),
            ));
        }
        snapshots.awaited = Rc::new(snapshots.resumed.iter().flat_map(tracked::awaited).collect());
        Awaited::announce(&snapshots.awaited);
        Ok(snapshots)
    }

    /// The frontier of the snapshot that the job resumes from, if it does.
    pub fn frontier<T: Time>(&self) -> Option<T> {
        self.resumed.as_ref().map(|loaded| T::from_ticks(loaded.manifest.frontier))
    }

    /// The bookmark of each worker that took that snapshot. It is empty on a first run. One of another
    /// type is refused.
    pub fn bookmarks<B: Data>(&self) -> Result<Vec<B>> {
        self.sealed_bookmarks().iter().map(|bookmark| bookmark.open("a bookmark")).collect()
    }

    pub(crate) fn sealed_bookmarks(&self) -> Vec<Sealed> {
        let entries = self.resumed.iter().filter_map(|loaded| format::entries(&loaded.bookmarks)).flatten();
        entries.map(|(_, entry)| Sealed::from(entry)).collect()
    }

    /// The format version of the snapshot that the job resumes from.
    pub(crate) fn format(&self) -> Option<u32> {
        self.resumed.as_ref().map(|loaded| loaded.format)
    }

    /// Why each newer snapshot was skipped. Show these to the user.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Puts an operator into every snapshot from now on, and restores it if the job resumes.
    ///
    /// Call it before the worker's next step. It is refused if the snapshot has no operator of this
    /// name, one with another window or statistic, or a key, value or state of another type. An operator
    /// may be tracked under several names, as happens with a collection that is made of it.
    ///
    /// An operator that is in the snapshot and is not tracked gives no answers, if this `Snapshots` lives
    /// while it is built. It says so on standard
    /// error, rejects its records as [`Untracked`](crate::Reason::Untracked), and [`take`](Self::take) fails.
    pub fn track(&mut self, name: &str, state: &OperatorState) -> Result<()> {
        self.track_from(name, state, None)
    }

    /// Collections give their stored contents at `start`, or else at the least frontier of any stage.
    pub(crate) fn track_from(&mut self, name: &str, state: &OperatorState, start: Option<i64>) -> Result<()> {
        if self.tracked.iter().any(|other| other.name == name) {
            return Err(Error::setting("the operator's name", name, "its own"));
        }
        if state.stages.iter().any(|stage| stage.settled.get().is_some()) {
            return Err(Error::Snapshot(format!(
                "`{name}` has already run: open the snapshots first, and track it while the dataflow is built"
            )));
        }
        let tracked = Tracked { name: name.into(), stages: state.stages.clone() };
        let owns = |route| hash::pick(route, self.peers) == self.worker;
        let restored = self
            .resumed
            .as_ref()
            .map_or(Ok(()), |loaded| tracked.restore(loaded, start.unwrap_or_else(|| loaded.start()), &owns));
        // After a refusal, no operator has to speak up as well.
        self.awaited
            .iter()
            .filter(|stage| stage.operator == name || restored.is_err())
            .for_each(|stage| stage.is_claimed.set(true));
        restored?;
        self.tracked.push(tracked);
        let stages = Vec::from_iter(self.stages().cloned());
        stages
            .iter()
            .filter_map(|stage| stage.annex.get())
            .for_each(|annex| annex.borrow_mut().join(&stages));
        if let Some(loaded) =
            self.resumed.as_mut().filter(|loaded| loaded.manifest.operators.len() == self.tracked.len())
        {
            loaded.share = Vec::new();
        }
        Ok(())
    }

    /// Takes a snapshot as of `frontier`, and returns once it is safely stored. It changes no answer.
    ///
    /// Each worker first advances its inputs to `frontier`, having sent nothing under that stamp or a
    /// later one. This then steps all workers until their dataflows are at rest, so every answer before
    /// `frontier` has reached the end of its stream. A sink that buffers should flush when its own
    /// frontier moves. `bookmark` is the worker's own note, such as its place in the input.
    ///
    /// An operator whose input has ended is stored as such, and after resuming finds every record late.
    ///
    /// The snapshot before this one is kept, and older ones are deleted. A failure on any worker is an
    /// error on all, and leaves earlier snapshots as they were.
    pub fn take<T: Time>(&mut self, worker: &mut Worker, frontier: T, bookmark: &impl Data) -> Result<()> {
        let frontier = frontier.ticks();
        // What follows a stage that looks ahead cannot get that far.
        let is_behind = || self.stages().any(|stage| stage.settled.get() < Some(frontier));
        worker.step_or_park_while(None, || is_behind() && ahead::progress(None) < Some(frontier));
        self.settle(worker);
        let bookmark = self.check_cut(frontier).and_then(|()| Sealed::of(bookmark));
        self.store(worker, frontier, bookmark)
    }

    /// As [`take`](Self::take), but of all that has been sent so far, wherever each worker's inputs stand.
    /// No watermark has to move, so no record becomes late.
    ///
    /// Each worker flushes its sources first. A resumed job goes on from the [`bookmarks`](Self::bookmarks),
    /// which should hold each source's place and [watermark](crate::Source::watermark), and not from
    /// the [`frontier`](Self::frontier), which is only the least of those.
    ///
    /// Another worker may go on before this returns here. An answer that it releases is not in the snapshot,
    /// and comes again after resuming, so a sink should be able to take one twice. A [`Job`](crate::job::Job)
    /// has no such gap.
    pub fn take_now(&mut self, worker: &mut Worker, bookmark: &impl Data) -> Result<()> {
        self.settle(worker);
        let frontier = self.stages().filter_map(|stage| stage.frontier()).fold(NEVER, i64::min);
        self.store(worker, frontier, Sealed::of(bookmark))
    }

    fn stages(&self) -> impl Iterator<Item = &Rc<Stage>> {
        self.tracked.iter().flat_map(|tracked| &tracked.stages)
    }

    /// Steps all workers until their dataflows are at rest.
    fn settle(&mut self, worker: &mut Worker) {
        let state = OperatorState { stages: self.stages().cloned().collect() };
        self.rounds.settle(worker, &|| state.turns());
    }

    /// Makes sure that a job which sends the messages from `frontier` on would repeat none.
    fn check_cut(&self, frontier: i64) -> Result<()> {
        let is_past = |stage: &Rc<Stage>| {
            let has_ended = stage.frontier() == Some(NEVER);
            !has_ended && (stage.stamps.greatest.get() >= Some(frontier) || stage.frontier() > Some(frontier))
        };
        match self.tracked.iter().find(|tracked| tracked.stages.iter().any(is_past)) {
            Some(Tracked { name, .. }) => Err(Error::Snapshot(format!(
                "cannot take a snapshot at {frontier}: `{name}` has had input under that stamp, or has run past it; `take_now` needs no common frontier"
            ))),
            None => Ok(()),
        }
    }

    /// Stores the state of dataflows that are at rest, unless some worker has no bookmark.
    pub(crate) fn store(
        &mut self,
        worker: &mut Worker,
        frontier: i64,
        bookmark: Result<Sealed>,
    ) -> Result<()> {
        let id = self.next_id;
        self.next_id += 1;
        let written = bookmark.and_then(|bookmark| {
            let (part, checksum) = self.capture(frontier, &bookmark)?;
            self.storage.put(&format::part_name(id, worker.index()), &part).map_err(unwritable)?;
            Ok(checksum)
        });
        let parts = self.agree(worker, written)?;
        let committed = if worker.index() == 0 { self.commit(id, frontier, parts) } else { Ok(()) };
        self.agree(worker, committed.map(|()| 0))?;
        self.last_good_id = Some(id);
        Ok(())
    }

    /// Waits for every worker's outcome. Its own error comes first, then anyone else's.
    fn agree(&mut self, worker: &mut Worker, outcome: Result<u64>) -> Result<Vec<u64>> {
        let all = self.rounds.exchange(worker, &outcome.as_ref().copied().map_err(Error::to_string));
        outcome.and(all.into_iter().collect::<Result<_, _>>().map_err(Error::Snapshot))
    }

    fn check_settings(&self) -> Result<()> {
        let Some(Loaded { manifest, .. }) = &self.resumed else { return Ok(()) };
        match crate::error::first_difference(&manifest.settings, &self.settings) {
            Some([name, stored, current]) => Err(Error::Mismatch { name, stored, current }),
            None => Ok(()),
        }
    }

    fn capture(&self, frontier: i64, bookmark: &Sealed) -> Result<(Vec<u8>, u64)> {
        let mut stored = self.resumed.iter().flat_map(|loaded| &loaded.manifest.operators);
        if let Some((name, settings)) =
            stored.find(|(name, _)| self.tracked.iter().all(|other| other.name != *name))
        {
            return Err(operator_mismatch(name, Some(settings), None));
        }
        let mut part = Blob::new();
        part.push(BOOKMARK, bookmark.entry(0));
        for (number, stage) in (0..).zip(self.stages()) {
            let own_frontier = stage.frontier().filter(|own| *own != frontier);
            for (kind, time) in [(FRONTIER, own_frontier), (NEWEST, stage.contents.borrow().newest())] {
                if let Some(time) = time {
                    part.push(kind, Entry { route: number.into(), bytes: &time.to_le_bytes(), layout: &[] });
                }
            }
            if let Some(annex) = stage.annex.get().map_or(Ok(None), |annex| annex.borrow_mut().save())? {
                part.push(ANNEX, annex.entry(number.into()));
            }
            stage
                .contents
                .borrow_mut()
                .save(&mut |entry| part.push(number, entry))
                .map_err(sealed::unsavable)?;
        }
        Ok(part.seal())
    }

    fn commit(&mut self, id: u64, frontier: i64, parts: Vec<u64>) -> Result<()> {
        let operators =
            self.tracked.iter().map(|tracked| (tracked.name.clone(), tracked.settings())).collect();
        let manifest = Manifest { frontier, settings: self.settings.clone(), operators, parts };
        let blob = postcard::to_extend(&manifest, Blob::new().0)
            .map_err(std::io::Error::other)
            .map_err(unwritable)?;
        self.storage.put(&format::manifest_name(id), &Blob(blob).seal().0).map_err(unwritable)?;
        // The snapshot stands even if pruning fails, and the next one tries again.
        for name in self.storage.list().unwrap_or_default() {
            if id_of(&name).is_some_and(|other| other < id && Some(other) != self.last_good_id) {
                _ = self.storage.remove(&name);
            }
        }
        Ok(())
    }
}

fn unwritable(cause: std::io::Error) -> Error {
    Error::Snapshot(format!("cannot write a snapshot: {cause}"))
}
