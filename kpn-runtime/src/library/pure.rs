//! Ready-made processes that are `#[pure]`, and so go on when a worker freezes in them.
//!
//! They do what their namesakes in [`processes`](super) do. But after a stall a clone of a closure
//! may be called again on the same tokens, so it must be [pure](crate#purity) too. Tokens, states
//! and closures are `Clone + Send + Sync`.
//!
//! ```
//! use kpn_runtime::processes::pure::{Map, Source};
//! use kpn_runtime::{Runtime, channel};
//!
//! let ((input, u), (v, output)) = (channel(8), channel(8));
//! Runtime::new().run([Source(1..4, input), Map(|x| x * x, u, v)])?;
//! assert_eq!(Vec::from_iter(output), [1, 4, 9]);
//! # Ok::<(), kpn_runtime::Error>(())
//! ```

use super::adapters::adapters;
use super::bundles::bundles;
use super::combine::combiners;
use super::lane::Lane;
use super::merge::merge_by;
use crate::{Process, Sender};

adapters!(pure, FnMut, [mut], []);
bundles!(pure, Clone + Send + Sync);
combiners!(pure);
merge_by!(pure, FnMut, [mut], [Clone + Send + Sync]);

/// Sends every item, as the reader takes them. The iterator may be endless.
#[allow(non_snake_case)]
#[track_caller]
pub fn Source<I>(items: I, v: Sender<I::Item>) -> Process
where
    I: IntoIterator<Item: Clone + Send + Sync + 'static, IntoIter: Clone + Send + Sync + 'static>,
{
    of_iterator::Source(items.into_iter(), v)
}

// A pure process would run `v <- ..items` to its end at once, so these two keep their iterator in a
// `for`.
mod of_iterator {
    crate::kahn! {
        #[pure]
        #[track_caller]
        pub process Source<T, I: Iterator<Item = T>>(items: I, out v: T) {
            for item in items { v <- item; }
        }
    }
}

crate::kahn! {
    /// Sends every item of `f(x)` for each token `x`, as the reader takes them.
    #[pure]
    #[track_caller]
    pub process FlatMap<A, B, I, F>(mut f: F, in u: A, out v: B)
    where
        F: FnMut(A) -> I,
        I: IntoIterator<Item = B, IntoIter: Clone + Send + Sync + 'static>,
    {
        for x in u { for item in f(x) { v <- item; } }
    }
}
