//! The programs whose snapshots are in `stored`. They may never be changed.

use kpn_runtime::processes::durable::*;
use kpn_runtime::{Process, Sender, kahn};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Event {
    Tick,
    Level(f32),
    Pair(i128, Option<Option<u8>>),
    Note { text: String, by: BTreeMap<char, Id> },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Id(u16);

kahn! {
    #[durable]
    process Sift(in u, out primes: String) {
        let p <- u;
        primes <- p.to_string();
        reconfigure { channel c[2]; Filter(move |x: &i64| x % p != 0, u, c); Sift(c, primes); }
    }
    #[durable]
    process Sieve(int to, out v: String) {
        reconfigure { channel c[2]; Source(2..to, c); Sift(c, v); }
    }

    #[durable]
    process Events(out v: Event) {
        for round in (0..200).step_by(5) {
            for n in (1..=3_u8).rev() {
                let note = Event::Note { text: format!("é{round}"), by: BTreeMap::from([('k', Id(9))]) };
                for event in [Event::Tick, Event::Level(-0.0), Event::Pair(i128::MIN, Some(None)), note] {
                    for n in n..=n { v <- event.clone(); v <- Event::Level(n.into()); }
                }
            }
        }
    }
    #[durable]
    process Show((prefix, _): (char, ()), in us: [Event], out v: String) {
        for (i, x) in us[0].enumerate() { v <- format!("{prefix}{x:?}"); if i == 2 { break; } }
        for w in us[0].windows(3).step_by(2) {
            for (i, x) in w.iter().enumerate() { let x = format!("{i}{x:?}"); v <- x.clone(); v <- x; }
        }
    }
    #[durable]
    process Statements(out v: String) {
        reconfigure { channel cs[1][1]; Events(cs[0]); Show(('>', ()), cs, v); }
    }

    #[durable]
    process Library(out v: String) {
        reconfigure {
            channel c[12][1]: String;
            channel copies[2][1];
            channel pairs[1];
            channel unread[1];
            Source(["a", "b", "c"].map(String::from).into_iter().cycle().take(60), c[0]);
            Skip(1, c[0], c[1]);
            FlatMap(|x: String| [x.clone(), x + "!"], c[1], c[2]);
            Scan(0_u32, |n: &mut u32, x: String| { *n += 1; Some(format!("{n:03}{x}")) }, c[2], c[3]);
            Farm(2, |x: String| x.to_uppercase(), c[3], c[4]);
            Source((0..50).map(|n| format!("{:03}", 2 * n)), c[5]);
            Merge(c[4], c[5], c[6]);
            Duplicate(c[6], copies);
            Fold(String::new(), |all: String, x: String| all + &x[..1], copies[0], c[7]);
            Delay("-".to_owned(), copies[1], c[8]);
            Source(0_u8..=255, unread);
            Zip(c[8], unread, pairs);
            Map(|(x, n): (String, u8)| format!("{x}{n}"), pairs, c[9]);
            Take(500, c[9], c[10]);
            Concat(vec![c[10], c[7]], c[11]);
            Take(999, c[11], v);
        }
    }
}

pub type Program = fn(Sender<String>) -> Process;

pub const PROGRAMS: [(&str, Program); 3] =
    [("sieve", |v| Sieve(200, v)), ("statements", Statements), ("library", Library)];
