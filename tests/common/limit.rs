//! Turning a hang into a failure.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{env, panic, thread};

pub fn time_limit() -> Duration {
    let seconds = env::var("KPN_TIME_LIMIT").map(|s| s.parse().expect("KPN_TIME_LIMIT is seconds"));
    Duration::from_secs(seconds.unwrap_or(90))
}

/// Runs `work` on a thread named `label`, and panics if it does not return in time.
pub fn in_time<T: Send + 'static>(label: &str, work: impl FnOnce() -> T + Send + 'static) -> T {
    let (running, finished) = mpsc::channel::<()>();
    let thread = thread::Builder::new().name(label.into()).spawn(move || {
        let _running = running;
        work()
    });
    let hung = finished.recv_timeout(time_limit()) == Err(RecvTimeoutError::Timeout);
    assert!(!hung, "{label} hangs");
    thread.unwrap().join().unwrap_or_else(|payload| panic::resume_unwind(payload))
}

/// Waits for `condition` to hold.
#[track_caller]
pub fn until(mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + time_limit() / 2;
    while !condition() {
        assert!(Instant::now() < deadline, "the condition never came to hold");
        thread::sleep(Duration::from_micros(200));
    }
}
