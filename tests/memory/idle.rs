//! A network that waits costs under 0.5% of a core.

use crate::common::*;
use crate::{alone, assert_at_most, cpu};
use kpn_runtime::{Network, channel, kahn};
use std::thread;
use std::time::Duration;

const WATCH: Duration = Duration::from_millis(400);

kahn! {
    #[blocking]
    process Sleeper(gate: Gate, out v) { v <- 0; gate.pass(); }
    #[exclusive]
    process SleepingWorker(gate: Gate, out v) { v <- 0; gate.pass(); }
}

/// Watches the processor clock while another thread waits in `join`, and then cancels.
fn assert_idle(network: &Network) {
    let used = |_| {
        let before = cpu::used();
        thread::sleep(WATCH);
        (cpu::used() - before).as_micros() as usize
    };
    let bound = WATCH.as_micros() as usize / 200;
    thread::scope(|scope| {
        scope.spawn(|| network.join());
        // The first watch may see the end of the work.
        let quiet = (0..5).map(used).find(|&used| used <= bound).unwrap_or_else(|| used(0));
        network.cancel();
        assert_at_most("microseconds of processor time", quiet, bound);
    });
}

#[test]
fn while_it_waits_for_the_host() {
    alone(
        |_| true,
        |setup| {
            let (rig, (mut tx, stages, mut rx)) = (setup.build(), chain(1000, 4));
            let network = rig.spawn(stages);
            tx.send(1).unwrap();
            assert_eq!(rx.recv(), Some(1));
            // One writer waits for this thread to read, and one more thread waits to read.
            let (out, _unread) = channel(4);
            network.add(Count(ENDLESS, out)).unwrap();
            thread::spawn(move || rx.recv());
            assert_idle(&network);
        },
    );
}

#[test]
fn while_a_process_sleeps() {
    alone(
        |_| true,
        |setup| {
            let rig = setup.build();
            let sleepers = [Sleeper, SleepingWorker].into_iter().take(setup.workers.max(1));
            let start = |sleeper: fn(_, _) -> _| piped(4, |v| sleeper(Gate::shut(), v), Forward);
            let (pairs, mut outputs): (Vec<_>, Vec<_>) = sleepers.map(start).unzip();
            let network = rig.spawn(pairs.into_iter().flatten().collect::<Vec<_>>());
            outputs.iter_mut().for_each(|rx| assert_eq!(rx.recv(), Some(0)));
            assert_idle(&network);
        },
    );
}

#[test]
fn after_a_worker_has_frozen() {
    alone(Setup::may_replay, |setup| {
        let (mut tx, gated, mut rx) = between(4, |u, v| Gated(Gate::holding(1), 0, u, v));
        let rig = setup.build();
        let network = rig.spawn(gated);
        tx.send(0).unwrap();
        assert_eq!(rx.recv(), Some(0));
        assert_idle(&network);
    });
}
