//! Wakes tasks at set times, from one thread, since no executor's timer can be assumed.

use super::{Service, service};
use crate::memory::{CountedCell, PoolArc, contain, discard_stray_panic};
use crate::sync::clock::{self, Nanos};
use crate::sync::{SeqCst, fence};
use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::sync::{Arc, Weak};
use std::task::Waker;
use std::time::Duration;

const TIMERS: Service<(Nanos, Weak<TimerWaker>)> =
    service!("kpn timer", serve, (Nanos, Weak<TimerWaker>));

/// Wakes a task, if one is waiting.
#[derive(Default)]
pub(crate) struct TimerWaker(CountedCell<Waker>);

impl TimerWaker {
    pub(crate) fn wake_with(&self, waker: &PoolArc<Waker>) {
        if !self.0.holds(waker) {
            self.0.swap(Some(waker.clone()));
        }
    }

    #[cfg(feature = "futures")]
    pub(crate) fn mute(&self) {
        self.0.swap(None);
    }

    fn ring(&self) {
        fence(SeqCst);
        contain(|| self.0.get().into_iter().for_each(|waker| waker.wake_by_ref()));
        // One executor's panic must not cost the others their timers.
        discard_stray_panic();
    }
}

/// Rings a timer waker when it is dropped.
#[cfg(feature = "futures")]
pub(crate) struct WakeOnDrop(pub(crate) Arc<TimerWaker>);

#[cfg(feature = "futures")]
impl Drop for WakeOnDrop {
    fn drop(&mut self) {
        self.0.ring();
    }
}

/// Fails if the system refuses the thread.
pub(crate) fn set(due: Nanos, timer_waker: &Arc<TimerWaker>) -> std::io::Result<()> {
    TIMERS.send((due, Arc::downgrade(timer_waker)))
}

fn serve(requests: &Receiver<(Nanos, Weak<TimerWaker>)>) {
    let mut times = BinaryHeap::<Reverse<(Nanos, u64)>>::new();
    let mut timers = HashMap::<u64, Weak<TimerWaker>>::new();
    for serial in 0.. {
        let now = clock::now();
        while let Some(&Reverse((_, first))) = times.peek().filter(|time| time.0.0 <= now) {
            times.pop();
            timers.remove(&first).and_then(|it| it.upgrade()).inspect(|it| it.ring());
        }
        let next = times.peek().map(|Reverse((due, _))| Duration::from_nanos(due - now));
        match requests.recv_timeout(next.unwrap_or(Duration::MAX)) {
            Ok((due, timer_waker)) => {
                times.push(Reverse((due, serial)));
                timers.insert(serial, timer_waker);
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
    }
}
