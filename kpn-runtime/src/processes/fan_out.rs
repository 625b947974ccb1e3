//! Processes that spread one stream over several.

use super::{Join, Map};
use crate::kahn;

/// How far one lane of a [`Farm`] may get ahead of another.
const LANE_CAPACITY: usize = 256;

kahn! {
    /// Sends each token to every output. With no output, it ends at once.
    ///
    /// ```
    /// # use kpn_runtime::{Runtime, channel};
    /// use kpn_runtime::processes::{Duplicate, Source};
    ///
    /// let ((input, u), (a, first), (b, second)) = (channel(8), channel(8), channel(8));
    /// Runtime::new().run([Source(0..3, input), Duplicate(u, vec![a, b])])?;
    /// assert_eq!(Vec::from_iter(first), [0, 1, 2]);
    /// assert_eq!(Vec::from_iter(second), [0, 1, 2]);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    pub process Duplicate<T>(in u: T, out vs: [T]) {
        let Some(last) = vs.len().checked_sub(1) else { return; };
        for x in u {
            for lane in 0..last { vs[lane] <- x.clone(); }
            vs[last] <- x;
        }
    }

    /// Deals the tokens to the outputs in turn. With no output, it ends at once.
    ///
    /// ```
    /// # use kpn_runtime::{Runtime, channel};
    /// use kpn_runtime::processes::{Source, Split};
    ///
    /// let ((input, u), (a, first), (b, second)) = (channel(8), channel(8), channel(8));
    /// Runtime::new().run([Source(0..5, input), Split(u, vec![a, b])])?;
    /// assert_eq!(Vec::from_iter(first), [0, 2, 4]);
    /// assert_eq!(Vec::from_iter(second), [1, 3]);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    pub process Split<T>(in u: T, out vs: [T]) {
        while !vs.is_empty() {
            for lane in 0..vs.len() { vs[lane] <- u; }
        }
    }

    /// A parallel [`Map`] that keeps the order: `n` copies of `f` take the tokens in turn.
    ///
    /// Give it a lane for each worker, or a few for each when the tokens differ in cost.
    /// With `n` at 0 it fails the network.
    ///
    /// ```
    /// # use kpn_runtime::{Runtime, channel};
    /// use kpn_runtime::processes::{Farm, Source};
    ///
    /// let ((input, u), (v, output)) = (channel(8), channel(8));
    /// Runtime::new().run([Source(1..6, input), Farm(4, |x| x * x, u, v)])?;
    /// assert_eq!(Vec::from_iter(output), [1, 4, 9, 16, 25]);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    pub process Farm<A, B, F: Fn(A) -> B>(n: usize, f: F, in u: A, out v: B) {
        if n == 0 { Err("a farm needs at least one lane, but n is 0")?; }
        reconfigure {
            channel jobs[n][LANE_CAPACITY];
            channel results[n][LANE_CAPACITY];
            Split(u, jobs);
            for lane in 0..n { Map(f.clone(), jobs[lane], results[lane]); }
            Join(results, v);
        }
    }
}
