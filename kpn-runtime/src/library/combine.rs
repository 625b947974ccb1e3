//! Processes that make one stream of two.

/// Defines `Zip` and `Merge` in the form with the attribute `$mark`.
///
/// The first two rules choose the loop that `Merge` runs while both inputs are open. They also name
/// its channels and its label, since macro hygiene would otherwise hide those from that loop.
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
    // Snapshots hold the statements and the variables of this loop, so it must not change.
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
            #[doc = crate::processes::examples::example!($mark Zip)]
            #[$mark]
            #[track_caller]
            pub process Zip<A, B>(in a: A, in b: B, out v: (A, B)) {
                for x in a {
                    let y <- b;
                    v <- (x, y);
                }
            }

            /// Merges two ascending streams into one. It keeps equal tokens, those of `a` first.
            #[doc = crate::processes::examples::example!($mark Merge)]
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
pub(crate) use combiners;
