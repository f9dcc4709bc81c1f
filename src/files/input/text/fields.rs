//! Finds the wanted fields among those of JSON, which has no header.

use std::collections::BTreeSet;
use std::io;

use super::json;
use super::syntax::Syntax;
use crate::files::failure::{Result, quoted, say, usage};
use crate::files::input::request::{Request, among};
use crate::files::input::wanted::normalised;

pub struct Fields {
    /// The wanted ones, as the file spells them.
    pub paths: Vec<String>,
    /// The same, as the job spells them.
    pub asked: Vec<String>,
    /// The paths of the fields that were seen.
    pub seen: BTreeSet<String>,
}

impl Fields {
    /// Refuses a wanted field that lies too deep to be found.
    pub fn within_reach(self) -> Result<Self> {
        match self.paths.iter().find(|path| path.split('.').count() > json::DEEPEST) {
            Some(path) => {
                usage!("the field {} lies deeper than the limit of {} levels", quoted(path), json::DEEPEST)
            }
            None => Ok(self),
        }
    }

    /// A name that the file has only in other cases, and in several, has been given the first.
    pub fn warn_of_rivals(&self, file: &str) {
        for (path, asked) in self.paths.iter().zip(&self.asked).filter(|(path, asked)| path != asked) {
            let is_rival = |other: &&String| *other != path && normalised(other) == normalised(path);
            if let Some(rival) = self.seen.iter().find(is_rival) {
                let [asked, path, rival] = [asked, path, rival].map(|name| quoted(name));
                say!("warning: {file}: {asked} is read from the field {path}, and not from {rival}");
            }
        }
    }

    /// The fields that were seen, if a wanted one was not among them.
    pub fn seen_without(&self, column: usize) -> Option<Vec<&str>> {
        (!self.seen.contains(&self.paths[column])).then(|| self.seen.iter().map(String::as_str).collect())
    }
}

/// Looks through `texts` until each wanted field has been seen.
pub fn find(
    texts: &mut dyn Iterator<Item = io::Result<String>>,
    syntax: Syntax,
    request: &Request<'_>,
) -> io::Result<Fields> {
    /// Fields that are named by ids must not fill the memory.
    const MOST_SEEN: usize = 1000;
    let mut seen = BTreeSet::<String>::new();
    while !request.is_empty()
        && let Some(text) = texts.next().transpose()?
    {
        json::paths(&text, syntax, |path| {
            if !seen.contains(path) && (seen.len() < MOST_SEEN || request.mentions(path)) {
                seen.insert(path.into());
            }
        });
        if request.tally(&among(&seen)).lacking == 0 {
            break;
        }
    }
    let spelling = |name: &str| {
        let alike = || seen.iter().find(|path| normalised(path) == normalised(name));
        let found = seen.get(name).or_else(|| alike().filter(|_| request.takes_other_case(name)));
        found.map_or(name, String::as_str).to_owned()
    };
    let asked = Vec::from_iter(request.settle_by_row(&among(&seen)).into_iter().map(String::from));
    Ok(Fields { paths: asked.iter().map(|name| spelling(name)).collect(), asked, seen })
}
