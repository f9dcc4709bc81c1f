//! What the command sends through a dataflow. Snapshots hold these, so their serde form is fixed.

use std::ops::Deref;

use serde::{Deserialize, Serialize};
use timely_windows::Event;

pub use crate::columns::{Text, split_key};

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
