//! The syntax `[NAME=]STAT(COLUMN, option=value, ...)`.

use std::fmt::{self, Display};
use std::str::FromStr;

use timely_windows::files::failure::quoted;

use super::condition::{self, Condition};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Spec {
    pub name: Option<String>,
    pub statistic: String,
    pub columns: Vec<String>,
    /// A list's value is the text between its brackets.
    pub options: Vec<(String, String)>,
    pub condition: Option<Condition>,
}

const SIGNS: [char; 7] = ['=', '(', ')', ',', '[', ']', '"'];

struct Parser<'a>(&'a str);

impl Parser<'_> {
    fn eat(&mut self, sign: char) -> bool {
        self.0.trim_start().strip_prefix(sign).map(|rest| self.0 = rest).is_some()
    }

    fn expected<T>(&self, what: &str) -> Result<T, String> {
        let place = if self.0.trim().is_empty() {
            "at the end".into()
        } else {
            format!("at {}", quoted(self.0.trim()))
        };
        Err(format!("expected {what} {place}; a name with signs in it goes in double quotes"))
    }

    /// Text up to the next sign, or in double quotes, inside which a quote is written twice.
    fn word(&mut self) -> Result<String, String> {
        self.word_before(&SIGNS)
    }

    fn word_before(&mut self, signs: &[char]) -> Result<String, String> {
        if !self.eat('"') {
            let (word, rest) = self.0.split_at(self.0.find(signs).unwrap_or(self.0.len()));
            self.0 = rest;
            return if word.trim().is_empty() {
                self.expected("a name or a value")
            } else {
                Ok(word.trim().into())
            };
        }
        let mut word = String::new();
        loop {
            let Some((part, rest)) = self.0.split_once('"') else { return self.expected("a closing quote") };
            word.push_str(part);
            self.0 = rest.strip_prefix('"').unwrap_or(rest);
            if !rest.starts_with('"') {
                return Ok(word);
            }
            word.push('"');
        }
    }

    fn condition(&mut self) -> Result<Condition, String> {
        let signs = &[&SIGNS[..], &['<', '>', '!']].concat();
        let (column, rest) = (self.word_before(signs)?, self.0.trim_start());
        let Some(sign) = condition::SIGNS.into_iter().find(|sign| rest.starts_with(sign)) else {
            return self.expected("one of == != < <= > >=");
        };
        self.0 = rest[sign.len()..].trim_start();
        Ok(Condition { column, sign, is_quoted: self.0.starts_with('"'), value: self.word_before(signs)? })
    }

    fn value(&mut self) -> Result<String, String> {
        if !self.eat('[') {
            return self.word();
        }
        let Some((list, rest)) = self.0.split_once(']') else { return self.expected("`]`") };
        self.0 = rest;
        Ok(list.into())
    }
}

impl FromStr for Spec {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut parser = Parser(text);
        let mut spec = Self { statistic: parser.word()?, ..Self::default() };
        if parser.eat('=') {
            spec.name = Some(std::mem::replace(&mut spec.statistic, parser.word()?));
        }
        let mut is_open = parser.eat('(') && !parser.eat(')');
        while is_open {
            let word = parser.word()?;
            if !parser.eat('=') {
                spec.columns.push(word);
            } else if spec.option(&word).is_some() || (word == "where" && spec.condition.is_some()) {
                return Err(format!("{} is given twice", quoted(&word)));
            } else if word == "where" {
                spec.condition = Some(parser.condition()?);
            } else {
                spec.options.push((word, parser.value()?));
            }
            is_open = !parser.eat(')');
            if is_open && !parser.eat(',') {
                return parser.expected("`,` or `)`");
            }
        }
        if parser.0.trim().is_empty() { Ok(spec) } else { parser.expected("the end") }
    }
}

impl Spec {
    pub fn option(&self, name: &str) -> Option<&str> {
        self.options.iter().find(|(other, _)| other == name).map(|(_, value)| &value[..])
    }

    pub fn output_name(&self) -> String {
        let default = || {
            self.columns
                .first()
                .map_or(self.statistic.clone(), |column| format!("{}_{column}", self.statistic))
        };
        self.name.clone().unwrap_or_else(default)
    }
}

/// Without the name, in a form that reads back the same.
impl Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let word = |word: &String| match word.is_empty() || word.contains(SIGNS) || word.trim() != word {
            true => format!("\"{}\"", word.replace('"', "\"\"")),
            false => word.clone(),
        };
        let option = |(name, value): &(String, String)| match name == "edges" && !value.contains(']') {
            true => format!("edges=[{value}]"),
            false => format!("{}={}", word(name), word(value)),
        };
        let mut arguments =
            Vec::from_iter(self.columns.iter().map(word).chain(self.options.iter().map(option)));
        arguments.extend(self.condition.as_ref().map(Condition::to_string));
        write!(f, "{}({})", word(&self.statistic), arguments.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::garbled;

    #[test]
    fn every_part_is_read() {
        let spec: Spec =
            r#" "a=b" = hist( dep delay, "x ""(y)""" ,edges=[0, 1], eps = 0.1 ) "#.parse().unwrap();
        assert_eq!((spec.output_name(), &spec.statistic[..]), ("a=b".into(), "hist"));
        assert_eq!(spec.columns, ["dep delay", "x \"(y)\""]);
        assert_eq!([spec.option("edges"), spec.option("eps")], [Some("0, 1"), Some("0.1")]);
        assert_eq!(
            ["count", "count()", "max(v)"].map(|text| text.parse::<Spec>().unwrap().output_name()),
            ["count", "count", "max_v"]
        );
        assert!(
            ["", "max(v", "max(v))", "max(,)", "a=", "top(v, k=1, k=2)", "max(\"v)"]
                .iter()
                .all(|text| text.parse::<Spec>().is_err())
        );
    }

    #[test]
    fn no_text_panics_and_what_is_read_can_be_written_again() {
        let pieces = [
            "max", "f(", "v", "é", "=", "(", ")", ",", "\"", "[", "]", " ", "k=1", "edges=", "where=v<", "=",
            "!",
        ];
        let specs: Vec<Spec> = garbled(&pieces, 100_000).filter_map(|text| text.parse().ok()).collect();
        assert!(specs.len() > 1_000);
        specs
            .into_iter()
            .for_each(|spec| assert_eq!(spec.to_string().parse(), Ok(Spec { name: None, ..spec })));
    }
}
