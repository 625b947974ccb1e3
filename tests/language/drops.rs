//! When variables are dropped.

use crate::harness::output;
use kpn_runtime::{Engine, Process, Runtime, Sender, channel, kahn};
use std::sync::{Arc, Mutex};

#[derive(Clone, Default)]
struct Log(Arc<Mutex<String>>);

impl Log {
    fn note(&self, letter: char) {
        self.0.lock().unwrap().push(letter);
    }

    fn guard(&self, letter: char) -> Arc<Noted> {
        Arc::new(Noted(self.clone(), letter))
    }
}

/// Notes its letter when its last clone is dropped.
struct Noted(Log, char);

impl Drop for Noted {
    fn drop(&mut self) {
        self.0.note(self.1);
    }
}

fn log_of(process: fn(Log, Sender<i64>) -> Process) -> String {
    let (log, (v, _tokens)) = (Log::default(), channel(100));
    let runtime = Runtime::builder().engine(Engine::Sequential).build().unwrap();
    runtime.run(process(log.clone(), v)).unwrap();
    log.0.lock().unwrap().clone()
}

macro_rules! logs {
    ($($name:ident $parameters:tt $body:tt => $log:literal;)*) => {$(
        #[test]
        fn $name() {
            kahn! { #[pure] process Plain $parameters $body #[exclusive] process Exclusive $parameters $body }
            assert_eq!([log_of(Plain), log_of(Exclusive)], [$log; 2]);
        }
    )*};
}

logs! {
    guards_live_to_the_end_of_their_scopes(log: Log, out v) {
        let _a = log.guard('a');
        {
            let (_b, _c) = (log.guard('b'), 0);
            let _b = log.guard('c');
            v <- 1; log.note('1'); v <- 2;
            let _d = log.guard('d');
            log.note('2');
        }
        v <- 3; log.note('3');
    } => "12dcb3a";

    a_jump_drops_the_guards_that_it_leaves(log: Log, out v) {
        for i in 0..3 {
            let _turn = log.guard('t');
            v <- i;
            if i == 0 { continue; }
            log.note('1');
            if i == 1 { break; }
        }
        log.note('2');
    } => "t1t2";

    an_underscore_keeps_nothing(log: Log, out v) {
        let _ = log.guard('a');
        v <- 1; log.note('1');
    } => "a1";

    a_variable_does_not_outlive_its_scope(log: Log, out v) {
        for i in 0..2 {
            let held = log.guard('h');
            v <- i;
            if i == 0 { continue; }
            v <- i;
            log.note('1');
            drop(held);
        }
        log.note('2');
    } => "h1h2";
}

#[test]
fn an_unmentioned_parameter_lives_as_long_as_the_process() {
    kahn! {
        #[pure]
        process Counts(_named: Arc<()>, _: Arc<()>, weak: std::sync::Weak<()>, in u, out v: bool) {
            for _ in u { v <- weak.strong_count() >= 2; }
        }
    }
    let process = |u, v| {
        let shared = Arc::new(());
        let weak = Arc::downgrade(&shared);
        Counts(shared.clone(), shared, weak, u, v)
    };
    assert_eq!(output(process, [0, 0]), [true, true]);
}

#[test]
fn an_exclusive_process_drops_as_rust_does() {
    kahn! {
        #[exclusive]
        process Mentioned(log: Log, out v) {
            let a = log.guard('a');
            let b = log.guard('b');
            v <- i64::from(a.1 < b.1);
            log.note('1');
        }
    }
    assert_eq!(log_of(Mentioned), "1ba");
}

#[test]
fn the_memory_of_a_state_is_freed_when_its_drop_panics() {
    static PLACES: Mutex<Vec<usize>> = Mutex::new(Vec::new());
    #[derive(Clone)]
    struct Bomb(#[allow(dead_code)] u64);
    impl Drop for Bomb {
        fn drop(&mut self) {
            PLACES.lock().unwrap().push(std::ptr::from_ref(self).addr());
            std::panic::resume_unwind(Box::new(()));
        }
    }
    kahn! {
        #[pure]
        process Plain(_bomb: Bomb) {}
        #[exclusive]
        process Exclusive(_bomb: Bomb) {}
        #[blocking]
        process Blocking(_bomb: Bomb) {}
    }
    for process in [Plain, Exclusive, Blocking] {
        // The thread keeps the first panic, which must not reach another test's network.
        let drop_many = move || (0..1000).for_each(|_| drop(process(Bomb(0))));
        std::thread::spawn(drop_many).join().unwrap();
        let places = std::mem::take(&mut *PLACES.lock().unwrap());
        assert_eq!(places.len(), 1000);
        // A sanitizer holds freed memory back, and finds a leak by itself.
        let distinct = std::collections::HashSet::<usize>::from_iter(places).len();
        assert!(distinct < 500 || cfg!(kpn_sanitize), "{distinct} boxes were never used again");
    }
}
