//! Each ready-made process against one written for the occasion, between a counter and a sum.

use crate::{CAPACITY, mix, race, runtime};
use kpn_runtime::processes::*;
use kpn_runtime::{Process, Receiver, Sender, channel, kahn};

kahn! {
    process Count(items: u64, out v: u64) { for x in 0..items { v <- x; } }
    process Total(in u: u64, out v: u64) {
        let mut sum = 0u64;
        for x in u { sum = sum.wrapping_add(x); }
        v <- sum;
    }
    process Mix(in u: u64, out v: u64) { for x in u { v <- mix(x); } }
    process Keep(in u: u64, out v: u64) { for x in u { if is_kept(&x) { v <- x; } } }
    process Twice(in u: u64, out v: u64) { for x in u { for y in x..x + 2 { v <- y; } } }
    process Running(in u: u64, out v: u64) {
        let mut sum = 0u64;
        for x in u { sum = sum.wrapping_add(x); v <- sum; }
    }
    process First(mut n: usize, in u: u64, out v: u64) { while n > 0 { v <- u; n -= 1; } }
    process Rest(in u: u64, out v: u64) { let _ <- u; for x in u { v <- x; } }
    process After(in u: u64, out v: u64) { v <- 7; for x in u { v <- x; } }

    process Fork(in u: u64, out a: u64, out b: u64) { for x in u { a <- x; b <- x; } }
    process Deal(in u: u64, out a: u64, out b: u64) { loop { a <- u; b <- u; } }
    process Alternate(in a: u64, in b: u64, out v: u64) { loop { v <- a; v <- b; } }
    process Both(in a: u64, in b: u64, out v: u64) { for x in a { v <- x; } for y in b { v <- y; } }
    process Pairs(in a: u64, in b: u64, out v: (u64, u64)) {
        loop { let x <- a; let y <- b; v <- (x, y); }
    }
    process Sorted(in a: u64, in b: u64, out v: u64) {
        let mut x <- a;
        let mut y <- b;
        loop {
            if x <= y {
                v <- x;
                let next <- a else { v <- y; loop { v <- b; } };
                x = next;
            } else {
                v <- y;
                let next <- b else { v <- x; loop { v <- a; } };
                y = next;
            }
        }
    }
}

type In = Receiver<u64>;
type Out = Sender<u64>;

/// The processes of a network that is being put together.
struct Parts {
    items: u64,
    processes: Vec<Process>,
}

impl Parts {
    /// Adds a process, and returns its output.
    fn stream<T: Send + 'static>(
        &mut self,
        process: impl FnOnce(Sender<T>) -> Process,
    ) -> Receiver<T> {
        let (v, u) = channel(CAPACITY);
        self.processes.push(process(v));
        u
    }

    fn count(&mut self) -> In {
        let items = self.items;
        self.stream(|v| Count(items, v))
    }

    fn through(&mut self, process: impl FnOnce(In, Out) -> Process) -> In {
        let u = self.count();
        self.stream(|v| process(u, v))
    }

    fn fan_in<T: Send + 'static>(
        &mut self,
        process: impl FnOnce(In, In, Sender<T>) -> Process,
    ) -> Receiver<T> {
        let (a, b) = (self.count(), self.count());
        self.stream(|v| process(a, b, v))
    }

    fn fan_out(&mut self, process: impl FnOnce(In, Out, Out) -> Process) -> In {
        let (b, second) = channel(CAPACITY);
        let first = self.through(|u, a| process(u, a, b));
        self.stream(|v| Alternate(first, second, v))
    }

    fn zipped(&mut self, process: fn(In, In, Sender<(u64, u64)>) -> Process) -> In {
        let pairs = self.fan_in(process);
        self.stream(|v| Map(|(x, y): (u64, u64)| x + y, pairs, v))
    }
}

fn is_kept(x: &u64) -> bool {
    !x.is_multiple_of(8)
}

fn running(sum: &mut u64, x: u64) -> Option<u64> {
    *sum = sum.wrapping_add(x);
    Some(*sum)
}

type Build = fn(&mut Parts) -> In;

/// A name, the ready-made process and the one written by hand.
const PAIRS: [(&str, Build, Build); 15] = [
    (
        "Source",
        |p| {
            let items = 0..p.items;
            p.stream(|v| Source(items, v))
        },
        Parts::count,
    ),
    ("Map", |p| p.through(|u, v| Map(mix, u, v)), |p| p.through(Mix)),
    ("Filter", |p| p.through(|u, v| Filter(is_kept, u, v)), |p| p.through(Keep)),
    ("FlatMap", |p| p.through(|u, v| FlatMap(|x| x..x + 2, u, v)), |p| p.through(Twice)),
    ("Scan", |p| p.through(|u, v| Scan(0, running, u, v)), |p| p.through(Running)),
    ("Fold", |p| p.through(|u, v| Fold(0, u64::wrapping_add, u, v)), |p| p.through(Total)),
    ("Take", |p| p.through(|u, v| Take(1 << 30, u, v)), |p| p.through(|u, v| First(1 << 30, u, v))),
    ("Skip", |p| p.through(|u, v| Skip(1, u, v)), |p| p.through(Rest)),
    ("Delay", |p| p.through(|u, v| Delay(7, u, v)), |p| p.through(After)),
    ("Duplicate", |p| p.fan_out(|u, a, b| Duplicate(u, vec![a, b])), |p| p.fan_out(Fork)),
    ("Split", |p| p.fan_out(|u, a, b| Split(u, vec![a, b])), |p| p.fan_out(Deal)),
    ("Join", |p| p.fan_in(|a, b, v| Join(vec![a, b], v)), |p| p.fan_in(Alternate)),
    ("Concat", |p| p.fan_in(|a, b, v| Concat(vec![a, b], v)), |p| p.fan_in(Both)),
    ("Zip", |p| p.zipped(Zip), |p| p.zipped(Pairs)),
    ("Merge", |p| p.fan_in(Merge), |p| p.fan_in(Sorted)),
];

fn network(build: Build, items: u64, sum: Out) -> Vec<Process> {
    let mut parts = Parts { items, processes: Vec::new() };
    let last = build(&mut parts);
    parts.processes.push(Total(last, sum));
    parts.processes
}

pub fn run(items: u64) {
    let one = runtime(1);
    println!("{:10}{:>12}{:>22}", "", "ns an item", "time over by hand");
    for (name, ready, by_hand) in PAIRS {
        let (v, mut expected) = channel(1);
        one.run(network(by_hand, items, v)).unwrap();
        let [ready, by_hand] = [ready, by_hand].map(|build| move |v| network(build, items, v));
        let (time, ratio) = race([(&one, &ready), (&one, &by_hand)], expected.recv().unwrap());
        println!("{name:10}{:12.2}{ratio:22.2}", time / items as f64 * 1e9);
    }
}
