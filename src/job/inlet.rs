//! One input on one worker: its partitions, and the stream that they feed.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use timely::container::CapacityContainerBuilder;
use timely::dataflow::operators::core::UnorderedInput;
use timely::dataflow::operators::core::unordered_input::UnorderedHandle;
use timely::dataflow::operators::{ActivateCapability, Probe};
use timely::dataflow::{ProbeHandle, Scope};

use super::bookmark::StoredPartition;
use super::counters::Counters;
use super::lane::{Lane, Past};
use super::partition::{Partition, Partitions, PositionOf};
use super::team::{Shared, Team};
use crate::cluster::gather::Rounds;
use crate::error::{Error, Fallible};
use crate::event::{Event, LAST_TICK, NEVER};
use crate::operators::Events;
use crate::snapshot::Sealed;
use crate::watermark::{Verdict, Watermark};

/// How often worker 0 looks for partitions that have been added.
const LISTING_INTERVAL: Duration = Duration::from_secs(3);
/// A turn looks at every partition. To pay for that, a visit to one goes on until it has a record for every so many.
const LANES_A_RECORD: usize = 16;

/// An [`Inlet`], with its types erased.
pub(super) trait Feed {
    /// Opens this worker's partitions.
    fn open(&mut self, team: Team<'_>, stored: Vec<StoredPartition>) -> Fallible<()>;

    /// What has been added since the snapshot comes too late if it lies before `committed`, since a sink has
    /// its answers. With no snapshot, those answers are made again from the start, and left out.
    fn admit_new_from(&mut self, committed: i64, has_snapshot: bool) -> Fallible<()>;

    /// Those that make a record late, as text.
    fn rules(&self) -> String;

    /// Whether it has a partition or rows that the snapshot has not seen. Of shares, the first answers for all.
    fn is_longer(&mut self) -> bool;

    /// Moves the stream to the frontier that it had at the snapshot, and so makes all before that late.
    fn return_to(&mut self, frontier: i64) -> Fallible<()>;

    /// Whether a partition has appeared, or gone on after its end, since this was last asked.
    fn has_gained(&mut self) -> bool;

    fn lanes(&mut self) -> &mut [Lane];

    /// Reads a partition, sends what it gives, and says whether it is worth going on at once.
    fn read(&mut self, lane: usize) -> Fallible<bool>;

    /// Moves the stream's frontier to the least watermark, but not beyond `limit`.
    fn advance(&mut self, limit: i64) -> Fallible<()>;

    /// The time that this worker keeps the stream's frontier at.
    fn time(&self) -> i64;

    /// The least of those, as far as this worker knows.
    fn frontier(&self) -> i64;

    fn shared(&mut self) -> Option<&mut dyn Shared>;

    fn save(&self) -> Fallible<Vec<StoredPartition>>;

    fn counters(&self) -> Counters;
}

type EventOf<P> = Event<i64, <P as Partition>::Key, <P as Partition>::Value>;
pub(super) type EventsOf<'scope, P> = Events<'scope, i64, <P as Partition>::Key, <P as Partition>::Value>;

pub(super) struct Inlet<I: Partitions> {
    input: I,
    /// One for each lane.
    partitions: Vec<I::Partition>,
    lanes: Vec<Lane>,
    stream: UnorderedHandle<i64, CapacityContainerBuilder<Vec<EventOf<I::Partition>>>>,
    /// It is given up when all lanes have ended.
    capability: Option<ActivateCapability<i64>>,
    probe: ProbeHandle<i64>,
    is_first_worker: bool,
    workers: usize,
    listing: Option<Listing>,
    has_gained: bool,
    /// A new partition comes too late for the answers before this, which a sink has from an earlier run.
    committed: i64,
    read: u64,
    late: u64,
}

struct Listing {
    names: BTreeSet<String>,
    made_at: Instant,
}

impl<I: Partitions> Inlet<I> {
    pub fn new<'scope>(input: I, scope: Scope<'scope, i64>) -> (Self, EventsOf<'scope, I::Partition>) {
        let ((stream, capability), events) = scope.new_unordered_input();
        let (probe, events) = events.probe();
        let inlet = Self {
            input,
            partitions: Vec::new(),
            lanes: Vec::new(),
            stream,
            capability: Some(capability),
            probe,
            is_first_worker: scope.index() == 0,
            workers: scope.peers(),
            listing: None,
            has_gained: false,
            committed: i64::MIN,
            read: 0,
            late: 0,
        };
        (inlet, events)
    }

    /// Its records before `frontier` are late.
    fn add(
        &mut self,
        name: Option<String>,
        partition: I::Partition,
        stored: Option<&StoredPartition>,
        frontier: i64,
    ) -> Fallible<()> {
        let mut watermark = Watermark::new(frontier, self.input.lateness(), self.input.max_jump());
        self.input.judged_by().into_iter().try_for_each(|window| watermark.judge_by(window))?;
        if let Some(stored) = stored {
            if stored.rules != self.rules() {
                let (stored, current) = (stored.rules.clone(), self.rules());
                return Err(Error::Mismatch { name: "rule for late records".into(), stored, current }.into());
            }
            (watermark.time, watermark.greatest) = (stored.watermark.max(frontier), stored.greatest);
        }
        let past =
            stored.map_or(Past::Nothing, |stored| if stored.has_ended { Past::Ended } else { Past::Open });
        self.partitions.push(partition);
        self.lanes.push(Lane::new(name, watermark, self.workers, past));
        Ok(())
    }

    fn open_added(&mut self) -> Fallible<()> {
        let Some(mut listing) = self.listing.take_if(|listing| listing.made_at.elapsed() >= LISTING_INTERVAL)
        else {
            return Ok(());
        };
        for name in self.input.names()?.into_iter().filter(|name| listing.names.insert(name.clone())) {
            if self.committed == NEVER {
                return Err(after_the_end(&name).into());
            }
            let partition = self.input.open_added(&name)?;
            self.add(Some(name), partition, None, self.time().max(self.committed))?;
            self.has_gained = true;
        }
        self.listing = Some(Listing { made_at: Instant::now(), ..listing });
        Ok(())
    }

    /// Sends what one read of a partition gives, and counts it.
    fn read_once(&mut self, index: usize) -> Fallible<usize> {
        let (partition, lane, mut events) = (&mut self.partitions[index], &mut self.lanes[index], Vec::new());
        partition.late_before(lane.watermark.time);
        let (status, count) = (partition.read(&mut events)?, events.len());
        lane.note_read(status, count > 0);
        self.read += count as u64;
        if count > 0 && lane.past == Past::Ended {
            (lane.past, self.has_gained) = (Past::Open, true);
        }
        // A stamp that is after a record's time makes it late, whatever the other partitions do.
        let mut untimely = BTreeMap::<_, Vec<_>>::new();
        if partition.shared().is_none() {
            lane.watermark.sift(&mut events, |event, verdict, watermark| {
                self.late += 1;
                untimely
                    .entry(if verdict == Verdict::Late { watermark } else { NEVER })
                    .or_default()
                    .push(event);
            });
        }
        self.send(events, i64::MIN);
        untimely.into_iter().for_each(|(stamp, events)| self.send(events, stamp));
        Ok(count)
    }

    fn send(&mut self, mut events: Vec<EventOf<I::Partition>>, stamp: i64) {
        if let Some(held) = &self.capability
            && !events.is_empty()
        {
            let capability = held.delayed(&stamp.max(*held.time()));
            self.stream.activate().session(&capability).give_container(&mut events);
        }
    }
}

fn position_in<I: Partitions>(stored: Option<&StoredPartition>) -> Result<Option<PositionOf<I>>, Error> {
    stored.map(|stored| stored.position.open("a partition's position")).transpose()
}

/// Makes sure that no partition would be read twice, and that none has been lost.
fn check_names(names: &[String], stored: &[StoredPartition]) -> Result<BTreeSet<String>, Error> {
    let mut all = BTreeSet::new();
    if let Some(name) = names.iter().find(|name| !all.insert(name.to_string())) {
        return Err(Error::setting("a partition's name", format!("`{name}` twice"), "its own"));
    }
    match stored.iter().find(|stored| stored.name.as_ref().is_none_or(|name| !all.contains(name))) {
        Some(lost) => Err(lost_partition(lost)),
        None => Ok(all),
    }
}

fn after_the_end(name: &str) -> String {
    format!(
        "the partition `{name}` comes too late, as an earlier run has ended an output for good; start afresh, with other outputs and snapshots"
    )
}

fn lost_partition(stored: &StoredPartition) -> Error {
    let stored = stored
        .name
        .as_ref()
        .map_or("a log of files".into(), |name| format!("one with the partition `{name}`"));
    Error::Mismatch { name: "input".into(), stored, current: "not".into() }
}

impl<I: Partitions> Feed for Inlet<I> {
    fn open(&mut self, team: Team<'_>, stored: Vec<StoredPartition>) -> Fallible<()> {
        let by_name = BTreeMap::from_iter(stored.iter().map(|stored| (stored.name.as_ref(), stored)));
        let find = |name: Option<&String>| by_name.get(&name).copied();
        let Team { worker, resumed_at, .. } = team;
        if let Some(share) = self.input.open_share(Team { worker, ..team }, position_in::<I>(find(None))?)? {
            self.add(None, share, None, i64::MIN)?;
            let named = stored.iter().find(|stored| stored.name.is_some());
            return named.map_or(Ok(()), |lost| Err(lost_partition(lost).into()));
        }
        // One worker's list counts, since a partition may be added at any moment.
        let own = if self.is_first_worker { self.input.names()? } else { Vec::new() };
        let names = Rounds::new(worker).exchange(worker, &own).swap_remove(0);
        let all = check_names(&names, &stored)?;
        self.listing = self.is_first_worker.then(|| Listing { names: all, made_at: Instant::now() });
        for name in names.iter().skip(worker.index()).step_by(worker.peers()) {
            let own = find(Some(name));
            let partition = match own {
                None if resumed_at.is_some() => self.input.open_added(name)?,
                _ => self.input.open(name, position_in::<I>(own)?)?,
            };
            self.add(Some(name.clone()), partition, own, resumed_at.unwrap_or(i64::MIN))?;
        }
        Ok(())
    }

    fn admit_new_from(&mut self, committed: i64, has_snapshot: bool) -> Fallible<()> {
        self.committed = committed;
        for lane in self.lanes.iter_mut().filter(|lane| lane.past != Past::Open) {
            let Some(name) = &lane.name else { continue };
            if lane.past == Past::Nothing && lane.watermark.time.max(committed) == NEVER {
                return Err(after_the_end(name).into());
            }
            if has_snapshot {
                lane.watermark.time = lane.watermark.time.max(committed.min(LAST_TICK));
            }
        }
        self.shared().map_or(Ok(()), |share| share.refuse_new_before(committed))
    }

    fn rules(&self) -> String {
        let jump = self.input.max_jump().map(|jump| format!(".max_jump({jump})"));
        let window = self.input.judged_by().map(|window| format!(".judged_by({window})"));
        format!(
            "lateness({}){}{}",
            self.input.lateness(),
            jump.unwrap_or_default(),
            window.unwrap_or_default()
        )
    }

    fn is_longer(&mut self) -> bool {
        let is_first_worker = self.is_first_worker;
        match self.shared() {
            Some(share) => is_first_worker && share.refuse_new_before(NEVER).is_err(),
            None => self.lanes.iter().any(|lane| lane.past == Past::Nothing),
        }
    }

    fn return_to(&mut self, frontier: i64) -> Fallible<()> {
        let new =
            self.lanes.iter().filter(|lane| lane.past == Past::Nothing).find_map(|lane| lane.name.as_ref());
        if let Some(name) = new.filter(|_| frontier >= LAST_TICK) {
            return Err(format!(
                "the partition `{name}` comes too late, as its input had ended and the job has collections; start afresh, with other snapshots"
            )
            .into());
        }
        // Only the end of its partitions ends a stream.
        let frontier = frontier.min(LAST_TICK);
        for lane in self.lanes.iter_mut().filter(|lane| lane.name.is_some()) {
            lane.watermark.time = lane.watermark.time.max(frontier);
        }
        self.capability.iter_mut().for_each(|capability| capability.downgrade(&frontier));
        Ok(())
    }

    fn has_gained(&mut self) -> bool {
        std::mem::take(&mut self.has_gained)
    }

    fn lanes(&mut self) -> &mut [Lane] {
        &mut self.lanes
    }

    fn read(&mut self, index: usize) -> Fallible<bool> {
        let (stamp, worthwhile) = (self.lanes[index].watermark.time, self.lanes.len() / LANES_A_RECORD);
        let mut records = self.read_once(index)?;
        let mut has_more = records > 0;
        while has_more && records < worthwhile && !self.lanes[index].has_ended() {
            self.lanes[index].heed(self.partitions[index].watermark());
            let more = self.read_once(index)?;
            (records, has_more) = (records + more, more > 0);
        }
        if records > 0 {
            let weight = self.partitions[index].shared().map_or(records, |share| share.weight());
            self.lanes[index].lead.note(stamp, weight);
        }
        Ok(records > 0 || !self.lanes[index].is_silent())
    }

    fn advance(&mut self, limit: i64) -> Fallible<()> {
        if self.capability.is_some() {
            self.open_added()?;
        }
        let mut least = limit;
        for (lane, partition) in
            self.lanes.iter_mut().zip(&self.partitions).filter(|(lane, _)| !lane.has_ended())
        {
            lane.heed(partition.watermark());
            least = least.min(lane.watermark.time);
        }
        self.capability.take_if(|_| least == NEVER);
        if least > self.time() {
            self.capability.iter_mut().for_each(|capability| capability.downgrade(&least));
        }
        Ok(())
    }

    fn time(&self) -> i64 {
        self.capability.as_ref().map_or(NEVER, |capability| *capability.time())
    }

    fn frontier(&self) -> i64 {
        self.probe.with_frontier(|frontier| frontier.first().copied().unwrap_or(NEVER))
    }

    fn shared(&mut self) -> Option<&mut dyn Shared> {
        self.partitions.first_mut()?.shared()
    }

    fn save(&self) -> Fallible<Vec<StoredPartition>> {
        let store = |(lane, partition): (&Lane, &I::Partition)| {
            Ok(StoredPartition {
                name: lane.name.clone(),
                watermark: lane.watermark.time,
                greatest: lane.watermark.greatest,
                position: Sealed::of(&partition.position())?,
                rules: self.rules(),
                has_ended: lane.has_ended() || lane.past == Past::Ended,
            })
        };
        let own = self.lanes.iter().zip(&self.partitions);
        own.filter(|(lane, _)| lane.name.is_some() || self.is_first_worker).map(store).collect()
    }

    fn counters(&self) -> Counters {
        Counters {
            read: self.read,
            late: self.late,
            skipped: self.partitions.iter().map(Partition::skipped).sum(),
            lag: self.partitions.iter().filter_map(Partition::lag).reduce(u64::saturating_add),
            watermark: Some(self.frontier()).filter(|time| *time > i64::MIN),
            live_keys: 0,
        }
    }
}
