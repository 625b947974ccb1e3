//! What somebody between two machines can see, and what comes of their changing it.

use crate::common::assert_fails;
use crate::machines::{Kept, at_once, free_hosts, own_port, runtime};
use kpn_runtime::cluster::Cluster;
use kpn_runtime::processes::Source;
use kpn_runtime::{Error, ErrorKind};
use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};
use std::thread;
use std::time::Duration;

const SECRET: &str = "open sesame, open wide";
const TOKEN: &str = "pay 100 to the bearer";
const TOKENS: usize = 5_000;
/// What each machine sends until the other believes it.
const HANDSHAKE_BYTES: usize = 156;

/// What the relay does at one place in what a machine sends.
#[derive(Clone, Copy, Debug)]
enum Change {
    Nothing,
    Flip(u8),
    /// Of so many bytes.
    LeaveOut(usize),
    Repeat(usize),
}

/// Passes a stream on, with the change at byte `at`, and gives what came.
fn pass(mut from: &TcpStream, mut to: &TcpStream, change: Change, at: usize) -> Vec<u8> {
    to.set_nodelay(true).unwrap();
    let (mut seen, mut buffer) = (Vec::new(), [0; 1 << 14]);
    while let Ok(count @ 1..) = from.read(&mut buffer) {
        let mut out = Vec::new();
        for &byte in &buffer[..count] {
            let place = seen.len();
            seen.push(byte);
            match change {
                Change::Flip(bit) if place == at => out.push(byte ^ bit),
                Change::LeaveOut(length) if (at..at + length).contains(&place) => {}
                Change::Repeat(length) if place == at => out.extend(&seen[at - length..]),
                _ => out.push(byte),
            }
        }
        if to.write_all(&out).is_err() {
            break;
        }
    }
    let _ = to.shutdown(Shutdown::Write);
    seen
}

struct Relayed {
    results: Vec<Result<(), Error>>,
    tokens: Vec<String>,
    /// What the writer sent on the first connection.
    seen: Vec<u8>,
}

/// Machine `writer` sends the tokens to the other. Its first connection is changed at byte `at`.
fn relayed(writer: usize, mut change: Change, at: usize, silence: Duration) -> Relayed {
    let (hosts, (relay, detour)) = (free_hosts(2), own_port());
    let (target, (log, logged)) = (hosts[0].clone(), std::sync::mpsc::channel());
    thread::spawn(move || {
        for caller in relay.incoming().flatten() {
            let Ok(listener) = TcpStream::connect(&target) else { continue };
            let ends = [&listener, &caller];
            let (from, to) = (ends[writer], ends[1 - writer]);
            thread::scope(|scope| {
                scope.spawn(|| pass(to, from, Change::Nothing, 0));
                let _ =
                    log.send(pass(from, to, std::mem::replace(&mut change, Change::Nothing), at));
            });
        }
    });
    let kept = Kept::default();
    let own = kept.clone();
    let results = at_once(2, move |index| {
        let mut cluster = Cluster::new([[&hosts[0], &detour][index], &hosts[1]], index)?;
        cluster.secret(SECRET).silence_timeout(silence);
        let (sender, receiver) = cluster.channel(64);
        cluster.place(writer, Source(vec![TOKEN.to_owned(); TOKENS], sender));
        cluster.place(1 - writer, own.sink(receiver));
        cluster.run(&runtime())
    });
    Relayed { results, tokens: kept.take(), seen: logged.recv_timeout(PATIENT).unwrap() }
}

/// Longer than a test may take, so no change is found by waiting.
const PATIENT: Duration = Duration::from_secs(3_600);

#[track_caller]
fn assert_disconnected(run: Relayed, reader: usize, words: &str) {
    assert!(run.tokens.len() < TOKENS && run.tokens.iter().all(|token| token == TOKEN));
    for (machine, result) in run.results.into_iter().enumerate() {
        let words = if machine == reader { words } else { "was lost" };
        assert_fails(result, ErrorKind::Disconnected, &[words]);
    }
}

#[test]
fn neither_the_tokens_nor_the_secret_nor_the_network_can_be_read() {
    for writer in 0..2 {
        let run = relayed(writer, Change::Nothing, 0, PATIENT);
        run.results.into_iter().for_each(Result::unwrap);
        assert_eq!(run.tokens, [TOKEN; TOKENS]);
        assert!(run.seen.len() > TOKENS * TOKEN.len());
        for word in ["bearer", "sesame", "Source", "channel"] {
            assert!(!run.seen.windows(word.len()).any(|it| it == word.as_bytes()), "{word}");
        }
    }
}

#[test]
fn one_changed_bit_disconnects_both_at_once() {
    // These cover the length of the introduction, and then headers and tokens alike.
    let lengths = (0..24).step_by(3).map(|offset| HANDSHAKE_BYTES + offset);
    for (turn, at) in lengths.chain((0..24).map(|step| 400 + 97 * step * step)).enumerate() {
        let writer = turn % 2;
        let run = relayed(writer, Change::Flip(1 << (turn % 8)), at, PATIENT);
        assert_disconnected(run, 1 - writer, "changed on the way");
    }
}

#[test]
fn bytes_that_are_repeated_or_left_out_disconnect_both() {
    // The second is the record that holds the introduction's length, and no more.
    for (length, at) in [(1, 30_000), (24, HANDSHAKE_BYTES + 24), (20_000, 50_000)] {
        let run = relayed(0, Change::Repeat(length), at, PATIENT);
        assert_disconnected(run, 1, "changed on the way");
    }
    // If the writer then waits for the reader, only the time-out shows that the bytes are missing.
    for (length, at) in [(1, 30_000), (1_000, 30_000), (3_000, 60_000)] {
        let run = relayed(0, Change::LeaveOut(length), at, Duration::from_secs(2));
        assert_disconnected(run, 1, "was lost");
    }
}

#[test]
fn a_call_that_is_spoilt_before_it_counts_is_made_again() {
    // In the greeting of either machine, the listener's key, and the caller's hello.
    for (writer, at) in [(0, 3), (1, 3), (0, 70), (1, HANDSHAKE_BYTES - 1)] {
        let run = relayed(writer, Change::Flip(4), at, PATIENT);
        run.results.into_iter().for_each(Result::unwrap);
        assert_eq!(run.tokens.len(), TOKENS);
    }
    let run = relayed(0, Change::Flip(4), HANDSHAKE_BYTES - 1, PATIENT);
    assert_disconnected(run, 1, "changed on the way");
}

#[test]
fn a_recorded_call_is_of_no_use() {
    let recorded = relayed(1, Change::Nothing, 0, PATIENT).seen;
    let hosts = free_hosts(2);
    let results = at_once(2, move |index| {
        if index == 1 {
            let mut socket = crate::connecting::call(&hosts[0]);
            let _ = socket.write_all(&recorded);
            let mut answer = Vec::new();
            let _ = socket.read_to_end(&mut answer);
            assert!(answer.len() < HANDSHAKE_BYTES);
        }
        let mut cluster = Cluster::new(&hosts, index)?;
        cluster.secret(SECRET);
        cluster.run(&runtime())
    });
    results.into_iter().for_each(Result::unwrap);
}
