//! End-biased samples, after Estan and Naughton.
//!
//! When a basic window closes, each value gets a priority: its count on all sides together, over a random
//! fraction that is the value's own for ever. Those of the highest priority are kept, on all sides alike. The
//! first that is left out sets a threshold, and a value's chance to be kept was its count over that. Several
//! entries of one value share its fraction, so all are kept with the least of their chances, and the pairs
//! that they make are weighted by its inverse.

use std::collections::VecDeque;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

use super::Part;
use crate::estimate::Estimate;
use crate::hash;
use crate::summaries::sigmas;

/// Each of these ranges of hashes has its own threshold, so no answer depends on how shards share them.
const STRATA: usize = 32;
/// The low byte of a hash makes way for the side.
const SIDE: u64 = 0xff;
/// Sums of fractions are taken in these units, so that their order cannot show.
const UNIT: f64 = 4_096.0;

// What a part's sums and maxima hold. A value is in doubt if it had a chance to be left out.
const SEEN_PAIRS: usize = 0;
const UNSEEN_PAIRS: usize = 1;
const VARIANCE: usize = 2;
const WEIGHTS_IN_DOUBT: usize = 3;
const VALUES_IN_DOUBT: usize = 4;
const THRESHOLD: usize = 0;
const HIDDEN_PARTNER: usize = 1;

pub(super) fn stratum(hash: u64) -> usize {
    hash::pick(hash, STRATA)
}

/// How many of the values of one stratum and basic window are kept.
#[derive(Clone, Copy, Debug)]
pub(super) struct Quota {
    least: usize,
    share: f64,
    most: usize,
}

impl Quota {
    pub const ALL: Self = Self { least: usize::MAX, share: 1.0, most: usize::MAX };

    pub fn within(eps: f64) -> Self {
        let values = 1.0 / (eps * eps);
        Self {
            least: (values / STRATA as f64).ceil() as usize,
            share: values / 2_000.0,
            most: values.ceil() as usize,
        }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Entry {
    /// A value's hash, with a side.
    key: u64,
    pane: i64,
    count: u64,
    chance: f32,
    /// Set on one entry of each value that was kept while others were not.
    has_survived: bool,
}

/// What is known of the values that one stratum of a pane has left out.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Cut {
    pane: i64,
    stratum: u8,
    threshold: f64,
    /// The most pairs that one of them made within the pane.
    most_pairs: f64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Sample {
    /// The counts of the newest pane, by key.
    open: HashMap<u64, u64>,
    open_pane: i64,
    /// By hash, and then oldest first.
    kept: Vec<Entry>,
    cuts: VecDeque<Cut>,
    oldest: Option<i64>,
}

impl Sample {
    #[inline]
    pub fn add(&mut self, pane: i64, hash: u64, side: u8, quota: Quota) {
        if pane != self.open_pane {
            self.close(quota);
            self.open_pane = pane;
        }
        *self.open.entry(hash & !SIDE | u64::from(side)).or_default() += 1;
    }

    #[inline(never)]
    fn close(&mut self, quota: Quota) {
        if self.open.is_empty() {
            return;
        }
        let mut counts = Vec::from_iter(self.open.drain());
        counts.sort_unstable_by_key(|(key, _)| *key);
        counts.chunk_by(|a, b| stratum(a.0) == stratum(b.0)).for_each(|counts| self.keep_some(counts, quota));
        self.kept.sort_by_key(|entry| entry.key & !SIDE);
        self.oldest.get_or_insert(self.open_pane);
    }

    fn keep_some(&mut self, counts: &[(u64, u64)], quota: Quota) {
        let values = || counts.chunk_by(|a, b| a.0 ^ b.0 <= SIDE);
        let total = |sides: &[(u64, u64)]| sides.iter().map(|(_, count)| count).sum::<u64>() as f64;
        let fraction = |key: u64| ((hash::mix(key & !SIDE, 0) >> 11) + 1) as f64 / (1u64 << 53) as f64;
        let priorities = Vec::from_iter(values().map(|sides| total(sides) / fraction(sides[0].0)));
        let room = ((priorities.len() as f64 * quota.share) as usize).min(quota.most).max(quota.least);
        let mut threshold = 0.0;
        if room < priorities.len() {
            threshold = *priorities.clone().select_nth_unstable_by(room, |a, b| b.total_cmp(a)).1;
            let left_out = values().zip(&priorities).filter(|(_, priority)| **priority <= threshold);
            let pairs = left_out.map(|(sides, _)| sides.iter().map(|(_, count)| *count as f64).product());
            let (pane, stratum) = (self.open_pane, stratum(counts[0].0) as u8);
            self.cuts.push_back(Cut { pane, stratum, threshold, most_pairs: pairs.fold(0.0, f64::max) });
        }
        for (sides, _) in values().zip(priorities).filter(|(_, priority)| *priority > threshold) {
            let (pane, chance) = (self.open_pane, (total(sides) / threshold).min(1.0) as f32);
            let entry = |(index, &(key, count))| Entry {
                key,
                pane,
                count,
                chance,
                has_survived: index == 0 && threshold > 0.0,
            };
            self.kept.extend(sides.iter().enumerate().map(entry));
        }
    }

    /// A refresh follows, so the newest pane closes.
    pub fn expire(&mut self, before: i64, quota: Quota) {
        self.close(quota);
        while self.cuts.pop_front_if(|cut| cut.pane < before).is_some() {}
        if self.oldest.is_some_and(|oldest| oldest < before) {
            self.kept.retain(|entry| entry.pane >= before);
            self.oldest = self.kept.iter().map(|entry| entry.pane).min();
        }
    }

    pub fn add_to(&self, part: &mut Part) {
        let (mut closings, mut partners) = ([0; STRATA], [0.0; STRATA]);
        for &Cut { stratum, threshold, most_pairs, .. } in &self.cuts {
            closings[usize::from(stratum)] += 1;
            // A value that is left out whole is its own partner.
            partners[usize::from(stratum)] += most_pairs / threshold;
            part.maxima[THRESHOLD] = part.maxima[THRESHOLD].max(threshold.ceil() as i128);
        }
        part.maxima[HIDDEN_PARTNER] = partners.into_iter().fold(0.0, f64::max).ceil() as i128;
        let mut totals: SmallVec<[u64; 4]> = smallvec![0; part.sides.len()];
        for entries in self.kept.chunk_by(|a, b| a.key ^ b.key <= SIDE) {
            totals.fill(0);
            entries.iter().for_each(|entry| totals[(entry.key & SIDE) as usize] += entry.count);
            if entries.iter().filter(|entry| entry.has_survived).count() < closings[stratum(entries[0].key)] {
                let without = |side: usize| {
                    product(totals[..side].iter().chain(&totals[side + 1..]).filter(|total| **total > 0))
                };
                part.maxima[HIDDEN_PARTNER] =
                    (0..totals.len()).map(without).fold(part.maxima[HIDDEN_PARTNER], i128::max);
            }
            add_value(entries, &totals, part);
        }
    }
}

fn product<'a>(factors: impl Iterator<Item = &'a u64>) -> i128 {
    factors.fold(1, |product, factor| product.saturating_mul((*factor).into()))
}

fn add_value(entries: &[Entry], totals: &[u64], Part { sides, sums, .. }: &mut Part) {
    let mut add = |index: usize, amount: i128| sums[index] = sums[index].saturating_add(amount);
    let (pairs, least) =
        (product(totals.iter()), entries.iter().map(|entry| entry.chance).fold(1.0, f32::min));
    add(SEEN_PAIRS, pairs);
    if least == 1.0 {
        return;
    }
    add(WEIGHTS_IN_DOUBT, (UNIT / f64::from(least)) as i64 as i128);
    add(VALUES_IN_DOUBT, 1);
    for (side, &total) in sides.iter_mut().zip(totals).filter(|(_, total)| **total > 0) {
        (side.distinct, side.sampled) = (side.distinct + 1, side.sampled + total);
    }
    if pairs == 0 {
        return;
    }
    // From the likeliest entry on, each adds the pairs of which it is the least likely.
    let mut by_chance = SmallVec::<[Entry; 16]>::from_slice(entries);
    by_chance.sort_by(|a, b| b.chance.total_cmp(&a.chance));
    let mut so_far: SmallVec<[f64; 4]> = smallvec![0.0; totals.len()];
    let (mut seen, mut unseen, mut variance) = (0.0, 0.0, 0.0);
    for Entry { key, count, chance, .. } in by_chance {
        so_far[(key & SIDE) as usize] += count as f64;
        let (added, weight) = (so_far.iter().product::<f64>() - seen, 1.0 / f64::from(chance));
        variance += added * weight * (added * (weight - 1.0) + 2.0 * unseen);
        (seen, unseen) = (seen + added, unseen + added * (weight - 1.0));
    }
    add(UNSEEN_PAIRS, (unseen * UNIT).round() as i128);
    add(VARIANCE, (variance * UNIT).ceil() as i128);
}

/// The estimate from the total of all parts.
///
/// A sample that has missed its largest terms has too low a variance as well. So the upper bound is the size at
/// which the estimate would be that far off, if the difference came in terms as large as any that could have been
/// missed: those of a value in doubt or left out, or of a lone record that would have been the partner of a frequent value.
pub(super) fn conclude(Part { sides, sums, maxima }: &Part, confidence: f64) -> Estimate<i128> {
    if maxima[THRESHOLD] == 0 {
        return Estimate::exact(sums[SEEN_PAIRS]);
    }
    let (unseen, variance) = (sums[UNSEEN_PAIRS] as f64 / UNIT, sums[VARIANCE] as f64 / UNIT);
    let weight = sums[WEIGHTS_IN_DOUBT] as f64 / UNIT / sums[VALUES_IN_DOUBT].max(1) as f64;
    let usual: f64 =
        sides.iter().map(|side| (side.sampled as f64 / side.distinct.max(1) as f64).max(1.0)).product();
    let of_partner = maxima[HIDDEN_PARTNER].max(1) as f64 * maxima[THRESHOLD] as f64;
    let term = (variance / unseen.max(1.0)).max(usual * weight).max(of_partner);
    let z = sigmas(confidence);
    let above = z * z * term / 2.0 + z * (variance + z * z * term * term / 4.0).sqrt();
    let bounds = Estimate::new(
        unseen.round(),
        (unseen - z * variance.sqrt()).max(0.0),
        (unseen + above).ceil(),
        confidence,
    );
    bounds.map(|unseen| sums[SEEN_PAIRS].saturating_add(unseen as i128))
}
