//! A job's statistics, as a tuple of any length.

use timely_windows::internal::{Decoder, Encoder, Packet, Script, Statistic};

use super::member::{Member, Refuse};
use crate::answers::Cells;
use timely_windows::files::columns::Fields;

pub struct Statistics {
    members: Vec<Box<dyn Member>>,
    /// The job's fields, with no rows.
    no_rows: Fields,
}

impl Statistics {
    pub fn new(members: Vec<Box<dyn Member>>, no_rows: Fields) -> Self {
        Self { members, no_rows }
    }

    /// Rows are checked as they are read, where a refusal can name their line.
    pub fn check(&self, batch: &Fields, refuse: &mut Refuse<'_>) {
        self.members.iter().for_each(|member| member.check(batch, refuse));
    }

    /// The answers of an empty window, for so many rows.
    pub fn empty(&self, rows: usize) -> impl Iterator<Item = Cells> {
        self.members.iter().map(move |member| member.empty(rows))
    }
}

impl Statistic for Statistics {
    type Values = Fields;
    type Answers = Vec<Cells>;

    fn run(&mut self, script: &Script, batch: &Fields) -> Vec<Cells> {
        self.members.iter_mut().map(|member| member.run(script, batch)).collect()
    }

    fn refusals(&self, _: &Fields) -> Vec<(usize, &'static str)> {
        Vec::new()
    }

    fn settings(&self) -> String {
        self.members.iter().map(|member| member.store().settings()).collect::<Vec<_>>().join(", ")
    }

    fn merges(&self) -> bool {
        self.members.iter().all(|member| member.store().merges())
    }

    fn fresh(&self) -> Self {
        Self::new(self.members.iter().map(|member| member.fresh()).collect(), self.no_values())
    }

    fn no_values(&self) -> Fields {
        self.no_rows.clone()
    }

    fn pack(&mut self, slots: &[u32], packets: &mut Vec<Packet>) {
        self.members.iter_mut().for_each(|member| member.store_mut().pack(slots, packets));
    }

    fn unpack(&mut self, slots: &[u32], packets: &mut dyn Iterator<Item = Packet>) {
        self.members.iter_mut().for_each(|member| member.store_mut().unpack(slots, packets));
    }

    fn has_fixed_types(&self) -> bool {
        true
    }

    fn save(&self, slot: u32, to: &mut Encoder) -> postcard::Result<()> {
        self.members.iter().try_for_each(|member| member.store().save(slot, to))
    }

    fn restore(&mut self, slot: u32, from: &mut Decoder<'_>) -> postcard::Result<()> {
        if from.format > 1 {
            return self.members.iter_mut().try_for_each(|member| member.store_mut().restore(slot, from));
        }
        timely_windows::files::transport::skip_the_length_of_format_1(from)?;
        self.members.iter_mut().try_for_each(|member| restore_format_1(&mut **member, slot, from))
    }

    fn bytes(&self, slot: u32) -> usize {
        self.members.iter().map(|member| member.store().bytes(slot)).sum()
    }
}

/// In format 1, each state follows the number of its method. What `last=` adds is read by its span.
fn restore_format_1(member: &mut dyn Member, slot: u32, from: &mut Decoder<'_>) -> postcard::Result<()> {
    from.take::<u32>()?;
    member.store_mut().restore(slot, from)
}
