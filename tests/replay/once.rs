//! Unmarked processes and the library run once, and mean what the same Rust means.

use crate::common::*;
use crate::{ms, outcome};
use kpn_runtime::processes::{Duplicate, Farm, FlatMap, Fold, Join, Map, Source, Split};
use kpn_runtime::{Runtime, channel, kahn};
use std::collections::HashSet;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread::sleep;

#[test]
fn an_effect_happens_once_however_long_a_step_stalls() {
    everywhere(|rig| {
        let rows = Arc::new(AtomicUsize::new(0));
        let own = rows.clone();
        let store = move |x| {
            if own.fetch_add(1, SeqCst) == 500 {
                sleep(100 * PATIENCE);
            }
            x
        };
        let (numbers, result) = outcome(rig, 0..1000, |u, v| Map(store, u, v));
        result.unwrap();
        assert_eq!((numbers.len(), rows.load(SeqCst)), (1000, 1000));
    });
}

#[test]
fn a_buffer_that_flushes_when_it_is_dropped_does_so_once() {
    #[derive(Clone)]
    struct Buffer(Vec<i64>, Arc<Mutex<Vec<i64>>>);
    impl Drop for Buffer {
        fn drop(&mut self) {
            self.1.lock().unwrap().append(&mut self.0);
        }
    }
    kahn! {
        process Keep(mut buffer: Buffer, in u, out v) { for x in u { buffer.0.push(x); v <- x; } }
    }
    everywhere(|rig| {
        let file = Arc::new(Mutex::new(vec![]));
        let buffer = Buffer(vec![], file.clone());
        outcome(rig, 0..10_000, |u, v| Keep(buffer, u, v)).1.unwrap();
        assert_eq!(*file.lock().unwrap(), Vec::from_iter(0..10_000));
    });
}

#[test]
fn a_variable_lives_to_the_end_of_its_scope() {
    kahn! {
        process Scratch(in u, out v: bool) {
            let folder = tempfile::tempdir()?;
            let path = folder.path().to_owned();
            for _ in u { v <- path.exists(); }
        }
    }
    everywhere(|rig| assert_eq!(outcome(rig, 0..100, Scratch).0, [true; 100]));
}

#[test]
fn a_process_may_walk_a_hash_set() {
    let members = |x: i64| HashSet::<i64>::from_iter(16 * x..16 * x + 16);
    everywhere(move |rig| {
        let (mut all, result) = outcome(rig, 0..200, |u, v| FlatMap(members, u, v));
        result.unwrap();
        all.sort();
        assert!(all.into_iter().eq(0..3200));
    });
}

#[test]
fn sending_an_iterator_keeps_to_the_capacity() {
    kahn! {
        process Exclusive(out v) { v <- ..std::iter::repeat_with(|| 7); }
        #[blocking]
        process Blocking(out v) { v <- ..std::iter::repeat_with(|| 7); }
        #[batched]
        process Batched(out v) { v <- ..std::iter::repeat_with(|| 7); }
        process Proved(out v) { v <- ..7..; }
    }
    in_time("capacity", || {
        for process in [Exclusive, Blocking, Batched, Proved] {
            let (v, mut rows) = channel(64);
            let network = Runtime::new().spawn(process(v));
            assert_eq!(rows.recv(), Some(7));
            sleep(ms(50));
            assert!(network.stats().channels[0].tokens <= 66, "{}", network.stats());
            drop(rows);
            network.join().unwrap();
        }
    });
}

#[test]
fn sending_an_iterator_may_borrow_through_closures() {
    kahn! {
        #[allow(clippy::map_flatten)]
        process Words(in u, out v: String) {
            for x in u {
                let lines = [format!("{x} a"), "b c".to_owned()];
                v <- ..lines.iter().map(|line| line.split(' ')).flatten().map(|word| word.to_owned()).peekable();
            }
        }
    }
    everywhere(|rig| assert_eq!(outcome(rig, 0..2, Words).0.concat(), "0abc1abc"));
}

#[test]
fn the_library_asks_for_no_clone_where_it_copies_nothing() {
    struct Unique(std::cell::Cell<i64>);
    everywhere(|rig| {
        let [(a, b), (c, d), (e, f), (g, h)] = [4; 4].map(channel::<Unique>);
        let (lanes, gathered) = (0..3).map(|_| channel(2)).unzip();
        let ((sum, copied), (v, total)) = (channel(1), channel(1));
        let offset = Unique(1.into());
        rig.run([
            Source((0..9).map(|x| Unique(x.into())), a),
            Map(move |x: Unique| Unique((x.0.get() + { &offset }.0.get()).into()), b, c),
            Split(d, lanes),
            Join(gathered, e),
            Farm(2, |x| x, f, g),
            Fold(0, |sum, x: Unique| sum + x.0.get(), h, sum),
            Duplicate(copied, vec![v]),
        ])
        .unwrap();
        assert_eq!(Vec::from_iter(total), [45]);
    });
}
