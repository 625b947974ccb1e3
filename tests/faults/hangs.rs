//! Sending everything before reading, and running before reading, wherever the ends are.

use crate::common::*;
use kpn_runtime::processes::{Map, Source};
use kpn_runtime::{Receiver, Runtime, Sender, channel};
use std::cell::RefCell;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

fn negating(runtime: &Runtime) -> (Sender<i64>, Receiver<i64>) {
    let (tx, process, rx) = between(16, |u, v| Map(|x: i64| -x, u, v));
    runtime.spawn(process);
    (tx, rx)
}

fn send_then_read((mut tx, rx): (Sender<i64>, Receiver<i64>), count: i64) -> i64 {
    tx.send_all(0..count).unwrap();
    drop(tx);
    -rx.into_iter().sum::<i64>()
}

#[test]
fn both_ends_may_be_handed_to_another_thread() {
    on(Setup::is_typical, |rig| {
        let ends = negating(rig);
        assert_eq!(thread::spawn(|| send_then_read(ends, 60)).join().unwrap(), triangle(60));
    });
}

#[test]
fn the_reader_may_first_join_the_sending_thread() {
    in_time("join", || {
        let (mut tx, rx) = channel(16);
        thread::spawn(move || tx.send_all(0..60)).join().unwrap().unwrap();
        assert!(rx.into_iter().eq(0..60));
    });
}

#[test]
fn or_the_thread_that_runs_the_network() {
    on(Setup::is_typical, |rig| {
        let (v, rx) = channel(16);
        thread::scope(|scope| scope.spawn(|| rig.run(Count(60, v))).join()).unwrap().unwrap();
        assert!(rx.into_iter().eq(0..60));
    });
}

/// Leaves a sender waiting behind a receiver that is not used, and returns what the channel held.
fn held_for_later<T: Send + 'static>(capacity: usize, seconds: u64, token: fn() -> T) -> u64 {
    let (v, rx) = channel(capacity);
    let network =
        Runtime::new().spawn(kpn_runtime::processes::Feed(std::iter::repeat_with(token), v));
    let wait = || assert!(network.join_timeout(Duration::from_secs(seconds)).is_none());
    thread::scope(|scope| scope.spawn(wait).join()).unwrap();
    let held = network.stats().channels[0].capacity;
    drop(rx);
    network.join().unwrap();
    held
}

#[test]
fn a_channel_for_later_stops_growing_and_says_why_once() {
    let errors = in_child(&[], || assert_eq!(held_for_later(20_000, 5, || 7_u8), 65_536));
    if let Some(errors) = errors {
        assert_eq!(errors.matches("nobody has used its `Receiver`").count(), 1, "{errors}");
        assert!(errors.contains("tokens of `u8`") && errors.contains(file!()), "{errors}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn it_stops_sooner_for_heavy_tokens() {
    let errors = in_child(&[], || {
        let held = held_for_later(24, 6, || vec![1_u8; 1 << 20]);
        assert!((49..=24 + 68).contains(&held), "{held}");
    });
    errors.inspect(|errors| assert!(errors.contains("grows no more"), "{errors}"));
}

#[test]
fn a_receiver_that_has_been_used_holds_its_writer_back() {
    in_time("used", || {
        let (v, mut rx) = channel(4);
        let network = Runtime::new().spawn(Count(ENDLESS, v));
        assert_eq!(rx.recv(), Some(0));
        let wait = || network.join_timeout(Duration::from_millis(1500));
        assert!(thread::scope(|scope| scope.spawn(wait).join()).unwrap().is_none());
        assert_eq!(network.stats().channels[0].capacity, 4);
    });
}

#[test]
fn a_thread_locals_destructor_may_send_everything_first() {
    struct OnExit(Option<(Sender<i64>, Receiver<i64>)>, mpsc::Sender<i64>);
    impl Drop for OnExit {
        fn drop(&mut self) {
            self.1.send(send_then_read(self.0.take().unwrap(), 100_000)).unwrap();
        }
    }
    thread_local!(static ON_EXIT: RefCell<Option<OnExit>> = const { RefCell::new(None) });
    with_setups(Setup::is_typical, |setup| {
        let (done, sum) = mpsc::channel();
        thread::spawn(move || {
            // Registered first, so that it is destroyed after those of the runtime.
            ON_EXIT.set(None);
            let (tx, mut rx) = negating(&setup.build());
            assert!(rx.try_recv().is_err());
            ON_EXIT.set(Some(OnExit(Some((tx, rx)), done)));
        });
        assert_eq!(sum.recv(), Ok(triangle(100_000)));
    });
}

#[test]
fn run_then_read_nests() {
    fn leaves(setup: Setup, depth: u32) -> u64 {
        let ((a, b), (c, d)) = (channel(1), channel(1));
        let branch = move |_| if depth == 1 { 1 } else { leaves(setup, depth - 1) };
        let runtime = Runtime::builder().engine(setup.engine).workers(setup.workers);
        runtime.build().unwrap().run([Source(0..3, a), Map(branch, b, c)]).unwrap();
        d.into_iter().sum()
    }
    with_setups(|setup| setup.chaos.is_none(), |setup| assert_eq!(leaves(setup, 4), 81));
}

#[test]
fn ends_from_a_thread_that_has_ended_do_not_wait_for_it() {
    on(Setup::is_typical, |rig| {
        let ends = thread::scope(|scope| scope.spawn(|| negating(rig)).join()).unwrap();
        // At one doubling a second, this would take over ten.
        let (done, sum) = mpsc::channel();
        thread::spawn(move || done.send(send_then_read(ends, 60_000)));
        assert_eq!(sum.recv_timeout(Duration::from_secs(8)), Ok(triangle(60_000)));
    });
}

#[cfg(target_os = "linux")]
#[test]
fn an_unread_output_of_the_waiting_threads_own_stops_growing_too() {
    let errors = in_child(&[], || {
        let (v, _forgotten) = channel(16);
        let network = Runtime::new().spawn(Source((0..).map(|_| "x".repeat(1024)), v));
        let capacity = || network.stats().channels[0].capacity;
        until(|| {
            network.join_timeout(Duration::from_millis(100)).is_none() && capacity() >= 65_536
        });
        assert!(network.join_timeout(Duration::from_millis(2500)).is_none());
        assert_eq!(capacity(), 65_536);
    });
    errors.inspect(|errors| assert_eq!(errors.matches("nobody has used").count(), 1, "{errors}"));
}

#[test]
fn a_thread_that_waits_for_its_own_sender_is_told() {
    let errors = in_child(&[], || {
        let runtime = Runtime::new();
        let wait = |is_own| {
            let (mut tx, mut rx) = negating(&runtime);
            let mut send = || tx.send(1).unwrap();
            if is_own {
                send()
            } else {
                thread::scope(|scope| _ = scope.spawn(send))
            }
            assert_eq!(rx.recv(), Some(-1));
            assert!(rx.recv_timeout(Duration::from_millis(7500)).is_err());
        };
        thread::scope(|scope| [true, false].map(|is_own| _ = scope.spawn(move || wait(is_own))));
    });
    if let Some(errors) = errors {
        assert_eq!(errors.matches("drop the `Sender`").count(), 1, "{errors}");
        assert!(errors.contains("`Map`") && errors.contains(file!()), "{errors}");
    }
}
