//! The threads that run processes: workers, and host threads that lend their time.

mod dash;
mod driver;
mod lend;
mod life;
#[cfg(all(test, loom))]
mod models;
mod slices;
mod stint;
mod ticks;
mod watch;

pub(crate) use driver::is_inside_process;
pub(crate) use lend::{Errand, lend, sleep_on_call};
pub(crate) use life::set_workers;
