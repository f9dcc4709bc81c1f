//! Window operators for [timely dataflow](timely): exact statistics, and estimates that carry their
//! bounds, with the same answers on any number of workers.
//!
//! ```
//! use timely::dataflow::operators::{Capture, Probe, capture::Extract, vec::Map};
//! use timely_windows::{Error, Event, Max, Mean, Sliding, Source, Window};
//!
//! let answers = timely::execute_directly(|worker| {
//!     let (mut source, answers) = worker.dataflow(|scope| {
//!         let (source, delays) = Source::new(scope, 5); // up to 5 minutes out of order
//!         let hourly = delays.sliding(Window::time(60)?, (Max, Mean))?;
//!         let worst = hourly.answers.probe_with(source.probe()).map(|event| (event.time, event.value.0));
//!         Ok::<_, Error>((source, worst.capture()))
//!     })?;
//!     for (row, (minute, delay)) in (0..).zip([(10u64, 4), (7, 30), (68, 2)]) {
//!         source.send(worker, Event::new(minute, row, "JFK".to_string(), delay));
//!     }
//!     Ok::<_, Error>(answers)
//! })?;
//! assert_eq!(answers.extract()[0].1, [(7, Some(30)), (10, Some(30)), (68, Some(4))]);
//! # Ok::<(), Error>(())
//! ```
//!
//! # The parts
//!
//! - An [`Event`] carries its own time. A [`Source`] sends events, and [`IntoEvents`] makes them from
//!   plain `(key, value)` streams. Data that is held by column can be sent as [`columns`].
//! - A [`Window`] is over time or over rows. [`Window::every`] makes it compound, and a [`Frame`] moves it.
//!   A [`Grid`] has periods, fixed or of a calendar. A [`Tick`] turns durations into the integers they take.
//! - The operators are [`sliding`](Sliding::sliding), [`changes`](Sliding::changes),
//!   [`framed`](Framed::framed), [`periodic`](Compound::periodic), [`sessions`](Sessions::sessions) and
//!   [`join_size`](Joins::join_size). Each gives an [`Output`], whose `rejected` stream has every record
//!   that was not used. [`Reshape`] and [`AcrossKeys`] lead from one to the next.
//! - A [`Slider`] runs a statistic with no dataflow.
//! - A [`job`] reads partitions, writes a sink and survives a crash by itself. For a loop of your own,
//!   [`snapshot`] keeps state and [`cluster`] starts processes.
//!
//! # The statistics
//!
//! | question | exact | approximate, as an [`Estimate`] |
//! |---|---|---|
//! | how many, how much | [`Count`], [`Sum`], [`Mean`], [`WeightedMean`] | [`ApproxCount`], [`ApproxSum`], [`ApproxMean`] |
//! | what is typical, what is rare | [`Median`], [`Quantile`], [`Quantiles`] | [`ApproxQuantile`] |
//! | how spread out | [`Variance`], [`StdDev`], [`Covariance`], [`Correlation`], [`Histogram`], [`Norm`] | [`ApproxHistogram`], [`ApproxNorm`] |
//! | which record | [`Oldest`], [`Newest`], [`MaxBy`], [`MinBy`] | |
//! | which value, and when | [`Max`], [`Min`], [`MinMax`], [`ArgMax`], [`ArgMin`], [`AllMax`], [`AllMin`], [`Search`], [`LongestRun`] | |
//! | how many different | [`Distinct`], [`Hdv`], [`Ldv`] | [`ApproxDistinct`] |
//! | which most often | [`Frequent`] | [`ApproxFrequent`], [`FrequentSubwindows`], [`FrequentLevels`], [`HashedCounts`] |
//! | your own | [`Aggregate`], [`Summary`], [`algebra`] | [`Buckets`] |
//!
//! A tuple, array or `Vec` of statistics is a statistic.
//!
//! # Features
//!
//! | feature | default | adds |
//! |---|---|---|
//! | `calendar` | yes | `Calendar`: days, weeks and months in a time zone |
//! | `differential` | yes | the module `differential`: collections in and out |
//! | `files` | yes | the module `files`: CSV and JSON as the two ends of a job |
//! | `files-parquet` | yes | Parquet and Arrow files as its input |
//! | `cli` | yes | the `timely-windows` command |
//! | `parquet` | yes | Parquet and Arrow files, in and out of the command |
//! | `kafka` | no | the module `kafka`: topics as the two ends of a job, and of the command |
//! | `abomonation` | no | the module `wire`: a faster format between processes |

#![cfg_attr(not(feature = "abomonation"), forbid(unsafe_code))]

pub mod cluster;
#[cfg(feature = "differential")]
pub mod differential;
mod engine;
mod error;
mod estimate;
mod event;
#[cfg(feature = "files")]
pub mod files;
mod hash;
mod heap;
pub mod job;
#[cfg(feature = "kafka")]
pub mod kafka;
mod layout;
mod lead;
mod migration;
mod operators;
mod prefetch;
pub mod snapshot;
mod stderr;
mod summaries;
mod table;
mod vector;
mod watermark;
mod window;
#[cfg(feature = "abomonation")]
pub mod wire;
mod witness;

pub use error::{Error, Reason, Rejected, Result};
pub use estimate::Estimate;
pub use event::{Data, Event, Key, Time};
pub use operators::columns;
pub use operators::compose::{AcrossKeys, Reshape};
pub use operators::compound::{Compound, Refresh};
pub use operators::frames::Framed;
pub use operators::join_size::{JoinOutput, Joins, join_size_of};
pub use operators::plain::IntoEvents;
pub use operators::sessions::Sessions;
pub use operators::shorthands::Shorthands;
pub use operators::sliding::Sliding;
pub use operators::source::Source;
pub use operators::state::OperatorState;
pub use operators::{Events, Output};
pub use summaries::aggregate::Aggregate;
pub use summaries::algebra;
pub use summaries::distinct::{ApproxDistinct, Distinct, Hdv, Ldv};
pub use summaries::frequent::{
    ApproxFrequent, Counted, Frequent, FrequentLevels, FrequentSubwindows, WeightedFrequent,
};
pub use summaries::histogram::binned::{Binned, Histogram};
pub use summaries::histogram::{
    ApproxCount, ApproxHistogram, ApproxMean, ApproxSum, Bin, Buckets, Composable, CountTable, HashedCounts,
};
pub use summaries::join::{JoinMethod, JoinSize};
pub use summaries::moments::{
    Correlation, Count, Covariance, Mean, PopulationCovariance, PopulationStdDev, PopulationVariance, StdDev,
    Sum, Variance, WeightedMean,
};
pub use summaries::norm::{ApproxNorm, Norm, NormOfWeights, WeightedNorm};
pub use summaries::number::Number;
pub use summaries::quantile::{ApproxQuantile, ApproxQuantiles, Interpolation, Median, Quantile, Quantiles};
pub use summaries::search::{
    AllMax, AllMin, ArgMax, ArgMin, Found, LongestRun, Max, MaxBy, Min, MinBy, MinMax, Newest, Oldest, Run,
    Search,
};
pub use summaries::slider::Slider;
pub use summaries::summary::{Lookup, Place, Suffix, Summary};
#[cfg(feature = "calendar")]
pub use window::Calendar;
pub use window::{Closed, Frame, Grid, Length, Periodic, Session, Step, Tick, Window};

/// What the command needs to run statistics that it picks at run time. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::cluster::handshake::ask_for_patience;
    pub use crate::engine::batch::Batch;
    pub use crate::engine::column::Column;
    pub use crate::engine::parcel::Packet;
    pub use crate::engine::play::Span;
    pub use crate::engine::script::Script;
    pub use crate::engine::sort::order_of;
    pub use crate::engine::statistic::{Masked, States, Statistic};
    pub use crate::engine::stored::{Decoder, Encoder};
    pub use crate::engine::windowed::{Answered, Emit};
    pub use crate::heap::keep_freed_batches;
    pub use crate::job::team::{Shared, Team};
    #[cfg(feature = "kafka")]
    pub use crate::kafka::cursor::{Cursor, Position as Offsets, Subscription};
    pub use crate::operators::ahead::progress as progress_ahead;
    pub use crate::operators::assemble::{framed, periodic, sessions};
    pub use crate::operators::stage::Staged;
    pub use crate::snapshot::load::stored_settings;
    pub use crate::stderr::{expect_progress_line, write_line};
    pub use crate::summaries::moments::Unrounded;
    pub use crate::summaries::moments::exact_sum::ExactSum;
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
