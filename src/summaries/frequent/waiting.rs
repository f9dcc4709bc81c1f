//! A queue with at most one token for each item, from which any can be taken in O(1).

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::table::Slot;

/// The position of a token's newest record, and its item.
pub(super) type Token = (i64, Slot);

/// In place of a token that has been taken. There is none at the front.
const HOLE: Slot = Slot::MAX;

/// It is stored as a list of its tokens, oldest first.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "Vec<Token>", into = "Vec<Token>")]
pub(super) struct Waiting {
    queue: VecDeque<Token>,
    /// By slot, the number of its token. They count from the first ever, and wrap.
    numbers: Vec<u32>,
    front_number: u32,
    len: usize,
}

impl Waiting {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn front(&self) -> Option<&Token> {
        self.queue.front()
    }

    pub fn tokens(&self) -> impl Iterator<Item = Token> {
        self.queue.iter().copied().filter(|(_, slot)| *slot != HOLE)
    }

    pub fn push(&mut self, token @ (_, slot): Token) {
        self.numbers.resize(self.numbers.len().max(slot as usize + 1), 0);
        self.numbers[slot as usize] = self.front_number.wrapping_add(self.queue.len() as u32);
        self.queue.push_back(token);
        self.len += 1;
    }

    /// Takes out the token that an item is known to have here.
    pub fn take(&mut self, slot: Slot) {
        self.queue[self.numbers[slot as usize].wrapping_sub(self.front_number) as usize].1 = HOLE;
        self.len -= 1;
        while self.queue.pop_front_if(|(_, slot)| *slot == HOLE).is_some() {
            self.front_number = self.front_number.wrapping_add(1);
        }
        if self.queue.len() > 2 * self.len + 16 {
            let tokens = Vec::from_iter(self.tokens());
            self.clear();
            tokens.into_iter().for_each(|token| self.push(token));
        }
    }

    pub fn clear(&mut self) {
        self.queue.clear();
        self.len = 0;
    }
}

impl From<Vec<Token>> for Waiting {
    fn from(tokens: Vec<Token>) -> Self {
        let mut waiting = Self::default();
        tokens.into_iter().for_each(|token| waiting.push(token));
        waiting
    }
}

impl From<Waiting> for Vec<Token> {
    fn from(waiting: Waiting) -> Self {
        waiting.tokens().collect()
    }
}
