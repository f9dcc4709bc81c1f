//! A topic, each of whose messages is one JSON object.

use std::io;
use std::sync::{Arc, Once};

use super::fields::{self, Fields};
use super::json;
use super::syntax::Syntax;
use crate::files::failure::{Failure, Result, say};
use crate::files::input::messages::Messages;
use crate::files::input::reader::{Content, Piece, Pieces, PointIs, Reader, Sheets, only};
use crate::files::input::request::Request;
use crate::files::input::sheet::{Origin, Sheet};

const SYNTAX: Syntax = Syntax::JsonLines { newline: b'\n' };
const KEY: &str = "kafka.key";
const TIMESTAMP: &str = "kafka.timestamp";

/// Splits the messages of a topic, whose first ones stand for the head of a file.
pub struct TopicReader {
    sample: Messages,
    fields: Fields,
    name: String,
    warned: Once,
}

impl TopicReader {
    /// The `stored` fields of a snapshot take the place of the sample's.
    pub fn open(
        name: &str,
        sample: Messages,
        stored: Option<&[String]>,
        request: &Request<'_>,
    ) -> Result<Self> {
        let names = stored.into_iter().flatten().map(String::as_str).chain([KEY, TIMESTAMP]);
        let known = serde_json::Value::from_iter(names.map(|name| (name, 0)));
        let sampled = if stored.is_none() { sample.clone().take_text().0 } else { String::new() };
        let mut texts = std::iter::once(Ok(format!("{sampled}{known}\n")));
        let fields = fields::find(&mut texts, SYNTAX, request).map_err(Failure::reading(name))?;
        Ok(Self { sample, fields: fields.within_reach()?, name: name.into(), warned: Once::new() })
    }

    pub fn paths(&self) -> &[String] {
        &self.fields.paths
    }

    fn split(&self, mut messages: Messages) -> Sheet {
        let paths = &self.fields.paths;
        let (text, mut flaws) = messages.take_text();
        let mut lines = json::split(text, SYNTAX, &self.fields);
        lines
            .warnings
            .0
            .iter()
            .for_each(|(_, warning)| self.warned.call_once(|| say!("warning: {}: {warning}", self.name)));
        let mut own = |(index, path): (usize, &String)| match &path[..] {
            KEY => Some((index, messages.key_column(&mut flaws))),
            TIMESTAMP => Some((index, messages.timestamp_column())),
            _ => None,
        };
        let of_kafka = Vec::from_iter(paths.iter().enumerate().filter_map(&mut own));
        lines.flaws.splice(..0, flaws);
        let mut sheet = lines.into_sheet(|records| Origin::Messages {
            records,
            partition: messages.partition,
            offsets: messages.offsets,
        });
        of_kafka.into_iter().for_each(|(index, column)| sheet.columns[index] = column);
        sheet
    }
}

impl Reader for TopicReader {
    fn header_line(&self) -> &str {
        ""
    }

    fn size(&self) -> Option<u64> {
        None
    }

    fn head(&self, _: usize) -> io::Result<Sheet> {
        Ok(self.split(self.sample.clone()))
    }

    /// Its partitions bring their own.
    fn pieces(self: Arc<Self>) -> io::Result<Pieces> {
        Ok(Box::new(std::iter::empty()))
    }

    fn sheets(&self, piece: Piece, _: usize) -> io::Result<Sheets> {
        let Content::Messages(messages) = piece.content else { unreachable!("a topic has only messages") };
        Ok(only(self.split(*messages)))
    }

    fn point_is(&self) -> PointIs {
        PointIs::CertainIfBare
    }

    fn fields_seen_without(&self, column: usize) -> Option<Vec<&str>> {
        self.fields.seen_without(column)
    }

    fn is_empty(&self) -> bool {
        self.sample.count() == 0
    }
}
