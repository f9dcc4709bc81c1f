//! Gives each of a sheet's keys a code, so that a key is copied once and not for each row.

use std::hash::BuildHasher;
use std::sync::LazyLock;

use foldhash::quality::RandomState;

use crate::files::columns::{Text, join_key};
use crate::files::input::cells::{Cells, Place, bytes_at};
use crate::files::input::sheet::Column;
use crate::files::input::typed::{Typed, Values};

pub struct Keys {
    pub dictionary: Vec<Text>,
    pub codes: Vec<u32>,
}

/// The keys that are made of those of several columns, or of none.
pub fn of_parts(mut parts: Vec<Keys>, rows: usize) -> Keys {
    match parts.len() {
        0 => Keys { dictionary: vec![Text::default()], codes: vec![0; rows] },
        1 => parts.remove(0),
        _ => joined(&parts),
    }
}

pub fn of_column(column: &Column) -> Keys {
    let texts = |cells: &Cells| cells.iter().map(Text::new).collect();
    let of_cells = |cells: &Cells| {
        let Coding { codes, firsts } = code_cells(cells);
        Keys { dictionary: firsts.iter().map(|&row| Text::new(cells.get(row as usize))).collect(), codes }
    };
    match column {
        Column::Text(cells) => of_cells(cells),
        Column::Coded { dictionary, codes } => Keys { dictionary: texts(dictionary), codes: codes.clone() },
        Column::Typed(Typed { values: Values::Digits(_), .. }) => of_cells(&column.cells()),
        Column::Typed(typed) => {
            let Coding { codes, firsts } = code_values(typed);
            Keys { dictionary: texts(&typed.texts(&mut firsts.iter().map(|&row| row as usize))), codes }
        }
    }
}

fn joined(parts: &[Keys]) -> Keys {
    let mut coding = Coding { codes: parts[0].codes.clone(), firsts: Vec::new() };
    for part in &parts[1..] {
        let pair = |(&before, &code): (&u32, &u32)| u128::from(before) << 32 | u128::from(code);
        coding = code(coding.codes.iter().zip(&part.codes).map(pair));
    }
    let key = |&row: &u32| {
        join_key(parts.iter().map(|part| &part.dictionary[part.codes[row as usize] as usize][..]))
    };
    Keys { dictionary: coding.firsts.iter().map(key).collect(), codes: coding.codes }
}

/// A secret of this run, so that keys cannot be prepared to collide.
static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::default);

/// A short text is its own word, with its length in the last byte. A longer one has its hash there.
fn code_cells(cells: &Cells) -> Coding {
    const LONGEST: usize = 15;
    const IS_HASH: u128 = 0xff << 120;
    const MASKS: [u128; LONGEST + 1] = {
        let (mut masks, mut length) = ([0; LONGEST + 1], 0);
        while length <= LONGEST {
            masks[length] = (1 << (8 * length)) - 1;
            length += 1;
        }
        masks
    };
    let (text, places, hasher) = (cells.text.as_bytes(), &cells.places[..], &*HASHER);
    let word = |place: &Place| match place.len() {
        length @ 0..=LONGEST => {
            u128::from_le_bytes(bytes_at(text, place.start as usize)) & MASKS[length]
                | (length as u128) << 120
        }
        _ => IS_HASH | u128::from(hasher.hash_one(&text[place.range()])),
    };
    let coding = code(places.iter().map(word));
    let has_its_first = |(place, &code): (&Place, &u32)| {
        place.len() <= LONGEST
            || text[place.range()] == text[places[coding.firsts[code as usize] as usize].range()]
    };
    if coding.firsts.iter().all(|&row| places[row as usize].len() <= LONGEST)
        || places.iter().zip(&coding.codes).all(has_its_first)
    {
        return coding;
    }
    // Two texts have one hash. A code for each row is always right.
    let rows: Vec<u32> = (0..places.len() as u32).collect();
    Coding { codes: rows.clone(), firsts: rows }
}

fn code_values(typed: &Typed) -> Coding {
    /// It has 39 digits, which no value has.
    const NULL: u128 = i128::MIN as u128;
    let word = |row: usize| match &typed.values {
        Values::Floats(floats) if !typed.is_null(row) => floats[row].to_bits().into(),
        _ => typed.count(row).map_or(NULL, |count| count as u128),
    };
    code((0..typed.len()).map(word))
}

struct Coding {
    codes: Vec<u32>,
    /// The first row that has each code.
    firsts: Vec<u32>,
}

/// Rows get the same code if they have the same word.
fn code(words: impl ExactSizeIterator<Item = u128>) -> Coding {
    const FREE: u32 = u32::MAX;
    // With room for every row to be new, the table never grows and is at most a third full.
    let mut slots = vec![FREE; (3 * words.len()).next_power_of_two()];
    let mask = slots.len() - 1;
    let seeds = [0u8, 1].map(|index| HASHER.hash_one(index));
    let (mut known, mut codes) = (vec![0; words.len()], vec![0; words.len()]);
    let mut firsts = Vec::new();
    for (row, (code, word)) in codes.iter_mut().zip(words).enumerate() {
        let mut slot = scramble(word, seeds);
        *code = loop {
            let code = &mut slots[slot & mask];
            match known.get(*code as usize) {
                Some(other) if *other == word => break *code,
                Some(_) => slot += 1,
                None => {
                    *code = firsts.len() as u32;
                    known[firsts.len()] = word;
                    firsts.push(row as u32);
                    break *code;
                }
            }
        };
    }
    Coding { codes, firsts }
}

#[inline]
fn scramble(word: u128, [low_seed, high_seed]: [u64; 2]) -> usize {
    let product = u128::from(word as u64 ^ low_seed) * u128::from((word >> 64) as u64 ^ high_seed);
    ((product as u64 ^ (product >> 64) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::files::input::typed::Unit;
    use crate::files::testing::garbled;

    #[test]
    fn each_row_gets_its_own_key_and_each_key_one_code() {
        let texts =
            Column::Text(Cells::written(garbled(&["a", "\0", "é", "seven b"], 5000), |text, cell| {
                *text += &cell
            }));
        let integers = Column::Typed(Typed {
            values: Values::Counts((0..5000).map(|row| row % 7 - 3).collect(), Unit::INTEGER),
            nulls: (0..5000).map(|row| row % 5 == 0).collect(),
        });
        for columns in [&[][..], &[&texts], &[&integers], &[&integers, &texts, &integers]] {
            let keys = of_parts(columns.iter().copied().map(of_column).collect(), 5000);
            for row in 0..5000 {
                let parts: Vec<String> = columns.iter().map(|column| column.cell(row)).collect();
                let expected = match &parts[..] {
                    [only] => only.into(),
                    _ => join_key(parts.iter().map(String::as_str)),
                };
                assert_eq!(keys.dictionary[keys.codes[row] as usize], expected);
            }
            assert_eq!(BTreeSet::from_iter(&keys.dictionary).len(), keys.dictionary.len());
        }
    }
}
