//! The monitor of the whole cluster. A machine's own monitor sees only as far as its bridge, so
//! machine 0 gathers what all see, and puts that to the same rules.
//!
//! - `surveyor`: on each machine, answers the coordinator's questions and carries out its orders.
//! - `graph`: joins the answers in a graph for the rules.
//! - `waits`: turns what the rules say of its cycles of waits into orders.
//! - `rounds`: asks the questions again and again, and stops groups and reports deadlocks.

mod graph;
mod rounds;
pub(super) mod surveyor;
mod waits;

pub(super) use rounds::Coordinator;
