//! Watches one peer, and keeps its loss from timely's transport, which would panic.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::thread;
use std::time::Duration;

use timely::communication::allocator::zero_copy::stream::Stream;

use super::handshake::Sockets;
use crate::error::{Error, Result};

const ALIVE: u8 = 0;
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
}

/// As a `Stream`, it is the data connection.
pub(super) struct Link(Arc<Shared>);

impl Link {
    /// Starts to send heartbeats and to listen for them.
    pub fn watch(
        name: String,
        [data, control]: Sockets,
        timeout: Duration,
        on_loss: impl FnOnce(Error) + Send + 'static,
    ) -> Result<Self> {
        let cannot_watch = |cause: io::Error| Error::Cluster(format!("cannot watch a peer: {cause}"));
        control
            .set_read_timeout(Some(timeout))
            .and(control.set_write_timeout(Some(timeout)))
            .map_err(cannot_watch)?;
        let listening = control.try_clone().map_err(cannot_watch)?;
        let shared = Arc::new(Shared { data, control: Mutex::new(control), verdict: OnceLock::new() });

        let (beating, watching) = (Arc::downgrade(&shared), Arc::clone(&shared));
        // The peer's patience may be shorter than ours.
        let interval = (timeout / 4).min(Duration::from_millis(250));
        thread::Builder::new().spawn(move || beat(&beating, interval)).map_err(cannot_watch)?;
        let watch = move || {
            let verdict = listen(&listening, timeout).map_err(|fate| format!("{name} {fate}"));
            if let Err(message) = watching.verdict.get_or_init(|| verdict) {
                on_loss(Error::Cluster(message.clone()));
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
        if self.0.verdict.wait().is_err() {
            block_for_ever();
        }
    }
}

fn beat(shared: &Weak<Shared>, interval: Duration) {
    while let Some(shared) = shared.upgrade() {
        shared.say(&[ALIVE]);
        drop(shared);
        thread::sleep(interval);
    }
}

fn listen(control: &TcpStream, timeout: Duration) -> Result<(), String> {
    let mut bytes = io::BufReader::new(control).bytes();
    loop {
        match bytes.next() {
            Some(Ok(ALIVE)) => {}
            Some(Ok(FINISHED)) => return Ok(()),
            Some(Ok(_)) => {
                let reason: Vec<u8> =
                    bytes.map_while(io::Result::ok).take_while(|&byte| byte != ALIVE).take(4096).collect();
                return Err(format!("stopped: {}", String::from_utf8_lossy(&reason)));
            }
            Some(Err(cause)) if matches!(cause.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
                return Err(format!("has been silent for {timeout:?}"));
            }
            _ => return Err("has died".into()),
        }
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
                read => return read,
            }
        }
    }
}

impl Write for Link {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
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
        self.0.say(&[FINISHED]);
        if let Ok(control) = self.0.control.lock() {
            _ = control.shutdown(Shutdown::Write);
        }
        Ok(())
    }
}
