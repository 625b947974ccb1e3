//! The `futures` feature, under both of tokio's runtimes and on every engine.

#[path = "../common/mod.rs"]
mod common;

mod inlets;
mod joining;
mod map_async;
mod streams;
mod waking;

use common::{Rig, Setup, with_setups};
use std::time::Duration;
use tokio::runtime::Builder;

/// Long enough for something wrong to show, where the right behaviour is that nothing happens.
const A_WHILE: Duration = Duration::from_millis(100);

/// Runs `test` as a spawned task of each tokio runtime, with each setup that passes `filter`.
fn in_tasks<F>(filter: fn(Setup) -> bool, test: fn(Rig) -> F)
where
    F: Future<Output = ()> + Send + 'static,
{
    with_setups(filter, move |setup| {
        for mut builder in [Builder::new_current_thread(), Builder::new_multi_thread()] {
            let tokio = builder.worker_threads(2).enable_time().build().unwrap();
            tokio.block_on(tokio.spawn(test(setup.build()))).unwrap();
        }
    });
}

fn all(_: Setup) -> bool {
    true
}
