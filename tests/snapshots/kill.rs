//! A real program, killed at random instants, writes the files of one whole run.

use crate::common::SETUPS;
use crate::harness::kill_until_done;
use kpn_runtime::kahn;
use kpn_runtime::processes::durable::{Delay, Duplicate, Farm, ReadLines, WriteLines};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fs, thread};

const LINES: u64 = 3000;

fn digest(line: &str) -> u64 {
    line.bytes().fold(7, |hash, byte| hash * 31 + u64::from(byte)) % 1000
}

/// This sets the pace on any machine, so that the kills land inside the job.
fn slow_digest(line: String) -> u64 {
    thread::sleep(Duration::from_micros(300));
    digest(&line)
}

kahn! {
    #[durable]
    process Mix(in u: u64, in last: u64, out next: u64, out v: String) {
        for x in u {
            let before <- last;
            next <- (before * 3 + x) % 1_000_003;
            v <- format!("{before} {x}");
        }
    }

    #[durable]
    process Job(folder: PathBuf) {
        reconfigure {
            channel lines[8];
            channel copies[2][8];
            channel digests[8];
            channel ring[2][1];
            channel mixed[8];
            ReadLines(folder.join("in"), lines);
            Duplicate(lines, copies);
            WriteLines(folder.join("copy"), copies[0]);
            Farm(3, slow_digest, copies[1], digests);
            Delay(1, ring[0], ring[1]);
            Mix(digests, ring[1], ring[0], mixed);
            WriteLines(folder.join("mixed"), mixed);
        }
    }
}

fn run_job(folder: &Path, setup: usize) {
    let result =
        SETUPS[setup].build().run_durable(folder.join("state"), Duration::ZERO, Job(folder.into()));
    result.unwrap();
}

#[test]
fn the_files_are_those_of_one_whole_run() {
    if let Ok(setup) = env::var("KPN_JOB_SETUP") {
        return run_job(Path::new("."), setup.parse().unwrap());
    }
    let folder = tempfile::tempdir().unwrap();
    let input = String::from_iter((0..LINES).map(|n| format!("{}\n", n * n)));
    fs::write(folder.path().join("in"), input.replace('\n', "\r\n")).unwrap();
    let size = || fs::metadata(folder.path().join("mixed")).map_or(0, |it| it.len());
    // Chaos, which is last, would replay the sleeps.
    let kills = kill_until_done(folder.path(), SETUPS.len() - 1, &mut fastrand::Rng::new(), size);
    let mut last = 1;
    let mixed = String::from_iter(input.lines().map(|line| {
        let x = digest(line);
        let next = (last * 3 + x) % 1_000_003;
        format!("{} {x}\n", std::mem::replace(&mut last, next))
    }));
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(read("copy") == input && read("mixed") == mixed, "after {kills} kills");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 3);
}
