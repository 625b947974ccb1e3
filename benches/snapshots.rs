//! What snapshots cost: `cargo bench --bench snapshots --features snapshot -- [PART...]`, where a
//! part is `attribute`, `saving`, `pause` or `scale`.

use kpn_runtime::{Network, Process, Runtime, Sender, Snapshot, channel};
use std::process::Command;
use std::time::{Duration, Instant};

const STAGES: usize = 8;

macro_rules! workloads {
    ($module:ident $(, #[$durable:ident])?) => {
        mod $module {
            kpn_runtime::kahn! {
                $(#[$durable])?
                process Count(int from, int to, out v) { for n in from..to { v <- n; } }
                $(#[$durable])?
                process Stage(in u, out v) { for x in u { v <- x.wrapping_mul(0x9E37_79B9) ^ x >> 7; } }
                $(#[$durable])?
                process Sum(in u, out v) {
                    let mut sum = 0_i64;
                    for x in u { sum = sum.wrapping_add(x); }
                    v <- sum;
                }
                $(#[$durable])?
                pub process Pipeline(stages: usize, int items, out v) {
                    reconfigure {
                        channel c[stages + 1][1024];
                        Count(0, items, c[0]);
                        for i in 0..stages { Stage(c[i], c[i + 1]); }
                        Sum(c[stages], v);
                    }
                }

                $(#[$durable])?
                process Serve(int rounds, in back, out there, out v) {
                    int ball;
                    for _ in 0..rounds { there <- ball + 1; ball <- back; }
                    v <- ball;
                }
                $(#[$durable])?
                pub process PingPong(int rounds, out v) {
                    reconfigure { channel c[2][1]; Serve(rounds, c[0], c[1], v); Stage(c[1], c[0]); }
                }

                $(#[$durable])?
                process Filter(int p, in u, out v) { for x in u { if x % p != 0 { v <- x; } } }
                $(#[$durable])?
                process Sift(in u, out primes) {
                    let p <- u;
                    primes <- p;
                    reconfigure { channel c[16]; Filter(p, u, c); Sift(c, primes); }
                }
                $(#[$durable])?
                pub process Sieve(int to, out v) {
                    reconfigure { channel c[2][16]; Count(2, to, c[0]); Sift(c[0], c[1]); Sum(c[1], v); }
                }
            }
        }
    };
}
workloads!(plain);
workloads!(durable, #[durable]);

kpn_runtime::kahn! {
    /// Passes on what it gets, for as long as the host lets it.
    #[durable]
    process Hold(state: Vec<f64>, in u, out v) { for x in u { v <- x + state.len() as i64; } }
    #[durable]
    process Chain(stages: usize, cells: usize, in u, out v) {
        reconfigure {
            channel c[stages - 1][1];
            Hold(vec![0.5; cells], u, c[0]);
            for i in 1..stages - 1 { Hold(vec![0.5; cells], c[i - 1], c[i]); }
            Hold(vec![0.5; cells], c[stages - 2], v);
        }
    }
}

fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let (start, result) = (Instant::now(), work());
    (start.elapsed().as_secs_f64(), result)
}

/// The lower quartile, the median and the upper quartile.
fn quartiles(samples: impl Iterator<Item = f64>) -> [f64; 3] {
    let mut all = Vec::from_iter(samples);
    all.sort_by(f64::total_cmp);
    [1, 2, 3].map(|quarter| all[all.len() * quarter / 4])
}

fn runtime() -> Runtime {
    Runtime::builder().workers(2).build().unwrap()
}

/// The two take turns to go first, and must send the same number.
fn compare(name: &str, rounds: usize, runs: [&dyn Fn(Sender<i64>); 2]) {
    let ratios = (0..rounds).map(|round| {
        let mut results = [round % 2, 1 - round % 2].map(|which| {
            let (v, mut result) = channel(1);
            (timed(|| runs[which](v)).0, result.recv().unwrap())
        });
        results.rotate_left(round % 2);
        assert_eq!(results[0].1, results[1].1);
        results[1].0 / results[0].0
    });
    let [low, median, high] = quartiles(ratios);
    println!("{name}: {median:.3} (quartiles {low:.3} and {high:.3})");
}

fn attribute(scale: i64) {
    type Make = fn(i64, Sender<i64>) -> Process;
    let runtime = runtime();
    let workloads: [(_, [Make; 2], _); 3] = [
        (
            "pipeline",
            [|n, v| plain::Pipeline(STAGES, n, v), |n, v| durable::Pipeline(STAGES, n, v)],
            4000,
        ),
        ("ping-pong", [plain::PingPong, durable::PingPong], 200),
        ("sieve", [plain::Sieve, durable::Sieve], 30),
    ];
    // One round is far noisier than the difference that is looked for.
    let rounds = (scale as usize).max(10) + 1;
    for (name, makers, size) in workloads {
        let [old, new] = makers.map(|make| {
            let runtime = &runtime;
            move |v| runtime.run(make(size * scale, v)).unwrap()
        });
        compare(&format!("{name}, time with #[durable] over time without"), rounds, [&old, &new]);
    }
}

/// Ten saves a second, so that a short run has several and their cost stands out from the noise.
fn saving(scale: i64) {
    let (runtime, path) = (runtime(), concat!(env!("CARGO_TARGET_TMPDIR"), "/bench.snapshot"));
    let job = |v| durable::Pipeline(STAGES, 80_000 * scale, v);
    let _ = std::fs::remove_file(path);
    let saved = |v| runtime.run_durable(path, Duration::from_millis(100), job(v)).unwrap();
    let name = "pipeline, time with ten saves a second over time with none";
    compare(name, 21, [&|v| runtime.run(job(v)).unwrap(), &saved]);
}

/// No process stops for longer than its own state takes to copy, so the whole call bounds the pause.
fn pause(_: i64) {
    let (v, _sum) = channel(1);
    let busy = runtime().spawn(durable::Pipeline(998, i64::MAX, v));
    std::thread::sleep(Duration::from_millis(300));
    let samples =
        Vec::from_iter((0..9).map(|_| timed(|| busy.snapshot().unwrap().to_bytes().len())));
    busy.cancel();
    let time = quartiles(samples.iter().map(|it| it.0))[1] * 1e3;
    println!("1,000 busy processes, the whole call: {time:.2} ms for {} bytes", samples[4].1);

    let ((mut tx, u), (v, mut rx)) = (channel(1), channel(1));
    let network = runtime().spawn(Chain(1000, 1, u, v));
    let mut trip = || timed(|| tx.send(0).ok().and(rx.recv()).unwrap()).0 * 1e3;
    let alone = quartiles((0..101).map(|_| trip()))[1];
    let longest = (0..51).map(|_| {
        std::thread::scope(|scope| {
            let saver = scope.spawn(|| network.snapshot().unwrap());
            let first = trip();
            std::iter::from_fn(|| (!saver.is_finished()).then(&mut trip)).fold(first, f64::max)
        })
    });
    let during = quartiles(longest)[1];
    println!(
        "a token through 1,000 processes: {alone:.2} ms; at worst during a snapshot, {during:.2} ms"
    );
}

/// The milliseconds to save and to resume, and the bytes: the medians of so many rounds.
fn measure(stages: usize, cells: usize, rounds: usize) -> [f64; 3] {
    let (runtime, (mut tx, u), (v, mut rx)) = (runtime(), channel(1), channel(1));
    let network = runtime.spawn(Chain(stages, cells, u, v));
    tx.send(0).ok().and(rx.recv()).unwrap();
    let rounds = Vec::from_iter((0..rounds).map(|_| {
        let (save, bytes) = timed(|| network.snapshot().unwrap().to_bytes());
        let ((_tx, u), (v, _rx)) = (channel(1), channel(1));
        let load =
            || runtime.resume(&Snapshot::from_bytes(&bytes).unwrap(), Chain(stages, cells, u, v));
        let (resume, resumed): (_, Network) = timed(|| load().unwrap());
        resumed.cancel();
        resumed.join().unwrap_err();
        [save * 1e3, resume * 1e3, bytes.len() as f64]
    }));
    network.cancel();
    [0, 1, 2].map(|part| quartiles(rounds.iter().map(|it| it[part]))[1])
}

/// The same for the first round of a new program, which has no freed memory to use again.
fn measure_first(stages: usize, cells: usize) -> [f64; 3] {
    let rounds = [(); 9].map(|()| {
        let mut child = Command::new(std::env::current_exe().unwrap());
        let output = child.env("KPN_MEASURE", format!("{stages} {cells}")).output().unwrap();
        let text = String::from_utf8(output.stdout).unwrap();
        Vec::from_iter(text.split_whitespace().map(|it| it.parse::<f64>().unwrap()))
    });
    [0, 1, 2].map(|part| quartiles(rounds.iter().map(|it| it[part]))[1])
}

fn scale(scale: i64) {
    let unit = scale as usize;
    let sizes = [1, 10, 100];
    for (name, networks) in [
        ("processes", sizes.map(|size| ((size * unit / 2).max(3), 1))),
        ("state", sizes.map(|size| (10, size * 10 * unit))),
    ] {
        let first = networks.map(|(stages, cells)| measure_first(stages, cells));
        let repeated = networks.map(|(stages, cells)| measure(stages, cells, 9));
        for (what, figures, part) in [
            ("ms to save the first time", first, 0),
            ("ms to resume the first time", first, 1),
            ("ms to save again", repeated, 0),
            ("ms to resume again", repeated, 1),
            ("bytes", repeated, 2),
        ] {
            let [a, b, c] = figures.map(|it| it[part]);
            let growth = format!("{:.1} and {:.1} times", b / a, c / b);
            println!("ten times the {name}, twice: {a:.2}, {b:.2} and {c:.2} {what}; {growth}");
        }
    }
}

fn main() {
    if let Ok(sizes) = std::env::var("KPN_MEASURE") {
        let (stages, cells) = sizes.split_once(' ').unwrap();
        let [save, resume, bytes] = measure(stages.parse().unwrap(), cells.parse().unwrap(), 1);
        return println!("{save} {resume} {bytes}");
    }
    let args: Vec<String> = std::env::args().skip(1).collect();
    // `cargo test --benches` does not pass the flag, and wants only to see it run.
    let size = if args.iter().any(|arg| arg == "--bench") { 1000 } else { 1 };
    let all = args.iter().all(|arg| arg.starts_with("--"));
    for (name, part) in [
        ("attribute", attribute as fn(i64)),
        ("saving", saving),
        ("pause", pause),
        ("scale", scale),
    ] {
        if all || args.iter().any(|arg| arg == name) {
            part(size);
        }
    }
}
