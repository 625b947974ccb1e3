//! Inlets: many senders, one stream.

use crate::A_WHILE;
use crate::common::*;
use kpn_runtime::{ErrorKind, Inlet, SendError, TrySendError, channel, inlet};
use std::thread::{scope, spawn};

#[test]
fn every_token_that_was_accepted_before_a_close_is_delivered_in_its_threads_order() {
    everywhere(|rig| {
        let ((requests, u), (v, mut rx)) = (inlet(3), channel(1));
        let network = rig.spawn(Forward(u, v));
        scope(|scope| {
            let requests = &requests;
            let sent_by =
                |thread| (0..).take_while(|&n| requests.send((thread, n)).is_ok()).count();
            let senders = [0, 1, 2, 3].map(|thread| scope.spawn(move || sent_by(thread)));
            let mut received = [0; 4];
            for (thread, n) in &mut rx {
                assert_eq!(n, received[thread]);
                received[thread] += 1;
                if received.iter().all(|&count| count >= 10) {
                    requests.close();
                }
            }
            assert_eq!(senders.map(|sender| sender.join().unwrap()), received);
        });
        assert!(rx.error().is_none());
        network.join().unwrap();
    });
}

#[test]
fn waiting_senders_get_their_tokens_back_on_a_close_or_when_the_reader_goes() {
    in_time("the senders", || {
        for closes in [true, false] {
            let (requests, mut rx) = inlet(1);
            requests.send(0).unwrap();
            assert_eq!(requests.try_send(1), Err(TrySendError::Full(1)));
            let senders = [1, 2, 3].map(|n| (n, requests.clone()));
            let senders = senders.map(|(n, requests)| spawn(move || requests.send(n)));
            std::thread::sleep(A_WHILE / 4);
            if closes {
                requests.close();
                assert_eq!(Vec::from_iter(&mut rx), [0]);
            } else {
                drop(rx);
            }
            assert_eq!(senders.map(|it| it.join().unwrap()), [1, 2, 3].map(|n| Err(SendError(n))));
            assert_eq!(requests.try_send(4), Err(TrySendError::Disconnected(4)));
        }
    });
}

#[test]
fn a_thread_can_send_everything_and_then_read() {
    everywhere(|rig| {
        let ((requests, u), (v, rx)) = (inlet(1), channel(1));
        let network = rig.spawn(Forward(u, v));
        (0..100).for_each(|n| requests.send(n).unwrap());
        drop(requests);
        assert!(rx.into_iter().eq(0..100));
        network.join().unwrap();
    });
}

#[test]
fn a_quiet_inlet_is_no_deadlock_and_grows_nothing() {
    on(Setup::is_typical, |rig| {
        let ((requests, a), (b, later), (v, mut rx)) = (inlet(1), channel(1), channel(1));
        let network = rig.spawn([LeftFirst(a, later, v), Count(10_000, b)]);
        requests.send(1).unwrap();
        assert!(network.join_timeout(A_WHILE).is_none());
        let stats = network.stats();
        assert!(stats.channels.iter().all(|row| row.growths == 0), "{stats}");
        assert!(stats.channels.iter().any(|row| row.writer == "inlet"), "{stats}");
        assert!(network.picture().dot().contains("\"inlet\""));
        requests.close();
        assert_eq!(rx.recv(), Some(1 + triangle(10_000)));
        network.join().unwrap();
    });
}

#[test]
fn a_sender_that_panics_fails_the_stream_at_its_end_unless_that_is_a_close() {
    for closes in [false, true] {
        let (requests, mut rx) = inlet(4);
        let doomed = requests.clone();
        let panicking = spawn(move || {
            doomed.send(1).unwrap();
            std::panic::resume_unwind(Box::new(()));
        });
        assert!(panicking.join().is_err());
        requests.send(2).unwrap();
        if closes {
            requests.close();
        }
        drop(requests);
        assert_eq!(Vec::from_iter(&mut rx), [1, 2]);
        assert_eq!(rx.error().map(|it| it.kind()), (!closes).then_some(ErrorKind::Panic));
    }
}

#[test]
fn tokens_that_nobody_reads_are_dropped_and_their_drop_may_use_the_inlet() {
    struct Farewell(Option<Inlet<Farewell>>, #[allow(dead_code, reason = "a guard")] Counted);

    impl Drop for Farewell {
        fn drop(&mut self) {
            if let Some(inlet) = self.0.take() {
                assert!(inlet.send(Farewell(None, self.1.clone())).is_err());
                inlet.close();
            }
        }
    }

    in_time("the drops", || {
        let (ledger, (requests, rx)) = (Ledger::default(), inlet(8));
        (0..5).for_each(|n| {
            requests.send(Farewell(Some(requests.clone()), ledger.token(n))).unwrap()
        });
        drop(rx);
        assert_eq!(ledger.alive(), 0);
    });
}
