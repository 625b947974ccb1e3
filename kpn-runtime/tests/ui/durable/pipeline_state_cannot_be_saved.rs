use kpn_runtime::DurablePipeline;
use std::time::Instant;

struct Visit(i64);

fn state(numbers: DurablePipeline<'_, u64>) {
    let _ = numbers.scan_by_key(|n| *n, Instant::now, |_, n| n);
}

fn key(numbers: DurablePipeline<'_, u64>) {
    let _ = numbers.fold_by_key(|_| Instant::now(), || 0, |sum, n| *sum += n);
}

fn held_item(visits: DurablePipeline<'_, Visit>) {
    let _ = visits.sort_by_time(60, |visit| visit.0);
}

fn main() {}
