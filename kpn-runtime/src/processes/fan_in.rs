//! Processes that make one stream of several.

use crate::kahn;
use std::cmp::Ordering;
use std::collections::VecDeque;

kahn! {
    /// Takes a token from each input in turn, passing over those that have ended.
    ///
    /// It undoes [`Split`](super::Split).
    ///
    /// ```
    /// # use kpn_runtime::{Runtime, channel};
    /// use kpn_runtime::processes::{Join, Source};
    ///
    /// let ((left, a), (right, b), (v, output)) = (channel(8), channel(8), channel(8));
    /// Runtime::new().run([Source(0..4, left), Source(10..12, right), Join(vec![a, b], v)])?;
    /// assert_eq!(Vec::from_iter(output), [0, 10, 1, 11, 2, 3]);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    pub process Join<T>(in us: [T], out v: T) {
        if us.is_empty() { return; }
        let mut lane = 0;
        loop {
            let x <- us[lane] else { break; };
            v <- x;
            lane = if lane + 1 == us.len() { 0 } else { lane + 1 };
        }
        // Only a ragged end pays for a list of the inputs that are still open.
        let mut open: VecDeque<usize> = (lane + 1..us.len()).chain(0..lane).collect();
        while let Some(lane) = open.pop_front() {
            let x <- us[lane] else { continue; };
            v <- x;
            open.push_back(lane);
        }
    }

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

    /// Passes on the whole of each input, one after the other.
    ///
    /// ```
    /// # use kpn_runtime::{Runtime, channel};
    /// use kpn_runtime::processes::{Concat, Source};
    ///
    /// let ((left, a), (right, b), (v, output)) = (channel(8), channel(8), channel(8));
    /// Runtime::new().run([Source(0..2, left), Source(10..12, right), Concat(vec![a, b], v)])?;
    /// assert_eq!(Vec::from_iter(output), [0, 1, 10, 11]);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    pub process Concat<T>(in us: [T], out v: T) {
        for lane in 0..us.len() {
            for x in us[lane] { v <- x; }
        }
    }
}
