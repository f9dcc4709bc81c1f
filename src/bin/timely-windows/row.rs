//! What the command sends through a dataflow. Snapshots hold these, so their serde form is fixed.

use std::borrow::Cow;
use std::ops::Deref;

use serde::{Deserialize, Serialize};
use timely_windows::Event;

/// Up to 24 bytes need no allocation.
pub type Text = compact_str::CompactString;

/// A row of input, under its key.
pub type Record = Event<i64, Text, Row>;

/// The cells that a job reads, in the order of its fields.
pub type Row = Few<Cell>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Cell {
    Missing,
    Number(f64),
    Text(Text),
}

impl Cell {
    #[inline]
    pub fn number(&self) -> Option<&f64> {
        if let Self::Number(number) = self { Some(number) } else { None }
    }

    #[inline]
    pub fn text(&self) -> Option<&Text> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }
}

/// A list that takes no more room than its one item, if it has one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Few<T> {
    One(T),
    Many(Box<[T]>),
}

impl<T> Few<T> {
    #[inline(always)]
    pub fn of(count: usize, mut item: impl FnMut(usize) -> T) -> Self {
        if count == 1 { Self::One(item(0)) } else { Self::Many((0..count).map(item).collect()) }
    }

    pub fn into_vec(self) -> Vec<T> {
        match self {
            Self::One(item) => vec![item],
            Self::Many(items) => items.into(),
        }
    }

    #[inline]
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        match self {
            Self::One(item) => std::slice::from_mut(item),
            Self::Many(items) => items,
        }
    }
}

impl<T> Deref for Few<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match self {
            Self::One(item) => std::slice::from_ref(item),
            Self::Many(items) => items,
        }
    }
}

/// One text for several columns, which sorts as their list would.
pub fn join_key<'a>(parts: impl Iterator<Item = &'a str>) -> Text {
    let mut key = Text::default();
    for (index, part) in parts.enumerate() {
        if index > 0 {
            key.push('\0');
        }
        if part.bytes().any(|byte| byte < 2) {
            key.push_str(&part.replace('\x01', "\x01\x03").replace('\0', "\x01\x02"));
        } else {
            key.push_str(part);
        }
    }
    key
}

/// The inverse of [`join_key`].
pub fn split_key(key: &str) -> impl Iterator<Item = Cow<'_, str>> {
    key.split('\0').map(|part| match part.contains('\x01') {
        true => part.replace("\x01\x02", "\0").replace("\x01\x03", "\x01").into(),
        false => part.into(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn joined_keys_split_again_and_sort_as_their_parts() {
        let texts = ["", "\0", "\x01", "\x01\x02", "\x02", "a", "a\0", "ab"];
        let keys: Vec<[&str; 2]> = texts.iter().flat_map(|a| texts.map(|b| [*a, b])).collect();
        let joined: Vec<Text> = keys.iter().map(|parts| join_key(parts.iter().copied())).collect();
        assert!(keys.is_sorted() && joined.is_sorted_by(|a, b| a < b));
        keys.iter().zip(&joined).for_each(|(parts, key)| assert!(split_key(key).eq(parts.iter().copied())));
    }
}
