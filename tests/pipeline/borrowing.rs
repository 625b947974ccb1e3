//! A pipeline returns only when nothing that it borrows is in use. The sanitizers run this file too.

use crate::common::*;
use crate::{ms, quietly};
use kpn_runtime::{ErrorKind, Pipeline};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicIsize, Ordering::SeqCst};
use std::thread::sleep;

/// An item that borrows a count on the heap, and uses it when it is dropped.
struct Borrower<'a>(&'a AtomicIsize, usize);

impl<'a> Borrower<'a> {
    fn new(live: &'a AtomicIsize, value: usize) -> Self {
        live.fetch_add(1, SeqCst);
        Borrower(live, value)
    }
}

impl Drop for Borrower<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, SeqCst);
    }
}

/// An endless chain with every kind of step, whose items and closures all borrow. The step with
/// that number panics at item 300.
fn chain<'a>(rig: &Rig, live: &'a AtomicIsize, faulty: usize) -> Pipeline<'a, Borrower<'a>> {
    let step = |number| {
        let held = Borrower::new(live, number);
        move |item: Borrower<'a>| {
            let held = &held;
            if held.1 == faulty && item.1 == 300 { quietly("planned") } else { item }
        }
    };
    Pipeline::new((0..).map(move |x| Borrower::new(live, x)).map(step(1)))
        .on(rig)
        .map(step(2))
        .par_map(step(3))
        .chunks(7)
        .flat_map(|chunk| chunk)
        .par_map_init(move || Borrower::new(live, 0), |_, item| item)
        .map(step(4))
}

#[test]
fn every_item_and_closure_is_dropped_however_the_pipeline_ends() {
    everywhere(|rig| {
        for way in 0..9 {
            let live = Box::new(AtomicIsize::new(0));
            let chain = chain(rig, &live, way);
            match way {
                0 => assert_eq!(
                    chain.filter(|_| true).take(500).collect::<Vec<_>>().unwrap().len(),
                    500
                ),
                1..=4 => _ = assert_fails(chain.for_each(drop), ErrorKind::Panic, &["planned"]),
                5 => {
                    _ = chain
                        .try_for_each(|it| if it.1 < 300 { Ok(()) } else { Err("enough") })
                        .unwrap_err()
                }
                6 => assert!(
                    chain
                        .map(|it| (it.1 < 300).then_some(it))
                        .collect::<Option<Vec<_>>>()
                        .unwrap()
                        .is_none()
                ),
                7 => {
                    let fold = |kept: &mut Vec<_>, it: Borrower<'_>| kept.push(it.1);
                    let keyed = chain.take(500).fold_by_key(|it| it.1 % 9, Vec::new, fold);
                    assert_eq!(keyed.collect::<Vec<_>>().unwrap().len(), 9);
                }
                _ => drop(chain),
            }
            assert_eq!(live.load(SeqCst), 0, "way {way}");
        }
    });
}

#[test]
fn a_panic_that_unwinds_out_of_the_call_waits_too() {
    struct Fussy;
    impl<T> FromIterator<T> for Fussy {
        fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
            items.into_iter().take(300).for_each(drop);
            quietly("planned")
        }
    }
    everywhere(|rig| {
        let live = Box::new(AtomicIsize::new(0));
        assert!(
            catch_unwind(AssertUnwindSafe(|| chain(rig, &live, 0).collect::<Fussy>())).is_err()
        );
        assert_eq!(live.load(SeqCst), 0);
    });
}

#[test]
fn a_pipeline_that_is_forgotten_has_started_nothing() {
    everywhere(|rig| {
        let is_drawn = AtomicBool::new(false);
        let pipeline = Pipeline::new((0..9).inspect(|_| is_drawn.store(true, SeqCst))).on(rig);
        let pipeline = std::mem::ManuallyDrop::new(pipeline.par_map(|x| x));
        sleep(ms(20));
        assert!(!is_drawn.load(SeqCst));
        drop(std::mem::ManuallyDrop::into_inner(pipeline));
    });
}

/// Longer than a `join` waits for a process that is stuck.
fn stall(is_inside: &AtomicBool, text: &str) {
    is_inside.store(true, SeqCst);
    sleep(ms(400));
    assert_eq!(text, "borrowed");
    is_inside.store(false, SeqCst);
}

#[test]
fn it_waits_for_a_stalled_closure_or_source_after_a_failure() {
    on(
        |setup| setup.workers == 2,
        |rig| {
            for is_in_source in [false, true] {
                let (is_inside, text) = (AtomicBool::new(false), String::from("borrowed"));
                let pause = |x: &i32, here: bool| {
                    if *x == 1 && here == is_in_source {
                        stall(&is_inside, &text);
                    }
                };
                let result = Pipeline::new((0..).inspect(|x| pause(x, true)))
                    .on(rig)
                    .par_map(|x| (pause(&x, false), x).1)
                    .try_for_each(|_| {
                        until(|| is_inside.load(SeqCst));
                        Err("enough")
                    });
                assert_fails(result, ErrorKind::Failed, &["at item 1,"]);
                assert!(!is_inside.load(SeqCst));
            }
        },
    );
}

#[test]
fn items_may_be_mutable_borrows_and_the_last_closure_need_not_be_send() {
    everywhere(|rig| {
        let (mut table, rows) = (vec![1_u64; 10_000], std::rc::Rc::new(std::cell::Cell::new(0)));
        let double = |row: &mut [u64]| row.iter_mut().for_each(|x| *x *= 2);
        Pipeline::new(table.chunks_mut(100))
            .on(rig)
            .par_map(double)
            .for_each(|()| rows.set(rows.get() + 1))
            .unwrap();
        assert_eq!((rows.get(), table.iter().sum::<u64>()), (100, 20_000));
    });
}
