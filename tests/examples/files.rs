//! How the examples that write a file treat the one that is there.

use crate::program::{Scratch, in_time, wait};
use crate::wav;
use libc::{SIG_DFL, SIG_IGN, SIGHUP, SIGINT, SIGTERM, c_int, sighandler_t};
use std::fs::{self, Permissions};
use std::io::Write;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Stdio};

/// Starts an example with `action` set for `signal`, and sends it that signal once it has begun to
/// write. The example is then still waiting for the rest of its input.
fn interrupt(scratch: &Scratch, name: &str, signal: c_int, action: sighandler_t) -> Child {
    let mut command = scratch.command(&format!("{name} - out"));
    // SAFETY: `signal` is one of the calls that are allowed between `fork` and `exec`.
    unsafe {
        command.pre_exec(move || {
            libc::signal(signal, action);
            Ok(())
        })
    };
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    // This is enough for any example to begin its output, and less than a pipe holds on Linux.
    let mut input = vec![if name == "jsonl" { b'\n' } else { 0 }; 40_000];
    if name == "equalizer" {
        input = wav::declaring(u32::MAX, &wav::plain((1, 8000, 16, false), &input));
    }
    child.stdin.as_mut().unwrap().write_all(&input).unwrap();
    assert!(in_time(|| scratch.files().iter().any(|name| name.ends_with(".part"))));
    // SAFETY: The call takes no pointer, and the child has not been waited for, so the id is its own.
    assert_eq!(unsafe { libc::kill(child.id() as libc::pid_t, signal) }, 0);
    child
}

#[test]
fn an_interrupt_leaves_the_old_file_and_no_other() {
    for name in ["equalizer", "filterbank", "fmradio", "gzip", "jsonl"] {
        // Ctrl-C also stops the program that feeds the example, and so ends the input.
        for (signal, input_ends) in
            [(SIGINT, false), (SIGINT, true), (SIGTERM, false), (SIGHUP, false)]
        {
            let scratch = Scratch::new();
            scratch.write("out", "kept");
            let mut child = interrupt(&scratch, name, signal, SIG_DFL);
            child.stdin.take_if(|_| input_ends);
            assert_eq!(wait(child).signal(), Some(signal), "{name}");
            assert_eq!(scratch.files(), ["out"], "{name}");
            assert_eq!(scratch.text("out"), "kept", "{name}");
        }
    }
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let scratch = Scratch::new();
    let mut child = interrupt(&scratch, "equalizer", SIGHUP, SIG_IGN);
    child.stdin = None;
    assert_eq!(wait(child).code(), Some(0));
    assert!(scratch.read("out") == wav::plain((1, 8000, 16, false), &[0; 40_000]));
}

#[test]
fn links_permissions_and_long_names_survive() {
    let (scratch, name) = (Scratch::new(), "x".repeat(255));
    let file = wav::plain((1, 8000, 16, false), &wav::noise(100));
    scratch.write("in.wav", &file);
    symlink(&name, scratch.path("link")).unwrap();
    scratch.succeeds("equalizer in.wav link");
    // A new output is as readable as any new file, and not private as a temporary file would be.
    let permissions = |name: &str| scratch.path(name).metadata().unwrap().permissions();
    assert_eq!(permissions(&name), permissions("in.wav"));
    fs::set_permissions(scratch.path(&name), Permissions::from_mode(0o600)).unwrap();
    scratch.succeeds("equalizer link link");
    assert!(scratch.path("link").is_symlink());
    assert_eq!(scratch.read(&name), file);
    assert_eq!(scratch.path(&name).metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert_eq!(scratch.files(), ["in.wav", "link", &name]);
}
