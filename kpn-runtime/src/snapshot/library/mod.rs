//! Ready-made processes that can be saved in a [`Snapshot`](crate::Snapshot).
//!
//! Most do what their namesakes in [`processes`](crate::processes) do. Their closures are `Fn`, and
//! are not saved: the resuming program gives them again. [`ReadFrom`] and [`WriteTo`] do a job's input
//! and output, and [`ReadLines`] and [`WriteLines`] are those for text files.

mod drawn;
mod ends;
pub(crate) mod held;
pub(crate) mod known_files;
mod lane;
mod read_lines;
mod resumable;
mod variables;
mod write_lines;

pub use drawn::{FlatMap, Source};
pub use ends::{ReadFrom, WriteTo};
pub use read_lines::ReadLines;
pub use resumable::{ResumableSink, ResumableSource};
pub use write_lines::WriteLines;

use crate::processes::adapters::adapters;
use crate::processes::bundles::for_any_width;
use crate::processes::combine::combiners;
use crate::processes::live::live;
use crate::processes::merge::merge_by;
use lane::Lane;
use serde::Serialize;
use serde::de::DeserializeOwned;

adapters!(durable, Fn, [#[rebuilt]], [#[rebuilt]]);
for_any_width!(durable);
combiners!(durable);
merge_by!(durable, Fn, [#[rebuilt]], [Clone + Send + Sync + Serialize + DeserializeOwned]);
live!(durable, Fn, [#[rebuilt]], [Clone + Send + Sync + Serialize + DeserializeOwned]);
