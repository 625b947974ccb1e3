//! A host thread runs processes for a while: the thesis's `cocall` and `copoll`.

use super::driver::Driver;
use super::life::TRIM_AFTER;
use crate::network::audit::{self, Urgency};
use crate::network::{Hub, registry, threads};
use crate::reclaim::{Pool, PoolVec};
use crate::schedule::{Phase, Seat};
use crate::sync::clock::{self, Nanos};
use crate::sync::{Relaxed, thread};

/// What a host thread lends its time for.
#[derive(Clone, Copy, Default)]
pub(crate) struct Errand {
    /// The slot of a process to run first.
    pub(crate) first: Option<u32>,
    /// Leaves the processes of other networks in the queues.
    pub(crate) only_network: Option<u64>,
}

/// Runs processes until `is_served`, or to the end of a turn, or until none is ready. Returns
/// whether anything moved.
pub(crate) fn lend(hub: &Hub, errand: Errand, mut is_served: impl FnMut() -> bool) -> bool {
    let Some(seat) = Seat::take(&hub.crew) else { return false };
    let mut driver = Driver::new(&seat, hub);
    driver.only_network = errand.only_network;
    let mut moved = false;
    if driver.is_turn_over() {
        let mut oldest = driver.next_turn();
        moved |= pick(&seat, hub, errand, || oldest.take().or_else(|| seat.oldest()))
            .is_some_and(|hint| driver.follow(hint));
    }
    if let Some(first) = errand.first {
        moved |= driver.follow(first);
        // Its hint is still queued, and must not pile up with others like it.
        let mut hints = std::iter::from_fn(|| seat.newest());
        hints.find(|&hint| is_ready(hint)).into_iter().for_each(|hint| seat.push(hint));
    }
    let mut has_looked = false;
    while !(is_served() || moved && driver.is_turn_over()) {
        match pick(&seat, hub, errand, || seat.newest().or_else(|| seat.steal())) {
            Some(hint) => moved |= driver.follow(hint),
            None if std::mem::replace(&mut has_looked, true) => break,
            None => {
                driver.note_waits();
                let now = clock::now();
                driver.give_ticks(now);
                driver.watch(now);
                moved |= audit::if_due(driver.post(), hub, Urgency::Idle);
            }
        }
    }
    drop(driver);
    if hub.is_workerless() {
        trim_if_idle(&seat, hub, moved);
    }
    moved
}

/// Without workers, it falls to host threads to give pooled memory back.
fn trim_if_idle(seat: &Seat<'_>, hub: &Hub, moved: bool) {
    let (now, trim_at) = (if moved { 0 } else { clock::now() }, hub.trim_at.load(Relaxed));
    if moved || trim_at == 0 {
        hub.trim_at.store(if moved { 0 } else { now + TRIM_AFTER }, Relaxed);
    } else if now >= trim_at {
        hub.trim_at.store(now + 4 * TRIM_AFTER, Relaxed);
        seat.shrink();
        Pool::trim();
    }
}

fn is_ready(hint: u32) -> bool {
    registry::slot(hint).task.phase() == Phase::Ready
}

/// The first hint that the errand allows. Those before it go to the inbox, for other threads.
fn pick(
    seat: &Seat<'_>,
    hub: &Hub,
    errand: Errand,
    next: impl FnMut() -> Option<u32>,
) -> Option<u32> {
    let mut others = PoolVec::new_in(Pool);
    let found = std::iter::from_fn(next).filter(|&hint| is_ready(hint)).find(|&hint| {
        seat.show_scheduling();
        let is_allowed =
            errand.only_network.is_none_or(|id| registry::slot(hint).network.load(Relaxed) == id);
        others.extend((!is_allowed).then_some(hint));
        is_allowed
    });
    others.into_iter().for_each(|hint| hub.crew.submit(hint));
    found
}

/// Parks a host thread so that work for a runtime without workers wakes it.
pub(crate) fn sleep_on_call(hub: &Hub, at_most: Nanos) {
    let park = || _ = thread::park(at_most);
    let Some(seat) = Seat::take(&hub.crew) else { return park() };
    seat.show_idle();
    seat.sleep(&threads::waker(), at_most, park);
}
