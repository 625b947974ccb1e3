//! Lines split into `String` words, whose occurrences are counted in a `HashMap`.

use super::kpn::PURE;
use super::peers::threads::RtrbChunks;
use super::peers::{self, Peer, Program, Rx, Tx, go};
use super::target::{Pick, TWO_WORKERS, Target};
use super::{Contender, Job, Role, Workload, kpn, timed};
use kpn_runtime::{Engine, Runtime, kahn};
use std::collections::HashMap;
use std::sync::LazyLock;

const CAPACITY: usize = 1024;

/// 40,000 lines of ten words, out of a thousand.
static TEXT: LazyLock<Vec<String>> = LazyLock::new(|| {
    let mut random = fastrand::Rng::with_seed(1);
    let mut word = |_| (0..random.usize(2..12)).map(|_| random.lowercase()).collect::<String>();
    let words: Vec<String> = (0..1000).map(&mut word).collect();
    let mut line = |_| [(); 10].map(|()| words[random.usize(..words.len())].as_str()).join(" ");
    (0..40_000).map(&mut line).collect()
});

static JOB: LazyLock<Job> = LazyLock::new(|| {
    let lines = TEXT.len() as i64;
    Job { size: lines, units: 10 * lines, expected: in_one_loop() }
});

type Counts = HashMap<String, i64>;

fn digest(counts: &Counts) -> i64 {
    counts.iter().map(|(word, n)| n * n * word.len() as i64).sum()
}

fn in_one_loop() -> i64 {
    let mut counts = Counts::new();
    for line in TEXT.iter() {
        // Every contender starts from a line of its own.
        let line = std::hint::black_box(line.clone());
        for word in line.split(' ') {
            *counts.entry(word.to_owned()).or_default() += 1;
        }
    }
    digest(&counts)
}

kahn! {
    process Lines(text: &'static [String], out lines: String) {
        for line in text { lines <- line.clone(); }
    }
    process Split(in lines: String, out words: String) {
        for line in lines {
            for word in line.split(' ') { words <- word.to_owned(); }
        }
    }
    process Tally(in words: String, out result) {
        let mut counts = Counts::new();
        for word in words { *counts.entry(word).or_default() += 1; }
        result <- digest(&counts);
    }
    process Moving(out result) {
        reconfigure {
            channel lines[CAPACITY];
            channel words[CAPACITY];
            Lines(TEXT.as_slice(), lines);
            Split(lines, words);
            Tally(words, result);
        }
    }

    #[pure]
    process PureLines(text: &'static [String], out lines: String) {
        for line in text { lines <- line.clone(); }
    }
    #[pure]
    process PureSplit(in lines: String, out words: String) {
        for line in lines {
            let mut start = 0;
            while start < line.len() {
                let end = line[start..].find(' ').map_or(line.len(), |length| start + length);
                words <- line[start..end].to_owned();
                start = end + 1;
            }
        }
    }
    #[pure]
    process PureTally(in words: String, out result) {
        let mut counts = Counts::new();
        for word in words { *counts.entry(word).or_default() += 1; }
        result <- digest(&counts);
    }
    process Cloning(out result) {
        reconfigure {
            channel lines[CAPACITY];
            channel words[CAPACITY];
            PureLines(TEXT.as_slice(), lines);
            PureSplit(lines, words);
            PureTally(words, result);
        }
    }
}

#[derive(Clone, Copy)]
struct Words;

impl Program for Words {
    async fn run<P: Peer>(self, _lines: i64) -> i64 {
        let (mut lines_out, mut lines) = P::channel::<String>(CAPACITY);
        let (mut words_out, mut words) = P::channel::<String>(CAPACITY);
        P::spawn(async move {
            for line in TEXT.iter() {
                lines_out.put(line.clone()).await;
            }
        });
        P::spawn(async move {
            while let Some(line) = lines.get().await {
                for word in line.split(' ') {
                    words_out.put(word.to_owned()).await;
                }
            }
        });
        let mut counts = Counts::new();
        while let Some(word) = words.get().await {
            *counts.entry(word).or_default() += 1;
        }
        digest(&counts)
    }
}

pub fn workload() -> Workload {
    let cloning = |runtime: &Runtime| kpn::measure(runtime, *JOB, |_, result| Cloning(result));
    let mut contenders =
        kpn::engines(|runtime| kpn::measure(runtime, *JOB, |_, result| Moving(result)));
    contenders.extend(kpn::on(PURE, Engine::LockFree, cloning));
    contenders.extend(peers::on_tasks(Words, || *JOB));
    contenders.extend(peers::on_threads(Words, || *JOB));
    contenders.extend(peers::on_threads_with::<RtrbChunks>(Words, || *JOB));
    contenders.extend(go::contenders(go::GO, |workers| {
        go::measure(workers, "strings", *JOB, &[], &TEXT.join("\n"))
    }));
    contenders.push(Contender::new(Role::Limit, "one loop", 1, || JOB.check(timed(in_one_loop))));
    let (cloning, peer) = (Pick::One(PURE, 2), Pick::FastestPeer);
    let targets = vec![
        Target::cost("time over the fastest peer", TWO_WORKERS, peer, 1.0),
        Target::cost("time with `#[pure]` stages over the fastest peer", cloning, peer, 2.0),
    ];
    Workload { name: "strings", unit: "word", contenders, targets }
}
