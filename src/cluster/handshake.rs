//! Connects every pair of processes, and checks that they run the same job.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream, ToSocketAddrs};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::Cluster;
use crate::error::{Error, Result, first_difference};

const MAGIC: &[u8; 16] = b"timely-windows\r\n";
/// Rises when builds of one version cannot work together.
const PROTOCOL: u32 = 2;
const LONGEST_HELLO: u32 = 1 << 20;
const RETRY: Duration = Duration::from_millis(10);
/// How long a caller has to introduce itself.
const PATIENCE: Duration = Duration::from_secs(5);

/// The two connections to a peer: one for timely's data, and one for heartbeats.
pub(super) type Sockets = [TcpStream; 2];

#[derive(Clone, Serialize, Deserialize)]
struct Hello {
    process: usize,
    /// Which of the two connections this is.
    socket: usize,
    job: Vec<(String, String)>,
}

impl Hello {
    fn write(&self, mut stream: &TcpStream) -> io::Result<()> {
        let body = postcard::to_stdvec(self).map_err(io::Error::other)?;
        stream.write_all(&[&MAGIC[..], &(body.len() as u32).to_le_bytes(), &body].concat())
    }

    fn read(mut stream: &TcpStream, patience: Duration) -> io::Result<Self> {
        stream.set_read_timeout(Some(patience))?;
        let (mut magic, mut length) = ([0; MAGIC.len()], [0; 4]);
        stream.read_exact(&mut magic)?;
        stream.read_exact(&mut length)?;
        if magic != *MAGIC || u32::from_le_bytes(length) > LONGEST_HELLO {
            return Err(io::Error::other("something else listens there"));
        }
        let mut body = vec![0; u32::from_le_bytes(length) as usize];
        stream.read_exact(&mut body)?;
        stream.set_read_timeout(None)?;
        stream.set_nodelay(true)?;
        postcard::from_bytes(&body).map_err(io::Error::other)
    }

    fn check(&self, peer: &Self) -> Result<()> {
        let Some([name, theirs, ours]) = first_difference(&peer.job, &self.job) else { return Ok(()) };
        let peer = peer.process;
        Err(Error::Cluster(format!(
            "process {peer} runs another job: its {name} is {theirs}, but here it is {ours}"
        )))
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
    let deadline = Instant::now() + *timeout;
    let absent = |peer: usize, cause: &str| {
        Error::Cluster(format!(
            "process {peer} at {} did not come within {timeout:?}{cause}",
            addresses[peer]
        ))
    };

    let own = &addresses[*process];
    let listener =
        TcpListener::bind(own).and_then(|listener| listener.set_nonblocking(true).map(|()| listener));
    let listener = listener.map_err(|cause| Error::Cluster(format!("cannot listen on {own}: {cause}")))?;
    let mut sockets: Vec<[Option<TcpStream>; 2]> = addresses.iter().map(|_| [None, None]).collect();

    for (peer, socket) in (0..*process).flat_map(|peer| [(peer, 0), (peer, 1)]) {
        let hello = Hello { socket, ..hello.clone() };
        let (stream, answer) =
            call(&addresses[peer], &hello, deadline).map_err(|e| absent(peer, &format!(" ({e})")))?;
        hello.check(&answer)?;
        if answer.process != peer {
            return Err(Error::Cluster(format!(
                "{} is process {}, not {peer}",
                addresses[peer], answer.process
            )));
        }
        sockets[peer][socket] = Some(stream);
    }

    let (introduced, callers) = mpsc::channel();
    while let Some(peer) =
        (process + 1..addresses.len()).find(|&peer| sockets[peer].iter().any(Option::is_none))
    {
        if Instant::now() > deadline {
            return Err(absent(peer, ""));
        }
        if let Ok((stream, _)) = listener.accept() {
            // On a thread of its own, a stray caller that says nothing delays nobody.
            let introduced = introduced.clone();
            _ = thread::Builder::new().spawn(move || {
                let caller = stream.set_nonblocking(false).and_then(|()| Hello::read(&stream, PATIENCE));
                caller.map(|caller| introduced.send((stream, caller)))
            });
        }
        if let Ok((stream, caller)) = callers.recv_timeout(RETRY)
            && hello.write(&stream).is_ok()
        {
            hello.check(&caller)?;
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

/// Calls until someone answers with a hello, or the deadline passes.
fn call(address: &str, hello: &Hello, deadline: Instant) -> io::Result<(TcpStream, Hello)> {
    let attempt = || {
        let left = deadline.saturating_duration_since(Instant::now()).max(RETRY);
        let mut streams =
            address.to_socket_addrs()?.map(|to| TcpStream::connect_timeout(&to, left.min(PATIENCE)));
        let first = streams.next().unwrap_or_else(|| Err(io::Error::other("the name has no address")));
        let stream = first.or_else(|cause| streams.flatten().next().ok_or(cause))?;
        hello.write(&stream)?;
        Hello::read(&stream, left).map(|answer| (stream, answer))
    };
    loop {
        match attempt() {
            Err(_) if Instant::now() < deadline => thread::sleep(RETRY),
            outcome => return outcome,
        }
    }
}
