//! Which of two nested loops have runs. The statistics say only whether either has had one.

/// The loops with runs in a pure process that has a constant parameter `n` and a mutable one `m`.
fn loops_with_runs(body: &str) -> usize {
    let program = format!("#[pure] process P(n: u8, mut m: u8, in u, out v) {{ {body} }}");
    super::items(&program).to_string().matches(crate::lower::markers::RUN_LABEL).count()
}

#[test]
fn a_loop_over_a_fixed_range_is_part_of_the_turn_around_it() {
    for range in ["0..4", "-1..=1", "0..n", "1..TAPS", "0..filter::TAPS"] {
        assert_eq!(loops_with_runs(&format!("for x in u {{ for _ in {range} {{ v <- x; }} }}")), 2);
    }
}

#[test]
fn a_loop_whose_count_may_change_or_panic_is_not() {
    for range in ["0..m", "0..x", "0..n - 1", "0..", "0..count()"] {
        assert_eq!(loops_with_runs(&format!("for x in u {{ for _ in {range} {{ v <- x; }} }}")), 1);
    }
    assert_eq!(loops_with_runs("for x in u { let n = x; for _ in 0..n { v <- x; } }"), 1);
    assert_eq!(loops_with_runs("for x in u { const N: u8 = 2; for _ in 0..N { v <- x; } }"), 1);
}

#[test]
fn a_loop_over_a_chunk_is_part_of_the_chunks_turn() {
    assert_eq!(loops_with_runs("for c in u.chunks(n) { for x in c { v <- *x; } }"), 1);
}

#[test]
fn a_loop_that_sends_items_has_runs() {
    assert_eq!(loops_with_runs("for c in u.chunks(2) { v <- ..butterfly(c); }"), 1);
}
