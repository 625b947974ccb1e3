//! Removing an unfinished file when the program is told to stop, as by Ctrl-C.
//!
//! A signal ends a program without running its destructors, so a temporary file would stay behind.
//! Here signal-hook records the signal, and a thread removes the file and then lets the signal act.

use signal_hook::consts::signal::*;
use std::ffi::c_int;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Mutex};
use std::time::Duration;
use std::{fs, io, process, thread};

#[cfg(unix)]
const SIGNALS: &[c_int] = &[SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU, SIGXFSZ];
#[cfg(not(unix))]
const SIGNALS: &[c_int] = &[SIGINT, SIGTERM];

const CHECK_EVERY: Duration = Duration::from_millis(20);

/// The signal that has arrived, or zero. Signals are caught from the first use of this on.
static RECEIVED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(catch_signals);
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Creates a new file, which is removed if a signal ends the program while it still has this name.
pub fn create_new(path: &Path) -> io::Result<fs::File> {
    LazyLock::force(&RECEIVED);
    // The lock comes first, so that the program cannot end with the file made but not yet listed.
    let mut unfinished = UNFINISHED.lock().unwrap();
    let file = fs::File::create_new(path)?;
    unfinished.push(path.to_owned());
    Ok(file)
}

/// If a signal has arrived, removes the unfinished files and lets it end the program.
pub fn exit_if_interrupted() {
    let signal = RECEIVED.load(SeqCst) as c_int;
    if signal == 0 {
        return;
    }
    let unfinished = UNFINISHED.lock().unwrap();
    for path in unfinished.iter() {
        let _ = fs::remove_file(path);
    }
    // A shell stops its script only if the command died of the signal, and not if it exited.
    let _ = signal_hook::low_level::emulate_default_handler(signal);
    process::exit(128 + signal);
}

fn catch_signals() -> Arc<AtomicUsize> {
    let received = Arc::new(AtomicUsize::new(0));
    for &signal in SIGNALS {
        #[cfg(unix)]
        if is_ignored(signal) {
            continue;
        }
        signal_hook::flag::register_usize(signal, received.clone(), signal as usize)
            .expect("any program may catch these signals");
    }
    thread::spawn(|| {
        loop {
            thread::sleep(CHECK_EVERY);
            exit_if_interrupted();
        }
    });
    received
}

/// `nohup` starts a program with SIGHUP ignored, and catching the signal would undo that.
/// signal-hook cannot tell whether a signal is ignored.
#[cfg(unix)]
fn is_ignored(signal: c_int) -> bool {
    // SAFETY: All zeros are a valid `sigaction`. With no new action, the call only fills in `current`.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut current);
        current.sa_sigaction == libc::SIG_IGN
    }
}
