//! Memory that any thread may take, share and free without waiting for another, and of which a
//! frozen thread keeps only a bounded amount.
//!
//! The system allocator takes locks, so what the runtime makes while a network runs comes from the
//! [`Pool`]. `PoolBox`, [`PoolVec`] and [`PoolArc`] are `Box`, `Vec` and `Arc` in that memory.
//!
//! Shared objects, such as a channel's blocks, are freed by counting references. A frozen thread
//! then keeps alive only the objects that it points to. With epochs, it would keep everything that
//! was given up after it froze.
//!
//! The files:
//!
//! - `pool`: the allocator, which keeps freed memory for reuse.
//! - `vector`: a vector in that memory.
//! - `counted`: a counted pointer, and an atomic cell that holds one.
//! - `stack`: a stack that any thread pushes onto, and that is emptied all at once.
//! - `seat`: a box that one thread puts down, and any may take.
//! - `table`: numbered entries that never move.
//! - `budget`: a network's memory, counted against its limit.
//! - `unwind`: keeps a panic in a user's `Drop` out of the runtime's protocols.
//! - `policy`: this layer's tuning.

mod budget;
mod counted;
#[cfg(all(test, loom))]
mod models;
pub(crate) mod policy;
mod pool;
mod seat;
mod stack;
mod table;
mod unwind;
mod vector;

pub(crate) use budget::{Budget, Charge};
pub(crate) use counted::{Content, CountedCell, PoolArc};
pub use pool::Pool;
pub(crate) use seat::Seat;
pub(crate) use stack::{AtomicStack, TakeOnce};
pub(crate) use table::Table;
pub(crate) use unwind::{
    Contained, PanicScope, Payload, contain, discard_stray_panic, has_stray_panic, take_stray_panic,
};
pub use vector::PoolVec;
pub(crate) use vector::{append, append_with, collect};

pub(crate) type PoolBox<T> = allocator_api2::boxed::Box<T, Pool>;
