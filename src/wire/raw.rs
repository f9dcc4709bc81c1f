//! The crate's only unsafe code.
//!
//! abomonation is unsound in general (RUSTSEC-2021-0120): it reads padding, trusts the pointers and
//! lengths that it is sent, and ignores alignment. None of that can happen here:
//!
//! - A [`Plain`] type is made of 64-bit numbers alone, so it has no padding and no pointer, and every
//!   pattern of bits is a value. The trait is sealed.
//! - Records are encoded one by one, never as a `Vec`, so no length comes from the wire.
//! - Each is decoded from a buffer that is aligned for it.
//!
//! Foreign bytes therefore give wrong numbers at worst.

use std::io::Write;

use abomonation::Abomonation;

mod sealed {
    pub trait Sealed: abomonation::Abomonation {}
}

/// `u64`, `i64`, `f64`, `()`, and tuples of up to four of these or of such tuples.
#[diagnostic::on_unimplemented(message = "`{Self}` is not made of 64-bit numbers alone")]
pub trait Plain: sealed::Sealed + Copy + Send + 'static {}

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

#[inline]
pub(super) fn encode<R: Plain + Abomonation>(record: &R, writer: &mut impl Write) {
    // SAFETY: a plain record has no padding, so every byte that is read is initialised.
    unsafe { abomonation::encode(record, writer) }.expect("timely has reserved room for the message");
}

/// The records in `bytes`, which need not be aligned. `R` must not be empty.
pub(super) fn decode<R: Plain>(bytes: &[u8]) -> impl Iterator<Item = R> {
    let mut words = vec![0u64; size_of::<R>() / 8];
    bytes.chunks_exact(size_of::<R>()).filter_map(move |record| {
        // SAFETY: any `u64` can be seen as bytes, and any bytes as a `u64`.
        let (_, aligned, _) = unsafe { words.align_to_mut::<u8>() };
        aligned.copy_from_slice(record);
        // SAFETY: the buffer has the size of `R` and at least its alignment, and any bits are an `R`.
        unsafe { abomonation::decode::<R>(aligned) }.map(|(record, _)| *record)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_survive_a_buffer_that_is_not_aligned() {
        let records = [(1u64, (-2i64, 0.5f64), ()), (u64::MAX, (i64::MIN, f64::INFINITY), ())];
        let mut bytes = vec![0];
        records.iter().for_each(|record| encode(record, &mut bytes));
        assert_eq!(bytes.len(), 1 + 2 * 24);
        assert_eq!(decode::<(u64, (i64, f64), ())>(&bytes[1..]).collect::<Vec<_>>(), records);
    }
}
