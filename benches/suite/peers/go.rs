//! A goroutine per process: `peers.go`, which times itself.

use crate::suite::{Contender, Job, Role, Sample};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;
use std::time::Duration;
use std::{env, fs};

pub const GO: &str = "Go";
const SOURCE: &str = include_str!("peers.go");

fn is_installed() -> bool {
    let file = format!("go{}", env::consts::EXE_SUFFIX);
    env::split_paths(&env::var_os("PATH").unwrap_or_default()).any(|dir| dir.join(&file).is_file())
}

/// Compiled once for each version of the source.
static PROGRAM: LazyLock<PathBuf> = LazyLock::new(|| {
    let mut hasher = DefaultHasher::new();
    SOURCE.hash(&mut hasher);
    let dir = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("go-{:x}", hasher.finish()));
    let program = dir.join(format!("peers{}", env::consts::EXE_SUFFIX));
    if !program.exists() {
        fs::create_dir_all(&dir).unwrap();
        fs::write(dir.join("peers.go"), SOURCE).unwrap();
        let built = Command::new("go").args(["build", "peers.go"]).current_dir(&dir).status();
        assert!(built.unwrap().success(), "`go build` failed in {}", dir.display());
    }
    program
});

/// Runs the program named `workload`, and returns the numbers that it prints.
pub fn run(workers: usize, workload: &str, arguments: &[i64], input: &str) -> Vec<i64> {
    let mut child = Command::new(&*PROGRAM)
        .arg(workload)
        .args(arguments.iter().map(i64::to_string))
        .env("GOMAXPROCS", workers.to_string())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "the Go program failed on {workload}");
    let text = String::from_utf8(output.stdout).unwrap();
    text.split_whitespace().map(|number| number.parse().unwrap()).collect()
}

/// Runs a program that takes the job's size and then `arguments`, and checks its result.
pub fn measure(workers: usize, workload: &str, job: Job, arguments: &[i64], input: &str) -> Sample {
    let numbers = run(workers, workload, &[&[job.size], arguments].concat(), input);
    job.check((numbers[0], Duration::from_nanos(numbers[1] as u64)))
}

/// `run` on one worker and on two; nothing where Go is not installed.
pub fn contenders(
    name: &'static str,
    run: impl Fn(usize) -> Sample + Copy + 'static,
) -> Vec<Contender> {
    let contender = |workers| Contender::new(Role::Peer, name, workers, move || run(workers));
    if is_installed() { vec![contender(1), contender(2)] } else { Vec::new() }
}
