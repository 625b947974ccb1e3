//! Rule 2: workers frozen wherever a program's own code runs.

use crate::common::*;
use kpn_runtime::{Engine, Process, Receiver, Status, channel, kahn};
use std::sync::mpsc;
use std::thread;

const TOKENS: i64 = 4000;

kahn! {
    #[pure]
    process GatedSource(gate: Gate, int at, out v) {
        for x in 0..TOKENS {
            if x == at { gate.pass(); }
            v <- x;
        }
        if at == TOKENS { gate.pass(); }
    }
    #[pure]
    process GatedItems(gate: Gate, out v) {
        v <- ..(0..TOKENS).inspect(|&x| if x == TOKENS / 2 { gate.pass() });
    }
    #[pure]
    process GatedSplit(gate: Gate, in u, out v) {
        for _ in 0..100 { v <- u; }
        reconfigure {
            channel c[4];
            Forward(u, c);
            let () = gate.pass();
            Forward(c, v);
        }
    }
    #[pure]
    process GatedTokens(gate: Gate, in u: Counted, out v: Counted) {
        for token in u {
            if token.value == TOKENS / 2 { gate.pass(); }
            v <- token;
        }
    }
    /// Holds a token throughout, which each checkpoint clones.
    #[pure]
    process Holding(held: Counted, in u, out v) {
        for x in u { v <- x + held.value; }
    }
    #[exclusive]
    process Logged(log: mpsc::Sender<i64>, in u, out v) { for x in u { log.send(x)?; v <- x; } }
    #[exclusive]
    process Hold(gate: Gate) { gate.pass(); }
}

/// Checks that the network sends `0..TOKENS` and ends while the gate still holds its threads.
#[track_caller]
fn assert_unharmed(
    rig: &Rig,
    gate: &Gate,
    (processes, rx): (impl Into<Vec<Process>>, Receiver<i64>),
) {
    let network = rig.spawn(processes.into());
    assert!(rx.into_iter().eq(0..TOKENS));
    network.join().unwrap();
    assert!(gate.arrivals() > 0, "nobody was frozen");
    gate.open();
}

fn count(v: kpn_runtime::Sender<i64>) -> Process {
    Count(TOKENS, v)
}

#[test]
fn frozen_at_the_first_token_in_the_middle_or_at_the_last() {
    with_setups(Setup::may_replay, |setup| {
        for capacity in [1, 64, usize::MAX] {
            for at in [0, 1234, TOKENS - 1] {
                let gate = Gate::holding(1);
                let network = piped(capacity, count, |u, v| Gated(gate.clone(), at, u, v));
                assert_unharmed(&setup.build(), &gate, network);
            }
        }
    });
}

#[test]
fn frozen_in_a_source_before_within_or_after_its_stream() {
    with_setups(Setup::may_replay, |setup| {
        for at in [0, 1234, TOKENS] {
            let gate = Gate::holding(1);
            let network = piped(64, |v| GatedSource(gate.clone(), at, v), Forward);
            let rig = setup.build();
            assert_unharmed(&rig, &gate, network);
        }
    });
}

#[test]
fn frozen_inside_the_iterator_of_a_send() {
    on(Setup::may_replay, |rig| {
        let gate = Gate::holding(1);
        assert_unharmed(rig, &gate, piped(16, |v| GatedItems(gate.clone(), v), Forward));
    });
}

#[test]
fn frozen_half_way_through_a_reconfiguration() {
    on(Setup::may_replay, |rig| {
        let gate = Gate::holding(1);
        assert_unharmed(rig, &gate, piped(16, count, |u, v| GatedSplit(gate.clone(), u, v)));
    });
}

#[test]
fn frozen_in_a_tokens_clone_or_drop() {
    with_setups(Setup::may_replay, |setup| {
        for hooked in [Ledger::on_clone, Ledger::on_drop] {
            let (gate, host) = (Gate::holding(1), thread::current().id());
            let hook_gate = gate.clone();
            let ledger = hooked(move |value| {
                if value == 1234 && thread::current().id() != host {
                    hook_gate.pass();
                }
            });
            let network = piped(16, |v| Mint(ledger.clone(), TOKENS, v), Values);
            assert_unharmed(&setup.build(), &gate, network);
            ledger.assert_settles();
        }
    });
}

#[test]
fn frozen_in_the_clone_of_a_state() {
    on(Setup::may_replay, |rig| {
        let (gate, host) = (Gate::holding(1), thread::current().id());
        let hook_gate = gate.clone();
        let ledger = Ledger::on_clone(move |_| {
            if thread::current().id() != host {
                hook_gate.pass();
            }
        });
        let hold = |u, v| Holding(ledger.token(0), u, v);
        let (processes, mut rx) = piped(16, |v| Count(ENDLESS, v), hold);
        let network = rig.spawn(processes);
        let mut stream = rx.iter().zip(0..).inspect(|(x, expected)| assert_eq!(x, expected));
        stream.find(|_| gate.arrivals() > 0).unwrap();
        stream.nth(TOKENS as usize).unwrap();
        drop(rx);
        network.join().unwrap();
        gate.open();
        ledger.assert_settles();
    });
}

#[test]
fn all_workers_but_one_frozen_in_the_same_process() {
    on(Setup::may_replay, |rig| {
        let gate = Gate::holding(rig.setup.workers - 1);
        assert_unharmed(rig, &gate, piped(16, count, |u, v| Gated(gate.clone(), 99, u, v)));
        assert!(gate.arrivals() >= rig.setup.workers);
    });
}

#[test]
fn a_worker_that_thaws_at_any_time_changes_nothing() {
    with_setups(Setup::may_replay, |setup| {
        for thaw in [TOKENS / 2, TOKENS / 2 + 20, TOKENS - 1] {
            let (rig, gate, ledger) = (setup.build(), Gate::holding(1), Ledger::default());
            let mint = |v| Mint(ledger.clone(), TOKENS, v);
            let (processes, rx) = piped(64, mint, |u, v| GatedTokens(gate.clone(), u, v));
            let network = rig.spawn(processes);
            let values = rx.into_iter().map(|token| token.value);
            let thaw_in_turn = |&x: &i64| {
                if x == thaw {
                    gate.open();
                }
            };
            assert!(values.inspect(thaw_in_turn).eq(0..TOKENS));
            network.join().unwrap();
            ledger.assert_settles();
        }
    });
}

#[test]
fn a_replay_repeats_no_effect_of_its_neighbours() {
    on(Setup::may_replay, |rig| {
        let (gate, (before, read), (after, written)) =
            (Gate::holding(1), mpsc::channel(), mpsc::channel());
        let ([source, first], a) = piped(16, count, |u, v| Logged(before, u, v));
        let (b, last, rx) = between(16, |u, v| Logged(after, u, v));
        assert_unharmed(rig, &gate, ([source, first, Gated(gate.clone(), 999, a, b), last], rx));
        assert!(read.into_iter().eq(0..TOKENS) && written.into_iter().eq(0..TOKENS));
    });
}

#[test]
fn a_worker_frozen_in_an_exclusive_process_holds_up_that_process_alone() {
    on(
        |setup| setup.workers > 1,
        |rig| {
            let gate = Gate::shut();
            let (processes, rx) = piped(4, count, Forward);
            let network = rig.spawn(processes);
            network.add(Hold(gate.clone())).unwrap();
            assert!(rx.into_iter().eq(0..TOKENS));
            assert!(network.join_timeout(crate::A_WHILE).is_none());
            gate.open();
            network.join().unwrap();
            assert_eq!(gate.arrivals(), 1);
        },
    );
}

#[test]
fn a_new_worker_rescues_a_pool_that_is_all_frozen() {
    in_time("lock-free/1", || {
        let (rig, gate) = (Setup::new(Engine::LockFree, 1).build(), Gate::holding(1));
        let (processes, rx) = piped(16, count, |u, v| Gated(gate.clone(), 0, u, v));
        let network = rig.spawn(processes);
        until(|| gate.arrivals() == 1);
        rig.set_workers(2);
        assert!(rx.into_iter().eq(0..TOKENS));
        network.join().unwrap();
        rig.set_workers(0);
        rig.assert_usable();
    });
}

#[test]
fn a_polling_thread_rescues_a_frozen_worker_or_another_poller() {
    on(
        |setup| setup.is_lock_free() && setup.workers <= 1,
        |rig| {
            let gate = Gate::holding(1);
            let (out, rx) = channel(usize::MAX);
            let network = rig.spawn(GatedSource(gate.clone(), 10, out));
            thread::scope(|scope| {
                scope.spawn(|| rig.until(&network, || gate.arrivals() > 0));
                until(|| gate.arrivals() > 0);
                until(|| network.poll() == Status::Done);
                gate.open();
            });
            assert!(rx.into_iter().eq(0..TOKENS));
        },
    );
}

#[test]
fn cancelling_does_not_wait_for_a_frozen_worker() {
    on(Setup::may_replay, |rig| {
        let gate = Gate::holding(1);
        let (processes, _rx) = piped(4, count, |u, v| Gated(gate.clone(), 0, u, v));
        let network = rig.spawn(processes);
        until(|| gate.arrivals() > 0);
        network.cancel();
        assert_fails(network.join(), kpn_runtime::ErrorKind::Cancelled, &[]);
    });
}
