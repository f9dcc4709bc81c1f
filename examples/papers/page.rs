//! A page of Markdown, with its plots beside it.

use std::fs;
use std::path::PathBuf;

use crate::Outcome;
use crate::plot::{Axis, Point, Series, plot};

pub struct Page {
    folder: PathBuf,
    is_quick: bool,
    paragraphs: Vec<String>,
}

impl Page {
    pub fn new(folder: PathBuf, is_quick: bool) -> std::io::Result<Self> {
        fs::create_dir_all(folder.join("plots"))?;
        Ok(Self { folder, is_quick, paragraphs: Vec::new() })
    }

    /// The length of an input.
    pub fn length(&self, full: u64) -> u64 {
        if self.is_quick { full / 20 } else { full }
    }

    pub fn text(&mut self, paragraph: impl Into<String>) {
        self.paragraphs.push(paragraph.into());
    }

    /// The heading and each row have their cells between bars.
    pub fn table(&mut self, heading: &str, rows: &[String]) {
        let rule = vec!["--:"; heading.split('|').count()].join(" | ");
        let lines = [heading, &rule].into_iter().chain(rows.iter().map(String::as_str));
        self.text(lines.map(|line| format!("| {line} |")).collect::<Vec<_>>().join("\n"));
    }

    pub fn plot(
        &mut self,
        name: &str,
        title: &str,
        (x, y): (Axis<'_>, Axis<'_>),
        curves: Vec<(&str, Vec<Point>)>,
    ) -> Outcome {
        let series: Vec<_> =
            curves.into_iter().map(|(name, points)| (name.to_string(), Series::Marked(points))).collect();
        fs::write(self.folder.join(format!("plots/{name}.svg")), plot(title, &x, &y, &series))?;
        self.text(format!("![{title}](plots/{name}.svg)"));
        Ok(())
    }

    pub fn save(self) -> Outcome {
        Ok(fs::write(self.folder.join("experiments.md"), self.paragraphs.join("\n\n") + "\n")?)
    }
}
