//! Machines as programs of their own, which can be killed and stopped. Each is this test binary,
//! running the same test again with `KPN_HOSTS` set.

use crate::common::{Count, Discard, Forward, until};
use crate::machines::{free_hosts, runtime};
use kpn_runtime::cluster::Cluster;
use kpn_runtime::{Error, kahn};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::Duration;
use std::{env, thread};

/// If this program is a machine, runs it, prints its result, and exits at once.
pub fn if_machine(program: impl FnOnce(Cluster) -> Result<(), Error>) {
    if env::var_os("KPN_HOSTS").is_some() {
        match Cluster::from_env().and_then(program) {
            Ok(()) => println!("result: Ok"),
            Err(error) => println!("result: {:?}: {error}", error.kind()),
        }
        std::process::exit(0);
    }
}

/// The machines of one run. They work in a folder that is the calling test's own.
pub struct Programs {
    pub hosts: Vec<String>,
    children: Vec<Child>,
}

pub fn folder() -> PathBuf {
    let test = thread::current().name().unwrap().replace("::", "-");
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{test}-{}", std::process::id()))
}

impl Programs {
    pub fn start(count: usize) -> Programs {
        Programs::start_with(count, |_, _| ())
    }

    /// `adjust` may change the arguments and the environment of each machine.
    pub fn start_with(count: usize, adjust: impl Fn(usize, &mut Command)) -> Programs {
        let (hosts, folder) = (free_hosts(count), folder());
        fs::create_dir_all(&folder).unwrap();
        let start = |index: usize| {
            let log = File::create(folder.join(format!("log-{index}"))).unwrap();
            let mut child = Command::new(env::current_exe().unwrap());
            child.args(["--exact", thread::current().name().unwrap(), "--nocapture"]);
            child.env("KPN_HOSTS", hosts.join(",")).env("KPN_MACHINE", index.to_string());
            child.env("KPN_SECRET", "known to every machine").current_dir(&folder);
            adjust(index, &mut child);
            child.stdout(log.try_clone().unwrap()).stderr(log).spawn().unwrap()
        };
        Programs { children: (0..count).map(start).collect(), hosts }
    }

    pub fn log(&self, index: usize) -> String {
        fs::read_to_string(folder().join(format!("log-{index}"))).unwrap()
    }

    /// Waits for a machine to end, and gives what it printed, which must hold no panic.
    pub fn wait(&mut self, index: usize) -> String {
        until(|| self.children[index].try_wait().unwrap().is_some());
        let log = self.log(index);
        assert!(!log.contains("thread 'timely") && !log.contains("thread 'kpn bridge"), "{log}");
        log
    }

    #[track_caller]
    pub fn assert_ends_with(&mut self, index: usize, words: &[&str]) {
        let log = self.wait(index);
        assert!(words.iter().all(|word| log.contains(word)), "{words:?} are missing from: {log}");
    }

    #[cfg(feature = "snapshot")]
    pub fn has_ended(&mut self, index: usize) -> bool {
        self.children[index].try_wait().unwrap().is_some()
    }

    pub fn signal(&self, index: usize, signal: libc::c_int) {
        // SAFETY: the call takes only numbers.
        assert_eq!(unsafe { libc::kill(self.children[index].id() as libc::pid_t, signal) }, 0);
    }
}

impl Drop for Programs {
    fn drop(&mut self) {
        self.children.iter_mut().for_each(|child| drop((child.kill(), child.wait())));
    }
}

pub fn clean_up() {
    fs::remove_dir_all(folder()).unwrap();
}

kahn! {
    #[blocking]
    process Watch(int fatal, in u) {
        for x in u {
            if x == 1_000 { println!("flowing"); }
            assert!(x != fatal, "too large");
        }
    }
}

fn endless_chain(mut cluster: Cluster, fatal: i64) -> Result<(), Error> {
    let ((a, from_a), (b, from_b)) = (cluster.channel(64), cluster.channel(64));
    cluster
        .place(0, Count(i64::MAX, a))
        .place(1, Forward(from_a, b))
        .place(2, Watch(fatal, from_b));
    cluster.run(&runtime())
}

fn flowing() -> Programs {
    let programs = Programs::start(3);
    until(|| programs.log(2).contains("flowing"));
    programs
}

#[test]
fn a_machine_that_is_killed_disconnects_the_others() {
    if_machine(|cluster| endless_chain(cluster, -1));
    for victim in 0..3 {
        let mut programs = flowing();
        programs.signal(victim, libc::SIGKILL);
        let lost = format!("machine {victim} ({}) was lost", programs.hosts[victim]);
        for index in (0..3).filter(|&index| index != victim) {
            programs.assert_ends_with(index, &["result: Disconnected", &lost]);
        }
    }
    clean_up();
}

#[test]
fn a_machine_that_is_stopped_disconnects_the_others_and_then_itself() {
    if_machine(|mut cluster| {
        cluster.silence_timeout(Duration::from_secs(2));
        endless_chain(cluster, -1)
    });
    let mut programs = flowing();
    programs.signal(1, libc::SIGSTOP);
    let lost = format!("machine 1 ({}) was lost: it fell silent", programs.hosts[1]);
    for index in [0, 2] {
        programs.assert_ends_with(index, &["result: Disconnected", &lost]);
    }
    programs.signal(1, libc::SIGCONT);
    programs.assert_ends_with(1, &["result: Disconnected"]);
    clean_up();
}

#[test]
fn a_short_stop_is_survived_and_a_cause_outlives_its_program() {
    if_machine(|cluster| endless_chain(cluster, 2_000_000));
    let mut programs = flowing();
    programs.signal(1, libc::SIGSTOP);
    thread::sleep(Duration::from_millis(200));
    programs.signal(1, libc::SIGCONT);
    for index in 0..3 {
        programs.assert_ends_with(index, &["result: Panic", "`Watch` on machine 2", "too large"]);
    }
    clean_up();
}

#[path = "../common/cpu.rs"]
mod cpu;

#[test]
fn an_idle_cluster_rests() {
    kahn! {
        #[blocking]
        process Sleep(out v) { thread::sleep(Duration::from_secs(3)); v <- 1; }
    }

    if_machine(|mut cluster| {
        let (sender, receiver) = cluster.channel(1);
        cluster.place(1, Sleep(sender)).place(0, Discard(receiver));
        let network = cluster.spawn(&runtime())?;
        thread::sleep(Duration::from_secs(1));
        let before = cpu::used();
        network.join()?;
        let used = cpu::used() - before;
        assert!(used < Duration::from_millis(100), "it used {used:?}");
        Ok(())
    });
    let mut programs = Programs::start(2);
    (0..2).for_each(|index| programs.assert_ends_with(index, &["result: Ok"]));
    clean_up();
}
