//! Tumbling windows and sessions over 100,000 keys.
//!
//! The plain loops do the least that gives the same windows. They give them in no particular order,
//! and keep a session until its key comes again or the stream ends.

use crate::race::{Workload, contender};
use crate::{RUNTIME, scatter};
use kpn_runtime::{Pipeline, TimeWindow};
use std::collections::HashMap;
use std::hash::Hash;
use std::ops::Range;

const EVENTS: u64 = 4_000_000;
const KEYS: u64 = 100_000;
/// Ten events have each time. So a key has about five in a window, and seven in a session.
const SIZE: i64 = 50_000;
const GAP: i64 = 20_000;

trait Key: Hash + Eq + Clone + Send + 'static {
    fn of(number: u64) -> Self;
}

impl Key for u64 {
    fn of(number: u64) -> Self {
        number
    }
}

impl Key for String {
    fn of(number: u64) -> Self {
        format!("user-{number}")
    }
}

/// A time, the number of a key, and a value.
fn events() -> impl Iterator<Item = (i64, u64, u64)> {
    (0..EVENTS).map(|number| (number as i64 / 10, scatter(number) % KEYS, number % 100))
}

/// The sum of these does not depend on their order.
fn digest(range: Range<i64>, sum: u64) -> u64 {
    scatter(scatter(range.start as u64) ^ range.end as u64 ^ sum << 32) >> 16
}

fn on_kpn<K: Key>(window: TimeWindow) -> u64 {
    let mut all = 0;
    (Pipeline::new(events()).on(&RUNTIME))
        .window_by_key(window, |it| it.0, |it| K::of(it.1), || 0, |sum, it| *sum += it.2)
        .for_each(|(_, range, sum)| all += digest(range, sum))
        .unwrap();
    all
}

fn tumbling_loop<K: Key>() -> u64 {
    let (mut all, mut start, mut sums) = (0, 0, HashMap::<K, u64>::new());
    for (time, key, value) in events() {
        if time >= start + SIZE {
            sums.drain().for_each(|(_, sum)| all += digest(start..start + SIZE, sum));
            start = time - time.rem_euclid(SIZE);
        }
        *sums.entry(K::of(key)).or_default() += value;
    }
    all + sums.into_values().map(|sum| digest(start..start + SIZE, sum)).sum::<u64>()
}

fn session_loop<K: Key>() -> u64 {
    let (mut all, mut sessions) = (0, HashMap::<K, (Range<i64>, u64)>::new());
    for (time, key, value) in events() {
        let (range, sum) = sessions.entry(K::of(key)).or_insert((time..time + GAP, 0));
        if time >= range.end {
            all += digest(range.clone(), std::mem::take(sum));
            range.start = time;
        }
        range.end = time + GAP;
        *sum += value;
    }
    all + sessions.into_values().map(|(range, sum)| digest(range, sum)).sum::<u64>()
}

pub fn workloads() -> [Workload; 4] {
    let workload = |name, kpn: fn(TimeWindow) -> u64, window, plain: fn() -> u64| Workload {
        name,
        contenders: vec![contender("kpn", move || kpn(window)), contender("a plain loop", plain)],
    };
    let (tumbling, session) = (TimeWindow::tumbling(SIZE), TimeWindow::session(GAP));
    [
        workload("tumbling, numbers as keys", on_kpn::<u64>, tumbling, tumbling_loop::<u64>),
        workload("tumbling, strings as keys", on_kpn::<String>, tumbling, tumbling_loop::<String>),
        workload("sessions, numbers as keys", on_kpn::<u64>, session, session_loop::<u64>),
        workload("sessions, strings as keys", on_kpn::<String>, session, session_loop::<String>),
    ]
}
