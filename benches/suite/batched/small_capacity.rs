//! The eight cheap stages as people first write them: with small capacities, and with the arithmetic
//! in a function.

use super::stages::{CountFloats, Number, ScaleFloats, SumFloats};
use super::{Chain, Ends, SLICES, job, measure, over_slices};
use crate::suite::target::{Pick, Target};
use crate::suite::{Contender, Job, Role, Sample, Workload, kpn};
use kpn_runtime::processes::pure;
use kpn_runtime::{Engine, Process, Receiver, Runtime, Sender, channel, kahn};
use num_complex::Complex32;
use std::sync::LazyLock;

const ARITHMETIC: &str = "kpn lock-free, capacity 16";
const FUNCTION: &str = "kpn lock-free, a function in a #[pure] process";
const MAP: &str = "kpn lock-free, pure::Map";

kahn! {
    #[pure]
    process Count<N: Ends<Token = N>>(tokens: i32, out v: N) {
        for number in 0..tokens { v <- N::token(number); }
    }
    #[pure]
    process Scale<N: Number>(a: N, b: N, in u: N, out v: N) {
        for x in u { v <- x.scale(a, b); }
    }
    #[pure]
    process Sum<N: Ends<Token = N>>(in u: N, out total) {
        let mut sum = 0u32;
        for x in u { sum = sum.wrapping_add(N::digest(&x)); }
        total <- i64::from(sum);
    }
}

impl Ends for Complex32 {
    type Token = Complex32;
    const NAME: &'static str = "stages-complex";
    const TOKENS: i32 = 15_000_000;

    fn token(number: i32) -> Complex32 {
        Complex32::new(number as f32, 1.0)
    }

    fn digest(token: &Complex32) -> u32 {
        token.re.to_bits() ^ token.im.to_bits()
    }

    fn job() -> Job {
        static SUM: LazyLock<u32> = LazyLock::new(over_slices::<Complex32>);
        job::<Self>(*SUM)
    }
}

impl Number for Complex32 {
    fn coefficients(stage: usize) -> (Complex32, Complex32) {
        let (a, b) = f32::coefficients(stage);
        std::hint::black_box((Complex32::new(a, 0.25), Complex32::new(b, -b)))
    }

    fn scale(self, a: Complex32, b: Complex32) -> Complex32 {
        self * a + b
    }
}

/// Times a chain that the host wires, as the README does.
fn chain<N: Number>(
    runtime: &Runtime,
    capacity: usize,
    source: fn(i32, Sender<N>) -> Process,
    stage: fn(N, N, Receiver<N>, Sender<N>) -> Process,
    sink: fn(Receiver<N>, Sender<i64>) -> Process,
) -> Sample {
    kpn::measure(runtime, N::job(), |_, total| {
        let (first, mut last) = channel(capacity);
        let mut processes = vec![source(N::TOKENS, first)];
        for (a, b) in (0..N::STAGES).map(N::coefficients) {
            let (out, next) = channel(capacity);
            processes.push(stage(a, b, std::mem::replace(&mut last, next), out));
        }
        processes.push(sink(last, total));
        processes
    })
}

fn through_a_function<N: Number + Sync>() -> Vec<Contender> {
    let run = |runtime: &Runtime| chain::<N>(runtime, 64, Count, Scale, Sum);
    let mut contenders = kpn::on(FUNCTION, Engine::LockFree, run);
    contenders.push(Contender::new(Role::Limit, SLICES, 1, || measure::<N>(over_slices::<N>)));
    contenders
}

fn over_loops(text: &str, name: &'static str, times: f64) -> Target {
    Target::cost(text, Pick::One(name, 2), Pick::One(SLICES, 1), times)
}

pub fn floats() -> Workload {
    let mut contenders = kpn::on(ARITHMETIC, Engine::LockFree, |runtime| {
        chain(runtime, 16, CountFloats, ScaleFloats, SumFloats)
    });
    contenders.extend(kpn::on(MAP, Engine::LockFree, |runtime| {
        let stage = |a, b, u, v| pure::Map(move |x: f32| x.scale(a, b), u, v);
        chain(runtime, 64, Count, stage, Sum)
    }));
    contenders.extend(through_a_function::<f32>());
    let targets = vec![
        over_loops("time over slices, at capacity 16", ARITHMETIC, 2.0),
        over_loops("time over slices, through a function", FUNCTION, 1.5),
        over_loops("time over slices, through `pure::Map`", MAP, 1.5),
    ];
    Workload { name: "small-capacity", unit: "token", contenders, targets }
}

pub fn complex() -> Workload {
    let targets = vec![over_loops("time over slices", FUNCTION, 1.0)];
    let contenders = through_a_function::<Complex32>();
    Workload { name: Complex32::NAME, unit: "token", contenders, targets }
}
