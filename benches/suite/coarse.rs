//! Two hundred tokens through two stages of a millisecond each.

use super::peers::{self, Peer, Program, go};
use super::pipeline::{Count, Sum};
use super::target::{ONE_WORKER, TWO_WORKERS, Target, with_common};
use super::{Job, Role, Workload, kpn, timed};
use kpn_runtime::kahn;
use std::hint::black_box;
use std::sync::LazyLock;

const TOKENS: i64 = 200;
pub const CAPACITY: usize = 4;

#[inline]
fn round(x: i64) -> i64 {
    (x ^ (x >> 29)).wrapping_mul(0x2545_f491_4f6c_dd1d).wrapping_add(1)
}

#[inline(never)]
pub fn work(x: i64, rounds: i64) -> i64 {
    (0..rounds).fold(x, |x, _| round(x))
}

/// The rounds that take a millisecond on this machine.
pub static ROUNDS: LazyLock<i64> = LazyLock::new(|| {
    let trial = |_| timed(|| black_box(work(black_box(1), black_box(1_000_000)))).1;
    (1e3 / (0..5).map(trial).min().unwrap().as_secs_f64()) as i64
});

/// All tokens advance together, which is several times as fast as one after another.
pub fn job(size: i64, rounds: i64) -> Job {
    let mut tokens: Vec<i64> = (0..size).collect();
    for _ in 0..rounds {
        tokens.iter_mut().for_each(|x| *x = round(*x));
    }
    Job { size, units: size, expected: tokens.into_iter().fold(0, i64::wrapping_add) }
}

static JOB: LazyLock<Job> = LazyLock::new(|| job(TOKENS, 2 * *ROUNDS));

kahn! {
    pub process Work(int rounds, in u, out v) {
        for x in u { v <- work(x, rounds); }
    }
    process TwoStages(int tokens, int rounds, out total) {
        reconfigure {
            channel a[CAPACITY];
            channel b[CAPACITY];
            channel c[CAPACITY];
            Count(0, tokens, a);
            Work(rounds, a, b);
            Work(rounds, b, c);
            Sum(c, total);
        }
    }
}

#[derive(Clone, Copy)]
struct Coarse;

impl Program for Coarse {
    async fn run<P: Peer>(self, tokens: i64) -> i64 {
        let stage = |input| peers::map::<P>(input, CAPACITY, |x| work(x, *ROUNDS));
        let last = stage(stage(peers::count::<P>(0..tokens, CAPACITY)));
        peers::sum(last).await
    }
}

pub fn workload() -> Workload {
    let mut contenders = kpn::engines(|runtime| {
        kpn::measure(runtime, *JOB, |tokens, total| TwoStages(tokens, *ROUNDS, total))
    });
    contenders.extend(peers::on_tasks(Coarse, || *JOB));
    contenders.extend(peers::on_threads(Coarse, || *JOB));
    contenders.extend(go::contenders(go::GO, |n| go::measure(n, "coarse", *JOB, &[*ROUNDS], "")));
    // The work alone takes twice as long on one core, so no peer is at its best there.
    contenders.retain(|contender| contender.role == Role::Kpn || contender.workers == 2);
    let target = Target::speed("speed on two workers over one", TWO_WORKERS, ONE_WORKER, 1.85);
    Workload { name: "coarse", unit: "token", contenders, targets: with_common([target]) }
}
