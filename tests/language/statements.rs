//! The statements that Rust lacks.

use crate::harness::{failure, output};
use kpn_runtime::{ErrorKind, kahn};

cases! {
    ints_start_at_zero_and_are_conditions(in u, out v) {
        int x; int sum;
        while (1) { x <- u; if (x % 2) { sum := sum + x; } else { v <- sum; } }
    } 1..7 => [1, 4, 9];

    a_comparison_with_a_negative_number_is_no_arrow(in u, out v: bool) {
        for x in u { let below = x <-1; if x <-2 { continue; } v <- below; }
    } [-3, -2, 0] => [true, false];

    a_receive_assigns_any_place(in u, out v) {
        let (mut pair, mut list, mut boxed) = ((0, 0), [0; 2], Box::new(0));
        pair.1 <- u; list[1] <- u; *boxed <- u;
        v <- pair.1 + list[1] + *boxed;
    } [1, 20, 300] => [321];

    a_receive_takes_a_pattern(in u: (i64, String), out v: String) {
        let (n, mut text) <- u;
        let whole: (i64, String) <- u;
        let (m, more);
        (m, more) <- u;
        text += &more;
        v <- format!("{n}{m}{text}{}", whole.1);
    } [(1, "a".into()), (2, "b".into()), (3, "c".into())] => ["13acb"];

    a_receive_at_the_end_ends_the_process(in u, out v) {
        v <- u; v <- u; v <- -1;
    } [7] => [7];

    the_else_of_a_receive_may_send(in u, out v) {
        loop {
            let a <- u else { v <- -1; break; };
            let b <- u else { v <- a; v <- -2; continue; };
            v <- a + b;
        }
        v <- 0;
    } [1, 2, 3] => [3, 3, -2, -1, 0];

    a_for_goes_on_after_the_end(in u, out v) {
        let mut sum = 0;
        for x in u { sum += x; }
        for x in u { sum -= x; }
        v <- sum;
    } 1..=100 => [5050];

    all_items_are_sent(in u, out v) {
        for n in u { let list = Vec::from_iter(0..n); v <- ..list.iter().rev().copied(); v <- ..(n..n + 1); }
    } [0, 3] => [0, 2, 1, 0, 3];

    the_items_may_be_a_range(in u, out v) {
        for n in u { v <- ..1..n; v <- ..n..=n + 1; v <- ..[0]; }
    } [3] => [1, 2, 3, 4, 0];

    a_range_in_parentheses_is_one_token(in u, out v: std::ops::RangeTo<i64>) {
        for n in u { v <- (..n); }
    } [3] => [..3];

    a_window_outlasts_channel_statements(in u, out v) {
        for w in u.windows(3) { for i in (0..w.len()).step_by(2) { v <- w[i]; } v <- -w[1]; }
    } 1..5 => [1, 3, -2, 2, 4, -3];

    a_loop_over_a_window_outlasts_channel_statements(in u: String, out v: String) {
        for w in u.chunks(3) {
            for x in w { v <- x.clone(); v <- x.to_uppercase(); }
            for (i, x) in w.iter().rev().enumerate().skip(1) {
                let i = i * 10;
                for _ in 0..2 { v <- format!("{i}{x}"); }
            }
            for (j, (i, mut x)) in w.iter().cloned().enumerate().step_by(2).enumerate().take(5) {
                x.push('!');
                v <- format!("{j}{i}");
                v <- x;
            }
        }
    } ["a".into(), "b".into(), "c".into()] => [
        "a", "A", "b", "B", "c", "C", "10b", "10b", "20a", "20a", "00", "a!", "12", "c!"
    ];

    a_pattern_copies_from_a_window(in u, out v) {
        for w in u.windows(2) { for &x in w.iter().rev() { for y in w.iter().copied() { v <- x * 10 + y; } } }
    } 1..3 => [21, 22, 11, 12];

    int_is_a_type(in u: (int, u8), out v: Vec<int>) {
        for (x, y) in u { let sum: int = x + int::from(y); v <- vec![sum, y as int]; }
    } [(1, 2)] => [[3, 2]];

    a_break_consumes_what_was_shown(in u, out v) {
        for w in u.windows(2) { if w[1] == 3 { break; } }
        v <- u;
        for c in u.chunks(2) { if c[0] == 7 { break; } }
        v <- u;
    } 1..20 => [4, 9];

    a_receive_inside_a_window_skips_it(in u, out v) {
        for w in u.windows(2) { let x <- u; v <- w[0] * 100 + w[1] * 10 + x; }
    } 1..6 => [123, 245];

    tokens_without_a_size_make_windows(in u: (), out v: usize) {
        let mut count = 0;
        for w in u.windows(3) { count += w.len(); }
        v <- count;
    } [(); 2000] => [3 * 1998];

    a_chunk_of_any_length_is_allocated_as_it_fills(in u, out v: usize) {
        for c in u.chunks(usize::MAX) { v <- c.len(); }
    } 0..5 => [5];
}

kahn! {
    #[pure]
    process Slices(int n, sliding: bool, in u: String, out v: Vec<String>) {
        if sliding {
            for w in u.windows(n) { v <- w.to_vec(); }
        } else {
            for c in u.chunks(n) { v <- c.to_vec(); }
        }
    }
    #[pure]
    process Sums(n: usize, in u, out v) {
        for w in u.windows(n) { v <- w.iter().sum(); }
    }
    #[exclusive]
    process MovedSums(n: usize, in u, out v) {
        for w in u.windows(n) { v <- w.iter().sum(); }
    }
    #[pure]
    process Parse(in u: &'static str, out v) {
        for text in u { v <- text.parse::<i64>()?; }
    }
}

#[test]
fn windows_and_chunks_are_those_of_slices() {
    for (length, n) in (0..9).flat_map(|length| (1..5).map(move |n| (length, n))) {
        let words: Vec<String> = (0..length).map(|it| format!("{it}")).collect();
        let slices = |sliding| output(|u, v| Slices(n as i64, sliding, u, v), words.clone());
        assert_eq!(slices(true), Vec::from_iter(words.windows(n)));
        assert_eq!(slices(false), Vec::from_iter(words.chunks(n)));
    }
    let numbers = Vec::from_iter(0..500);
    for n in [1, 2, 63, 64, 65, 200] {
        let sums: Vec<i64> = numbers.windows(n).map(|w| w.iter().sum()).collect();
        assert_eq!(output(|u, v| Sums(n, u, v), 0..500), sums);
        assert_eq!(output(|u, v| MovedSums(n, u, v), 0..500), sums);
    }
}

#[test]
fn a_window_needs_a_length() {
    for (n, sliding) in [(0, true), (0, false), (-1, true)] {
        let error = failure(|u, v| Slices(n, sliding, u, v), []);
        assert_eq!(error.kind(), ErrorKind::Panic);
        assert!(error.to_string().contains("must be at least 1"), "{error}");
    }
}

#[test]
fn a_question_mark_fails_the_network() {
    assert_eq!(output(Parse, ["1", "2"]), [1, 2]);
    assert_eq!(failure(Parse, ["1", "two"]).kind(), ErrorKind::Failed);
}
