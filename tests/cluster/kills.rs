//! A durable job whose programs are killed at random instants. Most of its time goes in saving.

use crate::common::until;
use crate::durable::{Numbers, OFTEN, expected, files, place_job};
use crate::machines::runtime;
use crate::programs::{Programs, clean_up, folder, if_machine};
use fastrand::Rng;
use kpn_runtime::processes::durable::WriteLines;
use std::time::Duration;
use std::{fs, thread};

const COUNT: i64 = 600;

#[test]
fn the_output_is_that_of_one_whole_run() {
    if_machine(|mut cluster| {
        let numbers = Numbers::to(COUNT, |next, is_resumed| {
            if is_resumed && next > 0 {
                println!("resumed");
            }
            println!("at {next}");
            thread::sleep(Duration::from_micros(200));
            Ok(())
        });
        let lines = place_job(&mut cluster, numbers, [0, 1, 2, 1, 0]);
        cluster.place(2, WriteLines("output".into(), lines));
        // Each machine has a folder of its own.
        let dir = format!("state-{}", cluster.index());
        cluster.run_durable(&runtime(), dir, OFTEN)
    });
    let (mut random, mut resumptions) = (Rng::new(), 0);
    let seed = random.get_seed();
    for kills in 0.. {
        let mut programs = Programs::start(3);
        // Later runs get further, so that the job ends even if the disk is very slow.
        let lines = random.usize(..40 + 4 * kills);
        until(|| programs.log(0).matches("at ").count() > lines || programs.has_ended(0));
        thread::sleep(Duration::from_micros(random.u64(..3_000)));
        let victim = random.usize(..3);
        if !programs.has_ended(victim) {
            programs.signal(victim, libc::SIGKILL);
        }
        let logs = [0, 1, 2].map(|index| programs.wait(index));
        let results = logs.iter().flat_map(|log| log.lines().filter(|it| it.contains("result: ")));
        let is_fine = |it: &str| it.contains("result: Ok") || it.contains("result: Disconnected");
        assert!(results.clone().all(is_fine), "seed {seed}: {:?}", Vec::from_iter(results));
        resumptions += usize::from(logs[0].contains("resumed"));
        // After a kill at the very end some machines have succeeded, and running all again is safe.
        let successes = logs.iter().filter(|log| log.contains("result: Ok")).count();
        let output = || fs::read_to_string(folder().join("output")).unwrap();
        assert!(successes == 0 || output() == expected(COUNT), "seed {seed}");
        if successes == 3 {
            break;
        }
    }
    assert!(resumptions > 0);
    assert!((0..3).all(|index| files(&folder().join(format!("state-{index}"))).is_empty()));
    clean_up();
}
