//! Processes with one input and one output.

/// Defines these processes in one of their three forms.
///
/// - `$mark` is the attribute of that form: `exclusive`, `pure` or `durable`.
/// - `$Fn` is the trait of their closures.
/// - `$f` goes before a closure's parameter, and `$shared` before one that is only cloned.
///
/// `Split`, `Join` and `Lane` must be in scope.
macro_rules! adapters {
    ($mark:ident, $Fn:ident, [$($f:tt)*], [$($shared:tt)*]) => {
        crate::kahn! {
            /// Sends `f(x)` for each token `x`.
            #[doc = crate::processes::examples::example!($mark Map)]
            #[$mark]
            #[track_caller]
            pub process Map<A, B, F: $Fn(A) -> B>($($f)* f: F, in u: A, out v: B) {
                for x in u { v <- f(x); }
            }

            /// Passes on the tokens for which `f` is true.
            #[doc = crate::processes::examples::example!($mark Filter)]
            #[$mark]
            #[track_caller]
            pub process Filter<T, F: $Fn(&T) -> bool>($($f)* f: F, in u: T, out v: T) {
                for x in u { if f(&x) { v <- x; } }
            }

            /// Sends what `f` makes of a state and each token, and ends at its first `None`.
            #[doc = crate::processes::examples::example!($mark Scan)]
            #[$mark]
            #[track_caller]
            pub process Scan<S, A, B, F>(mut state: S, $($f)* f: F, in u: A, out v: B)
            where
                F: $Fn(&mut S, A) -> Option<B>,
            {
                for x in u {
                    let Some(y) = f(&mut state, x) else { return; };
                    v <- y;
                }
            }

            /// Folds the tokens into `state` with `f`, and sends the result when `u` ends.
            #[doc = crate::processes::examples::example!($mark Fold)]
            #[$mark]
            #[track_caller]
            pub process Fold<S, A, F: $Fn(S, A) -> S>(mut state: S, $($f)* f: F, in u: A, out v: S) {
                for x in u { state = f(state, x); }
                v <- state;
            }

            /// Passes on the first `n` tokens and ends, which stops a source that nothing else reads.
            #[doc = crate::processes::examples::example!($mark Take)]
            #[$mark]
            #[track_caller]
            pub process Take<T>(n: usize, in u: T, out v: T) {
                for _ in 0..n { v <- u; }
            }

            /// Drops the first `n` tokens and passes on the rest.
            #[doc = crate::processes::examples::example!($mark Skip)]
            #[$mark]
            #[track_caller]
            pub process Skip<T>(n: usize, in u: T, out v: T) {
                for _ in 0..n { let _ <- u; }
                loop { v <- u; }
            }

            /// Sends `first`, then every token. This is what starts a feedback loop.
            #[doc = crate::processes::examples::example!($mark Delay)]
            #[$mark]
            #[track_caller]
            pub process Delay<T>(first: T, in u: T, out v: T) {
                v <- first;
                loop { v <- u; }
            }

            /// A parallel [`Map`] that keeps the order: `n` clones of `f` take the tokens in turn.
            ///
            /// For most uses, [`Pipeline::par_map`](crate::Pipeline::par_map) is the better choice:
            /// whichever worker is free takes the next items, and its closure may borrow and fail.
            ///
            /// Give it a lane for each worker, or a few for each when the tokens differ in cost.
            /// With `n` at 0 it fails the network.
            #[doc = crate::processes::examples::example!($mark Farm)]
            #[$mark]
            #[track_caller]
            pub process Farm<A, B, F>(n: usize, $($shared)* f: F, in u: A, out v: B)
            where
                F: Fn(A) -> B + Clone,
            {
                if n == 0 { Err("a farm needs at least one lane, but n is 0")?; }
                reconfigure {
                    channel jobs[n][crate::processes::lane::NARROWEST_LANE];
                    channel results[n][crate::processes::lane::NARROWEST_LANE];
                    Split(u, jobs);
                    for lane in 0..n {
                        let f = f.clone();
                        Lane(
                            |pace, u, v| Map(move |x| pace.measure(|| f(x)), u, v),
                            jobs[lane],
                            results[lane],
                        );
                    }
                    Join(results, v);
                }
            }
        }
    };
}
pub(crate) use adapters;
