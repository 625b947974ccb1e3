//! Pipelines give what the same chain of iterators would, on every runtime.

#[path = "../common/mod.rs"]
mod common;

#[path = "../common/by_hand.rs"]
mod by_hand;

mod borrowing;
mod bounds;
mod failures;
mod flow;
mod property;
mod timed;
mod views;

use std::time::Duration;

const fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

/// Panics without a message on the standard error stream.
fn quietly(text: &'static str) -> ! {
    std::panic::resume_unwind(Box::new(text))
}
