//! The processes for a bundle of two.
//!
//! Messages show a parameter `vs_1` as `vs[1]`, which is what the caller knows it as.

crate::kahn! {
    #[track_caller]
    pub process Duplicate<T>(in u: T, out vs_0: T, out vs_1: T) {
        for x in u {
            vs_0 <- x.clone();
            vs_1 <- x;
        }
    }

    #[track_caller]
    pub process Split<T>(in u: T, out vs_0: T, out vs_1: T) {
        loop {
            vs_0 <- u;
            vs_1 <- u;
        }
    }

    #[track_caller]
    pub process Join<T>(in us_0: T, in us_1: T, out v: T) {
        for x in us_0 {
            v <- x;
            let y <- us_1 else { break; };
            v <- y;
        }
        // One of them has ended.
        for x in us_0 { v <- x; }
        loop { v <- us_1; }
    }

    #[track_caller]
    pub process Concat<T>(in us_0: T, in us_1: T, out v: T) {
        for x in us_0 { v <- x; }
        loop { v <- us_1; }
    }
}
