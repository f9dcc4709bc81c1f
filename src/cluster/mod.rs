//! Runs a job on threads or on several processes, with failures that end in one clear error.
//!
//! timely's own start-up waits for ever for a peer, prints to standard output, and panics when a
//! peer dies. The operators of this crate work under it all the same.
//!
//! **The transport has no authentication and no encryption.** The check that peers run the same job
//! guards against mistakes, not against attackers. Use loopback or a network that you trust.

pub(crate) mod channel;
pub(crate) mod gather;
pub(crate) mod handshake;
mod hello;
pub(crate) mod holds;
mod link;

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Sender};
use std::time::Duration;

use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::{AllocatorBuilder, Hooks};
use timely::worker::Worker;
use timely::{CommunicationConfig, WorkerConfig};

use crate::error::{Error, Result};
pub use gather::AllGather;
use link::Link;

/// The most workers in one process.
const MAX_WORKERS: usize = 256;

/// The workers that run a job, and how to reach those of other processes.
///
/// ```
/// use timely_windows::{Error, cluster::Cluster};
///
/// let indexes = Cluster::threads(2)?.execute(|worker| Ok::<_, Error>(worker.index()))?;
/// assert_eq!(indexes, [0, 1]);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Cluster {
    workers: usize,
    addresses: Vec<String>,
    process: usize,
    job: Vec<(String, String)>,
    timeout: Duration,
}

/// A job's result or error. Its type is erased, so that the code which runs a job is compiled once.
type Erased = Box<dyn Any + Send>;

type Job = Box<dyn Fn(&mut Worker) -> Result<Erased, Failure> + Send + Sync>;

enum Failure {
    /// With the message that the other processes get.
    Job(Erased, String),
    Cluster(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Cluster(error)
    }
}

/// What the threads of a run tell the one that waits for it.
enum News {
    Finished(usize, Erased),
    Failed(Failure),
}

impl Cluster {
    /// One process with `workers` threads, from 1 to 256.
    pub fn threads(workers: usize) -> Result<Self> {
        if !(1..=MAX_WORKERS).contains(&workers) {
            return Err(Error::setting("the number of workers", workers, format!("from 1 to {MAX_WORKERS}")));
        }
        Ok(Self {
            workers,
            addresses: Vec::new(),
            process: 0,
            job: Vec::new(),
            timeout: Duration::from_secs(30),
        })
    }

    /// Makes this process number `index` of several, each with as many workers. Each listens on its
    /// own one of `addresses`, such as `127.0.0.1:2101`.
    pub fn process(self, index: usize, addresses: impl IntoIterator<Item: Into<String>>) -> Result<Self> {
        let addresses: Vec<String> = addresses.into_iter().map(Into::into).collect();
        if index >= addresses.len() {
            let expected = format!("below the number of processes, {}", addresses.len());
            return Err(Error::setting("the process index", index, expected));
        }
        Ok(Self { addresses, process: index, ..self })
    }

    /// Names something that every process must have alike, such as a setting or a hash of the input.
    pub fn agree_on(mut self, name: impl Into<String>, value: impl ToString) -> Self {
        self.job.push((name.into(), value.to_string()));
        self
    }

    /// Sets how long to wait for a peer to start, and how long one may stay silent. The default is
    /// 30 seconds. A peer whose process dies is missed at once.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: timeout.clamp(Duration::from_millis(100), Duration::from_secs(1 << 30)), ..self }
    }

    /// How often a peer hears of this process. Its patience may be shorter than ours.
    fn heartbeat_interval(&self) -> Duration {
        (self.timeout / 4).min(Duration::from_millis(250))
    }

    /// How many workers each process has.
    pub(crate) fn workers(&self) -> usize {
        self.workers
    }

    /// Runs `job` on each of this process's workers, then their dataflows to the end, and returns the
    /// results in order.
    ///
    /// It returns as soon as any worker of any process fails, and tells the other processes why. The
    /// remaining threads cannot be stopped and are left behind, so the process should then exit.
    pub fn execute<R, E>(
        &self,
        job: impl Fn(&mut Worker) -> Result<R, E> + Send + Sync + 'static,
    ) -> Result<Vec<R>, E>
    where
        R: Send + 'static,
        E: From<Error> + std::fmt::Display + Send + 'static,
    {
        fn typed<D: 'static>(erased: Erased) -> D {
            *erased.downcast().expect("it comes from the job")
        }
        let erased = move |worker: &mut Worker| match job(worker) {
            Ok(result) => Ok(Box::new(result) as Erased),
            Err(error) => {
                let message = error.to_string();
                Err(Failure::Job(Box::new(error), message))
            }
        };
        match self.execute_erased(Box::new(erased)) {
            Ok(results) => Ok(results.into_iter().map(typed).collect()),
            Err(Failure::Job(error, _)) => Err(typed(error)),
            Err(Failure::Cluster(error)) => Err(error.into()),
        }
    }

    fn execute_erased(&self, job: Job) -> Result<Vec<Erased>, Failure> {
        let (sender, news) = mpsc::channel();
        let links = self.connect(&sender)?;
        let (builders, transport) = self.allocators(&links)?;
        let first_worker = self.process * self.workers;
        let run = move |worker: &mut Worker| {
            let finish =
                || job(worker).inspect(|_| while worker.has_dataflows() && worker.step_or_park(None) {});
            let outcome = catch_unwind(AssertUnwindSafe(finish)).unwrap_or_else(|_| {
                Err(Error::Cluster(format!("worker {} panicked", worker.index())).into())
            });
            let failed = outcome.is_err();
            _ =
                sender.send(outcome.map_or_else(News::Failed, |result| {
                    News::Finished(worker.index() - first_worker, result)
                }));
            // Returning would close this worker's inputs, and the others would take that for their end.
            if failed {
                link::block_for_ever();
            }
        };
        let threads = timely::execute::execute_from(builders, Box::new(()), WorkerConfig::default(), run);
        let threads =
            threads.map_err(|cause| Error::Cluster(format!("cannot start the workers: {cause}")))?;

        let mut results: Vec<Option<Erased>> = (0..self.workers).map(|_| None).collect();
        for item in news.iter().take(self.workers) {
            match item {
                News::Finished(index, result) => results[index] = Some(result),
                News::Failed(error) => {
                    let message = match &error {
                        Failure::Job(_, message) => message.clone(),
                        Failure::Cluster(error) => error.to_string(),
                    };
                    links.iter().flatten().for_each(|link| link.report_failure(&message));
                    std::mem::forget((threads, transport));
                    return Err(error);
                }
            }
        }
        drop(threads);
        for link in links.iter().flatten() {
            if let Err(error) = link.wait_until_finished() {
                std::mem::forget(transport);
                return Err(error.into());
            }
        }
        Ok(results.into_iter().flatten().collect())
    }

    /// A link to each other process, which reports to `news` if that process is lost.
    fn connect(&self, news: &Sender<News>) -> Result<Vec<Option<Link>>> {
        if self.addresses.len() < 2 {
            return Ok(Vec::new());
        }
        let watch = |(peer, sockets): (usize, Option<_>)| {
            let news = news.clone();
            let name = format!("process {peer} at {}", self.addresses[peer]);
            let on_loss = move |error: Error| _ = news.send(News::Failed(error.into()));
            sockets.map(|sockets| Link::watch(name, sockets, self, on_loss)).transpose()
        };
        handshake::connect_all(self)?.into_iter().enumerate().map(watch).collect()
    }

    /// timely's channels for each worker, and what keeps the threads of its transport.
    fn allocators(&self, links: &[Option<Link>]) -> Result<(Vec<AllocatorBuilder>, Erased)> {
        if links.is_empty() {
            let config = if self.workers == 1 {
                CommunicationConfig::Thread
            } else {
                CommunicationConfig::Process(self.workers)
            };
            return config.try_build().map_err(Error::Cluster);
        }
        let hooks = Hooks::default();
        let local = ProcessBuilder::new_typed_vector(self.workers, hooks.refill.clone(), hooks.spill.clone());
        let sockets = links.iter().map(|link| link.as_ref().map(Link::data)).collect();
        let (builders, guard) =
            initialize_networking_from_sockets(local, sockets, self.process, self.workers, hooks)
                .map_err(|cause| Error::Cluster(format!("cannot start the transport: {cause}")))?;
        Ok((builders.into_iter().map(AllocatorBuilder::Tcp).collect(), Box::new(guard)))
    }
}
