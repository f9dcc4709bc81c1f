//! A log in memory, in order of time.

use std::collections::HashMap;
use std::ops::Range;

use timely_windows::internal::Column;

use timely_windows::files::columns::{Fields, Rows, Text};
use timely_windows::files::transport::Batch;

/// One side's rows. Each key is in the dictionary once.
pub fn sorted(batches: Vec<Rows>) -> Rows {
    let (mut all, mut codes) = (Rows::default(), HashMap::<Text, u32>::new());
    for batch in batches {
        all.fields.extend_from(&batch.fields, 0..batch.times.len());
        let recode = |key: Text| {
            let next = codes.len() as u32;
            *codes.entry(key).or_insert_with_key(|key| {
                all.dictionary.push(key.clone());
                next
            })
        };
        let new_codes: Vec<u32> = batch.dictionary.into_iter().map(recode).collect();
        all.codes.extend(batch.codes.iter().map(|&code| new_codes[code as usize]));
        all.times.extend(batch.times);
        all.orders.extend(batch.orders);
    }
    let mut order: Vec<u32> = (0..all.times.len() as u32).collect();
    order.sort_by_key(|&row| (all.times[row as usize], all.orders[row as usize]));
    let order = [order];
    Rows {
        times: all.times.deal(&order).remove(0),
        orders: all.orders.deal(&order).remove(0),
        codes: all.codes.deal(&order).remove(0),
        fields: all.fields.deal(&order).remove(0),
        dictionary: all.dictionary,
    }
}

/// The rows of a stretch of time.
pub struct Slice {
    pub times: Range<i64>,
    /// One for each side.
    pub batches: Vec<Batch>,
}

/// Cuts sorted sides into slices of about `rows` rows a side. Rows of one time stay together.
pub fn slices(sides: &[Rows], rows: usize) -> Vec<Slice> {
    let (mut slices, mut done) = (Vec::new(), vec![0; sides.len()]);
    loop {
        let rests = || sides.iter().zip(&done).map(|(side, &done)| &side.times[done..]);
        let Some(&start) = rests().filter_map(<[i64]>::first).min() else { return slices };
        let last =
            rests().filter_map(|times| times.get(rows)).min().or(rests().filter_map(<[i64]>::last).max());
        let end = last.map_or(start, |last| *last) + 1;
        let take = |(side, done): (&Rows, &mut usize)| {
            let until = side.times.partition_point(|time| *time < end);
            part(side, std::mem::replace(done, until)..until)
        };
        slices.push(Slice { times: start..end, batches: sides.iter().zip(&mut done).map(take).collect() });
    }
}

fn part(side: &Rows, rows: Range<usize>) -> Batch {
    let (mut dictionary, mut new_codes, mut fields) = (Vec::new(), HashMap::new(), Fields::default());
    let recode = |code: &u32| {
        *new_codes.entry(*code).or_insert_with(|| {
            dictionary.push(side.dictionary[*code as usize].clone());
            dictionary.len() as u32 - 1
        })
    };
    let codes = side.codes[rows.clone()].iter().map(recode).collect();
    fields.extend_from(&side.fields, rows.clone());
    Rows {
        times: side.times[rows.clone()].into(),
        orders: side.orders[rows].into(),
        dictionary,
        codes,
        fields,
    }
    .into()
}

/// The key with the most rows, and of equals the first as text.
pub fn busiest_key(sides: &[Rows]) -> Text {
    let mut counts = HashMap::<&Text, usize>::new();
    for side in sides {
        side.codes.iter().for_each(|&code| *counts.entry(&side.dictionary[code as usize]).or_default() += 1);
    }
    let busiest = counts.into_iter().min_by_key(|&(key, count)| (std::cmp::Reverse(count), key));
    busiest.map_or_else(Text::default, |(key, _)| key.clone())
}
