//! `heat`, killed and run again.

use crate::program::{Scratch, in_time};

const OPTIONS: &str = "--size 24 --steps 4000 --every 0";

#[test]
fn the_log_is_that_of_one_whole_run() {
    let scratch = Scratch::new();
    scratch.succeeds(&format!("heat whole {OPTIONS} --every 999"));
    // The torch adds 500 to one cell of 576, which keeps a fifth.
    assert!(scratch.text("whole").starts_with("1 0.868055556 100.000000000\n2 "));
    let size = || scratch.path("log").metadata().map_or(0, |it| it.len());
    for quarter in 1..3 {
        let mut job =
            scratch.command(&format!("heat log {OPTIONS} --workers {quarter}")).spawn().unwrap();
        assert!(in_time(|| size() > quarter * 20_000 || job.try_wait().unwrap().is_some()));
        job.kill().unwrap();
        job.wait().unwrap();
    }
    if scratch.path("log.snapshot").exists() {
        scratch.refuses(&format!("heat log {OPTIONS} --size 25"), "other arguments");
    }
    scratch.succeeds(&format!("heat log {OPTIONS}"));
    assert!(scratch.read("log") == scratch.read("whole"));
    assert_eq!(scratch.files(), ["log", "whole"]);
}
