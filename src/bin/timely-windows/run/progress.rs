//! The progress bar.

use std::fmt::Write;
use std::io::IsTerminal;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressState, ProgressStyle};

use crate::output::OutputFlags;
use timely_windows::files::input::Input;
use timely_windows::files::replay;
use timely_windows::internal::expect_progress_line;

pub struct Progress(ProgressBar);

impl Progress {
    /// It is drawn only on a terminal, and not on one that the results go to.
    pub fn new(input: &Input, output: &OutputFlags, processes: usize) -> Self {
        if output.quiet || (output.goes_to_stdout() && std::io::stdout().is_terminal()) {
            return Self(ProgressBar::hidden());
        }
        let (bar, template) = match input.size() {
            Some(size) => (
                ProgressBar::new(size / processes as u64),
                "{msg:9} {wide_bar} {percent:>3}%  {bytes_per_sec:>12}  {eta:>3} left",
            ),
            None => (ProgressBar::no_length(), "{msg:9} {spinner} {bytes}  {bytes_per_sec}"),
        };
        if !bar.is_hidden() {
            expect_progress_line();
        }
        let bar = bar.with_style(ProgressStyle::with_template(template).expect("the templates are valid"));
        Self(bar.with_message(if input.is_one_pass { "replaying" } else { "surveying" }))
    }

    /// Shows `line` in place of the bytes.
    pub fn show_live(&self, line: impl Fn() -> String + Clone + Send + Sync + 'static) {
        if !self.0.is_hidden() {
            let style = ProgressStyle::with_template("{spinner} {live}").expect("the template is valid");
            self.0
                .set_style(style.with_key("live", move |_: &ProgressState, to: &mut dyn Write| {
                    _ = to.write_str(&line())
                }));
            self.0.enable_steady_tick(Duration::from_millis(200));
        }
    }

    pub fn clear(&self) {
        self.0.finish_and_clear();
    }
}

impl replay::Progress for Progress {
    fn begin_second_pass(&self) {
        self.0.reset();
        self.0.set_message("replaying");
    }

    fn advance(&self, bytes: usize) {
        self.0.inc(bytes as u64);
    }
}
