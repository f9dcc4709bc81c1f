//! A stream of bytes, from pieces and into them.

use std::io::{self, Cursor, Read};

pub const PIECE_BYTES: usize = 256 << 10;

/// Appends the next piece to `buffer`, and says whether there was one. All but the last have one size, so
/// what an encoder makes of them cannot depend on how the bytes arrived.
pub fn read_piece(reader: &mut dyn Read, buffer: &mut Vec<u8>) -> io::Result<bool> {
    buffer.reserve(PIECE_BYTES);
    Ok(reader.take(PIECE_BYTES as u64).read_to_end(buffer)? > 0)
}

/// Reads pieces of any size, one after another.
pub struct Joined<I> {
    current: Cursor<Vec<u8>>,
    rest: I,
}

impl<I> Joined<I> {
    pub fn new(pieces: I) -> Self {
        Self { current: Cursor::default(), rest: pieces }
    }
}

impl<I: Iterator<Item = io::Result<Vec<u8>>>> Read for Joined<I> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.current.position() == self.current.get_ref().len() as u64 {
            let Some(piece) = self.rest.next() else { return Ok(0) };
            self.current = Cursor::new(piece?);
        }
        self.current.read(buffer)
    }
}
