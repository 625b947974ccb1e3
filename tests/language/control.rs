//! Branches, loops and jumps.

cases! {
    jumps_reach_their_own_loops(in u, out v) {
        'outer: for n in u {
            for i in 0..9 {
                if i == n { continue 'outer; }
                if i == 1 { continue; }
                if n == 8 { break 'outer; }
                if i == 3 { break; }
                v <- i;
            }
            v <- -n;
        }
        v <- 99;
    } [1, 5, 8, 1] => [0, 0, 2, -5, 99];

    blocks_and_loops_have_values(in u, out v) {
        let first = { let x <- u; x * 2 };
        let big = loop { let x <- u; if x > 3 { break x; } v <- 0; };
        let found = 'search: {
            if first == 0 { break 'search -1; }
            for x in u { if x % 3 == 0 { break 'search x; } }
            -2
        };
        v <- first; v <- big; v <- found;
    } 1..9 => [0, 0, 2, 4, 6];

    branches_have_values(in u, out v) {
        let mut total = 0;
        for x in u {
            let y = if x == 1 { let y <- u; y } else if x == 3 { 30 } else { v <- -x; 40 };
            total += match y { 30 => { let z <- u; z } other => other };
            total = if total > 5 { v <- total; 0 } else { total };
        }
    } 1..6 => [6, -5, 40];

    an_arm_may_be_a_bare_channel_statement(in u, out v) {
        let mut held = 0;
        for x in u {
            match x {
                1 => v <- 10,
                2 => held <- u,
                4 => held = { v <- held; 7 },
                n if n > held => v <- u,
                _ => (),
            }
        }
    } 1..10 => [10, 3, 9];

    patterns_bind_across_statements(in u: Option<i64>, out v) {
        let mut stack = vec![];
        for x in u {
            if let Some(n) = x && let Some(half) = n.checked_div(2) && half > 0 {
                v <- n; v <- half; stack.push(n);
            } else {
                while let Some(n) = stack.pop() { v <- -n; v <- -n; }
            }
        }
    } [Some(4), Some(6), None] => [4, 2, 6, 3, -6, -6, -4, -4];

    let_else_may_send(in u: Result<i64, i64>, out v) {
        for x in u {
            let Ok(n) = x else { v <- -1; continue; };
            let Ok(m) = n.try_into() else { v <- -2; return; };
            let k = { let y <- u; y.unwrap_or(0) };
            v <- i64::from(u8::max(m, 0)) + k;
        }
    } [Err(0), Ok(1), Ok(2), Ok(-1), Ok(5)] => [-1, 3, -2];

    closures_and_functions_keep_their_exits(in u, out v) {
        fn half(x: i64) -> Option<i64> { if x < 0 { return None; } Some(x.checked_div(2)? + 1) }
        let sign = |x: i64| { if x < 0 { return -1; } for _ in 0..x { if x > 0 { break; } } 1 };
        for x in u {
            let parsed = (|| { let n: i64 = "7".parse().ok()?; Some(n) })();
            drop(async { if x > 0 { return 1; } 2 });
            v <- half(x).unwrap_or(0) * sign(x) + parsed.unwrap_or(0);
        }
    } [4, -4] => [10, 7];

    jumps_stand_in_operands_and_macro_arguments(in u, out v: String) {
        for x in u {
            let y = 1 + if x == 2 { continue } else { x };
            v <- format!("{}", if x == 4 { break } else { y });
            assert!(matches!(x, 1 | 3), "{}", if x == 0 { return } else { x });
        }
        v <- "end".into();
    } 1..9 => ["2", "4", "end"];

    #[allow(clippy::blocks_in_conditions)]
    a_condition_runs_once_a_turn(in u, out v) {
        let mut calls = 0;
        while { calls += 1; calls < 3 } { v <- u; }
        if { calls += 10; true } { v <- u; v <- calls; }
    } 1..9 => [1, 2, 3, 13];

    the_last_statement_needs_no_semicolon(in u, out v) {
        for x in u { if x > 1 { v <- x } else { v <- u } }
    } 1..4 => [2, 3];

    a_return_ends_the_process(in u, out v) {
        for x in u { for i in 0.. { if i == x { break; } else if i == 2 { return; } v <- i; } }
    } 1..9 => [0, 0, 1, 0, 1];

    a_call_that_never_returns_ends_an_else_or_a_value(in u, out v) {
        fn fail() -> ! { panic!("the stream is too short") }
        let first <- u;
        let Some(x) = first.checked_sub(1) else {
            let twice = first.wrapping_mul(2);
            if first < 0 { v <- twice; v <- twice; return; }
            fail();
        };
        let y: i64 = if x >= 0 { x } else {
            let half = x / 2;
            if half < 0 { v <- half; v <- half; return; }
            fail();
        };
        v <- y;
    } [3] => [2];

    #[allow(unreachable_code, unused_variables)]
    code_after_an_endless_loop_is_still_checked(in u, out v) {
        let last = String::new();
        loop { v <- u; }
        v <- last.len() as i64;
        v <- last.len() as i64;
    } [1] => [1];

    #[allow(clippy::never_loop)]
    loops_in_a_row_start_afresh(in u, out v) {
        loop { loop { loop { let x <- u; if x % 2 == 0 { break; } } v <- 1; break; } for i in 2..4 { v <- i; } }
    } 1..5 => [1, 2, 3, 1, 2, 3];
}
