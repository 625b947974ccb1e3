//! Processes with a bundle on one side.

/// Defines these processes for a bundle of any width, in the form with the attribute `$mark`.
macro_rules! for_any_width {
    ($mark:ident) => {
        crate::kahn! {
            /// Sends each token to every output. With no output, it ends at once.
            #[$mark]
            #[track_caller]
            pub process Duplicate<T: Clone>(in u: T, out vs: [T]) {
                let Some(last) = vs.len().checked_sub(1) else { return; };
                if !std::mem::needs_drop::<T>() {
                    // To clone such a token for the last lane too costs nothing. The loop then treats
                    // all lanes alike, which lets the compiler vectorise it.
                    for x in u { for lane in 0..vs.len() { vs[lane] <- x.clone(); } }
                    return;
                }
                for x in u {
                    for lane in 0..last { vs[lane] <- x.clone(); }
                    vs[last] <- x;
                }
            }

            /// Deals the tokens to the outputs in turn. With no output, it ends at once.
            #[$mark]
            #[track_caller]
            pub process Split<T>(in u: T, out vs: [T]) {
                while !vs.is_empty() {
                    for lane in 0..vs.len() { vs[lane] <- u; }
                }
            }

            /// Takes a token from each input in turn, passing over those that have ended.
            ///
            /// It undoes [`Split`].
            #[$mark]
            #[track_caller]
            pub process Join<T>(in us: [T], out v: T) {
                if us.is_empty() { return; }
                let ended = 'rounds: loop {
                    for lane in 0..us.len() {
                        let x <- us[lane] else { break 'rounds lane; };
                        v <- x;
                    }
                };
                // One input has ended, and from here on the others need a list of those still open.
                let mut open: std::collections::VecDeque<usize> =
                    (ended + 1..us.len()).chain(0..ended).collect();
                while let Some(lane) = open.pop_front() {
                    let x <- us[lane] else { continue; };
                    v <- x;
                    open.push_back(lane);
                }
            }

            /// Passes on the whole of each input, one after the other.
            #[$mark]
            #[track_caller]
            pub process Concat<T>(in us: [T], out v: T) {
                for lane in 0..us.len() {
                    for x in us[lane] { v <- x; }
                }
            }
        }
    };
}
pub(crate) use for_any_width;

/// Defines them for a bundle of two. Messages show a parameter `vs_1` as `vs[1]`, which is what the
/// caller knows it as.
macro_rules! for_two_lanes {
    ($mark:ident) => {
        crate::kahn! {
            #[$mark]
            #[track_caller]
            pub process Duplicate<T: Clone>(in u: T, out vs_0: T, out vs_1: T) {
                for x in u {
                    vs_0 <- x.clone();
                    vs_1 <- x;
                }
            }

            #[$mark]
            #[track_caller]
            pub process Split<T>(in u: T, out vs_0: T, out vs_1: T) {
                loop {
                    vs_0 <- u;
                    vs_1 <- u;
                }
            }

            #[$mark]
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

            #[$mark]
            #[track_caller]
            pub process Concat<T>(in us_0: T, in us_1: T, out v: T) {
                for x in us_0 { v <- x; }
                loop { v <- us_1; }
            }
        }
    };
}
pub(super) use for_two_lanes;

/// Defines them as functions that choose a form by the width. The compiler can keep a single port in
/// registers, but not a lane of a bundle, so the form for two lanes is faster.
macro_rules! bundles {
    ($mark:ident, $($bounds:tt)*) => {
        mod any {
            crate::processes::bundles::for_any_width!($mark);
        }

        mod two {
            crate::processes::bundles::for_two_lanes!($mark);
        }

        /// Sends each token to every output. With no output, it ends at once.
        #[doc = crate::processes::examples::example!($mark Duplicate)]
        #[allow(non_snake_case)]
        #[track_caller]
        pub fn Duplicate<T>(u: crate::Receiver<T>, vs: Vec<crate::Sender<T>>) -> crate::Process
        where
            T: Clone + $($bounds)* + 'static,
        {
            match <[_; 2]>::try_from(vs) {
                Ok([first, second]) => two::Duplicate(u, first, second),
                Err(vs) => any::Duplicate(u, vs),
            }
        }

        /// Deals the tokens to the outputs in turn. With no output, it ends at once.
        #[doc = crate::processes::examples::example!($mark Split)]
        #[allow(non_snake_case)]
        #[track_caller]
        pub fn Split<T>(u: crate::Receiver<T>, vs: Vec<crate::Sender<T>>) -> crate::Process
        where
            T: $($bounds)* + 'static,
        {
            match <[_; 2]>::try_from(vs) {
                Ok([first, second]) => two::Split(u, first, second),
                Err(vs) => any::Split(u, vs),
            }
        }

        /// Takes a token from each input in turn, passing over those that have ended.
        ///
        /// It undoes [`Split`].
        #[doc = crate::processes::examples::example!($mark Join)]
        #[allow(non_snake_case)]
        #[track_caller]
        pub fn Join<T>(us: Vec<crate::Receiver<T>>, v: crate::Sender<T>) -> crate::Process
        where
            T: $($bounds)* + 'static,
        {
            match <[_; 2]>::try_from(us) {
                Ok([first, second]) => two::Join(first, second, v),
                Err(us) => any::Join(us, v),
            }
        }

        /// Passes on the whole of each input, one after the other.
        #[doc = crate::processes::examples::example!($mark Concat)]
        #[allow(non_snake_case)]
        #[track_caller]
        pub fn Concat<T>(us: Vec<crate::Receiver<T>>, v: crate::Sender<T>) -> crate::Process
        where
            T: $($bounds)* + 'static,
        {
            match <[_; 2]>::try_from(us) {
                Ok([first, second]) => two::Concat(first, second, v),
                Err(us) => any::Concat(us, v),
            }
        }
    };
}
pub(super) use bundles;
