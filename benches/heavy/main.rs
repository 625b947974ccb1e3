//! The `ratios` benchmark, with timely and rustradio among the peers: `cargo bench -p kpn-peers`.

#[path = "../ratios/chart.rs"]
mod chart;
#[path = "../ratios/command.rs"]
mod command;
#[path = "../../tests/common/heap.rs"]
mod heap;
#[cfg(unix)]
mod on_rustradio;
mod on_timely;
#[path = "../ratios/race.rs"]
mod race;
#[path = "../suite/mod.rs"]
mod suite;
#[path = "../ratios/tables.rs"]
mod tables;

use std::process::ExitCode;

fn main() -> ExitCode {
    let mut workloads = suite::workloads();
    let peers = on_timely::contenders().into_iter();
    #[cfg(unix)]
    let peers = peers.chain(on_rustradio::contenders());
    for (name, contenders) in peers {
        let workload = workloads.iter_mut().find(|workload| workload.name == name);
        workload.expect("a workload of the suite").contenders.extend(contenders);
    }
    command::main(workloads)
}
