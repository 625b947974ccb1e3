//! Each process against the iterator that it mirrors: on empty, short, ragged and long streams.

use crate::{on, on_every_engine};
use kpn_runtime::processes::*;
use kpn_runtime::{Engine, ErrorKind, Process, Receiver, Runtime, Sender, channel};
use std::sync::{Arc, Barrier, mpsc};
use std::time::Duration;

const LENGTHS: [i32; 6] = [0, 1, 2, 3, 7, 1000];

/// A stream of `items`, from a network of its own.
fn stream<T, I>(runtime: &Runtime, items: I) -> Receiver<T>
where
    T: Clone + Send + Sync + 'static,
    I: IntoIterator<Item = T, IntoIter: Clone + Send + Sync + 'static>,
{
    let (v, u) = channel(2);
    runtime.spawn(Source(items, v));
    u
}

fn output<T: Send + 'static>(
    runtime: &Runtime,
    process: impl FnOnce(Sender<T>) -> Process,
) -> Vec<T> {
    let (v, tokens) = channel(2);
    let network = runtime.spawn(process(v));
    let tokens = tokens.into_iter().collect();
    network.join().unwrap();
    tokens
}

/// Checks that `process` does to `0..n` what `model` does, for every length.
fn mirrors<T: PartialEq + std::fmt::Debug + Send + 'static, I: IntoIterator<Item = T>>(
    runtime: &Runtime,
    process: impl Fn(Receiver<i32>, Sender<T>) -> Process,
    model: impl Fn(std::ops::Range<i32>) -> I,
) {
    for n in LENGTHS {
        let tokens = output(runtime, |v| process(stream(runtime, 0..n), v));
        assert_eq!(tokens, Vec::from_iter(model(0..n)), "on {n} tokens");
    }
}

#[test]
fn adapters_mirror_those_of_iterators() {
    on_every_engine(|rt| {
        let (text, odd, few) = (|x: i32| x.to_string(), |x: &i32| x % 2 == 1, |x| 0..x % 4);
        let total = |sum: &mut i32, x| {
            *sum += x;
            (*sum < 5000).then_some(*sum)
        };
        mirrors(rt, |u, v| Map(text, u, v), |xs| xs.map(text));
        mirrors(rt, |u, v| Filter(odd, u, v), |xs| xs.filter(odd));
        mirrors(rt, |u, v| FlatMap(few, u, v), |xs| xs.flat_map(few));
        mirrors(rt, |u, v| Scan(1, total, u, v), |xs| xs.scan(1, total));
        mirrors(rt, |u, v| Fold(9, |a, x| a - x, u, v), |xs| [9 - xs.sum::<i32>()]);
        mirrors(rt, |u, v| Delay(-1, u, v), |xs| -1..xs.end);
        for n in [0, 1, 3, usize::MAX] {
            mirrors(rt, |u, v| Take(n, u, v), |xs| xs.take(n));
            mirrors(rt, |u, v| Skip(n, u, v), |xs| xs.skip(n));
        }
        for lanes in [1, 2, 5] {
            mirrors(rt, |u, v| Farm(lanes, text, u, v), |xs| xs.map(text));
        }
    });
}

#[test]
fn a_closure_may_keep_state_of_its_own() {
    on_every_engine(|rt| {
        let mut last = -1;
        let previous = move |x| std::mem::replace(&mut last, x);
        mirrors(rt, |u, v| Map(previous, u, v), |xs| xs.map(previous));
    });
}

#[test]
fn endless_streams_stop_with_their_reader() {
    on_every_engine(|rt| {
        let ((a, from_a), (b, from_b), (c, from_c), (v, taken)) =
            (channel(1), channel(1), channel(1), channel(1));
        rt.run([
            Source(1u64.., a),
            Farm(3, |x| x * 10, from_a, b),
            FlatMap(|x| x.., from_b, c),
            Take(3, from_c, v),
        ])
        .unwrap();
        assert_eq!(Vec::from_iter(taken), [10, 11, 12]);
    });
}

#[test]
fn source_needs_only_its_iterator_to_be_clonable() {
    struct Once(i32);
    impl IntoIterator for Once {
        type Item = i32;
        type IntoIter = std::ops::Range<i32>;
        fn into_iter(self) -> Self::IntoIter {
            0..self.0
        }
    }
    on_every_engine(|rt| assert_eq!(output(rt, |v| Source(Once(2), v)), [0, 1]));
}

#[test]
fn feed_and_for_each_move_tokens_once_and_in_order() {
    struct MoveOnly(i32);
    on_every_engine(|rt| {
        for n in LENGTHS {
            let ((feed, fed), (log, logged), (v, u)) =
                (mpsc::channel(), mpsc::channel(), channel(2));
            let network =
                rt.spawn([Feed(fed, v), ForEach(move |MoveOnly(x)| log.send(x).unwrap(), u)]);
            (0..n).for_each(|x| feed.send(MoveOnly(x)).unwrap());
            drop(feed);
            network.join().unwrap();
            assert!(logged.try_iter().eq(0..n));
        }
    });
}

#[test]
fn split_and_duplicate_serve_every_output() {
    on_every_engine(|rt| {
        for (n, width) in LENGTHS.into_iter().flat_map(|n| [(n, 1), (n, 2), (n, 3)]) {
            let outputs = |process: fn(Receiver<i32>, Vec<Sender<i32>>) -> Process| {
                let (vs, us): (Vec<_>, Vec<_>) = (0..width).map(|_| channel(1000)).unzip();
                rt.run(process(stream(rt, 0..n), vs)).unwrap();
                Vec::from_iter(us.into_iter().map(Vec::from_iter))
            };
            assert_eq!(outputs(Duplicate), vec![Vec::from_iter(0..n); width]);
            let dealt = (0..width).map(|lane| Vec::from_iter((0..n).skip(lane).step_by(width)));
            assert_eq!(outputs(Split), Vec::from_iter(dealt));
        }
    });
}

#[test]
fn empty_bundles_end_at_once() {
    on_every_engine(|rt| {
        rt.run([Split(stream(rt, 0u64..), vec![]), Duplicate(stream(rt, 0u64..), vec![])]).unwrap();
        assert_eq!(output::<u8>(rt, |v| Join(vec![], v)), [0; 0]);
        assert_eq!(output::<u8>(rt, |v| Concat(vec![], v)), [0; 0]);
    });
}

#[test]
fn join_and_concat_lose_nothing_of_uneven_inputs() {
    on_every_engine(|rt| {
        let cases = [[0, 0, 0], [2, 2, 1], [0, 3, 1], [4, 0, 4], [1, 2, 300], [5, 2, 0], [2, 5, 0]];
        for (lengths, width) in cases.into_iter().flat_map(|c| [(c, 1), (c, 2), (c, 3)]) {
            let lane = |i: usize| (0..lengths[i]).map(move |round| (round, i));
            let inputs = || (0..width).map(|i| stream(rt, lane(i))).collect();
            let mut all: Vec<_> = (0..width).flat_map(lane).collect();
            assert_eq!(output(rt, |v| Concat(inputs(), v)), all);
            all.sort();
            assert_eq!(output(rt, |v| Join(inputs(), v)), all);
        }
    });
}

#[test]
fn zip_ends_with_the_shorter_input() {
    on_every_engine(|rt| {
        for n in [0, 3] {
            mirrors(rt, |u, v| Zip(u, stream(rt, 0..n), v), |xs| xs.zip(0..n));
        }
    });
}

#[test]
fn merge_sorts_and_puts_its_first_input_first() {
    on_every_engine(|rt| {
        // The two zeros are equal, yet can be told apart.
        let sides: [&[f64]; 5] = [&[], &[0.0], &[-0.0, -0.0, 5.0], &[-3.0, 0.0, 1.0, 2.0], &[9.0]];
        for (a, b) in sides.into_iter().flat_map(|a| sides.map(|b| (a, b))) {
            let mut sorted = [a, b].concat();
            sorted.sort_by(|x, y| x.partial_cmp(y).unwrap());
            let merged = output(rt, |v| Merge(stream(rt, a.to_vec()), stream(rt, b.to_vec()), v));
            assert_eq!(format!("{merged:?}"), format!("{sorted:?}"));
        }
    });
}

#[test]
fn a_farm_of_no_lanes_is_an_error() {
    on_every_engine(|rt| {
        let (v, _u) = channel(1);
        let error = rt.run(Farm(0, |x: i32| x, stream(rt, 0..3), v)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Failed);
        assert!(error.to_string().contains("at least one lane"), "{error}");
    });
}

#[test]
fn the_lanes_of_a_farm_run_together() {
    // Nothing is replayed on this engine, so the closure may wait for its twin.
    on(Engine::Exclusive, 2, |rt| {
        let both = Arc::new(Barrier::new(2));
        let meet = move |x| (both.wait(), x).1;
        assert_eq!(output(rt, |v| Farm(2, meet, stream(rt, 0..2), v)), [0, 1]);
    });
}

#[test]
fn a_lane_widens_only_for_quick_tokens() {
    let widest = |rt: &Runtime, tokens: usize, work: Duration| {
        let ((a, u), (v, results)) = (channel(1), channel(1));
        let f = move |x: Box<usize>| (std::thread::sleep(work), x).1;
        let boxes = Source((0..tokens).map(Box::new), a);
        let network = rt.spawn([boxes, Farm(2, f, u, v)]);
        assert!(results.into_iter().map(|x| *x).eq(0..tokens));
        network.join().unwrap();
        network.stats().channels.iter().map(|channel| channel.capacity).max().unwrap()
    };
    on(Engine::LockFree, 2, move |rt| {
        assert_eq!(widest(rt, 20_000, Duration::ZERO), 64);
        assert_eq!(widest(rt, 200, Duration::from_micros(100)), 2);
    });
}
