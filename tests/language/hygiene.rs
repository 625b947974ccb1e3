//! Generated names capture nothing, and macros around and inside a body work as in Rust.

use crate::harness::output;
use kpn_runtime::kahn;

#[allow(dead_code, non_camel_case_types)]
mod hostile {
    #![no_implicit_prelude]
    struct Result;
    struct Option;
    struct Some;
    struct None;
    struct Ok;
    struct Vec;
    struct Process;
    struct Step;
    struct i64;
    struct u32;
    trait Clone {}
    trait Send {}
    trait Iterator {}
    mod core {}
    mod std {}
    mod kpn_runtime {}

    ::kpn_runtime::kahn! {
        #[pure]
        process Copy<T>(in us: [T], out v: T) { for x in us[0] { v <- x; } }
        #[exclusive]
        process Last(in u, out v) { for c in u.chunks(1) { let x <- u else { return; }; v <- c[0] + x; } }
        #[pure]
        pub process Both(in u, out v) {
            int x;
            for _ in 0..2 { x <- u; if (x) { v <- x; } }
            reconfigure { channel a[1][1]; Last(u, a[0]); Copy(a, v); }
        }
    }
}

#[test]
fn the_prelude_may_be_missing_or_redefined() {
    assert_eq!(output(hostile::Both, 0..4), [1, 5]);
}

macro_rules! scaled {
    ($name:ident, $x:ident, $factor:expr, $step:stmt, $after:block) => {
        kahn! {
            #[pure]
            process $name(in u, out v) {
                let x = 1000;
                for token in u {
                    let mut $x = token;
                    $step;
                    v <- $x * $factor;
                    v <- x - $factor;
                    v <- $factor.abs();
                    $after
                }
            }
        }
    };
}
scaled!(Scaled, x, 1_i64 - 3, x += 1, {
    if x > 2 {
        return;
    }
});

#[test]
fn fragments_keep_their_hygiene_and_grouping() {
    assert_eq!(output(Scaled, 1..9), [-4, 1002, 2, -6, 1002, 2]);
}

macro_rules! around {
    ($name:ident, $u:ident, $v:ident, $token:ty, $($body:tt)*) => {
        kahn! {
            #[pure]
            process $name(in $u: $token, out $v: $token) {
                'outer: for x in $u { $($body)* $v <- x; if x > 5 { break 'outer; } }
            }
        }
    };
}
around!(Around, u, v, u8, let x <- u; 'outer: loop { v <- x; if x > 0 { break 'outer; } });

#[test]
fn the_names_of_a_macro_and_of_its_caller_are_apart() {
    assert_eq!(output(Around, 3..20), [4, 3, 6, 5, 8, 7]);
}

macro_rules! twice {
    ($x:expr) => {{
        let x = $x;
        x + x
    }};
}

macro_rules! bind {
    ($name:ident = $value:expr) => {
        let $name = $value;
    };
}

cases! {
    common_names_are_free(in u, out v) {
        let (state, pc, slots, cells, io, at, token, step, channel, int) = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10);
        for value in u { v <- value + state + pc + slots + cells + io + at + token + step + channel + int; }
    } [45] => [100];

    a_macro_argument_is_a_mention(in u, out v) {
        let k = 21;
        for _ in u { v <- twice!(k); }
    } [0] => [42];

    a_binding_by_a_macro_works_up_to_a_channel_statement(in u, out v) {
        for x in u { bind!(y = x + 1); v <- y; v <- x; }
    } [1] => [2, 1];

    a_macro_may_leave_a_loop_without_channel_statements(in u, out v) {
        macro_rules! leave_if { ($test:expr) => { if $test { break; } } }
        for mut x in u { loop { leave_if!(x % 2 == 1); x /= 2; } v <- x; }
    } [12, 5] => [3, 5];

    a_local_macro_sees_the_variables_of_its_definition(in u, out v) {
        let mut sum = 0;
        macro_rules! add { ($x:expr) => { sum += $x } }
        macro_rules! add_twice { ($x:expr) => { add!($x); add!($x); } }
        for x in u {
            let sum = -x;
            for _ in 0..2 { v <- sum; add_twice!(x); }
        }
        v <- sum;
    } [1, 2] => [-1, -1, -2, -2, 12];
}
