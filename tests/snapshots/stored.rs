//! The stored format: files that every later release must resume, and damaged ones.
//!
//! Neither the files in `stored` nor their programs may ever be changed. `KPN_STORE=1` writes the
//! file of a new program.

use crate::common::{assert_fails, in_time};
use crate::harness::runtime;
use crate::programs::PROGRAMS;
use crate::quiet::Feed;
use kpn_runtime::processes::durable::*;
use kpn_runtime::{Engine, ErrorKind, Runtime, Snapshot, channel};
use std::path::PathBuf;
use std::time::Duration;

const RECEIVED: usize = 12;

/// The endings of the files, the latest last.
const VERSIONS: [&str; 2] = ["v1", "v2"];

pub fn stored(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "snapshots", "stored", name].iter().collect()
}

/// Where to store a sample in the latest version, if that is asked for and there is none yet.
fn to_store(name: &str) -> Option<PathBuf> {
    let path = stored(&format!("{name}.{}", VERSIONS[VERSIONS.len() - 1]));
    (std::env::var_os("KPN_STORE").is_some() && !path.exists()).then_some(path)
}

#[test]
fn every_stored_snapshot_resumes() {
    for (name, program) in PROGRAMS {
        in_time(name, move || {
            let (v, mut rx) = channel(2);
            let network = runtime().spawn(program(v));
            let mut whole = Vec::from_iter(rx.iter().take(RECEIVED));
            to_store(name).inspect(|path| network.snapshot().unwrap().save(path).unwrap());
            whole.extend(rx);
            assert!(whole.len() > 3 * RECEIVED);
            for version in VERSIONS {
                let mut snapshot = Snapshot::load(stored(&format!("{name}.{version}"))).unwrap();
                // What has been resumed is saved in the latest version, and resumed from that.
                for from in [RECEIVED, 2 * RECEIVED] {
                    let (v, mut rx) = channel(2);
                    let resumed = runtime().resume(&snapshot, program(v)).unwrap();
                    let mut rest = Vec::from_iter(rx.iter().take(RECEIVED));
                    snapshot =
                        Snapshot::from_bytes(&resumed.snapshot().unwrap().to_bytes()).unwrap();
                    rest.extend(rx);
                    assert_eq!(rest, whole[from..]);
                    resumed.join().unwrap();
                }
            }
        });
    }
}

/// Its source had given ten items since its position.
#[test]
fn a_stored_quiet_source_resumes() {
    in_time("the source", || {
        let gate = crate::common::Gate::shut();
        if let Some(path) = to_store("quiet") {
            let (v, _rx) = channel(64);
            let network = runtime().spawn(ReadFrom(Feed::new(10, 20, &gate), v));
            crate::common::until(|| gate.arrivals() == 1);
            network.snapshot().unwrap().save(path).unwrap();
        }
        let (snapshot, (v, rx)) = (Snapshot::load(stored("quiet.v2")).unwrap(), channel(1));
        let _network = runtime().resume(&snapshot, ReadFrom(Feed::new(99, 20, &gate), v)).unwrap();
        assert!(rx.into_iter().eq(0..20));
        gate.open();
    });
}

/// Its arguments have runs of bytes, a path that is not text, and a list in a random order.
#[cfg(unix)]
#[test]
fn a_stored_job_knows_its_arguments() {
    use std::collections::HashSet;
    use std::os::unix::ffi::OsStringExt;
    #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
    struct Words(#[serde(serialize_with = "listed")] HashSet<String>);
    fn listed<S: serde::Serializer>(set: &HashSet<String>, to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(set.iter())
    }
    in_time("the job", || {
        let folder = tempfile::tempdir().unwrap();
        let state = folder.path().join("state");
        let value = |bytes: Vec<u8>| {
            let path = PathBuf::from(std::ffi::OsString::from_vec(b"caf\xE9".into()));
            (bytes, path, Words((0..30).map(|n| format!("word number {n}")).collect()), Some(-0.5))
        };
        let start = |bytes| {
            let ((tx, u), (v, rx)) = (channel(1), channel(1));
            let runtime = Runtime::builder().job("stored").build().unwrap();
            let job = Fold(value(bytes), |it, ()| it, u, v);
            runtime.spawn_durable(&state, Duration::MAX, job).map(|network| (network, tx, rx))
        };
        let bytes = Vec::from_iter((0..=255).chain(0..9));
        if let Some(path) = to_store("arguments") {
            let (network, _tx, _rx) = start(bytes.clone()).unwrap();
            crate::harness::stop(&network).save(path).unwrap();
            network.join().unwrap_err();
        }
        std::fs::copy(stored("arguments.v2"), &state).unwrap();
        let reversed = start(bytes.iter().rev().copied().collect()).map(drop);
        assert_fails(reversed, ErrorKind::Snapshot, &["other arguments"]);
        let (network, _, mut rx) = start(bytes.clone()).unwrap();
        network.join().unwrap();
        assert_eq!(rx.recv(), Some(value(bytes)));
    });
}

/// It has arguments, files that are open and finished, and both of the host's ends.
#[cfg(unix)]
#[test]
fn a_stored_job_resumes() {
    crate::common::in_child(&[], || {
        let folder = tempfile::tempdir().unwrap();
        std::env::set_current_dir(&folder).unwrap();
        let text = |range: std::ops::Range<u32>| String::from_iter(range.map(|n| format!("{n}\n")));
        std::fs::write("first", text(0..2)).unwrap();
        std::fs::write("second", text(2..40).replace('\n', "\r\n")).unwrap();
        let start = || {
            let ((a, b), (c, d), (e, f), (v, rx), (tx, u)) =
                (channel(1), channel(1), channel(1), channel(1), channel(1));
            let job = [
                ReadLines("first".into(), a),
                ReadLines("second".into(), c),
                Concat(vec![b, d], e),
                Take(30, f, v),
                WriteLines("out".into(), u),
            ];
            let runtime = Runtime::builder().workers(2).job("stored").build().unwrap();
            (runtime.spawn_durable("state", Duration::MAX, job).unwrap(), tx, rx)
        };
        if let Some(path) = to_store("job") {
            let (network, mut tx, mut rx) = start();
            tx.send_all(rx.iter().take(RECEIVED)).unwrap();
            network.snapshot().unwrap().save(path).unwrap();
            network.cancel();
            network.join().unwrap_err();
        }
        for version in VERSIONS {
            std::fs::write("out", text(0..20)).unwrap();
            std::fs::copy(stored(&format!("job.{version}")), "state").unwrap();
            let (network, mut tx, rx) = start();
            assert_eq!([tx.position(), rx.position()], [RECEIVED as u64; 2]);
            tx.send_all(rx).unwrap();
            drop(tx);
            network.join().unwrap();
            assert_eq!(std::fs::read_to_string("out").unwrap(), text(0..30));
        }
    });
}

#[test]
fn any_damage_is_noticed_and_a_newer_version_is_named() {
    let bytes = std::fs::read(stored("sieve.v2")).unwrap();
    for place in 0..bytes.len() {
        let mut flipped = bytes.clone();
        flipped[place] ^= 1 << (place % 8);
        for damaged in [&flipped[..], &bytes[..place], &[&bytes[..], &bytes[place..]].concat()] {
            assert_fails(
                Snapshot::from_bytes(damaged).map(drop),
                ErrorKind::Snapshot,
                &["the snapshot"],
            );
        }
    }
    let newer = [&bytes[..8], &[3], &bytes[9..]].concat();
    assert_fails(
        Snapshot::from_bytes(&newer).map(drop),
        ErrorKind::Snapshot,
        &["format version 3"],
    );
}

/// Random changes, under a checksum that is right. `KPN_FUZZ` sets their number for each program.
#[test]
fn no_bytes_make_the_loader_panic_hang_or_allocate_much() {
    crate::common::in_child(&[], || {
        std::panic::set_hook(Box::new(|panic| {
            eprintln!("{panic}");
            std::process::abort();
        }));
        let rounds = std::env::var("KPN_FUZZ").map_or(3000, |it| it.parse().unwrap());
        // Nothing runs on it, since a process with a changed state may well panic.
        let runtime =
            Runtime::builder().engine(Engine::Sequential).memory_limit(1 << 20).build().unwrap();
        let (mut random, mut resumed) = (fastrand::Rng::with_seed(1), 0);
        for ((name, program), version) in
            PROGRAMS.into_iter().flat_map(|it| VERSIONS.map(|version| (it, version)))
        {
            let whole = std::fs::read(stored(&format!("{name}.{version}"))).unwrap();
            for _ in 0..rounds {
                let bytes = changed(&whole, &mut random);
                let meter = crate::heap::Meter::start();
                let loaded = Snapshot::from_bytes(&bytes);
                assert!(meter.peak() < 100 * bytes.len(), "{} bytes", meter.peak());
                let (v, _rx) = channel(1);
                match loaded.and_then(|snapshot| runtime.resume(&snapshot, program(v))) {
                    Ok(network) => {
                        resumed += 1;
                        network.cancel();
                    }
                    Err(error) => assert_eq!(error.kind(), ErrorKind::Snapshot, "{error}"),
                }
                assert!(meter.peak() < 4 << 20, "{} bytes", meter.peak());
            }
        }
        assert!(resumed > rounds / 100, "few changes get past the first checks: {resumed}");
    });
}

fn changed(whole: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = whole[..whole.len() - 4].to_vec();
    for _ in 0..random.usize(1..3) {
        let place = random.usize(12..bytes.len() - 9);
        match random.u8(..6) {
            0 => bytes[place] = random.u8(..),
            1 => bytes[place] = random.u8(..32),
            2 => bytes[place] = bytes[place].wrapping_add(if random.bool() { 1 } else { 255 }),
            3 => {
                drop(bytes.splice(
                    place..=place,
                    [255, 255, 255, 255, 255, 255, 255, 255, random.u8(..128)],
                ))
            }
            4 => drop(bytes.drain(place..place + random.usize(..9))),
            _ => bytes.copy_within(place..place + 9, random.usize(12..whole.len() - 24)),
        }
    }
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}
