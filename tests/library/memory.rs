//! Finished tasks take no memory.

use crate::TIME_LIMIT;
use kpn_runtime::Runtime;
use kpn_runtime::tasks::{Shared, TaskGraph};

#[test]
fn many_tasks_fit_under_a_small_memory_limit() {
    const TASKS: u64 = 50_000;
    let (finished, total) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        // That is 40 bytes a task, if they all stayed.
        let runtime = Runtime::builder().workers(2).memory_limit(2 << 20).build().unwrap();
        let mut graph = TaskGraph::with_window(&runtime, 64);
        let (step, mut sum) = (Shared::new(2), Shared::new(0));
        for _ in 0..TASKS {
            graph.submit((&step, &mut sum), |(step, sum)| *sum += step).unwrap();
        }
        finished.send(sum.into_inner().unwrap())
    });
    assert_eq!(total.recv_timeout(TIME_LIMIT), Ok(2 * TASKS));
}
