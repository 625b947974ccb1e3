//! Durable processes with several inputs or outputs.

use std::cmp::Ordering;
use std::collections::VecDeque;

crate::kahn! {
    /// Pairs the tokens of two streams, until either ends.
    #[durable]
    #[track_caller]
    pub process Zip<A, B>(in a: A, in b: B, out v: (A, B)) {
        for x in a {
            let y <- b;
            v <- (x, y);
        }
    }

    /// Merges two ascending streams into one. It keeps equal tokens, those of `a` first.
    #[durable]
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

    /// Sends each token to every output. With no output, it ends at once.
    #[durable]
    #[track_caller]
    pub process Duplicate<T>(in u: T, out vs: [T]) {
        let Some(last) = vs.len().checked_sub(1) else { return; };
        if !std::mem::needs_drop::<T>() {
            for x in u { for lane in 0..vs.len() { vs[lane] <- x.clone(); } }
            return;
        }
        for x in u {
            for lane in 0..last { vs[lane] <- x.clone(); }
            vs[last] <- x;
        }
    }

    /// Deals the tokens to the outputs in turn. With no output, it ends at once.
    #[durable]
    #[track_caller]
    pub process Split<T>(in u: T, out vs: [T]) {
        while !vs.is_empty() {
            for lane in 0..vs.len() { vs[lane] <- u; }
        }
    }

    /// Takes a token from each input in turn, passing over those that have ended.
    #[durable]
    #[track_caller]
    pub process Join<T>(in us: [T], out v: T) {
        if us.is_empty() { return; }
        let ended = 'rounds: loop {
            for lane in 0..us.len() {
                let x <- us[lane] else { break 'rounds lane; };
                v <- x;
            }
        };
        let mut open: VecDeque<usize> = (ended + 1..us.len()).chain(0..ended).collect();
        while let Some(lane) = open.pop_front() {
            let x <- us[lane] else { continue; };
            v <- x;
            open.push_back(lane);
        }
    }

    /// Passes on the whole of each input, one after the other.
    #[durable]
    #[track_caller]
    pub process Concat<T>(in us: [T], out v: T) {
        for lane in 0..us.len() {
            for x in us[lane] { v <- x; }
        }
    }
}
