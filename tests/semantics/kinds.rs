//! Rule 1, and the three kinds of process together.

use crate::common::*;
use kpn_runtime::{channel, kahn};
use std::cell::Cell;
use std::sync::mpsc;

/// Neither `Clone` nor `Sync`.
struct Unique(Box<Cell<i64>>);

every_kind! {
    process scramble(in u, out v) {
        let mut state = 1;
        for x in u { v <- ..scrambled(&mut state, x); }
    }
    process hand_over(int n, in u, out v) {
        for _ in 0..n { v <- u; }
        reconfigure { Negate(u, v); }
    }
    process keep_second(in first, in second, out unused, out v) {
        unused <- first;
        reconfigure { Forward(second, v); }
    }
}

kahn! {
    process Negate(in u, out v) { for x in u { v <- -x; } }

    #[exclusive]
    process Wrap(in u, out v: Unique) { for x in u { v <- Unique(Box::new(Cell::new(x))); } }
    #[exclusive]
    process Accumulate(sum: Unique, log: mpsc::Sender<i64>, in u: Unique, out v: Unique) {
        for token in u {
            log.send(token.0.get())?;
            sum.0.set(sum.0.get() + token.0.get());
            token.0.set(sum.0.get());
            v <- token;
        }
    }
    #[blocking]
    process Record(log: mpsc::Sender<i64>, in u: Unique) { for x in u { log.send(x.0.get())?; } }

    #[exclusive]
    process Move(in u: Counted, out v: Counted) { loop { v <- u; } }
    #[blocking]
    process MoveSlowly(in u: Counted, out v: Counted) { loop { v <- u; } }

    process CloneThenMove(int n, in u: Counted, out v: Counted) {
        for _ in 0..n { v <- u; }
        reconfigure { MoveThenClone(n, u, v); }
    }
    #[exclusive]
    process MoveThenClone(int n, in u: Counted, out v: Counted) {
        for _ in 0..n { v <- u; }
        reconfigure { CloneThenMove(n + 1, u, v); }
    }
}

/// Up to two tokens, which depend on all the input so far.
fn scrambled(state: &mut i64, x: i64) -> Vec<i64> {
    *state = (*state * 31 + x) % 1_000_003;
    vec![*state; *state as usize % 3]
}

#[test]
fn the_stream_is_the_same_at_every_capacity_and_in_every_kind() {
    everywhere(|rig| {
        let mut state = 1;
        let expected: Vec<i64> = (0..1500).flat_map(|x| scrambled(&mut state, x)).collect();
        for capacity in [0, 1, 2, 7, 64, 1000, usize::MAX] {
            for scramble in kinds!(scramble) {
                let (processes, rx) = piped(capacity, |v| Count(1500, v), scramble);
                let network = rig.spawn(processes);
                assert_eq!(rx.into_iter().collect::<Vec<_>>(), expected, "capacity {capacity}");
                network.join().unwrap();
            }
        }
    });
}

#[test]
fn effects_happen_once_and_in_order_on_move_only_tokens() {
    everywhere(|rig| {
        let ((first, seen), (second, sums)) = (mpsc::channel(), mpsc::channel());
        let ([count, wrap], wrapped) = piped(8, |v| Count(5000, v), Wrap);
        let (out, summed) = channel(8);
        let accumulate = Accumulate(Unique(Box::default()), first, wrapped, out);
        rig.run([count, wrap, accumulate, Record(second, summed)]).unwrap();
        assert!(seen.into_iter().eq(0..5000));
        assert!(sums.into_iter().eq((1..=5000).map(triangle)));
    });
}

#[test]
fn exclusive_and_blocking_readers_clone_nothing() {
    everywhere(|rig| {
        for stage in [Move, MoveSlowly] {
            let ledger = Ledger::default();
            let (mut tx, stage, mut rx) = between(200, stage);
            let network = rig.spawn(stage);
            assert!(tx.send_all((0..200).map(|x| ledger.token(x))).is_ok());
            drop(tx);
            assert!(rx.iter().map(|token| token.value).eq(0..200));
            network.join().unwrap();
            assert_eq!((ledger.made(), ledger.alive()), (200, 0));
        }
    });
}

#[test]
fn a_child_inherits_a_channel_where_its_parent_left_it() {
    everywhere(|rig| {
        for hand_over in kinds!(hand_over) {
            for n in [0, 1, 5, 16, 17, 299, 300] {
                let (processes, rx) = piped(16, |v| Count(300, v), |u, v| hand_over(n, u, v));
                let network = rig.spawn(processes);
                assert!(rx.into_iter().eq((0..300).map(|x| if x < n { x } else { -x })));
                network.join().unwrap();
            }
        }
    });
}

#[test]
fn a_channel_passes_between_readers_that_clone_and_readers_that_move() {
    everywhere(|rig| {
        let ledger = Ledger::default();
        let mint = |v| Mint(ledger.clone(), 1000, v);
        let (processes, rx) = piped(50, mint, |u, v| CloneThenMove(1, u, v));
        let network = rig.spawn(processes);
        assert!(rx.into_iter().map(|token| token.value).eq(0..1000));
        network.join().unwrap();
        ledger.assert_settled(rig.setup);
    });
}

#[test]
fn a_parameter_that_no_child_takes_is_closed() {
    everywhere(|rig| {
        for keep_second in kinds!(keep_second) {
            let ((mut to_first, first), (unused, from_unused)) = (channel(1), channel(1));
            let (mut tx, process, mut rx) = between(1, |u, v| keep_second(first, u, unused, v));
            let _network = rig.spawn(process);
            assert!(to_first.send_all(7..).is_err());
            assert!(from_unused.into_iter().eq([7]));
            tx.send(1).unwrap();
            assert_eq!(rx.recv(), Some(1));
        }
    });
}
