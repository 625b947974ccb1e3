//! Which unmarked processes are proved pure. None that could run a user's code is.

use crate::harness::output;
use kpn_runtime::{Process, Receiver, Runtime, Sender, channel, kahn};

/// The kinds of the process and of its children.
fn kinds<A: Send + 'static, B: Send + 'static>(
    process: fn(Receiver<A>, Sender<B>) -> Process,
) -> Vec<&'static str> {
    let ((_, u), (v, _output)) = (channel(1), channel(usize::MAX));
    let network = Runtime::builder().workers(0).build().unwrap().spawn(process(u, v));
    network.join().unwrap();
    network.stats().processes.iter().map(|row| row.kind).collect()
}

/// Defines a test for each `name, kind: { items } (parameters) { body } input => output;`.
macro_rules! proofs {
    ($($name:ident, $kind:literal: { $($item:item)* } $parameters:tt $body:tt $input:expr => $output:expr;)*) => {$(
        #[test]
        fn $name() {
            $($item)*
            kahn! { process Subject $parameters $body }
            assert_eq!(kinds(Subject), [$kind]);
            assert_eq!(output(Subject, $input), $output);
        }
    )*};
}

/// Cannot be cloned.
struct Tally(i64);

impl std::ops::AddAssign<i64> for Tally {
    fn add_assign(&mut self, x: i64) {
        self.0 += x;
    }
}

impl PartialEq<i64> for Tally {
    fn eq(&self, x: &i64) -> bool {
        self.0 == *x
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Gain(i64);

impl std::ops::Mul<Gain> for i64 {
    type Output = i64;

    fn mul(self, gain: Gain) -> i64 {
        self * gain.0
    }
}

proofs! {
    the_language_of_the_thesis, "pure": {} (in U, out V) {
        int X; int n;
        while (1) { X <- U; if (X) { n := n + 1; } else { n := 0; } V <- X * n; }
    } [5, 5, 0] => [5, 10, 0];
    control_flow, "pure": {} (in u, out v) {
        'all: for (i, x) in u.enumerate() {
            let y = match x { 0 => continue, 1..=3 if i > 0 => -x, i64::MAX => break 'all, _ => x };
            for k in (0..2).rev() { v <- y + k; }
        }
    } [0, 2, i64::MAX] => [-1, -2];
    tuples_and_arrays, "pure": {} (in u: (u8, [i8; 2]), out v: [bool; 2]) {
        for pair in u { let (n, [a, _]) = pair; v <- [n.pow(2) > 3, a.abs() == pair.1[1].signum()]; }
    } [(2, [-1, 5])] => [[true; 2]];
    the_methods_of_numbers, "pure": {} (in u: f64, out v: f64) {
        let (mut sum, mut most) = (0.0, 0);
        for w in u.windows(2) {
            sum += w[0] * w[w.len() - 1];
            most = most.max(w[0] as i64);
            v <- (sum.sqrt() + std::f64::consts::PI.floor()).max(most as f64);
        }
    } [2.0, 8.0] => [7.0];
    constants, "pure": { const STEP: i64 = 2; static TABLE: [(i64, bool); 1] = [(3, true)]; } (in u, out v) {
        const OWN: i64 = 1;
        for x in u { v <- ..[x * STEP.pow(2), TABLE[0].0 + OWN]; }
    } [1] => [4, 4];
    unreachable_code, "pure": {} (in u, out v) {
        let x <- u else { return; };
        #[allow(unreachable_code)]
        { v <- x; return; v <- x.abs(); }
    } [1] => [1];

    a_function, "exclusive": { fn same(x: i64) -> i64 { x } } (in u, out v) {
        for x in u { v <- same(x); }
    } [1] => [1];
    a_closure, "exclusive": {} (in u, out v) { let f = |x| x; for x in u { v <- f(x); } } [1] => [1];
    a_macro_that_may_be_shadowed, "exclusive": {} (in u, out v) {
        for x in u { assert!(x > 0); v <- x; }
    } [1] => [1];
    an_operator_on_a_constant, "exclusive": { const GAIN: Gain = Gain(3); } (in u, out v) {
        for x in u { v <- x * GAIN; }
    } [2] => [6];
    a_constant_that_cannot_be_cloned, "exclusive": { const NONE: Tally = Tally(0); } (in u, out v: bool) {
        let mut tally = NONE;
        for x in u { tally += x; v <- tally == 3; }
    } [1, 2] => [false, true];
    a_static_behind_a_pointer, "exclusive": {
        static ROOT: std::sync::LazyLock<f64> = std::sync::LazyLock::new(|| 4.0);
    } (in u, out v) { for x in u { v <- x + ROOT.sqrt() as i64; } } [1] => [3];
    a_type_with_the_name_of_a_number, "exclusive": { #[allow(non_camel_case_types)] type u8 = Gain; }
        (in u: u8, out v) { for gain in u { v <- 2 * gain; } } [Gain(4)] => [8];
    a_method_that_this_number_lacks, "exclusive": {
        trait Abs { fn abs(self) -> u32; }
        impl Abs for u32 { fn abs(self) -> u32 { 7 } }
    } (in u: u32, out v: u32) { for x in u { v <- x.abs(); } } [1] => [7];
    a_method_that_this_constant_lacks, "exclusive": {
        const ONE: u32 = 1;
        trait Abs { fn abs(self) -> u32; }
        impl Abs for u32 { fn abs(self) -> u32 { 7 } }
    } (in u: u32, out v: u32) { for x in u { v <- x + ONE.abs(); } } [1] => [8];
    a_method_on_a_number_of_no_type_yet, "exclusive": {
        trait Pow { fn pow(self, _: u32) -> i64; }
        impl Pow for i32 { fn pow(self, _: u32) -> i64 { 7 } }
    } (in u, out v) { let two = 2; let x <- u; v <- x + two.pow(2); } [1] => [8];
    a_method_of_an_array, "exclusive": {
        trait Len { fn len(&self) -> usize; }
        impl Len for [i64; 1] { fn len(&self) -> usize { 7 } }
    } (in u, out v: usize) { for x in u { v <- [x].len(); } } [1] => [7];
    a_method_of_a_range_that_is_no_iterator, "exclusive": {
        trait Steps { fn step_by(self, _: f64) -> [i64; 1]; }
        impl Steps for std::ops::Range<f64> { fn step_by(self, _: f64) -> [i64; 1] { [7] } }
    } (in u, out v) { for x in u { for y in (0.0..1f64).step_by(0.5) { v <- x + y; } } } [1] => [8];
    a_method_of_a_range_without_a_start, "exclusive": {
        trait Rev { fn rev(self) -> [i64; 1]; }
        impl Rev for std::ops::RangeTo<i64> { fn rev(self) -> [i64; 1] { [7] } }
    } (in u, out v) { for x in u { v <- ..(..x).rev(); } } [1] => [7];
    a_tuple_that_loses_a_part, "exclusive": {} (in u, out v) {
        for x in u { let pair = (0..x, 5); for i in pair.0 { v <- i; } v <- pair.1; }
    } [2] => [0, 1, 5];
    a_borrow, "exclusive": {} (in u, out v) {
        let list = [1, 2];
        for x in u { for y in &list { v <- x + *y; } }
    } [1] => [2, 3];
    a_window_that_is_kept, "exclusive": {} (in u, out v) {
        for w in u.windows(2) { let kept = w; v <- 0; v <- kept[1]; }
    } [1, 2] => [0, 2];
}

#[test]
fn a_parent_is_pure_only_if_it_calls_nothing_but_the_processes_of_its_own_macro() {
    #[allow(non_snake_case)]
    fn Poser(u: Receiver<i64>, v: Sender<i64>) -> Process {
        Child(u, v)
    }
    kahn! {
        process Child(in u, out v) { for x in u { v <- std::convert::identity(x); } }
        #[cfg(any())]
        process Poser(in u, out v) {}
        process Parent(in u, out v) { reconfigure { channel cs[2][1]; Child(u, cs[0]); Child(cs[0], cs[1]); Child(cs[1], v); } }
        process Duped(in u, out v) { reconfigure { Poser(u, v); } }
        process Hiding(in u, out v) { reconfigure { use Duped as Child; Child(u, v); } }
    }
    assert_eq!(kinds(Parent), ["pure", "exclusive", "exclusive", "exclusive"]);
    assert_eq!(kinds(Duped), ["exclusive"; 2]);
    assert_eq!(kinds(Hiding), ["exclusive"; 3]);
}

#[test]
fn a_function_cannot_pose_as_a_child_in_an_impl() {
    struct Net;
    impl Net {
        kahn! {
            process Parent(in u, out v) { reconfigure { Child(u, v); } }
            process Child(in u, out v) { for x in u { v <- x; } }
        }
    }
    #[allow(non_snake_case)]
    fn Child(u: Receiver<i64>, v: Sender<i64>) -> Process {
        Net::Child(u, v)
    }
    assert_eq!(kinds(Net::Parent), ["exclusive", "pure"]);
}
