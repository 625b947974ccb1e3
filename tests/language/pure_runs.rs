//! `#[pure]` is all that a loop needs to have runs, and a run changes nothing that it sends.

use kpn_runtime::{Process, Receiver, Runtime, Sender, channel, kahn};
use std::time::Duration;

const TOKENS: i64 = 5000;

/// Checks what the process sends for `0..TOKENS`, with all the room that it wants and with little.
#[track_caller]
fn check(process: fn(Receiver<i64>, Sender<i64>) -> Process, expected: &[i64], has_runs: bool) {
    let on = |workers| Runtime::builder().workers(workers).final_stats(true);
    for (builder, capacity) in [(on(0), usize::MAX), (on(0), 7), (on(2).chaos(1), 40)] {
        let ((mut tokens, u), (v, mut results)) = (channel(usize::MAX), channel(capacity));
        tokens.send_slice(&Vec::from_iter(0..TOKENS)).unwrap();
        drop(tokens);
        let network = builder.build().unwrap().spawn(process(u, v));
        let limit = Duration::from_secs(30);
        let sent = Vec::from_iter(std::iter::from_fn(|| results.recv_timeout(limit).ok()));
        network.join_timeout(limit).unwrap().unwrap();
        assert!(sent == expected, "capacity {capacity}");
        if capacity == usize::MAX {
            assert_eq!(network.stats().processes[0].batched, has_runs);
        }
    }
}

/// Defines a test for each `name, has_runs: { body } => output;`.
macro_rules! loops {
    ($u:ident $v:ident; $($name:ident, $has_runs:literal: $body:tt => $output:expr;)*) => {$(
        #[test]
        fn $name() {
            kahn! { #[pure] process Pure(in $u, out $v) $body }
            check(Pure, &Vec::from_iter($output), $has_runs);
        }
    )*};
}

fn apply(x: i64, f: impl Fn(i64) -> i64) -> i64 {
    f(x)
}

fn keep<F>(list: &mut Vec<F>, f: F) -> usize {
    list.push(f);
    list.len()
}

#[derive(Clone)]
struct Total {
    sum: i64,
}

impl Total {
    fn new() -> Total {
        Total { sum: 0 }
    }

    fn add(&mut self, x: i64, weigh: impl Fn(i64) -> i64) -> i64 {
        self.sum += weigh(x);
        self.sum
    }
}

fn doubles() -> impl Iterator<Item = i64> {
    (0..TOKENS).map(|x| 2 * x)
}

fn sums_of_doubles() -> impl Iterator<Item = i64> {
    (0..TOKENS).map(|x| x * (x + 1))
}

loops! {
    u v;
    a_closure_in_a_variable, true: { for x in u { let f = |y| x + y; v <- f(x); } } => doubles();
    a_closure_given_to_a_function, true: { for x in u { let y = apply(x, |y| 2 * y); v <- y; } }
        => doubles();
    a_closure_that_changes_the_state, true: {
        let mut total = Total::new();
        for x in u { let mut add = |y| total.sum += y; add(x); add(x); v <- total.sum; }
    } => sums_of_doubles();
    a_closure_given_to_a_method, true: {
        let mut total = Total { sum: 0 };
        for x in u { let double = |y| 2 * y; let sum = total.add(x, double); v <- sum; }
    } => sums_of_doubles();
    a_closure_in_what_is_sent, true: {
        let mut total = Total::new();
        for x in u { v <- total.add(x, |y| 2 * y); }
    } => sums_of_doubles();
    a_closure_that_gives_the_next_state, true: {
        let mut sum = 0;
        for x in u { sum = apply(sum, |sum| sum + 2 * x); v <- sum; }
    } => sums_of_doubles();
    a_closure_that_lives_across_a_send, true: {
        for x in u { let f = move |y| x + y; v <- f(0); v <- f(1); }
    } => (0..TOKENS).flat_map(|x| [x, x + 1]);
    an_iterator_in_a_variable, true: {
        for w in u.windows(2) { let squares = w.iter().map(|x| x * x); v <- squares.sum(); }
    } => (1..TOKENS).map(|x| x * x + (x - 1) * (x - 1));
    a_constant_in_the_loop, true: { for x in u { const GAIN: i64 = 2; v <- GAIN * x; } } => doubles();
}

// With a second copy of the closure, none of these would compile.
loops! {
    u v;
    a_closure_that_is_assigned_outside, false: {
        let mut last = None;
        for x in u { let f = move || 2 * x; last = Some(f); v <- last.unwrap()(); }
    } => doubles();
    a_closure_that_a_function_keeps, false: {
        let mut list = Vec::new();
        for x in u { list.clear(); let count = keep(&mut list, move || 2 * x); v <- list[count - 1](); }
    } => doubles();
    a_closure_that_is_kept_while_a_token_is_made, false: {
        let mut list = Vec::new();
        for x in u { list.clear(); v <- TryInto::try_into(keep(&mut list, move || x)).unwrap(); }
    } => [1; TOKENS as usize];
    a_closure_that_is_kept_through_a_borrow, false: {
        let mut list = Vec::new();
        for x in u { { let end = &mut list; end.push(move || 2 * x); } v <- list.pop().unwrap()(); }
    } => doubles();
    a_closure_that_is_kept_in_two_steps, false: {
        let mut list = Vec::new();
        for x in u {
            { let mut new = Vec::with_capacity(1); new.push(move || 2 * x); list.append(&mut new); }
            v <- list.pop().unwrap()();
        }
    } => doubles();
    a_closure_that_another_keeps, false: {
        let mut list = Vec::new();
        for x in u { { let mut add = |f| list.push(f); add(move || 2 * x); } v <- list.pop().unwrap()(); }
    } => doubles();
    a_closure_that_leaves_by_a_break, false: {
        let f = loop { let x <- u; if x == 4000 { break move || x; } };
        v <- f();
    } => [4000];
}

const COPIES: usize = 3;

loops! {
    u v;
    a_counted_loop_that_sends, true: { for x in u { for i in 0..2 { v <- x + i; } } }
        => (0..TOKENS).flat_map(|x| [x, x + 1]);
    a_counted_loop_that_receives, true: {
        let n = 2;
        loop { let mut sum = 0; for _ in 0..n { let x <- u; sum += x; } v <- sum; }
    } => (0..TOKENS / 2).map(|i| 4 * i + 1);
    a_count_that_changes, true: {
        let mut n = 0;
        for x in u { n = 3 - n; for _ in 0..n { v <- x; } }
    } => (0..TOKENS).step_by(2).flat_map(|x| [x; 3]);
    a_count_that_is_received, true: { for x in u { let n = x % 2; for _ in 0..n { v <- x; } } }
        => (1..TOKENS).step_by(2);
    counted_loops_nest, true: {
        for x in u { v <- x; for i in -1..=1 { for _ in 0..COPIES { v <- ..[i, x]; } } }
    } => (0..TOKENS).flat_map(|x| {
        [x].into_iter().chain((-1..=1).flat_map(move |i| [i, x].repeat(COPIES)))
    });
    a_counted_loop_may_be_left, true: {
        'tokens: for x in u {
            for i in 0..4 {
                if x % 5 == i { break; }
                if x == 4321 { break 'tokens; }
                v <- i;
            }
        }
        v <- u;
    } => (0..4321).flat_map(|x| 0..(x % 5).min(4)).chain([4322]);
    the_stream_may_end_in_a_counted_loop, true: {
        loop { let mut sum = 0; for _ in 0..7 { let x <- u; sum += x; } v <- sum; }
    } => (0..TOKENS / 7).map(|i| 49 * i + 21);
    a_counted_loop_may_be_empty_or_vast, true: {
        let (none, all) = (0, u64::MAX);
        for x in u { for _ in 0..none { v <- -1; } v <- x; if x == 4000 { break; } }
        for x in u { for _ in 0..all { for _ in 0..all { v <- x; if x > 0 { return; } } } }
    } => 0..=4001;
    chunks_and_an_array, true: {
        for c in u.chunks(2) { let pair = [c[1], c[0]]; v <- ..pair; }
    } => (0..TOKENS).map(|x| x ^ 1);
    a_loop_over_a_chunk, true: { for c in u.chunks(7) { for x in c.iter().rev() { v <- *x; } } }
        => Vec::from_iter(0..TOKENS).chunks(7).flat_map(|c| c.iter().rev().copied());
    the_items_of_a_window, true: {
        for (i, w) in u.windows(COPIES).step_by(2).enumerate() {
            for _ in 0..2 { v <- ..w.iter().map(|x| x - 2 * i as i64); }
            v <- ..[w[0]];
        }
    } => (0..TOKENS - 2).step_by(2).flat_map(|x| [0, 1, 2, 0, 1, 2, x]);
    the_items_of_an_outer_loops_chunk, true: {
        for c in u.chunks(2).overlap(1) { let mut left = 2; while left > 0 { v <- ..c.iter().copied(); left -= 1; } }
    } => (0..TOKENS).step_by(2).flat_map(|x| Vec::from_iter(x..TOKENS.min(x + 3)).repeat(2));
    an_option_and_an_array, true: {
        for x in u { v <- ..(x % 3 == 0).then_some(x); v <- ..[1, 2].map(|y| x + y); }
    } => (0..TOKENS).flat_map(|x| (x % 3 == 0).then_some(x).into_iter().chain([x + 1, x + 2]));
    items_of_any_number_that_borrow, true: {
        for x in u { let list = vec![x; x as usize % 4]; v <- ..list.iter().map(|y| y + 1); }
    } => (0..TOKENS).flat_map(|x| vec![x + 1; x as usize % 4]);
}
