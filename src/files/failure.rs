//! How a run ends when it does not end well.

use std::fmt::Display;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Failure {
    /// The command line is at fault.
    #[error("{0}")]
    Usage(String),
    /// The data or the system is.
    #[error("{0}")]
    Fault(String),
    /// The reader of the output has had enough, as `head` does.
    #[error("its output was closed")]
    OutputClosed,
}

impl Failure {
    /// For `map_err`: a fault that says what was being done.
    pub fn when<E: Display>(doing: impl Display) -> impl FnOnce(E) -> Self {
        move |cause| Self::Fault(format!("{doing}: {cause}"))
    }

    pub fn reading(name: impl Display) -> impl FnOnce(std::io::Error) -> Self {
        move |cause| Self::Fault(format!("cannot read {name}: {cause}"))
    }

    pub fn writing(name: impl Display) -> impl FnOnce(std::io::Error) -> Self {
        move |cause| match cause.kind() {
            std::io::ErrorKind::BrokenPipe => Self::OutputClosed,
            _ => Self::Fault(format!("cannot write {name}: {cause}")),
        }
    }
}

impl From<crate::Error> for Failure {
    fn from(error: crate::Error) -> Self {
        match error {
            crate::Error::Setting { .. } => Self::Usage(error.to_string()),
            crate::Error::Mismatch { .. } => {
                Self::Fault(format!("{error}; to start afresh, give --snapshots an empty folder"))
            }
            crate::Error::Job(cause) => {
                cause.into_inner().downcast().map_or_else(|other| Self::Fault(other.to_string()), |own| *own)
            }
            _ => Self::Fault(error.to_string()),
        }
    }
}

#[doc(hidden)]
#[macro_export]
macro_rules! __usage {
    ($($message:tt)*) => { Err($crate::files::failure::Failure::Usage(format!($($message)*))) };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __fault {
    ($($message:tt)*) => { Err($crate::files::failure::Failure::Fault(format!($($message)*))) };
}

/// `eprintln!` that does not panic when standard error is closed.
#[doc(hidden)]
#[macro_export]
macro_rules! __say {
    ($($message:tt)*) => { $crate::internal::write_line(format_args!($($message)*)) };
}

pub use {__fault as fault, __say as say, __usage as usage};

/// A user's text as it can stand in a message: short, and with no control characters.
pub fn quoted(text: &str) -> String {
    const LONGEST: usize = 60;
    let escape = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.to_string() };
    let shown: String = text.chars().take(LONGEST).map(escape).collect();
    format!("`{shown}{}`", if text.chars().nth(LONGEST).is_some() { "..." } else { "" })
}

fn likeness(a: &str, b: &str) -> f64 {
    strsim::jaro_winkler(&a.to_lowercase(), &b.to_lowercase())
}

/// Whether one may be a slip for the other.
pub(super) fn is_near(a: &str, b: &str) -> bool {
    likeness(a, b) > 0.8
}

/// The end of a message about a name that is not among `known`.
pub fn suggest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const MOST_LISTED: usize = 30;
    let known: Vec<&str> = known.into_iter().filter(|other| !other.is_empty()).collect();
    match known.iter().max_by(|a, b| likeness(name, a).total_cmp(&likeness(name, b))) {
        None => String::new(),
        Some(nearest) if is_near(name, nearest) => format!("; did you mean {}?", quoted(nearest)),
        Some(_) => {
            let listed: Vec<_> = known.iter().take(MOST_LISTED).map(|name| quoted(name)).collect();
            format!(
                "; there is {}{}",
                listed.join(", "),
                if known.len() > MOST_LISTED { " and more" } else { "" }
            )
        }
    }
}
