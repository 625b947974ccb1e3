//! Running a workload on kpn's engines.

use super::{Contender, Job, Role, Sample, timed};
use kpn_runtime::{Engine, IntoProcesses, Runtime, Sender, channel};

pub const LOCK_FREE: &str = "kpn lock-free";
pub const EXCLUSIVE: &str = "kpn exclusive";
pub const PURE: &str = "kpn lock-free, #[pure] stages";

pub fn runtime(engine: Engine, workers: usize) -> Runtime {
    Runtime::builder().engine(engine).workers(workers).build().unwrap()
}

/// `run` on both parallel engines, with one worker and with two.
pub fn engines(run: impl Fn(&Runtime) -> Sample + Copy + 'static) -> Vec<Contender> {
    let mut contenders = on(LOCK_FREE, Engine::LockFree, run);
    contenders.extend(on(EXCLUSIVE, Engine::Exclusive, run));
    contenders
}

/// `run` on one engine, with one worker and with two.
pub fn on(
    name: &'static str,
    engine: Engine,
    run: impl Fn(&Runtime) -> Sample + Copy + 'static,
) -> Vec<Contender> {
    let contender =
        |workers| Contender::new(Role::Kpn, name, workers, move || run(&runtime(engine, workers)));
    vec![contender(1), contender(2)]
}

/// Times a network that sends its result to the host, from `spawn` to the return of `join`.
pub fn measure<P: IntoProcesses>(
    runtime: &Runtime,
    job: Job,
    network: impl FnOnce(i64, Sender<i64>) -> P,
) -> Sample {
    job.check(timed(|| {
        let (out, mut results) = channel(1);
        let running = runtime.spawn(network(job.size, out));
        let result = results.recv();
        running.join().unwrap();
        result.expect("the network sent no result")
    }))
}
