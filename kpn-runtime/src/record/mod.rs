//! What running threads write down: each process's tally, and the timeline of a traced runtime.
//!
//! Nothing here orders the runtime's memory, so it uses the standard atomics even in the models.

mod chrome;
mod lane;
mod scribe;
mod service;
pub(crate) mod stopwatch;
mod tally;
mod tracer;

pub(crate) use lane::Subject;
#[cfg(feature = "futures")]
pub(crate) use service::{Service, service};
pub(crate) use tally::Tally;
pub(crate) use tracer::Tracer;
