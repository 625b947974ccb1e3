//! Networks: how processes are born, woken, stopped and ended, and how cycles of waits are broken.

pub(crate) mod audit;
mod birth;
pub(crate) mod books;
mod departure;
mod hub;
pub(crate) mod lineage;
pub(crate) mod naming;
mod net;
mod node;
mod post;
pub(crate) mod registry;
mod report;
pub(crate) mod takeover;
mod task;
mod threaded;
pub(crate) mod threads;

pub(crate) use birth::add;
pub(crate) use departure::check_stray_panic;
pub(crate) use hub::{Hub, Settings};
pub(crate) use net::{Net, Standing};
pub(crate) use node::Node;
pub(crate) use post::Post;
pub(crate) use report::memory_limit;
pub(crate) use task::Task;
