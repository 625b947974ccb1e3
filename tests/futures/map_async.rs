//! `Pipeline::map_async`.

use crate::common::*;
use kpn_runtime::{ErrorKind, Pipeline};
use std::future::{pending, poll_fn};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Mutex, mpsc};
use std::task::Poll;
use std::time::Duration;
use tokio::sync::{Barrier, Notify, oneshot};

#[test]
fn exactly_that_many_futures_wait_at_once_and_their_results_keep_the_order() {
    everywhere(|rig| {
        let (together, unfinished) = (Barrier::new(8), AtomicUsize::new(0));
        let meet = async |n: usize| {
            assert!(unfinished.fetch_add(1, SeqCst) < 8);
            together.wait().await;
            unfinished.fetch_sub(1, SeqCst);
            n.to_string()
        };
        let texts: Vec<_> = Pipeline::new(0..400).on(rig).map_async(8, meet).collect().unwrap();
        assert!(texts.into_iter().eq((0..400).map(|n| n.to_string())));
    });
}

#[test]
fn a_result_reaches_the_caller_while_the_source_is_blocked() {
    everywhere(|rig| {
        let tokio =
            tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_time().build();
        let (tokio, (next, source)) = (tokio.unwrap(), mpsc::channel());
        let later = |n| async move {
            tokio::time::sleep(Duration::from_millis(1)).await;
            n + 1
        };
        next.send(0).unwrap();
        let (mut next, mut last) = (Some(next), 0);
        let results = Pipeline::new(source).on(rig).map_async(4, |n| tokio.spawn(later(n)));
        let feed_back = |n: Result<i32, _>| {
            last = n.unwrap();
            next = next.take().filter(|next| last < 10 && next.send(last).is_ok());
        };
        results.for_each(feed_back).unwrap();
        assert_eq!(last, 10);
    });
}

#[test]
fn a_panic_comes_after_the_earlier_results_and_drops_the_later_futures() {
    everywhere(|rig| {
        let (ledger, mut seen, fourth_has_begun) = (Ledger::default(), Vec::new(), Notify::new());
        let (held_by_fourth, fourth_is_dropped) = oneshot::channel::<()>();
        let (mut held, mut awaited) = (Some(held_by_fourth), Some(fourth_is_dropped));
        let work = |token: Counted| {
            let (held, awaited) = (held.take_if(|_| token.value == 3), awaited.take());
            let fourth_has_begun = &fourth_has_begun;
            async move {
                let (_held, token) = (held, token);
                match token.value {
                    0 => _ = awaited.unwrap().await,
                    1 => {}
                    2 => {
                        fourth_has_begun.notified().await;
                        std::panic::resume_unwind(Box::new("no such account"));
                    }
                    value => {
                        if value == 3 {
                            fourth_has_begun.notify_one();
                        }
                        pending().await
                    }
                }
                token.value
            }
        };
        let results = Pipeline::new((0..).map(|n| ledger.token(n))).on(rig).map_async(6, work);
        let words = ["map_async", "at item 3", "no such account"];
        assert_fails(results.for_each(|n| seen.push(n)), ErrorKind::Panic, &words);
        assert_eq!((seen, ledger.alive()), (vec![0, 1], 0));
    });
}

#[test]
fn a_failure_upstream_comes_after_the_futures_that_had_started() {
    everywhere(|rig| {
        let (together, mut seen) = (Barrier::new(3), Vec::new());
        let meet = async |n| (together.wait().await, n).1;
        let source = Pipeline::try_new([Ok(0), Ok(1), Ok(2), Err("torn")]).on(rig);
        let result = source.map_async(5, meet).for_each(|n| seen.push(n));
        assert_fails(result, ErrorKind::Failed, &["try_new", "torn"]);
        assert_eq!(seen, [0, 1, 2]);
    });
}

#[test]
fn an_early_end_drops_the_futures_and_their_wakers_may_outlive_it() {
    everywhere(|rig| {
        let (ledger, wakers) = (Ledger::default(), Mutex::new(Vec::new()));
        let work = |n| {
            let (token, wakers) = (ledger.token(n), &wakers);
            poll_fn(move |context| {
                wakers.lock().unwrap().push(context.waker().clone());
                let token = &token;
                if token.value < 3 { Poll::Ready(token.value) } else { Poll::Pending }
            })
        };
        let first = Pipeline::new(0..).on(rig).map_async(8, work).filter(|_| true).take(3);
        assert_eq!(first.collect::<Vec<_>>().unwrap(), [0, 1, 2]);
        assert_eq!(ledger.alive(), 0);
        wakers.into_inner().unwrap().into_iter().for_each(|waker| waker.wake());

        let for_ever = move |token: Counted| async move { (pending::<()>().await, token).1 };
        let tokens = Vec::from_iter((0..20).map(|n| ledger.token(n)));
        let (results, network) = Pipeline::new(tokens).on(rig).map_async(8, for_ever).spawn();
        drop(results);
        network.join().unwrap();
        ledger.assert_settles();
    });
}

#[test]
fn a_future_that_keeps_waking_itself_starves_no_other_step() {
    everywhere(|rig| {
        let begun = AtomicUsize::new(0);
        let spin = |_| {
            begun.fetch_add(1, SeqCst);
            poll_fn(|context| {
                context.waker().wake_by_ref();
                if begun.load(SeqCst) == 16 { Poll::Ready(()) } else { Poll::Pending }
            })
        };
        let results = Pipeline::new(0..16).on(rig).map(|n| n + 1).map_async(16, spin);
        assert_eq!(results.collect::<Vec<()>>().unwrap().len(), 16);
    });
}
