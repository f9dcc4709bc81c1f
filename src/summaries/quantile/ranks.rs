//! A sorted bag of integers in which any rank is found in O(log n): a B-tree that counts.

const LEAF: usize = 128;
const BRANCH: usize = 32;

#[derive(Clone, Debug)]
pub(super) enum Ranks {
    Leaf(Vec<i64>),
    Branch(Box<Branch>),
}

/// Two or more trees of one height, in order.
#[derive(Clone, Debug, Default)]
pub(super) struct Branch {
    greatest: Vec<i64>,
    counts: Vec<u64>,
    children: Vec<Ranks>,
}

impl Default for Ranks {
    fn default() -> Self {
        Self::Leaf(Vec::new())
    }
}

impl Ranks {
    /// Leaves each node some room.
    pub fn of_sorted(keys: Vec<i64>) -> Self {
        if keys.len() <= LEAF {
            return Self::Leaf(keys);
        }
        let mut level =
            Vec::from_iter(even_parts(keys.len(), LEAF).map(|part| Self::Leaf(keys[part].into())));
        while level.len() > 1 {
            let (parts, mut nodes) = (even_parts(level.len(), BRANCH), level.into_iter());
            level = parts.map(|part| Self::Branch(Branch::of(nodes.by_ref().take(part.len())))).collect();
        }
        level.remove(0)
    }

    pub fn append_to(&self, keys: &mut Vec<i64>) {
        match self {
            Self::Leaf(own) => keys.extend(own),
            Self::Branch(branch) => branch.children.iter().for_each(|child| child.append_to(keys)),
        }
    }

    /// The key at a rank from 0, and if its leaf holds it, the next.
    #[inline]
    pub fn starting_at(&self, mut rank: u64) -> &[i64] {
        let mut node = self;
        loop {
            match node {
                Self::Leaf(keys) => return &keys[rank as usize..],
                Self::Branch(branch) => {
                    let mut child = 0;
                    while rank >= branch.counts[child] {
                        (rank, child) = (rank - branch.counts[child], child + 1);
                    }
                    node = &branch.children[child];
                }
            }
        }
    }

    #[inline]
    pub fn insert(&mut self, key: i64) {
        self.add(key);
        if self.width() > self.room() {
            let right = self.split();
            *self = Self::Branch(Branch::of([std::mem::take(self), right]));
        }
    }

    /// Takes out one of the keys that equal this.
    #[inline]
    pub fn remove(&mut self, key: i64) {
        self.take(key);
        if let Self::Branch(branch) = self
            && branch.children.len() == 1
        {
            *self = branch.children.remove(0);
        }
    }

    #[inline]
    fn add(&mut self, key: i64) {
        match self {
            Self::Leaf(keys) => keys.insert(keys.partition_point(|other| *other <= key), key),
            Self::Branch(branch) => branch.add(key),
        }
    }

    #[inline]
    fn take(&mut self, key: i64) {
        match self {
            Self::Leaf(keys) => _ = keys.remove(keys.partition_point(|other| *other < key)),
            Self::Branch(branch) => branch.take(key),
        }
    }

    #[inline]
    pub fn prefetch(&self) {
        if let Self::Leaf(keys) = self {
            keys.iter().step_by(8).for_each(|key| crate::prefetch::prefetch(key));
        }
    }

    fn width(&self) -> usize {
        match self {
            Self::Leaf(keys) => keys.len(),
            Self::Branch(branch) => branch.children.len(),
        }
    }

    fn room(&self) -> usize {
        if matches!(self, Self::Leaf(_)) { LEAF } else { BRANCH }
    }

    fn count(&self) -> u64 {
        match self {
            Self::Leaf(keys) => keys.len() as u64,
            Self::Branch(branch) => branch.counts.iter().sum(),
        }
    }

    fn greatest(&self) -> i64 {
        let keys = match self {
            Self::Leaf(keys) => keys,
            Self::Branch(branch) => &branch.greatest,
        };
        *keys.last().expect("only the root can be empty")
    }

    /// Gives away the upper half.
    #[cold]
    fn split(&mut self) -> Self {
        let half = self.width() / 2;
        match self {
            Self::Leaf(keys) => {
                let mut upper = Vec::with_capacity(LEAF + 1);
                upper.extend(keys.drain(half..));
                keys.shrink_to(LEAF + 1);
                Self::Leaf(upper)
            }
            Self::Branch(branch) => {
                branch.greatest.truncate(half);
                branch.counts.truncate(half);
                Self::Branch(Branch::of(branch.children.drain(half..)))
            }
        }
    }

    fn append(&mut self, next: Self) {
        match (self, next) {
            (Self::Leaf(keys), Self::Leaf(more)) => keys.extend(more),
            (Self::Branch(branch), Self::Branch(more)) => {
                more.children.into_iter().for_each(|child| branch.put(branch.children.len(), child))
            }
            _ => unreachable!("neighbours have one height"),
        }
    }
}

impl Branch {
    fn of(children: impl IntoIterator<Item = Ranks>) -> Box<Self> {
        let mut branch = Box::<Self>::default();
        children.into_iter().for_each(|child| branch.put(branch.children.len(), child));
        branch
    }

    fn put(&mut self, index: usize, child: Ranks) {
        self.greatest.insert(index, child.greatest());
        self.counts.insert(index, child.count());
        self.children.insert(index, child);
    }

    fn pull(&mut self, index: usize) -> Ranks {
        self.greatest.remove(index);
        self.counts.remove(index);
        self.children.remove(index)
    }

    fn add(&mut self, key: i64) {
        let index = self.greatest.partition_point(|greatest| *greatest <= key).min(self.children.len() - 1);
        self.counts[index] += 1;
        self.greatest[index] = self.greatest[index].max(key);
        let child = &mut self.children[index];
        child.add(key);
        if child.width() > child.room() {
            let child = self.pull(index);
            self.put_in_halves(index, child);
        }
    }

    fn take(&mut self, key: i64) {
        let index = self.greatest.partition_point(|greatest| *greatest < key);
        self.counts[index] -= 1;
        let child = &mut self.children[index];
        child.take(key);
        self.greatest[index] = child.greatest();
        if child.width() < child.room() / 4 {
            self.join(index.saturating_sub(1));
        }
    }

    #[cold]
    fn put_in_halves(&mut self, index: usize, mut child: Ranks) {
        self.put(index, child.split());
        self.put(index, child);
    }

    /// Makes one of a child and the next, or two of equal width.
    #[cold]
    fn join(&mut self, index: usize) {
        let mut child = self.pull(index);
        child.append(self.pull(index));
        if child.width() > child.room() { self.put_in_halves(index, child) } else { self.put(index, child) }
    }
}

/// Cuts `0..length` into parts of nearly one length, which is at most three quarters of `room`.
fn even_parts(length: usize, room: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    let parts = length.div_ceil(room * 3 / 4);
    (0..parts).map(move |part| part * length / parts..(part + 1) * length / parts)
}
