//! Loom models of the hand-over of items from a turn in progress to other threads.

use super::batch::{Batch, BatchKey};
use crate::sync::model::{Tracked, explore, spawn};

fn values(key: BatchKey<Tracked>, batch: Option<Batch<'_>>) -> Vec<u32> {
    key.drain(&mut batch.unwrap_or_default()).map(|item| item.get()).collect()
}

#[test]
fn items_taken_in_mid_turn_are_whole_and_in_order_and_none_is_taken_twice() {
    explore(4, || {
        let key = BatchKey::new();
        let (mut filler, mut taker) = key.item_type().open(3);
        let turn = spawn(move || {
            let mut output = key.pusher(&mut filler);
            (1..=3).for_each(|value| output.push(Tracked::new(value)));
        });
        let mut seen = values(key, taker.take());
        seen.extend(values(key, taker.take()));
        turn.join();
        seen.extend(values(key, taker.take()));
        assert_eq!(seen, [1, 2, 3]);
    });
}

/// `explore` checks that each item is dropped once, and loom that the drop races with nothing.
#[test]
fn whichever_thread_lets_go_last_drops_the_items_that_nobody_took() {
    explore(3, || {
        let key = BatchKey::new();
        let (mut filler, mut taker) = key.item_type().open(3);
        let turn = spawn(move || {
            let mut output = key.pusher(&mut filler);
            (1..=4).for_each(|value| output.push_if(value != 2, Tracked::new(value)));
        });
        let mut rest = taker.take().unwrap_or_default();
        let front = rest.split_front(1);
        let next_turn = spawn(move || values(key, Some(front)));
        let second = key.drain(&mut rest).next().map(|item| item.get());
        drop((taker, rest));
        turn.join();
        let seen = Vec::from_iter(next_turn.join().into_iter().chain(second));
        assert!([1, 3].starts_with(&seen));
    });
}
