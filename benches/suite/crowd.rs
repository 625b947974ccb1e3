//! 128 workers on two cores, as in a container that misreports its cores.

use super::batched::{heap_tokens, stages};
use super::kpn;
use super::target::{Pick, Target};
use super::{Contender, Role, Sample, Workload, cores, pipeline, ring, sieve};
use kpn_runtime::{Engine, Runtime};

const CROWD: usize = 128;

type Run = fn(&Runtime) -> Sample;

const NETWORKS: [(&str, Run); 5] = [
    ("kpn, stages-f32", stages::floats_on_kpn),
    ("kpn, string-stages", heap_tokens::strings_on_kpn),
    ("kpn, pipeline", pipeline::on_kpn),
    ("kpn, ring", ring::on_kpn),
    ("kpn, sieve", sieve::on_kpn),
];

pub fn workload() -> Workload {
    let (mut contenders, mut targets) = (Vec::new(), Vec::new());
    for (name, run) in NETWORKS.into_iter().filter(|_| cores::SUPPORTED) {
        contenders.extend([2, CROWD].map(|workers| {
            Contender::new(Role::Kpn, name, workers, move || {
                cores::confined(2, || run(&kpn::runtime(Engine::LockFree, workers)))
            })
        }));
        let text = format!("{name}: time on {CROWD} workers over two");
        targets.push(Target::cost(text, Pick::One(name, CROWD), Pick::One(name, 2), 2.0));
    }
    Workload { name: "crowd", unit: "unit of each", contenders, targets }
}
