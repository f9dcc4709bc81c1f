//! What can go wrong, and why a record can be turned away.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, RefUnwindSafe};

use serde::{Deserialize, Serialize};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The result of a job's parts, which may fail with any error.
pub type Fallible<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// A failure that names what was found and what was expected.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is outside what its window, statistic or cluster allows.
    #[error("{name} is {found}, but must be {expected}")]
    #[non_exhaustive]
    Setting {
        /// The setting, such as `eps`.
        name: &'static str,
        /// The value that was given.
        found: String,
        /// The values that are allowed.
        expected: String,
    },
    /// A [`Slider`](crate::Slider) turned a record away, and is as it was before.
    #[error("{0}")]
    Rejected(Reason),
    /// The stored snapshot belongs to another job or a newer release.
    #[error("the snapshot's {name} is {stored}, but this run's is {current}")]
    #[non_exhaustive]
    Mismatch {
        /// The setting that differs.
        name: String,
        /// Its value in the snapshot.
        stored: String,
        /// Its value now.
        current: String,
    },
    /// A snapshot could not be taken or read. Earlier ones are unharmed.
    #[error("{0}")]
    Snapshot(String),
    /// A process of the cluster is absent, has died, or runs another job.
    #[error("{0}")]
    Cluster(String),
    /// A partition or a sink of a [`Job`](crate::job::Job) has failed, or the code that builds it.
    #[error("{0}")]
    Job(Cause),
}

/// An error from outside this crate's core, as it was returned.
#[derive(thiserror::Error)]
#[error("{}", .0.0)]
pub struct Cause(AssertUnwindSafe<Box<dyn std::error::Error + Send + Sync>>);

/// Its message, since this is what a `main` that returns it prints.
impl std::fmt::Debug for Cause {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        Display::fmt(self, f)
    }
}

// Nothing can be changed through a reference to it.
impl RefUnwindSafe for Cause {}

impl Cause {
    /// The error, to be downcast.
    pub fn into_inner(self) -> Box<dyn std::error::Error + Send + Sync> {
        self.0.0
    }
}

impl Error {
    /// An [`Error::Setting`], for a statistic of your own to return.
    pub fn setting(name: &'static str, found: impl Display, expected: impl Display) -> Self {
        Self::Setting { name, found: found.to_string(), expected: expected.to_string() }
    }

    /// A boxed error, which may be one of these.
    pub(crate) fn of_boxed(error: Box<dyn std::error::Error + Send + Sync>) -> Self {
        error.downcast().map_or_else(|other| Self::Job(Cause(AssertUnwindSafe(other))), |own| *own)
    }
}

/// Why a record was not used.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum Reason {
    /// Its time is before the watermark: the stamp of the timely message that carried it.
    #[error("the record is late")]
    Late,
    /// Its message had an empty stamp, so no frontier waits for it.
    #[error("the record came under an empty stamp")]
    Unstamped,
    /// Its time, or the end of a window that holds it, is past the last [`Time`](crate::Time).
    #[error("the record's time is too near the end of the time range")]
    OutOfRange,
    /// The statistic cannot take its value, or its key is not equal to itself.
    #[error("expected {0}")]
    Invalid(String),
    /// It is a retraction, in a collection that has to be append-only.
    #[error("the update is a retraction")]
    Retraction,
    /// The job resumes from a snapshot that holds this operator, which nobody has
    /// [tracked](crate::snapshot::Snapshots::track). Its answers would lack what came before.
    #[error("the operator is in the snapshot that the job resumes from, but is not tracked")]
    Untracked,
    /// It is further ahead of all before it than a [guarded](crate::Source::guarded) source allows.
    #[error("the record's time jumps too far ahead")]
    Jumped,
}

/// A record that an operator did not use.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rejected<R> {
    /// The record, unchanged.
    pub record: R,
    /// Why it was not used.
    pub reason: Reason,
}

/// Checks that a share or a probability lies strictly between 0 and 1.
pub(crate) fn fraction(name: &'static str, value: f64) -> Result<f64> {
    if value > 0.0 && value < 1.0 {
        Ok(value)
    } else {
        Err(Error::setting(name, value, "above 0 and below 1"))
    }
}

/// Checks that a length or a count is at least 1 and fits in 63 bits.
pub(crate) fn positive<N: TryInto<i64> + Display + Copy>(name: &'static str, n: N) -> Result<i64> {
    let fitting = n.try_into().ok().filter(|&n| n > 0);
    fitting.ok_or_else(|| Error::setting(name, n, "at least 1 and below 2^63"))
}

/// Checks that one key's sketch, of `bytes` when full, is of a size that can be held.
pub(crate) fn fits_in_memory(eps: f64, bytes: f64) -> Result<()> {
    const LIMIT_MIB: f64 = 256.0;
    let mib = (bytes / f64::from(1 << 20)).ceil();
    if mib <= LIMIT_MIB {
        return Ok(());
    }
    let expected = format!("larger: the sketch needs {mib:.0} MiB, and the limit is {LIMIT_MIB}");
    Err(Error::setting("eps", eps, expected))
}

/// The name of the first setting on which two lists differ, and its value in each. The settings of one
/// name are compared in their order.
pub(crate) fn first_difference(a: &[(String, String)], b: &[(String, String)]) -> Option<[String; 3]> {
    let (a_names, b_names) = (by_name(a), by_name(b));
    let mut names = BTreeSet::new();
    a.iter().chain(b).filter(|(name, _)| names.insert(name)).find_map(|(name, _)| {
        let [a, b] = [&a_names, &b_names].map(|values| values.get(name).map_or(&[][..], Vec::as_slice));
        let index = (0..a.len().max(b.len())).find(|&index| a.get(index) != b.get(index))?;
        let value =
            |values: &[&String]| values.get(index).map_or("not set".into(), |value| value.to_string());
        Some([name.clone(), value(a), value(b)])
    })
}

fn by_name(settings: &[(String, String)]) -> BTreeMap<&String, Vec<&String>> {
    let mut values = BTreeMap::<_, Vec<_>>::new();
    settings.iter().for_each(|(name, value)| values.entry(name).or_default().push(value));
    values
}
