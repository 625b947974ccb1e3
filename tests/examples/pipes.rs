//! The examples as parts of a shell's pipeline.

use crate::program::{Scratch, wait};
use crate::wav;
use std::io::{self, PipeWriter, Read};
use std::process::Stdio;
use std::thread;

/// Runs `command | head -c length`. The command must succeed.
#[track_caller]
pub fn head(scratch: &Scratch, command: &str, length: u64) -> Vec<u8> {
    let mut child = scratch.command(command).stdout(Stdio::piped()).spawn().unwrap();
    let mut pipe = child.stdout.take().unwrap().take(length);
    let reader = thread::spawn(move || {
        let mut bytes = Vec::new();
        pipe.read_to_end(&mut bytes).map(|_| bytes)
    });
    assert_eq!(wait(child).code(), Some(0), "{command}: {}", scratch.text("stderr"));
    reader.join().unwrap().unwrap()
}

fn closed_pipe() -> PipeWriter {
    io::pipe().unwrap().1
}

fn with_inputs() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("in.wav", wav::plain((2, 8000, 24, false), &wav::noise(300_000)));
    scratch.write("in", 0.5f32.to_le_bytes().repeat(2000));
    scratch
}

const FILTERS: [&str; 3] = ["equalizer in.wav", "filterbank in", "fmradio in"];

#[test]
fn a_closed_output_ends_every_example_quietly() {
    let scratch = with_inputs();
    let outputs = if cfg!(unix) { &["-", "/dev/stdout"][..] } else { &["-"] };
    let filters = outputs.iter().flat_map(|output| FILTERS.map(|name| format!("{name} {output}")));
    let others = ["cholesky 9", "freeze 9", "hamming", "lu 9", "sieve 9", "sieve -h", "wordcount"];
    for command in filters.chain(others.into_iter().chain(["gzip in", "jsonl"]).map(String::from)) {
        let status = wait(scratch.command(&command).stdout(closed_pipe()).spawn().unwrap());
        assert_eq!(status.code(), Some(0), "{command}: {}", scratch.text("stderr"));
        assert!(!scratch.text("stderr").contains("pipe"), "{command}");
    }
}

#[test]
fn a_reader_may_leave_after_the_first_bytes() {
    let scratch = with_inputs();
    assert_eq!(head(&scratch, "equalizer in.wav - --bass 3", 4), b"RIFF");
    assert_eq!(head(&scratch, "gzip in.wav", 2), [0x1f, 0x8b]);
    assert_eq!(head(&scratch, "hamming 20000", 4), b"1\n2\n");
    assert_eq!(head(&scratch, "freeze 1000 --workers 2", 9), b"2 workers");
}

#[test]
fn a_closed_standard_error_changes_no_outcome() {
    let scratch = with_inputs();
    let run = |command: &str| wait(scratch.command(command).stderr(closed_pipe()).spawn().unwrap());
    for command in FILTERS {
        assert_eq!(run(&format!("{command} out")).code(), Some(0), "{command}");
        assert_eq!(run(&format!("{command}-missing out")).code(), Some(1), "{command}");
    }
}

#[test]
fn a_pipe_carries_the_same_bytes_as_a_file() {
    let scratch = with_inputs();
    for command in FILTERS {
        scratch.succeeds(&format!("{command} out"));
        let (name, input) = command.split_once(' ').unwrap();
        scratch.write("stdin", scratch.read(input));
        for command in [format!("{command} -"), format!("{name} - -")] {
            assert!(head(&scratch, &command, u64::MAX) == scratch.read("out"), "{command}");
        }
    }
}

#[test]
fn a_stream_of_unknown_length_is_passed_on_as_one() {
    let scratch = Scratch::new();
    let whole = wav::plain((1, 8000, 8, false), &wav::noise(30_001));
    let unpadded = &whole[..whole.len() - 1];
    scratch.write("stdin", wav::declaring(u32::MAX, unpadded));
    assert!(head(&scratch, "equalizer - -", u64::MAX) == wav::declaring(0x7fff_f000, unpadded));
}
