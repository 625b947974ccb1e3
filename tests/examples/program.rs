//! Running an example in a directory of its own.

use crate::built::EXAMPLES;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

const TIME_LIMIT: Duration = Duration::from_secs(120);

/// A directory that lasts as long as a test.
pub struct Scratch(PathBuf);

impl Scratch {
    pub fn new() -> Scratch {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        let name = format!("{}-{}", std::process::id(), NEXT.fetch_add(1, Ordering::Relaxed));
        let scratch = Scratch(Path::new(env!("CARGO_TARGET_TMPDIR")).join(name));
        fs::create_dir_all(&scratch.0).unwrap();
        scratch.write("stdin", "");
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    /// Makes a file. The one called `stdin` is the examples' standard input.
    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Runs a command that must succeed, and returns its standard output.
    #[track_caller]
    pub fn succeeds(&self, command: &str) -> String {
        assert_eq!(self.run(command), Some(0), "{command}: {}", self.text("stderr"));
        self.text("stdout")
    }

    /// Runs a command that must fail with one line that contains `reason`, and perhaps a way out.
    #[track_caller]
    pub fn refuses(&self, command: &str, reason: &str) {
        let status = self.run(command);
        let complaint = self.text("stderr");
        assert_eq!(status, Some(1), "{command}: {complaint}");
        let lines = complaint.lines().filter(|line| !line.starts_with("help: "));
        assert_eq!(lines.count(), 1, "{command}: {complaint}");
        assert!(complaint.contains(reason), "{command}: {reason} is missing from: {complaint}");
    }

    /// Runs a command whose arguments must be refused, with `reason` and a pointer to `--help`.
    #[track_caller]
    pub fn refuses_arguments(&self, command: &str, reason: &str) {
        let status = self.run(command);
        let complaint = self.text("stderr");
        assert_eq!(status, Some(2), "{command}: {complaint}");
        for part in [reason, "try '--help'"] {
            assert!(complaint.contains(part), "{command}: {part} is missing from: {complaint}");
        }
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    /// The names of the files here, apart from the standard streams.
    pub fn files(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut names = Vec::from_iter(names.filter(|name| !name.starts_with("std")));
        names.sort();
        names
    }

    /// A command whose standard streams are the files `stdin`, `stdout` and `stderr`.
    pub fn command(&self, line: &str) -> Command {
        let mut words = line.split_whitespace();
        let mut command = Command::new(EXAMPLES.join(words.next().unwrap()));
        command
            .args(words)
            .current_dir(&self.0)
            .stdin(File::open(self.path("stdin")).unwrap())
            .stdout(File::create(self.path("stdout")).unwrap())
            .stderr(File::create(self.path("stderr")).unwrap());
        command
    }

    fn run(&self, command: &str) -> Option<i32> {
        wait(self.command(command).spawn().unwrap()).code()
    }
}

/// Waits for `condition`, and tells whether it came to hold in time.
pub fn in_time(mut condition: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    while !condition() {
        if start.elapsed() > TIME_LIMIT {
            return false;
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    true
}

/// Waits for an example to end, and kills it if that takes too long.
pub fn wait(mut child: Child) -> ExitStatus {
    in_time(|| child.try_wait().unwrap().is_some());
    let _ = child.kill();
    child.wait().unwrap()
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}
