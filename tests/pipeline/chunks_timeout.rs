//! Chunks that go when they are full, or when their time is up.

use crate::common::*;
use crate::ms;
use kpn_runtime::{ErrorKind, Pipeline};
use std::sync::mpsc;
use std::time::{Duration, Instant};

#[test]
fn a_short_chunk_reaches_the_caller_while_the_source_is_blocked_but_not_early() {
    everywhere(|rig| {
        let ((next, source), mut chunks) = (mpsc::channel(), Vec::new());
        let mut sent_at = Instant::now();
        next.send(0).unwrap();
        let mut next = Some(next);
        let feed_back = |chunk: Vec<i32>| {
            assert!(sent_at.elapsed() >= ms(5));
            sent_at = Instant::now();
            next = next.take().filter(|next| chunk[0] < 3 && next.send(chunk[0] + 1).is_ok());
            chunks.push(chunk);
        };
        Pipeline::new(source)
            .on(rig)
            .chunks_timeout(usize::MAX, ms(5))
            .for_each(feed_back)
            .unwrap();
        assert_eq!(chunks, [[0], [1], [2], [3]]);
    });
}

#[test]
fn the_time_counts_from_the_first_item_and_not_from_the_last() {
    on(Setup::is_typical, |rig| {
        let trickle = (0..).inspect(|_| std::thread::sleep(ms(1)));
        let chunks = Pipeline::new(trickle).on(rig).chunks_timeout(usize::MAX, ms(30)).take(2);
        let items = chunks.collect::<Vec<_>>().unwrap().concat();
        assert!(items.iter().copied().eq(0..items.len()));
    });
}

#[test]
fn whatever_the_time_no_item_is_lost_and_no_chunk_is_empty_or_too_long() {
    everywhere(|rig| {
        for timeout in [Duration::ZERO, Duration::from_micros(30), Duration::MAX] {
            let texts = Pipeline::new(0..2000).on(rig).par_map(|n| n.to_string());
            let chunks: Vec<_> = texts.chunks_timeout(7, timeout).collect().unwrap();
            assert!(chunks.iter().all(|chunk| (1..=7).contains(&chunk.len())));
            assert!(timeout != Duration::MAX || chunks.len() == 2000_usize.div_ceil(7));
            assert!(chunks.concat().into_iter().eq((0..2000).map(|n| n.to_string())));
        }
    });
}

#[test]
fn a_failure_leaves_out_the_chunk_that_it_cuts_off() {
    everywhere(|rig| {
        let (source, mut seen) =
            (Pipeline::try_new([Ok(0), Ok(1), Ok(2), Err("torn")]), Vec::new());
        let result = source.on(rig).chunks_timeout(2, Duration::MAX).for_each(|it| seen.push(it));
        assert_fails(result, ErrorKind::Failed, &["torn"]);
        assert_eq!(seen, [[0, 1]]);
    });
}
