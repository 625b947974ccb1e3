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

// Most processes come in three forms: exclusive, pure and durable. Each is written once, in a macro
// that takes the form's attribute. Only those that draw from an iterator are written out for each
// form, since each form has its own way to keep an iterator.
//
// Users' snapshots hold the channel statements and the variables of the durable forms, so those must
// not change.
pub(crate) mod adapters;
pub(crate) mod bundles;
pub(crate) mod combine;
pub(crate) mod examples;
pub(crate) mod lane;
pub(crate) mod live;
pub(crate) mod merge;

mod ends;
mod policy;
pub mod pure;
mod runs;

// This names a layer above, and cannot be helped: users find the durable forms beside the others.
#[cfg(feature = "snapshot")]
pub use crate::snapshot::library as durable;
pub use ends::{Feed, FlatMap, ForEach, Source};

use adapters::adapters;
use bundles::bundles;
use combine::combiners;
use lane::Lane;
use live::live;
use merge::merge_by;

adapters!(exclusive, FnMut, [mut], []);
bundles!(exclusive, Send);
combiners!(exclusive);
merge_by!(exclusive, FnMut, [mut], [Send]);
live!(exclusive, FnMut, [mut], [Send]);
