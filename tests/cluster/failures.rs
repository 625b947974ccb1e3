//! A failure reaches every machine with its cause, and so does the loss of a link.

use crate::common::{Count, Discard, Forward, Total, assert_fails, until};
use crate::machines::{Kept, at_once, free_hosts, on_machines, results, runtime};
use crate::proxy::Link;
use kpn_runtime::cluster::Cluster;
use kpn_runtime::processes::Source;
use kpn_runtime::{Error, ErrorKind, channel, kahn};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::error::Error as _;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

kahn! {
    process Parse(words: Vec<&'static str>, out v) { for word in words { v <- word.parse::<i64>()?; } }
    process Refuse(in u) { for x in u { assert!(x < 1_000, "too large"); } }
}

#[test]
fn no_process_takes_a_failure_for_the_end_of_its_input() {
    let sums = Kept::default();
    let own = sums.clone();
    let outcomes = results(3, move |cluster| {
        let ((a, from_a), (b, from_b)) = (cluster.channel(4), cluster.channel(4));
        cluster.place(2, Parse(vec!["1", "two"], a)).place(0, Total(from_a, b));
        cluster.place(0, own.sink(from_b));
    });
    for outcome in outcomes {
        let error = assert_fails(outcome, ErrorKind::Failed, &["`Parse` on machine 2", "digit"]);
        assert!(error.source().unwrap().to_string().contains("invalid digit"));
    }
    assert_eq!(sums.len(), 0);
}

#[test]
fn a_panic_reaches_machines_that_have_finished() {
    let outcomes = results(3, |cluster| {
        let (sender, receiver) = cluster.channel(usize::MAX);
        cluster.place(0, Count(1_001, sender)).place(1, Refuse(receiver));
    });
    for (machine, outcome) in outcomes.into_iter().enumerate() {
        let error =
            assert_fails(outcome, ErrorKind::Panic, &["`Refuse` on machine 1", "too large"]);
        assert_eq!(error.to_string().starts_with("machine 1 (127.0.0.1:"), machine != 1);
    }
}

#[test]
fn one_handle_cancels_all() {
    let outcomes = on_machines(3, |mut cluster| {
        let ((a, from_a), (output, mut tokens)) = (cluster.channel(4), channel(4));
        cluster.place(0, Count(i64::MAX, a)).place(1, Forward(from_a, output));
        let network = cluster.spawn(&runtime()).unwrap();
        if tokens.recv().is_some() {
            assert!(network.join_timeout(Duration::from_millis(5)).is_none());
            network.cancel();
        }
        network.join()
    });
    outcomes.into_iter().for_each(|it| drop(assert_fails(it, ErrorKind::Cancelled, &[])));
}

fn assert_refused<T>(token: T, kind: ErrorKind, reason: &str)
where
    T: Serialize + DeserializeOwned + Clone + Send + Sync + 'static,
{
    let outcomes = results(2, move |cluster| {
        let (sender, receiver) = cluster.channel(4);
        cluster.place(0, Source([token.clone()], sender)).place(1, Discard(receiver));
    });
    for outcome in outcomes {
        let words = ["channel 0 of `", "failures.rs:", "from machine 0 to machine 1", reason];
        assert_fails(outcome, kind, &words);
    }
}

#[test]
fn a_token_that_cannot_cross_fails_the_run_and_names_the_channel() {
    fn refuse<S: serde::Serializer>(_: &u8, _: S) -> Result<S::Ok, S::Error> {
        Err(serde::ser::Error::custom("not for export"))
    }
    fn explode<'de, D: serde::Deserializer<'de>>(_: D) -> Result<u8, D::Error> {
        panic!("it blew up")
    }
    #[derive(Clone, Serialize, Deserialize)]
    struct Unsendable(#[serde(serialize_with = "refuse")] u8);
    #[derive(Clone, Serialize, Deserialize)]
    struct Explosive(#[serde(deserialize_with = "explode")] u8);
    #[derive(Clone, Serialize, Deserialize)]
    #[serde(untagged)]
    enum Ambiguous {
        Wide(u64),
        Narrow(u8),
    }

    assert_refused(Unsendable(0), ErrorKind::Failed, "not for export");
    assert_refused(Explosive(0), ErrorKind::Panic, "it blew up");
    assert_refused(Ambiguous::Narrow(1), ErrorKind::Failed, "another value");
}

/// Three machines, of which 1 reaches 0 by this link and counts to it. `meanwhile` is called on
/// machine 0. Gives the results, and the tokens that came.
fn over_link(
    link: Link,
    to: i64,
    silence: Duration,
    meanwhile: fn(&Link, &Kept<i64>),
) -> (Vec<Result<(), Error>>, Vec<i64>) {
    let (hosts, kept) = (free_hosts(3), Kept::default());
    let ((link, detour), own) = (link.to(&hosts[0]), kept.clone());
    let outcomes = at_once(3, move |index| {
        let first = if index == 1 { &detour } else { &hosts[0] };
        let mut cluster = Cluster::new([first, &hosts[1], &hosts[2]], index)?;
        let (sender, receiver) = cluster.channel(64);
        cluster.silence_timeout(silence).place(1, Count(to, sender)).place(0, own.sink(receiver));
        let network = cluster.spawn(&runtime())?;
        if index == 0 {
            meanwhile(&link, &own);
        }
        network.join()
    });
    (outcomes, kept.take())
}

const PATIENT: Duration = Duration::from_secs(60);

#[test]
fn a_slow_link_changes_nothing() {
    let link = Link::slow(997, Duration::from_millis(2));
    let (outcomes, tokens) = over_link(link, 30_000, PATIENT, |_, _| ());
    outcomes.into_iter().for_each(Result::unwrap);
    assert!(tokens.into_iter().eq(0..30_000));
}

#[test]
fn a_link_that_is_cut_within_any_message_disconnects_all() {
    for bytes in (0..12).map(|step| 5_000 + 1_013 * step * step) {
        let (outcomes, tokens) = over_link(Link::cut_after(bytes), i64::MAX, PATIENT, |_, _| ());
        for outcome in outcomes {
            assert_fails(outcome, ErrorKind::Disconnected, &["(127.0.0.1:", "was lost"]);
        }
        assert!(tokens.iter().copied().eq(0..tokens.len() as i64));
    }
}

#[test]
fn a_link_that_falls_silent_disconnects_all() {
    let (outcomes, _) = over_link(Link::sound(), i64::MAX, Duration::from_secs(2), |link, kept| {
        until(|| kept.len() > 100);
        link.is_silent.store(true, SeqCst);
    });
    for outcome in outcomes {
        assert_fails(outcome, ErrorKind::Disconnected, &["was lost: it fell silent"]);
    }
}

#[test]
fn a_machine_with_nothing_to_say_is_not_silent() {
    kahn! {
        /// It keeps its machine's only worker.
        #[exclusive]
        process Ponder(out v) { std::thread::sleep(Duration::from_secs(3)); v <- 1; }
    }

    // Machine 1 must keep to the time-out of machine 2, which the coordinator does not speak for.
    let outcomes = results(3, |cluster| {
        cluster.silence_timeout(if cluster.index() == 2 {
            Duration::from_secs(2)
        } else {
            PATIENT
        });
        let (sender, receiver) = cluster.channel(1);
        cluster.place(1, Ponder(sender)).place(2, Discard(receiver));
    });
    outcomes.into_iter().for_each(Result::unwrap);
}

#[test]
fn nor_is_one_that_is_slow_to_convert_its_tokens() {
    #[derive(Clone, Serialize, Deserialize)]
    #[serde(from = "u8")]
    struct Slow(u8);
    impl From<u8> for Slow {
        fn from(byte: u8) -> Self {
            std::thread::sleep(Duration::from_secs(3));
            Slow(byte)
        }
    }
    let outcomes = results(2, |cluster| {
        let (sender, receiver) = cluster.silence_timeout(Duration::from_secs(2)).channel(1);
        let sink = kpn_runtime::processes::ForEach(|it: Slow| assert_eq!(it.0, 7), receiver);
        cluster.place(0, Source([Slow(7)], sender)).place(1, sink);
    });
    outcomes.into_iter().for_each(Result::unwrap);
}

/// The other machines may have been told already that this one has finished.
#[test]
fn the_handle_refuses_what_would_concern_one_machine_alone() {
    on_machines(2, |cluster| {
        let (network, (sender, mut receiver)) = (cluster.spawn(&runtime()).unwrap(), channel(1));
        assert_fails(network.add(Count(1, sender)), ErrorKind::Wiring, &["spans machines"]);
        assert!(receiver.recv().is_none() && receiver.error().is_some());
        #[cfg(feature = "snapshot")]
        assert_fails(
            network.snapshot().map(drop),
            ErrorKind::Snapshot,
            &["`Cluster::run_durable`"],
        );
        network.join().unwrap();
    });
}
