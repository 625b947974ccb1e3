//! Processes with one input and one output.

use crate::kahn;

kahn! {
    /// Sends `f(x)` for each token `x`.
    ///
    /// ```
    /// # use kpn_runtime::{Runtime, channel};
    /// use kpn_runtime::processes::{Map, Source};
    ///
    /// let ((input, u), (v, output)) = (channel(8), channel(8));
    /// Runtime::new().run([Source(1..4, input), Map(|x| x * x, u, v)])?;
    /// assert_eq!(Vec::from_iter(output), [1, 4, 9]);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    #[track_caller]
    pub process Map<A, B, F: FnMut(A) -> B>(mut f: F, in u: A, out v: B) {
        for x in u { v <- f(x); }
    }

    /// Passes on the tokens for which `f` is true.
    ///
    /// ```
    /// # use kpn_runtime::{Runtime, channel};
    /// use kpn_runtime::processes::{Filter, Source};
    ///
    /// let ((input, u), (v, output)) = (channel(8), channel(8));
    /// Runtime::new().run([Source(1..7, input), Filter(|x| x % 3 == 0, u, v)])?;
    /// assert_eq!(Vec::from_iter(output), [3, 6]);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    #[track_caller]
    pub process Filter<T, F: FnMut(&T) -> bool>(mut f: F, in u: T, out v: T) {
        for x in u { if f(&x) { v <- x; } }
    }

    /// Sends every item of `f(x)` for each token `x`.
    ///
    /// Items are drawn as the reader takes them, so `f(x)` may be long, or endless.
    ///
    /// ```
    /// # use kpn_runtime::{Runtime, channel};
    /// use kpn_runtime::processes::{FlatMap, Source};
    ///
    /// let ((input, u), (v, output)) = (channel(8), channel(8));
    /// Runtime::new().run([Source(0..4, input), FlatMap(|n| 0..n, u, v)])?;
    /// assert_eq!(Vec::from_iter(output), [0, 0, 1, 0, 1, 2]);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    #[track_caller]
    pub process FlatMap<A, B, I, F>(mut f: F, in u: A, out v: B)
    where
        F: FnMut(A) -> I,
        I: IntoIterator<Item = B, IntoIter: Clone + Send + Sync + 'static>,
    {
        for x in u { for item in f(x) { v <- item; } }
    }

    /// Sends what `f` makes of a state and each token, and ends at its first `None`.
    ///
    /// ```
    /// # use kpn_runtime::{Runtime, channel};
    /// use kpn_runtime::processes::{Scan, Source};
    ///
    /// let ((input, u), (v, output)) = (channel(8), channel(8));
    /// let running_total = |total: &mut i32, x| {
    ///     *total += x;
    ///     (*total < 12).then_some(*total)
    /// };
    /// Runtime::new().run([Source(1.., input), Scan(0, running_total, u, v)])?;
    /// assert_eq!(Vec::from_iter(output), [1, 3, 6, 10]);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    #[track_caller]
    pub process Scan<S, A, B, F>(init: S, mut f: F, in u: A, out v: B)
    where
        F: FnMut(&mut S, A) -> Option<B>,
    {
        let mut state = init;
        for x in u {
            let Some(y) = f(&mut state, x) else { return; };
            v <- y;
        }
    }

    /// Folds the tokens into `init` with `f`, and sends the result when `u` ends.
    ///
    /// ```
    /// # use kpn_runtime::{Runtime, channel};
    /// use kpn_runtime::processes::{Fold, Source};
    ///
    /// let ((input, u), (v, output)) = (channel(8), channel(8));
    /// Runtime::new().run([Source(1..5, input), Fold(1, |product, x| product * x, u, v)])?;
    /// assert_eq!(Vec::from_iter(output), [24]);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    #[track_caller]
    pub process Fold<S, A, F: FnMut(S, A) -> S>(init: S, mut f: F, in u: A, out v: S) {
        let mut state = init;
        for x in u { state = f(state, x); }
        v <- state;
    }

    /// Passes on the first `n` tokens and ends, which stops a source that nothing else reads.
    ///
    /// ```
    /// # use kpn_runtime::{Runtime, channel};
    /// use kpn_runtime::processes::{Source, Take};
    ///
    /// let ((input, u), (v, output)) = (channel(8), channel(8));
    /// Runtime::new().run([Source(10.., input), Take(3, u, v)])?;
    /// assert_eq!(Vec::from_iter(output), [10, 11, 12]);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    #[track_caller]
    pub process Take<T>(n: usize, in u: T, out v: T) {
        for _ in 0..n { v <- u; }
    }

    /// Drops the first `n` tokens and passes on the rest.
    ///
    /// ```
    /// # use kpn_runtime::{Runtime, channel};
    /// use kpn_runtime::processes::{Skip, Source};
    ///
    /// let ((input, u), (v, output)) = (channel(8), channel(8));
    /// Runtime::new().run([Source(0..5, input), Skip(3, u, v)])?;
    /// assert_eq!(Vec::from_iter(output), [3, 4]);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    #[track_caller]
    pub process Skip<T>(n: usize, in u: T, out v: T) {
        for _ in 0..n { let _ <- u; }
        loop { v <- u; }
    }

    /// Sends `first`, then every token. This is what starts a feedback loop.
    ///
    /// ```
    /// # use kpn_runtime::{Runtime, channel};
    /// use kpn_runtime::processes::{Delay, Source};
    ///
    /// let ((input, u), (v, output)) = (channel(8), channel(8));
    /// Runtime::new().run([Source(1..3, input), Delay(0, u, v)])?;
    /// assert_eq!(Vec::from_iter(output), [0, 1, 2]);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    #[track_caller]
    pub process Delay<T>(first: T, in u: T, out v: T) {
        v <- first;
        loop { v <- u; }
    }
}
