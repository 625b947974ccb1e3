//! Processes that make one stream of two.

use crate::kahn;
use std::cmp::Ordering;

kahn! {
    /// Pairs the tokens of two streams, until either ends.
    ///
    /// ```
    /// # use kpn_runtime::{Runtime, channel};
    /// use kpn_runtime::processes::{Source, Zip};
    ///
    /// let ((left, a), (right, b), (v, output)) = (channel(8), channel(8), channel(8));
    /// Runtime::new().run([Source(1.., left), Source(['a', 'b'], right), Zip(a, b, v)])?;
    /// assert_eq!(Vec::from_iter(output), [(1, 'a'), (2, 'b')]);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    #[track_caller]
    pub process Zip<A, B>(in a: A, in b: B, out v: (A, B)) {
        for x in a {
            let y <- b;
            v <- (x, y);
        }
    }

    /// Merges two ascending streams into one. It keeps equal tokens, those of `a` first.
    ///
    /// ```
    /// # use kpn_runtime::{Runtime, channel};
    /// use kpn_runtime::processes::{Merge, Source};
    ///
    /// let ((left, a), (right, b), (v, output)) = (channel(8), channel(8), channel(8));
    /// Runtime::new().run([Source([1, 4, 6], left), Source([2, 4], right), Merge(a, b, v)])?;
    /// assert_eq!(Vec::from_iter(output), [1, 2, 4, 4, 6]);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    #[track_caller]
    pub process Merge<T: PartialOrd>(in a: T, in b: T, out v: T) {
        'both: {
            let mut x <- a else { break 'both; };
            loop {
                let y <- b else { v <- x; break 'both; };
                while y.partial_cmp(&x) != Some(Ordering::Less) {
                    v <- x;
                    let next <- a else { v <- y; break 'both; };
                    x = next;
                }
                v <- y;
            }
        }
        for x in a { v <- x; }
        for y in b { v <- y; }
    }
}
