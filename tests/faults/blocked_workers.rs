//! Work goes on while every worker is blocked in a user's code.

use crate::common::*;
use kpn_runtime::processes::{ForEach, Map, Source};
use kpn_runtime::{Runtime, channel, kahn};
use std::sync::{Arc, Barrier, mpsc};
use std::time::{Duration, Instant};

fn one_worker() -> Runtime {
    Runtime::builder().workers(1).build().unwrap()
}

/// Runs steps that each block until all have begun.
fn meet(runtime: &Runtime, count: usize) {
    let barrier = Arc::new(Barrier::new(count));
    let pair = |_| {
        let ((v, u), barrier) = (channel(1), barrier.clone());
        [Source(0..1, v), ForEach(move |_| _ = barrier.wait(), u)]
    };
    runtime.run(Vec::from_iter((0..count).flat_map(pair))).unwrap();
}

#[test]
fn steps_that_wait_for_each_other_each_get_a_thread() {
    in_time("barrier", || meet(&one_worker(), 8));
}

/// The runtime tries cheap tokens on one worker, first after 10 ms. That one may be about to block.
#[test]
fn a_step_may_block_after_any_time_of_cheap_tokens() {
    kahn! {
        process Ask(until: Instant, answers: mpsc::Receiver<i64>, out v) {
            while Instant::now() < until { for _ in 0..1000 { v <- 1; } }
            v <- 0;
            assert_eq!(answers.recv()?, 0);
        }
    }
    in_time("cheap", || {
        for milliseconds in 8..16 {
            let runtime = Runtime::builder().workers(3).build().unwrap();
            let ((v, u), (answer, answers)) = (channel(64), mpsc::channel());
            let answer = move |x| _ = (x == 0).then(|| answer.send(x));
            let until = Instant::now() + Duration::from_millis(milliseconds);
            runtime.run([ForEach(answer, u), Ask(until, answers, v)]).unwrap();
        }
    });
}

#[test]
fn a_token_that_was_sent_just_before_reaches_its_reader() {
    kahn! {
        process Ask(answers: mpsc::Receiver<i64>, out v) {
            for x in 0..1000 { v <- x; }
            assert_eq!(answers.recv()?, 999);
        }
    }
    in_time("ask", || {
        let ((v, u), (answer, answers)) = (channel(5000), mpsc::channel());
        let answer = move |x| _ = (x == 999).then(|| answer.send(x));
        one_worker().run([ForEach(answer, u), Ask(answers, v)]).unwrap();
    });
}

#[cfg(target_os = "linux")]
#[test]
fn spare_workers_leave_and_a_step_that_computes_gets_none() {
    let workers = || {
        let tasks = std::fs::read_dir("/proc/self/task").unwrap().flatten();
        let names = tasks.filter_map(|task| std::fs::read_to_string(task.path().join("comm")).ok());
        names.filter(|name| name.starts_with("kpn worker")).count()
    };
    in_child(&[], move || {
        let runtime = one_worker();
        meet(&runtime, 4);
        until(|| workers() == 1);
        let compute = |_| {
            let start = std::time::Instant::now();
            while start.elapsed().as_millis() < 100 {}
        };
        let ((a, b), (c, d)) = (channel(1), channel(1));
        let check = move |()| assert_eq!(workers(), 1);
        runtime.run([Source(0..3, a), Map(compute, b, c), ForEach(check, d)]).unwrap();
    });
}

#[test]
fn a_worker_that_is_blocked_in_a_drop_is_made_up_for() {
    struct Meets(Arc<Barrier>);
    impl Drop for Meets {
        fn drop(&mut self) {
            self.0.wait();
        }
    }
    kahn! {
        process Endless(_guard: Meets, out v) { loop { v <- 0; } }
        process TakeOne(in u) { let _x <- u; }
    }
    in_time("drop", || {
        let barrier = Arc::new(Barrier::new(2));
        let pair = |_| {
            let (v, u) = channel(1);
            [Endless(Meets(barrier.clone()), v), TakeOne(u)]
        };
        one_worker().run(Vec::from_iter((0..2).flat_map(pair))).unwrap();
    });
}
