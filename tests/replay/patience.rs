//! With the default patience, even in a pure process nothing short of a real stall is replayed.

use crate::common::*;
use crate::{ms, outcome, start, takeovers};
use kpn_runtime::processes::pure::{Filter, Map, Scan};
use kpn_runtime::{Engine, Runtime};
use std::collections::HashSet;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread::sleep;
use std::time::{Duration, Instant};

fn patient() -> Runtime {
    Runtime::builder().workers(2).build().unwrap()
}

/// Numbers its tokens from a shared counter, and calls `pause` at some of them.
fn assert_counts_once(runtime: &Runtime, every: i64, pause: fn()) {
    let next = Arc::new(AtomicI64::new(0));
    let number = move |x| {
        if x % every == 50 {
            pause();
        }
        next.fetch_add(1, SeqCst)
    };
    let (numbers, result) = outcome(runtime, 0..1000, |u, v| Map(number, u, v));
    result.unwrap();
    assert!(numbers.into_iter().eq(0..1000));
}

#[test]
fn a_closure_that_pauses_is_called_once_for_each_token() {
    in_time("pauses", || assert_counts_once(&patient(), 100, || sleep(ms(12))));
}

#[test]
fn so_is_one_that_computes_for_longer_than_the_patience() {
    in_time("computes", || {
        assert_counts_once(&patient(), 1000, || {
            let start = Instant::now();
            while start.elapsed() < ms(1500) {}
        });
    });
}

#[test]
fn endless_patience_never_replays() {
    in_time("endless", || {
        let runtime = Runtime::builder().workers(2).patience(Duration::MAX).build().unwrap();
        assert_counts_once(&runtime, 1000, || sleep(ms(1300)));
    });
}

#[test]
fn a_lock_that_the_host_holds_now_and_then_loses_no_token() {
    in_time("lock", || {
        let seen = Arc::new(Mutex::new(HashSet::new()));
        let own = seen.clone();
        let is_new = move |x: &i64| own.lock().unwrap().insert(*x);
        let (network, output) = start(&patient(), 0..20_000, |u, v| Filter(is_new, u, v));
        let hold_lock = |x: &i64| {
            let _held = (x % 1000 == 0).then(|| (seen.lock(), sleep(ms(3))));
        };
        assert!(output.into_iter().inspect(hold_lock).eq(0..20_000));
        network.join().unwrap();
    });
}

#[test]
fn a_process_runs_on_the_very_state_that_it_was_given() {
    in_time("capacity", || {
        let run = |runtime: Runtime| {
            let is_full = |batch: &mut Vec<i64>, x| {
                batch.push(x);
                Some((batch.len() == batch.capacity()).then(|| batch.drain(..).count()))
            };
            outcome(&runtime, 0..20_000, |u, v| Scan(Vec::with_capacity(100), is_full, u, v)).0
        };
        let batches = run(patient());
        assert!(batches.iter().flatten().eq(&[100; 200]));
        assert!(batches == run(Runtime::builder().engine(Engine::Sequential).build().unwrap()));
    });
}

#[test]
fn a_worker_that_is_frozen_for_ever_is_taken_over_after_a_second() {
    in_time("frozen", || {
        let (gate, began) = (Gate::holding(1), Instant::now());
        let (network, output) = start(&patient(), 0..1000, |u, v| Gated(gate.clone(), 500, u, v));
        assert!(output.into_iter().eq(0..1000));
        network.join().unwrap();
        assert!(began.elapsed() >= ms(1000), "after only {:?}", began.elapsed());
        assert_eq!(takeovers(&network, "Gated"), (1, 0));
        gate.open();
    });
}

/// The child stops itself inside a step that is blocked, and stays stopped for twice the patience.
#[cfg(target_os = "linux")]
#[test]
fn time_in_which_the_program_was_suspended_does_not_count() {
    if std::env::var_os("KPN_CHILD").is_some() {
        return assert_counts_once(&patient(), 1000, || {
            sleep(ms(50));
            // SAFETY: the calls have no preconditions.
            unsafe { libc::kill(libc::getpid(), libc::SIGSTOP) };
            sleep(ms(200));
        });
    }
    let mut child = std::process::Command::new(std::env::current_exe().unwrap());
    child.args(["--exact", std::thread::current().name().unwrap()]).env("KPN_CHILD", "1");
    let child = child.stdout(std::process::Stdio::piped()).spawn().unwrap();
    let stat = format!("/proc/{}/stat", child.id());
    until(|| std::fs::read_to_string(&stat).unwrap().contains(") T "));
    sleep(ms(2000));
    // SAFETY: the call has no preconditions.
    unsafe { libc::kill(child.id() as i32, libc::SIGCONT) };
    let output = in_time("the child", || child.wait_with_output().unwrap());
    assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"), "{output:?}");
}
