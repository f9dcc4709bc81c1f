//! Rows that wait on disk, in nameless temporary files. A file goes when all its rows have been read.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::rc::Rc;

use crate::files::failure::{Failure, Result};
use crate::files::transport::Batch;

#[derive(Default)]
pub struct Shelf {
    file: Option<Rc<File>>,
    /// Of that file.
    length: u64,
    /// In all files.
    waiting_bytes: u64,
    bytes: Vec<u8>,
}

/// Where some rows lie.
pub struct Ticket {
    file: Rc<File>,
    offset: u64,
    length: usize,
}

impl Shelf {
    pub fn put(&mut self, rows: &Batch) -> Result<Ticket> {
        self.try_put(rows).map_err(|cause| {
            Failure::Fault(format!(
                "cannot keep the rows that wait to be put in order in {} ({cause}); TMPDIR names another folder, and --memory keeps more in memory",
                std::env::temp_dir().display()
            ))
        })
    }

    fn try_put(&mut self, rows: &Batch) -> io::Result<Ticket> {
        /// Files grow with what waits, so that there are never many.
        const SHORTEST_FILE: u64 = 64 << 20;
        let file = match self.file.take().filter(|_| self.length < SHORTEST_FILE.max(self.waiting_bytes / 4))
        {
            Some(file) => file,
            None => {
                self.length = 0;
                Rc::new(tempfile::tempfile()?)
            }
        };
        self.bytes.clear();
        self.bytes = postcard::to_extend(rows, std::mem::take(&mut self.bytes)).map_err(io::Error::other)?;
        (&*file).seek(SeekFrom::Start(self.length))?;
        (&*file).write_all(&self.bytes)?;
        let ticket = Ticket { file: file.clone(), offset: self.length, length: self.bytes.len() };
        self.length += ticket.length as u64;
        self.waiting_bytes += ticket.length as u64;
        self.file = Some(file);
        Ok(ticket)
    }

    pub fn take(&mut self, Ticket { file, offset, length }: Ticket) -> Result<Batch> {
        self.waiting_bytes -= length as u64;
        self.bytes.resize(length, 0);
        let read = (&*file).seek(SeekFrom::Start(offset)).and_then(|_| (&*file).read_exact(&mut self.bytes));
        let rows = read.and_then(|()| postcard::from_bytes(&self.bytes).map_err(io::Error::other));
        rows.map_err(Failure::reading("a temporary file"))
    }
}
