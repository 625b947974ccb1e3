//! A controller and its plant, with one token in flight between them.

use super::kpn;
use super::target::{Pick, TWO_WORKERS, Target, with_common};
use super::{Contender, Job, Role, Workload, timed};
use kpn_runtime::{Engine, Process, Runtime, Sender, kahn};
use std::hint::black_box;
use std::sync::LazyLock;

const STEPS: i64 = 1_000_000;
const DT: f64 = 1e-5;

const PLAIN_LOOP: &str = "one plain loop";
const CALLING: &str = "kpn lock-free, calling functions";
const RECORDED: &str = "kpn lock-free, with a recorder";

/// A proportional and integral controller that steers the position to 1.
fn force(integral: &mut f64, position: f64) -> f64 {
    let error = 1.0 - position;
    *integral += error * DT;
    4.0 * error + 2.0 * *integral
}

/// A mass on a damped spring.
fn advance(speed: &mut f64, position: f64, force: f64) -> f64 {
    *speed += (force - position - 3.0 * *speed) * DT;
    position + *speed * DT
}

kahn! {
    process Controller(in positions: f64, out forces: f64) {
        let mut integral = 0.0;
        for position in positions {
            let error = 1.0 - position;
            integral += error * 1e-5;
            forces <- 4.0 * error + 2.0 * integral;
        }
    }
    process Plant(int steps, in forces: f64, out positions: f64, out last) {
        let mut position: f64 = 0.0;
        let mut speed = 0.0;
        for _ in 0..steps {
            positions <- position;
            let force <- forces;
            speed += (force - position - 3.0 * speed) * 1e-5;
            position += speed * 1e-5;
        }
        last <- position.to_bits() as i64;
    }
    process Proved(int steps, out last) {
        reconfigure {
            channel positions[1];
            channel forces[1];
            Controller(positions, forces);
            Plant(steps, forces, positions, last);
        }
    }

    process CallingController(in positions: f64, out forces: f64) {
        let mut integral = 0.0;
        for position in positions { forces <- force(&mut integral, position); }
    }
    process CallingPlant(int steps, in forces: f64, out positions: f64, out last) {
        let (mut position, mut speed) = (0.0, 0.0);
        for _ in 0..steps {
            positions <- position;
            let force <- forces;
            position = advance(&mut speed, position, force);
        }
        last <- position.to_bits() as i64;
    }
    process Calling(int steps, out last) {
        reconfigure {
            channel positions[1];
            channel forces[1];
            CallingController(positions, forces);
            CallingPlant(steps, forces, positions, last);
        }
    }

    process RecordedPlant(int steps, in forces: f64, out record: f64, out positions: f64) {
        let (mut position, mut speed) = (0.0, 0.0);
        for _ in 0..steps {
            positions <- position;
            let force <- forces;
            position = advance(&mut speed, position, force);
            record <- position;
        }
    }
    process Recorder(in record: f64, out last) {
        let mut position = 0.0f64;
        for next in record { position = black_box(next); }
        last <- position.to_bits() as i64;
    }
    process Recorded(int steps, out last) {
        reconfigure {
            channel positions[1];
            channel forces[1];
            channel record[16];
            CallingController(positions, forces);
            RecordedPlant(steps, forces, record, positions);
            Recorder(record, last);
        }
    }
}

fn plain_loop() -> i64 {
    let (mut integral, mut speed, mut position) = (0.0, 0.0, 0.0);
    for _ in 0..black_box(STEPS) {
        position = advance(&mut speed, position, force(&mut integral, position));
    }
    position.to_bits() as i64
}

static JOB: LazyLock<Job> =
    LazyLock::new(|| Job { size: STEPS, units: STEPS, expected: plain_loop() });

pub fn workload() -> Workload {
    let on_kpn = |network: fn(i64, Sender<i64>) -> Process| {
        move |runtime: &Runtime| kpn::measure(runtime, *JOB, network)
    };
    let mut contenders = kpn::engines(on_kpn(Proved));
    contenders.extend(kpn::on(CALLING, Engine::LockFree, on_kpn(Calling)));
    contenders.extend(kpn::on(RECORDED, Engine::LockFree, on_kpn(Recorded)));
    contenders.push(Contender::new(Role::Limit, PLAIN_LOOP, 1, || JOB.check(timed(plain_loop))));
    let over_loop = |text, ours| Target::cost(text, ours, Pick::One(PLAIN_LOOP, 1), 6.0);
    let second_worker =
        |text, name| Target::cost(text, Pick::One(name, 2), Pick::One(name, 1), 1.1);
    let targets = with_common([
        over_loop("time over the plain loop", TWO_WORKERS),
        over_loop("the same, calling functions", Pick::One(CALLING, 2)),
        second_worker("time on two workers over one, with a recorder", RECORDED),
    ]);
    Workload { name: "control", unit: "step", contenders, targets }
}
