//! Items and attributes inside a body.

cases! {
    items_are_seen_throughout_their_block(in u, out v) {
        for x in u { v <- Wrapped(x).double(); v <- helper(x); }
        #[derive(Clone)]
        struct Wrapped(i64);
        impl Wrapped { fn double(&self) -> i64 { self.0 * 2 } }
        fn helper(x: i64) -> i64 { int y; y := x; y + OFFSET }
        const OFFSET: i64 = 100;
    } [1] => [2, 101];

    sibling_blocks_have_their_own_items(in u, out v) {
        const N: i64 = 0;
        for x in u {
            if x == 1 {
                const N: i64 = 1;
                v <- N; v <- N;
            } else {
                #[derive(Clone)]
                struct Local(i64);
                static N: i64 = 2;
                let local = Local(x);
                v <- N; v <- local.0 + N;
            }
            v <- N;
        }
    } [1, 5] => [1, 1, 0, 2, 7, 0];

    a_function_hides_a_variable(in u, out v) {
        let f = 5;
        for x in u { { fn f() -> i64 { 7 } v <- f(); v <- f(); } v <- f + x; }
    } [1] => [7, 7, 6];

    a_variable_hides_a_function(in u, out v) {
        v <- 0;
        { fn f(x: i64) -> i64 { -x } let f: fn(i64) -> i64 = if f(1) < 0 { |x| x } else { f }; for x in u { v <- f(x); } }
    } [1, 2] => [0, 1, 2];

    imports_that_hide_no_variable(in u, out v) {
        let (mut cmp, step) = (0, 10);
        for x in u {
            use std::cmp::{self, *};
            v <- cmp::max(x, 2);
            cmp += step;
            v <- min(cmp, 15);
        }
    } [1, 3] => [2, 10, 3, 15];

    cfg_removes_statements(in u, out v) {
        let x = 1;
        #[cfg(any())]
        let x = missing();
        #[cfg(any())]
        nowhere <- x;
        #[cfg(test)]
        v <- x;
        #[cfg(not(test))]
        { v <- 2; }
        for y in u { match y { #[cfg(any())] 3 => v <- 0, _ => v <- y + x } }
    } [3] => [1, 4];

    lint_levels_reach_past_channel_statements(in u, out v) {
        #[allow(unused_variables)]
        let idle = String::new();
        #[allow(unused_variables)]
        for x in u { v <- 1; let unused = 0; v <- 2; }
        #[expect(unused_variables)]
        let also_idle = 0;
        v <- 3;
    } [0] => [1, 2, 3];

    thread_locals_are_items(in u, out v) {
        thread_local! { static BASE: i64 = const { 40 }; }
        for x in u { v <- BASE.with(|base| base + x); }
    } [2] => [42];
}
