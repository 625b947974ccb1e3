//! A new folder of snapshots outlasts a loss of power.

use crate::machines::{on_machines, runtime};
use kpn_runtime::processes::durable::{Source, WriteLines};
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Duration;

static SYNCED_FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Stands in for the C library's function in this whole program, and notes each folder that is synced.
// SAFETY: it has that function's signature, and makes the same system call.
#[unsafe(no_mangle)]
extern "C" fn fsync(descriptor: libc::c_int) -> libc::c_int {
    let path = std::fs::read_link(format!("/proc/self/fd/{descriptor}"));
    SYNCED_FOLDERS.lock().unwrap().extend(path.ok().filter(|it| it.is_dir()));
    // SAFETY: the call takes a plain number.
    unsafe { libc::syscall(libc::SYS_fsync, descriptor) as libc::c_int }
}

#[test]
fn a_new_folder_is_synced_into_its_parent() {
    for machines in [1, 2] {
        let top = tempfile::tempdir().unwrap();
        let top = top.path().canonicalize().unwrap();
        let dir = top.join("new/state");
        let results = on_machines(machines, move |mut cluster| {
            let (v, u) = cluster.channel(4);
            cluster.place(0, Source(["line".to_owned()], v));
            cluster.place(1, WriteLines("/dev/null".into(), u));
            cluster.run_durable(&runtime(), &dir, Duration::from_secs(60))
        });
        results.into_iter().for_each(Result::unwrap);
        let synced = SYNCED_FOLDERS.lock().unwrap().clone();
        assert!(synced.contains(&top) && synced.contains(&top.join("new")), "{machines} machines");
    }
}
