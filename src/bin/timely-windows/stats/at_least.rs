//! `--min-rows`: a statistic beside a count of its values.

use timely_windows::Count;
use timely_windows::files::columns::Fields;
use timely_windows::files::failure::Result;
use timely_windows::internal::{Decoder, Encoder, Packet, Script};

use super::member::{Member, Placement, Refuse, Store, member};
use crate::answers::Cells;

pub fn at_least(statistic: Box<dyn Member>, at: &Placement) -> Result<Box<dyn Member>> {
    Ok(Box::new(AtLeast {
        statistic,
        count: member::<(), _>(Count, at, Cells::Integers)?,
        least: at.min_rows,
    }))
}

struct AtLeast {
    statistic: Box<dyn Member>,
    count: Box<dyn Member>,
    least: u64,
}

impl Member for AtLeast {
    fn run(&mut self, script: &Script, batch: &Fields) -> Vec<Cells> {
        let [Cells::Integers(counts)] = &self.count.run(script, batch)[..] else {
            unreachable!("a count is one integer")
        };
        let shown = Vec::from_iter(counts.iter().map(|&count| count >= self.least));
        self.statistic.run(script, batch).into_iter().map(|cells| cells.masked(shown.clone())).collect()
    }

    fn empty(&self, rows: usize) -> Vec<Cells> {
        vec![Cells::Nothing; self.statistic.empty(rows).len()]
    }

    fn check(&self, batch: &Fields, refuse: &mut Refuse<'_>) {
        self.statistic.check(batch, refuse);
    }

    fn fresh(&self) -> Box<dyn Member> {
        Box::new(Self { statistic: self.statistic.fresh(), count: self.count.fresh(), least: self.least })
    }

    fn store(&self) -> &dyn Store {
        self
    }

    fn store_mut(&mut self) -> &mut dyn Store {
        self
    }
}

impl AtLeast {
    fn stores(&self) -> [&dyn Store; 2] {
        [self.statistic.store(), self.count.store()]
    }

    fn stores_mut(&mut self) -> [&mut dyn Store; 2] {
        [self.statistic.store_mut(), self.count.store_mut()]
    }
}

impl Store for AtLeast {
    fn settings(&self) -> String {
        format!("at_least({}, {})", self.least, self.statistic.store().settings())
    }

    fn merges(&self) -> bool {
        self.stores().iter().all(|store| store.merges())
    }

    fn pack(&mut self, slots: &[u32], packets: &mut Vec<Packet>) {
        self.stores_mut().into_iter().for_each(|store| store.pack(slots, packets));
    }

    fn unpack(&mut self, slots: &[u32], packets: &mut dyn Iterator<Item = Packet>) {
        self.stores_mut().into_iter().for_each(|store| store.unpack(slots, packets));
    }

    fn save(&mut self, slot: u32, to: &mut Encoder) -> postcard::Result<()> {
        self.stores_mut().into_iter().try_for_each(|store| store.save(slot, to))
    }

    fn restore(&mut self, slot: u32, from: &mut Decoder<'_>) -> postcard::Result<()> {
        self.stores_mut().into_iter().try_for_each(|store| store.restore(slot, from))
    }

    fn bytes(&mut self, slot: u32) -> usize {
        self.stores_mut().into_iter().map(|store| store.bytes(slot)).sum()
    }
}
