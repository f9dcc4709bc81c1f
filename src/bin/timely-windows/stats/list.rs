//! A job's statistics, as a tuple of any length.

use timely_windows::internal::{Decoder, Encoder, Packet, Script, Statistic};

use super::catalog::Planned;
use super::member::{Member, Placement, Refuse};
use crate::answers::Cells;
use timely_windows::files::columns::Fields;
use timely_windows::files::failure::Result;

pub struct Statistics {
    members: Vec<Box<dyn Member>>,
    /// For each column that the members give, the number of its statistic.
    places: Vec<usize>,
    /// The job's fields, with no rows.
    no_rows: Fields,
}

impl Statistics {
    pub fn new(members: Vec<Box<dyn Member>>, no_rows: Fields) -> Self {
        Self { places: (0..members.len()).collect(), members, no_rows }
    }

    /// Those that can share a state become one member.
    pub fn of(
        planned: &[Planned],
        place: impl Fn(&Planned) -> Result<Placement>,
        no_rows: Fields,
    ) -> Result<Self> {
        let (mut members, mut places) = (Vec::new(), Vec::new());
        for (index, first) in planned.iter().enumerate() {
            if !places.contains(&index) {
                let sharing = Vec::from_iter(
                    (index + 1..planned.len()).filter(|&other| first.shares_with(&planned[other])),
                );
                members.push(first.build_with(
                    &Vec::from_iter(sharing.iter().map(|&other| &planned[other])),
                    &place(first)?,
                )?);
                places.extend([index].into_iter().chain(sharing));
            }
        }
        Ok(Self { members, places, no_rows })
    }

    fn in_order(&self, columns: Vec<Cells>) -> Vec<Cells> {
        let mut ordered = vec![Cells::Nothing; columns.len()];
        self.places.iter().zip(columns).for_each(|(&place, cells)| ordered[place] = cells);
        ordered
    }

    /// Rows are checked as they are read, where a refusal can name their line.
    pub fn check(&self, batch: &Fields, refuse: &mut Refuse<'_>) {
        self.members.iter().for_each(|member| member.check(batch, refuse));
    }

    /// The answers of an empty window, for so many rows.
    pub fn empty(&self, rows: usize) -> Vec<Cells> {
        self.in_order(self.members.iter().flat_map(|member| member.empty(rows)).collect())
    }
}

impl Statistic for Statistics {
    type Values = Fields;
    type Answers = Vec<Cells>;

    fn run(&mut self, script: &Script, batch: &Fields) -> Vec<Cells> {
        let columns = self.members.iter_mut().flat_map(|member| member.run(script, batch)).collect();
        self.in_order(columns)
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
        let members = self.members.iter().map(|member| member.fresh()).collect();
        Self { members, places: self.places.clone(), no_rows: self.no_values() }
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

    fn save(&mut self, slot: u32, to: &mut Encoder) -> postcard::Result<()> {
        self.members.iter_mut().try_for_each(|member| member.store_mut().save(slot, to))
    }

    fn restore(&mut self, slot: u32, from: &mut Decoder<'_>) -> postcard::Result<()> {
        if from.format > 1 {
            return self.members.iter_mut().try_for_each(|member| member.store_mut().restore(slot, from));
        }
        timely_windows::files::transport::skip_the_length_of_format_1(from)?;
        self.members.iter_mut().try_for_each(|member| restore_format_1(&mut **member, slot, from))
    }

    fn bytes(&mut self, slot: u32) -> usize {
        self.members.iter_mut().map(|member| member.store_mut().bytes(slot)).sum()
    }
}

/// In format 1, each state follows the number of its method. What `last=` adds is read by its span.
fn restore_format_1(member: &mut dyn Member, slot: u32, from: &mut Decoder<'_>) -> postcard::Result<()> {
    from.take::<u32>()?;
    member.store_mut().restore(slot, from)
}
