//! Ready-made processes that can be saved in a [`Snapshot`](crate::Snapshot).
//!
//! Most do what their namesakes in [`processes`](super) do. Their closures are `Fn`, and are not
//! saved: the resuming program gives them again. [`ReadFrom`] and [`WriteTo`] do a job's input and
//! output, and [`ReadLines`] and [`WriteLines`] are those for text files.

// Users' snapshots hold the channel statements and the variables of these processes, so their bodies
// cannot follow changes to their namesakes.

mod adapters;
mod combine;
mod drawn;
mod ends;
mod held;
mod read_lines;
mod write_lines;

pub use adapters::{Delay, Farm, Filter, Fold, Map, Scan, Skip, Take};
pub use combine::{Concat, Duplicate, Join, Merge, Split, Zip};
pub use drawn::{FlatMap, Source};
pub use ends::{ReadFrom, ResumableSink, ResumableSource, WriteTo};
pub use read_lines::ReadLines;
pub use write_lines::WriteLines;
