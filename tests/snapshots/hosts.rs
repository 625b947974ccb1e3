//! The host's ends, across a snapshot.

use crate::common::{assert_fails, everywhere};
use crate::harness::stop;
use kpn_runtime::processes::Source;
use kpn_runtime::processes::durable::{Delay, Map};
use kpn_runtime::{ErrorKind, Process, Receiver, Sender, channel, kahn};

fn double(u: Receiver<String>, v: Sender<String>) -> Process {
    Map(|text: String| text.repeat(2), u, v)
}

fn words(range: std::ops::Range<u64>) -> impl Iterator<Item = String> {
    range.map(|n| n.to_string())
}

#[test]
fn what_is_sent_before_resume_is_the_start_of_the_same_stream() {
    everywhere(|rig| {
        let ((mut tx, u), (v, mut rx)) = (channel(99), channel(1));
        let network = rig.spawn(double(u, v));
        tx.send_all(words(0..20)).unwrap();
        assert_eq!(rx.iter().take(5).count(), 5);
        let snapshot = stop(&network);
        for early in [0, 2, 10, 20, 25] {
            let ((mut tx, u), (v, rx)) = (channel(99), channel(1));
            tx.send_all(words(0..early)).unwrap();
            let network = rig.resume(&snapshot, double(u, v)).unwrap();
            assert_eq!(tx.position(), early.max(20));
            tx.send_all(words(tx.position()..30)).unwrap();
            assert_eq!(tx.position(), 30);
            drop(tx);
            assert!(rx.into_iter().eq(words(5..30).map(|it| it.repeat(2))));
            network.join().unwrap();
        }
    });
}

#[test]
fn a_network_that_has_ended_keeps_its_unread_output() {
    everywhere(|rig| {
        let ((mut tx, u), (v, mut rx)) = (channel(9), channel(9));
        tx.send_all(words(0..3)).unwrap();
        drop(tx);
        let network = rig.spawn(double(u, v));
        network.join().unwrap();
        assert_eq!(rx.recv().unwrap(), "00");
        let early = network.snapshot().unwrap();
        assert_eq!(rx.into_iter().count(), 2);
        for (snapshot, rest) in [(early, &["11", "22"][..]), (network.snapshot().unwrap(), &[])] {
            let ((mut tx, u), (v, mut rx)) = (channel(9), channel(9));
            rig.resume(&snapshot, double(u, v)).unwrap().join().unwrap();
            assert_eq!((tx.position(), rx.position()), (3, 3 - rest.len() as u64));
            assert!(tx.send(String::new()).is_err());
            assert_eq!(Vec::from_iter(&mut rx), rest);
            assert!(rx.error().is_none());
        }
    });
}

#[test]
fn a_receiver_that_was_dropped_does_not_pass_for_an_ended_stream() {
    everywhere(|rig| {
        let ((_tx, u), (v, rx)) = (channel(1), channel(1));
        let network = rig.spawn(double(u, v));
        drop(rx);
        let ((_tx, u), (v, mut rx)) = (channel(1), channel(1));
        rig.resume(&stop(&network), double(u, v)).unwrap().join().unwrap();
        assert_eq!(rx.recv(), None);
        assert_fails(Err(rx.error().unwrap()), ErrorKind::Snapshot, &["had been dropped"]);
    });
}

#[test]
fn what_was_added_is_given_again() {
    everywhere(|rig| {
        let ((mut tx, u), (v, mut middle), (w, mut rx)) = (channel(9), channel(1), channel(1));
        let network = rig.spawn(double(u, v));
        tx.send_all(words(0..6)).unwrap();
        assert_eq!(middle.recv().unwrap(), "00");
        network.add(Delay("first".to_owned(), middle, w)).unwrap();
        assert!(rx.iter().take(2).eq(["first", "11"]));
        drop(tx);
        let snapshot = stop(&network);

        let ((_tx, u), (v, _rx)) = (channel(1), channel(1));
        let partial = rig.resume(&snapshot, double(u, v)).map(drop);
        assert_fails(partial, ErrorKind::Snapshot, &["process 2 was `Delay`, and is now missing"]);
        let ((_tx, u), (v, middle), (w, rx)) = (channel(1), channel(1), channel(1));
        let network =
            rig.resume(&snapshot, [double(u, v), Delay(String::new(), middle, w)]).unwrap();
        assert!(rx.into_iter().eq(["22", "33", "44", "55"]));
        network.join().unwrap();
    });
}

#[test]
fn a_process_that_has_ended_need_not_be_durable() {
    everywhere(|rig| {
        let build = || {
            let ((a, u), (v, rx)) = (channel(9), channel(1));
            ([Source(Vec::from_iter(words(0..5)), a), double(u, v)], rx)
        };
        let (processes, mut rx) = build();
        let network = rig.spawn(processes);
        assert_eq!(rx.recv().unwrap(), "00");
        rig.until(&network, || network.snapshot().is_ok());
        let (processes, rx) = build();
        let _network = rig.resume(&stop(&network), processes).unwrap();
        assert!(rx.into_iter().eq(["11", "22", "33", "44"]));
    });
}

#[test]
fn a_channel_that_has_grown_keeps_its_tokens() {
    kahn! {
        #[durable]
        process Loop(out back, in again, out v) {
            for n in 0..5000 { back <- n; }
            for _ in 0..5000 { v <- again; }
        }
    }
    everywhere(|rig| {
        let build = || {
            let ((back, again), (v, rx)) = (channel(1), channel(1));
            (Loop(back, again, v), rx)
        };
        let (process, mut rx) = build();
        let network = rig.spawn(process);
        assert_eq!(rx.recv(), Some(0));
        let (process, rx) = build();
        let _network = rig.resume(&stop(&network), process).unwrap();
        assert!(rx.into_iter().eq(1..5000));
    });
}

#[test]
fn a_channel_to_another_network_is_refused() {
    everywhere(|rig| {
        let ((_tx, u), (v, middle), (w, _rx)) = (channel(1), channel(1), channel(1));
        for network in [rig.spawn(double(u, v)), rig.spawn(double(middle, w))] {
            assert_fails(network.snapshot().map(drop), ErrorKind::Snapshot, &["another network"]);
        }
    });
}

#[test]
fn what_enters_an_inlet_before_or_during_a_resumption_follows_the_saved_tokens() {
    everywhere(|rig| {
        for (sent, received) in [(20, 5), (3, 3)] {
            let ((requests, u), (v, mut rx)) = (kpn_runtime::inlet(99), channel(1));
            let network = rig.spawn(double(u, v));
            words(0..sent).for_each(|word| requests.send(word).unwrap());
            assert_eq!(rx.iter().take(received).count(), received);
            let snapshot = stop(&network);
            for (early, late) in [(0, 50), (2, 50), (30, 50), (30, 0)] {
                let ((requests, u), (v, rx)) = (kpn_runtime::inlet(30), channel(1));
                let (middle, end) = (sent + early, sent + early + late);
                words(sent..middle).for_each(|word| requests.send(word).unwrap());
                let sender = std::thread::spawn(move || {
                    words(middle..end).for_each(|word| requests.send(word).unwrap());
                });
                crate::common::until(|| late > 0 || sender.is_finished());
                let network = rig.resume(&snapshot, double(u, v)).unwrap();
                assert!(rx.into_iter().eq(words(received as u64..end).map(|it| it.repeat(2))));
                network.join().unwrap();
            }
        }
    });
}

#[test]
fn a_job_does_not_require_an_inlet_to_know_its_position() {
    crate::common::in_time("the job", || {
        let folder = tempfile::tempdir().unwrap();
        let (path, every) = (folder.path().join("job"), std::time::Duration::from_millis(1));
        for run in 0..2 {
            let ((requests, u), (v, mut rx)) = (kpn_runtime::inlet(9), channel(9));
            let network =
                crate::harness::runtime().spawn_durable(&path, every, double(u, v)).unwrap();
            assert_eq!(rx.position(), run);
            requests.send(run.to_string()).unwrap();
            assert_eq!(rx.recv(), Some(run.to_string().repeat(2)));
            if run == 0 {
                let snapshot = stop(&network);
                network.join().unwrap_err();
                snapshot.save(&path).unwrap();
            } else {
                requests.close();
                network.join().unwrap();
            }
        }
    });
}
