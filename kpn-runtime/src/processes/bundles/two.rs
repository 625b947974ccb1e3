//! The processes for a bundle of two.

crate::kahn! {
    pub process Duplicate<T>(in u: T, out first: T, out second: T) {
        for x in u {
            first <- x.clone();
            second <- x;
        }
    }

    pub process Split<T>(in u: T, out first: T, out second: T) {
        loop {
            first <- u;
            second <- u;
        }
    }

    pub process Join<T>(in first: T, in second: T, out v: T) {
        for x in first {
            v <- x;
            let y <- second else { loop { v <- first; } };
            v <- y;
        }
        loop { v <- second; }
    }

    pub process Concat<T>(in first: T, in second: T, out v: T) {
        for x in first { v <- x; }
        loop { v <- second; }
    }
}
