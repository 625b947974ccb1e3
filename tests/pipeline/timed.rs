//! The steps that go by key and by time.

use crate::by_hand::{self, Shape};
use crate::common::*;
use kpn_runtime::{ErrorKind, Late, Pipeline, TimeWindow};
use std::ops::Range;
use std::panic::catch_unwind;
use std::sync::mpsc;

const MIN: i64 = i64::MIN;
const MAX: i64 = i64::MAX;

/// The windows of one key's items at these times, and the number in each.
fn counts(window: TimeWindow, times: &[i64]) -> Vec<(Range<i64>, u32)> {
    Pipeline::new(times)
        .window_by_key(window, |time| **time, |_| (), || 0, |count, _| *count += 1)
        .map(|((), range, count)| (range, count))
        .collect()
        .unwrap()
}

#[test]
fn each_key_has_a_state_and_the_order_is_kept() {
    everywhere(|rig| {
        let totals = Pipeline::new(0..3000_u64).on(rig).scan_by_key(
            |n| n % 1000,
            || 0,
            |total, n| {
                *total += n;
                *total
            },
        );
        let expected = (0..3000).map(|n| (n % 1000..=n).step_by(1000).sum::<u64>());
        assert!(totals.collect::<Vec<_>>().unwrap().into_iter().eq(expected));
    });
}

#[test]
fn random_events_give_what_plain_loops_do() {
    on(Setup::is_typical, |rig| {
        for seed in 0..60 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (keys, pace, lateness) = (random.u64(1..20), random.i64(1..20), random.i64(0..12));
            let events =
                Vec::from_iter((0..random.i64(0..400)).map(|n| {
                    (n * pace / 4 - 100 + random.i64(0..10), random.u64(..keys), n as u64)
                }));
            let sorted = || Pipeline::new(events.clone()).on(rig).sort_by_time(lateness, |it| it.0);
            let expected = by_hand::sorted(events.clone(), lateness, |it| it.0);
            let found = sorted().map(|it| it.map_err(|Late(event)| event)).collect::<Vec<_>>();
            assert_eq!(found.unwrap(), expected, "seed {seed}");

            let shape = Shape::random(&mut random);
            let push = |values: &mut Vec<u64>, event: &(i64, u64, u64)| values.push(event.2);
            let windows = (sorted().filter_map(Result::ok))
                .window_by_key(shape.window(), |it| it.0, |it| it.1, Vec::new, push)
                .collect::<Vec<_>>();
            let punctual = Vec::from_iter(expected.into_iter().flatten());
            assert_eq!(windows.unwrap(), shape.apply(&punctual), "seed {seed}, {shape:?}");
        }
    });
}

#[test]
fn many_sessions_that_end_together_come_in_the_order_of_their_first_items() {
    let events = Vec::from_iter((0..2000).map(|n| (n as i64 / 500 * 2, n * n % 601, n)));
    let sessions = Pipeline::new(&events)
        .window_by_key(
            TimeWindow::session(3),
            |it| it.0,
            |it| it.1,
            Vec::new,
            |all, it| all.push(it.2),
        )
        .collect::<Vec<_>>();
    assert!(sessions.unwrap() == Shape::Session(3).apply(&events));
}

#[test]
fn bounds_past_the_ends_of_i64_are_cut_to_fit() {
    let tumbling = counts(TimeWindow::tumbling(10), &[MIN, MIN + 8, MAX - 1, MAX, MAX]);
    assert_eq!(tumbling, [(MIN..MIN + 8, 1), (MIN + 8..MIN + 18, 1), (MAX - 7..MAX, 3)]);
    let widest = counts(TimeWindow::tumbling(MAX), &[MIN, -1, 0, MAX]);
    assert_eq!(widest, [(MIN..-MAX, 1), (-MAX..0, 1), (0..MAX, 1), (MAX..MAX, 1)]);
    let sliding = counts(TimeWindow::sliding(4, 2), &[MIN, MAX]);
    assert_eq!(
        sliding,
        [(MIN..MIN + 2, 1), (MIN..MIN + 4, 1), (MAX - 3..MAX, 1), (MAX - 1..MAX, 1)]
    );
    let sessions = counts(TimeWindow::session(MAX), &[MIN, 5, MAX, MAX]);
    assert_eq!(sessions, [(MIN..-1, 1), (5..MAX, 3)]);

    let sorted = Pipeline::new([MIN + 1, MIN, MAX, 0, -1]).sort_by_time(MAX, |time| *time);
    let expected = [Ok(MIN), Ok(MIN + 1), Ok(0), Err(Late(-1)), Ok(MAX)];
    assert_eq!(sorted.collect::<Vec<_>>().unwrap(), expected);
}

#[test]
fn lengths_that_mean_nothing_are_refused() {
    let mistakes: [(fn(), &str); 5] = [
        (|| _ = TimeWindow::tumbling(0), "size"),
        (|| _ = TimeWindow::sliding(-1, 1), "size"),
        (|| _ = TimeWindow::sliding(1, 0), "step"),
        (|| _ = TimeWindow::session(0), "gap"),
        (|| _ = Pipeline::new([1]).sort_by_time(-1, |time| *time), "lateness"),
    ];
    for (mistake, word) in mistakes {
        let payload = catch_unwind(mistake).unwrap_err();
        let literal = payload.downcast_ref::<&str>().map(|it| it.to_string());
        assert!(literal.or(payload.downcast_ref().cloned()).unwrap().contains(word));
    }
}

#[test]
fn a_time_that_goes_back_fails_and_open_windows_are_not_given() {
    everywhere(|rig| {
        let mut given = Vec::new();
        let result = (Pipeline::new([1, 2, 11, 10]).on(rig))
            .window_by_key(TimeWindow::tumbling(5), |time| *time, |_| (), || 0, |n, _| *n += 1)
            .for_each(|window| given.push(window));
        assert_fails(result, ErrorKind::Failed, &["window_by_key", "at item 4", "sort_by_time"]);
        assert_eq!(given, [((), 0..5, 2)]);
    });
}

#[test]
fn items_that_wait_for_their_time_are_not_given_after_a_failure() {
    let mut given = Vec::new();
    let result = Pipeline::try_new([Ok(1), Ok(5), Ok(4), Err("cut off")])
        .sort_by_time(2, |time| *time)
        .try_map(|item| item)
        .for_each(|time| given.push(time));
    assert_fails(result, ErrorKind::Failed, &["cut off"]);
    assert_eq!(given, [1]);
}

#[test]
fn a_window_is_given_as_soon_as_another_key_reaches_its_end() {
    on(Setup::is_typical, |rig| {
        for window in [TimeWindow::tumbling(5), TimeWindow::session(5)] {
            let (feed, events) = mpsc::channel();
            let (mut windows, network) = (Pipeline::new(events).on(rig))
                .sort_by_time(1, |event: &(i64, char)| event.0)
                .filter_map(Result::ok)
                .window_by_key(window, |it| it.0, |it| it.1, || (), |(), _| {})
                .spawn();
            [(0, 'a'), (5, 'b'), (6, 'c')].into_iter().for_each(|event| feed.send(event).unwrap());
            assert_eq!(windows.recv(), Some(('a', 0..5, ())));
            drop(feed);
            assert_eq!(windows.iter().count(), 2);
            network.join().unwrap();
        }
    });
}
