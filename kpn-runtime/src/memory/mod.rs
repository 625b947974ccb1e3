//! Memory that any thread may take, share and free without waiting for another, and of which a
//! frozen thread keeps only a bounded amount.
//!
//! - `pool`: the allocator, which keeps freed memory for reuse.
//! - `counted`: a counted pointer, and an atomic cell that holds one.
//! - `stack`: values that pass between threads whole.
//! - `seat`: a box that one thread puts down, and any may take.
//! - `table`: numbered entries that never move.
//! - `budget`: a network's memory, counted against its limit.
//! - `sort`: one copy of the standard sort, to keep the build short.
//! - `unwind`: keeps a panic in a user's `Drop` out of the runtime's protocols.
//! - `policy`: this layer's tuning.

mod budget;
mod counted;
#[cfg(all(test, loom))]
mod models;
pub(crate) mod policy;
mod pool;
mod seat;
mod sort;
mod stack;
mod table;
mod unwind;

pub(crate) use budget::{Budget, Charge};
pub(crate) use counted::{Content, CountedCell, PoolArc};
pub use pool::Pool;
pub(crate) use pool::{append, append_with};
pub(crate) use seat::Seat;
pub(crate) use sort::{sort_by, sort_by_key, sorted_set};
pub(crate) use stack::{AtomicStack, TakeOnce};
pub(crate) use table::Table;
pub(crate) use unwind::{
    Contained, PanicScope, Payload, contain, discard_stray_panic, has_stray_panic, take_stray_panic,
};

/// A vector in pooled memory.
pub type PoolVec<T> = allocator_api2::vec::Vec<T, Pool>;
pub(crate) type PoolBox<T> = allocator_api2::boxed::Box<T, Pool>;

/// Collects into pooled memory, with no spare room when the length is known.
pub(crate) fn collect<T>(items: impl IntoIterator<Item = T>) -> PoolVec<T> {
    let items = items.into_iter();
    let mut all = PoolVec::with_capacity_in(items.size_hint().0, Pool);
    all.extend(items);
    all
}
