//! The same program with and without `KPN_WATCH`. That is read once, so each run is a child process.

use crate::race::{Workload, contender};
use kpn_runtime::processes::{Farm, Fold, Source};
use kpn_runtime::{Pipeline, Runtime, channel};
use std::process::{Command, Stdio};

/// Names the job that a child runs.
const JOB: &str = "KPN_WATCHED_JOB";

fn mix(mut x: u64) -> u64 {
    for _ in 0..16 {
        x = (x ^ x >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }
    x
}

/// Each job lasts for about two frames.
fn run(job: &str) -> u64 {
    if job == "pipeline" {
        let mut digest = 0;
        let mixed = Pipeline::new(0..300_000_000).par_map(mix).filter(|x| x % 4 == 0);
        mixed.for_each(|x| digest ^= x).unwrap();
        return digest;
    }
    let ((a, b), (c, d), (v, mut digest)) = (channel(1024), channel(1024), channel(1));
    let job = [Source(0..300_000_000, a), Farm(8, mix, b, c), Fold(0, |all, x| all ^ x, d, v)];
    Runtime::new().run(job).unwrap();
    digest.recv().unwrap()
}

pub fn run_as_child() -> bool {
    std::env::var(JOB).map(|job| print!("{}", run(&job))).is_ok()
}

fn workload(name: &'static str, job: &'static str) -> Workload {
    let child = |watch: &'static str| {
        move || {
            let mut command = Command::new(std::env::current_exe().unwrap());
            command.envs([(JOB, job), ("KPN_WATCH", watch)]).stderr(Stdio::null());
            String::from_utf8(command.output().unwrap().stdout).unwrap().parse().unwrap()
        }
    };
    let contenders = vec![contender("KPN_WATCH=1", child("1")), contender("unwatched", child("0"))];
    Workload { name, contenders }
}

pub fn all() -> Vec<Workload> {
    vec![workload("watched network", "network"), workload("watched pipeline", "pipeline")]
}
