//! Values that serde alone would get wrong or refuse, and what it costs to save a large one.

use crate::common::{assert_fails, in_child, in_time, until};
use crate::harness::{runtime, stop, survives};
use crate::heap::Meter;
use kpn_runtime::processes::durable::{Delay, Fold, Scan};
use kpn_runtime::{ErrorKind, channel, kahn};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::time::Duration;

#[test]
fn a_finished_range_stays_finished_in_generic_code() {
    kahn! {
        #[durable]
        process Each<I>(items: I, in u, out v) where I: Iterator<Item = i64> {
            for item in items { let _ <- u; v <- item; }
            for x in u { v <- -x; }
        }
    }
    assert_eq!(survives(5, |u, v| Each(1..=3, u, v)), [1, 2, 3, -3, -4]);
    let ids = |u, v| Scan(1..=3_u128, |ids, _: i64| Some(ids.next()), u, v);
    assert_eq!(survives(12, ids)[..5], [Some(1), Some(2), Some(3), None, None]);
    let last = |u, v| Scan(u8::MAX..=u8::MAX, |ids, _: i64| Some(ids.next()), u, v);
    assert_eq!(survives(12, last)[..2], [Some(u8::MAX), None]);
}

/// The value, after it has been saved as a variable and as a token.
fn saved<T>(value: T) -> Result<Vec<T>, kpn_runtime::Error>
where
    T: Clone + Send + Sync + Serialize + DeserializeOwned + 'static,
{
    in_time("the snapshot", move || {
        let build = || {
            let ((tx, a), (b, u), (v, rx)) = (channel::<()>(1), channel(1), channel(1));
            let job = [Fold(value.clone(), |it, ()| it, a, b), Delay(value.clone(), u, v)];
            (job, tx, rx)
        };
        let (job, _tx, _rx) = build();
        let network = runtime().spawn(job);
        until(|| network.stats().channels.iter().any(|it| it.tokens > 0));
        let (snapshot, (job, _, rx)) = (network.snapshot()?, build());
        let _resumed = runtime().resume(&snapshot, job)?;
        Ok(Vec::from_iter(rx))
    })
}

#[test]
fn a_token_nests_as_deep_as_a_variable() {
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    #[serde(transparent)]
    struct Nest(Vec<Nest>);
    let nest = |levels| (1..levels).fold(Nest(vec![]), |inner, _| Nest(vec![inner]));
    assert_eq!(saved(nest(256)).unwrap(), [nest(256), nest(256)]);
    assert_fails(saved(nest(257)).map(drop), ErrorKind::Snapshot, &["more than 256 levels"]);
}

#[cfg(unix)]
#[test]
fn a_job_may_have_paths_that_are_not_text() {
    use kpn_runtime::processes::durable::{ReadLines, WriteLines};
    use std::os::unix::ffi::OsStrExt;
    use std::path::PathBuf;
    kahn! {
        #[durable]
        process Copy(from: PathBuf, to: PathBuf, in u: String, out v: String) {
            reconfigure { ReadLines(from, v); WriteLines(to, u); }
        }
    }
    in_time("the job", || {
        let folder = tempfile::tempdir().unwrap();
        let [input, output, state] = [&b"caf\xE9"[..], b"\xFFout", b"\xFEstate"]
            .map(|name| folder.path().join(std::ffi::OsStr::from_bytes(name)));
        assert_eq!(saved(input.clone()).unwrap(), [&*input; 2]);
        std::fs::write(&input, crate::harness::text(0..99)).unwrap();
        for limit in [9, usize::MAX] {
            let ((mut tx, u), (v, mut rx)) = (channel(1), channel(1));
            let job = Copy(input.clone(), output.clone(), u, v);
            let network = runtime().spawn_durable(&state, Duration::MAX, job).unwrap();
            assert_eq!(tx.position(), rx.position());
            tx.send_all(rx.iter().take(limit)).unwrap();
            if limit == usize::MAX {
                drop(tx);
                network.join().unwrap();
            } else {
                stop(&network).save(&state).unwrap();
                network.join().unwrap_err();
            }
        }
        assert_eq!(std::fs::read(output).unwrap(), std::fs::read(input).unwrap());
    });
}

/// The most that the heap holds while a job is saved, over what it holds for the state itself.
fn peak_over_state<T>(item: fn(usize) -> T, count: usize) -> f64
where
    T: Clone + Send + Sync + Serialize + DeserializeOwned + 'static,
{
    let (folder, (mut tx, u), (v, _rx)) = (tempfile::tempdir().unwrap(), channel(1), channel(1));
    let (state, meter) = (folder.path().join("state"), Meter::start());
    let size = (Vec::from_iter((0..count).map(item)), meter.live()).1;
    let fill = move |_, ()| Vec::from_iter((0..count).map(item));
    let runtime = kpn_runtime::Runtime::builder().engine(kpn_runtime::Engine::Exclusive).build();
    let job = Fold(Vec::new(), fill, u, v);
    let network = runtime.unwrap().spawn_durable(&state, Duration::from_millis(20), job).unwrap();
    assert_eq!(tx.position(), 0);
    tx.send(()).unwrap();
    until(|| state.metadata().is_ok_and(|it| it.len() >= count as u64));
    network.cancel();
    network.join().unwrap_err();
    let peak = meter.peak();
    until(|| meter.live() < size / 2);
    peak as f64 / size as f64
}

#[test]
fn saving_takes_at_most_four_times_the_state() {
    in_child(&[], || {
        let ratios = [
            peak_over_state(|n| n as u8, 3 << 19),
            peak_over_state(|n| (n as u8, n % 2 == 0, Some(n as i8)), 3 << 18),
            peak_over_state(|n| n as f64, 3 << 17),
            peak_over_state(|n| format!("{n:0100}"), 30_000),
        ];
        assert!(ratios.iter().all(|ratio| (2.0..=4.0).contains(ratio)), "{ratios:?}");
    });
}
