//! Times the contenders of a workload in alternation.

use std::time::Instant;

/// Each contender returns a digest of its output, in order.
pub type Contender = (&'static str, Box<dyn Fn() -> u64>);

pub struct Workload {
    pub name: &'static str,
    pub contenders: Vec<Contender>,
}

pub fn contender(name: &'static str, run: impl Fn() -> u64 + 'static) -> Contender {
    (name, Box::new(run))
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Each contender's median time in milliseconds, and its ratio.
pub fn race(Workload { name, contenders }: &Workload, rounds: usize) -> Vec<(f64, f64)> {
    let (mut times, mut results) = (vec![Vec::new(); contenders.len()], Vec::new());
    for _ in 0..rounds {
        for ((_, run), times) in contenders.iter().zip(&mut times) {
            let start = Instant::now();
            results.push(run());
            times.push(start.elapsed().as_secs_f64());
        }
    }
    assert!(results.iter().all(|result| *result == results[0]), "{name}: {results:?}");
    let ratio =
        |own: &[f64]| median(times[0].iter().zip(own).map(|(kpn, own)| kpn / own).collect());
    times.iter().map(|own| (1e3 * median(own.clone()), ratio(own))).collect()
}
