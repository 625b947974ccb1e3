//! Removing an unfinished file when the program is told to stop, as by Ctrl-C.
//!
//! A signal handler may do very little, so this one only records the signal, and a thread does the
//! rest. It is set through libc because a signal that is ignored, as under `nohup`, must stay so,
//! and the crates for the job would override that.

use std::ffi::c_int;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicI32, Ordering::SeqCst};
use std::sync::{Mutex, Once};
use std::time::Duration;
use std::{fs, io, process, thread};

#[cfg(unix)]
const SIGNALS: &[c_int] =
    &[libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGTERM, libc::SIGXCPU, libc::SIGXFSZ];
#[cfg(not(unix))]
const SIGNALS: &[c_int] = &[libc::SIGINT, libc::SIGTERM];

/// The signal that has arrived, or zero.
static RECEIVED: AtomicI32 = AtomicI32::new(0);
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Creates a new file, which is removed if a signal ends the program while it still has this name.
pub fn create_new(path: &Path) -> io::Result<fs::File> {
    static HANDLERS: Once = Once::new();
    HANDLERS.call_once(set_handlers);
    // The lock comes first, so that the program cannot end with the file made but not yet listed.
    let mut unfinished = UNFINISHED.lock().unwrap();
    let file = fs::File::create_new(path)?;
    unfinished.push(path.to_owned());
    Ok(file)
}

/// If a signal has arrived, removes the unfinished files and lets it end the program.
pub fn exit_if_interrupted() {
    let signal = RECEIVED.load(SeqCst);
    if signal == 0 {
        return;
    }
    let unfinished = UNFINISHED.lock().unwrap();
    for path in unfinished.iter() {
        let _ = fs::remove_file(path);
    }
    // A shell stops its script only if the command died of the signal, so it is raised again.
    // SAFETY: Restoring the default action and raising a signal touch none of the program's memory.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
    process::exit(128 + signal);
}

fn set_handlers() {
    extern "C" fn record(signal: c_int) {
        RECEIVED.store(signal, SeqCst);
    }
    for &signal in SIGNALS {
        // SAFETY: The handler only stores to an atomic, which is sound wherever it interrupts.
        unsafe {
            if libc::signal(signal, record as *const () as libc::sighandler_t) == libc::SIG_IGN {
                libc::signal(signal, libc::SIG_IGN);
            }
        }
    }
    thread::spawn(|| {
        loop {
            thread::sleep(Duration::from_millis(20));
            exit_if_interrupted();
        }
    });
}
