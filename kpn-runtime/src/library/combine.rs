//! Processes that make one stream of two.

/// Defines them with this attribute. `Merge` is given the part that runs until an input ends.
macro_rules! combiners {
    (exclusive) => {
        combiners!(exclusive, a b v 'both {
            let mut x <- a else { break 'both; };
            let mut y <- b else { v <- x; break 'both; };
            loop {
                (x, y) = runs::merge(x, y);
                while y.partial_cmp(&x) == Some(std::cmp::Ordering::Less) {
                    v <- y;
                    let next <- b else { v <- x; break 'both; };
                    y = next;
                }
                v <- x;
                let next <- a else { v <- y; break 'both; };
                x = next;
            }
        });
    };
    // Snapshots hold the statements and the variables of this form.
    ($mark:ident) => {
        combiners!($mark, a b v 'both {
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
        });
    };
    ($mark:ident, $a:ident $b:ident $v:ident $label:lifetime $both:tt) => {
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
            pub process Merge<T: PartialOrd>(in $a: T, in $b: T, out $v: T) {
                $label: $both
                for x in $a { $v <- x; }
                for y in $b { $v <- y; }
            }
        }
    };
}
