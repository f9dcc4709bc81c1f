//! Formats answers into blocks of lines, each with its place in the output.

use std::sync::Once;

use serde::{Deserialize, Serialize};
use timely::dataflow::StreamVec;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;
use timely_windows::{Estimate, Event, Events};

use super::cells::*;
use super::{Format, OutputFlags};
use crate::clock::{Clock, TimeKind};
use crate::failure::{Result, quoted, say, usage};
use crate::row::{Text, split_key};
use crate::stats::Answer;

/// Lines in order. They sort by time, then by order, and then by key.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Block {
    pub(super) text: String,
    /// Each line's time and order, and where it ends.
    pub(super) places: Vec<(i64, u64, usize)>,
    /// Each line's key, if it may be needed.
    pub(super) keys: Vec<Text>,
}

/// How the lines of one time are ordered.
#[derive(Clone, Copy, PartialEq)]
pub enum Sort {
    ByInput,
    ByKey,
}

/// The columns of the output, and how they are written.
#[derive(Clone)]
pub struct Layout {
    format: Format,
    is_verbatim: bool,
    key_columns: usize,
    /// What comes before each cell.
    leads: Vec<Vec<u8>>,
    pub header: String,
}

impl Layout {
    pub fn new(flags: &OutputFlags, names: &[String], key_columns: usize) -> Result<Self> {
        if let Some((_, twice)) =
            names.iter().enumerate().find(|(index, name)| names[..*index].contains(name))
        {
            return usage!(
                "the output would have two columns {}; a statistic is renamed as in --stat 'NAME=max(v)'",
                quoted(twice)
            );
        }
        let mut layout = Self {
            format: flags.format(),
            is_verbatim: flags.verbatim,
            key_columns,
            leads: Vec::new(),
            header: String::new(),
        };
        let mut header = Vec::new();
        for (index, name) in names.iter().enumerate() {
            let mut lead = Vec::from(if index > 0 { "," } else { "" });
            if layout.format == Format::Csv {
                header.extend(&lead);
                layout.push_text(&mut header, name);
            } else {
                lead.extend((index == 0).then_some(b'{'));
                push_json_text(&mut lead, name);
                lead.push(b':');
            }
            layout.leads.push(lead);
        }
        header.extend((layout.format == Format::Csv).then_some(b'\n'));
        Ok(Self { header: as_string(header), ..layout })
    }

    #[inline(never)]
    fn push_text(&self, line: &mut Vec<u8>, text: &str) {
        match self.format {
            Format::Jsonl => push_json_text(line, text),
            Format::Csv if is_formula(text) && !self.is_verbatim => push_disarmed(line, text),
            Format::Csv => push_csv_text(line, text),
        }
    }
}

#[cold]
fn push_disarmed(line: &mut Vec<u8>, text: &str) {
    static NOTED: Once = Once::new();
    NOTED.call_once(|| {
        say!("note: text that a spreadsheet would run, such as {}, has an apostrophe put before it; --verbatim turns that off", quoted(text));
    });
    push_csv_text(line, &format!("'{text}"));
}

/// Writes the cells of a line, from left to right.
pub struct Lines<'a> {
    layout: &'a Layout,
    clock: &'a Clock,
    text: Vec<u8>,
    numbers: &'a mut NumberMemo,
    column: usize,
}

impl Lines<'_> {
    #[inline(always)]
    fn cell(&mut self) -> &mut Vec<u8> {
        match self.layout.format {
            Format::Csv if self.column > 0 => self.text.push(b','),
            Format::Csv => {}
            Format::Jsonl => self.text.extend(&self.layout.leads[self.column]),
        }
        self.column += 1;
        &mut self.text
    }

    #[inline(always)]
    pub fn time(&mut self, ticks: i64) {
        let time = self.clock.instant(ticks);
        if self.clock.kind != TimeKind::Dates {
            return push_decimal(self.cell(), time);
        }
        let quote = (self.layout.format == Format::Jsonl).then_some(b'"');
        self.cell().extend(quote);
        push_date_time(&mut self.text, time);
        self.text.extend(quote);
    }

    #[inline(always)]
    pub fn integer(&mut self, integer: impl itoa::Integer) {
        push_integer(self.cell(), integer);
    }

    #[inline(always)]
    fn number(&mut self, number: f64) {
        self.cell();
        if number.is_finite() || self.layout.format == Format::Csv {
            self.numbers.push(&mut self.text, number);
        } else {
            push_json_number(&mut self.text, number);
        }
    }

    #[inline(always)]
    pub fn text(&mut self, text: &str) {
        let layout = self.layout;
        if layout.format == Format::Csv && is_harmless(text) {
            self.cell().extend(text.as_bytes());
        } else {
            layout.push_text(self.cell(), text);
        }
    }

    #[inline(always)]
    pub fn key(&mut self, key: &str) {
        match self.layout.key_columns {
            0 => {}
            1 => self.text(key),
            _ => self.key_parts(key),
        }
    }

    #[inline(never)]
    fn key_parts(&mut self, key: &str) {
        split_key(key).for_each(|part| self.text(&part));
    }

    pub fn nothing(&mut self, cells: usize) {
        let null = if self.layout.format == Format::Jsonl { "null" } else { "" };
        (0..cells).for_each(|_| self.cell().extend(null.as_bytes()));
    }

    /// An answer that `has_bounds` takes three cells.
    #[inline(always)]
    pub fn answer(&mut self, answer: &Answer, has_bounds: bool) {
        if let Answer::Number(number) = answer {
            self.number(*number)
        } else {
            self.any_answer(answer, has_bounds)
        }
    }

    #[inline(never)]
    fn any_answer(&mut self, answer: &Answer, has_bounds: bool) {
        match answer {
            Answer::Number(number) => self.number(*number),
            Answer::Count(count) => self.integer(*count),
            Answer::Time(time) => self.time(*time),
            Answer::None => self.nothing(if has_bounds { 3 } else { 1 }),
            Answer::Estimate(estimate) => [estimate.value, estimate.lower, estimate.upper]
                .into_iter()
                .for_each(|number| self.number(number)),
            Answer::Numbers(numbers) => self.list(numbers, |json, number| push_json_number(json, *number)),
            Answer::Counts(items) => self.list(items, |json, counted| {
                push_item(json, &counted.item);
                json.extend(format!(",\"count\":{}}}", counted.count).bytes());
            }),
            Answer::Estimates(items) => self.list(items, |json, counted| {
                push_item(json, &counted.item);
                push_count(json, counted.count.map(|count| count as f64));
            }),
            Answer::Bins(bins) => self.list(bins, |json, bin| {
                for (lead, edge) in [("{\"from\":", bin.from), (",\"to\":", bin.to)] {
                    json.extend(lead.as_bytes());
                    if edge.is_finite() { push_number(json, edge) } else { json.extend(b"null") }
                }
                push_count(json, bin.count);
            }),
        }
    }

    #[inline(never)]
    fn list<T>(&mut self, items: &[T], push: impl Fn(&mut Vec<u8>, &T)) {
        let mut json = Vec::from("[");
        for (index, item) in items.iter().enumerate() {
            json.extend((index > 0).then_some(b','));
            push(&mut json, item);
        }
        json.push(b']');
        match self.layout.format {
            Format::Csv => push_csv_text(self.cell(), &as_string(json)),
            Format::Jsonl => self.cell().extend(json),
        }
    }

    #[inline(always)]
    fn end(&mut self) -> usize {
        if self.layout.format == Format::Jsonl {
            self.text.push(b'}');
        }
        self.text.push(b'\n');
        self.column = 0;
        self.text.len()
    }
}

fn push_item(json: &mut Vec<u8>, item: &str) {
    json.extend(b"{\"item\":");
    push_json_text(json, item);
}

fn push_count(json: &mut Vec<u8>, count: Estimate) {
    for (lead, number) in [(",\"count\":", count.value), (",\"lo\":", count.lower), (",\"hi\":", count.upper)]
    {
        json.extend(lead.as_bytes());
        push_number(json, number);
    }
    json.push(b'}');
}

/// Formats each event as a line, on the worker where it is. Lines sorted by key follow those of their
/// time that are sorted by input.
pub fn format_stream<'scope, A: 'static>(
    events: Events<'scope, i64, Text, A>,
    (layout, clock): (&Layout, &Clock),
    sort: Sort,
    line: impl Fn(&mut Lines<'_>, &Event<i64, Text, A>) + 'static,
) -> StreamVec<'scope, i64, Block> {
    let (layout, clock, mut numbers, mut bytes_a_line) = (layout.clone(), *clock, NumberMemo::new(), 32);
    events.unary(Pipeline, "Format", move |_, _| {
        move |input, output| {
            input.for_each(|capability, events| {
                let mut block = Block { places: Vec::with_capacity(events.len()), ..Block::default() };
                if sort == Sort::ByKey {
                    events.sort_unstable_by(|a, b| (a.time, &a.key).cmp(&(b.time, &b.key)));
                    block.keys = events.iter().map(|event| event.key.clone()).collect();
                }
                let text = Vec::with_capacity(events.len() * bytes_a_line);
                let mut lines =
                    Lines { layout: &layout, clock: &clock, text, numbers: &mut numbers, column: 0 };
                for event in events.iter() {
                    line(&mut lines, event);
                    block.places.push((
                        event.time,
                        if sort == Sort::ByKey { u64::MAX } else { event.order },
                        lines.end(),
                    ));
                }
                bytes_a_line = (lines.text.len() / events.len().max(1) + 2).min(256);
                output
                    .session(&capability)
                    .give_container(&mut vec![Block { text: as_string(lines.text), ..block }]);
            });
        }
    })
}
