//! Watches one peer, and keeps its loss from timely's transport, which would panic.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::thread;
use std::time::{Duration, Instant};

use timely::communication::allocator::zero_copy::stream::Stream;

use super::Cluster;
use super::handshake::Sockets;
use crate::error::{Error, Result};

/// Followed by how many bytes have been sent on the data connection.
const ALIVE: u8 = 0;
/// The same, for the last time.
const FINISHED: u8 = 1;
/// Followed by the reason, up to the next heartbeat.
const FAILED: u8 = 2;

pub(super) fn block_for_ever() -> ! {
    loop {
        thread::park();
    }
}

struct Shared {
    data: TcpStream,
    control: Mutex<TcpStream>,
    sent: AtomicU64,
    received: AtomicU64,
    /// Whether the data connection has ended or failed.
    is_closed: AtomicBool,
    /// Whether the peer finished, or else what became of it.
    verdict: OnceLock<Result<(), String>>,
}

impl Shared {
    fn say(&self, message: &[u8]) {
        if let Ok(mut control) = self.control.lock() {
            // The watcher notices a dead peer, and reports it once.
            _ = control.write_all(message);
        }
    }

    fn say_with_count(&self, kind: u8) {
        self.say(&[&[kind][..], &self.sent.load(Relaxed).to_le_bytes()].concat());
    }
}

/// As a `Stream`, it is the data connection.
pub(super) struct Link(Arc<Shared>);

impl Link {
    /// Starts to send heartbeats and to listen for them.
    pub fn watch(
        name: String,
        [data, control]: Sockets,
        cluster: &Cluster,
        on_loss: impl FnOnce(Error) + Send + 'static,
    ) -> Result<Self> {
        let (timeout, interval) = (cluster.timeout, cluster.heartbeat_interval());
        let cannot_watch = |cause: io::Error| Error::Cluster(format!("cannot watch a peer: {cause}"));
        control
            .set_read_timeout(Some(timeout))
            .and(control.set_write_timeout(Some(timeout)))
            .map_err(cannot_watch)?;
        let listening = control.try_clone().map_err(cannot_watch)?;
        let shared = Arc::new(Shared {
            data,
            control: Mutex::new(control),
            sent: AtomicU64::new(0),
            received: AtomicU64::new(0),
            is_closed: AtomicBool::new(false),
            verdict: OnceLock::new(),
        });

        let (beating, watching) = (Arc::downgrade(&shared), Arc::clone(&shared));
        thread::Builder::new().spawn(move || beat(&beating, interval)).map_err(cannot_watch)?;
        let watch = move || {
            let verdict = listen(&listening, &watching, timeout).map_err(|fate| format!("{name} {fate}"));
            match watching.verdict.get_or_init(|| verdict) {
                // All has come, so the reader need not wait for the end, which may be lost.
                Ok(()) => _ = watching.data.shutdown(Shutdown::Read),
                Err(message) => on_loss(Error::Cluster(message.clone())),
            }
            // Unread heartbeats would make the system reset the connection when this process ends.
            _ = io::copy(&mut &listening, &mut io::sink());
        };
        thread::Builder::new().spawn(watch).map_err(cannot_watch)?;
        Ok(Self(shared))
    }

    pub fn data(&self) -> Self {
        Self(Arc::clone(&self.0))
    }

    pub fn report_failure(&self, reason: &str) {
        self.0.say(&[&[FAILED], reason.as_bytes(), &[ALIVE]].concat());
    }

    pub fn wait_until_finished(&self) -> Result<()> {
        self.0.verdict.wait().clone().map_err(Error::Cluster)
    }

    /// After the data connection has ended or broken: returns only if the peer had finished.
    fn outlive(&self) {
        self.0.is_closed.store(true, Relaxed);
        if self.0.verdict.wait().is_err() {
            block_for_ever();
        }
    }
}

fn beat(shared: &Weak<Shared>, interval: Duration) {
    while let Some(shared) = shared.upgrade() {
        shared.say_with_count(ALIVE);
        drop(shared);
        thread::sleep(interval);
    }
}

/// Returns when the peer has finished and all its data has come, or else says what became of it.
fn listen(control: &TcpStream, shared: &Shared, timeout: Duration) -> Result<(), String> {
    let fate = |cause: io::Error| match cause.kind() {
        ErrorKind::WouldBlock | ErrorKind::TimedOut => format!("has been silent for {timeout:?}"),
        _ => "has died".into(),
    };
    let (mut control, mut data) = (io::BufReader::new(control), DataWatch::new(shared, timeout));
    loop {
        let (mut kind, mut count) = ([0], [0; 8]);
        control.read_exact(&mut kind).map_err(fate)?;
        if kind == [FAILED] {
            let reason = control.bytes().map_while(io::Result::ok).take_while(|&byte| byte != ALIVE);
            return Err(format!("stopped: {}", String::from_utf8_lossy(&Vec::from_iter(reason.take(4096)))));
        }
        control.read_exact(&mut count).map_err(fate)?;
        let sent = u64::from_le_bytes(count);
        if kind == [FINISHED] {
            while shared.received.load(Relaxed) < sent {
                data.check(sent)?;
                thread::sleep(Duration::from_millis(1));
            }
            return Ok(());
        }
        data.check(sent)?;
    }
}

/// Notices a data connection that is cut or stuck while heartbeats go on.
struct DataWatch<'a> {
    shared: &'a Shared,
    timeout: Duration,
    received: u64,
    last_well: Instant,
}

impl<'a> DataWatch<'a> {
    fn new(shared: &'a Shared, timeout: Duration) -> Self {
        Self { shared, timeout, received: 0, last_well: Instant::now() }
    }

    /// `sent` is the count that the peer has named.
    fn check(&mut self, sent: u64) -> Result<(), String> {
        let received = self.shared.received.load(Relaxed);
        let is_up_to_date = received >= sent && !self.shared.is_closed.load(Relaxed);
        if std::mem::replace(&mut self.received, received) < received || is_up_to_date {
            self.last_well = Instant::now();
        } else if self.last_well.elapsed() > self.timeout {
            return Err(format!("is alive, but its data connection has been lost for {:?}", self.timeout));
        }
        Ok(())
    }
}

impl Read for Link {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match (&self.0.data).read(buffer) {
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                Ok(0) | Err(_) => {
                    self.outlive();
                    return Ok(0);
                }
                Ok(length) => {
                    self.0.received.fetch_add(length as u64, Relaxed);
                    return Ok(length);
                }
            }
        }
    }
}

impl Write for Link {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.sent.fetch_add(bytes.len() as u64, Relaxed);
        if (&self.0.data).write_all(bytes).is_err() {
            self.outlive();
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Link {
    fn try_clone(&self) -> io::Result<Self> {
        Ok(self.data())
    }

    fn set_nonblocking(&self, nonblocking: bool) -> io::Result<()> {
        self.0.data.set_nonblocking(nonblocking)
    }

    /// timely calls this once every worker here is done and all their data is sent.
    fn shutdown(&self, how: Shutdown) -> io::Result<()> {
        _ = self.0.data.shutdown(how);
        self.0.say_with_count(FINISHED);
        if let Ok(control) = self.0.control.lock() {
            _ = control.shutdown(Shutdown::Write);
        }
        Ok(())
    }
}
