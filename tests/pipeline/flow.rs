//! How items flow: promptly, in bounded numbers, on all workers, and inside other things.

use crate::common::*;
use crate::ms;
use kpn_runtime::processes::{Farm, Feed};
use kpn_runtime::{Pipeline, Runtime, channel};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, mpsc};
use std::thread::sleep;

#[test]
fn an_item_arrives_although_the_source_then_blocks() {
    everywhere(|rig| {
        // Each burst is quick, so that batches are large when the source stops in the midst of one.
        let (bursts, source) = mpsc::channel();
        let (mut bursts, mut ends) =
            (Some(bursts), [1, 2, 50_001, 50_002, 120_003, 120_010].into_iter());
        bursts.as_ref().unwrap().send(0..1).unwrap();
        let mut end = ends.next().unwrap();
        let items =
            Pipeline::new(source.into_iter().flatten()).on(rig).par_map(|x| x + 1).map(|x| x);
        let ask_for_more = |count| {
            if count == end {
                match ends.next() {
                    Some(next) => bursts
                        .as_ref()
                        .unwrap()
                        .send(std::mem::replace(&mut end, next)..next)
                        .unwrap(),
                    None => bursts = None,
                }
            }
        };
        items.for_each(ask_for_more).unwrap();
        assert_eq!(end, 120_010);
    });
}

#[test]
fn a_take_after_one_to_one_steps_limits_the_source() {
    everywhere(|rig| {
        for count in [0, 1, 1000] {
            let mut source = 0..;
            let items = Pipeline::new(&mut source).on(rig).map(|x| x).par_map(|x| x).enumerate();
            assert_eq!(items.take(count).collect::<Vec<_>>().unwrap().len(), count);
            assert_eq!(source.next(), Some(count));
        }
    });
}

/// The most items that have been drawn and not yet consumed.
fn most_ahead(
    count: usize,
    steps: impl FnOnce(Pipeline<'_, usize>) -> Pipeline<'_, usize>,
    pause: u32,
) -> usize {
    let (drawn, mut most) = (AtomicUsize::new(0), 0);
    let source = (0..count).inspect(|_| _ = drawn.fetch_add(1, SeqCst));
    let consume = |x| {
        sleep(ms(1) * pause);
        most = most.max(drawn.load(SeqCst) - x);
    };
    steps(Pipeline::new(source)).for_each(consume).unwrap();
    most
}

#[test]
fn dear_items_travel_a_few_at_a_time() {
    on(Setup::is_typical, |rig| {
        let dear = |x| (sleep(ms(1)), x).1;
        let mosts = [
            most_ahead(150, |it| it.on(rig).map(|x| x).map(dear), 0),
            most_ahead(150, |it| it.on(rig).map(|x| x).par_map(|x| x), 1),
        ];
        assert!(mosts.iter().all(|&most| most <= 60), "{mosts:?}");
    });
}

#[test]
fn in_flight_bounds_each_step() {
    everywhere(|rig| {
        for (n, count, pause) in
            [(1, 40, 1), (2, 40, 1), (1, 3000, 0), (7, 3000, 0), (100, 50_000, 0)]
        {
            let most =
                most_ahead(count, |it| it.on(rig).map(|x| x).in_flight(n).par_map(|x| x), pause);
            assert!(most <= 4 * n, "{most} items in four steps of {n}");
        }
    });
}

#[test]
fn a_free_worker_takes_the_items_behind_a_slow_one() {
    on(
        |setup| setup.workers > 1,
        |rig| {
            let done = AtomicUsize::new(0);
            let work = |x| {
                if x == 0 {
                    until(|| done.load(SeqCst) >= 4);
                }
                done.fetch_add(1, SeqCst);
                x
            };
            assert_eq!(
                Pipeline::new(0..50).on(rig).par_map(work).collect::<Vec<_>>().unwrap(),
                Vec::from_iter(0..50)
            );
        },
    );
}

#[test]
fn steps_and_keys_run_beside_each_other() {
    on(
        |setup| setup.workers > 1,
        |rig| {
            let arrivals = AtomicUsize::new(0);
            let meet = |round: usize| {
                arrivals.fetch_add(1, SeqCst);
                until(|| arrivals.load(SeqCst) >= 2 * round);
            };
            let first = |x| (x == 1).then(|| meet(1)).map_or(x, |()| x);
            let second = |x| (x == 0).then(|| meet(1)).map_or(x, |()| x);
            let keyed = Pipeline::new(0..2).on(rig).map(first).map(second).fold_by_key(
                |x| *x,
                || (),
                |(), _| meet(2),
            );
            assert_eq!(keyed.collect::<Vec<_>>().unwrap(), [(0, ()), (1, ())]);
        },
    );
}

#[test]
fn scratch_space_is_made_about_once_for_each_worker() {
    everywhere(|rig| {
        let made = AtomicUsize::new(0);
        let items =
            Pipeline::new(0..100_000).on(rig).par_map_init(|| made.fetch_add(1, SeqCst), |_, x| x);
        items.for_each(drop).unwrap();
        assert!((1..=rig.setup.workers.max(1) + 1).contains(&made.load(SeqCst)));
    });
}

fn nested(runtime: &Runtime, depth: u32) -> u64 {
    let branch = |_| if depth == 1 { 1 } else { nested(runtime, depth - 1) };
    let leaves = Pipeline::new(0..).on(runtime).par_map(branch).take(4).through(Forward);
    leaves.collect::<Vec<u64>>().unwrap().iter().sum()
}

#[test]
fn pipelines_nest() {
    everywhere(|rig| assert_eq!(nested(rig, 3), 64));
}

every_kind! {
    process summing(runtime: Arc<Runtime>, out v) {
        for n in 0..20 {
            let mut sum = 0;
            Pipeline::new(0..n).on(&runtime).par_map(|x| x + n).for_each(|x| sum += x - n)?;
            v <- sum;
        }
    }
}

#[test]
fn and_run_inside_a_process_of_the_same_runtime() {
    with_setups(
        |_| true,
        |setup| {
            for process in kinds!(summing) {
                let (runtime, (v, sums)) = (Arc::new(setup.build().runtime), channel(1));
                let network = runtime.spawn(process(runtime.clone(), v));
                assert!(sums.into_iter().eq((0..20).map(triangle)));
                network.join().unwrap();
            }
        },
    );
}

#[test]
fn a_spawned_pipeline_outlives_its_runtime_and_may_be_joined_first() {
    with_setups(Setup::is_typical, |setup| {
        let (output, network) = Pipeline::new(0..3000).on(&setup.build()).par_map(|x| x).spawn();
        network.join().unwrap();
        assert!(output.into_iter().eq(0..3000));
    });
}

#[test]
fn a_farm_holds_a_few_dear_items_in_each_lane() {
    on(Setup::is_typical, |rig| {
        let (drawn, (items, u), (v, output)) =
            (Arc::new(AtomicUsize::new(0)), channel(1), channel(1));
        let own = drawn.clone();
        let source = std::iter::repeat_with(move || Box::new(own.fetch_add(1, SeqCst)));
        let network = rig.spawn([Feed(source, items), Farm(2, |x| (sleep(ms(1)), x).1, u, v)]);
        let most = output.into_iter().take(100).map(|x| drawn.load(SeqCst) - *x).max();
        assert!(most <= Some(24), "{most:?}");
        network.join().unwrap();
    });
}

#[test]
fn an_item_arrives_although_the_iterator_of_a_flat_map_then_blocks() {
    everywhere(|rig| {
        let (replies, heard) = mpsc::channel();
        let heard = std::sync::Mutex::new(heard);
        let wait = |_| heard.lock().unwrap().recv().unwrap();
        let talk = |count: i32| (1..=count).rev().chain([0].into_iter().filter_map(&wait));
        let mut total = 0;
        let reply = |left| {
            total += 1;
            if left == 1 {
                replies.send(None).unwrap();
            }
        };
        Pipeline::new([1, 10, 1000, 5000]).on(rig).flat_map(talk).for_each(reply).unwrap();
        assert_eq!(total, 6011);
    });
}

#[test]
fn items_that_become_dear_are_shared_out_and_do_not_pile_up() {
    on(
        |setup| setup.workers == 2 && setup.chaos.is_none(),
        |rig| {
            let [made, inside, overlaps] = [(); 3].map(|()| AtomicUsize::new(0));
            let work = |x: usize| {
                if x >= 200_000 {
                    overlaps.fetch_add(inside.fetch_add(1, SeqCst), SeqCst);
                    sleep(ms(1) / 4);
                    inside.fetch_sub(1, SeqCst);
                    made.fetch_add(1, SeqCst);
                }
                x
            };
            let (mut next, mut most) = (0, 0);
            let consume = |x: usize| {
                assert_eq!(x, std::mem::replace(&mut next, x + 1));
                most = most.max(made.load(SeqCst).saturating_sub(x.saturating_sub(200_000)));
            };
            Pipeline::new(0..204_000).on(rig).par_map(work).for_each(consume).unwrap();
            let overlaps = overlaps.load(SeqCst);
            assert!(
                next == 204_000 && most < 2000 && overlaps > 1000,
                "{most} held, {overlaps} overlaps"
            );
        },
    );
}

#[test]
fn in_flight_bounds_the_items_on_their_way_to_their_keys() {
    everywhere(|rig| {
        for n in [1, 3] {
            let [drawn, folded, most] = [(); 3].map(|()| AtomicUsize::new(0));
            let source = (0..60).inspect(|_| _ = drawn.fetch_add(1, SeqCst));
            let fold = |(): &mut (), _| {
                sleep(ms(1));
                most.fetch_max(
                    drawn.load(SeqCst).saturating_sub(folded.fetch_add(1, SeqCst)),
                    SeqCst,
                );
            };
            let keyed = Pipeline::new(source).on(rig).in_flight(n).fold_by_key(|x| *x, || (), fold);
            assert_eq!(keyed.collect::<Vec<_>>().unwrap().len(), 60);
            assert!(most.load(SeqCst) <= 2 * n + 1, "{most:?} for {n}");
        }
    });
}

#[test]
fn steps_that_are_given_a_large_stack_never_run_on_the_callers() {
    in_time("large stacks", || {
        for workers in [0, 1] {
            let runtime = Runtime::builder().workers(workers).stack_size(1 << 28).build().unwrap();
            let place = |x: u32| (sleep(ms(5) * (x % 2)), std::thread::current().id()).1;
            let places = Pipeline::new(0..20).on(&runtime).map(place).collect::<Vec<_>>().unwrap();
            assert!(!places.contains(&std::thread::current().id()));
        }
    });
}
