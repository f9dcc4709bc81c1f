//! Files as the two ends of a [`Job`](crate::job::Job): a [`Log`] to read, and an [`OutputFile`] to write.
//!
//! ```
//! use timely::dataflow::operators::vec::Map;
//! use timely_windows::files::{Log, OutputFile};
//! use timely_windows::{Compound, Event, Max, Window, cluster::Cluster, job::Job};
//!
//! #[derive(Clone, serde::Deserialize)]
//! struct Request {
//!     service: String,
//!     ms: u32,
//! }
//!
//! # let folder = tempfile::tempdir()?;
//! # let [input, result] = ["requests.csv", "slowest.csv"].map(|name| folder.path().join(name));
//! std::fs::write(&input, "time,service,ms\n7,cart,80\n1,cart,95\n12,cart,40\n")?;
//! let (log, output) = (Log::<Request>::new([&input], "time"), OutputFile::new(&result));
//! Job::new(Cluster::threads(2)?).run(move |flow| {
//!     let latencies = flow.read(&log).map(|e| Event::new(e.time, e.order, e.value.service, e.value.ms));
//!     flow.write(latencies.periodic(Window::time(10)?.every(10)?, Max)?.answers, &output);
//!     Ok(())
//! })?;
//! assert_eq!(std::fs::read_to_string(&result)?, "time,key,start,end,answer\n9,cart,0,10,95\n19,cart,10,20,40\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod log;
mod output;
mod record;
mod row;

// The command is built on these. They may change in any release.
#[doc(hidden)]
pub mod clock;
#[doc(hidden)]
pub mod columns;
mod digest;
#[doc(hidden)]
pub mod failure;
#[doc(hidden)]
pub mod input;
#[doc(hidden)]
pub mod notes;
#[doc(hidden)]
pub mod replay;
#[doc(hidden)]
pub mod spool;
#[cfg(test)]
mod testing;
#[doc(hidden)]
pub mod threads;
#[doc(hidden)]
pub mod transport;

pub use log::Log;
pub use output::OutputFile;
#[doc(hidden)]
pub use output::refuse_stale_parts;

#[cfg(unix)]
fn inode(metadata: &std::fs::Metadata) -> u64 {
    std::os::unix::fs::MetadataExt::ino(metadata)
}

#[cfg(not(unix))]
fn inode(_: &std::fs::Metadata) -> u64 {
    0
}
