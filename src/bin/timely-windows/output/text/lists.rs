//! Lists as text. They are JSON in every format.

use timely_windows::{Binned, Counted, Estimate};

use super::numbers::{push_float, push_integer, push_json_float};
use super::strings::{Quoting, push_delimited, push_json_text};
use crate::answers::with_bounds;
use crate::output::grid::Tile;
use timely_windows::files::columns::Text;

pub fn fill<T>(mut tile: Tile<'_>, quoting: Quoting, lists: &[Vec<T>], push: impl Fn(&mut Vec<u8>, &T)) {
    let mut json = Vec::new();
    tile.fill(0, lists, |cell, list| {
        json.clear();
        json.push(b'[');
        for (index, item) in list.iter().enumerate() {
            json.extend((index > 0).then_some(b','));
            push(&mut json, item);
        }
        json.push(b']');
        cell.write(|line| match quoting {
            Quoting::Delimited { delimiter, .. } => push_delimited(line, &json, delimiter),
            Quoting::Json => line.extend(&json),
        });
    });
}

pub fn push_number(json: &mut Vec<u8>, number: &f64) {
    push_json_float(json, *number);
}

pub fn push_counted(json: &mut Vec<u8>, counted: &Counted<Text>) {
    open_with_item(json, &counted.item);
    json.extend(b",\"count\":");
    push_integer(json, counted.count);
    json.push(b'}');
}

pub fn push_estimated(json: &mut Vec<u8>, counted: &Counted<Text, Estimate<u64>>) {
    open_with_item(json, &counted.item);
    close_with(json, &["count", "lo", "hi"], Some(counted.count.map(|count| count as f64)));
}

pub fn push_weighed(json: &mut Vec<u8>, counted: &Counted<Text, f64>) {
    open_with_item(json, &counted.item);
    close_with(json, &["count"], Some(Estimate::exact(counted.count)));
}

pub fn push_bin(json: &mut Vec<u8>, bin: &Binned<Option<Estimate>>, fields: &[&str]) {
    for (lead, edge) in [("{\"from\":", bin.from), (",\"to\":", bin.to)] {
        json.extend(lead.as_bytes());
        if edge.is_finite() { push_float(json, edge) } else { json.extend(b"null") }
    }
    close_with(json, fields, bin.answer);
}

fn open_with_item(json: &mut Vec<u8>, item: &str) {
    json.extend(b"{\"item\":");
    push_json_text(json, item);
}

/// `fields` name the value, and its bounds if they are wanted.
fn close_with(json: &mut Vec<u8>, fields: &[&str], number: Option<Estimate>) {
    for (part, name) in fields.iter().enumerate() {
        [",\"", name, "\":"].iter().for_each(|text| json.extend(text.as_bytes()));
        match number {
            Some(number) => push_json_float(json, with_bounds(number)[part]),
            None => json.extend(b"null"),
        }
    }
    json.push(b'}');
}
