//! Topics, through the library and the command. `.ci/kafka` starts a broker and runs these.

mod answers;
mod broker;
mod crashes;
mod failures;
mod golden;
mod offsets;
mod partitions;
mod running;
mod samples;
