//! Buckets of bounded relative width, cut from a float's own bits so that no logarithm is needed.

use super::{key_of, value_of};

const FRACTION_BITS: u32 = 52;

/// A bucket holds the floats that share a sign, an exponent and so many bits after the leading one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Buckets {
    pub bits: u32,
}

/// Buckets sort as their values do. 0 has the bucket 0 to itself, and each infinity has one too.
pub(super) type Bucket = i32;

impl Buckets {
    /// The middle of each is within `eps` of all that it holds.
    pub fn within(eps: f64) -> Self {
        Self { bits: (0..).find(|bits| 1.0 / f64::from(2u32 << bits) <= eps).unwrap_or(0) }
    }

    /// Below the normal floats the leading one moves right, and fewer bits are dropped.
    #[inline]
    pub fn of(self, key: i64) -> Bucket {
        let magnitude = key.unsigned_abs();
        let dropped = (magnitude | 1).ilog2().saturating_sub(self.bits).min(FRACTION_BITS - self.bits);
        let bucket = ((u64::from(dropped) << self.bits) + (magnitude >> dropped)) as Bucket;
        if key < 0 { -bucket } else { bucket }
    }

    /// Its least and greatest value.
    pub fn bounds(self, bucket: Bucket) -> [f64; 2] {
        let index = bucket.unsigned_abs();
        let dropped = (index >> self.bits).saturating_sub(1).min(FRACTION_BITS - self.bits);
        let least = i64::from(index - (dropped << self.bits)) << dropped;
        let greatest = (least + ((1 << dropped) - 1)).min(key_of(f64::INFINITY));
        if bucket < 0 { [-greatest, -least] } else { [least, greatest] }.map(value_of)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_buckets_middle_is_near_all_its_values_at_any_size() {
        for eps in [0.9, 0.3, 0.01, 1e-5] {
            let buckets = Buckets::within(eps);
            let sizes = std::iter::successors(Some(5e-324), |size: &f64| {
                size.is_finite().then(|| (size * 1.37).next_up())
            });
            for value in sizes.chain([0.0, f64::MAX]).flat_map(|size| [size, -size]) {
                let bucket = buckets.of(key_of(value));
                let [least, greatest] = buckets.bounds(bucket);
                assert!(least <= value && value <= greatest, "{value}");
                assert_eq!([least, greatest].map(|end| buckets.of(key_of(end))), [bucket; 2]);
                assert!(least == greatest || (greatest - least) / value.abs() <= 2.0 * eps, "{value}");
            }
        }
    }
}
