//! What cannot be saved, and which edits a snapshot survives.

use crate::common::{Forward, assert_fails, everywhere, in_time};
use crate::harness::{runtime, stop};
use kpn_runtime::processes::durable::Map;
use kpn_runtime::{Error, ErrorKind, Process, Receiver, Sender, channel, kahn};
use serde::{Deserialize, Serialize};

type Make = fn(Receiver<i64>, Sender<i64>) -> Process;

/// Saves `old` after the inputs 1, 2 and 3, and gives what `new` sends for a 4.
fn edited(old: Make, new: Make) -> Result<i64, Error> {
    in_time("the two runs", move || {
        let ((mut tx, u), (v, mut rx)) = (channel(9), channel(9));
        let network = runtime().spawn(old(u, v));
        tx.send_all(1..4).unwrap();
        assert_eq!(rx.iter().take(3).count(), 3);
        let ((mut tx, u), (v, mut rx)) = (channel(9), channel(9));
        let _network = runtime().resume(&stop(&network), new(u, v)).inspect_err(|_| {
            assert!(rx.recv().is_none() && rx.error().is_some() && tx.send(4).is_err());
        })?;
        tx.send(4).unwrap();
        Ok(rx.recv().unwrap())
    })
}

macro_rules! version {
    ($($body:tt)*) => {{
        kahn! { #[durable] process Sum $($body)* }
        Sum as Make
    }};
}

#[track_caller]
fn refused(result: Result<i64, Error>, words: &[&str]) {
    assert_fails(result.map(drop), ErrorKind::Snapshot, words);
}

#[test]
fn expressions_and_lines_may_change_but_not_statements_variables_or_types() {
    let old = version!((in u, out v) { let (mut a, b) = (0_i64, 1_i64); for x in u { a += x; v <- a * b; } });
    let new = version!((in u, out v) { let b = 5_i64; let mut a = 9_i64; for x in u { let y = 2 * x; a += y; v <- a * b; } });
    assert_eq!(edited(old, new).unwrap(), 14);
    let new = version!((in u, out v) { let (mut a, b) = (0_i64, 1_i64); for x in u { a += x; v <- a * b; v <- 0; } });
    refused(
        edited(old, new),
        &["`Sum`", "channel statements were [send v, for u], and now [send v, send v, for u]"],
    );
    let new = version!((in u, out v) { let (mut c, b) = (0_i64, 1_i64); for x in u { c += x; v <- c * b; } });
    refused(edited(old, new), &["variables were [a, b], and now [b, c]"]);
    let new = version!((in u, out v) { let (mut a, b) = (0_i64, 1_i32); for x in u { a += x; v <- a * b as i64; } });
    refused(edited(old, new), &["variable `b`", "another type"]);
    refused(
        edited(old, |u, v| Map(|x| x, u, v)),
        &["another program", "was `Sum`, and is now `Map`"],
    );
}

#[test]
fn a_field_that_is_added_is_noticed_even_if_it_has_a_default() {
    mod old {
        #[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
        pub struct State {
            pub sum: i64,
        }
    }
    #[derive(Clone, Default, Serialize, Deserialize)]
    struct State {
        sum: i64,
        count: Option<i64>,
    }
    let old = version!((in u, out v) { let mut it = old::State::default(); for x in u { it.sum += x; v <- it.sum; } });
    let new = version!((in u, out v) { let mut it = State::default(); for x in u { it.sum += x; v <- it.sum; } });
    assert_eq!(edited(old, old).unwrap(), 10);
    refused(edited(old, new), &["variable `it`"]);
}

#[test]
fn a_variable_that_was_dead_where_it_was_saved_is_not_made_up() {
    let old = version!((in u, out v) { let k = 2_i64; v <- u; v <- k; for x in u { if x > 2 { v <- x; } } });
    let new = version!((in u, out v) { let k = 2_i64; v <- u; v <- k; for x in u { if x > k { v <- x; } } });
    refused(edited(old, new), &["variable `k`", "was not saved"]);
}

#[test]
fn an_ancestor_must_make_the_same_children() {
    let old = version!((in u, out v) { reconfigure { channel c[1]; Map(|x: i64| x + 1, u, c); Map(|x| x * 2, c, v); } });
    let new = version!((in u, out v) { reconfigure { channel c[7]; Map(|x: i64| x * 2, c, v); Map(|x: i64| x + 2, u, c); } });
    assert_eq!(edited(old, new).unwrap(), 12);
    let new = version!((in u, out v) { reconfigure { channel c[2][1]; Map(|x: i64| x + 1, u, c[0]); Map(|x| x, c[0], c[1]); Map(|x| x * 2, c[1], v); } });
    refused(edited(old, new), &["`Sum`", "wires them otherwise"]);
    let new = version!((in u, out v) { reconfigure { assert!(u8::MAX == 0, "no more"); Map(|x| x, u, v); } });
    refused(edited(old, new), &["panicked: no more"]);
}

#[test]
fn what_cannot_be_saved_is_named_and_the_network_goes_on() {
    #[derive(Clone, Serialize, Deserialize)]
    #[serde(untagged)]
    enum Loose {
        Small(u8),
        Large(i64),
    }
    kahn! {
        process Unmarked(in u, out v) { reconfigure { Map(|x| x, u, v); } }
        #[durable]
        process Parent(in u, out v) { reconfigure { Forward(u, v); } }
        #[durable]
        process Inexact(in u, out v) {
            let kept = Loose::Large(1);
            for x in u { v <- x * i64::from(matches!(kept, Loose::Large(_))); }
        }
    }
    everywhere(|rig| {
        for (make, words) in [
            (Unmarked as Make, ["`Unmarked/Map`", "comes from a process that cannot"]),
            (Parent, ["`Parent/Forward`", "`#[durable]`"]),
            (Inexact, ["variable `kept`", "another value"]),
        ] {
            let ((mut tx, u), (v, mut rx)) = (channel(1), channel(1));
            let network = rig.spawn(make(u, v));
            assert_eq!(tx.send(1).ok().and(rx.recv()), Some(1));
            assert_fails(network.snapshot().map(drop), ErrorKind::Snapshot, &words);
            assert_eq!(tx.send(2).ok().and(rx.recv()), Some(2));
            network.cancel();
            assert_fails(network.snapshot().map(drop), ErrorKind::Snapshot, &["cancelled"]);
        }
    });
}

kahn! {
    #[durable]
    process Apply(#[rebuilt] f: fn(i64) -> i64, in u, out v) { for x in u { v <- f(x); } }
}

/// Children with the same rebuilt argument stand in for each other, so none may get another.
#[test]
fn a_child_must_still_be_given_the_same_rebuilt_parameter() {
    type Step = fn(i64) -> i64;
    macro_rules! both {
        ($f:ident $g:ident => $first:ident $second:ident) => {{
            kahn! {
                #[durable]
                process Both(#[rebuilt] $f: Step, #[rebuilt] $g: Step, in u, out v) {
                    let _ = ($f, $g);
                    reconfigure { channel c[2]; Apply($first, u, c); Apply($second, c, v); }
                }
            }
            (|u, v| Both(|x| 2 * x, |x| x + 1000, u, v)) as Make
        }};
    }
    let old = both!(f g => f f);
    assert_eq!(edited(old, both!(f g => f f)).unwrap(), 16);
    for new in [both!(f g => f g), both!(f g => g f)] {
        refused(edited(old, new), &["`Both`", "no longer passes a rebuilt parameter"]);
    }
}
