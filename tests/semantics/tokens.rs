//! Tokens of awkward sizes, and tokens whose own code panics.

use crate::common::*;
use kpn_runtime::{ErrorKind, channel, kahn};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicIsize, Ordering::SeqCst};

kahn! {
    process Make<T>(make: fn(i64) -> T, int n, out v: T) { for i in 0..n { v <- make(i); } }
    #[exclusive]
    process Move<T>(in u: T, out v: T) { loop { v <- u; } }
    #[blocking]
    process MoveSlowly<T>(in u: T, out v: T) { for token in u { v <- token; } }
    process Relays<T: Clone + Send + Sync + 'static>(make: fn(i64) -> T, int n, capacity: usize, out v: T) {
        reconfigure {
            channel c[3][capacity];
            Make(make, n, c[0]); Forward(c[0], c[1]); Move(c[1], c[2]); MoveSlowly(c[2], v);
        }
    }
    process ReadOne(in u: Counted) { let _ <- u; }
    process Holding(held: Counted, in u, out v) { for x in u { v <- x + held.value; } }
}

/// Sends `n` tokens through every kind of process, and checks each one's `is_token(i)`.
fn relay<T: Clone + Send + Sync + 'static>(
    rig: &Rig,
    n: i64,
    make: fn(i64) -> T,
    is_token: fn(&T, i64) -> bool,
) {
    for capacity in [1, 5, usize::MAX] {
        let (out, mut rx) = channel(capacity);
        let network = rig.spawn(Relays(make, n, capacity, out));
        assert!((0..n).all(|i| is_token(&rx.recv().unwrap(), i)));
        assert!(rx.recv().is_none());
        network.join().unwrap();
    }
}

#[test]
fn zero_sized_tokens_keep_their_count() {
    everywhere(|rig| relay(rig, 1000, |_| (), |(), _| true));
}

#[test]
fn zero_sized_tokens_respect_the_capacity() {
    let (mut tx, _rx) = channel(10);
    let accepted = (0..100_000).take_while(|_| tx.try_send(()).is_ok()).count();
    assert!((10..2000).contains(&accepted), "{accepted}");
}

#[test]
fn zero_sized_tokens_are_dropped_once() {
    static ALIVE: AtomicIsize = AtomicIsize::new(0);
    struct Mark;
    fn mark(_: i64) -> Mark {
        ALIVE.fetch_add(1, SeqCst);
        Mark
    }
    impl Clone for Mark {
        fn clone(&self) -> Self {
            mark(0)
        }
    }
    impl Drop for Mark {
        fn drop(&mut self) {
            assert!(ALIVE.fetch_sub(1, SeqCst) > 0);
        }
    }
    everywhere(|rig| {
        relay(rig, 300, mark, |_, _| true);
        let (processes, _) = piped(50, |v| Make(mark, ENDLESS, v), |u, v| Take(7, u, v));
        rig.run(processes).unwrap();
        until(|| ALIVE.load(SeqCst) == 0);
    });
}

#[test]
fn over_aligned_tokens_are_aligned_wherever_they_are_seen() {
    #[repr(align(4096))]
    struct Page(i64);
    impl Page {
        fn value(&self) -> i64 {
            assert_eq!(std::hint::black_box(std::ptr::from_ref(self).addr()) % 4096, 0);
            self.0
        }
    }
    impl Clone for Page {
        fn clone(&self) -> Self {
            Page(self.value())
        }
    }
    #[derive(Clone)]
    #[repr(align(256))]
    struct Empty;

    everywhere(|rig| {
        relay(rig, 100, Page, |page, i| page.value() == i);
        relay(rig, 100, |_| Empty, |_, _| true);
    });
}

#[test]
fn tokens_of_odd_sizes_arrive_whole() {
    everywhere(|rig| {
        relay(rig, 600, |i| i as u8, |&x, i| x == i as u8);
        relay(rig, 600, |i| [i as u8; 3], |&x, i| x == [i as u8; 3]);
    });
}

#[test]
fn tokens_of_64_kib_overflow_no_stack() {
    everywhere(|rig| relay(rig, 40, |i| [i as u8; 1 << 16], |x, i| *x == [i as u8; 1 << 16]));
}

#[test]
fn a_channel_end_can_be_a_token() {
    everywhere(|rig| {
        let (mut requests, stage, mut forwarded) = between(1, Move);
        let _network = rig.spawn(stage);
        let (reply, mut replies) = channel(1);
        assert!(requests.send(reply).is_ok());
        forwarded.recv().unwrap().send(5).unwrap();
        assert!(replies.iter().eq([5]));

        // A sender that is dropped with its channel ends its own stream.
        let (reply, mut replies) = channel::<i64>(1);
        assert!(requests.send(reply).is_ok());
        drop(forwarded);
        rig.until(&_network, || replies.try_recv() == Err(kpn_runtime::TryRecvError::Disconnected));
    });
}

/// A hook that panics the first time it sees `at`.
fn once_at(at: i64) -> impl Fn(i64) + Send + Sync + 'static {
    let fired = Arc::new(AtomicBool::new(false));
    move |value| assert!(value != at || fired.swap(true, SeqCst), "a token's own code panics")
}

/// A panic in a late worker, or in a replay that nobody needed, may go unreported.
#[track_caller]
fn assert_panicked(rig: &Rig, result: Result<(), kpn_runtime::Error>) {
    if result.is_err() || !rig.setup.may_replay() {
        assert_fails(result, ErrorKind::Panic, &["a token's own code panics"]);
    }
}

#[test]
fn a_panic_in_a_tokens_clone_or_drop_fails_the_network_and_drops_nothing_twice() {
    everywhere(|rig| {
        for (hooked, needs_clone) in
            [Ledger::on_clone, Ledger::on_drop].into_iter().zip([true, false])
        {
            for at in [0, 37, 199] {
                let ledger = hooked(once_at(at));
                let (processes, _rx) = piped(256, |v| Mint(ledger.clone(), 200, v), Values);
                let result = rig.run(processes);
                if needs_clone && !rig.setup.is_lock_free() {
                    // An engine that replays nothing moves the tokens.
                    result.unwrap();
                    assert_eq!(ledger.made(), 200);
                } else {
                    assert_panicked(rig, result);
                }
                ledger.assert_settles();
            }
        }
        rig.assert_usable();
    });
}

#[test]
fn a_panic_in_the_drop_of_an_unread_token_spares_the_others() {
    everywhere(|rig| {
        let (ledger, (mut tx, input)) = (Ledger::on_drop(once_at(20)), channel(64));
        assert!(tx.send_all((0..50).map(|x| ledger.token(x))).is_ok());
        drop(tx);
        assert_panicked(rig, rig.run(ReadOne(input)));
        ledger.assert_settles();
        rig.assert_usable();
    });
}

#[test]
fn a_panic_in_the_drop_of_a_state_fails_the_network() {
    everywhere(|rig| {
        let ledger = Ledger::on_drop(once_at(0));
        let (processes, _rx) = piped(64, |v| Count(50, v), |u, v| Holding(ledger.token(0), u, v));
        assert_panicked(rig, rig.run(processes));
        ledger.assert_settles();
        rig.assert_usable();
    });
}
