//! An open output.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use timely_windows::files::failure::{Failure, Result};
use timely_windows::files::spool::{Mark, Spool};

use super::encoding::{Encoder, Encoding};
use super::typed::Field;

/// Takes the plain form of an output. Plain text is written at once.
pub struct Sink {
    name: String,
    way: Way,
}

enum Way {
    Plain(Box<dyn Write + Send>),
    Encoded(Encoder),
    Spooled(Box<Spool>, Option<Conversion>),
}

impl Sink {
    pub(super) fn new(
        name: String,
        out: Box<dyn Write + Send>,
        encoding: Option<Encoding>,
        fields: &[Field],
    ) -> io::Result<Self> {
        let way = match encoding {
            Some(encoding) => Way::Encoded(Encoder::start(encoding, fields.to_vec(), out)?),
            None => Way::Plain(out),
        };
        Ok(Self { name, way })
    }

    pub(super) fn spooled(name: String, spool: Spool, conversion: Option<Conversion>) -> Self {
        Self { name, way: Way::Spooled(Box::new(spool), conversion) }
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let written = match &mut self.way {
            Way::Plain(out) => out.write_all(bytes).and_then(|()| out.flush()),
            Way::Encoded(encoder) => encoder.write(bytes),
            Way::Spooled(spool, _) => spool.write(bytes),
        };
        written.map_err(Failure::writing(&self.name))
    }

    /// Waits until what is written would survive a loss of power. Only a spool has a mark.
    pub(super) fn mark(&mut self) -> Result<Option<Mark>> {
        let Way::Spooled(spool, _) = &mut self.way else { return Ok(None) };
        spool.mark().map(Some).map_err(Failure::writing(&self.name))
    }

    pub(super) fn close(self) -> Result<()> {
        let closed = match self.way {
            Way::Plain(_) => Ok(()),
            Way::Encoded(encoder) => encoder.finish(),
            Way::Spooled(spool, conversion) => finish(*spool, conversion),
        };
        closed.map_err(Failure::writing(&self.name))
    }
}

/// How a spool becomes its finished file, where the two differ.
pub struct Conversion {
    pub encoding: Encoding,
    pub fields: Vec<Field>,
    pub target: PathBuf,
}

/// The finished file has to be on disk before it has its name, or a loss of power could leave it cut short.
fn finish(mut spool: Spool, conversion: Option<Conversion>) -> io::Result<()> {
    let Some(Conversion { encoding, fields, target }) = conversion else { return spool.mark().map(drop) };
    let mut out = File::create(target)?;
    encoding.encode(&mut spool.into_reader()?, &fields, &mut out)?;
    out.sync_data()
}
