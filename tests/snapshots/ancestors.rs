//! A snapshot keeps only the ancestors that it needs.

use crate::common::in_time;
use crate::harness::{runtime, stop, survives};
use kpn_runtime::{Process, Receiver, Sender, channel, kahn};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

type Step = Arc<dyn Fn(i64) -> i64 + Send + Sync>;

kahn! {
    #[durable]
    process Plain(in u, out v) { v <- u; reconfigure { Plain(u, v); } }

    #[durable]
    process Ping(#[rebuilt] f: Step, #[rebuilt] g: Step, in u, out v) {
        let x <- u;
        v <- f(x);
        reconfigure { Pong(g.clone(), Arc::clone(&f), u, v); }
    }
}
kahn! {
    #[durable]
    process Pong(#[rebuilt] f: Step, #[rebuilt] g: Step, in u, out v) {
        let same = g.clone();
        reconfigure { self::Ping(f, same, u, v); }
    }

    /// Each argument is made from a saved value alone.
    #[durable]
    process Fresh(#[rebuilt] f: Step, in u, out v) {
        let x <- u;
        v <- f(x);
        reconfigure { Fresh(Arc::new(move |y| x * y), u, v); }
    }

    #[durable]
    process Computed(#[rebuilt] table: Vec<i64>, in u, out v) {
        let x <- u;
        v <- table[0];
        reconfigure { Computed(vec![table[0] + x], u, v); }
    }
}

fn ping(u: Receiver<i64>, v: Sender<i64>) -> Process {
    Ping(Arc::new(|x| x + 100), Arc::new(|x| -x), u, v)
}

fn fresh(u: Receiver<i64>, v: Sender<i64>) -> Process {
    Fresh(Arc::new(|_| 9), u, v)
}

/// The size of a snapshot after that many generations, and the next token after it.
fn after(generations: i64, make: fn(Receiver<i64>, Sender<i64>) -> Process) -> (usize, i64) {
    in_time("the generations", move || {
        let ((mut tx, u), (v, mut rx)) = (channel(usize::MAX), channel(64));
        let network = runtime().spawn(make(u, v));
        tx.send_all(0..generations).unwrap();
        assert_eq!(rx.iter().take(generations as usize).count() as i64, generations);
        let snapshot = stop(&network);
        let ((mut tx, u), (v, mut rx)) = (channel(1), channel(1));
        let _network = runtime().resume(&snapshot, make(u, v)).unwrap();
        tx.send(generations).unwrap();
        (snapshot.to_bytes().len(), rx.recv().unwrap())
    })
}

#[test]
fn the_size_does_not_follow_the_past() {
    for (make, next) in [(Plain as fn(_, _) -> _, 5000), (ping, 5100), (fresh, 4999 * 5000)] {
        let (size, token) = after(5000, make);
        assert!(size < 400, "{size} bytes");
        assert_eq!(token, next);
    }
}

#[test]
fn a_computed_argument_keeps_its_chain_at_any_length() {
    assert_eq!(after(50_000, |u, v| Computed(vec![0], u, v)).1, crate::common::triangle(50_000));
}

#[test]
fn rebuilt_arguments_are_the_right_ones() {
    assert_eq!(survives(5, ping), [100, -1, 102, -3, 104]);
    assert_eq!(survives(5, fresh), [9, 0, 2, 6, 12]);
    assert_eq!(survives(5, |u, v| Computed(vec![7], u, v)), [7, 7, 8, 10, 13]);
}

#[test]
fn one_definition_serves_bundles_of_each_width() {
    kahn! {
        #[durable]
        process Tree(in u, out vs: [int]) {
            if vs.len() == 1 { for x in u { vs[0] <- x; } return; }
            let x <- u;
            vs[vs.len() - 1] <- x;
            reconfigure { Tree(u, vs[..vs.len() - 1]); }
        }
        #[durable]
        process Whole(in u, out v) {
            reconfigure { channel cs[4][9]; Tree(u, cs); kpn_runtime::processes::durable::Concat(cs, v); }
        }
    }
    assert_eq!(survives(6, Whole), [3, 4, 5, 2, 1, 0]);
}

#[test]
fn an_argument_that_is_changed_unseen_does_not_count_as_passed_on() {
    macro_rules! bump {
        ($x:ident) => {
            let $x = $x + 1;
        };
    }
    kahn! {
        #[durable]
        process ByMacro(#[rebuilt] int k, in u, out v) {
            let _ <- u;
            v <- k;
            reconfigure { bump!(k); ByMacro(k, u, v); }
        }
    }
    #[expect(non_snake_case, reason = "it stands for a process")]
    fn Wrapped(k: i64, u: Receiver<i64>, v: Sender<i64>) -> Process {
        kahn! {
            #[durable]
            process Wrapped(#[rebuilt] int k, in u, out v) {
                let _ <- u;
                v <- k;
                reconfigure { Outer(k, u, v); }
            }
        }
        Wrapped(k + 1, u, v)
    }
    use Wrapped as Outer;
    assert_eq!(survives(5, |u, v| ByMacro(1, u, v)), [1, 2, 3, 4, 5]);
    assert_eq!(survives(5, |u, v| Wrapped(0, u, v)), [1, 2, 3, 4, 5]);
}

#[test]
fn an_import_with_the_name_of_a_rebuilt_parameter_is_not_that_parameter() {
    mod fine {
        pub fn scale(x: i64) -> i64 {
            x + 1000
        }
    }
    kahn! {
        #[durable]
        process Apply(#[rebuilt] f: fn(i64) -> i64, in u, out v) { for x in u { v <- f(x); } }
        #[durable]
        process Named(#[rebuilt] scale: fn(i64) -> i64, in u, out v) {
            reconfigure { channel c[2]; Apply(scale, u, c); { use fine::scale; Apply(scale, c, v); } }
        }
        #[durable]
        process Glob(#[rebuilt] scale: fn(i64) -> i64, in u, out v) {
            reconfigure { channel c[2]; Apply(scale, u, c); { use fine::*; Apply(scale, c, v); } }
        }
    }
    for process in [Named, Glob] {
        assert_eq!(survives(3, move |u, v| process(|x| 2 * x, u, v)), [1000, 1002, 1004]);
    }
}

#[test]
fn a_running_recursion_keeps_one_ancestor_for_children_that_are_alike() {
    static ALIVE: AtomicUsize = AtomicUsize::new(0);
    #[derive(serde::Serialize, serde::Deserialize)]
    struct Counted;
    impl Clone for Counted {
        fn clone(&self) -> Self {
            ALIVE.fetch_add(1, SeqCst);
            Counted
        }
    }
    impl Drop for Counted {
        fn drop(&mut self) {
            ALIVE.fetch_sub(1, SeqCst);
        }
    }
    kahn! {
        #[durable]
        process Relay(in u, out v) { for x in u { v <- x; } }
        #[durable]
        process Grow(it: Counted, in u, out v) {
            v <- u;
            reconfigure { channel c[1]; Relay(u, c); Grow(it, c, v); }
        }
    }
    in_time("the recursion", || {
        let ((mut tx, u), (v, mut rx)) = (channel(usize::MAX), channel(1));
        let runtime = kpn_runtime::Runtime::builder().workers(0).build().unwrap();
        ALIVE.store(1, SeqCst);
        let _network = runtime.spawn(Grow(Counted, u, v));
        tx.send_all(0..500).unwrap();
        assert!(rx.iter().take(500).eq(0..500));
        assert!(ALIVE.load(SeqCst) < 10, "{ALIVE:?} copies");
    });
}
