//! `processes::durable` does what `processes` does, across snapshots.

use crate::harness::survives;
use kpn_runtime::kahn;

macro_rules! everything {
    ($module:ident $(, #[$durable:ident])?) => {
        mod $module {
            use super::imports::$module::*;
            kpn_runtime::kahn! {
                $(#[$durable])?
                pub process Everything(in u, out v) {
                    reconfigure {
                        channel c[12][1];
                        channel lanes[3][1];
                        channel copies[2][1];
                        channel pairs[1];
                        Skip(1, u, c[0]);
                        Filter(|x: &i64| x % 3 != 0, c[0], c[1]);
                        FlatMap(|x: i64| (0..x % 4).map(move |n| x + n), c[1], c[2]);
                        Split(c[2], lanes);
                        Join(lanes, c[3]);
                        Source((0..).map(|n| n * n), c[4]);
                        Zip(c[3], c[4], pairs);
                        Map(|(a, b): (i64, i64)| a + b, pairs, c[5]);
                        Scan(0, |sum: &mut i64, x: i64| { *sum += x; Some(*sum) }, c[5], c[6]);
                        Farm(3, |x: i64| x * 2, c[6], c[7]);
                        Source([3, 30, 300], c[8]);
                        Merge(c[7], c[8], c[9]);
                        Duplicate(c[9], copies);
                        Take(9, copies[0], c[10]);
                        Fold(0, |sum: i64, x: i64| sum + x, copies[1], c[11]);
                        channel both[1];
                        Concat(c[10..12], both);
                        Delay(-1, both, v);
                    }
                }
            }
        }
    };
}
mod imports {
    pub use kpn_runtime::processes::{self as plain, durable};
}
everything!(plain);
everything!(durable, #[durable]);

#[test]
fn each_is_like_its_namesake() {
    let ((mut tx, u), (v, rx)) = (kpn_runtime::channel(99), kpn_runtime::channel(99));
    tx.send_all(0..25).unwrap();
    drop(tx);
    crate::harness::runtime().run(plain::Everything(u, v)).unwrap();
    assert_eq!(survives(25, durable::Everything), Vec::from_iter(rx));
}

#[test]
fn a_long_iterator_is_saved_as_a_count() {
    use kpn_runtime::processes::durable::{FlatMap, Take};
    kahn! {
        #[durable]
        process First(in u, out v) {
            reconfigure { channel c[1]; FlatMap(|x: i64| (x..).map(|n| -n), u, c); Take(150, c, v); }
        }
    }
    assert_eq!(survives(1, First), Vec::from_iter((0..150).map(|n| -n)));
}
