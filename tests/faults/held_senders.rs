//! The stream of a `Sender` that a process holds as a value fails with the process's network.

use crate::common::*;
use kpn_runtime::processes::{ForEach, Map};
use kpn_runtime::{Engine, ErrorKind, Process, Receiver, Runtime, Sender, channel, kahn};
use std::error::Error;
use std::num::ParseIntError;
use std::sync::{Arc, Mutex};

kahn! {
    process Faulty(out v) { v <- ..0..3; v <- "three".parse::<i64>()?; }
    #[exclusive]
    process Exclusive(mut tx: Sender<i64>, in u) { for x in u { tx.send(x)?; } }
    #[blocking]
    process Blocking(mut tx: Sender<i64>, in u) { for x in u { tx.send(x)?; } }
    #[exclusive]
    process Failing(mut tx: Sender<i64>) { tx.send(1)?; tx.send("two".parse()?)?; }
    #[exclusive]
    process Careful(tx: Sender<i64>) {
        let parse = |text: &str| -> Result<i64, Box<dyn Error + Send + Sync>> { Ok(text.parse()?) };
        assert!(parse("two").is_err());
        drop(tx);
    }
    #[exclusive]
    process Deaf(in requests: Sender<i64>, in first) { let _ <- first; for _ in requests {} }
}

type Holder = fn(Sender<i64>, Receiver<i64>) -> Process;
const HOLDERS: [Holder; 3] =
    [Exclusive, Blocking, |mut tx, u| ForEach(move |x| tx.send(x).unwrap(), u)];

#[track_caller]
fn assert_failed_to_parse(mut rx: Receiver<i64>) {
    rx.iter().for_each(drop);
    let error = rx.error().expect("the stream ended");
    assert!(error.kind() == ErrorKind::Failed && error.source().unwrap().is::<ParseIntError>());
}

#[test]
fn when_another_process_fails() {
    everywhere(|rig| {
        for holder in HOLDERS {
            let ((v, u), (tx, rx)) = (channel(16), channel(16));
            rig.run([Faulty(v), holder(tx, u)]).unwrap_err();
            assert_failed_to_parse(rx);
        }
        let ((v, u), (tx, rx), (out, _kept)) = (channel(16), channel(16), channel(16));
        let tx = Arc::new(Mutex::new(tx));
        rig.run([Faulty(v), Map(move |x| tx.lock().map(|_| x).unwrap(), u, out)]).unwrap_err();
        assert_failed_to_parse(rx);
    });
}

#[test]
fn when_the_holder_itself_fails() {
    everywhere(|rig| {
        let (tx, rx) = channel(16);
        rig.run(Failing(tx)).unwrap_err();
        assert_failed_to_parse(rx);
    });
}

#[test]
fn when_the_network_is_cancelled() {
    everywhere(|rig| {
        for holder in HOLDERS {
            let ((_silent, u), (tx, mut rx)) = (channel(1), channel(1));
            rig.spawn(holder(tx, u)).cancel();
            assert_eq!((rx.recv(), rx.error().unwrap().kind()), (None, ErrorKind::Cancelled));
        }
    });
}

#[test]
fn when_it_is_a_token_that_is_never_read() {
    everywhere(|rig| {
        let ((mut requests, u), (_silent, first), (tx, mut rx)) =
            (channel(1), channel(1), channel(1));
        requests.send(tx).unwrap();
        rig.spawn(Deaf(u, first)).cancel();
        assert_eq!((rx.recv(), rx.error().unwrap().kind()), (None, ErrorKind::Cancelled));
    });
}

#[test]
fn it_ends_as_usual_in_a_network_that_succeeds_after_one_that_failed() {
    everywhere(|rig| {
        for _ in 0..10 {
            rig.run(Failing(channel(1).0)).unwrap_err();
            let (tx, mut rx) = channel(1);
            rig.run(Careful(tx)).unwrap();
            assert!(rx.recv().is_none() && rx.error().is_none());
            for holder in HOLDERS {
                let ((v, u), (tx, mut rx)) = (channel(16), channel(16));
                rig.run([Count(3, v), holder(tx, u)]).unwrap();
                assert!(rx.iter().eq(0..3) && rx.error().is_none());
            }
        }
    });
}

#[test]
fn a_network_that_runs_while_another_fails_has_its_own_endings() {
    struct RunsOnDrop(Arc<Runtime>, Sender<bool>);
    impl Drop for RunsOnDrop {
        fn drop(&mut self) {
            let (tx, mut rx) = channel(1);
            self.0.run(Careful(tx)).unwrap();
            self.1.send(rx.recv().is_none() && rx.error().is_none()).unwrap();
        }
    }
    kahn! {
        #[exclusive]
        process Outer(panics: bool, tx: Sender<i64>, runs: RunsOnDrop) {
            let _held = tx;
            let _runs = runs;
            if panics { std::panic::resume_unwind(Box::new("planned")); }
            "two".parse::<i64>()?;
        }
    }
    everywhere(|rig| {
        for panics in [false, true] {
            let ((tx, mut rx), (report, mut has_ended)) = (channel(1), channel(1));
            let inner = Arc::new(Setup::new(Engine::Sequential, 0).build().runtime);
            rig.run(Outer(panics, tx, RunsOnDrop(inner, report))).unwrap_err();
            assert_eq!((has_ended.recv(), rx.recv()), (Some(true), None));
            assert!(rx.error().is_some());
        }
    });
}
