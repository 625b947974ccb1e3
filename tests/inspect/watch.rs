//! `KPN_WATCH`. Each test runs itself again as a child, for a little over one frame.

use crate::common::*;
use kpn_runtime::processes::Farm;
use kpn_runtime::{Pipeline, Runtime, channel, kahn};
use std::thread::sleep;
use std::time::{Duration, Instant};

const ONE_FRAME: Duration = Duration::from_millis(1500);

kahn! {
    process AProcessWhoseNameIsFarTooLongForAnyColumnOfATableThatFitsATerminal(in u, out v) {
        loop { v <- u; }
    }
}

#[test]
fn every_network_and_pipeline_is_shown_as_plain_text_of_80_columns() {
    let Some(text) = in_child(&[("KPN_WATCH", "1")], || {
        let ((mut tx, mut stages, last), (v, _rx)) = (chain(500, 4), channel(4));
        stages
            .insert(0, AProcessWhoseNameIsFarTooLongForAnyColumnOfATableThatFitsATerminal(last, v));
        let _network = Runtime::new().spawn(stages);
        tx.send(1).unwrap();
        let (_idle, farm, _results) = between(1, |u, v| Farm(20, |x: i64| x, u, v));
        let _farm = Runtime::new().spawn(farm);
        let began = Instant::now();
        let numbers = (0..).take_while(|_| began.elapsed() < ONE_FRAME);
        let nap = |_| sleep(Duration::from_millis(5));
        Pipeline::new(numbers).in_flight(1).map(nap).for_each(drop).unwrap();
    }) else {
        return;
    };
    let words = ["kpn: network of AProcess", "kpn: pipeline at watch.rs:", "less busy", "0/4"];
    for word in words.into_iter().chain(["\nmap#2 (watch.rs:", "\nbottleneck: map#2 ("]) {
        assert!(text.contains(word), "`{word}` is missing from {text}");
    }
    assert!(text.contains("\nMap ×20 (watch.rs:") && text.contains("\nresults ×20 "), "{text}");
    assert!(!text.contains("network of pipeline"), "{text}");
    assert!(text.lines().all(|line| line.chars().count() <= 80), "{text}");
    assert!(!text.contains(|letter: char| letter.is_control() && letter != '\n'), "{text}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_terminal_keeps_rows_for_the_frame_and_gets_them_back_even_after_a_kill() {
    use std::io::Read;
    use std::os::fd::{FromRawFd, OwnedFd};
    use std::ptr::{null, null_mut};

    if std::env::var_os("KPN_CHILD").is_some() {
        let (_tx, forward, _rx) = between::<i64, i64>(1, Forward);
        Runtime::new().spawn(forward).join_timeout(time_limit());
        return;
    }
    let name = std::thread::current().name().unwrap().to_owned();
    in_time("the terminal", move || {
        let mut ends = [0; 2];
        let [screen, program] = ends.each_mut();
        // SAFETY: the call only writes the two numbers.
        assert_eq!(unsafe { libc::openpty(screen, program, null_mut(), null(), null()) }, 0);
        // SAFETY: both are open, and nothing else owns them.
        let [screen, program] = ends.map(|end| unsafe { OwnedFd::from_raw_fd(end) });
        let mut command = std::process::Command::new(std::env::current_exe().unwrap());
        command.args(["--exact", &name]).stdout(std::process::Stdio::null()).stderr(program);
        command.envs([("KPN_CHILD", "1"), ("KPN_WATCH", "1"), ("TERM", "xterm")]);
        let (mut child, mut screen) = (command.spawn().unwrap(), std::fs::File::from(screen));
        let mut read_until = |end: &str| {
            let (mut bytes, mut byte) = (Vec::new(), [0]);
            while !bytes.ends_with(end.as_bytes()) {
                screen.read_exact(&mut byte).unwrap();
                bytes.extend(byte);
            }
            String::from_utf8(bytes).unwrap()
        };
        let frame = read_until("waiting to read `u`\x1b8");
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(frame.contains("\x1b[1;17r\x1b[18;1H") && !frame.contains('\n'), "{frame:?}");
        read_until("\x1b[r\x1b8\x1b[J");
    });
}
