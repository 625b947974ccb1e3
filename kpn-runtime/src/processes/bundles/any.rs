//! The processes for a bundle of any width.

use std::collections::VecDeque;

crate::kahn! {
    #[track_caller]
    pub process Duplicate<T>(in u: T, out vs: [T]) {
        let Some(last) = vs.len().checked_sub(1) else { return; };
        if !std::mem::needs_drop::<T>() {
            // A last clone costs nothing here, and a loop over all lanes can have runs.
            for x in u { for lane in 0..vs.len() { vs[lane] <- x.clone(); } }
            return;
        }
        for x in u {
            for lane in 0..last { vs[lane] <- x.clone(); }
            vs[last] <- x;
        }
    }

    #[track_caller]
    pub process Split<T>(in u: T, out vs: [T]) {
        while !vs.is_empty() {
            for lane in 0..vs.len() { vs[lane] <- u; }
        }
    }

    #[track_caller]
    pub process Join<T>(in us: [T], out v: T) {
        if us.is_empty() { return; }
        let lane = 'rounds: loop {
            for lane in 0..us.len() {
                let x <- us[lane] else { break 'rounds lane; };
                v <- x;
            }
        };
        // Only a ragged end pays for a list of the inputs that are still open.
        let mut open: VecDeque<usize> = (lane + 1..us.len()).chain(0..lane).collect();
        while let Some(lane) = open.pop_front() {
            let x <- us[lane] else { continue; };
            v <- x;
            open.push_back(lane);
        }
    }

    #[track_caller]
    pub process Concat<T>(in us: [T], out v: T) {
        for lane in 0..us.len() {
            for x in us[lane] { v <- x; }
        }
    }
}
