//! `enumerate`, `step_by` and `overlap` mean what they do on slices.

use crate::harness::{failure, output};
use kpn_runtime::{Runtime, channel, kahn};

macro_rules! shapes {
    ($(#[$kind:meta])? $hops:ident $blocks:ident) => {
        kahn! {
            $(#[$kind])?
            process $hops<T: Clone>(n: usize, k: usize, in u: T, out v: (usize, Vec<T>)) {
                for (i, w) in u.windows(n).step_by(k).enumerate() { v <- (i, w.to_vec()); }
            }
            $(#[$kind])?
            process $blocks<T: Clone>(n: usize, k: usize, in u: T, out v: (usize, Vec<T>)) {
                for (i, b) in u.chunks(n).overlap(k).enumerate() { v <- (i, b.to_vec()); }
            }
        }
    };
}
shapes!(#[pure] Hops Blocks);
shapes!(#[exclusive] ExclusiveHops ExclusiveBlocks);

fn check<T: crate::harness::Token + Sync>(all: &[T]) {
    for (n, k) in [(1, 1), (1, 3), (3, 2), (2, 5), (8, 8), (3, 200), (150, 7)] {
        let hops = Vec::from_iter(all.windows(n).step_by(k).map(<[T]>::to_vec).enumerate());
        assert_eq!(output(|u, v| Hops(n, k, u, v), all.to_vec()), hops, "{n} {k}");
        assert_eq!(output(|u, v| ExclusiveHops(n, k, u, v), all.to_vec()), hops, "{n} {k}");
        for k in [0, k] {
            let starts = (0..all.len().saturating_sub(k)).step_by(n);
            let blocks = starts.map(|start| all[start..all.len().min(start + n + k)].to_vec());
            let blocks = Vec::from_iter(blocks.enumerate());
            assert_eq!(output(|u, v| Blocks(n, k, u, v), all.to_vec()), blocks, "{n} {k}");
            assert_eq!(output(|u, v| ExclusiveBlocks(n, k, u, v), all.to_vec()), blocks);
        }
    }
}

#[test]
fn steps_and_overlaps_agree_with_slices() {
    for length in [0, 1, 2, 3, 7, 8, 9, 16, 17, 700] {
        check(&Vec::from_iter(0..length));
        check(&Vec::from_iter((0..length).map(|it| it.to_string())));
    }
}

#[test]
fn sizes_may_be_huge_but_not_too_small() {
    let most = usize::MAX;
    assert_eq!(output(|u, v| Hops(2, most, u, v), 1..9), [(0, vec![1, 2])]);
    assert_eq!(output(|u, v| Blocks(most, 2, u, v), 1..4), [(0, vec![1, 2, 3])]);
    assert_eq!(output(|u, v| Blocks(2, most, u, v), 1..4), []);
    let error = failure(|u, v| Hops(2, 0, u, v), 1..9).to_string();
    assert!(error.contains("the step between windows must be at least 1, not 0"), "{error}");
}

#[test]
fn a_blocking_process_has_the_same_forms() {
    shapes!(#[blocking] BlockingHops BlockingBlocks);
    let ((mut tokens, u), (v, hops)) = (channel(8), channel(8));
    let ((mut more, w), (x, blocks)) = (channel(8), channel(8));
    tokens.send_all(1..7).unwrap();
    more.send_all(1..7).unwrap();
    drop((tokens, more));
    let network = Runtime::new().spawn([BlockingHops(2, 3, u, v), BlockingBlocks(3, 1, w, x)]);
    network.join_timeout(std::time::Duration::from_secs(30)).unwrap().unwrap();
    assert_eq!(Vec::from_iter(hops), [(0, vec![1, 2]), (1, vec![4, 5])]);
    assert_eq!(Vec::from_iter(blocks), [(0, vec![1, 2, 3, 4]), (1, vec![4, 5, 6])]);
}

cases! {
    #[allow(unreachable_code, clippy::never_loop)]
    unreachable_code_may_name_a_window(in u, out v) {
        for w in u.windows(2) { v <- w[0]; { return; } v <- w[1]; }
    } [1, 2, 3] => [1];

    tokens_are_numbered_across_continue(in u, out v: (usize, i64)) {
        for (i, x) in u.enumerate() {
            if x < 0 { continue; }
            if x == 0 { break; }
            v <- (i, x);
        }
        for pair in u.enumerate() { v <- pair; }
    } [5, -1, 6, 0, 7] => [(0, 5), (2, 6), (0, 7)];

    a_numbered_slice_outlives_a_send(in u, out v) {
        for (mut i, w) in u.chunks(2).enumerate() {
            for x in w { i += 10; v <- *x; }
            v <- i as i64;
            if w[0] == 3 { break; }
        }
        for pair in u.windows(2).enumerate() { v <- pair.0 as i64; v <- pair.1[1]; }
    } 1..8 => [1, 2, 20, 3, 4, 21, 0, 6, 1, 7];

    a_break_leaves_the_gap_unread(in u, out v) {
        for w in u.windows(2).step_by(5) { if w[0] > 0 { break; } }
        v <- u;
        for b in u.chunks(2).overlap(1) { if b[0] > 8 { break; } }
        v <- u;
    } 0..99 => [7, 13];
}
