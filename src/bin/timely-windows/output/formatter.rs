//! A worker's part in the output: from columns of answers to a block of rows.

use super::block::{Block, Refusal, Strings};
use super::grid::{self, Grid, Joints};
use super::layout::{Column, Layout};
use super::order::{self, Ranked};
use super::text::Printer;
use super::typed::Packer;
use crate::answers::Answers;
use timely_windows::files::clock::Clock;
use timely_windows::files::failure::quoted;

enum Style {
    Text(Printer),
    Typed(Packer),
}

pub struct Formatter {
    columns: Vec<Column>,
    style: Style,
    grid: Grid,
    sorted: Vec<Ranked>,
    /// A guess, from the last block.
    bytes_for_a_row: usize,
    keeps_keys: bool,
}

impl Formatter {
    pub fn new(layout: &Layout, clock: &Clock) -> Self {
        let (joints, style) = if layout.format.is_text() {
            let printer = Printer::new(layout, clock);
            (printer.joints(layout), Style::Text(printer))
        } else {
            (Joints::Length, Style::Typed(Packer::new(clock)))
        };
        let grid = Grid::new(layout.names().count(), joints);
        Self {
            columns: layout.columns.clone(),
            style,
            grid,
            sorted: Vec::new(),
            bytes_for_a_row: 32,
            keeps_keys: layout.is_for_topic,
        }
    }

    pub fn block(&mut self, answers: Answers<'_>) -> Block {
        let kinds = self.columns.iter().map(|column| column.kind);
        assert!(answers.are_of(kinds), "a job gives the columns that its layout names");
        order::sort(&answers, &mut self.sorted);
        let count = self.sorted.len();
        let mut block = Block {
            places: order::places(answers.times, &self.sorted),
            rows: Strings {
                bytes: Vec::with_capacity(count * self.bytes_for_a_row),
                ends: Vec::with_capacity(count),
            },
            ..Block::default()
        };
        if answers.orders.is_none() && answers.keys.iter().any(|key| !order::tail(key).is_empty()) {
            self.sorted.iter().for_each(|ranked| block.tails.push(order::tail(answers.keys[ranked.row])));
        }
        if self.keeps_keys {
            block.keys.extend(self.sorted.iter().map(|ranked| answers.keys[ranked.row].clone()));
        }
        for (index, rows) in self.sorted.chunks(grid::ROWS).enumerate() {
            let mut first_column = 0;
            for (column, cells) in self.columns.iter().zip(&answers.columns) {
                let tile = self.grid.tile(rows, first_column);
                first_column += column.names.len();
                let misfit = match &mut self.style {
                    Style::Text(printer) => {
                        printer.fill(tile, column, cells, answers.keys);
                        None
                    }
                    Style::Typed(packer) => packer.fill(tile, column, cells, answers.keys),
                };
                if let Some(misfit) = misfit {
                    let line =
                        index * grid::ROWS + rows.iter().take_while(|row| row.row != misfit.row).count();
                    refuse(&mut block, line, format!("{} is {}", quoted(&column.names[0]), misfit.complaint));
                }
            }
            self.grid.join(rows.len(), &mut block.rows);
        }
        self.bytes_for_a_row = (block.rows.bytes.len() / count.max(1) + 2).min(256);
        block
    }
}

fn refuse(block: &mut Block, line: usize, message: String) {
    let refusal =
        Box::new(Refusal { place: block.places[line], tail: block.tails.get(line).to_vec(), message });
    block.refusal = block.refusal.take().into_iter().chain([refusal]).min();
}
