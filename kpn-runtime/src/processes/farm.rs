//! The parallel map.

use super::{Join, Map, Split};
use crate::kahn;

/// How far one lane of a [`Farm`] may get ahead of another. It is modest, because the tokens of a
/// farm tend to be large.
const LANE_CAPACITY: usize = 64;

kahn! {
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
    #[track_caller]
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
