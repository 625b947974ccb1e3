//! Processes that make one stream of two.

/// Defines them with this attribute.
macro_rules! combiners {
    ($mark:ident) => {
        crate::kahn! {
            /// Pairs the tokens of two streams, until either ends.
            #[doc = example!($mark Zip)]
            #[$mark]
            #[track_caller]
            pub process Zip<A, B>(in a: A, in b: B, out v: (A, B)) {
                for x in a {
                    let y <- b;
                    v <- (x, y);
                }
            }

            /// Merges two ascending streams into one. It keeps equal tokens, those of `a` first.
            #[doc = example!($mark Merge)]
            #[$mark]
            #[track_caller]
            pub process Merge<T: PartialOrd>(in a: T, in b: T, out v: T) {
                'both: {
                    let mut x <- a else { break 'both; };
                    loop {
                        let y <- b else { v <- x; break 'both; };
                        while y.partial_cmp(&x) != Some(std::cmp::Ordering::Less) {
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
    };
}
