//! Straight chains of steps, in which a thread carries a small batch through as many as it can.
//!
//! Take `Pipeline::new(lines).par_map(parse).for_each(print)`. Each of its three *steps* becomes a
//! *stage* of one *chain*. A thread draws a *batch* of lines, which is one *turn* at the first stage.
//! It then takes a turn at the second with that same batch, while the lines are still in its cache,
//! and another thread draws the next batch. The calling thread is the chain's *reader*: it is handed
//! the finished batches, in order.
//!
//! From the top down:
//!
//! - `methods` has the type and what users call to add steps, and `run` and `spawn` the ways to run
//!   it. `builder` joins the steps up, and `holding` adds those that have a state.
//! - `steps` has each step's code. `results` and `feeder` are the two kinds of reader.
//! - `plan` gathers the stages into chains and starts them, and `running` ends them.
//! - `chain` is the engine. Under its lock, `conveyor` keeps the batches in order and within `bounds`,
//!   and `roster` says which thread takes which. `crew` starts those threads, and a `bell` wakes each.
//! - `stage` is what the engine knows of a step, and `work` what a thread knows of a chain. An `alarm`
//!   gives a stage a turn without new input.
//! - `batch` hides the items' types, and `scope` their lifetimes. Only these two have `unsafe`.
//! - `step` names a step in errors, `status` holds a run's result, and `policy` the tuning.
//!
//! `DurablePipeline` is in `snapshot/pipeline`, and `hooks` says how it takes part.

mod alarm;
pub(crate) mod batch;
mod bell;
mod bounds;
mod builder;
pub(crate) mod chain;
pub(crate) mod conveyor;
mod crew;
mod feeder;
mod holding;
pub(crate) mod hooks;
mod methods;
#[cfg(all(test, loom))]
mod models;
mod plan;
pub(crate) mod policy;
pub(crate) mod results;
mod roster;
mod run;
mod running;
mod scope;
mod spawn;
pub(crate) mod stage;
mod status;
pub(crate) mod step;
pub(crate) mod steps;
mod work;

pub use methods::Pipeline;
pub use steps::timed::sorting::Late;
pub use steps::timed::time_windows::TimeWindow;
