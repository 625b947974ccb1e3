//! Wakes async tasks and processes at set times.
//!
//! The runtime cannot assume any executor's timer, so one thread keeps the timers of the whole
//! program. Other threads send it requests, which takes no lock (`service.rs`). A process's timer
//! is called its *alarm*.

use super::{Mailbox, Service, policy, service};
use crate::memory::{CountedCell, PoolArc, contain, discard_stray_panic};
use crate::sync::clock::{self, Nanos};
use crate::sync::{SeqCst, fence};
use std::collections::{BTreeMap, HashMap};
use std::sync::mpsc::RecvTimeoutError;
use std::sync::{Arc, Weak};
use std::task::Waker;
use std::time::Duration;

const TIMERS: Service<(Nanos, TimerTarget)> = service!("kpn timer", serve, (Nanos, TimerTarget));

/// Whom a timer wakes.
enum TimerTarget {
    Task(Weak<TimerWaker>),
    /// The process in this slot, by this function.
    Process(u32, fn(u32)),
}

/// Wakes a task, if one is waiting.
#[derive(Default)]
pub(crate) struct TimerWaker(CountedCell<Waker>);

impl TimerWaker {
    /// Sets the waker that is called when the timer rings.
    pub(crate) fn wake_with(&self, waker: &PoolArc<Waker>) {
        if !self.0.holds(waker) {
            self.0.swap(Some(waker.clone()));
        }
    }

    /// Forgets the waker, so that ringing wakes nobody.
    #[cfg(feature = "futures")]
    pub(crate) fn mute(&self) {
        self.0.swap(None);
    }

    fn ring(&self) {
        fence(SeqCst);
        contain(|| {
            if let Some(waker) = self.0.get() {
                waker.wake_by_ref();
            }
        });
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

/// Rings `timer_waker` at `due`, if it still exists then. Fails if the system refuses to start the
/// timer's thread.
pub(crate) fn set(due: Nanos, timer_waker: &Arc<TimerWaker>) -> std::io::Result<()> {
    TIMERS.send((due, TimerTarget::Task(Arc::downgrade(timer_waker))))
}

/// Calls `ring` with `slot` at `due`. A slot keeps only its earliest alarm, so those that are set
/// for far ahead and never needed cannot pile up. Fails if the system refuses the thread.
pub(crate) fn set_alarm(due: Nanos, slot: u32, ring: fn(u32)) -> std::io::Result<()> {
    // A model rings the alarm itself.
    if cfg!(loom) { Ok(()) } else { TIMERS.send((due, TimerTarget::Process(slot, ring))) }
}

/// When a timer is due, and a serial number that tells it from others.
type TimerKey = (Nanos, u64);

#[derive(Default)]
struct Timers {
    targets: BTreeMap<TimerKey, TimerTarget>,
    /// The timer of each slot that has one.
    alarms: HashMap<u32, TimerKey>,
}

impl Timers {
    fn add(&mut self, key: TimerKey, target: TimerTarget) {
        if let TimerTarget::Process(slot, _) = target {
            if self.alarms.get(&slot).is_some_and(|&earlier| earlier < key) {
                return;
            }
            if let Some(later) = self.alarms.insert(slot, key) {
                self.targets.remove(&later);
            }
        }
        self.targets.insert(key, target);
    }

    /// Wakes those that are due, and returns the time until the next is.
    fn ring(&mut self, now: Nanos) -> Nanos {
        while let Some(first) = self.targets.first_entry() {
            let (due, _) = *first.key();
            if due > now {
                return due - now;
            }
            match first.remove() {
                TimerTarget::Task(waker) => {
                    if let Some(waker) = waker.upgrade() {
                        waker.ring();
                    }
                }
                TimerTarget::Process(slot, ring) => {
                    self.alarms.remove(&slot);
                    ring(slot);
                }
            }
        }
        Nanos::MAX
    }
}

/// The timer's thread: rings what is due, and sleeps until the next timer or request.
fn serve(requests: &mut Mailbox<(Nanos, TimerTarget)>) {
    let mut timers = Timers::default();
    // When the last request came.
    let mut heard_at = clock::now();
    for serial in 0.. {
        let now = clock::now();
        let sleep = timers.ring(now).min(policy::longest_timer_sleep(now - heard_at));
        // Ringing many timers takes a while, which must not make the next one late.
        let sleep = sleep.saturating_sub(clock::now() - now);
        match requests.recv_timeout(Duration::from_nanos(sleep)) {
            Ok((due, target)) => {
                timers.add((due, serial), target);
                heard_at = clock::now();
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
    }
}
