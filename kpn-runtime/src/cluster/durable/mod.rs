//! A cluster that is saved at intervals.
//!
//! Each machine saves its own *part* of a snapshot, in which a crossing is a channel to or from the
//! host. A snapshot counts once every machine has its part, which they find out when they next
//! meet.
//!
//! - `parts`: a machine's files.
//! - `saver`: the thread that takes and writes its parts.
//! - `cut`: how the bridges make the parts fit together.
//! - `inputs`: keeps one machine from writing over a file that another reads.
//! - `hooks`: what the rest of the cluster calls.
//! - `run`: starts or resumes a job.
//! - `policy`: the tuning.

mod cut;
pub(super) mod hooks;
mod inputs;
mod parts;
mod policy;
mod run;
mod saver;
