//! Positions in files are a stored format: every later release must resume `positions.v2`.
//!
//! That file must never be changed. `KPN_STORE=1` writes it if it is missing.

use super::gunzip;
use crate::common::in_child;
use crate::harness::{runtime, stop, text};
use kpn_runtime::files::{read_csv, write_csv};
use kpn_runtime::processes::durable::{ReadFrom, WriteTo};
use kpn_runtime::{Snapshot, channel};
use std::{env, fs};

const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/snapshots/formats/positions.v2");

#[derive(Clone, serde::Serialize, serde::Deserialize)]
struct Row {
    n: u32,
}

#[test]
fn a_stored_source_and_sink_resume() {
    in_child(&[], || {
        // The snapshot holds the paths, so they are relative.
        let folder = tempfile::tempdir().unwrap();
        env::set_current_dir(&folder).unwrap();
        fs::create_dir("in").unwrap();
        for file in 0..40 {
            let rows = text(file * 100..(file + 1) * 100);
            fs::write(format!("in/{file:02}"), format!("n\n{rows}")).unwrap();
        }
        let job = || {
            let ((v, rx), (tx, u)) = (channel::<Row>(1), channel::<Row>(1));
            ([ReadFrom(read_csv("in"), v), WriteTo(write_csv("out.gz"), u)], rx, tx)
        };
        if env::var_os("KPN_STORE").is_some() && !fs::exists(SAMPLE).unwrap() {
            let (processes, mut rx, mut tx) = job();
            let network = runtime().spawn(processes);
            tx.send_all(rx.iter().take(3450)).unwrap();
            fs::write(SAMPLE, stop(&network).to_bytes()).unwrap();
        }
        let (processes, rx, mut tx) = job();
        let network = runtime().resume(&Snapshot::load(SAMPLE).unwrap(), processes).unwrap();
        assert_eq!(rx.position(), 3450);
        tx.send_all(rx).unwrap();
        drop(tx);
        network.join().unwrap();
        assert!(gunzip("out.gz".as_ref()) == format!("n\n{}", text(0..4000)));
    });
}
