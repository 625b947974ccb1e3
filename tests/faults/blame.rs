//! A panic in the drop of a token fails no network but the token's own.

use crate::common::*;
use kpn_runtime::{ErrorKind, Runtime, channel, kahn};
use std::sync::Arc;

#[derive(Clone)]
struct Bomb;

impl Drop for Bomb {
    fn drop(&mut self) {
        std::panic::resume_unwind(Box::new("a bomb"));
    }
}

/// A payload that panics again when it is dropped.
struct Mine;

impl Drop for Mine {
    fn drop(&mut self) {
        std::panic::resume_unwind(Box::new(Bomb));
    }
}

kahn! {
    #[exclusive]
    process Plant(in never, out bombs: Bomb) { bombs <- Bomb; let _ <- never; }
    #[exclusive]
    process Ignore(in never, in bombs: Bomb, out a, out b) {
        let x <- never;
        for _ in bombs { a <- x; b <- x; }
    }
    process Mined() {
        reconfigure {
            channel bombs[4];
            channel a[1];
            channel b[1];
            Plant(a, bombs);
            Ignore(b, bombs, a, b);
        }
    }
    #[exclusive]
    process Outer(runtime: Arc<Runtime>, out v: ErrorKind) {
        for _ in 0..5 { v <- runtime.run(Mined()).unwrap_err().kind(); }
    }
    #[exclusive]
    process Fuse(value: Fused, in u) { let _held = value; for _ in u {} }
}

struct Fused;

impl Drop for Fused {
    fn drop(&mut self) {
        std::panic::resume_unwind(Box::new(Mine));
    }
}

#[test]
fn a_deadlocked_networks_token_does_not_fail_its_neighbour() {
    everywhere(|rig| {
        let (mut tx, process, mut rx) = between(1, Forward);
        let neighbour = rig.spawn(process);
        for x in 0..20 {
            assert_fails(rig.run(Mined()), ErrorKind::Deadlock, &[]);
            tx.send(x).unwrap();
            assert_eq!(rx.recv(), Some(x), "{:?}", rx.error());
        }
        drop(tx);
        neighbour.join().unwrap();
    });
}

#[test]
fn nor_the_network_that_runs_it() {
    everywhere(|rig| {
        let inner = Arc::new(rig.setup.build().runtime);
        assert_eq!(rig.output(|v| Outer(inner, v)), [ErrorKind::Deadlock; 5]);
    });
}

#[test]
fn a_payload_that_panics_in_turn_kills_no_worker() {
    everywhere(|rig| {
        for _ in 0..6 {
            let (_tx, u) = channel(1);
            let network = rig.spawn(Fuse(Fused, u));
            network.cancel();
            assert_fails(network.join(), ErrorKind::Cancelled, &[]);
            rig.assert_usable();
        }
    });
}
