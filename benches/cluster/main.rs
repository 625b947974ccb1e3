//! A cluster of two programs with one worker each, beside timely, one program, and a bare socket.
//!
//! `cargo bench --features cluster --bench cluster [-- WORD]` runs the rows whose names have that
//! word. Each trial starts this program again for each of its machines. The clock runs on the last
//! of them, from when all are connected.

mod jobs;
mod on_kpn;
mod peers;

use jobs::{BINARY, NUMBERS, ROUND_TRIPS, STAGE_TOKENS, TEXTS, binary, text};
use std::env;
use std::net::TcpListener;
use std::process::{Command, Stdio};
use std::time::Duration;

const ROUNDS: usize = 7;

/// One machine of a trial.
pub struct Machine {
    hosts: Vec<String>,
    index: usize,
}

/// A way to do a job: its name, its number of machines, and what each of them runs.
type Way = (&'static str, usize, fn(&Machine) -> Duration);

struct Row {
    name: &'static str,
    tokens: u64,
    ways: [Way; 2],
    /// The most that kpn's time may be, as a multiple of the other's.
    target: f64,
}

const ROWS: [Row; 5] = [
    Row {
        name: "stream of u64",
        tokens: NUMBERS,
        ways: [
            ("kpn", 2, on_kpn::numbers),
            ("timely", 2, |it| peers::stream(it, NUMBERS, 16 << 10, |n| n)),
        ],
        target: 1.25,
    },
    Row {
        name: "stream of 1 KB records, as String",
        tokens: TEXTS,
        ways: [
            ("kpn", 2, |it| on_kpn::records(it, TEXTS, text)),
            ("timely", 2, |it| peers::stream(it, TEXTS, 128, text)),
        ],
        target: 1.25,
    },
    Row {
        name: "stream of 1 KB records, as Vec<u8>",
        tokens: BINARY,
        ways: [
            ("kpn", 2, |it| on_kpn::records(it, BINARY, binary)),
            ("timely", 2, |it| peers::stream(it, BINARY, 128, binary)),
        ],
        target: 1.25,
    },
    Row {
        name: "two dear stages",
        tokens: STAGE_TOKENS,
        ways: [("kpn", 2, on_kpn::stages), ("one program", 1, on_kpn::stages)],
        target: 1.0 / 1.8,
    },
    Row {
        name: "round trip",
        tokens: ROUND_TRIPS,
        ways: [("kpn", 2, on_kpn::round_trips), ("bare TCP", 2, peers::round_trips)],
        target: 3.0,
    },
];

/// Gives the seconds that the last machine took.
fn trial(row: usize, way: usize) -> f64 {
    let count = ROWS[row].ways[way].1;
    let ports = Vec::from_iter((0..count).map(|_| TcpListener::bind("127.0.0.1:0").unwrap()));
    let hosts = Vec::from_iter(ports.into_iter().map(|it| it.local_addr().unwrap().to_string()));
    let start = |index: usize| {
        // Timely waits a whole second before it calls again.
        std::thread::sleep(Duration::from_millis(20));
        let mut command = Command::new(env::current_exe().unwrap());
        command.arg("--machine").args([row, way, index].map(|it| it.to_string())).args(&hosts);
        command.stdout(Stdio::piped()).spawn().unwrap()
    };
    let machines = Vec::from_iter((0..count).map(start));
    let outputs = Vec::from_iter(machines.into_iter().map(|it| it.wait_with_output().unwrap()));
    assert!(outputs.iter().all(|output| output.status.success()));
    let printed = String::from_utf8_lossy(&outputs[count - 1].stdout);
    printed.lines().last().unwrap().parse().unwrap()
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn main() {
    let arguments = Vec::from_iter(env::args().skip(1).filter(|it| it != "--bench"));
    if arguments.first().is_some_and(|it| it == "--machine") {
        let [row, way, index]: [usize; 3] = [1, 2, 3].map(|at| arguments[at].parse().unwrap());
        let time = ROWS[row].ways[way].2(&Machine { hosts: arguments[4..].to_vec(), index });
        return println!("{}", time.as_secs_f64());
    }
    println!("| Workload | kpn, ns a token | Beside | ns a token | Ratio | Target |");
    println!("|---|--:|---|--:|--:|--:|");
    for (number, Row { name, tokens, ways, target }) in ROWS.iter().enumerate() {
        if !arguments.iter().all(|word| name.contains(word)) {
            continue;
        }
        let rounds = Vec::from_iter((0..ROUNDS).map(|_| [0, 1].map(|way| trial(number, way))));
        let of = |each: &dyn Fn(&[f64; 2]) -> f64| median(rounds.iter().map(each).collect());
        let [own, other] = [0, 1].map(|way| of(&|times| times[way]) * 1e9 / *tokens as f64);
        let (ratio, peer) = (of(&|times| times[0] / times[1]), ways[1].0);
        println!("| {name} | {own:.1} | {peer} | {other:.1} | {ratio:.2} | {target:.2} |");
    }
}
