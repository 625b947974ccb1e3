//! One-shot tasks over shared values, as with OpenMP's `depend` clause.
//!
//! A task declares what it reads (`&value`) and what it writes (`&mut value`), and gets the same
//! kind of reference to the contents. Tasks run in parallel wherever that gives the result of
//! running them in the order submitted.
//!
//! ```
//! use kpn_runtime::Runtime;
//! use kpn_runtime::tasks::{Shared, TaskGraph};
//!
//! let mut graph = TaskGraph::new(&Runtime::new());
//! let (mut x, mut y, mut z) = (Shared::new(1), Shared::new(0), Shared::new(0));
//! graph.submit(&mut x, |x| *x += 1)?;
//! graph.submit((&x, &mut y), |(x, y)| *y = x * 10)?; // These two may
//! graph.submit((&x, &mut z), |(x, z)| *z = x * 100)?; // run together.
//! graph.submit((&y, &z, &mut x), |(y, z, x)| *x += y + z)?;
//! graph.join()?;
//! assert_eq!(x.into_inner()?, 222);
//! # Ok::<(), kpn_runtime::Error>(())
//! ```
//!
//! The borrow checker keeps a task from naming a value that it writes a second time:
//!
//! ```compile_fail,E0502
//! # use kpn_runtime::tasks::{Shared, TaskGraph};
//! # let mut graph = TaskGraph::new(&kpn_runtime::Runtime::new());
//! let mut x = Shared::new(1);
//! graph.submit((&x, &mut x), |(old, new)| *new += old);
//! ```
//!
//! This is the counterpart of KOMP (Lê 2016, sections 4.3.1 and 4.3.2): each task is an exclusive
//! process, added to a running network.

mod access;
mod graph;
mod policy;
mod shared;
mod task;

pub use access::Access;
pub use graph::TaskGraph;
pub use shared::Shared;
