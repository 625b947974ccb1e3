//! The log of a pure process keeps no heap of heavy tokens alive, whatever the size of its state.

use crate::heap::Meter;
use crate::{MIB, alone, assert_at_most, lock_free_pair};
use kpn_runtime::processes::Feed;
use kpn_runtime::processes::pure::{Map, Source};
use kpn_runtime::{Engine, Process, Runtime, Sender, channel};
use std::collections::HashMap;
use std::sync::Arc;

type Frame = Arc<Vec<u8>>;

/// The heap's peak while frames pass through a `Map` that holds a table with that many entries.
fn peak(
    engine: Engine,
    entries: u64,
    capacity: usize,
    source: fn(Sender<Frame>) -> Process,
) -> usize {
    let meter = Meter::start();
    let table: HashMap<u64, String> = (0..entries).map(|i| (i, i.to_string())).collect();
    let look_up = move |frame: Frame| table[&u64::from(frame[0])].len();
    let ((frames, u), (v, lengths)) = (channel(capacity), channel(capacity));
    let runtime = Runtime::builder().engine(engine).workers(2).build().unwrap();
    let network = runtime.spawn([source(frames), Map(look_up, u, v)]);
    assert_eq!(lengths.into_iter().count(), 1000);
    network.join().unwrap();
    meter.peak()
}

fn fed(v: Sender<Frame>) -> Process {
    Feed((0..1000).map(|i| Arc::new(vec![i as u8; MIB])), v)
}

#[cfg(target_os = "linux")]
/// These are mapped, but never resident.
fn zeroed(v: Sender<Frame>) -> Process {
    Source((0..1000).map(|_| Arc::new(vec![0; MIB])), v)
}

#[test]
fn frames_do_not_pile_up_behind_a_small_table() {
    alone(lock_free_pair, |_| {
        assert_at_most("peak", peak(Engine::LockFree, 1000, 2, fed), 64 * MIB);
    });
}

#[test]
fn nor_behind_a_large_one() {
    alone(lock_free_pair, |_| {
        let bound = 3 * peak(Engine::Exclusive, 200_000, 2, fed) + 128 * MIB;
        assert_at_most("peak", peak(Engine::LockFree, 200_000, 2, fed), bound);
    });
}

#[cfg(target_os = "linux")]
#[test]
fn nor_if_they_are_never_touched() {
    alone(lock_free_pair, |_| {
        let bound = 3 * peak(Engine::Exclusive, 20_000, 8, zeroed) + 128 * MIB;
        assert_at_most("peak", peak(Engine::LockFree, 20_000, 8, zeroed), bound);
    });
}
