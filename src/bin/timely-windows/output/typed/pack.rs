//! Packs answers as their columns' types, and refuses one that its type would change.

use timely_windows::{Binned, Counted, Estimate};

use super::packed::{MISSING, PRESENT, push_list, push_number, push_text, put_number};
use super::schema::{Type, decimals_of};
use crate::answers::{Amount, Cells, Kind, with_bounds};
use crate::output::grid::{Cell, Tile};
use crate::output::layout::{Column, DECIMAL_DIGITS};
use crate::output::text::{push_date_time, push_scaled, written};
use timely_windows::files::clock::Clock;
use timely_windows::files::columns::Text;

/// The first answer of a tile that its column cannot hold.
pub struct Misfit {
    /// Its index in the answers.
    pub row: usize,
    /// The answer, and what to do about it.
    pub complaint: String,
}

pub struct Packer {
    clock: Clock,
}

impl Packer {
    pub fn new(clock: &Clock) -> Self {
        Self { clock: *clock }
    }

    pub fn fill(&self, mut tile: Tile<'_>, column: &Column, cells: &Cells, keys: &[&Text]) -> Option<Misfit> {
        let (of, scale) = (Type::of(column.kind, &self.clock), column.kind.scale());
        match cells {
            Cells::Masked(cells, shown) => {
                return tile.fill_masked(column.names.len(), shown, &[MISSING], |tile| {
                    self.fill(tile, column, cells, keys)
                });
            }
            Cells::Times(times) => return self.fill_times(tile, column.kind, |row| Some(times[row])),
            Cells::OptionalTimes(times) => return self.fill_times(tile, column.kind, |row| times[row]),
            Cells::Integers(counts) => return fill_counts(tile, |row| counts[row].into()),
            Cells::WideIntegers(counts) => return fill_counts(tile, |row| counts[row]),
            Cells::Amounts(amounts) => return fill_amounts(tile, of, scale, |row| amounts[row].clone()),
            Cells::Floats(numbers) if of != Type::Float => {
                return fill_amounts(tile, of, scale, |row| numbers[row].map(Amount::Float));
            }
            Cells::Floats(numbers) => {
                tile.fill(0, numbers, |cell, number| put_number(cell.slot, number.map(f64::to_le_bytes)))
            }
            Cells::Key => tile.fill_keys(column.names.len(), keys, write_text),
            Cells::Nothing => tile.fill_with(column.names.len(), &[MISSING]),
            Cells::Texts(texts) => tile.fill(0, texts, |cell, text| write_text(cell, text)),
            Cells::Estimates(estimates) => (0..3).for_each(|part| {
                tile.fill(part, estimates, |cell, estimate| {
                    put_number(cell.slot, estimate.map(|estimate| with_bounds(estimate)[part].to_le_bytes()))
                })
            }),
            Cells::FloatLists(lists) => fill_lists(tile, lists, push_float),
            Cells::CountLists(lists) => fill_lists(tile, lists, push_counted),
            Cells::EstimateLists(lists) => fill_lists(tile, lists, push_estimated),
            Cells::WeightLists(lists) => fill_lists(tile, lists, push_weighed),
            Cells::BinLists(lists) => fill_lists(tile, lists, |item, bin| push_bin(item, bin, of)),
        }
        None
    }

    fn fill_times(&self, tile: Tile<'_>, kind: Kind, time: impl Fn(usize) -> Option<i64>) -> Option<Misfit> {
        let (unit_decimals, range) = match Type::of(kind, &self.clock) {
            Type::Microseconds => (6, "of microseconds; a text format holds any time"),
            Type::Nanoseconds => (9, "of nanoseconds, 1677 to 2262; --time-decimals 6 gives microseconds"),
            Type::Decimal { .. } => {
                return fill_checked(
                    tile,
                    time,
                    |&ticks| Some(i128::from(ticks).to_le_bytes()),
                    |_| String::new(),
                );
            }
            _ => return fill_checked(tile, time, |ticks| Some(ticks.to_le_bytes()), |_| String::new()),
        };
        let units_in_a_tick = 10i64.pow(unit_decimals - u32::from(decimals_of(&self.clock)));
        fill_checked(
            tile,
            time,
            |ticks| ticks.checked_mul(units_in_a_tick).map(i64::to_le_bytes),
            |ticks| {
                let time = written(push_date_time, self.clock.instant(ticks));
                format!("{time}, which is outside the range of a timestamp {range}")
            },
        )
    }
}

/// Packs each row's value as `pack` gives it. If it gives nothing, `complain` says why.
fn fill_checked<T, const N: usize>(
    mut tile: Tile<'_>,
    value: impl Fn(usize) -> Option<T>,
    pack: impl Fn(&T) -> Option<[u8; N]>,
    complain: impl FnOnce(T) -> String,
) -> Option<Misfit> {
    let mut first_misfit = None;
    tile.fill_rows(0, |cell, row| {
        let packed = value(row).map(|value| pack(&value));
        if packed == Some(None) {
            first_misfit.get_or_insert(row);
        }
        put_number(cell.slot, packed.flatten());
    });
    let row = first_misfit?;
    Some(Misfit { row, complaint: complain(value(row)?) })
}

const BEYOND_AN_INTEGER: &str = "which does not fit in a column of 64-bit integers";
const REMEDY: &str = "a text format, such as .csv or .jsonl, keeps every digit";

fn fill_counts(tile: Tile<'_>, count: impl Fn(usize) -> u128) -> Option<Misfit> {
    let pack = |count: &u128| i64::try_from(*count).ok().map(i64::to_le_bytes);
    fill_checked(
        tile,
        |row| Some(count(row)),
        pack,
        |count| format!("{count}, {BEYOND_AN_INTEGER}; {REMEDY}"),
    )
}

fn fill_amounts(
    tile: Tile<'_>,
    of: Type,
    scale: u8,
    amount: impl Fn(usize) -> Option<Amount>,
) -> Option<Misfit> {
    let complaint = |amount: Amount, why: &str| {
        let scaled = |units: String| written(|line, units| push_scaled(line, units, scale), &units);
        let amount = match amount {
            Amount::Float(number) => format!("{number:e}"),
            Amount::Units(units) => scaled(units.to_string()),
            Amount::Huge(units) => scaled(units.to_string()),
        };
        format!("{amount}, {why}; {REMEDY}")
    };
    match of {
        Type::Integer => {
            let pack = |amount: &Amount| i64::try_from(amount.units(0)?).ok().map(i64::to_le_bytes);
            fill_checked(tile, amount, pack, |amount| complaint(amount, BEYOND_AN_INTEGER))
        }
        Type::Decimal { .. } => {
            let fits = |units: &i128| units.unsigned_abs() < const { 10u128.pow(DECIMAL_DIGITS as u32) };
            let pack = |amount: &Amount| amount.units(scale).filter(fits).map(i128::to_le_bytes);
            let why = "which does not fit in a column of decimals";
            fill_checked(tile, amount, pack, |amount| complaint(amount, why))
        }
        _ => {
            let pack = |amount: &Amount| amount.exact_float().map(f64::to_le_bytes);
            let why = "which a column of floats would round, and only typed input gives a column of integers";
            fill_checked(tile, amount, pack, |amount| complaint(amount, why))
        }
    }
}

#[inline]
fn write_text(cell: Cell<'_>, text: &str) {
    const LONGEST_IN_A_SLOT: usize = 24;
    const START: usize = 1 + size_of::<u32>();
    if text.len() > LONGEST_IN_A_SLOT {
        return cell.write(|row| push_text(row, text));
    }
    cell.slot.put(0, [PRESENT]);
    cell.slot.put(1, (text.len() as u32).to_le_bytes());
    cell.slot.put_words(START, text.as_bytes(), |_, _| {});
    cell.slot.end_at(START + text.len());
}

fn fill_lists<T>(mut tile: Tile<'_>, lists: &[Vec<T>], push: impl Fn(&mut Vec<u8>, &T) + Copy) {
    tile.fill(0, lists, |cell, list| cell.write(|row| push_list(row, list, push)));
}

fn push_float(item: &mut Vec<u8>, number: &f64) {
    push_number(item, Some(number.to_le_bytes()));
}

/// It counts rows, so it is far below 2^63.
fn push_count(item: &mut Vec<u8>, count: u64) {
    push_number(item, Some(i64::try_from(count).unwrap_or(i64::MAX).to_le_bytes()));
}

fn push_counted(item: &mut Vec<u8>, counted: &Counted<Text>) {
    push_text(item, &counted.item);
    push_count(item, counted.count);
}

fn push_estimated(item: &mut Vec<u8>, counted: &Counted<Text, Estimate<u64>>) {
    push_text(item, &counted.item);
    with_bounds(counted.count).into_iter().for_each(|count| push_count(item, count));
}

fn push_weighed(item: &mut Vec<u8>, counted: &Counted<Text, f64>) {
    push_text(item, &counted.item);
    push_float(item, &counted.count);
}

fn push_bin(item: &mut Vec<u8>, bin: &Binned<Option<Estimate>>, of: Type) {
    for edge in [bin.from, bin.to] {
        push_number(item, edge.is_finite().then(|| edge.to_le_bytes()));
    }
    let Type::Structs([_, _, fields @ ..]) = of else { unreachable!("a bin starts with its edges") };
    for (part, (_, of)) in fields.iter().enumerate() {
        let number = bin.answer.map(|answer| with_bounds(answer)[part]);
        push_number(
            item,
            number.map(|number| {
                if *of == Type::Integer { (number as i64).to_le_bytes() } else { number.to_le_bytes() }
            }),
        );
    }
}
