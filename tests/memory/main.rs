//! What networks cost in memory and in idle processor time.
//!
//! The heap and the processor clock belong to the whole program, so each measurement runs in a
//! child process of its own.

#[path = "../common/mod.rs"]
mod common;
#[cfg(unix)]
#[path = "../common/cpu.rs"]
mod cpu;
#[path = "../common/heap.rs"]
mod heap;

mod bounded;
mod footprint;
#[cfg(unix)]
mod idle;
mod impure;
mod logs;
mod steady;
mod windows;

use common::{SETUPS, Setup, in_time};
use std::env;
use std::process::Command;

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

/// Names the setup that a child process is to run.
const CHILD: &str = "KPN_CHILD";

/// Runs `test` with each setup that passes `filter`, each time in a new process.
///
/// `test` must be a closure written in the test function, which is found by that closure's name.
fn alone<F: Fn(Setup) + Send + 'static>(filter: fn(Setup) -> bool, test: F) {
    if let Ok(name) = env::var(CHILD) {
        let setup = SETUPS.into_iter().find(|setup| setup.to_string() == name).unwrap();
        return in_time(&name, move || test(setup));
    }
    let path = std::any::type_name::<F>().trim_end_matches("::{{closure}}");
    let (_crate, name) = path.split_once("::").unwrap();
    for setup in Setup::selected(filter) {
        let mut child = Command::new(env::current_exe().unwrap());
        child.args([name, "--exact", "--nocapture"]).env(CHILD, setup.to_string());
        let output = child.output().unwrap();
        let [out, errors] =
            [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
        assert!(output.status.success() && out.contains("1 passed"), "on {setup}:\n{errors}");
        eprint!("{errors}");
    }
}

fn lock_free_pair(setup: Setup) -> bool {
    setup.is_typical() && setup.is_lock_free()
}

/// Checks a figure against its bound, and shows it under `--nocapture`.
#[track_caller]
fn assert_at_most(what: &str, figure: usize, bound: usize) {
    let thread = std::thread::current();
    eprintln!("{}: {what}: {figure} (at most {bound})", thread.name().unwrap_or_default());
    assert!(figure <= bound, "{what}: {figure} is over {bound}");
}
