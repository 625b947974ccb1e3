//! Schedules that chance would take too long to find.

use kpn_freezing::{Case, Stage, wait_until};
use kpn_runtime::__private::freeze;
use kpn_runtime::{ErrorKind, channel, kahn};
use std::cell::Cell;
use std::sync::atomic::{AtomicU8, Ordering::SeqCst};
use std::time::Duration;

const ARMED: u8 = 0;
const FROZEN: u8 = 1;
const MOVING_ON: u8 = 2;
const FROZEN_AGAIN: u8 = 3;
const RELEASED: u8 = 4;

static STATE: AtomicU8 = AtomicU8::new(ARMED);

thread_local! {
    static IS_IN_ECHO: Cell<bool> = const { Cell::new(false) };
}

fn freeze_echo(point: &'static str) {
    if point == "worker: before announcing a wait"
        && IS_IN_ECHO.get()
        && STATE.compare_exchange(ARMED, FROZEN, SeqCst, SeqCst).is_ok()
    {
        wait_until(|| STATE.load(SeqCst) == RELEASED);
    }
}

kahn! {
    #[pure]
    process Echo(in back, out forth, out v) {
        IS_IN_ECHO.set(true);
        v <- back;
        forth <- back;
    }
    #[pure]
    process Prompt(in go, in onward, out back) {
        back <- go;
        back <- onward;
    }
    // Closes the cycle without running `Prompt`, which would wake `Echo`.
    #[pure]
    process Gate(in go, in forth, out onward) {
        let _ <- go;
        onward <- forth;
    }
}

#[test]
fn a_late_instance_does_not_hide_its_successors_wait() {
    let case = Case::begin("a late want");
    STATE.store(ARMED, SeqCst);
    freeze::set_hook(&(freeze_echo as fn(&'static str)));
    let ((mut go, prompts), (v, mut output)) = (channel(2), channel(2));
    let (back, forth, onward, mut gate) = (channel(1), channel(1), channel(1), channel(1));
    let settle = || std::thread::sleep(Duration::from_millis(50));
    let network = Stage::new(2, None).spawn([
        Echo(back.1, forth.0, v),
        Prompt(prompts, onward.1, back.0),
        Gate(gate.1, forth.1, onward.0),
    ]);
    wait_until(|| STATE.load(SeqCst) == FROZEN);
    go.send(7).unwrap();
    assert_eq!(output.recv(), Some(7));
    // The successor asks for the second token, and then the late instance for the first.
    settle();
    STATE.store(RELEASED, SeqCst);
    settle();
    gate.0.send(0).unwrap();
    assert_eq!(network.join().unwrap_err().kind(), ErrorKind::Deadlock);
    assert!(network.stats().processes[0].takeovers > 0);
    drop(network);
    case.end();
}

fn freeze_around_a_claim(point: &'static str) {
    if point == "worker: before claiming"
        && STATE.compare_exchange(ARMED, FROZEN, SeqCst, SeqCst).is_ok()
    {
        wait_until(|| STATE.load(SeqCst) != FROZEN);
    } else if point == "worker: claimed"
        && STATE.compare_exchange(MOVING_ON, FROZEN_AGAIN, SeqCst, SeqCst).is_ok()
    {
        wait_until(|| STATE.load(SeqCst) == RELEASED);
    }
}

kahn! {
    #[pure]
    process Once(int x, out v) {
        v <- x;
    }
}

/// The worker's hint outlives its process, whose slot goes to one of another runtime.
#[test]
fn a_worker_frozen_with_another_runtimes_process_is_rescued() {
    let case = Case::begin("a stray claim");
    STATE.store(ARMED, SeqCst);
    freeze::set_hook(&(freeze_around_a_claim as fn(&'static str)));
    let (own, other) = (Stage::new(2, None), Stage::new(0, None));
    let (v, mut output) = channel(1);
    own.spawn(Once(1, v)).join().unwrap();
    assert_eq!((output.recv(), STATE.load(SeqCst)), (Some(1), FROZEN));
    // The slot is freed just after the process is seen to be done.
    std::thread::sleep(Duration::from_millis(50));
    let (v, mut output) = channel(1);
    let network = other.spawn(Once(2, v));
    STATE.store(MOVING_ON, SeqCst);
    wait_until(|| STATE.load(SeqCst) == FROZEN_AGAIN);
    assert_eq!(output.recv(), Some(2));
    network.join().unwrap();
    STATE.store(RELEASED, SeqCst);
    drop((network, own, other));
    case.end();
}

static FATAL_POINT: std::sync::Mutex<&str> = std::sync::Mutex::new("");

fn panic_once(point: &'static str) {
    let is_worker = std::thread::current().name().is_some_and(|it| it.starts_with("kpn worker"));
    if is_worker && *FATAL_POINT.lock().unwrap() == point && STATE.swap(RELEASED, SeqCst) == ARMED {
        std::panic::resume_unwind(Box::new("planned"));
    }
}

kahn! {
    #[exclusive]
    process Relay(in u, out v) {
        for x in u { v <- x; }
    }
}

/// The only worker panics in the scheduler, where no `catch_unwind` around user code can help.
#[test]
fn a_worker_that_panics_fails_the_network_that_it_held_and_goes_on() {
    for point in ["worker: claimed", "process: step over", "worker: wait announced"] {
        for is_pure in [false, true] {
            let case = Case::begin(format!("a panic at `{point}`"));
            *FATAL_POINT.lock().unwrap() = point;
            STATE.store(ARMED, SeqCst);
            freeze::set_hook(&(panic_once as fn(&'static str)));
            let stage = Stage::new(1, None);
            let ((_silent, u), (v, _output)) = (channel(1), channel(1));
            let process =
                if is_pure { kpn_runtime::processes::pure::Skip(0, u, v) } else { Relay(u, v) };
            let error = stage.spawn(process).join().unwrap_err();
            assert_eq!(error.to_string(), "a worker of the runtime panicked: planned");
            let (v, mut output) = channel(1);
            stage.spawn(Once(2, v)).join().unwrap();
            assert_eq!(output.recv(), Some(2));
            drop(stage);
            case.end();
        }
    }
}
