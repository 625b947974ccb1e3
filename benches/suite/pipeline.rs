//! A counter, eight cheap stages and a sum.

use super::kpn::{self, LOCK_FREE};
use super::peers::tasks::Kanal;
use super::peers::threads::{self, RtrbChunks};
use super::peers::{self, Peer, Program, go};
use super::target::{ONE_WORKER, Pick, TWO_WORKERS, Target, with_common};
use super::{Contender, Job, Role, Sample, Workload, cores, timed};
use kpn_runtime::{Engine, Runtime, kahn};
use std::hint::black_box;
use std::thread;

pub const STAGES: i64 = 8;
pub const CAPACITY: usize = 1024;
const SLICES: &str = "slices";

/// Tokens for the contenders that take about a nanosecond for each, and for the others.
const MANY: i64 = 8_000_000;
const FEW: i64 = 200_000;

/// The multiplier and addend of a stage, hidden from the optimiser as a process's parameters are.
pub fn coefficients(stage: i64) -> (i64, i64) {
    black_box((2 * stage + 3, stage))
}

#[inline]
pub fn mix(x: i64, a: i64, b: i64) -> i64 {
    x.wrapping_mul(a).wrapping_add(b) >> 1
}

kahn! {
    pub process Count(int from, int to, out v) {
        for x in from..to { v <- x; }
    }
    pub process Stage(int a, int b, in u, out v) {
        for x in u { v <- mix(x, a, b); }
    }
    pub process Sum(in u, out total) {
        let mut sum = 0i64;
        for x in u { sum = sum.wrapping_add(x); }
        total <- sum;
    }
    pub process Pipeline(int tokens, int stages, capacity: usize, out total) {
        reconfigure {
            channel links[stages + 1][capacity];
            Count(0, tokens, links[0]);
            for i in 0..stages {
                let (a, b) = coefficients(i);
                Stage(a, b, links[i], links[i + 1]);
            }
            Sum(links[stages], total);
        }
    }
}

pub fn job(tokens: i64, stages: i64) -> Job {
    let all: Vec<_> = (0..stages).map(coefficients).collect();
    let through = |x| all.iter().fold(x, |x, &(a, b)| mix(x, a, b));
    let expected = (0..tokens).map(through).fold(0, i64::wrapping_add);
    Job { size: tokens, units: tokens * (stages + 1), expected }
}

pub fn many() -> Job {
    static JOB: std::sync::LazyLock<Job> = std::sync::LazyLock::new(|| job(MANY, STAGES));
    *JOB
}

fn few() -> Job {
    job(FEW, STAGES)
}

pub fn on_kpn(runtime: &Runtime) -> Sample {
    kpn::measure(runtime, many(), |tokens, total| Pipeline(tokens, STAGES, CAPACITY, total))
}

#[derive(Clone, Copy)]
struct ByToken;

impl Program for ByToken {
    async fn run<P: Peer>(self, tokens: i64) -> i64 {
        let mut last = peers::count::<P>(0..tokens, CAPACITY);
        for (a, b) in (0..STAGES).map(coefficients) {
            last = peers::map::<P>(last, CAPACITY, move |x| mix(x, a, b));
        }
        peers::sum(last).await
    }
}

/// Each stage works from one ring's memory straight into the next one's.
fn by_chunk(tokens: i64) -> i64 {
    thread::scope(|scope| {
        let (mut out, mut last) = rtrb::RingBuffer::new(CAPACITY);
        scope.spawn(move || {
            let mut next = 0;
            while next < tokens {
                let chunk = out.write_chunk_uninit(threads::room(&out)).unwrap();
                next += chunk.fill_from_iter(next..tokens) as i64;
            }
        });
        for (a, b) in (0..STAGES).map(coefficients) {
            let (mut out, next) = rtrb::RingBuffer::new(CAPACITY);
            let mut input = std::mem::replace(&mut last, next);
            scope.spawn(move || {
                while let Some(ready) = threads::tokens(&input) {
                    let n = threads::room(&out).min(ready);
                    let chunk = input.read_chunk(n).unwrap();
                    let mixed = chunk.as_slices().0.iter().map(|&x| mix(x, a, b));
                    let moved = out.write_chunk_uninit(n).unwrap().fill_from_iter(mixed);
                    chunk.commit(moved);
                }
            });
        }
        let mut sum = 0;
        while let Some(ready) = threads::tokens(&last) {
            let chunk = last.read_chunk(ready).unwrap();
            let (front, back) = chunk.as_slices();
            sum = front.iter().chain(back).fold(sum, |sum: i64, &x| sum.wrapping_add(x));
            chunk.commit_all();
        }
        sum
    })
}

fn over_slices(tokens: i64) -> i64 {
    let (mut from, mut to) = (Vec::with_capacity(CAPACITY), Vec::with_capacity(CAPACITY));
    let mut sum = 0;
    for start in (0..tokens).step_by(CAPACITY) {
        from.clear();
        from.extend(start..tokens.min(start + CAPACITY as i64));
        for (a, b) in (0..STAGES).map(coefficients) {
            to.clear();
            to.extend(from.iter().map(|&x| mix(x, a, b)));
            std::mem::swap(&mut from, &mut to);
        }
        sum = from.iter().fold(sum, |sum: i64, &x| sum.wrapping_add(x));
    }
    sum
}

pub fn workload() -> Workload {
    let mut contenders = kpn::engines(on_kpn);
    contenders.extend(peers::on_tasks(ByToken, few));
    contenders.extend(peers::on_threads(ByToken, few));
    contenders.extend([1, 2].map(|cores| {
        Contender::new(Role::Peer, RtrbChunks::NAME, cores, move || {
            many().check(cores::confined(cores, || timed(|| by_chunk(MANY))))
        })
    }));
    contenders.extend(go::contenders(go::GO, |n| go::measure(n, "pipeline", few(), &[STAGES], "")));
    contenders.push(Contender::new(Role::Limit, SLICES, 1, || {
        many().check(timed(|| over_slices(black_box(MANY))))
    }));
    let (kanal, chunks) = (Pick::Best(&[Kanal::NAME]), Pick::Best(&[RtrbChunks::NAME]));
    let targets = with_common([
        Target::speed("speed over tokio + kanal", TWO_WORKERS, kanal, 15.0),
        Target::speed("speed over rtrb by chunk", TWO_WORKERS, chunks, 1.0),
        Target::cost("time on one worker over slices", ONE_WORKER, Pick::One(SLICES, 1), 2.0),
    ]);
    Workload { name: "pipeline", unit: "token and channel", contenders, targets }
}

/// The same network with more workers than cores.
pub fn on_one_core() -> Workload {
    let contender = |workers| {
        Contender::new(Role::Kpn, LOCK_FREE, workers, move || {
            cores::confined(1, || on_kpn(&kpn::runtime(Engine::LockFree, workers)))
        })
    };
    let crowded = Pick::One(LOCK_FREE, 8);
    Workload {
        name: "one-core",
        unit: "token and channel",
        contenders: if cores::SUPPORTED { vec![contender(1), contender(8)] } else { Vec::new() },
        targets: vec![Target::cost("time on eight workers over one", crowded, ONE_WORKER, 2.0)],
    }
}
