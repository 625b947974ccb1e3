//! The failure is the first in the order of the stream, and says where it was.

use crate::common::*;
use crate::{ms, quietly};
use kpn_runtime::processes::{Feed, Fold};
use kpn_runtime::{ErrorKind, Pipeline, channel, kahn};
use std::error::Error;
use std::io::BufRead;
use std::num::ParseIntError;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Mutex, mpsc};
use std::thread::sleep;

#[test]
fn an_error_names_the_step_its_line_and_the_item_and_keeps_its_source() {
    everywhere(|rig| {
        let (mut seen, lines) = (Vec::new(), "1\n#\n2\n\n4\nx\n".as_bytes().lines());
        let numbers = Pipeline::try_new(lines).on(rig).filter(|line| line != "#");
        let (numbers, line) = (numbers.try_par_map(|line| line.parse::<i32>()), line!());
        let error = numbers.for_each(|x| seen.push(x)).unwrap_err();
        let cause = "".parse::<i32>().unwrap_err();
        let expected =
            format!("step `try_par_map` ({}:{line}), at item 3, failed: {cause}", file!());
        assert_eq!((error.to_string(), seen), (expected, vec![1, 2]));
        assert_eq!(error.source().unwrap().downcast_ref::<ParseIntError>(), Some(&cause));
    });
}

#[test]
fn a_slow_failure_comes_before_a_quick_one_further_on() {
    everywhere(|rig| {
        let check = |x| match x {
            2 => (sleep(ms(30)), Err("slow")).1,
            3 => quietly("quick"),
            _ => Ok(x),
        };
        let result = Pipeline::new(0..).on(rig).try_par_map(check).for_each(drop);
        assert_fails(result, ErrorKind::Failed, &["at item 3,", "slow"]);
    });
}

#[test]
fn a_panic_keeps_its_payload_even_in_the_last_closure() {
    everywhere(|rig| {
        let result = Pipeline::new(0..).on(rig).for_each(|x| {
            if x == 4 {
                quietly("planned")
            }
        });
        let error = assert_fails(result, ErrorKind::Panic, &["`for_each`", "at item 5,"]);
        assert_eq!(error.take_panic().unwrap().downcast_ref(), Some(&"planned"));
    });
}

kahn! {
    process Picky(in u, out v) { for x in u { v <- x; if x == 99 { "x".parse::<i64>()?; } } }
    process Late(in u, out v) {
        reconfigure { channel c[1]; Take(1, c, v); Afterthought(u, c); }
    }
    #[drain]
    process Afterthought(in u, out v) { for x in u { v <- x; } "late".parse::<i64>()?; }
}

#[test]
fn a_process_that_fails_has_what_it_sent_delivered() {
    everywhere(|rig| {
        let mut seen = Vec::new();
        let slowly = |x| (sleep(ms(1) / 10), x).1;
        let result =
            Pipeline::new(0..).on(rig).through(Picky).map(slowly).for_each(|x| seen.push(x));
        let error = assert_fails(result, ErrorKind::Failed, &["step `through`", "`Picky`"]);
        assert!(error.source().unwrap().is::<ParseIntError>() && seen.into_iter().eq(0..100));
        assert_fails(
            Pipeline::new(0..9).on(rig).through(Late).for_each(drop),
            ErrorKind::Failed,
            &[],
        );
    });
}

#[test]
fn a_process_does_not_take_a_failure_for_the_end_of_its_input() {
    everywhere(|rig| {
        let numbers = Pipeline::try_new([Ok(1), Ok(2), Err("third")]).on(rig);
        let result =
            numbers.through(|u, v| Fold(0, |a, b| a + b, u, v)).for_each(|sum| panic!("{sum}"));
        let error = assert_fails(result, ErrorKind::Failed, &["third"]);
        assert!(error.to_string().starts_with("step `try_new`"));
    });
}

#[test]
fn a_spawned_pipeline_fails_or_is_cancelled_without_its_blocked_source() {
    on(Setup::is_typical, |rig| {
        let ((items, source), (_silent, never)) = (mpsc::channel(), mpsc::channel::<i64>());
        (0..1000).for_each(|x| items.send(x).unwrap());
        let fold = |_: &mut (), x| {
            if x == 999 {
                quietly("last")
            }
        };
        let (output, network) =
            Pipeline::new(source).on(rig).fold_by_key(|x| x % 7, || (), fold).spawn();
        assert_eq!(output.into_iter().count(), 0);
        assert_fails(network.join(), ErrorKind::Panic, &["at item 1000,"]);

        let (mut output, network) = Pipeline::new(never).on(rig).through(Forward).spawn();
        network.cancel();
        assert_fails(network.join(), ErrorKind::Cancelled, &[]);
        assert!(output.recv().is_none() && output.error().is_some());
    });
}

#[test]
fn an_item_that_panics_when_it_is_dropped_is_no_success() {
    struct Bomb(i32);
    impl Drop for Bomb {
        fn drop(&mut self) {
            if self.0 == 50 {
                quietly("a bomb");
            }
        }
    }
    everywhere(|rig| {
        let result = Pipeline::new((0..100).map(Bomb)).on(rig).filter(|_| false).for_each(drop);
        assert_fails(result, ErrorKind::Panic, &["`filter`", "at item 51,"]);
        rig.assert_usable();
    });
}

#[test]
fn a_receiver_whose_stream_fails_is_not_an_iterator_that_ends() {
    on(Setup::is_typical, |rig| {
        let failing = || {
            Pipeline::new(0..)
                .on(rig)
                .try_map(|x| if x < 5 { Ok(x) } else { Err("sixth") })
                .spawn()
                .0
        };
        let chains = [
            Pipeline::new(failing()),
            Pipeline::new(failing().into_iter().inspect(|_| ())),
            Pipeline::new([failing(), failing()]).flat_map(|stream| stream),
        ];
        for chain in chains {
            let mut seen = Vec::new();
            assert_fails(chain.on(rig).for_each(|x| seen.push(x)), ErrorKind::Failed, &["sixth"]);
            assert_eq!(seen, [0, 1, 2, 3, 4]);
        }
        let (mut borrowed, mut seen) = (failing(), 0);
        let past_the_end = Pipeline::new(borrowed.iter().chain(100..)).on(rig).take(9);
        assert_fails(past_the_end.for_each(|_| seen += 1), ErrorKind::Failed, &["sixth"]);
        assert_eq!(seen, 5);
        let (v, _kept) = channel(8);
        assert_fails(rig.run(Feed(failing(), v)), ErrorKind::Failed, &["sixth"]);
        // A closure that reads one itself has the choice.
        let tolerant = Pipeline::new(0..2).on(rig).flat_map(|_| Vec::from_iter(failing()));
        assert_eq!(tolerant.collect::<Vec<_>>().unwrap().len(), 10);
    });
}

#[test]
fn a_sender_in_a_closure_fails_with_the_pipeline_and_ends_with_its_success() {
    everywhere(|rig| {
        for (round, faulty) in (0..120).zip((0..4).cycle()) {
            let check =
                move |step| move |x| if step == faulty && x == 5 { Err("planned") } else { Ok(x) };
            let (tx, mut rx) = channel(usize::MAX);
            let tx = Mutex::new(tx);
            let tap = move |x| {
                tx.lock().unwrap().send(x).map_err(|_| "unread").and_then(|()| check(2)(x))
            };
            let chain = Pipeline::try_new((0..).map(check(1))).on(rig);
            let chain = if round % 8 < 4 { chain.try_map(tap) } else { chain.try_par_map(tap) };
            let result = chain
                .filter(|_| true)
                .take(if faulty == 0 { 50 } else { usize::MAX })
                .try_for_each(|x| check(3)(x).map(drop));
            rx.iter().for_each(drop);
            assert_eq!(
                (result.is_err(), rx.error().is_some()),
                (faulty > 0, faulty > 0),
                "round {round}"
            );
        }
    });
}

#[test]
fn a_sender_in_an_item_behind_a_failure_fails_too() {
    on(
        |setup| setup.workers > 1,
        |rig| {
            let ((reply, mut replies), is_drawn) = (channel::<u8>(1), AtomicBool::new(false));
            let requests = [None, None, Some(reply)].into_iter().enumerate();
            let check = |(number, _)| {
                until(|| number == 0 || is_drawn.load(SeqCst));
                if number == 0 { Ok(()) } else { Err("planned") }
            };
            let requests = requests.inspect(|it| is_drawn.store(it.0 == 2, SeqCst));
            // The first item is held here, so the failure is not yet the pipeline's result.
            let result =
                Pipeline::new(requests).on(rig).try_map(check).for_each(|()| _ = replies.recv());
            assert_fails(result, ErrorKind::Failed, &["planned"]);
            assert!(replies.error().is_some());
        },
    );
}

#[test]
fn a_process_sees_no_end_of_an_input_that_a_take_has_cut_short() {
    everywhere(|rig| {
        let ((totals, mut seen), mut kept) = (channel(1), None);
        let summed = Pipeline::new(1..).on(rig).through(|u, v: kpn_runtime::Sender<i64>| {
            kept = Some(v);
            Fold(0, |a, b: i64| a + b, u, totals)
        });
        summed.take(0).for_each(drop).unwrap();
        assert!(seen.recv().is_none() && seen.error().is_some());
    });
}

#[test]
fn a_failure_does_not_wait_for_a_sender_that_its_process_was_not_given() {
    on(Setup::is_typical, |rig| {
        let mut kept = None;
        let items = Pipeline::new(0..9).on(rig).through(|u, mut v| {
            v.send(1).unwrap();
            kept = Some(v);
            kpn_runtime::processes::ForEach(drop, u)
        });
        let result = items.try_for_each(|_| (sleep(ms(10)), Err("enough")).1);
        assert_fails(result, ErrorKind::Failed, &["enough"]);
    });
}
