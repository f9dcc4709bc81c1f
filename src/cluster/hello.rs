//! What a process says first on each connection.

use std::io::{self, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, first_difference};

const MAGIC: &[u8; 16] = b"timely-windows\r\n";
const LONGEST_HELLO: u32 = 1 << 20;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Hello {
    pub process: usize,
    /// Which of the two connections this is.
    pub socket: usize,
    pub job: Vec<(String, String)>,
}

impl Hello {
    /// In place of a socket: the process is not ready yet.
    pub const LATER: usize = usize::MAX;

    /// Says it on a new connection to the first of the name's addresses that answers.
    pub fn send_to(&self, address: &str, patience: Duration) -> io::Result<TcpStream> {
        let mut streams = address.to_socket_addrs()?.map(|to| TcpStream::connect_timeout(&to, patience));
        let first = streams.next().unwrap_or_else(|| Err(io::Error::other("the name has no address")));
        let stream = first.or_else(|cause| streams.flatten().next().ok_or(cause))?;
        self.write(&stream).map(|()| stream)
    }

    pub fn write(&self, mut stream: &TcpStream) -> io::Result<()> {
        let body = postcard::to_stdvec(self).map_err(io::Error::other)?;
        stream.write_all(&[&MAGIC[..], &(body.len() as u32).to_le_bytes(), &body].concat())
    }

    pub fn read(mut stream: &TcpStream, patience: Duration) -> io::Result<Self> {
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

    pub fn check(&self, peer: &Self) -> Result<()> {
        let Some([name, theirs, ours]) = first_difference(&peer.job, &self.job) else { return Ok(()) };
        let peer = peer.process;
        Err(Error::Cluster(format!(
            "process {peer} runs another job: its {name} is {theirs}, but here it is {ours}"
        )))
    }
}
