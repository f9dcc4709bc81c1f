//! The crate's only unsafe code.
//!
//! abomonation is unsound in general (RUSTSEC-2021-0120): it reads padding, trusts the pointers and
//! lengths that it is sent, and ignores alignment. Its `decode` also widens a reference to one byte
//! into one to the whole value, which Rust's aliasing rules do not allow. None of that happens here:
//!
//! - A [`Plain`] type is made of 64-bit numbers alone, so it has no padding and no pointer, and every
//!   pattern of bits is a value. The trait is sealed.
//! - Values are encoded one by one, never as a `Vec`, so no length comes from the wire.
//! - `decode` is never called. A plain value's encoding is its bytes, which are copied out unaligned.
//!
//! Foreign bytes therefore give wrong numbers at worst.

mod sealed {
    pub trait Sealed: abomonation::Abomonation {}
}

/// `u64`, `i64`, `f64`, `()`, and tuples of up to four of these or of such tuples.
#[diagnostic::on_unimplemented(message = "`{Self}` is not made of 64-bit numbers alone")]
pub trait Plain: sealed::Sealed + Copy + crate::Data {}

macro_rules! plain {
    ($($ty:ty $(where $($part:ident)+)?;)*) => {$(
        impl$(<$($part: Plain),+>)? sealed::Sealed for $ty {}
        impl$(<$($part: Plain),+>)? Plain for $ty {}
    )*};
}

plain! {
    u64; i64; f64; ();
    (A, B) where A B;
    (A, B, C) where A B C;
    (A, B, C, D) where A B C D;
}

pub(super) fn encode<R: Plain>(column: &[R], bytes: &mut Vec<u8>) {
    let start = bytes.len();
    bytes.resize(start + size_of_val(column), 0);
    for (value, mut room) in column.iter().zip(bytes[start..].chunks_exact_mut(size_of::<R>().max(1))) {
        // SAFETY: a plain value has no padding, so every byte that is read is initialised.
        unsafe { abomonation::encode(value, &mut room) }.expect("the room has the size of the value");
    }
}

/// Takes a column of `rows` values from the start of `bytes`, which need not be aligned.
pub(super) fn decode<R: Plain>(bytes: &mut &[u8], rows: usize) -> Vec<R> {
    let (column, rest) = bytes.split_at(rows * size_of::<R>());
    *bytes = rest;
    // SAFETY: `column` holds the bytes of `rows` values, and any bits are an `R`.
    (0..rows).map(|row| unsafe { column.as_ptr().cast::<R>().add(row).read_unaligned() }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_survive_a_buffer_that_is_not_aligned() {
        let records = [(1u64, (-2i64, 0.5f64), ()), (u64::MAX, (i64::MIN, f64::INFINITY), ())];
        let mut bytes = vec![0];
        encode(&records, &mut bytes);
        assert_eq!(bytes.len(), 1 + 2 * 24);
        assert_eq!(decode::<(u64, (i64, f64), ())>(&mut &bytes[1..], 2), records);
    }
}
