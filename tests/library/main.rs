//! The ready-made processes and the task graph.

mod live;
mod memory;
mod places;
mod processes;
mod task_failures;
mod tasks;

use kpn_runtime::{Engine, Runtime};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

const TIME_LIMIT: Duration = Duration::from_secs(120);

/// Runs `test` on a new runtime, and fails if it hangs.
fn on(engine: Engine, workers: usize, test: impl FnOnce(&Runtime) + Send + 'static) {
    let (running, ended) = mpsc::channel::<()>();
    let thread = std::thread::spawn(move || {
        let _running = running;
        test(&Runtime::builder().engine(engine).workers(workers).build().unwrap());
    });
    let hung = ended.recv_timeout(TIME_LIMIT) == Err(RecvTimeoutError::Timeout);
    assert!(!hung, "hung on {engine:?} with {workers} workers");
    assert!(thread.join().is_ok(), "failed on {engine:?} with {workers} workers");
}

fn on_every_engine(test: fn(&Runtime)) {
    on(Engine::Sequential, 0, test);
    on(Engine::Exclusive, 2, test);
    for workers in [0, 1, 3] {
        on(Engine::LockFree, workers, test);
    }
}
