//! What a program holds: channel ends, runtimes and networks.
//!
//! The *host* is the user's program outside any process. It makes channels, gives some of their
//! ends to processes, and sends and receives on the others. It uses the same channels as processes
//! do, through a *cursor*: a `Writer` or a `Reader`, which stands at a *position*, the number of
//! tokens before it in the stream. A channel keeps its tokens in *blocks*, and a *span* is the part
//! of the current block that a cursor may use without looking at the channel again.
//!
//! The host differs from a process in how it waits. A process is suspended, whereas a host thread
//! parks and an async task returns `Pending`. And if the runtime has no workers, nobody else will
//! run the processes, so the waiting thread *drives* the network: it runs them itself.
//!
//! - `runtime`, `builder`: a pool of workers, and its options.
//! - `network`, `inspect`: the handle to a running network, and its pictures and statistics.
//! - `sender`, `receiver`, `end`: the two ends of a channel, and what they have in common.
//! - `inlet`: a sending end that many threads share.
//! - `wait`: how a host thread waits.
//! - `futures`: how an async task does.
//! - `remote`: how the bridge to another machine uses an end.
//! - `wiring`: how generated code turns ends into ports.
//! - `job`: tells one job from another, for snapshots and clusters.
//! - `models`: loom models of two host threads at one channel.
//! - `policy`: the defaults, and the tuning of waits.

mod builder;
pub(crate) mod end;
#[cfg(feature = "futures")]
mod futures;
pub(crate) mod inlet;
mod inspect;
#[cfg(any(feature = "snapshot", feature = "cluster"))]
pub(crate) mod job;
#[cfg(all(test, loom))]
mod models;
mod network;
mod policy;
mod receiver;
#[cfg(feature = "cluster")]
mod remote;
mod runtime;
mod sender;
mod wait;
mod wiring;

use crate::channel::{Channel, Kind, Owner, Side};
use crate::network::host_threads;
pub use builder::{Builder, Engine, cloning_runtime};
#[cfg(feature = "futures")]
pub use futures::Joining;
pub use inlet::{Inlet, inlet};
pub use network::{Network, Status};
pub use receiver::{IntoIter, Iter, Receiver};
#[cfg(feature = "cluster")]
pub(crate) use remote::Taken;
pub use runtime::{IntoProcesses, Runtime};
pub use sender::Sender;
pub use wiring::End;

/// Makes a channel that holds at least `capacity` tokens.
///
/// Each end goes to one process, or stays with one host thread. Nothing is allocated for the
/// capacity up front: 0 acts as 1, and `usize::MAX` as unbounded.
///
/// ```
/// let (mut sender, receiver) = kpn_runtime::channel(4);
/// sender.send_all(["a", "b"]).unwrap();
/// drop(sender);
/// assert!(receiver.into_iter().eq(["a", "b"]));
/// ```
pub fn channel<T: Send + 'static>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    channel_from(capacity, None)
}

/// The writing end belongs to `writer`, or else to this thread until some other uses it.
fn channel_from<T: Send + 'static>(
    capacity: usize,
    writer: Option<Owner>,
) -> (Sender<T>, Receiver<T>) {
    let capacity = if capacity == usize::MAX { u64::MAX } else { capacity as u64 };
    let channel = Channel::new(Kind::of::<T>(), capacity, None);
    for side in [Side::Writing, Side::Reading] {
        channel.endpoint(side).bind_to_maker(host_threads::current());
    }
    if let Some(writer) = writer {
        channel.endpoint(Side::Writing).bind(writer);
    }
    (
        Sender::from_state(end::EndState::at_start(channel.clone())),
        Receiver::from_state(end::EndState::at_start(channel)),
    )
}
