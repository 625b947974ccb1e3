//! Ready-made processes.
//!
//! Parameters come in the order values, inputs, outputs. Closures take their arguments as the
//! methods of [`Iterator`] do. All are plain processes, except [`Feed`] and [`ForEach`], so their
//! closures must be pure: after a stall, a copy may be called again on the same tokens.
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

mod adapters;
mod bundles;
mod combine;
#[cfg(feature = "snapshot")]
pub mod durable;
mod ends;
mod farm;

pub use adapters::{Delay, Filter, FlatMap, Fold, Map, Scan, Skip, Take};
pub use bundles::{Concat, Duplicate, Join, Split};
pub use combine::{Merge, Zip};
pub use ends::{Feed, ForEach, Source};
pub use farm::Farm;
