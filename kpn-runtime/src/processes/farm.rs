//! The parallel map.

use crate::{Process, Receiver, Sender};

/// How far a lane of a [`Farm`] may get ahead at first. The runtime widens a lane whose tokens turn
/// out to be quick, so dear ones, which tend to be large, wait only a few at a time.
pub(super) const LANE_CAPACITY: usize = 2;

/// A parallel [`Map`](super::Map) that keeps the order: `n` copies of `f` take the tokens in turn.
///
/// For most uses, [`Pipeline::par_map`](crate::Pipeline::par_map) is the better choice: whichever
/// worker is free takes the next items, and its closure may borrow, fail and have effects.
///
/// Give it a lane for each worker, or a few for each when the tokens differ in cost.
/// With `n` at 0 it fails the network.
///
/// ```
/// # use kpn_runtime::{Runtime, channel};
/// use kpn_runtime::processes::{Farm, Source};
///
/// let ((input, u), (v, output)) = (channel(8), channel(8));
/// Runtime::new().run([Source(1..6, input), Farm(4, |x| x * x, u, v)])?;
/// assert_eq!(Vec::from_iter(output), [1, 4, 9, 16, 25]);
/// # Ok::<(), kpn_runtime::Error>(())
/// ```
#[track_caller]
#[allow(non_snake_case)]
pub fn Farm<A, B, F>(n: usize, f: F, u: Receiver<A>, v: Sender<B>) -> Process
where
    A: Replayable,
    B: Replayable,
    F: Fn(A) -> B + Replayable,
{
    definition::Farm(n, f, u, v)
}

/// `Clone + Send + Sync + 'static`, as the tokens and the closure of a plain process must be.
#[diagnostic::on_unimplemented(
    message = "a `Farm` cannot hold `{Self}`, since its lanes may be replayed",
    label = "this must be `Clone + Send + Sync + 'static`",
    note = "`Pipeline::par_map` and `try_par_map` take items that are only `Send`, and closures that borrow"
)]
pub trait Replayable: Clone + Send + Sync + 'static {}

#[diagnostic::do_not_recommend]
impl<T: Clone + Send + Sync + 'static> Replayable for T {}

mod definition {
    use super::LANE_CAPACITY;
    use crate::processes::{Join, Map, Split};

    crate::kahn! {
        #[track_caller]
        pub process Farm<A, B, F: Fn(A) -> B>(n: usize, f: F, in u: A, out v: B) {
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
}
