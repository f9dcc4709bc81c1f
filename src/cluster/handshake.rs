//! Connects every pair of processes, and checks that they run the same job.

use std::collections::VecDeque;
use std::io;
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use super::Cluster;
use super::hello::Hello;
use crate::error::{Error, Result};

/// Rises when builds of one version cannot work together.
const PROTOCOL: u32 = 2;
const RETRY: Duration = Duration::from_millis(10);
/// How long a caller has to introduce itself.
const PATIENCE: Duration = Duration::from_secs(5);

/// The two connections to a peer: one for timely's data, and one for heartbeats.
pub(super) type Sockets = [TcpStream; 2];

/// Keeps the peers waiting until the result is dropped, for a process that may be slow to get ready.
pub fn ask_for_patience(cluster: &Cluster) -> mpsc::Sender<()> {
    let (preparing, ready) = mpsc::channel();
    let (mut peers, interval) = (cluster.addresses.clone(), cluster.heartbeat_interval());
    if peers.len() > 1 {
        peers.remove(cluster.process);
        let hello = Hello { process: cluster.process, socket: Hello::LATER, job: Vec::new() };
        _ = thread::Builder::new().spawn(move || {
            while ready.recv_timeout(interval) == Err(mpsc::RecvTimeoutError::Timeout) {
                peers.iter().for_each(|peer| _ = hello.send_to(peer, Duration::from_secs(1)));
            }
        });
    }
    preparing
}

/// This process's port, while it waits for its peers.
struct Door {
    listener: TcpListener,
    introduced: mpsc::Sender<(TcpStream, Hello)>,
    introductions: mpsc::Receiver<(TcpStream, Hello)>,
    /// Those that wait for an answer.
    callers: VecDeque<(TcpStream, Hello)>,
    timeout: Duration,
    deadline: Instant,
    /// The first difference from a peer's job.
    mismatch: Option<Error>,
}

impl Door {
    fn open(address: &str, timeout: Duration) -> Result<Self> {
        let listener =
            TcpListener::bind(address).and_then(|listener| listener.set_nonblocking(true).map(|()| listener));
        let listener =
            listener.map_err(|cause| Error::Cluster(format!("cannot listen on {address}: {cause}")))?;
        let ((introduced, introductions), deadline) = (mpsc::channel(), Instant::now() + timeout);
        Ok(Self {
            listener,
            introduced,
            introductions,
            callers: VecDeque::new(),
            timeout,
            deadline,
            mismatch: None,
        })
    }

    /// Lets callers in for a moment, and says whether there is time left.
    fn wait(&mut self) -> bool {
        while let Ok((stream, _)) = self.listener.accept() {
            // On a thread of its own, a stray caller that says nothing delays nobody.
            let introduced = self.introduced.clone();
            _ = thread::Builder::new().spawn(move || {
                let caller = stream.set_nonblocking(false).and_then(|()| Hello::read(&stream, PATIENCE));
                caller.map(|caller| introduced.send((stream, caller)))
            });
        }
        let first = self.introductions.recv_timeout(RETRY).ok();
        for (stream, caller) in first.into_iter().chain(self.introductions.try_iter()) {
            if caller.socket == Hello::LATER {
                self.deadline = Instant::now() + self.timeout;
            } else {
                self.callers.push_back((stream, caller));
            }
        }
        Instant::now() < self.deadline
    }

    /// A difference fails the run only once the other peers have come to hear of it, or have had a moment to.
    fn compare(&mut self, own: &Hello, peer: &Hello) {
        const GRACE: Duration = Duration::from_secs(2);
        if let (None, Err(mismatch)) = (&self.mismatch, own.check(peer)) {
            (self.mismatch, self.timeout) = (Some(mismatch), self.timeout.min(GRACE));
            self.deadline = Instant::now() + self.timeout;
        }
    }

    /// Calls until someone answers with a hello, or the time is up.
    fn call(&mut self, address: &str, hello: &Hello) -> io::Result<(TcpStream, Hello)> {
        loop {
            let left = self.deadline.saturating_duration_since(Instant::now()).max(RETRY);
            let called = hello.send_to(address, left.min(PATIENCE));
            match called.and_then(|stream| Hello::read(&stream, left).map(|answer| (stream, answer))) {
                Err(_) if self.wait() => {}
                outcome => return outcome,
            }
        }
    }
}

/// The sockets to each process but this one. Each process calls those before it.
pub(super) fn connect_all(cluster: &Cluster) -> Result<Vec<Option<Sockets>>> {
    let Cluster { addresses, process, workers, timeout, .. } = cluster;
    let shape = [
        ("version", env!("CARGO_PKG_VERSION").to_string()),
        ("protocol", PROTOCOL.to_string()),
        ("number of processes", addresses.len().to_string()),
        ("number of workers", workers.to_string()),
    ];
    let job = shape.map(|(name, value)| (name.to_string(), value)).into_iter().chain(cluster.job.clone());
    let hello = Hello { process: *process, socket: 0, job: job.collect() };
    let mut door = Door::open(&addresses[*process], *timeout)?;
    let sockets = meet_all(cluster, &hello, &mut door);
    door.mismatch.map_or(sockets, Err)
}

fn meet_all(cluster: &Cluster, hello: &Hello, door: &mut Door) -> Result<Vec<Option<Sockets>>> {
    let Cluster { addresses, process, timeout, .. } = cluster;
    let absent = |peer: usize, cause: &str| {
        Error::Cluster(format!(
            "process {peer} at {} did not come within {timeout:?}{cause}",
            addresses[peer]
        ))
    };
    let mut sockets: Vec<[Option<TcpStream>; 2]> = addresses.iter().map(|_| [None, None]).collect();

    for (peer, socket) in (0..*process).flat_map(|peer| [(peer, 0), (peer, 1)]) {
        let hello = Hello { socket, ..hello.clone() };
        let (stream, answer) =
            door.call(&addresses[peer], &hello).map_err(|e| absent(peer, &format!(" ({e})")))?;
        door.compare(&hello, &answer);
        if answer.process != peer {
            return Err(Error::Cluster(format!(
                "{} is process {}, not {peer}",
                addresses[peer], answer.process
            )));
        }
        sockets[peer][socket] = Some(stream);
    }

    while let Some(peer) =
        (process + 1..addresses.len()).find(|&peer| sockets[peer].iter().any(Option::is_none))
    {
        if door.callers.is_empty() && !door.wait() {
            return Err(absent(peer, ""));
        }
        if let Some((stream, caller)) = door.callers.pop_front()
            && hello.write(&stream).is_ok()
        {
            door.compare(hello, &caller);
            let place = sockets.get_mut(caller.process).and_then(|pair| pair.get_mut(caller.socket));
            match place.filter(|place| place.is_none() && caller.process > *process) {
                Some(place) => *place = Some(stream),
                None => {
                    return Err(Error::Cluster(format!("two processes have the index {}", caller.process)));
                }
            }
        }
    }
    Ok(sockets.into_iter().map(|[data, control]| Some([data?, control?])).collect())
}
