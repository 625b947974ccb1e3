//! A resumed job is the same job, or is refused; and the same job is not refused.

use crate::common::{assert_fails, in_child, in_time, until};
use crate::harness::{runtime, stop};
use kpn_runtime::processes::durable::{FlatMap, Fold, Map, Source};
use kpn_runtime::{Error, ErrorKind, Network, Process, Runtime, channel, kahn};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::process::Command;
use std::time::Duration;
use std::{env, thread};

/// Leaves what a kill just after a save would.
fn interrupt(network: &Network, state: &Path) {
    let snapshot = stop(network);
    network.join().unwrap_err();
    snapshot.save(state).unwrap();
}

kahn! {
    #[durable]
    process Keep<T>(value: T, in u: (), out v: T) { let () <- u; v <- value; }
}

/// Starts or resumes a job with this argument, and interrupts it.
fn run_with<T>(runtime: &Runtime, state: &Path, value: T) -> Result<(), Error>
where
    T: Clone + Send + Sync + Serialize + DeserializeOwned + 'static,
{
    let ((_tx, u), (v, _rx)) = (channel(1), channel(1));
    interrupt(&runtime.spawn_durable(state, Duration::MAX, Keep(value, u, v))?, state);
    Ok(())
}

#[test]
fn another_command_line_is_another_job_unless_the_job_is_named() {
    if let Some(state) = env::var_os("KPN_STATE") {
        let named = env::var("KPN_NAME").map(|name| Runtime::builder().job(name).build().unwrap());
        return run_with(&named.unwrap_or_else(|_| runtime()), state.as_ref(), 0).unwrap();
    }
    let test = thread::current().name().unwrap().to_owned();
    in_time("the jobs", move || {
        let folder = tempfile::tempdir().unwrap();
        let refusal = |state: &str, name: Option<&str>, options: &[&str]| {
            let mut job = Command::new(env::current_exe().unwrap());
            job.args(["--exact", &test, "--nocapture"]).args(options);
            job.env("KPN_STATE", folder.path().join(state)).envs(name.map(|it| ("KPN_NAME", it)));
            let output = job.output().unwrap();
            (!output.status.success()).then(|| String::from_utf8(output.stderr).unwrap())
        };
        assert_eq!(refusal("plain", None, &["--skip", "secret"]), None);
        let saved = std::fs::read(folder.path().join("plain")).unwrap();
        assert!(!saved.windows(6).any(|it| it == b"secret"));
        let other = refusal("plain", None, &["--skip", "other"]).unwrap();
        assert!(other.contains("other command-line arguments") && other.contains("start afresh"));
        assert_eq!(std::fs::read(folder.path().join("plain")).unwrap(), saved);
        assert_eq!(refusal("plain", None, &["--skip", "secret"]), None);

        assert_eq!(refusal("named", Some("one"), &[]), None);
        assert_eq!(refusal("named", Some("one"), &["--quiet"]), None);
        assert!(refusal("named", Some("two"), &[]).unwrap().contains("another name"));
        assert!(refusal("named", None, &[]).unwrap().contains("`Builder::job`"));
    });
}

#[derive(Clone, Serialize, Deserialize)]
struct Options {
    #[serde(serialize_with = "as_list")]
    words: HashSet<u32>,
    #[serde(serialize_with = "as_pairs", deserialize_with = "from_pairs")]
    weights: HashMap<(u32, u32), u32>,
    steps: Vec<u32>,
    #[serde(flatten)]
    mode: Mode,
}

#[derive(Clone, Serialize, Deserialize)]
enum Mode {
    Except { ids: HashSet<u32>, order: Vec<u32> },
}

fn as_list<S: Serializer>(set: &HashSet<u32>, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(set.iter())
}

fn as_pairs<S: Serializer>(map: &HashMap<(u32, u32), u32>, to: S) -> Result<S::Ok, S::Error> {
    Vec::from_iter(map).serialize(to)
}

fn from_pairs<'de, D: Deserializer<'de>>(from: D) -> Result<HashMap<(u32, u32), u32>, D::Error> {
    Vec::deserialize(from).map(HashMap::from_iter)
}

#[test]
fn arguments_may_differ_in_the_order_of_a_hash_table_and_in_nothing_else() {
    for size in [2, 50] {
        in_time("the jobs", move || {
            let options = || Options {
                words: (0..size).collect(),
                weights: (0..size).map(|n| ((n, 0), n)).collect(),
                steps: vec![1, 2],
                mode: Mode::Except { ids: (0..size).collect(), order: vec![1, 2] },
            };
            let (folder, runtime) = (tempfile::tempdir().unwrap(), runtime());
            let state = folder.path().join("state");
            for _ in 0..12 {
                run_with(&runtime, &state, options()).unwrap();
            }
            let changes: [fn(&mut Options); 4] = [
                |it| _ = it.words.insert(99),
                |it| _ = it.weights.insert((0, 0), 99),
                |it| it.steps.reverse(),
                |Options { mode: Mode::Except { order, .. }, .. }| order.reverse(),
            ];
            for change in changes {
                let mut other = options();
                change(&mut other);
                let result = run_with(&runtime, &state, other);
                assert_fails(result, ErrorKind::Snapshot, &["other arguments", "start afresh"]);
            }
        });
    }
}

#[test]
fn lists_that_swap_their_orders_are_other_arguments() {
    in_time("the jobs", || {
        let folder = tempfile::tempdir().unwrap();
        let state = folder.path().join("state");
        run_with(&runtime(), &state, vec![vec![1, 2], vec![2, 1]]).unwrap();
        let result = run_with(&runtime(), &state, vec![vec![2, 1], vec![1, 2]]);
        assert_fails(result, ErrorKind::Snapshot, &["other arguments"]);
    });
}

#[test]
fn a_resumed_host_must_ask_where_its_sender_is() {
    in_time("the jobs", || {
        let folder = tempfile::tempdir().unwrap();
        let state = folder.path().join("state");
        let start = |early| {
            let ((mut tx, u), (v, rx)) = (channel(99), channel(1));
            // An answer from before the resumption says nothing about it.
            assert_eq!(tx.position(), 0);
            tx.send_all(0..early).unwrap();
            let sum = Fold(0, |sum: u64, x: u64| sum + x, u, v);
            (runtime().spawn_durable(&state, Duration::MAX, sum).unwrap(), tx, rx)
        };
        let (network, mut tx, _rx) = start(0);
        tx.send_all(tx.position()..10).unwrap();
        interrupt(&network, &state);
        let saved = std::fs::read(&state).unwrap();
        for early in [0, 3] {
            let (network, mut tx, _rx) = start(early);
            assert!(tx.send(early).is_err());
            let words =
                ["after 10 tokens", "sends to process `Fold`", "`position()`", "start afresh"];
            assert_fails(network.join(), ErrorKind::Snapshot, &words);
        }
        // One that has sent as much before the call is where it believes that it is.
        for early in [0, 15] {
            std::fs::write(&state, &saved).unwrap();
            let (network, mut tx, mut rx) = start(early);
            tx.send_all(if early == 0 { tx.position() } else { early }..20).unwrap();
            drop(tx);
            assert_eq!((rx.position(), rx.recv()), (0, Some(190)));
            network.join().unwrap();
        }
    });
}

#[test]
fn a_resumed_host_must_ask_where_its_receiver_is() {
    in_time("the jobs", || {
        let folder = tempfile::tempdir().unwrap();
        let state = folder.path().join("state");
        let start = || {
            let (v, rx) = channel(1);
            (runtime().spawn_durable(&state, Duration::MAX, Source(0..100_000, v)).unwrap(), rx)
        };
        let (network, mut rx) = start();
        assert!(rx.position() == 0 && rx.iter().take(5).eq(0..5));
        interrupt(&network, &state);
        let (network, mut rx) = start();
        assert!(rx.iter().count() < 99_995 && rx.error().is_some());
        assert_fails(network.join(), ErrorKind::Snapshot, &["receives from process `Source`"]);
        let (network, rx) = start();
        assert!(rx.position() == 5 && rx.into_iter().eq(5..100_000));
        network.join().unwrap();
    });
}

#[test]
fn a_first_run_says_once_that_its_host_would_be_refused() {
    let errors = in_child(&[], || {
        let folder = tempfile::tempdir().unwrap();
        let state = folder.path().join("state");
        for asks in [true, false] {
            let ((mut tx, u), (v, rx)) = (channel(9), channel(9));
            let job = Map(|x: u8| x, u, v);
            let network = runtime().spawn_durable(&state, Duration::MAX, job).unwrap();
            assert!(!asks || tx.position() + rx.position() == 0);
            tx.send_all(0..3).unwrap();
            drop(tx);
            assert!(rx.into_iter().eq(0..3));
            network.join().unwrap();
        }
        // To read when the job is over is safe.
        let (v, rx) = channel(9);
        runtime().run_durable(&state, Duration::MAX, Source(0..3, v)).unwrap();
        assert!(rx.into_iter().eq(0..3));
    });
    assert!(errors.is_none_or(|it| it.matches("will fail if it is resumed").count() == 1));
}

#[test]
fn the_items_that_are_skipped_must_be_those_that_were_sent() {
    type Make = fn(Vec<u32>, kpn_runtime::Sender<u32>) -> Vec<Process>;
    let source: Make = |items, v| vec![Source(items, v)];
    let flat_map: Make = |items, v| {
        let (a, u) = channel(1);
        vec![Source([()], a), FlatMap(move |()| items.clone(), u, v)]
    };
    for (name, make) in [("`Source`", source), ("`FlatMap`", flat_map)] {
        in_time(name, move || {
            let (items, (v, mut rx)) = (Vec::from_iter(0..200_000), channel(1));
            let network = runtime().spawn(make(items.clone(), v));
            assert!(rx.iter().take(10).eq(0..10));
            let snapshot = stop(&network);
            let resume = |change: fn(&mut Vec<u32>)| {
                let (mut items, (v, rx)) = (items.clone(), channel(64));
                change(&mut items);
                let network = runtime().resume(&snapshot, make(items, v)).unwrap();
                let count = rx.into_iter().count();
                network.join().map(|()| count)
            };
            assert_eq!(resume(|items| items.push(7)).unwrap(), 200_001 - 10);
            let changes: [fn(&mut Vec<u32>); 3] =
                [|items| items.swap(2, 3), |items| items[0] = 9, |items| items.truncate(5)];
            for change in changes {
                assert_fails(resume(change).map(drop), ErrorKind::Snapshot, &[name, "same order"]);
            }
        });
    }
}

#[test]
fn an_item_may_hold_a_hash_table() {
    in_time("the source", || {
        let sets = |v| Source((0..500).map(|n| HashSet::<u32>::from_iter(n..n + 20)), v);
        let (v, mut rx) = channel(1);
        let network = runtime().spawn(sets(v));
        until(|| rx.recv().unwrap().contains(&30));
        let (v, rx) = channel(1);
        let resumed = runtime().resume(&stop(&network), sets(v)).unwrap();
        assert_eq!(rx.position() + rx.into_iter().count() as u64, 500);
        resumed.join().unwrap();
    });
}
