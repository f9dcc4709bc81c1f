//! Makes a user's struct of a row. The struct says which columns it wants, and how each is to be read.

mod cell;
mod probe;

use std::marker::PhantomData;

use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{DeserializeOwned, DeserializeSeed, MapAccess};

use super::columns::{Field, Fields};
use super::failure::{Result, usage};
use super::input::{Columns, Role};
use cell::{Cell, Misfit};
use probe::Member;

/// Why a row is no `T`.
pub struct Complaint {
    pub field: Option<usize>,
    pub expected: String,
}

pub struct Record<T> {
    members: Vec<Member>,
    made: PhantomData<fn() -> T>,
}

impl<T: DeserializeOwned> Record<T> {
    pub fn new() -> Result<Self> {
        let name = std::any::type_name::<T>();
        let Some(members) = probe::members::<T>() else {
            return usage!(
                "a log cannot be read as `{name}`: it needs a struct with named fields, none of them flattened"
            );
        };
        if let Some([a, b]) =
            members.array_windows().find(|[a, b]| a.identity.is_some() && a.identity == b.identity)
        {
            return usage!(
                "a log cannot be read as `{name}`: `{}` and `{}` name one field; use `rename`, and no `alias`",
                a.name,
                b.name
            );
        }
        Ok(Self { members, made: PhantomData })
    }

    pub fn columns(&self, time: &str) -> Columns {
        let role = |member: &Member| if member.is_number { Role::Number } else { Role::Text };
        let optional = self.members.iter().filter(|member| member.is_optional());
        Columns {
            time: Some(time.into()),
            key: Vec::new(),
            fields: self.members.iter().map(|member| (member.name.into(), role(member))).collect(),
            optional: optional.map(|member| member.name.into()).collect(),
        }
    }

    /// The types of the fields, as text.
    pub fn types(&self) -> String {
        let of_member = |member: &Member| {
            let parts = member.parts.join("|");
            let optional = if member.is_optional() { "optional " } else { "" };
            format!("{}: {optional}{}{parts}", member.name, member.method.trim_start_matches("deserialize_"))
        };
        Vec::from_iter(self.members.iter().map(of_member)).join(", ")
    }

    /// `scales` has the decimal places in which each field's exact numbers are counted.
    pub fn read(&self, fields: &Fields, scales: &[u8], row: usize) -> Result<T, Complaint> {
        let mut cells =
            Cells { members: &self.members, fields: &fields.0, scales, row, next: 0, failed: None };
        T::deserialize(MapAccessDeserializer::new(&mut cells)).map_err(|misfit| match misfit {
            Misfit::Missing(name) => Complaint {
                field: self.members.iter().position(|member| member.name == name),
                expected: "a value, as its field is no `Option`".into(),
            },
            Misfit::Expected(expected) => Complaint { field: cells.failed, expected },
        })
    }
}

/// The cells of a row, by name. A missing one is left out, so that its default applies, unless it can be `None` or
/// an empty text.
struct Cells<'a> {
    members: &'a [Member],
    fields: &'a [Field],
    scales: &'a [u8],
    row: usize,
    next: usize,
    failed: Option<usize>,
}

impl<'a> Cells<'a> {
    fn cell(&self, index: usize) -> Cell<'a> {
        match &self.fields[index] {
            Field::Texts(texts) => Cell::Text(&texts[self.row]),
            Field::Numbers(numbers) => Cell::Number {
                float: numbers.floats[self.row],
                units: numbers.exact.get(self.row).copied().flatten(),
                scale: self.scales[index],
            },
        }
    }
}

impl<'a> MapAccess<'a> for Cells<'a> {
    type Error = Misfit;

    fn next_key_seed<K: DeserializeSeed<'a>>(&mut self, seed: K) -> Result<Option<K::Value>, Misfit> {
        while let Some(member) = self.members.get(self.next) {
            if member.is_optional() || member.is_text || !self.cell(self.next).is_missing() {
                return seed.deserialize(StrDeserializer::new(member.name)).map(Some);
            }
            self.next += 1;
        }
        Ok(None)
    }

    fn next_value_seed<V: DeserializeSeed<'a>>(&mut self, seed: V) -> Result<V::Value, Misfit> {
        let index = self.next;
        self.next += 1;
        seed.deserialize(self.cell(index)).inspect_err(|_| self.failed = Some(index))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_float_in_a_list_is_the_nearest() {
        let list: Vec<f64> = serde::Deserialize::deserialize(Cell::Text("[0.21291890726713458]")).unwrap();
        assert_eq!(list, [0.212_918_907_267_134_58]);
    }

    #[test]
    fn a_long_decimal_is_an_integer_only_if_it_is_whole() {
        let read = |units: i128| {
            let cell = Cell::Number { float: units as f64 / 1e18, units: Some(units), scale: 18 };
            <i64 as serde::Deserialize>::deserialize(cell).ok()
        };
        assert_eq!(read(9_007_199_254_740_993 * 10i128.pow(18)), Some(9_007_199_254_740_993));
        assert_eq!(read(4_999_999_999_999_999_999), None);
    }

    #[test]
    fn an_alias_is_refused_by_name() {
        #[derive(serde::Deserialize)]
        struct Row {
            _id: u8,
            #[serde(alias = "latency", rename = "ms")]
            _ms: f64,
        }
        let refusal = Record::<Row>::new().err().unwrap().to_string();
        assert!(refusal.contains("`latency` and `ms` name one field"), "{refusal}");
    }
}
