//! A failure of one task reaches everyone who depends on it.

use crate::on_every_engine;
use kpn_runtime::ErrorKind;
use kpn_runtime::tasks::{Shared, TaskGraph};
use std::error::Error;
use std::num::ParseIntError;

#[test]
fn a_panic_names_its_task_and_fails_what_follows() {
    on_every_engine(|runtime| {
        let mut graph = TaskGraph::new(runtime);
        let (mut x, mut y) = (Shared::new(1), Shared::new(0));
        graph.submit(&mut x, |x| *x += 1).unwrap();
        let line = line!() + 1;
        graph.submit(&mut x, |x| panic!("cannot take {x}")).unwrap();
        // Whether or not the failure has happened yet, `y` must never seem up to date.
        let _ = graph.submit((&x, &mut y), |(x, y)| *y = *x);
        let errors = [
            y.wait().unwrap_err(),
            y.into_inner().unwrap_err(),
            graph.wait().unwrap_err(),
            graph.submit((), |()| {}).unwrap_err(),
            graph.join().unwrap_err(),
            x.into_inner().unwrap_err(),
        ];
        for error in errors {
            assert_eq!(error.kind(), ErrorKind::Panic, "{error}");
            for part in ["cannot take 2", "task 2", &format!("task_failures.rs:{line}")] {
                assert!(error.to_string().contains(part), "{part} is missing from: {error}");
            }
        }
    });
}

#[test]
fn a_payload_that_is_not_text_is_kept() {
    on_every_engine(|runtime| {
        let mut graph = TaskGraph::new(runtime);
        graph.submit((), |()| std::panic::panic_any(42u8)).unwrap();
        let payload = graph.join().unwrap_err().take_panic().unwrap();
        assert_eq!(payload.downcast_ref(), Some(&42u8));
    });
}

#[test]
fn an_error_becomes_the_source() {
    on_every_engine(|runtime| {
        let mut graph = TaskGraph::new(runtime);
        let text = Shared::new("twelve");
        graph.submit_fallible(&text, |text| text.parse::<u8>().map(drop)).unwrap();
        let error = graph.join().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Failed);
        assert!(error.source().unwrap().is::<ParseIntError>());
    });
}

#[test]
fn a_submitter_that_waits_for_room_learns_of_a_failure() {
    on_every_engine(|runtime| {
        let mut graph = TaskGraph::with_window(runtime, 4);
        let mut x = Shared::new(0);
        let count = |x: &mut i32| *x = if *x < 50 { *x + 1 } else { panic!("enough") };
        let error = (0..60).try_for_each(|_| graph.submit(&mut x, count)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Panic);
    });
}

#[test]
fn a_value_that_a_cancelled_graph_lost_fails_the_next() {
    on_every_engine(|runtime| {
        let (mut cancelled, mut next) = (TaskGraph::new(runtime), TaskGraph::new(runtime));
        let mut x = Shared::new(0);
        cancelled.cancel();
        let refusal = cancelled.submit(&mut x, |x| *x = 1).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::Cancelled);
        assert_eq!(x.wait().unwrap_err().kind(), ErrorKind::Cancelled);
        let outcome = next.submit(&x, |_| panic!("must not run")).and_then(|()| next.join());
        assert_ne!(outcome.unwrap_err().kind(), ErrorKind::Panic);
        assert!(x.into_inner().is_err());
    });
}

#[test]
fn a_value_whose_reader_failed_is_lost_however_many_follow() {
    on_every_engine(|runtime| {
        for followers in [0, 1, 30] {
            let (mut graph, mut next) = (TaskGraph::new(runtime), TaskGraph::new(runtime));
            let (mut x, y) = (Shared::new(0), Shared::new(0));
            graph.submit((&x, &y), |_| panic!("unreadable")).unwrap();
            for _ in 0..followers {
                let _ = graph.submit((&x, &y), |_| {});
            }
            assert_eq!(x.wait().unwrap_err().kind(), ErrorKind::Panic);
            let outcome = next.submit(&y, |_| {}).and_then(|()| next.join());
            assert!(outcome.is_err() && y.into_inner().is_err());
        }
    });
}
