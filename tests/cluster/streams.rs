//! What crosses between machines, and how much of it at a time.

use crate::common::{Count, Discard, Forward, Setup, Total, triangle, until};
use crate::machines::{Kept, on_machines, results, runtime, stream};
use kpn_runtime::processes::Source;
use kpn_runtime::{channel, kahn};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

fn across<T>(tokens: Vec<T>) -> Vec<T>
where
    T: Serialize + DeserializeOwned + Clone + Send + Sync + 'static,
{
    stream(2, 1, move |cluster| {
        let (sender, receiver) = cluster.channel(4);
        cluster.place(0, Source(tokens.clone(), sender));
        receiver
    })
}

#[test]
fn a_chain_gives_the_same_stream_on_every_engine() {
    for setup in Setup::selected(|_| true) {
        let kept = Kept::default();
        let own = kept.clone();
        on_machines(3, move |mut cluster| {
            let (sender, mut receiver) = cluster.channel(1);
            cluster.place(0, Count(5_000, sender));
            for (machine, capacity) in [(1, 0), (1, 7), (2, usize::MAX), (3, 100)] {
                let (sender, next) = cluster.channel(capacity);
                cluster.place(machine, Forward(std::mem::replace(&mut receiver, next), sender));
            }
            cluster.place(2, own.sink(receiver));
            cluster.run(&setup.build()).unwrap();
        });
        assert!(kept.take().into_iter().eq(0..5_000), "{setup}");
    }
}

#[test]
fn tokens_arrive_exactly() {
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    #[serde(untagged)]
    enum Loose {
        Number(i64),
        Record {
            name: String,
            #[serde(flatten)]
            rest: HashMap<String, u8>,
        },
    }

    let options = vec![None, Some(None), Some(Some(i128::MIN))];
    assert_eq!(across(options.clone()), options);
    let rest = ('a'..='z').map(|letter| (letter.to_string(), letter as u8)).collect();
    let loose = vec![Loose::Number(-1), Loose::Record { name: "é".into(), rest }];
    assert_eq!(across(loose.clone()), loose);
    let json = vec![serde_json::json!({"a": [1, null, 2.5, {"b": "c"}]})];
    assert_eq!(across(json.clone()), json);
    let bits = [0x7ff8_0000_dead_beef, 0xfff0_0000_0000_0001, 1 << 63];
    assert!(across(bits.map(f64::from_bits).to_vec()).into_iter().map(f64::to_bits).eq(bits));
    assert_eq!(across(vec![(); 1_000]).len(), 1_000);
    assert!(across(Vec::from_iter(0..=u8::MAX)).into_iter().eq(0..=u8::MAX));
    assert_eq!(across(Vec::<String>::new()), [""; 0]);
}

#[test]
fn a_token_may_be_nested_256_levels_deep() {
    #[derive(Clone, PartialEq, Serialize, Deserialize)]
    #[serde(transparent)]
    struct Nest(Vec<Nest>);
    let tokens = vec![(1..256).fold(Nest(vec![]), |inner, _| Nest(vec![inner]))];
    assert!(across(tokens.clone()) == tokens);
}

#[test]
fn a_token_may_be_larger_than_every_buffer() {
    let tokens = Vec::from_iter([1, 9 << 20, 0, 5 << 20, 3].map(|length| "x".repeat(length)));
    assert!(across(tokens.clone()) == tokens);
}

#[test]
fn nothing_is_serialised_within_a_machine() {
    #[derive(Clone, Deserialize)]
    struct Homebody;

    impl Serialize for Homebody {
        fn serialize<S: serde::Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
            panic!("it was serialised")
        }
    }

    let tokens = stream(2, 3, |cluster| {
        let (sender, receiver) = cluster.channel(4);
        cluster.place(1, Source(vec![Homebody; 10], sender));
        receiver
    });
    assert_eq!(tokens.len(), 10);
}

#[test]
fn tokens_sent_before_placing_arrive_once() {
    let tokens = stream(3, 2, |cluster| {
        let (mut sender, receiver) = cluster.channel(4);
        sender.send_all([-2, -1]).unwrap();
        cluster.place(1, Count(3, sender));
        receiver
    });
    assert_eq!(tokens, [-2, -1, 0, 1, 2]);
}

#[test]
fn a_token_needs_no_flush() {
    kahn! {
        #[blocking]
        process OneByOne(kept: Kept<usize>, out v: usize) {
            for n in 0..20 { v <- n; until(|| kept.len() > n); }
        }
    }

    let kept = Kept::default();
    let outcomes = results(2, move |cluster| {
        let (sender, receiver) = cluster.channel(1024);
        cluster.place(0, OneByOne(kept.clone(), sender)).place(1, kept.sink(receiver));
    });
    outcomes.into_iter().for_each(Result::unwrap);
}

#[test]
fn a_slow_reader_holds_back_a_writer_two_machines_away() {
    kahn! {
        #[exclusive]
        process Flood(sent: Arc<AtomicUsize>, out v: String) {
            loop { v <- "x".repeat(1000); sent.fetch_add(1, SeqCst); }
        }
        /// Reads `first` tokens as fast as it can, and then waits for the writer to come to rest.
        #[blocking]
        process Stall(first: usize, most: usize, sent: Arc<AtomicUsize>, in u: String) {
            for _ in 0..first { let _ <- u; }
            let mut before = 0;
            while before == 0 || before < sent.load(SeqCst) {
                before = sent.load(SeqCst);
                assert!(before <= first + most, "{before} tokens were sent");
                std::thread::sleep(Duration::from_millis(100));
            }
        }
    }

    // A crossing has credit for at most 4 MiB and a batch, and for few tokens if its reader was never quick.
    for (first, most) in [(0, 500), (40_000, 9_000)] {
        let sent = Arc::new(AtomicUsize::new(0));
        let outcomes = results(3, move |cluster| {
            let ((a, from_a), (b, from_b)) = (cluster.channel(8), cluster.channel(8));
            cluster.place(0, Flood(sent.clone(), a)).place(1, Forward(from_a, b));
            cluster.place(2, Stall(first, most, sent.clone(), from_b));
        });
        outcomes.into_iter().for_each(Result::unwrap);
    }
}

#[test]
fn credit_keeps_within_a_small_memory_limit() {
    let sums = on_machines(2, |mut cluster| {
        let ((numbers, input), (output, mut sum)) = (cluster.channel(16), channel(1));
        cluster.place(0, Count(500_000, numbers)).place(1, Total(input, output));
        cluster.run(&Setup::new(kpn_runtime::Engine::LockFree, 1).limited(64 << 10)).unwrap();
        (sum.recv(), sum.error().is_some())
    });
    assert_eq!(sums, [(None, false), (Some(triangle(500_000)), false)]);
}

#[test]
fn a_machine_without_processes_waits_for_the_others() {
    kahn! {
        #[blocking]
        process Late(is_over: Arc<AtomicBool>) {
            std::thread::sleep(Duration::from_millis(100));
            is_over.store(true, SeqCst);
        }
    }

    let is_over = Arc::new(AtomicBool::new(false));
    on_machines(3, move |mut cluster| {
        cluster.place(1, Late(is_over.clone()));
        cluster.run(&runtime()).unwrap();
        assert!(is_over.load(SeqCst));
    });
}

#[test]
fn statistics_and_pictures_name_the_machines() {
    let views = on_machines(3, |mut cluster| {
        let (mut host, input) = channel::<i64>(1);
        let ((a, from_a), (b, from_b)) = (cluster.channel(8), cluster.channel(8));
        cluster.place(1, Forward(input, a)).place(2, Forward(from_a, b)).place(1, Discard(from_b));
        let index = cluster.index();
        let network = cluster.spawn(&runtime()).unwrap();
        let picture = network.picture().dot();
        assert_eq!(host.send_all(0..10).is_ok(), index == 1);
        drop(host);
        network.join().unwrap();
        (picture, network.stats())
    });
    let (picture, stats) = &views[1];
    assert!(picture.contains(r#"graph [label="machine 1""#), "{picture}");
    assert!(picture.contains(r#"[label="machine 2", shape=ellipse"#), "{picture}");
    assert!(stats.to_string().starts_with("on machine 1\n"), "{stats}");
    let rows = stats.channels.iter().map(|it| (&*it.writer, &*it.reader, it.tokens));
    let expected =
        [("host", "Forward#1", 10), ("Forward#1", "machine 2", 10), ("machine 2", "Discard#2", 10)];
    assert_eq!(Vec::from_iter(rows), expected);
}
