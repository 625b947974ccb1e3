//! Durable processes with one input and one output.

use super::{Join, Split};
use crate::processes::farm::LANE_CAPACITY;

crate::kahn! {
    /// Sends `f(x)` for each token `x`.
    #[durable]
    #[track_caller]
    pub process Map<A, B, F: Fn(A) -> B>(#[rebuilt] f: F, in u: A, out v: B) {
        for x in u { v <- f(x); }
    }

    /// Passes on the tokens for which `f` is true.
    #[durable]
    #[track_caller]
    pub process Filter<T, F: Fn(&T) -> bool>(#[rebuilt] f: F, in u: T, out v: T) {
        for x in u { if f(&x) { v <- x; } }
    }

    /// Sends what `f` makes of a state and each token, and ends at its first `None`.
    #[durable]
    #[track_caller]
    pub process Scan<S, A, B, F>(mut state: S, #[rebuilt] f: F, in u: A, out v: B)
    where
        F: Fn(&mut S, A) -> Option<B>,
    {
        for x in u {
            let Some(y) = f(&mut state, x) else { return; };
            v <- y;
        }
    }

    /// Folds the tokens into `state` with `f`, and sends the result when `u` ends.
    #[durable]
    #[track_caller]
    pub process Fold<S, A, F: Fn(S, A) -> S>(mut state: S, #[rebuilt] f: F, in u: A, out v: S) {
        for x in u { state = f(state, x); }
        v <- state;
    }

    /// Passes on the first `n` tokens and ends.
    #[durable]
    #[track_caller]
    pub process Take<T>(n: usize, in u: T, out v: T) {
        for _ in 0..n { v <- u; }
    }

    /// Drops the first `n` tokens and passes on the rest.
    #[durable]
    #[track_caller]
    pub process Skip<T>(n: usize, in u: T, out v: T) {
        for _ in 0..n { let _ <- u; }
        loop { v <- u; }
    }

    /// Sends `first`, then every token.
    #[durable]
    #[track_caller]
    pub process Delay<T>(first: T, in u: T, out v: T) {
        v <- first;
        loop { v <- u; }
    }

    /// A parallel [`Map`] that keeps the order: `n` copies of `f` take the tokens in turn. With `n`
    /// at 0 it fails the network.
    #[durable]
    #[track_caller]
    pub process Farm<A, B, F: Fn(A) -> B>(n: usize, #[rebuilt] f: F, in u: A, out v: B) {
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
