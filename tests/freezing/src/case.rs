//! Cases run one at a time, since the hook, the heap and the count of tokens are global.

use crate::Token;
use std::io::Write;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

const TIME_LIMIT: Duration = Duration::from_secs(60);

static TURN: Mutex<()> = Mutex::new(());
/// What the current case is doing, for when it hangs.
static STEP: Mutex<&str> = Mutex::new("");

/// The right to use the globals. The program exits if it is held past the time limit.
pub struct Case {
    name: String,
    alive: mpsc::Sender<()>,
    _turn: MutexGuard<'static, ()>,
}

impl Case {
    /// Waits for the case before it.
    pub fn begin(name: impl Into<String>) -> Self {
        let turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        Case::step("its start");
        let (name, (alive, watched)) = (name.into(), mpsc::channel());
        let complaint = format!("{name}: hangs in");
        std::thread::spawn(move || {
            let end =
                std::iter::repeat_with(|| watched.recv_timeout(TIME_LIMIT)).find(Result::is_err);
            if end == Some(Err(RecvTimeoutError::Timeout)) {
                // Past the test harness, which would keep the text.
                let _ = writeln!(std::io::stderr(), "{complaint} {}", STEP.lock().unwrap());
                std::process::exit(1);
            }
        });
        Case { name, alive, _turn: turn }
    }

    /// Starts the time limit again.
    pub fn renew(&self) {
        self.alive.send(()).unwrap();
    }

    /// Names what the current case does next.
    pub fn step(name: &'static str) {
        *STEP.lock().unwrap() = name;
    }

    /// Once the runtime is dropped and nobody is frozen: all its threads leave, and every token has
    /// been dropped exactly once.
    pub fn end(self) {
        Case::step("the wait for its threads to leave");
        wait_until(|| threads_named("kpn ").is_empty());
        assert_eq!(Token::live(), 0, "tokens made, less those dropped");
    }
}

impl Drop for Case {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("in the case: {}", self.name);
        }
    }
}

/// Sleeps until `is_so`.
pub fn wait_until(mut is_so: impl FnMut() -> bool) {
    while !is_so() {
        std::thread::sleep(Duration::from_micros(200));
    }
}

/// The system's numbers for the worker threads.
pub fn workers() -> Vec<i32> {
    threads_named("kpn worker")
}

fn threads_named(prefix: &str) -> Vec<i32> {
    let is_named = |number: &i32| {
        let name = std::fs::read_to_string(format!("/proc/self/task/{number}/comm"));
        name.is_ok_and(|name| name.starts_with(prefix))
    };
    // A listing may pass over a live thread while another exits, so two must agree.
    loop {
        let mut numbers = threads();
        if numbers == threads() {
            numbers.retain(is_named);
            return numbers;
        }
    }
}

fn threads() -> Vec<i32> {
    let tasks = std::fs::read_dir("/proc/self/task").expect("these tests need Linux");
    tasks.flatten().filter_map(|task| task.file_name().to_str()?.parse().ok()).collect()
}
