//! The messages of Arrow's IPC format, which its files and its streams share.

use std::collections::{BTreeSet, HashMap};
use std::io::{self, Read};
use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_buffer::Buffer;
use arrow_ipc::reader::{read_dictionary, read_record_batch};
use arrow_schema::{DataType, Field, Fields, Schema, SchemaRef};

use super::arrays::is_readable;
use super::batch::{Batch, Leaf, Meaning};
use super::guard::{damaged, guarded, unwrapped};
use super::selection::{NO_SINGLE_VALUE, Offer, Selection, offer_range_index};
use crate::files::failure::{Failure, Result, say};
use crate::files::input::request::Request;
use crate::files::input::store::{cut_short, read_exactly, read_up_to};

/// By their ids.
pub type Dictionaries = HashMap<i64, ArrayRef>;

/// What a message says of itself. Its body follows it.
pub struct Message {
    header: Vec<u8>,
    /// The bytes before the body.
    pub header_length: u64,
    pub body_length: u64,
    /// Of a record batch.
    pub rows: Option<u64>,
    /// The dictionary that it adds entries to.
    pub grows: Option<i64>,
}

impl Message {
    /// Nothing at the end of a stream.
    pub fn read(stream: &mut dyn Read) -> io::Result<Option<Self>> {
        const CONTINUATION: [u8; 4] = [0xff; 4];
        let (mut prefix, mut header_length) = (Vec::new(), 4);
        if read_up_to(stream, 4, &mut prefix)? == 0 {
            return Ok(None);
        }
        if prefix == CONTINUATION {
            prefix = read_exactly(stream, 4)?;
            header_length += 4;
        }
        let length = u64::from(u32::from_le_bytes(prefix.try_into().map_err(|_| cut_short())?));
        if length == 0 {
            return Ok(None);
        }
        let header = read_exactly(stream, length)?;
        let parsed = parse(&header)?;
        let size = |size: i64| u64::try_from(size).map_err(|_| damaged("a message has a negative size"));
        let body_length = size(parsed.bodyLength())?;
        let batch = parsed.header_as_record_batch();
        let first_column = batch.and_then(|batch| batch.nodes()?.iter().next());
        if batch.zip(first_column).is_some_and(|(batch, column)| batch.length() != column.length()) {
            return Err(damaged("a column is not as long as its batch"));
        }
        let rows = batch.map(|batch| size(batch.length())).transpose()?;
        let grows =
            parsed.header_as_dictionary_batch().filter(|batch| batch.isDelta()).map(|batch| batch.id());
        Ok(Some(Self { header, header_length: header_length + length, body_length, rows, grows }))
    }
}

/// The format allows it, so it is no error.
pub fn warn_of_no_end(name: &str) {
    say!("warning: {name} has no mark at the end of its Arrow stream, and may be cut short");
}

pub fn more_after_the_end() -> io::Error {
    io::Error::other(
        "there is more after the end of its stream; if it is several joined end to end, name each",
    )
}

fn parse(header: &[u8]) -> io::Result<arrow_ipc::Message<'_>> {
    arrow_ipc::root_as_message(header).map_err(|_| damaged("a message makes no sense"))
}

/// Where a leaf lies: the index of its field at each level.
#[derive(Clone)]
struct Path {
    fields: Vec<usize>,
    meaning: Meaning,
}

/// Decodes the wanted columns from the bodies of messages.
pub struct Layout {
    schema: SchemaRef,
    leaves: Vec<Path>,
}

impl Layout {
    pub fn new(name: &str, schema: SchemaRef, request: &Request<'_>) -> Result<(Self, Selection)> {
        // pandas writes an empty table with no columns, and it lacks nothing.
        let stand_ins = || {
            let names = BTreeSet::from_iter(request.wanted.iter().map(|(name, _)| name));
            Schema::new(Fields::from_iter(
                names.into_iter().map(|name| Field::new(name, DataType::Null, true)),
            ))
        };
        let schema = if schema.fields().is_empty() { stand_ins().into() } else { schema };
        let mut offers = Vec::new();
        offer(schema.fields(), "", &[], &mut offers);
        offer_range_index(schema.metadata().get("pandas").map(String::as_str), &mut offers);
        let (selection, leaves) = Selection::new(name, &offers, request)?;
        Ok((Self { schema, leaves }, selection))
    }

    /// From the first message of a stream. Also gives that message's length.
    pub fn of_stream(
        name: &str,
        stream: &mut dyn Read,
        request: &Request<'_>,
    ) -> Result<(Self, Selection, u64)> {
        let first = guarded(|| {
            let message = Message::read(stream)?.ok_or_else(cut_short)?;
            Ok((schema_of(parse(&message.header)?.header_as_schema())?, message.header_length))
        });
        let (schema, length) = first.map_err(Failure::reading(name))?;
        Self::new(name, schema, request).map(|(layout, selection)| (layout, selection, length))
    }

    /// Reads the body of a message that is no record batch. Gives the dictionary's id, if a wanted column has it.
    pub fn add_dictionary(
        &self,
        message: &Message,
        body: &mut dyn Read,
        known: &mut Dictionaries,
    ) -> io::Result<Option<i64>> {
        let parsed = parse(&message.header)?;
        let dictionary =
            parsed.header_as_dictionary_batch().ok_or_else(|| damaged("a message is out of place"))?;
        let body = Buffer::from_vec(read_exactly(body, message.body_length)?);
        let wanted = self.schema.project(&roots_of(&self.leaves)).map_err(unwrapped)?;
        #[expect(deprecated, reason = "the crate's own reader finds a dictionary's field so")]
        if wanted.fields_with_dict_id(dictionary.id()).is_empty() {
            return Ok(None);
        }
        read_dictionary(&body, dictionary, &self.schema, known, &parsed.version()).map_err(unwrapped)?;
        Ok(Some(dictionary.id()))
    }

    /// Reads the body of a record batch, and decodes its first `leaves`.
    pub fn batch(
        &self,
        message: &Message,
        body: &mut dyn Read,
        dictionaries: &Dictionaries,
        first_row: u64,
        leaves: usize,
    ) -> io::Result<Batch> {
        let (parsed, leaves) = (parse(&message.header)?, &self.leaves[..leaves]);
        let batch = parsed.header_as_record_batch().ok_or_else(|| damaged("a message is out of place"))?;
        let body = Buffer::from_vec(read_exactly(body, message.body_length)?);
        let roots = roots_of(leaves);
        let batch = read_record_batch(
            &body,
            batch,
            self.schema.clone(),
            dictionaries,
            Some(&roots),
            &parsed.version(),
        )
        .map_err(unwrapped)?;
        let leaf = |Path { fields, meaning }: &Path| {
            Leaf::within(
                batch.column(roots.partition_point(|root| *root < fields[0])),
                &fields[1..],
                *meaning,
            )
        };
        Ok(Batch {
            rows: first_row..first_row + batch.num_rows() as u64,
            leaves: leaves.iter().map(leaf).collect(),
        })
    }
}

/// The top fields that hold some leaves, in order.
fn roots_of(leaves: &[Path]) -> Vec<usize> {
    BTreeSet::from_iter(leaves.iter().map(|path| path.fields[0])).into_iter().collect()
}

pub fn schema_of(schema: Option<arrow_ipc::Schema<'_>>) -> io::Result<SchemaRef> {
    let schema = schema.ok_or_else(|| damaged("it has no schema"))?;
    if !schema.endianness().equals_to_target_endianness() {
        return Err(io::Error::other("it was written for a machine of the other byte order"));
    }
    arrow_ipc::convert::try_fb_to_schema(schema).map(Arc::new).map_err(unwrapped)
}

fn offer(fields: &Fields, prefix: &str, parents: &[usize], offers: &mut Vec<Offer<Path>>) {
    for (index, field) in fields.iter().enumerate() {
        let (name, fields) = (format!("{prefix}{}", field.name()), [parents, &[index]].concat());
        if let DataType::Struct(children) = field.data_type() {
            offer(children, &format!("{name}."), &fields, offers);
            continue;
        }
        let meaning = Meaning::of(field);
        let leaf = is_readable(field.data_type())
            .then(|| (Path { fields, meaning }, field.data_type().clone(), meaning));
        offers.push(Offer { name, is_nested: !parents.is_empty(), leaf: leaf.ok_or(NO_SINGLE_VALUE) });
    }
}
