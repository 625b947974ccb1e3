//! Any bytes, read as a snapshot and resumed, give a network or a refusal.

#![no_main]

#[path = "../../snapshots/programs.rs"]
mod programs;

use kpn_runtime::{Engine, ErrorKind, Runtime, Snapshot, channel};
use std::sync::LazyLock;

/// It has no workers, so no process gets to run on a state that the fuzzer has made up.
static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| {
    Runtime::builder().engine(Engine::Sequential).memory_limit(1 << 20).build().unwrap()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = Snapshot::from_bytes(bytes);
    // With its checksum put right, a changed file gets to the parser.
    let Some((body, _)) = bytes.split_last_chunk::<4>() else { return };
    let bytes = [body, &crc32fast::hash(body).to_le_bytes()].concat();
    let Ok(snapshot) = Snapshot::from_bytes(&bytes) else { return };
    let written = snapshot.to_bytes();
    assert_eq!(Snapshot::from_bytes(&written).unwrap().to_bytes(), written);
    // A snapshot names the files that it checks, and the fuzzer must not choose which are opened.
    if !format!("{snapshot:?}").contains("files: 0") {
        return;
    }
    for (_, program) in programs::PROGRAMS {
        let (v, _rx) = channel(1);
        match RUNTIME.resume(&snapshot, program(v)) {
            Ok(network) => {
                network.cancel();
                let _ = network.join();
            }
            Err(error) => assert_eq!(error.kind(), ErrorKind::Snapshot, "{error}"),
        }
    }
});
