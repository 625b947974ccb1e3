//! With no setting, a pipeline holds little, draws no more than it needs, and keeps no finished item
//! waiting.

use crate::common::*;
use crate::ms;
use kpn_runtime::processes::Map;
use kpn_runtime::{ErrorKind, Pipeline, Runtime};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, mpsc};
use std::thread::{self, sleep};
use std::time::Instant;

/// Counts how many of its members exist at once.
#[derive(Clone, Default)]
pub struct Census(Arc<[AtomicUsize; 2]>);

pub struct Member(Census);

impl Census {
    pub fn one(&self) -> Member {
        self.0[1].fetch_max(self.0[0].fetch_add(1, SeqCst) + 1, SeqCst);
        Member(self.clone())
    }

    pub fn live(&self) -> usize {
        self.0[0].load(SeqCst)
    }

    pub fn peak(&self) -> usize {
        self.0[1].load(SeqCst)
    }
}

impl Drop for Member {
    fn drop(&mut self) {
        self.0.0[0].fetch_sub(1, SeqCst);
    }
}

/// The most items that may exist if each takes 2 ms to make: four for each worker, and 4 ms' worth.
pub fn most_dear(setup: Setup) -> usize {
    (4 + 2) * setup.workers.max(1)
}

/// A chain in which the step with that number makes the items that own something.
fn made_in<T: Send + 'static>(
    step: usize,
    count: usize,
    make: impl Fn(usize) -> T + Send + Sync + 'static,
) -> Pipeline<'static, T> {
    match step {
        0 => Pipeline::new((0..count).map(make)),
        1 => Pipeline::new(0..count).map(make),
        2 => Pipeline::new(0..count).par_map(make),
        _ => {
            let mut items = Some((0..count).map(make));
            Pipeline::new([()]).flat_map(move |()| items.take().into_iter().flatten())
        }
    }
}

/// Runs the pipeline on the calling thread, or spawns it.
fn consume<T: Send + 'static>(is_spawned: bool, chain: Pipeline<'static, T>, f: impl FnMut(T)) {
    if is_spawned {
        let (output, network) = chain.spawn();
        output.into_iter().for_each(f);
        network.join().unwrap();
    } else {
        chain.for_each(f).unwrap();
    }
}

#[test]
fn at_most_512_items_that_own_something_exist() {
    everywhere(|rig| {
        for (step, is_spawned) in [(0, false), (1, false), (2, true), (3, false), (3, true)] {
            let (census, mut seen) = (Census::default(), 0);
            let own = census.clone();
            let chain = made_in(step, 20_000, move |_| own.one()).on(rig).par_map(|x| x).map(|x| x);
            consume(is_spawned, chain, |_| {
                seen += 1;
                if seen % 8000 == 0 {
                    sleep(ms(20));
                }
            });
            assert!(seen == 20_000 && census.peak() <= 512, "{} in step {step}", census.peak());
        }
    });
}

#[test]
fn items_that_turn_dear_exist_a_few_at_a_time() {
    on(Setup::is_typical, |rig| {
        for step in 0..4 {
            let census = Census::default();
            let own = census.clone();
            let make = move |x| (x >= 20_000).then(|| (sleep(ms(2)), own.one()).1);
            let chain = made_in(step, 20_040, make).on(rig).map(|x| x);
            chain.for_each(|x| x.iter().for_each(|_| sleep(ms(5)))).unwrap();
            assert!(census.peak() <= most_dear(rig.setup), "{} in step {step}", census.peak());
        }
    });
}

#[test]
fn and_stay_few_after_a_flat_map_or_a_process() {
    on(Setup::is_typical, |rig| {
        let (census, slowly) = (Census::default(), |_| sleep(ms(8)));
        let dear = Pipeline::new(0..60).on(rig).par_map(|_| (sleep(ms(2)), [census.one()]).1);
        dear.flat_map(|parts| parts).for_each(slowly).unwrap();
        assert!(census.peak() <= most_dear(rig.setup), "{} after `flat_map`", census.peak());

        // What is still in the process's channel is apart, so the items are counted after it.
        let (census, make) = (Census::default(), |x| (sleep(ms(2)), Box::new(x)).1);
        let dear = Pipeline::new(0..60).on(rig).through(|u, v| Map(make, u, v));
        dear.map(|_| census.one()).for_each(slowly).unwrap();
        assert!(census.peak() <= 2 * most_dear(rig.setup), "{} after `through`", census.peak());
    });
}

#[test]
fn in_flight_replaces_both_bounds() {
    on(
        |setup| setup.is_typical() && setup.workers > 0,
        |rig| {
            for (count, pause) in [(1000, ms(0)), (40, ms(2))] {
                let census = Census::default();
                let source = (0..count).map(|x| (x, sleep(pause), census.one()));
                let wait_for_all =
                    |(x, ..): (usize, (), Member)| until(|| x > 0 || census.peak() == count);
                Pipeline::new(source).on(rig).in_flight(count).for_each(wait_for_all).unwrap();
            }
        },
    );
}

/// Gives itself back when it is dropped.
struct Lease(mpsc::Sender<()>);

impl Drop for Lease {
    fn drop(&mut self) {
        let _ = self.0.send(());
    }
}

/// A function that waits for one of eight leases.
fn pool() -> impl Fn(usize) -> (usize, Lease) + Send + Sync {
    let (give_back, free) = mpsc::channel();
    (0..8).for_each(|_| give_back.send(()).unwrap());
    let free = Mutex::new(free);
    move |x| (x, free.lock().unwrap().recv().map(|()| Lease(give_back.clone())).unwrap())
}

#[test]
fn items_that_hold_leases_from_a_small_pool_get_through() {
    everywhere(|rig| {
        for (step, is_spawned) in [(0, false), (1, false), (1, true), (3, false)] {
            let mut next = 0..;
            let chain = made_in(step, 600, pool()).on(rig).par_map(|x| x);
            consume(is_spawned, chain, |(x, _)| assert_eq!(Some(x), next.next()));
            assert_eq!(next.next(), Some(600));
        }
    });
}

#[test]
fn so_do_leases_that_own_nothing_when_the_source_waits_for_answers() {
    everywhere(|rig| {
        for has_process in [false, true] {
            let ((give_back, pool), answers) = (mpsc::channel(), AtomicUsize::new(0));
            (0..8).for_each(|lease| give_back.send(lease).unwrap());
            // Only the last few take a lease, so that batches are large by then.
            let requests = (0..3000).chain(std::iter::from_fn(|| {
                until(|| answers.load(SeqCst) == 3000);
                None
            }));
            let lease = move |x| (x >= 2950).then(|| pool.recv().unwrap());
            let leased = Pipeline::new(requests).on(rig).map(lease).flat_map(Some);
            let leased = if has_process { leased.through(|u, v| Map(|x| x, u, v)) } else { leased };
            let answer = |lease: Option<u8>| {
                lease.into_iter().for_each(|lease| _ = give_back.send(lease));
                answers.fetch_add(1, SeqCst);
            };
            leased.for_each(answer).unwrap();
        }
    });
}

#[test]
fn a_failure_frees_the_leases_that_a_later_item_waits_for() {
    everywhere(|rig| {
        for step in [0, 1, 3] {
            let check = |(x, _)| if x < 200 { Ok(()) } else { Err("enough") };
            let result = made_in(step, usize::MAX, pool()).on(rig).try_for_each(check);
            assert_fails(result, ErrorKind::Failed, &["at item 201,"]);
        }
    });
}

#[test]
fn an_item_reaches_the_end_although_the_next_blocks_in_any_step() {
    everywhere(|rig| {
        for step in 0..4 {
            let seen = Arc::new(AtomicUsize::new(0));
            let own = seen.clone();
            let make = move |x| {
                until(|| x % 1001 > 0 || own.load(SeqCst) == x);
                Box::new(x)
            };
            let chain = made_in(step, 5000, make).on(rig).filter(|_| true);
            chain.for_each(|x| seen.store(*x + 1, SeqCst)).unwrap();
            assert_eq!(seen.load(SeqCst), 5000);
        }
    });
}

#[test]
fn a_take_after_a_filter_draws_and_calls_what_an_iterator_would() {
    everywhere(|rig| {
        for count in [0, 1, 7, 3000] {
            let (mut source, mut calls) = (0.., 0);
            let thirds = Pipeline::new(&mut source).on(rig).filter(|x| x % 3 == 2).enumerate();
            let taken = thirds.take(count + 5).map(|_| calls += 1).take(count);
            assert_eq!(taken.collect::<Vec<_>>().unwrap().len(), count);
            assert_eq!((calls, source.next()), (count, Some(3 * count)));
        }
        let (still_open, live) = mpsc::channel();
        (0..100).for_each(|x| still_open.send(x).unwrap());
        let odd = Pipeline::new(live).on(rig).filter(|x| x % 2 == 1).take(50);
        assert_eq!(odd.collect::<Vec<_>>().unwrap().len(), 50);
    });
}

#[test]
fn a_search_for_one_item_still_runs_on_all_workers() {
    on(
        |setup| setup.workers > 1,
        |rig| {
            let has_company = AtomicBool::new(false);
            let test = |x| {
                has_company.fetch_or(x == 1, SeqCst);
                until(|| has_company.load(SeqCst));
                x
            };
            let found = Pipeline::new(0..).on(rig).par_map(test).filter(|x| *x == 9).take(1);
            assert_eq!(found.collect::<Vec<_>>().unwrap(), [9]);
        },
    );
}

#[test]
fn closures_that_wait_get_every_worker_however_few_the_cores() {
    in_time("waiting closures", || {
        let workers = thread::available_parallelism().unwrap().get() + 3;
        let (runtime, inside) =
            (Runtime::builder().workers(workers).build().unwrap(), Census::default());
        let wait = |_| {
            let _inside = inside.one();
            until(|| inside.peak() >= workers);
        };
        Pipeline::new(0..100 + workers).on(&runtime).par_map(wait).for_each(drop).unwrap();
    });
}

#[test]
fn spawned_pipelines_whose_sources_fall_silent_hold_no_worker() {
    on(Setup::is_typical, |rig| {
        let silent = [(); 3].map(|()| {
            let (still_open, live) = mpsc::channel();
            (0..50_000).for_each(|x| still_open.send(x).unwrap());
            let (mut output, network) = Pipeline::new(live).on(rig).par_map(|x| x).spawn();
            assert!(output.iter().take(50_000).eq(0..50_000));
            (still_open, output, network)
        });
        rig.assert_usable();
        drop(silent);
    });
}

#[test]
fn a_failed_pipeline_that_waits_for_its_source_says_why() {
    let errors = in_child(&[], || {
        let (is_drawing, began) = (AtomicBool::new(false), Instant::now());
        let silence = std::iter::from_fn(|| {
            is_drawing.store(true, SeqCst);
            sleep(ms(2500));
            eprintln!("the source has ended");
            None
        });
        let parse = |text: &str| (until(|| is_drawing.load(SeqCst)), text.parse::<u8>()).1;
        let result = Pipeline::new(["x"].into_iter().chain(silence)).try_map(parse).for_each(drop);
        assert!(result.is_err() && began.elapsed() >= ms(2500));
    });
    if let Some(errors) = errors {
        let (before, _) = errors.split_once("the source has ended").unwrap();
        assert_eq!(before.matches("at item 1, failed: invalid digit").count(), 1, "{errors}");
    }
}
