//! Loom models of one wake-up that races with a host thread, as it takes an end and starts to wait.

use crate::channel::{Channel, Ending, Kind, Owner, Side};
use crate::memory::PoolArc;
use crate::network::{SchedulerHandle, registry};
use crate::scheduler::{Ticket, WorkerSet};
use crate::sync::Relaxed;
use crate::sync::handshake::announce_then_look;
use crate::sync::model::{explore, spawn};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::task::{Wake, Waker};

/// It is not one of loom's atomics, so it orders nothing.
#[derive(Default)]
struct Bell(AtomicBool);

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

/// A host takes the reading end from `former` and waits there, while `wake` runs. The host may be
/// left asleep only if its announcement still stands, and there is nothing for it to see.
fn assert_host_is_not_forgotten(former: Owner, wake: impl FnOnce(&Channel)) {
    let (channel, bell) = (Channel::new(Kind::of::<u8>(), 1, None), Arc::new(Bell::default()));
    channel.endpoint(Side::Reading).bind(former);
    let (own, waker) = (channel.clone(), PoolArc::new(Waker::from(bell.clone())));
    if former.process().is_some() {
        // This host has had the end before, so only the owner will change.
        channel.endpoint(Side::Reading).set_waker(&waker);
    }
    let host = spawn(move || {
        let end = own.endpoint(Side::Reading);
        end.bind_to_host(Owner::Thread(2));
        end.set_waker(&waker);
        announce_then_look((), |()| end.set_wake_at(1), |()| own.is_finished())
    });
    wake(&channel);
    let is_awake = host.join() || bell.0.load(Relaxed);
    let is_announced = channel.endpoint(Side::Reading).wake_at() == 1;
    assert!(is_awake || (is_announced && !channel.is_finished()));
}

fn wake_reader(channel: &Channel) {
    SchedulerHandle::remote(None).wake(channel, Side::Reading);
}

#[test]
fn a_wake_up_for_a_thread_does_not_wipe_out_the_next_owners_wait() {
    explore(3, || assert_host_is_not_forgotten(Owner::Thread(1), wake_reader));
}

#[test]
fn a_wake_up_for_a_process_does_not_wipe_out_the_next_owners_wait() {
    explore(3, || assert_host_is_not_forgotten(Owner::Process(registry::claim()), wake_reader));
}

#[test]
fn a_hand_off_does_not_wipe_out_the_next_owners_wait() {
    explore(3, || {
        let (process, worker_set) = (registry::claim(), WorkerSet::default());
        registry::slot(process.slot).runtime.store(worker_set.id, Relaxed);
        assert_host_is_not_forgotten(Owner::Process(process), |channel| {
            let (scheduler, ticket) = (SchedulerHandle::remote(None), Ticket::new(1, 0));
            assert!(scheduler.hand_off(channel, Side::Reading, &worker_set, ticket).is_none());
        });
    });
}

#[test]
fn the_end_of_a_stream_wakes_a_reader_that_has_just_come() {
    explore(3, || {
        assert_host_is_not_forgotten(Owner::Process(registry::claim()), |channel| {
            SchedulerHandle::remote(None).close(channel, Side::Writing, &Ending::Ended);
        });
    });
}
