//! Forks, stacks, and the system's limits on memory.

use crate::common::*;
use kpn_runtime::processes::{Duplicate, Filter, ForEach, Map, Source, Zip};
use kpn_runtime::{ErrorKind, Runtime, channel, kahn};
use std::hint::black_box;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Checks that `body` succeeds in a child of `fork`.
fn in_fork(body: impl FnOnce()) {
    // SAFETY: the child leaves by `_exit`, and the status is a local.
    let status = unsafe {
        let (child, mut status) = (libc::fork(), 0);
        if child == 0 {
            libc::alarm(30);
            libc::_exit(catch_unwind(AssertUnwindSafe(body)).is_err().into());
        }
        libc::waitpid(child, &raw mut status, 0);
        status
    };
    assert_eq!(status, 0);
}

#[test]
fn a_runtime_works_in_a_child_of_fork_and_a_network_from_before_says_why_not() {
    in_child(&[], || {
        let rig = Setup::new(kpn_runtime::Engine::LockFree, 2).build();
        let (mut tx, process, mut rx) = between(1, Forward::<i64>);
        let network = rig.spawn(process);
        std::thread::sleep(std::time::Duration::from_millis(100));
        in_fork(|| {
            rig.assert_usable();
            tx.send(1).unwrap();
            assert_eq!(rx.recv(), None);
            assert_fails(network.join(), ErrorKind::Failed, &["`fork`"]);
        });
        tx.send(2).unwrap();
        assert_eq!(rx.recv(), Some(2));
    });
}

fn limit_address_space(bytes: u64) {
    let limit = libc::rlimit { rlim_cur: bytes, rlim_max: bytes };
    // SAFETY: the call only reads `limit`.
    assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &raw const limit) }, 0);
}

/// One side of the zip is filtered, so the other backs up.
fn mistaken_zip<T: Clone + Send + Sync + 'static>(capacity: usize, token: fn() -> T) {
    let [a, b, c, d] = [(); 4].map(|()| channel(capacity));
    let (pairs, sink) = channel(2);
    let result = Runtime::builder().workers(2).memory_limit(usize::MAX).build().unwrap().run([
        Source(std::iter::repeat_with(token), a.0),
        Duplicate(a.1, vec![b.0, c.0]),
        Filter(|_: &T| false, b.1, d.0),
        Zip(d.1, c.1, pairs),
        ForEach(drop, sink),
    ]);
    assert_fails(result, ErrorKind::MemoryLimit, &["than the system has left", file!()]);
}

#[test]
fn growth_ends_in_an_error_before_the_address_space_does() {
    in_child(&[], || {
        limit_address_space(1800 << 20);
        let _ballast = black_box(Vec::<u8>::with_capacity(300 << 20));
        mistaken_zip(2, || vec![1_u8; 1 << 20]);
        mistaken_zip(128, || vec![0_u8; 1 << 20]);
        mistaken_zip(2, || [0_u8; 4096]);
        assert_small_channels_grow(&Runtime::new());
    });
}

/// In a cycle through the host, in the host alone, and in a cycle of processes.
fn assert_small_channels_grow(runtime: &Runtime) {
    let words = || (0..10_000).map(|x| x.to_string());
    let (mut tx, process, rx) = between(1, Forward);
    runtime.spawn(process);
    tx.send_all(words()).unwrap();
    drop(tx);
    assert!(rx.into_iter().eq(words()));

    let (mut tx, mut rx) = channel(1);
    assert!(rx.try_recv().is_err());
    tx.send_all(words()).unwrap();
    drop(tx);
    assert!(rx.into_iter().eq(words()));

    let [a, b, c, d] = [(); 4].map(|()| channel(1));
    let (pairs, last) = channel(1);
    let network = runtime.spawn([
        Source(words(), a.0),
        Duplicate(a.1, vec![b.0, c.0]),
        Filter(|word: &String| word == "9999", b.1, d.0),
        Zip(d.1, c.1, pairs),
    ]);
    assert!(last.into_iter().eq([("9999".to_string(), "0".to_string())]));
    network.join().unwrap();
}

#[test]
fn a_network_that_starts_near_the_end_of_the_address_space_still_grows_a_little() {
    in_child(&[("MALLOC_ARENA_MAX", "1")], || {
        let runtime = Runtime::builder().workers(2).build().unwrap();
        let _ballast = black_box(Vec::<u8>::with_capacity(2000 << 20));
        let pages = std::fs::read_to_string("/proc/self/statm").unwrap();
        let pages: u64 = pages.split(' ').next().unwrap().parse().unwrap();
        // SAFETY: the call has no preconditions.
        let page_size = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as u64;
        limit_address_space(pages * page_size + (200 << 20));
        assert_small_channels_grow(&runtime);
        mistaken_zip(2, || vec![1_u8; 1 << 20]);
        mistaken_zip(2, || [0_u8; 4096]);
    });
}

/// Uses more than 30 MB of stack.
fn descend(depth: u64) -> u64 {
    let frame = black_box([depth; 128]);
    if depth == 0 { 0 } else { descend(depth - 1) + black_box(&frame)[1] / depth }
}

fn assert_descends(runtime: &Runtime) {
    kahn! {
        #[blocking]
        process Descend(in u: u64, out v: u64) { for depth in u { v <- descend(depth); } }
    }
    let [a, b, c] = [(); 3].map(|()| channel(1));
    runtime.run([Source([30_000], a.0), Map(descend, a.1, b.0), Descend(b.1, c.0)]).unwrap();
    assert!(c.1.into_iter().eq([30_000]));
}

#[test]
fn stacks_are_as_large_as_the_builder_or_the_environment_says() {
    in_time("stacks", || {
        assert_descends(&Runtime::builder().stack_size(256 << 20).build().unwrap())
    });
    in_child(&[("RUST_MIN_STACK", "268435456")], || assert_descends(&Runtime::new()));
}

#[test]
fn a_stack_size_of_nothing_is_raised_and_an_impossible_one_is_refused() {
    in_time("sizes", || {
        let (v, rx) = channel(4);
        Runtime::builder().stack_size(0).build().unwrap().run(Count(3, v)).unwrap();
        assert!(rx.into_iter().eq(0..3));
        let refused = Runtime::builder().stack_size(usize::MAX).build().map(drop);
        assert_fails(refused, ErrorKind::Failed, &["cannot start the workers"]);
    });
}
