//! Runs a process with a snapshot, and a new runtime, after every token.

use crate::common::{Rig, SETUPS, in_time, time_limit, until};
use kpn_runtime::{Network, Process, Receiver, Runtime, Sender, Snapshot, TryRecvError, channel};
use std::fmt::Debug;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

/// A snapshot that has been through its bytes. The network is cancelled.
pub fn stop(network: &Network) -> Snapshot {
    let bytes = network.snapshot().unwrap().to_bytes();
    network.cancel();
    Snapshot::from_bytes(&bytes).unwrap()
}

pub fn runtime() -> Runtime {
    Runtime::builder().workers(2).build().unwrap()
}

/// The output for `0..inputs`, which must be the same with and without snapshots.
pub fn survives<T>(
    inputs: i64,
    make: impl Fn(Receiver<i64>, Sender<T>) -> Process + Send + 'static,
) -> Vec<T>
where
    T: PartialEq + Debug + Send + 'static,
{
    in_time("the resumed runs", move || {
        let ((mut tx, u), (v, rx)) = (channel(usize::MAX), channel(usize::MAX));
        tx.send_all(0..inputs).unwrap();
        drop(tx);
        runtime().run(make(u, v)).unwrap();
        let (whole, mut output, mut snapshot) = (Vec::from_iter(rx), Vec::new(), None);
        let rigs: [Rig; _] = SETUPS.map(|setup| setup.build());
        for (round, rig) in rigs.iter().cycle().enumerate() {
            let ((mut tx, u), (v, mut rx)) = (channel(1), channel(1));
            let network = match &snapshot {
                Some(snapshot) => rig.resume(snapshot, make(u, v)).unwrap(),
                None => rig.spawn(make(u, v)),
            };
            assert_eq!(rx.position(), output.len() as u64);
            let next = tx.position() as i64;
            // Now and then a few come together, so that loops have runs.
            let count = if round % 7 == 0 { 5 } else { 1 };
            (next..inputs).take(count).all(|token| tx.try_send(token).is_ok());
            let _open = (next < inputs).then_some(tx);
            match rx.try_recv() {
                Ok(token) => output.push(token),
                Err(TryRecvError::Empty) => _ = network.poll(),
                Err(TryRecvError::Disconnected) => {
                    assert!(rx.error().is_none(), "{:?}", rx.error());
                    break;
                }
            }
            snapshot = Some(stop(&network));
        }
        assert_eq!(output, whole);
        whole
    })
}

/// What is in a folder, sorted.
pub fn names(folder: &std::path::Path) -> Vec<String> {
    let entries = std::fs::read_dir(folder).unwrap().map(|it| it.unwrap().file_name());
    Vec::from_iter(std::collections::BTreeSet::from_iter(
        entries.map(|it| it.into_string().unwrap()),
    ))
}

/// These numbers, one to a line.
pub fn text(lines: std::ops::Range<u32>) -> String {
    lines.map(|n| format!("{n}\n")).collect()
}

/// Runs the calling test as a program in `folder`, on one of the first `setups` runtimes, and kills it
/// at random instants until it succeeds. `progress` changes once a run is under way. Returns the
/// number of kills.
pub fn kill_until_done<P: PartialEq>(
    folder: &Path,
    setups: usize,
    random: &mut fastrand::Rng,
    progress: impl Fn() -> P,
) -> usize {
    let (mut kills, began) = (0, Instant::now());
    loop {
        let mut job = Command::new(env::current_exe().unwrap());
        job.args(["--exact", thread::current().name().unwrap(), "--nocapture"]);
        job.env("KPN_JOB_SETUP", random.usize(..setups).to_string());
        let before = progress();
        let mut job = job.current_dir(folder).stdout(Stdio::null()).spawn().unwrap();
        // Most kills come once the job is under way, however long that takes.
        if random.u8(..4) > 0 {
            until(|| progress() != before || job.try_wait().unwrap().is_some());
        }
        thread::sleep(Duration::from_micros(random.u64(..30_000)));
        job.kill().unwrap();
        let status = job.wait().unwrap();
        if status.success() {
            break;
        }
        assert!(cfg!(windows) || status.code().is_none(), "{status}");
        assert!(began.elapsed() < time_limit(), "the job never ends");
        kills += 1;
    }
    assert!(kills > 1);
    kills
}
