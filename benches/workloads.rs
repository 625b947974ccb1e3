//! Every workload and contender under criterion: `cargo bench --bench workloads -- pipeline`.
//!
//! An iteration is one whole run. The contenders run different numbers of tokens, so each time is
//! given for a thousand of the workload's units.

#[expect(dead_code, reason = "the targets are for the `ratios` benchmark")]
mod suite;

use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use std::time::Duration;

const UNITS: u64 = 1000;

fn workloads(criterion: &mut Criterion) {
    for workload in suite::workloads() {
        let mut group = criterion.benchmark_group(workload.name);
        group.sampling_mode(SamplingMode::Flat).sample_size(10);
        group.warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(2));
        group.throughput(Throughput::Elements(UNITS));
        for contender in &workload.contenders {
            group.bench_function(contender.label(), |bencher| {
                let run =
                    |_| Duration::from_secs_f64((contender.run)().nanoseconds * UNITS as f64 / 1e9);
                bencher.iter_custom(|runs| (0..runs).map(run).sum());
            });
        }
        group.finish();
    }
}

criterion_group!(benches, workloads);
criterion_main!(benches);
