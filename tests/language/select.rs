//! `select`, in every kind of process that may have one.

use crate::harness::{failure, output};
use kpn_runtime::{ErrorKind, kahn};
use std::time::Duration;

const HOUR: Duration = Duration::from_secs(3600);

/// As `cases!`. Every input is there before the process starts, so no result depends on timing.
macro_rules! selects {
    ($($name:ident $parameters:tt $body:tt $input:expr => $output:expr;)*) => {$(
        #[test]
        fn $name() {
            kahn! {
                process Unmarked $parameters $body
                #[blocking] process Blocking $parameters $body
                #[cfg(feature = "snapshot")] #[durable] process Durable $parameters $body
            }
            assert_eq!(output(Unmarked, $input), $output, "unmarked");
            assert_eq!(output(Blocking, $input), $output, "blocking");
            #[cfg(feature = "snapshot")]
            assert_eq!(output(Durable, $input), $output, "durable");
        }
    )*};
}

selects! {
    without_else_the_process_ends(in u, out v) {
        for _ in 0..5 { select { let x <- u => v <- x } }
        v <- -1;
    } [1, 2] => [1, 2];

    else_runs_after_the_last_token_and_before_any_time_out(in u, out v) {
        loop {
            select {
                else => break,
                after Duration::ZERO => v <- 0,
                let x <- u => { v <- x; }
            }
        }
        v <- -1;
    } [1, 2] => [1, 2, -1];

    an_end_arm_comes_before_else(in u, out v) {
        for _ in 0..3 {
            select { else => v <- -2, end u => v <- -1, let x <- u => v <- x }
        }
    } [7] => [7, -1, -1];

    arms_that_are_ready_together_take_turns(in u, out v) {
        loop {
            select { let x <- u => v <- x, let x <- u => v <- -x, let x <- u => v <- 10 * x }
        }
    } 1..=6 => [1, -2, 30, 4, -5, 60];

    an_arm_that_is_only_sometimes_enabled_does_not_starve(in u, out v) {
        for n in 0.. {
            select {
                let _ <- u => v <- 0,
                let _ <- u if n % 2 == 0 => v <- 1,
                let _ <- u => v <- 2,
            }
        }
    } 0..4 => [0, 2, 1, 0];

    two_statements_keep_their_own_turns(in u, out v) {
        loop {
            select { let _ <- u => v <- 1, let _ <- u => v <- 2 }
            select { let _ <- u => v <- 3, let _ <- u => v <- 4 }
        }
    } 0..4 => [1, 3, 2, 4];

    a_token_that_is_not_received_stays(in u, out v) {
        select { let _ <- u if false => {} after Duration::ZERO => v <- -1 }
        for x in u { v <- x; }
    } [1, 2] => [-1, 1, 2];

    guards_and_durations_are_evaluated_once_and_in_order(in u, out v: Vec<u8>) {
        let mut log = Vec::new();
        select {
            after { log.push(2); Duration::from_millis(2) } if { log.push(1); true } => log.push(9),
            let _ <- u if { log.push(3); false } => {}
            after { log.push(0); Duration::ZERO } if { log.push(4); false } => {}
        }
        v <- log;
    } [1] => [vec![1, 2, 3, 4, 9]];

    the_shortest_time_wins(in _u, out v) {
        select {
            after HOUR => v <- 1,
            after if HOUR.is_zero() { HOUR } else { Duration::from_millis(1) } => v <- 2,
            after Duration::MAX => v <- 3,
        }
    } [0; 0] => [2];

    a_guard_sees_the_outer_variable_of_a_patterns_name(in u, out v) {
        let x = 1;
        select { let x <- u if (x) => v <- x }
        v <- x;
    } [0] => [0, 1];

    arms_hold_channel_statements_and_jumps(in u: (i64, String), out v: String) {
        let mut seen = std::collections::BTreeSet::new();
        'all: loop {
            select {
                let (n, mut text): (i64, String) <- u => match n {
                    0 => continue,
                    1 => select { let (_, next) <- u => { text += &next; v <- text; } else => break 'all }
                    _ => if seen.insert(n) { v <- text; } else { v <- ..["again".to_owned()]; }
                }
                #[cfg(any())]
                end u => unknown(),
                after HOUR => seen.insert(0),
            }
        }
        v <- "done".to_owned();
    } [(0, "a"), (1, "b"), (9, "c"), (2, "d"), (2, "e"), (1, "f")].map(|(n, s)| (n, s.to_owned()))
        => ["bc", "d", "again", "done"];

    an_arm_that_ends_in_a_block_needs_no_comma(in u, out v) {
        int sum;
        loop {
            select {
                let x <- u if sum < 3 => if x > 1 { sum := sum + x; } else if x > 0 { sum += 1; } else { }
                let x <- u if sum >= 3 => for _ in 0..x { v <- sum; }
                else => return
            }
        }
    } [1, 2, 2] => [3, 3];

    one_whose_arms_all_jump_diverges(in u, out v) {
        let 0 = HOUR.as_secs() else {
            select { let x <- u => { v <- x; return; } else => return }
        };
        v <- -1;
    } [4] => [4];

    an_arm_may_reconfigure(in u, out v) {
        loop {
            select {
                let x <- u => if x > 1 { reconfigure { Scale(x, u, v); } } else { v <- x; }
            }
        }
    } 1..=4 => [1, 6, 8];

    it_may_stand_in_a_loop_over_a_channel(in u, out v) {
        for w in u.chunks(2) {
            select { let x <- u => v <- x + w[0], end u => v <- -w[1] }
        }
    } 1..=5 => [4, -5];
}

kahn! {
    process Scale(int factor, in u, out v) {
        for x in u { v <- factor * x; }
    }
    process Deal(in u, out vs: [i64]) {
        for x in u { vs[x / 10] <- x; }
    }
}

/// As `selects!`, for a body that reads a bundle of three. A token's tens say its lane.
macro_rules! over_lanes {
    ($($name:ident $parameters:tt $body:tt $input:expr => $output:expr;)*) => {$(
        #[test]
        fn $name() {
            kahn! {
                process Unmarked $parameters $body
                #[cfg(feature = "snapshot")] #[durable] process Durable $parameters $body
            }
            let dealt = |make: fn(_, _) -> _| {
                output(|u, v| {
                    let (vs, us): (Vec<_>, Vec<_>) = (0..3).map(|_| kpn_runtime::channel(99)).unzip();
                    kpn_runtime::Runtime::new().run(Deal(u, vs)).unwrap();
                    make(us, v)
                }, $input)
            };
            assert_eq!(dealt(Unmarked), $output, "unmarked");
            #[cfg(feature = "snapshot")]
            assert_eq!(dealt(Durable), $output, "durable");
        }
    )*};
}

over_lanes! {
    lanes_take_turns_until_all_have_ended(in us: [i64], out v: (usize, i64)) {
        loop { select { end us => break, let token <- us => v <- token } }
        v <- (us.len(), -1);
    } [0, 1, 2, 20, 21] => [(0, 0), (2, 20), (0, 1), (2, 21), (0, 2), (3, -1)];

    an_arm_may_name_one_lane(in us: [i64], out v) {
        let mut lane = 0;
        loop {
            select {
                let x <- us[lane] if lane < us.len() => v <- x,
                end us[lane] if lane < us.len() => lane += 1,
                else => break,
            }
        }
        v <- -1;
    } [20, 0, 1] => [0, 1, 20, -1];
}

#[test]
fn an_empty_bundle_has_ended() {
    kahn! {
        process Empty(in us: [i64], out v) {
            select { let _ <- us => {} end us => v <- 1 }
            select { let _ <- us => {} after HOUR => {} else => v <- 2 }
        }
    }
    assert_eq!(output(|_, v| Empty(Vec::new(), v), [0; 0]), [1, 2]);
}

#[test]
fn a_lane_outside_the_bundle_panics() {
    kahn! {
        process Outside(in us: [i64], out _v) { select { let _ <- us[1] => {} } }
    }
    let error = failure(|u, v| Outside(vec![u], v), [0]);
    assert_eq!(error.kind(), ErrorKind::Panic);
    assert!(error.to_string().contains("index 1 is outside a bundle of 1"), "{error}");
}

#[test]
fn an_exclusive_process_keeps_its_borrows_and_a_blocking_one_its_rc() {
    kahn! {
        process Borrowing(in u: String, out v: usize) {
            let words = ["a".to_owned(), "bc".to_owned()];
            for word in &words { select { let text <- u => v <- text.len() + word.len() } }
        }
        #[blocking]
        process Local(in u: String, out v: usize) {
            let count = std::rc::Rc::new(1);
            loop { select { let text <- u if *count > 0 => v <- text.len() + *count } }
        }
    }
    let input = || ["x".to_owned(), "y".to_owned()];
    assert_eq!((output(Borrowing, input()), output(Local, input())), (vec![2, 3], vec![2, 2]));
}

#[test]
fn arms_may_come_from_a_macros_fragments() {
    macro_rules! waiting {
        ($pattern:pat, $guard:expr, $time:expr, $value:expr, $last:block) => {
            kahn! {
                process Made(in u, out v) {
                    loop {
                        select { let $pattern <- u if $guard => v <- $value, after $time => $last else => break }
                    }
                }
            }
        };
    }
    waiting!(x, 1 < 2, HOUR * 2, x + 1, {});
    assert_eq!(output(Made, [1]), [2]);
}

#[test]
fn a_text_may_have_one() {
    kahn!(
        r"
        process Text(in u, out v) {
            int n;
            while (1) { select { let x ← u if (n < 9) => { n ≔ n + x; v ← n; } after (HOUR) => v ← 0 } }
        }
    "
    );
    assert_eq!(output(Text, [1, 2]), [1, 3]);
}

fn select(x: i64) -> i64 {
    x + 1
}

macro_rules! select {
    ($($from:expr => $to:expr),*) => { 0 $(+ $from * $to)* };
}

cases! {
    its_words_are_still_names(in u, out v) {
        for end in u {
            select(end);
            v <- select(end) + select! { 2 => 3 };
            let (after, mut select) = (end > 1, end);
            select += 1;
            match select { 2 => v <- 20, end if after => v <- end, _ => {} }
            if select == end + 1 { v <- select; }
            let select = after;
            if select { v <- 0; }
            match select { after if after => v <- 1, _ => {} }
        }
    } [1, 2] => [8, 20, 2, 9, 3, 3, 0, 1];

    so_is_a_struct_of_that_name(in u, out v) {
        #[allow(non_camel_case_types)]
        struct select { end: i64 }
        for end in u { v <- { select { end } }.end + { select { end: 1 } }.end; }
    } [1] => [2];
}

#[test]
fn channels_may_have_those_names_too() {
    kahn! {
        process Named(in end, out select) {
            let after = Duration::ZERO;
            loop { select { let x <- end => select <- x, end end => break, after after => {} } }
        }
    }
    assert_eq!(output(Named, [1, 2]), [1, 2]);
}
