//! Ready-made processes.
//!
//! Parameters come in the order values, inputs, outputs. Closures take their arguments as the
//! methods of [`Iterator`] do. They run once, so a closure may have effects, and a token need only
//! be `Send`. [`pure`] has forms that survive a frozen worker, and `durable`, with the feature
//! `snapshot`, forms that can be saved.
//!
//! ```
//! use kpn_runtime::processes::{Filter, Fold, Source};
//! use kpn_runtime::{Runtime, channel, kahn};
//!
//! kahn! {
//!     process SumOfEvens(int below, out sum) {
//!         reconfigure {
//!             channel all[64];
//!             channel even[64];
//!             Source(0..below, all);
//!             Filter(|x: &i64| x % 2 == 0, all, even);
//!             Fold(0, |total, x| total + x, even, sum);
//!         }
//!     }
//! }
//!
//! let (v, mut sum) = channel(1);
//! Runtime::new().run(SumOfEvens(10, v))?;
//! assert_eq!(sum.recv(), Some(20));
//! # Ok::<(), kpn_runtime::Error>(())
//! ```

// A process is written once, in a macro that takes its attribute. Only those that draw from an
// iterator are written for each kind, since each kind has its own way to keep one.
//
// Users' snapshots hold the channel statements and the variables of the durable forms, so those must
// not change.
#[macro_use]
mod examples;
#[macro_use]
mod adapters;
#[macro_use]
mod bundles;
#[macro_use]
mod combine;
#[macro_use]
mod live;
#[macro_use]
mod merge;

#[cfg(feature = "snapshot")]
pub mod durable;
mod ends;
pub mod pure;
mod runs;

pub use ends::{Feed, FlatMap, ForEach, Source};

adapters!(exclusive, FnMut, [mut], []);
bundles!(exclusive, Send);
combiners!(exclusive);
merge_by!(exclusive, FnMut, [mut], [Send]);
live!(exclusive, FnMut, [mut], [Send]);
