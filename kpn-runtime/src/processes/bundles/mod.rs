//! Processes with a bundle on one side.
//!
//! The compiler can keep a single port in registers, but not a lane of a bundle. So each process has
//! a second, faster form for two lanes, which is the commonest width.
#![allow(non_snake_case)]

mod any;
mod two;

use crate::{Process, Receiver, Sender};

/// Sends each token to every output. With no output, it ends at once.
///
/// ```
/// # use kpn_runtime::{Runtime, channel};
/// use kpn_runtime::processes::{Duplicate, Source};
///
/// let ((input, u), (a, first), (b, second)) = (channel(8), channel(8), channel(8));
/// Runtime::new().run([Source(0..3, input), Duplicate(u, vec![a, b])])?;
/// assert_eq!(Vec::from_iter(first), [0, 1, 2]);
/// assert_eq!(Vec::from_iter(second), [0, 1, 2]);
/// # Ok::<(), kpn_runtime::Error>(())
/// ```
#[track_caller]
pub fn Duplicate<T: Clone + Send + Sync + 'static>(u: Receiver<T>, vs: Vec<Sender<T>>) -> Process {
    match <[_; 2]>::try_from(vs) {
        Ok([first, second]) => two::Duplicate(u, first, second),
        Err(vs) => any::Duplicate(u, vs),
    }
}

/// Deals the tokens to the outputs in turn. With no output, it ends at once.
///
/// ```
/// # use kpn_runtime::{Runtime, channel};
/// use kpn_runtime::processes::{Source, Split};
///
/// let ((input, u), (a, first), (b, second)) = (channel(8), channel(8), channel(8));
/// Runtime::new().run([Source(0..5, input), Split(u, vec![a, b])])?;
/// assert_eq!(Vec::from_iter(first), [0, 2, 4]);
/// assert_eq!(Vec::from_iter(second), [1, 3]);
/// # Ok::<(), kpn_runtime::Error>(())
/// ```
#[track_caller]
pub fn Split<T: Clone + Send + Sync + 'static>(u: Receiver<T>, vs: Vec<Sender<T>>) -> Process {
    match <[_; 2]>::try_from(vs) {
        Ok([first, second]) => two::Split(u, first, second),
        Err(vs) => any::Split(u, vs),
    }
}

/// Takes a token from each input in turn, passing over those that have ended.
///
/// It undoes [`Split`].
///
/// ```
/// # use kpn_runtime::{Runtime, channel};
/// use kpn_runtime::processes::{Join, Source};
///
/// let ((left, a), (right, b), (v, output)) = (channel(8), channel(8), channel(8));
/// Runtime::new().run([Source(0..4, left), Source(10..12, right), Join(vec![a, b], v)])?;
/// assert_eq!(Vec::from_iter(output), [0, 10, 1, 11, 2, 3]);
/// # Ok::<(), kpn_runtime::Error>(())
/// ```
#[track_caller]
pub fn Join<T: Clone + Send + Sync + 'static>(us: Vec<Receiver<T>>, v: Sender<T>) -> Process {
    match <[_; 2]>::try_from(us) {
        Ok([first, second]) => two::Join(first, second, v),
        Err(us) => any::Join(us, v),
    }
}

/// Passes on the whole of each input, one after the other.
///
/// ```
/// # use kpn_runtime::{Runtime, channel};
/// use kpn_runtime::processes::{Concat, Source};
///
/// let ((left, a), (right, b), (v, output)) = (channel(8), channel(8), channel(8));
/// Runtime::new().run([Source(0..2, left), Source(10..12, right), Concat(vec![a, b], v)])?;
/// assert_eq!(Vec::from_iter(output), [0, 1, 10, 11]);
/// # Ok::<(), kpn_runtime::Error>(())
/// ```
#[track_caller]
pub fn Concat<T: Clone + Send + Sync + 'static>(us: Vec<Receiver<T>>, v: Sender<T>) -> Process {
    match <[_; 2]>::try_from(us) {
        Ok([first, second]) => two::Concat(first, second, v),
        Err(us) => any::Concat(us, v),
    }
}
