//! Tasks that send on an inlet.

use crate::common::*;
use crate::{all, in_tasks};
use futures_util::{FutureExt, StreamExt};
use kpn_runtime::{SendError, channel, inlet};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::{Context, Poll, Wake, Waker};

#[test]
fn many_tasks_share_an_inlet_and_a_cancelled_send_sends_nothing() {
    in_tasks(all, |rig| async move {
        let ((requests, u), (v, rx)) = (inlet(2), channel(2));
        let network = rig.spawn(Forward(u, v));
        for task in 0..20 {
            let requests = requests.clone();
            tokio::spawn(async move {
                for n in 0..20 {
                    if requests.send_async((task, n)).now_or_never().is_none() {
                        requests.send_async((task, n)).await.unwrap();
                    }
                }
            });
        }
        drop(requests);
        let mut tokens: Vec<(i32, i32)> = rx.collect().await;
        tokens.sort_by_key(|&(task, _)| task);
        assert!(tokens.into_iter().eq((0..20).flat_map(|task| (0..20).map(move |n| (task, n)))));
        network.await.unwrap();
    });
}

#[derive(Default)]
struct Calls(AtomicUsize);

impl Wake for Calls {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, SeqCst);
    }
}

#[test]
fn a_send_that_is_woken_and_then_cancelled_wakes_the_next() {
    let (requests, mut rx) = inlet(1);
    requests.send(0).unwrap();
    let [mut first, mut second, mut third] = [1, 2, 3].map(|n| Box::pin(requests.send_async(n)));
    let calls: [Arc<Calls>; 3] = Default::default();
    let wakers = calls.clone().map(Waker::from);
    let context = |index: usize| Context::from_waker(&wakers[index]);
    for (index, send) in [&mut first, &mut second, &mut third].into_iter().enumerate() {
        assert!(send.poll_unpin(&mut context(index)).is_pending());
    }
    assert_eq!(rx.recv(), Some(0));
    assert!(calls[0].0.load(SeqCst) > 0);
    drop(first);
    assert!(calls[1].0.load(SeqCst) > 0);
    assert_eq!(second.poll_unpin(&mut context(1)), Poll::Ready(Ok(())));
    assert!(third.poll_unpin(&mut context(2)).is_pending());
    let before = calls[2].0.load(SeqCst);
    requests.close();
    assert!(calls[2].0.load(SeqCst) > before);
    assert_eq!(third.poll_unpin(&mut context(2)), Poll::Ready(Err(SendError(3))));
    assert_eq!(Vec::from_iter(rx), [2]);
}
