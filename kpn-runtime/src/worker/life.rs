//! A worker's life: hired, busy, idle, dismissed.

use super::driver::Driver;
use super::watch;
use crate::network::audit::{self, Urgency};
use crate::network::{Hub, threads};
use crate::reclaim::Pool;
use crate::record::stopwatch;
use crate::schedule::Seat;
use crate::sync::clock::{self, MILLISECOND, Nanos, SECOND};
use crate::sync::{Relaxed, SeqCst, thread};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

/// Between them, idle workers look round in case a wake-up is frozen: after half as long again as
/// they have been idle, within these bounds.
const LEAST_IDLE_PERIOD: Nanos = 25 * MILLISECOND;
const MOST_IDLE_PERIOD: Nanos = 250 * MILLISECOND;
/// After this much idleness, pooled memory goes back to the system.
pub(super) const TRIM_AFTER: Nanos = SECOND / 2;

/// Hires or dismisses workers. If the system refuses a thread, the runtime keeps those it has.
pub(crate) fn set_workers(hub: &Arc<Hub>, count: usize) -> std::io::Result<()> {
    hub.wanted.store(count, SeqCst);
    let vacancy = |hired| (hired < hub.wanted.load(SeqCst)).then(|| hired + 1);
    while let Ok(number) = hub.hired.fetch_update(SeqCst, SeqCst, vacancy) {
        let own = hub.clone();
        let name = format!("kpn worker {number}");
        if let Err(error) = thread::spawn(name, hub.settings.stack_size, move || work(&own)) {
            hub.wanted.store(hub.hired.fetch_sub(1, SeqCst) - 1, SeqCst);
            return Err(error);
        }
    }
    hub.crew.rouse_all();
    Ok(())
}

fn is_dismissed(hub: &Hub) -> bool {
    let surplus = |hired: usize| (hired > hub.wanted.load(SeqCst)).then(|| hired - 1);
    if hub.hired.fetch_update(SeqCst, SeqCst, surplus).is_err() {
        return hub.is_deserted();
    }
    // `set_workers` may have counted on this worker meanwhile.
    let vacancy = |hired| (hired < hub.wanted.load(SeqCst)).then(|| hired + 1);
    hub.hired.fetch_update(SeqCst, SeqCst, vacancy).is_err()
}

fn work(hub: &Hub) {
    let Some(seat) = Seat::take(&hub.crew) else {
        hub.hired.fetch_sub(1, SeqCst);
        return;
    };
    stopwatch::enlist_worker();
    // Users' panics are caught nearer to their code. This is for any that has found a way round.
    while let Err(payload) = catch_unwind(AssertUnwindSafe(|| drive(&seat, hub))) {
        Driver::new(&seat, hub).recover(payload);
    }
    if hub.is_deserted() {
        seat.shrink();
        Pool::trim();
    }
}

fn drive(seat: &Seat<'_>, hub: &Hub) {
    let mut driver = Driver::new(seat, hub);
    loop {
        let hint = if !driver.is_turn_over() {
            seat.newest()
        } else if is_dismissed(hub) {
            break;
        } else {
            driver.next_turn()
        };
        match hint.or_else(|| idle(&mut driver)) {
            Some(hint) => driver.follow(hint),
            None => break,
        };
    }
}

/// Waits for a hint; `None` if the worker is to leave.
fn idle(driver: &mut Driver<'_>) -> Option<u32> {
    let (seat, hub) = (driver.seat, driver.hub);
    let find = || {
        seat.show_scheduling();
        seat.newest().or_else(|| seat.steal().inspect(|_| hub.settings.tracer.note_steal()))
    };
    loop {
        seat.show_idle();
        if !seat.search() {
            break;
        }
        if let Some(hint) = find() {
            return Some(hint);
        }
    }
    driver.note_waits();
    let (waker, idle_since) = (threads::waker(), clock::now());
    let mut trim_at = idle_since + TRIM_AFTER;
    loop {
        seat.show_scheduling();
        let now = clock::now();
        let next_tick = driver.give_ticks(now);
        let mut period = driver.watch(now);
        if let Some(hint) =
            find().or_else(|| audit::if_due(driver.post(), hub, Urgency::Idle).then(find).flatten())
        {
            hub.crew.post_watch();
            return Some(hint);
        }
        if is_dismissed(hub) {
            return None;
        }
        seat.show_idle();
        if now >= trim_at && period > LEAST_IDLE_PERIOD {
            trim_at = now + 4 * TRIM_AFTER;
            seat.shrink();
            Pool::trim();
        }
        if hub.agenda.is_pending() {
            period = period.min(2 * watch::PERIOD);
        }
        // The more there are asleep, the less often each need look.
        let rank = Nanos::from(hub.crew.sleepers()) + 1;
        let longest = ((now - idle_since) / 2).clamp(LEAST_IDLE_PERIOD, MOST_IDLE_PERIOD);
        let period = period
            .saturating_mul(rank)
            .min(longest * hub.hired.load(Relaxed).clamp(1, 40) as Nanos)
            .min(next_tick);
        seat.sleep(&waker, period, || {
            if !hub.is_deserted() && hub.hired.load(SeqCst) <= hub.wanted.load(SeqCst) {
                stopwatch::park(&hub.settings.tracer, || thread::park(period));
            }
        });
    }
}
